"""NumPy's .npy and .npz files. Shapes are checked before any values are read, and nothing is unpickled."""

import io
import math
from typing import IO, Any
from zipfile import ZipFile

import numpy as np
from numpy.typing import NDArray

from ...errors import counted
from .._fields.words import FLAG_NAMES
from .._source import Source
from .._table import Table
from .variables import Shape, check_numeric, table_of_variables

# A header states its own length, which could be gigabytes.
_MOST_HEADER_BYTES = 2**14
_TEXT_DTYPE_KINDS = "SU"
# Either pair of arrays marks a file that scipy.sparse.save_npz wrote.
_SPARSE_MARKS = ({"indices", "indptr"}, {"data", "shape"})


def read_npy(data: bytes, source: Source) -> Table:
    """Read a .npy file, which is one variable without a name."""

    def load(name: str) -> NDArray[Any]:
        return _read_values(io.BytesIO(data), len(data), source)

    with source.parsing("a .npy file"):
        shape, dtype = _read_header(io.BytesIO(data))
        check_numeric(dtype, source)
        return table_of_variables({"": shape}, load, source)


def read_npz(archive: ZipFile, source: Source) -> Table:
    """Read a .npz file, which has a .npy file for each variable."""

    def load(name: str) -> NDArray[Any]:
        member = f"{name}.npy"
        with archive.open(member) as file:
            return _read_values(file, archive.getinfo(member).file_size, source)

    with source.parsing("a .npz file"):
        shapes = _list_variables(archive)
        if any(names <= shapes.keys() for names in _SPARSE_MARKS):
            raise source.error("holds a SciPy sparse matrix. Save it with scipy.io.mmwrite instead.")
        return table_of_variables(shapes, load, source)


def _list_variables(archive: ZipFile) -> dict[str, Shape]:
    """Return the shape of each variable that is not text. Flags are listed even so, to be refused and not lost."""
    shapes = {}
    for member in archive.namelist():
        if not member.endswith(".npy"):
            continue
        name = member.removesuffix(".npy")
        with archive.open(member) as file:
            shape, dtype = _read_header(file)
        if dtype.kind not in _TEXT_DTYPE_KINDS or name.lower() in FLAG_NAMES:
            shapes[name] = shape
    return shapes


def _read_header(file: IO[bytes]) -> tuple[Shape, np.dtype[Any]]:
    head = io.BytesIO(file.read(_MOST_HEADER_BYTES))
    version = np.lib.format.read_magic(head)
    if version == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(head)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(head)
    return shape, dtype


def _read_values(file: IO[bytes], file_size: int, source: Source) -> NDArray[Any]:
    shape, dtype = _read_header(file)
    check_numeric(dtype, source)
    if math.prod(shape) * dtype.itemsize > file_size:
        raise source.error("holds fewer values than it declares. Copy or save it again.")
    file.seek(0)
    values = np.lib.format.read_array(file, allow_pickle=False)
    unread_bytes = file_size - file.tell()
    if unread_bytes:
        source.warn(
            f"has {counted(unread_bytes, 'byte')} after its array, as when several arrays are saved to one open file. "
            "Only the first array was read."
        )
    return values
