"""The factor after each of some samples, with the measures that it is judged by."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from systolic.model import Indices
from systolic.numbers import Floats

Mask = NDArray[np.bool_]


class Measures(NamedTuple):
    """Figures that are cheap to read off a factor. Each array has an entry per snapshot."""

    norms: Floats  # the length of each column, which is the same in the factor and in the data
    deficient: Mask  # whether the columns of x, each scaled to length 1, are dependent up to rounding
    independence: Floats  # the least ratio of a diagonal entry to its column's length, among the columns of x
    explained: Floats  # the length of the fitted values over the length of y, for the worst target
    # A bound on how much a rounding grows in the coefficients, up to a constant. It is the longest column of x over
    # the shortest, divided by `explained` and by the squared determinant of the scaled columns.
    amplification: Floats

    def select(self, chosen: slice | Indices) -> Measures:
        return Measures._make(figure[chosen] for figure in self)


class BuiltFactor(NamedTuple):
    """The factor that a window was last built to, and the sample at which that was."""

    factor: Floats
    sample: int


class Snapshots(NamedTuple):
    """Each array has an entry per snapshot. Factors are packed as `FactorLayout` describes."""

    samples: Indices
    stored: Floats  # the factors in the form that the cells keep
    factors: Floats  # the factors as R
    residuals: Floats  # as the array put them out
    measures: Measures
    rebuilt: bool = False  # whether this is the single snapshot of a rebuild
    origin: BuiltFactor | None = None  # only for a window that has slid, and whose drift is watched

    def select(self, chosen: slice | Indices) -> Snapshots:
        return self._replace(
            samples=self.samples[chosen],
            stored=self.stored[chosen],
            factors=self.factors[chosen],
            residuals=self.residuals[chosen],
            measures=self.measures.select(chosen),
        )
