"""Finds what separates the cells of a table."""

import re
from collections.abc import Sequence

from ...errors import quoted
from .._fields.numbers import is_number
from .._fields.words import count_tokens
from .._source import Source
from .lines import Lines, sample_of
from .splitting import INSIDE_QUOTES, SPACES, split

# Commas come last, because beside any other separator they are decimal marks or part of a label.
_SEPARATORS = "\t;|,"
_QUOTED_CELL = re.compile(f'"{INSIDE_QUOTES}"')
_NUMBER_WITH_DECIMAL_COMMA = re.compile(r"\s*[-+−]?\d+(,\d+([eE][-+]?\d+)?)?\s*")


def find_separator(texts: Sequence[str]) -> str:
    """Return the first separator that at least half of the rows have, and that splits a number off. Else `SPACES`."""
    sample = [text for text in sample_of(texts) if count_tokens(text).numbers]
    if not sample:
        sample = [texts[-1]]
    candidates = _frequent_separators(sample)
    for separator in candidates:
        if any(_has_number(text, separator) for text in sample):
            return SPACES if _spaces_fit_better(sample, texts[0], separator) else separator
    # No candidate splits a number off. The first is still the best guess, unless spaces do split one off.
    if candidates and not _has_number(sample[-1], SPACES):
        return candidates[0]
    return SPACES


def is_one_column_with_decimal_commas(lines: Lines, source: Source) -> bool:
    """Whether lines such as 1,5 under a single name are one number each. If nothing shows it, the file is refused."""
    name = lines.texts[0]
    rows = sample_of(lines.texts[1:])
    if not rows or "," in name or is_number(name) or lines.has_gap(0, 1):
        return False
    if not all(_NUMBER_WITH_DECIMAL_COMMA.fullmatch(text) for text in rows):
        return False
    # Two columns would have a comma in every row, and no leading zero as in 1,05.
    if any("," not in text or re.search(r",0\d", text) for text in rows):
        return True
    raise source.error(
        f"{quoted(rows[0].strip())} under a single name could be one number or two. For one column with decimal "
        "commas, end each line with a semicolon; for two columns, name both in the header.",
        lines.numbers[lines.texts.index(rows[0])],
    )


def _frequent_separators(sample: list[str]) -> list[str]:
    """Return the separators that at least half of the lines have outside quotes, in order of preference."""
    unquoted = [_QUOTED_CELL.sub("q", text) for text in sample]  # any letter can stand in for a quoted cell
    frequent = []
    for separator in _SEPARATORS:
        if sum(separator in text for text in unquoted) >= len(sample) / 2:
            frequent.append(separator)
    # A tab that follows another separator only aligns the columns.
    if len(frequent) > 1 and any(",\t" in text or ";\t" in text for text in unquoted):
        return [separator for separator in frequent if separator != "\t"]
    return frequent


def _has_number(text: str, separator: str) -> bool:
    return any(map(is_number, split(text, separator)))


def _spaces_fit_better(sample: list[str], first_line: str, separator: str) -> bool:
    """Whether spaces are the real separator, because tabs only align the columns or commas are only decimal marks."""
    rows = [split(text, SPACES) for text in sample if _has_number(text, SPACES)]
    if len(rows) <= len(sample) / 2:
        return False
    width = len(rows[0])
    if width == 1 or any(len(row) != width for row in rows):
        return False

    text_cells = [cell for row in rows for cell in row if not is_number(cell)]
    if separator == "\t":
        tab_counts = {text.count("\t") for text in sample if not count_tokens(text).words}
        return not text_cells and len(tab_counts) > 1
    if separator == ",":
        if not text_cells:
            return True
        commas_are_in_numbers = not any("," in cell for cell in text_cells)
        header_is_spaced = "," not in first_line and len(split(first_line, SPACES)) == width
        return commas_are_in_numbers and header_is_spaced
    return False
