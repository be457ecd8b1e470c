"""Parses the rows of a table into an array."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import chain, islice

import numpy as np

from ...errors import InputError
from ...numbers import Floats
from .._fields.numbers import is_number, parse_cell, uses_decimal_comma
from .._source import Source
from .layout import TableLayout
from .lines import Lines
from .splitting import SPACES, split, trimmed

_BLOCK_ROWS = 2048
_ROWS_TO_JUDGE_DECIMAL_MARK = 200
_CELLS_TO_JUDGE_DECIMAL_MARK = 20_000


def parse_rows(rows: Lines, layout: TableLayout, source: Source) -> Floats:
    """Return the value of every cell, with NaN where it is not a number. A row of another width is refused.

    Each block of rows goes to NumPy's parser first, which is 2.5 to 7 times as fast. NumPy reads a subset of what
    `parse_cell` reads, and reads it the same way, so only the blocks that it refuses need Python.
    """
    decimal_comma = _has_decimal_commas(rows.texts, layout.separator)
    values: Floats = np.zeros((len(rows), layout.width))
    # The columns in which Python last met text. They would make NumPy refuse the next block too.
    text_columns: list[int] = []
    for start in range(0, len(rows), _BLOCK_ROWS):
        block = slice(start, start + _BLOCK_ROWS)
        parsed = None
        if not decimal_comma:
            parsed = _parse_with_numpy(rows.texts[block], layout, text_columns, is_complex=np.iscomplexobj(values))
        if parsed is None:
            parsed = _parse_with_python(rows, block, layout, source, decimal_comma=decimal_comma)
            text_columns = np.flatnonzero(np.isnan(parsed).any(axis=0)).tolist()
        if np.iscomplexobj(parsed):
            values = values.astype(np.complex128, copy=False)
        values[block] = parsed
    return values


def _parse_with_numpy(
    texts: list[str], layout: TableLayout, text_columns: list[int], *, is_complex: bool
) -> Floats | None:
    """Return the values of some rows, or None if NumPy cannot read them all. `parse_cell` reads the text columns."""
    parse_text = lru_cache(maxsize=256)(_parse_unquoted)  # labels and flags repeat
    try:
        values = np.loadtxt(
            texts,
            dtype=np.complex128 if is_complex else np.float64,
            delimiter=None if layout.separator == SPACES else layout.separator,
            comments=None,
            ndmin=2,
            converters=dict.fromkeys(text_columns, parse_text),
        )
    except ValueError:
        return None
    return values if values.shape == (len(texts), layout.width) else None


def _parse_unquoted(cell: str) -> complex:
    """Parse a cell for NumPy. The ValueError makes NumPy give up the block, which Python then reads."""
    if '"' in cell or "#" in cell:
        raise ValueError("quotes and comments change where the cells end")
    return parse_cell(cell)


def _parse_with_python(
    rows: Lines, block: slice, layout: TableLayout, source: Source, *, decimal_comma: bool
) -> Floats:
    values = []
    for text, line in zip(rows.texts[block], rows.numbers[block], strict=True):
        cells = split(text, layout.separator)
        if len(cells) < layout.width or any(cells[layout.width :]):
            raise _wrong_width(text, line, layout, source)
        values.append([parse_cell(cell, decimal_comma) for cell in cells[: layout.width]])
    return np.array(values)


def _wrong_width(text: str, line: int, layout: TableLayout, source: Source) -> InputError:
    """Return the error for a row with too few or too many cells, with the fix that is most likely."""
    cells = split(text, layout.separator)
    is_short = len(cells) < layout.width
    if is_short:
        count = len(cells)
        consequence = f"column {count + 1} is missing"
    else:
        count = len(trimmed(cells))
        consequence = f"column {layout.width + 1} is extra"

    if text.startswith("#"):
        fix = "It starts like a spreadsheet's error value. If the line is a note, put a space after the #."
    elif not any(map(is_number, cells)):
        fix = "If the line is a note, start it with #."
    elif is_short:
        fix = "Add what is missing, or remove the row."
    elif layout.separator == ",":
        fix = "Remove the extra cells, and any commas inside numbers such as 1,234."
    else:
        fix = "Remove the extra cells, or put quotes around text that holds a separator."

    noun = "cell" if count == 1 else "cells"
    others_have = "the header has" if layout.header else "other rows have"
    return source.error(f"the row has {count} {noun}, but {others_have} {layout.width}, so {consequence}. {fix}", line)


def _has_decimal_commas(texts: Sequence[str], separator: str) -> bool:
    """Whether the file's decimal mark is the comma, judged from the first rows that can have a comma in a cell."""
    # Where commas separate the cells, only a quoted cell can hold a comma.
    telltale = '"' if separator == "," else ","
    sample = islice((text for text in texts if telltale in text), _ROWS_TO_JUDGE_DECIMAL_MARK)
    all_cells = chain.from_iterable(split(text, separator) for text in sample)
    cells = list(islice(all_cells, _CELLS_TO_JUDGE_DECIMAL_MARK))
    if not any("," in cell and is_number(cell) for cell in cells):
        return False
    # Spreadsheets separate cells with semicolons just where the comma is the decimal mark.
    return uses_decimal_comma(cells, presumed=separator == ";")
