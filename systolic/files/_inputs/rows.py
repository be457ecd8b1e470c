"""Reads the rows of a run, or the table of a fit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...numbers import Floats
from .._fields.dates import is_date
from .._table import Table
from .flags import find_flag_column, read_flags, refuse_unnamed_flags
from .load import load

_SUMMARY_LABEL = re.compile(r"((grand )?totals?|sum|summe|mean|average):?", re.IGNORECASE)


@dataclass(frozen=True)
class Rows:
    """A stream of rows of finite numbers, with their flags and the names of their columns if the file has them."""

    values: Floats
    flags: NDArray[np.int8] | None
    names: list[str] | None
    # The names of the file's columns that are neither values nor flags.
    unused_columns: list[str]
    # What the reader had to assume or leave out.
    warnings: list[str] = field(default_factory=list)


def read_table(path: str | Path, *, skip: int = 0) -> Table:
    """Read columns of numbers and labels. A faulty cell is refused only when its column is asked for as numbers."""
    table = load(path, "table", skip)
    _refuse_summary_row(table)
    return table


def read_rows(path: str | Path, *, skip: int = 0, n: int | None = None, columns: Sequence[str] = ()) -> Rows:
    """Read a stream of rows from the named `columns`, or else from every column that is not a label.

    `n` is the order of the starting factor, if there is any. Rows of another length are refused, except that a single
    column of n values is one row.
    """
    table = load(path, "rows", skip)
    _refuse_summary_row(table)

    flag_column = find_flag_column(table)
    wanted = table.columns(columns) or _unlabelled_columns(table)
    data_columns = [column for column in wanted if column != flag_column]
    unused_columns = sorted(set(range(table.width)) - {*data_columns, flag_column})
    if flag_column is None and not columns:
        refuse_unnamed_flags(table, data_columns, unused_columns, n)
    if not data_columns:
        raise table.source.error("has no columns of data. Give each row its values.")
    table.source.check_size(len(table), len(data_columns))

    values = _values_of(table, data_columns)
    flags = None if flag_column is None else read_flags(table, flag_column)
    all_names = table.names
    unused_names = [all_names[column] for column in unused_columns]
    if n is not None and len(data_columns) != n:
        if values.shape == (n, 1) and flags is None:
            row = values.reshape(1, n)
            return Rows(row, flags=None, names=None, unused_columns=unused_names, warnings=table.warnings)
        raise _wrong_length(table, len(data_columns), n, unused_names)

    has_names = table.header and any(table.header[column] for column in data_columns)
    names = [all_names[column] for column in data_columns] if has_names else None
    return Rows(values, flags=flags, names=names, unused_columns=unused_names, warnings=table.warnings)


def _unlabelled_columns(table: Table) -> list[int]:
    labels = set(table.labels)
    if len(table) == 1 and not table.header:
        # Nothing here tells a label from a mistyped number, so only dates are left out.
        labels = {column for column in labels if is_date(table.cell(0, column))}
    return [column for column in range(table.width) if column not in labels]


def _values_of(table: Table, columns: list[int]) -> Floats:
    # A whole table needs no copy, which would double the memory that its values take.
    if columns == list(range(table.width)) and np.isfinite(table.values).all():
        return table.values
    return table.numbers(columns)


def _wrong_length(table: Table, length: int, n: int, unused_names: list[str]) -> InputError:
    without = f" without {', '.join(unused_names)}" if unused_names else ""
    fix = "Transpose the rows." if len(table) == n else f"Give each row {n} values, or use another factor."
    return table.source.error(f"its rows have length {length}{without}, but the factor is {n} × {n}. {fix}")


def _refuse_summary_row(table: Table) -> None:
    """Refuse a spreadsheet's closing row of totals, which would pass for a row of data with an odd label."""
    last_row = len(table) - 1
    if last_row < 2:  # a summary has at least two rows above it
        return
    for column in np.flatnonzero(np.isnan(table.values[last_row])).tolist():
        label = table.cell(last_row, column)
        if not _SUMMARY_LABEL.fullmatch(label):
            continue
        is_ordinary_label = any(table.cell(row, column) == label for row in range(last_row))
        if not is_ordinary_label:
            message = f"{label!r} marks a summary of the rows above. Remove it, or relabel it if it is data."
            raise table.error(last_row, column, message)
