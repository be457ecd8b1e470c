"""The host's work on one channel: it puts the problem into the cells' form, and their result back into R."""

import math

import numpy as np

from systolic import InputError
from systolic.numbers import Floats

from ._chunks import column_sizes
from ._method import Method
from ._problem import Problem


class StoredProblem:
    """A problem as the cells are given it. `start` is a stored factor; neither it nor `rows` is rounded yet.

    Cells that store R itself take the problem as it is. Cells that square their pivots need twice the range, so the
    host may also divide each column by a power of two, which changes no digit, and multiply the result back.
    """

    def __init__(self, problem: Problem, method: Method) -> None:
        self._form = method.form
        self.start = problem.factor
        self.rows = problem.rows
        self.is_scaled = False
        if self._form.squares_pivots:
            self._convert(problem, method)

    def _convert(self, problem: Problem, method: Method) -> None:
        entry_format = method.format_of("r")
        rounded, _ = entry_format.convert(problem.factor, "The factor")
        self._rounded_start = rounded.astype(problem.factor.dtype)
        self._scales = _column_scales(problem, method)
        self.is_scaled = bool((self._scales != 1).any())
        if self.is_scaled:
            self.rows = problem.rows / self._scales
        # Fixed point clips an entry that is too large, and counts that as an overflow.
        largest_entry = math.inf if method.format.fixed else entry_format.largest
        self.start = self._form.stored(problem.factor / self._scales, method.pivot_format.smallest, largest_entry)

    def diagonals(self, pivots: Floats) -> Floats:
        """Return R's diagonal after each of several rows, from a table of the pivots after each."""
        # The loss monitor reduces over the rows, which is quicker if each column is contiguous.
        diagonals = self._form.diagonal_of(np.asfortranarray(pivots.real))
        return diagonals * self._scales if self.is_scaled else diagonals

    def factor(self, stored: Floats, rows_passed: int) -> Floats:
        """Return R from the stored factor as it stands after `rows_passed` rows."""
        if not self._form.squares_pivots:
            return stored
        if rows_passed == 0:
            # Converting there and back would round a factor that no row has touched.
            factor = self._rounded_start.copy()
        else:
            with np.errstate(over="ignore"):
                factor = self._form.factor_of(stored) * self._scales
        if not np.isfinite(factor).all():
            raise InputError("The factor of these rows is beyond the range of float64. Scale the data.")
        return factor


def _column_scales(problem: Problem, method: Method) -> Floats:
    """Return a power of two for each column: 1, unless the pivots are floats that lack the range for its squares.

    Nothing is scaled if the user chose formats for single signals.
    """
    run_format = method.format
    has_wider_pivots = method.pivot_format.width > run_format.width
    if run_format.fixed or has_wider_pivots or method.given:
        return np.ones(len(problem.factor))
    sizes = column_sizes(problem)
    run_format.convert(sizes)  # refuses data beyond the format's range, which scaling would hide
    _, exponents = np.frexp(sizes)
    # A square overflows at half the format's largest exponent. A column is scaled once it is halfway there.
    overflowing_exponent = 2 ** (run_format.width - 2)
    is_extreme = np.abs(exponents) > overflowing_exponent // 2
    # With no larger scale than this, d overflows just where r would.
    scales = np.ldexp(0.5, np.minimum(exponents, overflowing_exponent + 1))
    return np.where(is_extreme, scales, 1.0)
