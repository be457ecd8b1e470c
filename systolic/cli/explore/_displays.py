"""Reads a matrix as a console displays it: without brackets, but with headings, a common factor or numbered rows."""

import re
from decimal import Decimal

from ...errors import InputError
from ._entries import Row, rows_in

# The line above the matrix: MATLAB's "2×3 int8 matrix", Julia's "2×3 Matrix{Int64}:" or Octave's "Diagonal Matrix".
_TYPE_LINE = re.compile(r"(?:\d+[×x]\d+(?: [a-z0-9 ]+| [A-Za-z].*:)?|Diagonal Matrix) *\n\s*")
# MATLAB takes out a factor that all entries share, as in "1.0e+03 *".
_SCALE = re.compile(r"(1(?:\.0*)?e[-+][0-9]{1,3}) +\*\s*\n")
# A wide matrix is broken into blocks, under MATLAB's "Columns 1 through 4" or R's "[,1] [,2]".
_BLOCK_HEADING = re.compile(r"^ *(?:Columns? \d+(?: (?:through|and) \d+)?:? *|(?:\[,\d+\] *)+)$", re.MULTILINE)
_ROW_NUMBER_OF_R = re.compile(r"^ *\[\d+,\]", re.MULTILINE)
_NAMES_ABOVE_NUMBERS = re.compile(r"(?!(?:nan|inf|columns?)\b)(?:[a-z][\w.]* *)++\n *\[?\d", re.IGNORECASE)
_ZERO_OF_JULIA = "⋅"


def is_display(text: str) -> bool:
    """Say whether the text starts as only a console's display does. Its spaces must be single."""
    if _SCALE.match(text) or _BLOCK_HEADING.match(text) or _is_numbered_frame(text):
        return True
    return "Matrix{" in text or "[,1]" in text  # Julia's and R's


def without_type_line(text: str) -> str:
    type_line = _TYPE_LINE.match(text)
    return text[type_line.end() :] if type_line else text


def without_labels(text: str) -> str:
    """Take off the numbers that R and pandas give to rows and columns, and refuse a data frame with names."""
    if "[,1]" in text:
        # MATLAB's heading has no brackets, which would be taken for those of a matrix.
        return _BLOCK_HEADING.sub("Column 1", _ROW_NUMBER_OF_R.sub("", text))
    if _is_numbered_frame(text):
        return "\n".join(line.strip().partition(" ")[2] for line in text.split("\n")[1:])
    if _NAMES_ABOVE_NUMBERS.match(text):
        # The reader of tables knows flags and labels, and reports the columns that it leaves out.
        raise InputError("A table with names is read only on its own. Paste it from its header on, without a prompt.")
    return text


def displayed_rows(text: str) -> list[Row]:
    """Return the rows of a display that has no type line or labels. Blocks of columns are joined side by side."""
    scale = _SCALE.match(text)
    if scale:
        text = text[scale.end() :]
    text = text.replace(_ZERO_OF_JULIA, "0")
    blocks = [rows_in(block) for block in _BLOCK_HEADING.split(text) if block.strip()]
    if len({len(block) for block in blocks}) > 1:
        raise InputError("The blocks of columns differ in their numbers of rows. Paste all that was printed.")
    rows = [[entry for part in parts for entry in part] for parts in zip(*blocks, strict=True)]
    if scale:
        return [[_scaled(entry, Decimal(scale[1])) for entry in row] for row in rows]
    return rows


def _is_numbered_frame(text: str) -> bool:
    """Whether the text is a frame of pandas whose columns and rows are both numbered 0, 1, 2, …"""
    lines = [line.split() for line in text.split("\n") if line.strip()]
    if len(lines) < 2:
        return False
    header, *rows = lines
    if any(len(row) != len(header) + 1 for row in rows):
        return False
    return _counts_from_zero(header) and _counts_from_zero([row[0] for row in rows])


def _counts_from_zero(words: list[str]) -> bool:
    return words == [str(number) for number in range(len(words))]


def _scaled(entry: complex, scale: Decimal) -> complex:
    """Multiply in decimal, so that 1.0e+03 times 0.0011 is the float nearest to 1.1."""
    if isinstance(entry, complex):
        return complex(_scaled(entry.real, scale), _scaled(entry.imag, scale))
    return float(Decimal(repr(entry)) * scale)
