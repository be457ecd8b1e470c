"""Tables of results, as CSV that is safe to open in a spreadsheet."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...numbers import Floats
from .outputs import whole_file
from .spelling import spell

Column = Floats | Sequence[str]

# Rows are spelled a block at a time, so that a long table is never held as text.
_BLOCK_ROWS = 8192
_STARTS_A_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
_SIGNED_NUMBER = re.compile(r"[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_NEEDS_QUOTES = re.compile(
    r"""
      [,;"\t\r\n]                  # some spreadsheets split at semicolons and tabs too
    | ^ \s* (\# | % | //)          # the line would be read back as a comment
    """,
    re.VERBOSE,
)


def write_csv(path: str | Path, header: Sequence[str], columns: Sequence[Column]) -> None:
    """Write columns of text, or of real or complex numbers with a blank for NaN. A .tsv file gets tabs."""
    if len(header) != len(columns) or len({len(column) for column in columns}) != 1:
        raise ValueError("write_csv needs one name for each column, and columns of one length")
    separator = "\t" if Path(path).suffix.lower() == ".tsv" else ","
    with whole_file(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        file.write(separator.join(map(_safe_text, header)) + "\n")
        for start in range(0, len(columns[0]), _BLOCK_ROWS):
            block = [_cells_of(column[start : start + _BLOCK_ROWS]) for column in columns]
            # A single blank cell is written as "", since readers pass over an empty line.
            lines = (separator.join(row) or '""' for row in zip(*block, strict=True))
            file.writelines(line + "\n" for line in lines)


def _cells_of(column: Column) -> list[str]:
    if not isinstance(column, np.ndarray) or column.dtype.kind not in "iufc":
        return [_safe_text(str(text)) for text in column]
    cells = spell(column)
    for row in np.flatnonzero(np.isnan(column)):
        cells[row] = ""
    return cells


def _safe_text(text: str) -> str:
    """Return text as a cell that stays one cell, and that no spreadsheet runs as a formula."""
    if _STARTS_A_FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text):
        text = "'" + text
    if _NEEDS_QUOTES.search(text):
        return '"' + text.replace('"', '""') + '"'
    return text
