"""What a table's rows look like, and so whether a given line could be a row or the header."""

import re
from collections import Counter
from itertools import islice, pairwise
from typing import NamedTuple

from .._fields.numbers import is_number
from .._fields.units import is_unit
from .._fields.words import FLAG_NAMES, count_tokens, is_error_value, is_missing
from .lines import Lines, sample_of
from .splitting import SPACES, split, trimmed

_RULE = re.compile(r"(?=.*[-=*_~]{3})[-=*_~+|: ]+")
_WIDE_GAP = re.compile(r"\s{2,}|\t")
_STARTS_LIKE_A_DATE = re.compile(r"\d+[-/.:]\d")
_TOO_LONG_FOR_AN_INDEX = 12


def is_rule(text: str) -> bool:
    """Whether a line is only drawn, such as the ---+--- below a header."""
    return bool(_RULE.fullmatch(text))


class _Row(NamedTuple):
    text: str
    cells: list[str]


class Body:
    """The shape of a table's rows, judged from a sample of lines before it is known where the rows start."""

    def __init__(self, lines: Lines, separator: str) -> None:
        sample = [_Row(text, split(text, separator)) for text in sample_of(lines.texts)]
        with_numbers = [row for row in sample if any(map(is_number, row.cells))]
        candidates = with_numbers or sample

        self.separator = separator
        # The number of cells in a typical row, counting the empty cells that trailing separators leave.
        self.padded_width = _commonest([len(row.cells) for row in candidates])
        typical = [row for row in candidates if len(row.cells) == self.padded_width]
        # The same without those cells, which is the number of columns.
        self.width = max(len(trimmed(row.cells)) for row in typical)

        # In a file without numbers, such as a lone header, any column may be meant for them.
        self._numeric_columns = [
            column for column in range(self.width) if not with_numbers or _is_mostly_numbers(typical, column)
        ]
        self.starts_with_label = 0 not in self._numeric_columns and any(row.cells[0] for row in typical)
        self._typical_rows = typical
        self.may_have_row_numbers = self._starts_with_row_numbers(typical)
        self._has_row_names = self.starts_with_label or self.may_have_row_numbers

    def _starts_with_row_numbers(self, rows: list[_Row]) -> bool:
        """Whether the first column numbers the rows, as R and pandas write and print it."""
        # R quotes its row numbers, but no other numbers. A line that quotes all its cells has two quotes for each.
        if all(row.text.startswith('"') and row.text.count('"') < 2 * self.width for row in rows):
            return True
        return self.separator == SPACES and len(rows) > 2 and _counts_up([row.cells[0] for row in rows])

    def could_be_row(self, text: str) -> bool:
        """Whether a line could be a row of data, however badly typed."""
        counts = count_tokens(text)
        if not counts.words or is_error_value(text.strip()):
            # Only numbers, missing values and punctuation are left, so it is neither a title nor a header.
            return not is_rule(text)
        is_mostly_numbers = counts.numbers >= counts.words
        cells = split(text, self.separator)

        if not any(map(is_number, cells)):
            # In a table of one column, a value with a unit, such as "12 kg", is a faulty row and not a name.
            is_one_column = len(cells) == 1 and self.width == 1
            return is_mostly_numbers and is_one_column and not text.lstrip('" ')[0].isalpha()
        if len(cells) >= self.width and any(is_number(cells[column]) for column in self._numeric_columns):
            # It has a number where the rows do. Only a line that is too wide and mostly words is a title.
            return len(trimmed(cells)) <= self.width or is_mostly_numbers
        # It is too short, or has its numbers in the wrong places. It may still start as a row does.
        return is_mostly_numbers and (self.starts_with_label or is_number(cells[0]))

    def is_setting(self, text: str) -> bool:
        """Whether a line is like an instrument's "Record Length,1400": it starts with a word, and the rows do not."""
        return not self.starts_with_label and text.lstrip('" ')[:1].isalpha()

    def names_in(self, text: str) -> list[str] | None:
        """Return the names of the columns if a line can be their header, and otherwise None."""
        names = self._split_header(text)
        if self._heads_frame_of_one_column(text):
            names = ["", text.strip()]
        elif self._lacks_name_of_index(text, names):
            names = ["", *names]
        if not self.width <= len(names) <= self.padded_width or any(map(is_number, names)):
            return None
        if self.starts_with_label and _STARTS_LIKE_A_DATE.match(names[0]):
            return None
        names_a_numeric_column = any(count_tokens(names[column]).words for column in self._numeric_columns)
        return names if names_a_numeric_column else None

    def names_above_units(self, text: str, text_below: str) -> list[str] | None:
        """Return the names of the columns if two lines are a header and its units, and otherwise None."""
        names = self._split_header(text)
        units = trimmed(split(text_below, self.separator))
        # Some oscilloscopes add settings to the right of both lines: a name, and its value below it.
        if len(names) == len(units) and all(map(is_number, units[self.width :])):
            names = names[: self.width]
            units = units[: self.width]
        if len(names) != self.width or len(units) > self.width or not self._are_units(units):
            return None
        # Channels may be named 1 and 2, but then a word stands above another column of numbers.
        has_a_name = any(count_tokens(names[column]).words for column in self._numeric_columns)
        return names if has_a_name else None

    def _are_units(self, cells: list[str]) -> bool:
        """Whether a line has no value in it, and has known units above most of the columns that it fills."""
        if self.separator == SPACES and len(cells) < self.width:
            return False
        others = [cell for cell in cells if not is_unit(cell)]
        if any(count_tokens(cell).numbers or is_error_value(cell) or cell.lower() in FLAG_NAMES for cell in others):
            return False
        above_numbers = [cells[column] for column in self._numeric_columns if column < len(cells)]
        filled = [cell for cell in above_numbers if not is_missing(cell.strip("()[]"))]
        return sum(map(is_unit, filled)) > len(filled) / 2

    def _split_header(self, text: str) -> list[str]:
        """Split a line as the rows are split, or else in another way that gives each column a name."""
        names = trimmed(split(text, self.separator))
        if len(names) == self.width:
            return names
        if self.separator == SPACES:
            has_caption = len(names) == self.width + 1 and names[0].endswith(":")
            if has_caption:
                return names[1:]
            # Names of several words may be set apart by wider gaps.
            phrases = _WIDE_GAP.split(text.strip())
            if len(phrases) == self.width:
                return phrases
        # The header may have been typed with spaces, above rows that a program wrote with tabs.
        if self.separator == "\t" and len(text.split()) == self.width:
            return text.split()
        return names

    def _heads_frame_of_one_column(self, text: str) -> bool:
        """Whether a line is one name as pandas prints it: blank above the index, and flush with the right edge."""
        if self.separator != SPACES or self.width != 2 or _WIDE_GAP.search(text.strip()):
            return False
        indent = len(text) - len(text.lstrip(" "))
        return all(
            indent > len(row.cells[0]) and not row.text.startswith(" ") and len(row.text.rstrip()) == len(text.rstrip())
            for row in self._typical_rows
        )

    def _lacks_name_of_index(self, text: str, names: list[str]) -> bool:
        """Whether a line is a header as R writes it, with no name above the row names."""
        if not self._has_row_names or len(names) != self.width - 1 or count_tokens(text).numbers:
            return False
        # A single word is more likely a title, unless it has R's quotes.
        return len(names) > 1 or '"' in text


def _commonest(widths: list[int]) -> int:
    """Return the most frequent width, and of equally frequent widths the largest."""
    counts = Counter(widths)
    return max(counts, key=lambda width: (counts[width], width))


def _is_mostly_numbers(rows: list[_Row], column: int) -> bool:
    # Stopping at half of the rows halves the time that a wide table takes here.
    needed = (len(rows) + 1) // 2
    numbers = filter(is_number, (row.cells[column] for row in rows))
    return len(list(islice(numbers, needed))) == needed


def _counts_up(cells: list[str]) -> bool:
    """Whether the cells are whole numbers that rise from 0 or 1. They come from a sample, so they may skip."""
    if cells[0] not in ("0", "1"):
        return False
    if not all(cell.isdecimal() and len(cell) < _TOO_LONG_FOR_AN_INDEX for cell in cells):
        return False
    return all(int(earlier) < int(later) for earlier, later in pairwise(cells))
