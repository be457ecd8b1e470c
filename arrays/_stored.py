"""The host's work on a problem: it puts the problem into the cells' form, and their result back into R."""

import math

import numpy as np

from systolic import InputError
from systolic.numbers import Floats

from ._chunks import channel_groups, column_sizes
from ._method import Method
from ._problem import Problem


class StoredProblem:
    """A problem as the cells are given it. Neither `start` nor `rows` is rounded yet.

    `start` is a stored factor, or a stack that has a stored factor for each channel, as the problem's factor is.

    Cells that store R itself take the problem as it is. Cells that square their pivots need twice the range, so the
    host may also divide each column by a power of two, which changes no digit, and multiply the result back.
    """

    def __init__(self, problem: Problem, method: Method) -> None:
        self._form = method.form
        self.start = problem.factor
        self.rows = problem.rows
        self._scales: Floats | None = None  # by channel and column; None if they would all be 1
        if self._form.squares_pivots:
            self._convert(problem, method)

    def _convert(self, problem: Problem, method: Method) -> None:
        entry_format = method.format_of("r")
        rounded, _ = entry_format.convert(problem.factor, "The factor")
        self._rounded_start = rounded.astype(problem.factor.dtype)
        factor = problem.factor
        self._scales = _column_scales(problem, method)
        if self._scales is not None:
            self.rows = problem.rows / self._scales_of_rows(0, len(problem.rows))
            factor = factor / self._scales_of_factors()
        # Fixed point clips an entry that is too large, and counts that as an overflow.
        largest_entry = math.inf if method.format.fixed else entry_format.largest
        self.start = self._form.stored(factor, method.pivot_format.smallest, largest_entry)

    def diagonals(self, pivots: Floats, rows_before: int) -> Floats:
        """Return R's diagonal after each of the rows that follow `rows_before` others, from the pivots after each."""
        # The loss monitor reduces over the rows, which is quicker if each column is contiguous.
        diagonals = self._form.diagonal_of(np.asfortranarray(pivots.real))
        if self._scales is None:
            return diagonals
        return diagonals * self._scales_of_rows(rows_before, len(pivots))

    def factor(self, stored: Floats, rows_passed: int) -> Floats:
        """Return R from the stored factor, or from each of the stack, as it stands after `rows_passed` rows."""
        if not self._form.squares_pivots:
            return stored
        with np.errstate(all="ignore"):
            factor = self._form.factor_of(stored)
            if self._scales is not None:
                factor = factor * self._scales_of_factors()
        # Converting there and back would round a factor that no row has touched.
        stack_shape = stored.shape[:-2]
        is_untouched = np.arange(math.prod(stack_shape)).reshape(*stack_shape, 1, 1) >= rows_passed
        factor = np.where(is_untouched, self._rounded_start, factor)
        if not np.isfinite(factor).all():
            raise InputError("The factor of these rows is beyond the range of float64. Scale the data.")
        return factor

    def _scales_of_rows(self, first: int, count: int) -> Floats:
        assert self._scales is not None
        channels = np.arange(first, first + count) % len(self._scales)
        return self._scales[channels]

    def _scales_of_factors(self) -> Floats:
        assert self._scales is not None
        return self._scales.reshape(*self.start.shape[:-2], 1, -1)


def _column_scales(problem: Problem, method: Method) -> Floats | None:
    """Return a power of two for each column of each channel, if the pivots are floats that lack the range for squares.

    Nothing is scaled if the user chose formats for single signals.
    """
    run_format = method.format
    has_wider_pivots = method.pivot_format.width > run_format.width
    if run_format.fixed or has_wider_pivots or method.given:
        return None
    sizes = np.concatenate([column_sizes(group) for group in channel_groups(problem)])
    run_format.convert(sizes)  # refuses data beyond the format's range, which scaling would hide
    _, exponents = np.frexp(sizes)
    # A square overflows at half the format's largest exponent. A column is scaled once it is halfway there.
    overflowing_exponent = 2 ** (run_format.width - 2)
    is_extreme = np.abs(exponents) > overflowing_exponent // 2
    if not is_extreme.any():
        return None
    # With no larger scale than this, d overflows just where r would.
    scales = np.ldexp(0.5, np.minimum(exponents, overflowing_exponent + 1))
    return np.where(is_extreme, scales, 1.0)
