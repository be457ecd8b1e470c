"""Labelled data: the one place that knows pandas, polars, Arrow and xarray.

Values are always taken by position, and never aligned. So wherever two arguments both have labels for the same rows
or columns, the labels must agree. None of these libraries is needed: an object is known by what its class offers.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from itertools import combinations
from typing import Any

import numpy as np

from .errors import InputError, quoted


@dataclass(frozen=True)
class Labels:
    """What a table says its rows and columns are. Anything that it does not say is None."""

    index: Any = None  # a pandas index of the rows, which is what xarray keeps too
    columns: list[str] | None = None
    # The names of xarray's dimensions.
    row_dimension: object = None
    column_dimension: object = None


_NO_LABELS = Labels()
_TYPES_WITHOUT_LABELS = {int, float, complex, list, tuple, np.ndarray, np.float64}
# Arrow saves the index of a pandas frame as a column of this name.
_SAVED_INDEX = "__index_level_0__"


def labels_of(data: Any, *, one_row: bool = False) -> Labels:
    """Return the labels of anything that holds numbers. A vector is one column, or with `one_row` one row.

    For a stack of matrices, these are the labels of each matrix.
    """
    kind = type(data)
    if kind is np.ndarray or data is None:
        return _NO_LABELS
    if one_row and hasattr(kind, "_fields"):  # a named tuple, as pandas' itertuples gives
        return Labels(columns=_texts(data._fields))
    if isinstance(data, list | tuple):
        return _labels_of_list(data)
    if _is_pandas(kind):
        return _labels_of_pandas(data, one_row=one_row)
    if _is_xarray(kind):
        return _labels_of_xarray(data, one_row=one_row)
    if hasattr(kind, "column_names"):  # Arrow's tables and batches
        return Labels(columns=_texts(data.column_names))
    if hasattr(kind, "columns"):  # the frames of polars
        return Labels(columns=_texts(data.columns))
    if hasattr(kind, "name") and not one_row:  # the series of polars
        return Labels(columns=_one_name(data.name))
    return _NO_LABELS


def columns_of(data: Any, what: str) -> list[Any] | None:
    """Return the columns of a frame, each of which has a type of its own. Return None for anything else.

    A frame that is no plain table is refused, in a message that calls it `what`.
    """
    kind = type(data)
    if _is_pandas(kind):
        return [column for _, column in data.items()] if data.ndim == 2 else None
    if hasattr(kind, "data_vars"):  # the datasets of xarray
        if len(data.sizes) != 1:
            raise InputError(f"{what} is a dataset of {len(data.sizes)} dimensions. Give variables along just one.")
        return list(data.data_vars.values())
    if hasattr(kind, "collect"):  # the lazy frames of polars
        raise InputError(f"{what} is a query that has not been run. Pass the result of its collect().")
    if hasattr(kind, "column_names"):  # Arrow's tables and batches
        if _SAVED_INDEX in data.column_names:
            raise InputError(
                f"{what} has the index of a pandas frame as its column {quoted(_SAVED_INDEX)}. "
                "Drop that column, or pass the result of to_pandas()."
            )
        return list(data.columns)
    if hasattr(kind, "get_columns"):  # the frames of polars
        return list(data.get_columns())
    return None


def with_nan_for_missing(column: Any) -> Any:
    """Put NaN for pandas' own missing value, which does not convert to a float."""
    if _is_pandas(type(column)) and column.isna().to_numpy().any():
        return column.to_numpy(object, na_value=np.nan)
    return column


def check_same_rows(labels: Mapping[str, Labels]) -> Any:
    """Refuse arguments whose rows are labelled differently. The keys are their names in a message.

    Return the index that they share, or None if none of them has one.
    """
    row_dimensions = {each.row_dimension: what for what, each in labels.items() if each.row_dimension is not None}
    for what, each in labels.items():
        if each.column_dimension in row_dimensions:
            raise InputError(
                f"The dimension {quoted(each.column_dimension)} runs across the columns of {what}, but down the rows "
                f"of {row_dimensions[each.column_dimension]}. Transpose one of them."
            )

    indexes = [(what, each.index) for what, each in labels.items() if each.index is not None]
    if not indexes:
        return None
    first, shared_index = indexes[0]
    for what, index in indexes[1:]:
        if not _is_same_index(shared_index, index):
            difference = _first_difference("row", _texts(shared_index), _texts(index))
            raise InputError(
                f"The labels disagree: {first} and {what} have different indexes{difference}, so their rows may not "
                "belong together. Align them, or pass plain arrays to go by position."
            )
    return shared_index


def check_same_names(names: Mapping[str, Sequence[str] | None], noun: str = "column") -> None:
    """Refuse arguments that give different names to the same columns. The keys are their names in a message.

    Columns that are only numbered, as 0, 1, 2, have no names, and agree with any. But 0, 1, 2 and 2, 1, 0 disagree.
    """
    check_same_order(names, noun)
    named = [(what, each) for what, each in names.items() if each is not None and not _are_only_numbered(each)]
    for other in named[1:]:
        if list(other[1]) != list(named[0][1]):
            raise _names_differ(noun, named[0], other)


def check_same_order(names: Mapping[str, Sequence[str] | None], noun: str = "column") -> None:
    """Refuse arguments that have the same names in different orders. The keys are their names in a message.

    This is the weaker check, for arguments that may rightly have other names, such as a factor's rows and columns.
    """
    given = [(what, each) for what, each in names.items() if each is not None]
    for one, other in combinations(given, 2):
        if list(one[1]) != list(other[1]) and sorted(one[1]) == sorted(other[1]):
            raise _names_differ(noun, one, other)


def fuller_names(earlier: list[str] | None, later: list[str] | None) -> list[str] | None:
    """Of two lists of names that agree, return the one that says more, which any further list must match."""
    if earlier is None or _are_only_numbered(earlier):
        return later or earlier
    return earlier


def row_names(labels: Labels) -> list[str] | None:
    """Return the index as text, for a matrix whose rows stand for variables, as its columns do."""
    return None if labels.index is None else _texts(labels.index)


def _is_pandas(kind: type) -> bool:
    # The class is asked, since a frame offers each of its columns as an attribute too.
    return hasattr(kind, "iloc")


def _is_xarray(kind: type) -> bool:
    return hasattr(kind, "dims") and hasattr(kind, "indexes")


def _is_same_index(index: Any, other: Any) -> bool:
    # `equals` is quick, but tells the same labels apart by their type, such as int64 and Int64, or by their time zone.
    return bool(index.equals(other) or index.tolist() == other.tolist())


def _labels_of_list(items: Sequence[Any]) -> Labels:
    """A list may hold labelled rows, or a labelled matrix for each channel. All must have the same columns."""
    if set(map(type, items)) <= _TYPES_WITHOUT_LABELS:  # which spares a long list a call for each item
        return _NO_LABELS
    columns = None
    first_named = ""  # the item that gave `columns`
    row_labels = []
    for number, item in enumerate(items, 1):
        if not np.ndim(item):
            continue
        labels = labels_of(item, one_row=True)
        what = f"item {number} of the list"
        check_same_names({first_named: columns, what: labels.columns})
        if fuller_names(columns, labels.columns) != columns:
            columns = labels.columns
            first_named = what
        if np.ndim(item) == 1 and labels.index is not None:
            row_labels.append(labels.index[0])
    index = import_module("pandas").Index(row_labels) if row_labels and len(row_labels) == len(items) else None
    return Labels(index, columns)


def _labels_of_pandas(data: Any, *, one_row: bool) -> Labels:
    if data.ndim == 2:
        return Labels(data.index, _texts(data.columns))
    if one_row:
        # A row of a frame comes as a series that is named by the row's label.
        return Labels(_index_of_one(data.name), _texts(data.index))
    return Labels(data.index, _one_name(data.name))


def _labels_of_xarray(data: Any, *, one_row: bool) -> Labels:
    dimensions = list(data.sizes)
    if hasattr(type(data), "data_vars"):
        down = dimensions[0] if dimensions else None
        return Labels(data.indexes.get(down), _texts(data.data_vars), down)
    if len(dimensions) == 1 and not one_row:
        return Labels(data.indexes.get(dimensions[0]), _one_name(data.name), dimensions[0])
    if not dimensions:
        return Labels(_selected_time(data), _one_name(data.name))
    across = dimensions[-1]
    columns = _texts(data.indexes[across]) if across in data.indexes else None
    if len(dimensions) == 1:
        return Labels(_selected_time(data), columns, None, across)
    down = dimensions[-2]
    return Labels(data.indexes.get(down), columns, down, across)


def _selected_time(array: Any) -> Any:
    """Return the index of one sample that was selected from a `DataArray`, which keeps its time as a scalar."""
    times = [each.to_numpy()[()] for each in array.coords.values() if each.ndim == 0 and each.dtype.kind == "M"]
    return _index_of_one(times[0]) if len(times) == 1 else None


def _index_of_one(label: object) -> Any:
    return None if label is None else import_module("pandas").Index([label])


def _texts(labels: Any) -> list[str]:
    return [str(label) for label in labels]


def _one_name(name: object) -> list[str] | None:
    return None if name is None or str(name) == "" else [str(name)]


def _are_only_numbered(names: Sequence[str]) -> bool:
    """Whether the names are those that pandas or polars make up: 0, 1, … or column_0, column_1, …"""
    return all(name.removeprefix("column_") == str(number) for number, name in enumerate(names))


def _names_differ(noun: str, one: tuple[str, Sequence[str]], other: tuple[str, Sequence[str]]) -> InputError:
    difference = _first_difference(noun, one[1], other[1])
    return InputError(
        f"The {noun}s of {one[0]} differ from those of {other[0]}{difference}. "
        "Give them the same names in the same order, or pass plain arrays to go by position."
    )


def _first_difference(noun: str, labels: Sequence[str], others: Sequence[str]) -> str:
    """Return a remark in brackets on where two lists of labels first differ, or "" if one only goes on for longer."""
    for number, (label, other) in enumerate(zip(labels, others, strict=False), 1):
        if label != other:
            return f" ({noun} {number:,} is {quoted(label)} in one, and {quoted(other)} in the other)"
    return ""
