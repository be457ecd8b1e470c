"""Warns of a table whose dates do not ascend. Rows are never reordered, so a window would forget the wrong ones."""

import re
from typing import NamedTuple

import numpy as np

from ...numbers import Floats
from .._fields.dates import Reading, date_readings
from .._table import Table

_HEADER_OF_DATES = re.compile(r"date|datetime|timestamp|year|datum|jahr|fecha", re.IGNORECASE)
_DIGIT = re.compile(r"\d")


class _Dates(NamedTuple):
    """The rows in which a column has a date, and each way to read those dates. Other columns have no readings."""

    rows: list[int]
    readings: list[Reading]


def date_warnings(table: Table) -> list[str]:
    """Return a warning if some column of dates is out of order and no column of dates ascends. Otherwise return none.

    A column ascends if it does so under any of its readings, and is not the same date throughout.
    """
    warnings = []
    for column in range(table.width):
        dates = _dates_in(table, column)
        if any(map(_ascends, dates.readings)):
            return []
        # The reading that stays in order the longest is the likeliest.
        in_order = max(map(_count_in_order, dates.readings), default=len(dates.rows))
        if in_order < len(dates.rows):
            warnings.append(_warning(table, column, row=dates.rows[in_order], row_before=dates.rows[in_order - 1]))
    return warnings[:1]


def _warning(table: Table, column: int, *, row: int, row_before: int) -> str:
    return (
        f"The dates in column {table.names[column]} are not in ascending order: "
        f"row {row + 1} has {table.cell(row, column)} after {table.cell(row_before, column)}. "
        "Rows are taken in the file's order, so the last ones count as the newest. Sort the file, oldest first."
    )


def _ascends(keys: Reading) -> bool:
    return _count_in_order(keys) == len(keys) and bool(keys[0] < keys[-1])


def _count_in_order(keys: Reading) -> int:
    """Return how many keys come before the first key that is less than its predecessor."""
    for position in range(1, len(keys)):
        if keys[position] < keys[position - 1]:
            return position
    return len(keys)


def _dates_in(table: Table, column: int) -> _Dates:
    values = table.values[:, column].real
    rows = np.flatnonzero(~np.isnan(values)).tolist()
    if rows:
        numbers = values[rows]
        are_dates = _are_packed_dates(numbers) or _HEADER_OF_DATES.fullmatch(table.names[column])
        return _Dates(rows, [numbers.tolist()] if are_dates else [])

    cells = table.labels.get(column, ())
    rows = [row for row, cell in enumerate(cells) if _DIGIT.search(cell)]
    return _Dates(rows, date_readings([cells[row] for row in rows]) if rows else [])


def _are_packed_dates(numbers: Floats) -> bool:
    """Whether every number is a date such as 20250321, in the years from 1800 to 2199."""
    if not (numbers.min() > 1800_00_00 and numbers.max() < 2200_00_00) or (numbers % 1).any():
        return False
    months_and_days = numbers % 1_00_00
    days = numbers % 1_00
    return bool((months_and_days <= 12_31).all() and (days <= 31).all())
