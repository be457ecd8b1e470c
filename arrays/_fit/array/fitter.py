"""The two arrays of a fit together: rows go in, and solutions come out."""

from collections.abc import Callable, Iterable, Iterator
from copy import copy
from typing import NamedTuple

import numpy as np

from systolic import InputError
from systolic.engines import Checkpoint
from systolic.errors import MAX_ORDER, whole_number
from systolic.model import Indices
from systolic.numbers import Floats

from ..._array import simulation_of
from ..judge import Estimator, Judge, Snapshots
from ..samples import Columns
from ..settings import Settings
from .network import Plan, networks_for
from .solutions import Solutions, SolvedStride
from .solver import FitSolver
from .tracker import Tracker
from .triangle import FitTriangle, TriangleCheckpoint

Progress = Callable[[int], None]

_ROWS_BETWEEN_PROGRESS = 1 << 15
# If a block's snapshots have more numbers than this, they are not kept for its estimate, but simulated again.
_MOST_KEPT = 1 << 20


class FitterCheckpoint(NamedTuple):
    """All that a push can change."""

    triangle: TriangleCheckpoint
    tracker: Tracker
    solver: Checkpoint
    residual_underflowed: bool


class Fitter:
    """Passes rows through the triangle, and each snapshot through back-substitution."""

    def __init__(self, columns: Columns, settings: Settings, *, ignorable_error: float, logged: bool = False) -> None:
        """Strides whose errors are surely at most `ignorable_error` get no screen.

        If `logged`, the triangle records all that it is fed, so that the run can be repeated.
        """
        _check_size(columns, settings)
        self._settings = settings
        self._ignorable_error = ignorable_error
        networks = networks_for(Plan.of(columns, settings))
        self.layout = networks.layout
        self.network = networks.triangle

        simulation = simulation_of(self.network, settings.method, columns.is_complex, settings.run_options)
        self.triangle = FitTriangle(simulation, self.layout)
        if logged:
            self.triangle.log = []
        self.judge = Judge(self.layout, settings)
        self.tracker = Tracker(self.triangle, self.judge, settings)
        self.solver = FitSolver(networks.solver, self.layout, settings.run_options, is_complex=columns.is_complex)
        self._estimator = Estimator(self.layout, settings, downdated=settings.window is not None)
        self.residual_underflowed = False  # in any snapshot so far

    def push(self, data: Floats, progress: Progress | None = None) -> Solutions | None:
        """Add rows, and solve their snapshots. There are none without a history, or before a window is full.

        `progress` is called now and then, with the number of rows since its last call.
        """
        # Each row fires every cell once, and each firing leaves one number of a snapshot.
        firings = len(data) * self.layout.size
        if len(data) > 1:
            self._announce(firings)
        if firings <= _MOST_KEPT:
            kept = list(_track(self.tracker, data, progress))
            return self._solve(kept, lambda: kept, self._estimator)
        resume = self.tracker.bookmark()
        return self._solve(_track(self.tracker, data, progress), lambda: _track(resume(), data), self._estimator)

    def finish(self, data: Floats, dropped: Indices) -> Solutions | None:
        """Drop rows from a fit of all the `data`, and solve its final factor unless the history ends with that."""
        if len(dropped):
            final = self.tracker.drop(data, dropped)
            estimator = Estimator(self.layout, self._settings, downdated=True)
        elif not self._settings.history:
            final = self.tracker.snapshot(len(data))
            estimator = self._estimator
        else:
            return None
        return self._solve([final], lambda: [final], estimator)

    def checkpoint(self) -> FitterCheckpoint:
        """Remember this moment of a fit that is not logged."""
        return FitterCheckpoint(
            triangle=self.triangle.checkpoint(),
            tracker=copy(self.tracker),
            solver=self.solver.simulation.checkpoint(),
            residual_underflowed=self.residual_underflowed,
        )

    def roll_back(self, checkpoint: FitterCheckpoint) -> None:
        """Undo the pushes since the checkpoint, whether or not they were finished."""
        self.triangle.roll_back(checkpoint.triangle)
        self.tracker = copy(checkpoint.tracker)
        self.solver.simulation.roll_back(checkpoint.solver)
        self.residual_underflowed = checkpoint.residual_underflowed

    def _announce(self, firings: int) -> None:
        """Tell both simulations of a whole block's work, so that `auto` does not choose its engine by one stride."""
        rows_per_sample = 1 if self._settings.window is None else 2
        self.triangle.simulation.expect(firings * rows_per_sample)
        if self._settings.history:
            self.solver.simulation.expect(firings)

    def _solve(
        self, strides: Iterable[Snapshots], again: Callable[[], Iterable[Snapshots]], estimator: Estimator
    ) -> Solutions | None:
        """Solve and screen each stride as it comes, so that its factors need not be kept. `again` repeats them."""
        solved = []
        for snapshots in strides:
            deficient = snapshots.measures.deficient
            skipped = deficient if self._settings.blank else self.layout.has_zero_pivot(snapshots.stored)
            coefficients = self.solver.solve(snapshots.stored, skipped)
            ignorable = estimator.bound(snapshots) <= self._ignorable_error
            stride = SolvedStride(
                samples=snapshots.samples,
                coefficients=coefficients,
                unsolved=np.isnan(coefficients[:, 0, 0]),
                skipped=skipped,
                deficient=deficient,
                independence=snapshots.measures.independence,
                # These two are copies, since a view would keep all the factors in memory.
                residual_norms=self.layout.residual_norms(snapshots.factors).copy(),
                residuals=snapshots.residuals.astype(snapshots.stored.dtype),
                rebuilt=snapshots.rebuilt,
                screen=None if ignorable else estimator.screen(snapshots),
            )
            solved.append(stride)
            self.residual_underflowed |= self.judge.residual_underflowed(snapshots)
        if not solved:
            return None
        return Solutions(solved, estimator, last_snapshots=snapshots, all_snapshots=again)


def _check_size(columns: Columns, settings: Settings) -> None:
    width = whole_number(columns.width, "The number of coefficients", 1, MAX_ORDER - 1)
    whole_number(columns.targets, "The number of targets", 1, MAX_ORDER - width)
    if settings.window is not None and settings.window < width and not settings.ridge:
        raise InputError(f"A window of {settings.window} rows cannot determine {width} coefficients. Widen it.")


def _track(tracker: Tracker, data: Floats, progress: Progress | None = None) -> Iterator[Snapshots]:
    """Push the rows to a tracker, yield the snapshots of each stride, and report progress now and then."""
    for start in range(0, len(data), _ROWS_BETWEEN_PROGRESS):
        rows = data[start : start + _ROWS_BETWEEN_PROGRESS]
        yield from tracker.push(rows)
        if progress:
            progress(len(rows))
