"""Refuses a line that was set aside as a comment but may be a row, so that no row is lost in silence."""

import numpy as np

from ...numbers import Floats
from .._fields.dates import is_date
from .._fields.numbers import is_number
from .._fields.words import FLAG_WORDS, is_missing, may_be_error_value
from .._source import Source
from .layout import TableLayout
from .lines import Lines, uncommented
from .splitting import SPACES, split, trimmed


def check_comments(rows: Lines, layout: TableLayout, values: Floats, source: Source) -> None:
    """Refuse a comment that may be a row whose label is like #3, or whose first cell is an unknown error value."""
    if not rows.comments or not rows:
        return
    rows_have_labels = np.isnan(values[:, 0]).all()
    for line, text in rows.comments.items():
        is_in_table = line >= rows.numbers[0] - 1
        first_cell = _first_cell_if_row(text, layout)
        if is_in_table and not _frames_a_comment(line, rows.comments) and _may_be_row_of_errors(text, layout):
            may_be_row = True
        elif first_cell is None:
            may_be_row = False
        elif rows_have_labels:
            # No date or flag starts with #, so such a row was commented out on purpose.
            may_be_row = not is_date(first_cell) and first_cell.lower() not in FLAG_WORDS
        else:
            may_be_row = is_in_table and _may_be_name_of_error(first_cell)
        if may_be_row:
            raise source.error(
                "could be a comment or a row. For a row, put quotes around its first cell; "
                "for a comment, start it with one # and a space.",
                line,
            )


def _first_cell_if_row(comment: str, layout: TableLayout) -> str | None:
    """Return what follows the comment's mark in its first cell, or None if the comment is not shaped like a row."""
    text = uncommented(comment)
    if text[:1].isspace():
        return None
    cells = trimmed(split(text, layout.separator))
    if len(cells) != layout.width or not any(map(is_number, cells[1:])):
        return None
    return cells[0]


def _frames_a_comment(line: int, comments: dict[int, str]) -> bool:
    """Whether a line is only hashes, and stands beside another comment."""
    is_only_hashes = not comments[line].strip("# ")
    return is_only_hashes and (line - 1 in comments or line + 1 in comments)


def _may_be_row_of_errors(comment: str, layout: TableLayout) -> bool:
    """Whether a comment has a cell for each column: something like an error value, and then numbers or more errors."""
    cells = trimmed(split(comment, layout.separator)) if layout.width > 1 else [comment.strip()]
    if len(cells) != layout.width:
        return False
    first_cell, *other_cells = cells
    if not may_be_error_value(first_cell):
        return False
    # Before a space, a few hashes are a common comment mark.
    if layout.separator == SPACES and other_cells and first_cell in ("##", "###"):
        return False
    return all(is_number(cell) or cell.startswith("#") for cell in other_cells)


def _may_be_name_of_error(text: str) -> bool:
    """Whether the text after a # could be an error value in a language that is not known here."""
    if is_number(text) or is_missing(text):
        return False
    return text.isupper() or text.endswith(("!", "?"))
