"""The table that every format is read into."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import filterfalse, islice

import numpy as np

from ..errors import InputError, quoted, shortened
from ..numbers import Floats
from ._fields.mistakes import explain, explain_word, is_meant_as_number
from ._fields.words import is_missing
from ._source import Source

# The header of the index that pandas and R write, and what pandas makes of it when it reads and writes a file again.
_INDEX_HEADERS = ("", "Unnamed: 0")
_MOST_NAMES_SHOWN = 40
_MOST_DIGITS_OF_A_COLUMN = 9
_CELLS_TO_JUDGE_A_LABEL = 1000


class Table:
    """Columns of numbers or text. A cell is refused only when its column is asked for as numbers.

    Rows and columns are indexed from 0, and messages count them from 1.
    """

    def __init__(
        self,
        source: Source,
        values: Floats,
        *,
        header: list[str] | None = None,
        cell_text: Callable[[int, int], str] | None = None,
        lines: Sequence[int] | None = None,
        radixes: Mapping[int, str] | None = None,
        sample_rate: float | None = None,
        channels: int = 1,
    ) -> None:
        """`values` is float64 or complex128, and NaN where a cell is no number.

        A table of text also has `cell_text(row, column)`, in `lines` the line number of each row, and in `radixes` the
        radix of each column that is not in decimal. A recording has its samples per second. The matrices of several
        `channels` stand one below the other.
        """
        self.source = source
        self.values = values
        self.header = header
        self.lines = lines
        self.sample_rate = sample_rate
        self.channels = channels
        self._cell_text = cell_text
        self._radixes = radixes or {}
        # Where each column is in the file, which differs once columns have been dropped.
        self._file_columns = list(range(self.width))

    def __len__(self) -> int:
        return len(self.values)

    @property
    def width(self) -> int:
        """The number of columns."""
        return int(self.values.shape[1])

    @property
    def is_text(self) -> bool:
        """Whether the table was read from lines of text, or from a workbook."""
        return self.lines is not None

    @property
    def warnings(self) -> list[str]:
        """What the reader had to assume or leave out, in sentences that name the file."""
        return list(self.source.warnings)

    def by_channel(self) -> "list[Table]":
        """Return a table for each channel, whose messages name the channel if there are several."""
        if self.channels == 1:
            return [self]
        tables = []
        for number, values in enumerate(np.split(self.values, self.channels), 1):
            source = replace(self.source, name=f"{self.source.name}, channel {number}")
            tables.append(Table(source, values))
        return tables

    def keep_columns(self, indices: list[int]) -> None:
        """Drop every other column. This is for a reader, before it hands the table on."""
        self.values = self.values[:, indices]
        if self.header:
            self.header = [self.header[index] for index in indices]
        self._file_columns = [self._file_columns[index] for index in indices]

    @property
    def names(self) -> list[str]:
        """The name of each column: its header, or else its number. If 1 is another's header, that is "column 1"."""
        header = self.header or [""] * self.width
        in_use = set(header)

        def stand_in(number: int) -> str:
            name = str(number)
            while name in in_use:
                name = f"column {name}"
            return name

        return [name or stand_in(number) for number, name in enumerate(header, 1)]

    def column(self, key: str) -> int:
        """Return the index of the column that a user means: by exact name, by name in any case, or by number from 1."""
        names = self.names
        key = key.strip()
        matches = [index for index, name in enumerate(names) if name == key]
        if not matches:
            matches = [index for index, name in enumerate(names) if name.casefold() == key.casefold()]
        if len(matches) == 1:
            return matches[0]
        if matches:
            numbers = " and ".join(str(index + 1) for index in matches)
            raise self.source.error(f"columns {numbers} are each named {quoted(key)}. Give the number instead.")
        if key.isdecimal() and len(key) <= _MOST_DIGITS_OF_A_COLUMN and 1 <= int(key) <= len(names):
            return int(key) - 1
        shown = ", ".join(map(shortened, names[:_MOST_NAMES_SHOWN]))
        if len(names) > _MOST_NAMES_SHOWN:
            shown += ", …"
        raise self.source.error(
            f"has no column {quoted(key)}. Its columns are {shown}. Give a name, or a number from 1 to {len(names)}."
        )

    def columns(self, lists: Sequence[str]) -> list[int]:
        """Return the indices for lists such as "a,b". A list that is itself the name of a column is not split."""
        names = self.names
        indices = []
        for text in lists:
            keys = [text] if text in names else text.split(",")
            indices += [self.column(key) for key in keys]
        return indices

    def numbers(self, indices: Sequence[int], *, allow_missing: bool = False) -> Floats:
        """Return a copy of these columns, or refuse the first cell that is not a finite number.

        If missing values are allowed, they are NaN.
        """
        indices = list(indices)
        values = np.take(self.values, np.array(indices, dtype=np.intp), axis=1)
        finite = np.isfinite(values)
        for row in np.flatnonzero(~finite.all(axis=1)).tolist():
            for position in np.flatnonzero(~finite[row]):
                column = indices[position]
                if not (allow_missing and is_missing(self.cell(row, column))):
                    raise self.error(row, column, self._why_unreadable(row, column))
        # Real columns do not become complex by standing beside complex columns.
        if np.iscomplexobj(values) and not values.imag.any() and self.values.imag.any():
            return values.real.copy()
        return values

    def cell(self, row: int, column: int) -> str:
        """Return a cell as it was written, or the shortest spelling of its value if the file is not text."""
        if self._cell_text:
            return self._cell_text(row, self._file_columns[column])
        value = self.values[row, column].item()
        return repr(value if value.imag else value.real).strip("()").removesuffix(".0")

    def text(self, column: int) -> Sequence[str]:
        """Return every cell of a column as it was written."""
        return [self.cell(row, column) for row in range(len(self))]

    def columns_without_numbers(self) -> list[int]:
        """Return the columns in which no cell is a number."""
        # The first row rules out most columns, without a pass over the whole table.
        candidates = np.flatnonzero(np.isnan(self.values[:1]).all(axis=0)).tolist()
        return [column for column in candidates if np.isnan(self.values[:, column]).all()]

    @cached_property
    def labels(self) -> dict[int, Sequence[str]]:
        """The cells of each column that is not data: the index, and columns of dates, text or blanks throughout."""
        labels = {0: self.text(0)} if self.has_index else {}
        for column in self.columns_without_numbers():
            cells = self.text(column)
            if _are_labels(cells) and not self._radix_of(column):
                labels[column] = cells
        return labels

    @property
    def has_index(self) -> bool:
        """Whether the first column is the unnamed index that pandas and R write. An index of fractions is refused."""
        if not self.is_text or not self.header or len(self.header) == 1 or self.header[0] not in _INDEX_HEADERS:
            return False
        first_column = self.values[:, 0]
        rows_of_fractions = np.flatnonzero(np.isfinite(first_column) & (first_column != np.floor(first_column.real)))
        if rows_of_fractions.size:
            raise self.error(
                int(rows_of_fractions[0]),
                0,
                "a first column without a name is taken for an index, "
                "but this one holds fractions. Name the column if it is data, or remove it.",
            )
        return True

    def error(self, row: int, column: int, message: str) -> InputError:
        """Return an error that names the file, and the line and column that a cell has in the file."""
        row_name = f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"
        column_name = f"column {self._file_columns[column] + 1}"
        if self.header and self.header[column]:
            column_name += f" ({shortened(self.header[column])})"
        return InputError(f"{self.source.name}, {row_name}, {column_name}: {message}")

    def _radix_of(self, column: int) -> str | None:
        return self._radixes.get(self._file_columns[column])

    def _why_unreadable(self, row: int, column: int) -> str:
        """Explain a cell that is no finite number, with whatever advice its place in the table suggests."""
        cell = self.cell(row, column)
        if radix := self._radix_of(column):
            return explain_word(cell, radix)
        message = explain(cell)
        if is_missing(cell):
            if self.source.role == "table":
                message += " To leave such rows out, use --missing skip."
        elif column in self.labels:
            fix = "Remove the column." if self.source.is_square else "Choose other columns."
            message = f"{quoted(cell)} is not a number: the column holds text or dates. {fix}"
        elif row == 0 and self.lines and "is not a number" in message:
            if not self.header:
                message += f" If the line is not data, {self.source.how_to_pass_over(self.lines[0])}."
            elif np.isnan(self.values[0]).all():
                message += " If this line holds units, or the one above is a title, start that line with #."
        return message


def _are_labels(cells: Sequence[str]) -> bool:
    """Whether a column without numbers is blank or mostly text, rather than missing values or amounts such as $5."""
    if cells and not any(cells):
        return True
    sample = list(islice(filterfalse(is_missing, cells), _CELLS_TO_JUDGE_A_LABEL))
    return sum(map(is_meant_as_number, sample)) < len(sample) / 2
