"""Settles what a single cell cannot show, by looking at its whole column. Each function changes the table in place."""

from itertools import filterfalse, islice

import numpy as np

from .._fields.numbers import is_number
from .._fields.words import TRUTH_WORDS, is_missing
from .._table import Table

_CELLS_TO_JUDGE_A_COLUMN = 200
_IMAGINARY_UNITS = {"i", "j"}


def drop_margins(table: Table) -> None:
    """Drop empty columns that have no name: any under a header, and otherwise those to the left of the data."""
    kept: list[int] = []
    for column in range(table.width):
        # Without a header, an empty cell in a single row is a missing value rather than a margin.
        is_on_the_left = not kept and len(table) > 1
        may_be_margin = not table.header[column] if table.header else is_on_the_left
        if not may_be_margin or any(table.cell(row, column) for row in range(len(table))):
            kept.append(column)
    if 0 < len(kept) < table.width:
        table.keep_columns(kept)


def read_truth_values(table: Table) -> None:
    """Read a column that is mostly True and False as 1 and 0. A "true" among remarks stays a word."""
    for column in table.columns_without_numbers():
        sample = _first_filled_cells(table, column)
        if sum(cell.lower() in TRUTH_WORDS for cell in sample) > len(sample) / 2:
            table.values[:, column] = [TRUTH_WORDS.get(cell.lower(), np.nan) for cell in table.text(column)]


def settle_imaginary_units(table: Table) -> None:
    """In a complex table, decide by the column what is an imaginary number and what is a label.

    Among numbers, a lone i is a number, as Excel writes it. Among labels such as 2h, 2i is a label.
    """
    has_labels = False
    for column in np.flatnonzero(np.isnan(table.values).any(axis=0)).tolist():
        if _is_column_of_labels(table, column):
            table.values[:, column] = np.nan
            has_labels = True
            continue
        for row in np.flatnonzero(np.isnan(table.values[:, column])).tolist():
            if table.cell(row, column) in _IMAGINARY_UNITS:
                table.values[row, column] = 1j

    if has_labels and not table.values.imag.any():
        table.values = table.values.real.copy()  # only the labels looked complex
    elif table.header and _IMAGINARY_UNITS.issuperset(table.header):
        raise table.source.error("its first line could be names or numbers. Write 1i for i, or choose other names.")


def _is_column_of_labels(table: Table, column: int) -> bool:
    """Whether at least half of a column is words, and whatever was read as a number has no real part."""
    sample = _first_filled_cells(table, column)
    words = sum(not is_number(cell) and cell not in _IMAGINARY_UNITS for cell in sample)
    has_real_parts = np.nan_to_num(table.values[:, column].real).any()
    return words >= len(sample) / 2 and not has_real_parts


def _first_filled_cells(table: Table, column: int) -> list[str]:
    cells = (table.cell(row, column) for row in range(len(table)))
    return list(islice(filterfalse(is_missing, cells), _CELLS_TO_JUDGE_A_COLUMN))
