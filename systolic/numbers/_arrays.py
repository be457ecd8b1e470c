"""Turns what a caller passes into an array of numbers, or says why not."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, quoted, shortened
from ..labels import columns_of, labels_of, with_nan_for_missing

# An array of real or complex floats. Which of the two, and of what precision, is known only at run time.
Floats = NDArray[Any]

# Kinds of numpy type. Numpy would convert text, durations and dates to numbers without complaint.
_TEXT_AND_TIME_KINDS = "USmM"
_NUMBER_AND_OBJECT_KINDS = "biufcO"


def number_array(data: object, what: str, *, allow_nan: bool = False) -> Floats:
    """Return a float64 or complex128 copy of an array, a sparse matrix, a data frame or nested lists.

    The values are finite, or NaN if that is allowed. A masked value counts as NaN. Anything else is refused, in a
    message that starts with `what`. Since it is a copy, neither side sees what the other later does to the data.
    """
    columns = columns_of(data, what)
    if not columns:
        numbers = _as_numbers(data, what)
        _check_finite(numbers, what, allow_nan=allow_nan)
        return numbers

    # A frame is converted column by column. As a whole, polars would turn dates into numbers to match their neighbours.
    names = labels_of(data).columns or []
    vectors = []
    for name, column in zip(names, columns, strict=True):
        what_column = f"{what}, in its column {quoted(name)},"
        vector = _as_numbers(column, what_column)
        if vector.ndim != 1:
            raise InputError(f"{what_column} does not hold one number for each row. Make a column of each.")
        vectors.append(vector)
    numbers = np.stack(vectors, axis=1)
    _check_finite(numbers, what, allow_nan=allow_nan, column_names=names)
    return numbers


def real_array(data: object, what: str, *, allow_nan: bool = False) -> Floats:
    """Return what `number_array` does, but refuse complex data."""
    values = number_array(data, what, allow_nan=allow_nan)
    if np.iscomplexobj(values):
        raise InputError(f"{what} is complex. Give real numbers.")
    return values


def joined(real: Floats | float, imaginary: Floats | float) -> Any:
    """Return the complex array or scalar with these parts. Unlike a + 1j·b, this keeps the signs of zeros."""
    values = np.empty_like(real, np.result_type(real, imaginary, np.complex64))
    values.real = real
    values.imag = imaginary
    # Indexing with () turns an array of no dimensions into a scalar.
    return values[()]


def _as_numbers(data: Any, what: str) -> Floats:
    if hasattr(type(data), "toarray"):
        data = data.toarray()
    try:
        values = np.asarray(_with_nan_for_masked(data))
    except ValueError:
        raise InputError(f"{what} is ragged. Give every row the same length.") from None
    try:
        numbers = _copy_as_floats(values)
    except OverflowError:
        raise InputError(f"{what} holds a number that is too large for float64. Scale it down.") from None
    if numbers is None:
        raise InputError(f"{what} holds something other than numbers. Convert it, or leave it out.")
    return numbers


def _with_nan_for_masked(data: object) -> object:
    """Put NaN for every masked value, at any depth. Numpy would drop the masks, and show the values behind them."""
    if isinstance(data, np.ndarray):
        # The test of the type spares a plain array the import of numpy.ma.
        is_masked = type(data) is not np.ndarray and np.ma.is_masked(data)
        if is_masked and data.dtype.kind in _NUMBER_AND_OBJECT_KINDS:
            return np.where(np.ma.getmaskarray(data), np.nan, np.ma.getdata(data))
        holds_arrays = data.dtype == object and any(isinstance(item, np.ndarray) for item in data.flat)
        return _with_nan_for_masked(data.tolist()) if holds_arrays else data
    if isinstance(data, list | tuple | deque):
        holds_only_numbers = set(map(type, data)) <= {int, float, complex}
        if not holds_only_numbers:
            return [_with_nan_for_masked(item) for item in data]
    return with_nan_for_missing(data)


def _copy_as_floats(values: NDArray[Any]) -> Floats | None:
    """Return a float64 or complex128 copy in C order, or None if a value is not a number."""
    if values.dtype.kind in _TEXT_AND_TIME_KINDS:
        return None
    try:
        is_complex = values.dtype.kind == "c" or (values.dtype == object and any(map(np.iscomplexobj, values.flat)))
        with np.errstate(over="ignore"):
            return np.array(values, np.complex128 if is_complex else np.float64, order="C")
    except (TypeError, ValueError):
        return None


def _check_finite(values: Floats, what: str, *, allow_nan: bool, column_names: Sequence[str] = ()) -> None:
    # An infinity or NaN shows in the minimum or the maximum, and those need no temporary as large as the input.
    parts = values.reshape(-1).view(np.float64)
    if not parts.size or (math.isfinite(parts.min()) and math.isfinite(parts.max())):
        return
    values = np.atleast_1d(values)
    faults = np.argwhere(np.isinf(values) if allow_nan else ~np.isfinite(values))
    if not len(faults):
        return
    index = tuple(faults[0])
    where = f"row {index[0] + 1}, column {index[1] + 1}" if values.ndim == 2 else f"position {index[0] + 1}"
    if column_names:
        where += f" ({shortened(column_names[index[1]])})"
    fault = "NaN" if np.isnan(values[index]) else "infinity"
    raise InputError(f"{what} holds {fault} in {where}. Correct or remove it.")
