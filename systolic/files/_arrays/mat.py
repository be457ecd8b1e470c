"""MATLAB's binary files, up to version 7."""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._source import DamageError, Source
from .._table import Table
from .variables import Shape, check_other_variables, table_of_variables

# The kinds of variable that are read. Only version 4 tells the last two apart.
_NUMERIC_KINDS = ("numeric", "double", "sparse")
# From version 5 on, the header ends with the version and a mark of the byte order.
_END_OF_HEADER = slice(124, 128)
_MARK_OF_7_3 = b"\0\2IM"
_VERSION_MARKS = (b"\0\1IM", b"\1\0MI", _MARK_OF_7_3)

# After the header, each variable is an *element*: a tag with its type and its length, and then its content.
_TAG_BYTES = 8
_COMPRESSED = 15
_DESCRIPTION_WITHIN = 2**13  # bytes from the start of an element
# MATLAB's classes, by the number in a variable's flags. An opaque variable is an object that names its own class.
_CLASS_BITS = 0xFF
_NUMERIC_CLASSES = range(5, 16)
_OTHER_CLASSES = {1: "cell", 2: "struct", 3: "object", 4: "char", 16: "function", 18: "object"}
_OPAQUE_CLASS = 17


class _Variable(NamedTuple):
    name: str
    shape: Shape
    kind: str
    # Joined, these make a MAT-file from which the variable can be loaded.
    file_parts: list[bytes | memoryview]


def is_mat(data: bytes, suffix: str) -> bool:
    """Whether a file with this content and extension is a binary MAT-file."""
    if data[_END_OF_HEADER] in _VERSION_MARKS:
        return True
    # Version 4 has no signature, and save -ascii writes text under the same extension. It starts with a small integer.
    return suffix == ".mat" and b"\0\0" in data[:4]


def read_mat(data: bytes, source: Source) -> Table:
    if data[_END_OF_HEADER] == _MARK_OF_7_3:
        raise source.error("is a version 7.3 MAT-file, which is not supported. Save it with save -v7.")
    from scipy.io import loadmat

    numeric: dict[str, _Variable] = {}
    other_kinds = {}

    def load(name: str) -> NDArray[Any]:
        file: Any = io.BytesIO(b"".join(numeric[name].file_parts))
        values: Any = loadmat(file, variable_names=[name])[name]
        is_sparse = hasattr(values, "toarray")
        return np.asarray(values.toarray() if is_sparse else values)

    with source.parsing("a MAT-file"), warnings.catch_warnings(action="ignore"):
        for variable in _list_variables(data):
            if variable.kind in _NUMERIC_KINDS:
                numeric[variable.name] = variable
            else:
                other_kinds[variable.name] = variable.kind
        shapes = {name: variable.shape for name, variable in numeric.items()}
        check_other_variables(other_kinds, shapes, source)
        return table_of_variables(shapes, load, source)


def _list_variables(data: bytes) -> Iterator[_Variable]:
    """Yield the variables of a file, without their values."""
    from scipy.io import whosmat

    if data[_END_OF_HEADER] not in _VERSION_MARKS:
        version_4_file: Any = io.BytesIO(data)  # SciPy takes an open file, though its type stubs do not say so
        for name, shape, kind in whosmat(version_4_file):
            yield _Variable(name=name, shape=tuple(shape), kind=kind, file_parts=[data])
        return

    # SciPy cannot list a file that holds an object, such as a string or a table, and what it makes of an object
    # differs between its versions. So the variables are listed here, and SciPy sees only those that are numeric.
    order = "<" if data[_END_OF_HEADER].endswith(b"IM") else ">"
    header = data[: _END_OF_HEADER.stop]
    position = len(header)
    while position < len(data):
        element_type, length = struct.unpack_from(order + "II", data, position)
        element = memoryview(data)[position : position + _TAG_BYTES + length]
        position += _TAG_BYTES + length
        if position > len(data):
            raise DamageError("it ends in the middle of a variable")
        if element_type == _COMPRESSED:
            start = zlib.decompressobj().decompress(element[_TAG_BYTES:], _DESCRIPTION_WITHIN)
        else:
            start = bytes(element[:_DESCRIPTION_WITHIN])
        variable = _described_variable(start, order, file_parts=[header, element])
        if variable.name:  # MATLAB's hidden workspace has none
            yield variable


def _described_variable(start: bytes, order: str, file_parts: list[bytes | memoryview]) -> _Variable:
    """Read a variable's name, shape and class from the start of its element."""
    fields = _fields_of(start, order)
    (flags,) = struct.unpack_from(order + "I", next(fields))
    class_number = flags & _CLASS_BITS
    if class_number == _OPAQUE_CLASS:
        name, _type_system, class_name = islice(fields, 3)
        return _Variable(name.decode("latin-1"), (), class_name.decode("latin-1"), file_parts)
    dimensions, name = islice(fields, 2)
    shape = tuple(length for (length,) in struct.iter_unpack(order + "I", dimensions))
    kind = "numeric" if class_number in _NUMERIC_CLASSES else _OTHER_CLASSES[class_number]
    return _Variable(name.decode("latin-1"), shape, kind, file_parts)


def _fields_of(element: bytes, order: str) -> Iterator[bytes]:
    """Yield the content of each element inside a variable's element."""
    position = _TAG_BYTES
    while True:
        first_word, length = struct.unpack_from(order + "II", element, position)
        # Up to four bytes may be packed into the tag itself. Their count is then the upper half of its first word.
        packed_length = first_word >> 16
        position += _TAG_BYTES
        if packed_length:
            yield element[position - 4 : position][:packed_length]
        else:
            yield element[position : position + length]
            position += length + -length % _TAG_BYTES
