"""MATLAB's binary files, up to version 7."""

import io
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._source import Source
from .._table import Table
from .variables import Shape, check_other_variables, table_of_variables

# How the names of MATLAB's numeric classes begin.
_NUMERIC_KINDS = ("double", "single", "int", "uint", "logical", "sparse")
# From version 5 on, the header ends with the version and a mark of the byte order.
_END_OF_HEADER = slice(124, 128)
_VERSION_MARKS = (b"\0\1IM", b"\1\0MI", b"\0\2IM")


class _Variable(NamedTuple):
    name: str
    shape: Shape
    kind: str
    # A MAT-file in memory from which the variable can be loaded.
    file: Any


def is_mat(data: bytes, suffix: str) -> bool:
    """Whether a file with this content and extension is a binary MAT-file."""
    if data[_END_OF_HEADER] in _VERSION_MARKS:
        return True
    # Version 4 has no signature, and save -ascii writes text under the same extension. It starts with a small integer.
    return suffix == ".mat" and b"\0\0" in data[:4]


def read_mat(data: bytes, source: Source) -> Table:
    if data.startswith(b"MATLAB 7.3"):
        raise source.error("is a version 7.3 MAT-file, which is not supported. Save it with save -v7.")
    from scipy.io import loadmat

    numeric: dict[str, _Variable] = {}
    other_kinds = {}

    def load(name: str) -> NDArray[Any]:
        values: Any = loadmat(numeric[name].file, variable_names=[name])[name]
        is_sparse = hasattr(values, "toarray")
        return np.asarray(values.toarray() if is_sparse else values)

    with source.parsing("a MAT-file"), warnings.catch_warnings(action="ignore"):
        for variable in _list_variables(data):
            if variable.kind.startswith(_NUMERIC_KINDS):
                numeric[variable.name] = variable
            else:
                other_kinds[variable.name] = variable.kind
        shapes = {name: variable.shape for name, variable in numeric.items()}
        check_other_variables(other_kinds, shapes, source)
        return table_of_variables(shapes, load, source)


def _list_variables(data: bytes) -> Iterator[_Variable]:
    """Yield the variables of a file, without their values.

    SciPy cannot list a file that holds an object, such as a table. So the file is first split into a file for each
    variable, except in version 4, which has no objects.
    """
    from scipy.io import matlab

    whole_file: Any = io.BytesIO(data)
    major_version, _ = matlab.matfile_version(whole_file)
    is_version_4 = major_version == 0
    parts: Any = [("version 4", whole_file)] if is_version_4 else matlab.varmats_from_mat(whole_file)
    for label, file in parts:
        if not label:  # MATLAB's hidden workspace
            continue
        try:
            listing = matlab.whosmat(file)
        except TypeError:
            # It is an object. SciPy loads that as a record of its name, its type system, its class and its data.
            name, _, kind, _ = matlab.loadmat(file)[label][0]
            listing = [(name.decode(), (), kind.decode())]
        for name, shape, kind in listing:
            yield _Variable(name=name, shape=tuple(shape), kind=kind, file=file)
