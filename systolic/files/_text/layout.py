"""Finds where the titles end, which line is the header, and where the rows start.

A line is passed over only if it cannot be a row of data. In doubt it stays a row, and its first unreadable cell is
reported. A *gap* is an empty line or a comment between two lines that hold something.
"""

import re
from dataclasses import dataclass
from itertools import takewhile

from ...errors import shortened
from .._fields.words import FLAG_NAMES, count_tokens
from .._source import Source
from .body import Body, is_rule
from .lines import Lines, uncommented
from .separator import find_separator, is_one_column_with_decimal_commas
from .splitting import SPACES, split, trimmed

LONGEST_PREAMBLE = 200
_ROWS_TO_JUDGE_COLUMN_NUMBERS = 5


@dataclass(frozen=True)
class TableLayout:
    """How the lines of a file make a table."""

    separator: str
    header: list[str] | None
    # The index of the first row among the `Lines`.
    start: int
    # The number of columns.
    width: int


def find_layout(lines: Lines, source: Source, separator: str | None = None) -> TableLayout:
    """Return the layout of `lines`, which must not be empty. A leading line with two possible meanings is refused."""
    if separator is None:
        separator = find_separator(lines.texts)
        if separator == "," and is_one_column_with_decimal_commas(lines, source):
            separator = ";"  # which splits nothing here, and has commas read as decimal marks
    body = Body(lines, separator)
    first_row = next((index for index, text in enumerate(lines.texts) if body.could_be_row(text)), len(lines))

    layout = _layout_with_units(lines, first_row, body, source)
    if layout is not None:
        return layout

    if first_row < len(lines) and _is_column_numbers(lines, first_row, body, source):
        column_numbers = trimmed(split(lines.texts[first_row], separator))
        return TableLayout(separator, header=column_numbers, start=first_row + 1, width=len(column_numbers))

    layout = _layout_with_header(lines, first_row, body)
    if layout is not None:
        return layout

    for index in range(first_row):
        _check_title(lines, index, first_row, body, source)
    return TableLayout(separator, header=_header_in_comment(lines, first_row, body), start=first_row, width=body.width)


def header_after_preamble(lines: Lines, separator: str | None) -> int | None:
    """Return the line number of the last header that follows a gap or a setting, to suggest what to skip."""
    if not lines:
        return None
    body = Body(lines, separator or find_separator(lines.texts))
    for index in range(min(len(lines) - 2, LONGEST_PREAMBLE), 0, -1):
        follows_preamble = lines.has_gap(index - 1, index) or body.is_setting(lines.texts[index - 1])
        if follows_preamble and body.names_in(lines.texts[index]) and body.could_be_row(lines.texts[index + 1]):
            return lines.numbers[index]
    return None


def _layout_with_units(lines: Lines, first_row: int, body: Body, source: Source) -> TableLayout | None:
    """Return the layout of a table that has a line of units directly under its header, and otherwise None.

    Either line may have passed for the first row, since an oscilloscope can put numbers in both. So may one of
    the settings that it writes above them.
    """
    settings = takewhile(body.is_setting, lines.texts[first_row:LONGEST_PREAMBLE])
    last_index = first_row + max(len(list(settings)), 1)
    for index in range(max(first_row - 1, 1), min(last_index + 1, len(lines) - 1)):
        if lines.has_gap(index - 1, index) or not body.could_be_row(lines.texts[index + 1]):
            continue
        header = body.names_above_units(lines.texts[index - 1], lines.texts[index])
        if header is not None:
            units = ", ".join(filter(None, split(lines.texts[index], body.separator)))
            also = ", as were the settings above the header" if first_row < index - 1 else ""
            source.warn(
                f"line {lines.numbers[index]} holds units ({shortened(units)}), and was passed over{also}. "
                "The values are taken as they stand."
            )
            return TableLayout(body.separator, header=header, start=index + 1, width=len(header))
    return None


def _layout_with_header(lines: Lines, first_row: int, body: Body) -> TableLayout | None:
    """Return the layout that a header above the first row gives, or None if no line there can be the header."""
    header = None
    header_index = 0
    for index in range(first_row):
        # Below the header everything is data, unless a gap shows that the supposed header was a title.
        if header and not lines.has_gap(header_index, index):
            continue
        names = body.names_in(lines.texts[index])
        if names:
            header = names
            header_index = index
    if header is None:
        return None

    start = header_index + 1
    # In a single column, --- may stand for a missing value, so it stays a row and is reported.
    if len(header) > 1 and start < len(lines) and is_rule(lines.texts[start]):
        start += 1
    return TableLayout(body.separator, header=header, start=start, width=len(header))


def _header_in_comment(lines: Lines, first_row: int, body: Body) -> list[str] | None:
    """Return the names in a comment directly above the first row, which is where numpy.savetxt puts its header."""
    if first_row == len(lines):
        return None
    line_above = lines.numbers[first_row] - 1
    comment = uncommented(lines.comments.get(line_above, ""))
    names = body.names_in(comment)
    if names and len(names) == body.width and len(split(comment, body.separator)) == body.width:
        return names
    return None


def _is_column_numbers(lines: Lines, index: int, body: Body, source: Source) -> bool:
    """Whether a line is the 0, 1, 2, … that pandas writes above columns without names. In doubt it is refused."""
    if index > 0 and body.names_in(lines.texts[index - 1]):
        return False
    cells = trimmed(split(lines.texts[index], body.separator))
    numbers = [cell for cell in cells if cell.lower() not in FLAG_NAMES]
    has_flags = len(numbers) < len(cells)
    has_index = numbers[:1] == [""]
    if has_index:
        numbers = numbers[1:]
    if not numbers or numbers != [str(number) for number in range(len(numbers))]:
        return False

    texts_below = lines.texts[index + 1 : index + 1 + _ROWS_TO_JUDGE_COLUMN_NUMBERS]
    rows_below = [split(text, body.separator) for text in texts_below]
    if has_index:
        # If the rows start with an empty cell too, that is a margin and no index.
        return any(row[0] for row in rows_below)
    if has_flags:
        return True
    only_decimals_follow = all("." in cell for row in rows_below for cell in row)
    if len(rows_below) > 1 and len(cells) > 1 and only_decimals_follow:
        line = lines.numbers[index]
        raise source.error(
            "0, 1, … could be a row of data or the column numbers that pandas writes. "
            f"If it is data, write 0.0 for 0; if not, {source.how_to_pass_over(line)}.",
            line,
        )
    return False


def _check_title(lines: Lines, index: int, first_row: int, body: Body, source: Source) -> None:
    """In a table without a header, refuse a line above the rows that may be a faulty row or header, not a title."""
    text = lines.texts[index]
    line = lines.numbers[index]
    cells = split(text, body.separator)
    filled_cells = sum(map(bool, cells))
    counts = count_tokens(text)
    touches_rows = index + 1 == first_row and first_row < len(lines) and not lines.has_gap(index, first_row)
    fix = f"If the line is a title, {source.how_to_pass_over(line)}."

    # Where the rows start with text, starting with text does not make a line a title.
    fits_labelled_rows = touches_rows or counts.numbers > 0 or len(cells) == body.padded_width
    # A single cell such as "Run 3" is a title, so it takes one number more to raise a doubt.
    fewest_numbers_in_a_row = counts.words + 1 if filled_cells == 1 else counts.words
    is_mostly_numbers = 0 < fewest_numbers_in_a_row <= counts.numbers
    may_be_row = (body.starts_with_label and fits_labelled_rows) or is_mostly_numbers
    if may_be_row:
        raise source.error(f"could be a title or a faulty row. If it is a row, correct it. {fix}", line)

    mentions_flags = any(word in FLAG_NAMES for word in re.split(r"\W+", text.lower()))
    # Any title has spaces, so they suggest columns only directly above the rows.
    has_columns = filled_cells > 1 and (touches_rows or body.separator != SPACES)
    may_be_header = counts.words > 0 and (mentions_flags or has_columns)
    if may_be_header:
        raise source.error(
            f"the header ends at column {len(trimmed(cells))}, but the rows at column {body.width}. "
            f"Give each column one name, separated as in the rows. {fix}",
            line,
        )
    # A frame of one column looks like this once a paste has lost the spaces before its header.
    if touches_rows and filled_cells == 1 and body.width == 2 and body.may_have_row_numbers:
        source.warn(
            f"line {line} was taken for a title, and column 1 for data, although it counts the rows. "
            "If that column is a frame's index, remove it."
        )
