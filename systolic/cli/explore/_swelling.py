"""Refuses a file that *swells*: it is small, but stands for a huge table because it is compressed or sparse.

The reader of files has such limits too, but they are far wider than a page can wait for.
"""

import io
import math
import re
import struct
import zlib
from collections.abc import Iterator
from typing import Any
from zipfile import ZipFile

from ...errors import InputError
from ._limits import ADVICE, MOST_UNPACKED_BYTES

_LONGEST_SIDE = 1000  # of a matrix whose file declares its size

_ZIP_SIGNATURE = b"PK"
# A spreadsheet's cell in a column from AAA on, or in a row from 10,000 on. All cells before it would be filled in.
_FAR_CELL = re.compile(rb"""\sr\s*=\s*["']([A-Z]{3}|[A-Z]*\d{5})""")

# A MAT-file's header ends with its version, and with two letters whose order gives the order of its bytes.
_MAT_HEADER_BYTES = 128
_MAT_VERSION = slice(124, 126)
_MAT_BYTE_ORDER = slice(126, 128)
# By byte order, the tag that starts each variable. It holds the variable's type and its length in bytes.
_MAT_TAGS = {b"IM": struct.Struct("<II"), b"MI": struct.Struct(">II")}
_MAT_COMPRESSED_TYPE = 15

_MARKET_BANNER_WITHIN = 1000  # letters from the start
# The first line that starts with a number holds the rows, the columns and perhaps the count of entries.
_MARKET_SIZE_LINE = re.compile(r"^[^\w%#\n]*(\d.*)", re.MULTILINE)
_OCTAVE_SIZE = re.compile(r"^[#%] *(?:rows|columns|size): *(.*)", re.MULTILINE)
_OCTAVE_RANGE = re.compile(r"^[#%] type: .*range", re.MULTILINE)


def refuse_swelling(data: bytes) -> None:
    """Raise `InputError` if the contents of a file would unpack to more than the page can take."""
    try:
        swells = _swells(data)
    except Exception:
        # A file that is too damaged to be measured is left to the reader, which says what is wrong with it.
        return
    if swells:
        raise InputError(f"That unpacks to more than the page can take. {ADVICE}")


def _swells(data: bytes) -> bool:
    if data.startswith(_ZIP_SIGNATURE):
        return _archive_swells(data)
    if data[_MAT_BYTE_ORDER] in _MAT_TAGS and b"\0" in data[_MAT_VERSION]:
        return _mat_swells(data)
    # Without its zero bytes, the ASCII in UTF-16 text reads as ASCII.
    text = data.replace(b"\0", b"").replace(b"\r", b"\n").decode("ascii", "ignore")
    return _text_swells(text)


def _archive_swells(data: bytes) -> bool:
    """Measure a .npz or .xlsx file."""
    with ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
            return True
        xml_names = [name for name in archive.namelist() if name.endswith(".xml")]
        return any(_FAR_CELL.search(archive.read(name)) for name in xml_names)


def _mat_swells(data: bytes) -> bool:
    """Measure a MAT-file: first what its variables decompress to, and then the shapes that they declare."""
    from scipy.io import whosmat

    bytes_left = MOST_UNPACKED_BYTES
    for variable in _compressed_variables(data):
        bytes_left -= len(zlib.decompressobj().decompress(variable, max_length=bytes_left + 1))
        if bytes_left < 0:
            return True
    file: Any = io.BytesIO(data)  # SciPy takes an open file here, though its type stubs do not say so
    return any(math.prod(shape) > _LONGEST_SIDE**2 for _name, shape, _type in whosmat(file))


def _compressed_variables(data: bytes) -> Iterator[bytes]:
    tag = _MAT_TAGS[data[_MAT_BYTE_ORDER]]
    position = _MAT_HEADER_BYTES
    while position + tag.size <= len(data):
        variable_type, length = tag.unpack_from(data, position)
        start = position + tag.size
        if variable_type == _MAT_COMPRESSED_TYPE:
            yield data[start : start + length]
        position = start + length


def _text_swells(text: str) -> bool:
    """Measure an Octave or Matrix Market file by the sizes that it declares. Other text declares none."""
    if _OCTAVE_RANGE.search(text):
        return True  # a range has no size to go by
    declarations = _OCTAVE_SIZE.findall(text)
    if "matrixmarket" in text[:_MARKET_BANNER_WITHIN].lower():
        size_line = _MARKET_SIZE_LINE.search(text)
        if size_line:
            declarations += size_line[1].split()[:2]
    # Python reads 1_000_000 as one number.
    sides = re.findall(r"\d+", " ".join(declarations).replace("_", ""))
    return any(float(side) > _LONGEST_SIDE for side in sides)
