"""What the arrays found for one block of samples."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from systolic.model import Indices
from systolic.numbers import Floats

from ..judge import Estimate, Estimator, Mask, Screen, Snapshots


class SolvedStride(NamedTuple):
    """The solutions of one stride, without its factors. Arrays are indexed by solution, target and regressor."""

    samples: Indices
    coefficients: Floats
    unsolved: Mask  # where the coefficients are NaN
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
        return np.concatenate([stride.samples for stride in self.strides])

    def coefficients(self) -> Floats:
        return np.concatenate([stride.coefficients for stride in self.strides])

    def unsolved(self) -> Mask:
        return np.concatenate([stride.unsolved for stride in self.strides])

    def residual_norms(self) -> Floats:
        return np.concatenate([stride.residual_norms for stride in self.strides])

    def residuals(self) -> Floats:
        return np.concatenate([stride.residuals for stride in self.strides])

    def rebuilt(self) -> Mask:
        return np.concatenate([np.full(len(stride.samples), stride.rebuilt) for stride in self.strides])

    def screen(self) -> Screen:
        """The screens of those strides that have one. A twin's strides all do."""
        screens = [stride.screen for stride in self.strides if stride.screen]
        return Screen(
            error=np.concatenate([screen.error for screen in screens]),
            independence=np.concatenate([screen.independence for screen in screens]),
            explained=np.concatenate([screen.explained for screen in screens]),
        )

    @cached_property
    def estimate(self) -> Estimate:
        """The estimate for every solution. It is costly, and so worked out only once."""
        estimates = [self._estimator.estimate(snapshots) for snapshots in self._all_snapshots()]
        return Estimate(
            error=np.concatenate([estimate.error for estimate in estimates]),
            spread=np.concatenate([estimate.spread for estimate in estimates]),
        )

    def last_estimate(self) -> Estimate:
        """The estimate for the last solution alone, which needs no second simulation."""
        return self._estimator.estimate(self._last_snapshots.select(np.array([-1])))
