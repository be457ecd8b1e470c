"""Decides when downdating has worn a factor out, so that it must be rebuilt.

A row leaves an error of about ε·r·d in the square of a diagonal entry r whose column has length d. These errors add
like a random walk, and stay when r and d shrink. The product r·d is called the column's *exposure*.

The estimate has three parts, and `_wear.py` has the limit that each is held to.

    The diagonal        The summed errors are divided by the present exposure, and by √(1 − ‖a‖²), which is the factor
                        by which the last downdate shrank the determinant of R.
    Trends              A trend can move R far from the factor that was built, while its diagonal stays the same.
                        That distance is measured about every half window.
    The residual norm   It is watched like a diagonal entry, but only down to the noise of an exact fit.
"""

from __future__ import annotations

import math

import numpy as np

from systolic.numbers import Floats

from ..._digits import powers_of_two
from ..._wear import most_roundings, squared_roundings_of_build
from ..layout import FactorLayout
from .loops import WEAR, count_unworn, magnifications
from .rank import Judge
from .snapshots import BuiltFactor, Snapshots

# The residual norm of an exact fit is noise of up to so many roundings of its terms.
_NOISE_ROUNDINGS = 256
# The fewest samples between two looks for a trend.
_SHORTEST_INTERVAL = 32
_SMALLEST_NORMAL = 2.0**-1022


class Drift:
    """Estimates the error that has gathered in a factor since it was built, in units of one rounding."""

    def __init__(self, judge: Judge, built: Snapshots, row_count: int) -> None:
        """`built` is the single snapshot of a factor that updates alone have made from `row_count` rows."""
        layout = judge.layout
        self.origin = BuiltFactor(np.ascontiguousarray(built.factors[0]), int(built.samples[0]))
        self._layout = layout
        self._limit = most_roundings(judge.epsilon, row_count)
        self._age = 0  # the samples since the build
        self._trend_interval = max(_SHORTEST_INTERVAL, row_count // 2)

        # Each column is scaled to a length near 1, so that the squares of its exposures stay in range.
        norms = built.measures.norms[0]
        scales = 1 / np.maximum(powers_of_two(norms), _SMALLEST_NORMAL)
        lengths = norms * scales
        # The residual of an exact fit is noise, whose ups and downs mean nothing. The columns of x have no such floor.
        floors = np.append(np.zeros(layout.width), _residual_noise(layout, built, judge.epsilon))
        diagonal = built.factors[0, layout.diagonal].real * scales
        exposures = np.maximum(diagonal, floors * lengths) * lengths

        self._wear = np.zeros(layout.columns, WEAR)
        self._wear["scale"] = scales
        self._wear["floor"] = floors
        self._wear["squared_error"] = squared_roundings_of_build(row_count) * exposures**2

    def __copy__(self) -> Drift:
        """A drift that carries on from here, and leaves this one as it is."""
        duplicate = object.__new__(Drift)
        vars(duplicate).update(vars(self), _wear=self._wear.copy())
        return duplicate

    def count_sound(self, updated: Floats, downdated: Floats, norms: Floats) -> int:
        """Take in the next samples, and count those that come before the first whose factor is worn out.

        `updated` has the factor after each sample's update, and `downdated` after the downdate that follows. `norms`
        has the column lengths of the downdated factors, for as many samples as are to be looked at. Once a factor is
        worn out, this drift is of no further use.
        """
        sound = count_unworn(self._layout, updated, downdated, norms, self._wear, self._limit)

        # A trend moves R away from the one built while its diagonal stays. That is slow, so it is only sampled.
        first_age = self._age + 1
        self._age += sound
        first_due = -first_age % self._trend_interval  # the first position whose age is a multiple of the interval
        sampled = np.arange(first_due, sound, self._trend_interval)
        if not len(sampled):
            return sound
        errors = magnifications(self._layout, self.origin.factor, downdated[sampled]) * np.sqrt(first_age + sampled)
        too_far = ~(errors <= self._limit)  # NaN counts as too far
        return int(sampled[too_far].min(initial=sound))


def _residual_noise(layout: FactorLayout, built: Snapshots, epsilon: float) -> Floats:
    """For each target, the residual norm that rounding alone can leave, over the length of y."""
    norms = built.measures.norms
    with np.errstate(all="ignore"):
        triangle = layout.scaled_triangles(built.factors, norms)[0]
        right_sides = layout.right_sides(built.factors)[0].T / norms[:, layout.width :]
        # The terms of a fit can be far larger than their sum, and each is rounded.
        terms = np.abs(np.linalg.solve(triangle, right_sides)).sum(axis=0)
        return np.asarray(np.fmin(_NOISE_ROUNDINGS * epsilon * (1 + terms), math.sqrt(epsilon)))
