"""Rows and factors as the page's text: reading them, writing them, resizing them, and flipping a row's flag."""

import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ... import files
from ...errors import InputError, shortened, whole_number
from . import _printed
from ._limits import ADVICE, MOST_N, MOST_ROWS
from ._swelling import refuse_swelling
from ._wording import for_the_page

T = TypeVar("T")
Matrix = NDArray[Any]  # real or complex

# Whatever may be a flag in a line of text: ±1, a bare sign, "update" or "downdate".
_LIKE_A_FLAG = re.compile(r"(?<![\w.])(?:[-+−–]?1(?:\.0*)?|[-+−–]|(?:up|down)date)(?![\w.])", re.IGNORECASE)
_COMMENT_SIGN = re.compile("[#%/]")
# Raw I/Q, such as .cf32 or .cu8, is the one format that has no sign in its content.
_RAW_SUFFIX = re.compile(r"\.(cfile|[a-z]{2}(8|16|32|64))")
_LARGEST_MADE_UP = 3


def _read(reader: Callable[[Path], T], content: str | bytes, label: str, suffix: str = "") -> T:
    """Call a reader of files on `content`. Its messages say `label` in place of a file's name.

    The content goes into a temporary file, so no name from the page is ever used as a path. That file gets
    `suffix` only if it is one of raw I/Q.
    """
    data = content if isinstance(content, bytes) else content.encode(errors="replace")
    refuse_swelling(data)
    with TemporaryDirectory() as folder:
        path = Path(folder, "given" + suffix if _RAW_SUFFIX.fullmatch(suffix) else "given")
        path.write_bytes(data)
        try:
            return _relabelled(reader(path), str(path), label)
        except InputError as error:
            raise InputError(str(error).replace(str(path), label)) from None


def _relabelled(content: T, name: str, label: str) -> T:
    """Put `label` in the place of a file's name in the reader's warnings."""
    if isinstance(content, files.Rows):
        content.warnings[:] = [warning.replace(name, label) for warning in content.warnings]
    return content


def read_rows(text: str) -> files.Rows:
    """Read the text of the rows' field."""
    if _printed.is_printed(text):
        return checked(files.Rows(_printed.matrix_in(text), flags=None, names=None, unused_columns=[]))
    rows = checked(_read(files.read_rows, text, "Rows"))
    if _printed.reads_in_two_ways(text):
        rows.warnings.append(
            "The commas were read as decimal marks. If they separate a row's entries, put the rows in brackets, "
            "as in [1,2; 3,4]."
        )
    return rows


def read_file(content: bytes, suffix: str) -> files.Rows:
    """Read the rows in a file whose name ends in `suffix`."""
    return checked(_read(files.read_rows, content, "The file", suffix.lower()))


def read_factor(text: str) -> Matrix:
    # As a table, one line such as 2,1;0,3 would not be square.
    is_one_line = "\n" not in text.strip()
    if _printed.is_printed(text) or (is_one_line and _printed.reads_in_two_ways(text)):
        text = matrix_text(_printed.matrix_in(text))
    return _read(files.read_factor, text, "Factor")


def checked(rows: files.Rows) -> files.Rows:
    """Refuse rows that the page cannot show, and return the others with a flag for each row."""
    count, n = rows.values.shape
    if count == 0:
        raise InputError("There is a header, but no rows. Give each row a line of numbers.")
    if count > MOST_ROWS or n > MOST_N:
        raise InputError(f"The rows are {count:,} × {n:,}, past the page's limit of {MOST_ROWS} × {MOST_N}. {ADVICE}")
    return replace(rows, flags=flags_of(rows))


def flags_of(rows: files.Rows) -> NDArray[np.int8]:
    """Return the rows' flags. Rows without any are all updates."""
    return np.ones(len(rows.values), np.int8) if rows.flags is None else rows.flags


def reader_warnings(rows: files.Rows) -> list[str]:
    """Return the reader's warnings, and one that names the columns which it left out, if there are any."""
    warnings = [for_the_page(warning) for warning in rows.warnings]
    if rows.unused_columns:
        warnings.append(f"Columns not used: {', '.join(map(shortened, rows.unused_columns))}.")
    return warnings


def _number_text(value: complex) -> str:
    """Write a real or complex number so that it reads back bit for bit."""
    real = repr(value.real).removesuffix(".0")
    if not isinstance(value, complex):
        return real
    imaginary = f"{value.imag:+}".removesuffix(".0")
    return f"{real}{imaginary}j"


def _row_text(row: Iterable[complex]) -> str:
    return ", ".join(map(_number_text, row))


def matrix_text(matrix: Matrix) -> str:
    return "".join(f"{_row_text(row)}\n" for row in matrix.tolist())


def rows_text(values: Matrix, flags: Iterable[int]) -> str:
    """Write rows as CSV, with a header and with each row's flag first."""
    names = [f"x{column + 1}" for column in range(values.shape[1])]
    text = ", ".join(["flag", *names]) + "\n"
    for flag, row in zip(flags, values.tolist(), strict=True):
        text += f"{flag:+}, {_row_text(row)}\n"
    return text


def resized_rows(values: Matrix, n: int) -> Matrix:
    """Return the first n columns of the rows, with made-up columns after them if there are too few."""
    missing_columns = range(values.shape[1], n)
    made_up = np.zeros((len(values), len(missing_columns)))
    for index, row in enumerate(values.tolist()):
        made_up[index] = [_made_up_entry(row, column) for column in missing_columns]
    return np.hstack([values[:, :n], made_up])


def _made_up_entry(row: list[complex], column: int) -> int:
    """Return a small whole number that is the same for equal rows, so that a downdate removes what its update added."""
    checksum = zlib.crc32(f"{column}{row}".encode())
    return checksum % (2 * _LARGEST_MADE_UP + 1) - _LARGEST_MADE_UP


def resized_factor(factor: Matrix, n: int) -> Matrix:
    """Return an n × n factor. One number stands for that multiple of the identity.

    A matrix that is too large is cut, and one that is too small goes on as the identity.
    """
    if len(factor) == 1:
        return np.diag(np.full(n, factor[0, 0]))
    resized = np.eye(n, dtype=factor.dtype)
    kept = min(n, len(factor))
    resized[:kept, :kept] = factor[:kept, :kept]
    return resized


def flipped(text: str, row: int) -> str:
    """Return the text of some rows with the other flag in one row, counted from 1.

    Where the text has a flag for that row, nothing else in it changes. Otherwise the rows are written anew.
    """
    rows = read_rows(text)
    flags = flags_of(rows).copy()
    index = whole_number(row, "The row", 1, len(flags)) - 1
    flags[index] *= -1
    # Only the reader knows which column has the flags, so each likely edit is tried on it.
    for edited in _flag_edits(text, index, int(flags[index])):
        if _reads_as(edited, rows.values, flags):
            return edited
    rewritten = rows_text(rows.values, flags)
    if rows.names or rows.unused_columns or _COMMENT_SIGN.search(text):
        # The old text stays below as comments, so that its names, labels and remarks are not lost.
        rewritten += "".join(f"# {line}\n" for line in text.split("\n") if line)
    return rewritten


def _flag_edits(text: str, row_index: int, flag: int) -> Iterator[str]:
    """Yield versions of the text, each with `flag` in the place of one word of that row which looks like a flag."""
    if _printed.is_printed(text):
        return
    lines = text.split("\n")
    line_numbers = _read(files.read_table, text, "Rows").lines
    if line_numbers is None or line_numbers[row_index] > len(lines):
        return
    line_index = line_numbers[row_index] - 1
    line = lines[line_index]
    matches = list(_LIKE_A_FLAG.finditer(line))
    # Each try reads all the text again, so only the first two and the last two words are tried.
    del matches[2:-2]
    for match in matches:
        lines[line_index] = f"{line[: match.start()]}{flag:+}{line[match.end() :]}"
        yield "\n".join(lines)


def _reads_as(text: str, values: Matrix, flags: NDArray[np.int8]) -> bool:
    try:
        rows = read_rows(text)
    except InputError:
        return False
    return np.array_equal(flags_of(rows), flags) and np.array_equal(rows.values, values)
