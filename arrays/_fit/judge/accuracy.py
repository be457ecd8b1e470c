"""How far rounding has moved the coefficients of a float64 fit, and how far noise in y can.

The factor is taken to be exact for data whose columns each differ by η times their lengths D. To first order that moves
w by η·(R⁻¹·(‖y‖ + ‖Dw‖) + (RᵀR)⁻¹D·ρ), where ρ is the residual norm. η is called the *backward error*.
"""

import math
from typing import NamedTuple, TypeVar

import numpy as np

from systolic.numbers import Floats

from ..._digits import EPSILON, tolerable_error
from ..layout import FactorLayout
from ..settings import Settings
from .loops import magnifications
from .snapshots import Snapshots

# The roundings that a factor typically holds by the time that `Drift` has it rebuilt.
_TYPICAL_WEAR = 48
# A trend can add many more between the times that `Drift` looks for one. The bounds allow for so many times more.
_TREND_ALLOWANCE = 1000

RowCount = TypeVar("RowCount", float, Floats)


class Estimate(NamedTuple):
    """Each array has an entry per snapshot."""

    error: Floats  # of the coefficients: relative, by norm, for the worst target
    spread: Floats  # by target and coefficient, ρ times the root of the diagonal of (RᵀR)⁻¹


class Screen(NamedTuple):
    """What a warning needs to know of each snapshot. `Measures` defines the last two figures."""

    error: Floats  # no less than the estimate, and equal to it wherever it is too large to tolerate
    independence: Floats
    explained: Floats


def relative_errors(differences: Floats, coefficients: Floats) -> Floats:
    """The relative error of each solution's worst target, by norm. It is at most 1, and 1 where there is no telling.

    Both arguments are indexed by solution, target and regressor.
    """
    with np.errstate(all="ignore"):
        distances = np.hypot.reduce(np.abs(differences), axis=2)
        sizes = np.hypot.reduce(np.abs(coefficients), axis=2)
        errors = np.where(distances == 0, 0, distances / sizes)
        return np.asarray(np.fmin(errors, 1).max(axis=1))


class Estimator:
    """Gives the relative error of snapshots' coefficients in three ways, from the cheapest to the closest.

    `bound` is one figure for a whole stride, `screen` a bound for each snapshot, and `estimate` the formula itself.
    """

    def __init__(self, layout: FactorLayout, settings: Settings, *, downdated: bool) -> None:
        """`downdated` says whether rows have been removed from the factors."""
        self._layout = layout
        self._tolerable = tolerable_error(settings.format)
        # The most rows whose roundings a factor can hold.
        self._memory = settings.window or math.inf
        if settings.forgetting.active:
            self._memory = min(self._memory, 1 / (1 - settings.forgetting.weight))
        self._least_backward_error = EPSILON * _TYPICAL_WEAR if downdated else 0.0
        # With columns of length 1, no singular value is below the determinant over √e. So the error is at most this
        # margin times η times `Measures.amplification`.
        self._margin = 3 * math.e * layout.width

    def bound(self, snapshots: Snapshots) -> float:
        """An error that no snapshot exceeds.

        It usually makes `screen` needless, and so a push of one sample 1.4 times as fast.
        """
        if np.count_nonzero(snapshots.measures.deficient):
            return 1.0
        rows = min(snapshots.samples.item(-1), self._memory)
        backward_error = max(_rounding_of(rows), self._least_backward_error)
        amplification = snapshots.measures.amplification
        worst = amplification.item(amplification.argmax())
        return float(backward_error * _trend_allowance(snapshots) * self._margin * worst)

    def screen(self, snapshots: Snapshots) -> Screen:
        """A bound for each snapshot, and the costly estimate only where that bound is too large to tolerate."""
        measures = snapshots.measures
        with np.errstate(all="ignore"):
            errors = self._backward_errors(snapshots) * _trend_allowance(snapshots) * self._margin
            errors *= measures.amplification
        doubtful = np.flatnonzero(~(errors <= self._tolerable) & ~measures.deficient)
        if len(doubtful):
            errors[doubtful] = self.estimate(snapshots.select(doubtful)).error
        errors[measures.deficient] = 1
        return Screen(errors, measures.independence.copy(), measures.explained.copy())

    def estimate(self, snapshots: Snapshots) -> Estimate:
        """Apply the formula at the top of this file, which takes O(n³) operations a snapshot."""
        layout = self._layout
        factors = snapshots.factors
        norms = snapshots.measures.norms
        solvable = ~snapshots.measures.deficient
        # With the columns of x scaled to length 1, and in units of the length of y, everything stays in range.
        triangles = np.where(solvable[:, None, None], layout.scaled_triangles(factors, norms), np.eye(layout.width))
        inverses = np.linalg.inv(triangles)

        backward_errors = self._backward_errors(snapshots)
        if snapshots.origin:
            magnified = EPSILON * magnifications(layout, snapshots.origin.factor, factors)
            ages = snapshots.samples - snapshots.origin.sample
            backward_errors = np.maximum(backward_errors, magnified * np.sqrt(ages))

        # From here on, the axes are snapshot, target and regressor.
        x_norms = norms[:, None, : layout.width]
        y_norms = norms[:, layout.width :, None]
        residual_norms = layout.residual_norms(factors)[..., None]
        with np.errstate(all="ignore"):
            inverse_norms = np.linalg.norm(inverses, axis=2)[:, None]  # of the rows of R⁻¹
            gram_inverse_norms = np.linalg.norm(inverses @ inverses.conj().mT, axis=2)[:, None]  # and of (RᵀR)⁻¹
            unit = np.where(y_norms > 0, y_norms, 1)
            terms = np.ascontiguousarray(layout.right_sides(factors) / unit) @ inverses.mT  # Dw
            from_fit = inverse_norms * (y_norms / unit + np.linalg.norm(terms, axis=2, keepdims=True))
            from_residual = gram_inverse_norms * residual_norms / unit
            term_errors = (from_fit + from_residual) * backward_errors[:, None, None]
            # Dividing by D turns terms into coefficients. A common factor does not change a relative error.
            unscaling = x_norms.min(axis=2, keepdims=True) / x_norms
            errors = relative_errors(term_errors * unscaling, terms * unscaling)
            spread = residual_norms / x_norms * inverse_norms
        return Estimate(np.where(solvable, errors, 1), np.where(solvable[:, None, None], spread, np.nan))

    def _backward_errors(self, snapshots: Snapshots) -> Floats:
        rows: Floats = np.minimum(snapshots.samples, self._memory)
        return np.asarray(np.maximum(_rounding_of(rows), self._least_backward_error))


def _rounding_of(rows: RowCount) -> RowCount:
    """η after so many rows. Roundings mostly add like a random walk, but those of a steady input all go one way."""
    backward_error: RowCount = EPSILON * (rows**0.5 + rows / 30)
    return backward_error


def _trend_allowance(snapshots: Snapshots) -> int:
    return _TREND_ALLOWANCE if snapshots.origin else 1
