"""Reads lines of text into a table."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from ...errors import InputError
from ...numbers import Floats
from .._source import MAX_TABLE_COLUMNS, Source
from .._table import Table
from .columns import drop_margins, read_truth_values, settle_imaginary_units
from .comments import check_comments
from .decoding import binary_error
from .layout import TableLayout, find_layout, header_after_preamble
from .lines import Lines, sort_lines, uncommented
from .memories import refuse_memory_file
from .radix_line import RadixLine, find_radix_line
from .radixes import radixes_by_content
from .splitting import SPACES, split, trimmed
from .values import parse_rows

# An index and a column of flags do not count toward the largest order.
SPARE_COLUMNS = 2
_LONGEST_NAME = 100


def read_lines(texts: list[str], source: Source, separator: str | None = None) -> Table:
    """Read the lines of a file as a table. The separator is found from the lines unless it is given."""
    radix_line = _take_radix_line(texts, source)
    lines = sort_lines(texts, source)
    refuse_memory_file(texts, lines, source)
    if not lines:
        if source.skip:
            raise source.error(f"holds no data after line {source.skip}. Lower --skip.")
        raise source.error("holds no data. Check how it was saved.")
    _refuse_far_too_wide(lines, source)

    try:
        layout = find_layout(lines, source, separator)
        lines.drop_first(layout.start)
        source.check_size(len(lines), layout.width, spare_columns=SPARE_COLUMNS)
        values = parse_rows(lines, layout, source)
    except InputError as error:
        if radix_line and radix_line.other_radixes:
            raise radix_line.error(source) from None
        # The fault may lie in a preamble that was taken for the table.
        header_line = None if source.is_square else header_after_preamble(lines, separator)
        if header_line is None:
            raise
        hint = f"A table starts at line {header_line}: to read only that, use --skip {header_line - 1}."
        raise InputError(f"{error} {hint}") from None
    if not layout.width or not (lines or layout.header):
        raise source.error("holds no data. Check how it was saved.")
    if not lines and layout.header and not _are_names(layout.header):
        raise binary_error(source)
    check_comments(lines, layout, values, source)

    if radix_line and len(radix_line.radixes) == layout.width:
        radixes = radix_line.other_radixes
    elif radix_line and radix_line.other_radixes:
        raise radix_line.error(source)
    else:
        radixes = radixes_by_content(lines, layout, source)
    values[:, list(radixes)] = np.nan

    table = table_of_text(lines, layout, values, source, radixes)
    drop_margins(table)
    read_truth_values(table)
    if np.iscomplexobj(values):
        settle_imaginary_units(table)
    return table


def table_of_text(
    rows: Lines, layout: TableLayout, values: Floats, source: Source, radixes: Mapping[int, str] | None = None
) -> Table:
    """Return a table of parsed rows that can show each cell as it was written, and name its line."""

    # Without the cache, a walk along one row would split it once for each of its columns.
    @lru_cache(maxsize=1)
    def cells_of(row: int) -> list[str]:
        return split(rows.texts[row], layout.separator)

    def cell_text(row: int, column: int) -> str:
        return cells_of(row)[column]

    return Table(source, values, header=layout.header, cell_text=cell_text, lines=rows.numbers, radixes=radixes)


def _take_radix_line(texts: list[str], source: Source) -> RadixLine | None:
    """Return the line of radixes, if there is one, and set it aside. Refuse it if no column is in decimal."""
    radix_line = find_radix_line(texts)
    if radix_line is None:
        return None
    if len(radix_line.other_radixes) == len(radix_line.radixes):
        raise radix_line.error(source)
    text = texts[radix_line.number - 1]
    if radix_line.number > source.skip and uncommented(text) == text:
        radixes = ", ".join(dict.fromkeys(radix_line.radixes))
        source.warn(f"line {radix_line.number} holds the columns' radixes ({radixes}), and was passed over.")
    texts[radix_line.number - 1] = ""
    return radix_line


def _are_names(header: list[str]) -> bool:
    """Whether a header with no rows below it was written as text, and is not samples that happen to be letters."""
    return all(name.isprintable() and len(name) <= _LONGEST_NAME for name in header)


def _refuse_far_too_wide(lines: Lines, source: Source) -> None:
    """Refuse a file by its last line alone, where finding the layout of so many columns would take seconds."""
    last_line = lines.texts[-1]
    width = max(len(trimmed(split(last_line, separator))) for separator in (SPACES, ";", ","))
    # Splitting at decimal commas counts each number twice.
    if width > 2 * MAX_TABLE_COLUMNS:
        source.check_size(len(lines), width)
