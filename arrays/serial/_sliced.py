"""The serial loops in numpy, a slice of a row at a time. They need no compiler, and can say why a row fails."""

import numpy as np

from systolic import Breakdown
from systolic.numbers import ARRAYS, Floats, Format

from .._formulas.operations import Condition
from .._formulas.rotations import Carried
from .._problem import UPDATE, Flags
from ._planes import SerialRecipe, from_planes
from ._sweep import RoundedStage, RowAlgorithm


class _Indefinite(Exception):
    """The row cannot be removed."""


class _SlicedLoops:
    """The `Loops` over a factor and a row, both in planes. Only the first `pivots` rows of the factor change."""

    def __init__(self, factor: Floats, x: Floats, pivots: int) -> None:
        self._factor = factor
        self._x = x
        self._pivots = range(pivots)

    def sweep(self, stage: RoundedStage, carried: Carried, *, upwards: bool = False) -> Carried:
        for k in reversed(self._pivots) if upwards else self._pivots:
            pivot = stage.pivot(self._factor[0, k, k], tuple(self._x[:, k]), carried)
            self.require(pivot.succeeded)
            self._factor[0, k, k] = pivot.r
            if pivot.x is not None:
                self._x[:, k] = pivot.x
            carried = pivot.carried

            r = self._factor[:, k, k + 1 :]
            x = self._x[:, k + 1 :]
            # A user's formula may return an operand itself, so it gets copies.
            new_r, new_x = stage.rest(tuple(r.copy()), tuple(x.copy()), pivot)
            for part, value in zip([*r, *x], [*new_r, *new_x], strict=True):
                part[:] = value
        return carried

    def require(self, condition: Condition) -> None:
        if not condition:
            raise _Indefinite


def apply_by_slices(
    recipe: SerialRecipe, factor: Floats, rows: Floats, flags: Flags, *, first: int, pivots: int
) -> Floats:
    """Apply the rows from index `first` on to a factor in planes, and return the new planes.

    The factors of a stack take the rows in turn. Raises `Breakdown`, with the stored factor as it was before the row.
    """
    factor = factor.copy()
    n = factor.shape[-1]
    by_channel = factor.reshape(len(factor), -1, n, n).swapaxes(0, 1)
    with np.errstate(all="ignore"):
        algorithm = RowAlgorithm(
            recipe.method, recipe.weight, is_complex=recipe.is_complex, primitives=ARRAYS, lift=recipe.dtype
        )
        for index in range(first, len(rows)):
            channel = index % len(by_channel)
            result = by_channel[channel].copy()
            loops = _SlicedLoops(result, recipe.row_planes(rows[index]), pivots)
            try:
                if flags[index] == UPDATE:
                    algorithm.update(loops)
                else:
                    algorithm.downdate(loops)
            except _Indefinite:
                raise breakdown(index + 1, from_planes(factor)) from None
            if not np.isfinite(result).all():
                raise breakdown(index + 1, from_planes(factor), overflowed=recipe.method.format)
            by_channel[channel] = result
    return factor


def breakdown(row: int, factor_before: Floats, overflowed: Format | None = None) -> Breakdown:
    """Return the error for a row, counted from 1, that cannot be removed, or that `overflowed` a format."""
    cause = "leaves no positive definite matrix" if overflowed is None else f"overflows {overflowed.name}"
    error = Breakdown(f"Row {row} {cause}.", row, overflow=overflowed is not None)
    error.factor = factor_before.astype(np.result_type(factor_before, np.float64))
    return error
