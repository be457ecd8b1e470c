"""What the arrays found for one block of samples."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from systolic.model import Indices
from systolic.numbers import Floats

from ..judge import Estimate, Estimator, Mask, Screen, Snapshots

Scalar = TypeVar("Scalar", bound=np.generic)


class SolvedStride(NamedTuple):
    """The solutions of one stride, without its factors. Arrays are indexed by solution, target and regressor."""

    samples: Indices
    coefficients: Floats
    unsolved: Mask  # where the coefficients are NaN: the factor was skipped, or a coefficient is out of range
    skipped: Mask  # where the factor was not given to back-substitution
    deficient: Mask  # this and the next are the factor's `Measures`
    independence: Floats
    residual_norms: Floats  # as the factor has them, even where there is no solution
    residuals: Floats  # as the array put them out
    rebuilt: bool  # a rebuilt factor makes a stride by itself
    screen: Screen | None  # None if no solution's error can matter


class Solutions:
    """One or more solutions, in the strides that they were found in. Each method returns a new array."""

    def __init__(
        self,
        strides: list[SolvedStride],
        estimator: Estimator,
        *,
        last_snapshots: Snapshots,
        all_snapshots: Callable[[], Iterable[Snapshots]],
    ) -> None:
        """`all_snapshots` gives the snapshots of every stride once more, and may have to simulate them again."""
        self.strides = strides
        self._estimator = estimator
        self._last_snapshots = last_snapshots
        self._all_snapshots = all_snapshots

    def samples(self) -> Indices:
        return _concatenated([stride.samples for stride in self.strides])

    def coefficients(self) -> Floats:
        return _concatenated([stride.coefficients for stride in self.strides])

    def unsolved(self) -> Mask:
        return _concatenated([stride.unsolved for stride in self.strides])

    def skipped(self) -> Mask:
        return _concatenated([stride.skipped for stride in self.strides])

    def deficient(self) -> Mask:
        return _concatenated([stride.deficient for stride in self.strides])

    def independence(self) -> Floats:
        return _concatenated([stride.independence for stride in self.strides])

    def residual_norms(self) -> Floats:
        return _concatenated([stride.residual_norms for stride in self.strides])

    def residuals(self) -> Floats:
        return _concatenated([stride.residuals for stride in self.strides])

    def rebuilt(self) -> Mask:
        return _concatenated([np.full(len(stride.samples), stride.rebuilt) for stride in self.strides])

    def screen(self) -> Screen:
        """The screens of those strides that have one. A twin's strides all do."""
        screens = [stride.screen for stride in self.strides if stride.screen]
        return Screen(
            error=_concatenated([screen.error for screen in screens]),
            independence=_concatenated([screen.independence for screen in screens]),
            explained=_concatenated([screen.explained for screen in screens]),
        )

    @cached_property
    def estimate(self) -> Estimate:
        """The estimate for every solution. It is costly, and so worked out only once."""
        estimates = [self._estimator.estimate(snapshots) for snapshots in self._all_snapshots()]
        return Estimate(
            error=_concatenated([estimate.error for estimate in estimates]),
            spread=_concatenated([estimate.spread for estimate in estimates]),
        )

    def last_estimate(self) -> Estimate:
        """The estimate for the last solution alone, which needs no second simulation."""
        return self._estimator.estimate(self._last_snapshots.select(np.array([-1])))


def _concatenated(parts: list[NDArray[Scalar]]) -> NDArray[Scalar]:
    """A new array of all the parts. A push of one sample has one part, and numpy is slow to concatenate that."""
    return parts[0].copy("K") if len(parts) == 1 else np.concatenate(parts)
