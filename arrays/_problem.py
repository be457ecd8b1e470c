"""A problem: a starting factor and a stream of flagged rows, checked and copied."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from systolic import InputError
from systolic.errors import counted
from systolic.labels import check_same_names, check_same_order, check_same_rows, labels_of, row_names
from systolic.numbers import Floats, number_array, real_array

UPDATE = 1
DOWNDATE = -1
Flags = NDArray[np.int8]


class Problem(NamedTuple):
    """What a run is asked to compute. The factor and the rows are both real or both complex."""

    factor: Floats  # upper triangular, with a real, non-negative diagonal; or a stack with a factor for each channel
    rows: Floats
    flags: Flags  # UPDATE or DOWNDATE for each row

    def of_channel(self, channel: int, channels: int) -> Problem:
        """Return the problem of one channel, counted from 0. The channels take the rows in turn."""
        factor = self.factor[channel] if self.factor.ndim == 3 else self.factor
        return Problem(factor, self.rows[channel::channels], self.flags[channel::channels])

    def first_rows(self, count: int) -> Problem:
        """Return the problem that ends after `count` rows."""
        return Problem(self.factor, self.rows[:count], self.flags[:count])


def checked_problem(
    n: int | None, rows: ArrayLike, flags: ArrayLike | None, factor: ArrayLike | None, channels: int = 1
) -> Problem:
    """Check and copy the user's data. With `n` None, the size is the factor's, or failing that the rows'.

    Labels must agree: those of the rows with the flags', and those of the columns with the factor's.
    """
    values = number_array(rows, "The array of rows")
    is_flat = values.ndim < 2
    if factor is None:
        if n is None:
            n = values.shape[-1] if values.ndim else 1
        values = _as_table(values, n)
        start = np.zeros((n, n), values.dtype)
    else:
        start = with_positive_diagonal(checked_factor(factor, channels))
        size = start.shape[-1]
        if n is not None and n != size:
            raise InputError(f"The factor is {size}×{size}, but the array has n = {n}. Make them agree.")
        values = _as_table(values, size)
    if start.dtype != values.dtype:
        start = start.astype(complex)
        values = values.astype(complex, copy=False)
    problem = Problem(start, values, _checked_flags(flags, len(values)))
    _check_labels(rows, flags, factor, one_row=is_flat and values.shape[1] > 1)
    return problem


def _check_labels(rows: object, flags: object, factor: object, *, one_row: bool) -> None:
    row_labels = labels_of(rows, one_row=one_row)
    factor_labels = labels_of(factor)
    check_same_rows({"the rows": row_labels, "the flags": labels_of(flags)})
    check_same_names({"the rows": row_labels.columns, "the factor": factor_labels.columns})
    check_same_order({"the rows' columns": row_labels.columns, "the factor's rows": row_names(factor_labels)}, "label")


def _as_table(rows: Floats, n: int) -> Floats:
    """Return m rows of n values. A flat list may be no row, one row, or for n = 1 a row for each value."""
    if rows.ndim < 2 and (n == 1 or rows.size in (0, n)):
        rows = rows.reshape(rows.size // max(n, 1), n)
    if rows.ndim != 2 or rows.shape[1] != n or n == 0:
        raise InputError(f"The rows have shape {rows.shape}, but n = {n}. Give m rows of {n or 'n ≥ 1'} values.")
    return rows


def checked_factor(factor: ArrayLike, channels: int = 1) -> Floats:
    """Return a copy of an upper triangular matrix, or of a stack that has such a matrix for each channel."""
    values = number_array(factor, "The factor")
    is_square = values.ndim >= 2 and values.shape[-2] == values.shape[-1] and values.size > 0
    is_stack = channels > 1 and values.shape[:-2] == (channels,)
    if not is_square or (values.ndim > 2 and not is_stack):
        or_stack = f", or one such for each of the {channels} channels" if channels > 1 else ""
        raise InputError(f"The factor has shape {values.shape}. It must be square and upper triangular{or_stack}.")
    labels = labels_of(factor)
    check_same_order({"the factor's rows": row_names(labels), "its columns": labels.columns}, "label")
    below_diagonal = np.tril(values, -1)
    if below_diagonal.any():
        if not np.triu(values, 1).any():
            raise InputError("The factor is lower triangular, but R must be upper triangular. Pass its transpose.")
        *_, row, column = np.argwhere(below_diagonal)[0]
        raise InputError(
            f"The factor is not upper triangular: row {row + 1}, column {column + 1} is not zero. "
            "If it is a positive definite matrix, pass its upper Cholesky factor."
        )
    return values


def with_positive_diagonal(factor: Floats) -> Floats:
    """Return a copy with each row's sign or phase turned so that its diagonal entry is real and not negative.

    That leaves RᴴR as it is. The copy has no negative zeros, so that equal factors have equal bits.
    """
    diagonal = np.diagonal(factor, axis1=-2, axis2=-1)[..., None]
    if np.iscomplexobj(factor) and diagonal.imag.any():
        turned = factor * np.exp(-1j * np.angle(diagonal))
        on_diagonal = np.eye(factor.shape[-1], dtype=bool)
        factor = np.where(on_diagonal, np.abs(diagonal), turned)
    elif (diagonal.real < 0).any():
        factor = np.where(diagonal.real < 0, -factor, factor)
    return factor + 0.0


def _checked_flags(flags: ArrayLike | None, row_count: int) -> Flags:
    """Return a flag for each row. The user may give as many, or one number for all, or none to add every row."""
    values = real_array(UPDATE if flags is None else flags, "The list of flags")
    one_per_row = values.size == row_count and row_count in values.shape
    if values.ndim > 0 and not one_per_row:
        raise InputError(
            f"There are {values.size} flags for {counted(row_count, 'row')}. Give one per row, or one number for all."
        )
    values = values.ravel()
    is_wrong = (values != UPDATE) & (values != DOWNDATE)
    if is_wrong.any():
        index = is_wrong.argmax()
        raise InputError(f"The flag of row {index + 1} is {values[index]:g}. Use +1 to update and -1 to downdate.")
    return np.broadcast_to(values, row_count).astype(np.int8)
