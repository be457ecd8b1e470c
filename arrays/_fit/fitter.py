"""The two arrays of a fit together: rows go in, and solved lines come out."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from systolic import Breakdown, InputError
from systolic.engines import Simulation
from systolic.errors import MAX_ORDER, whole_number
from systolic.model import Indices
from systolic.numbers import Floats

from .._array import simulation_of
from .accuracy import Estimate, Estimator, Screen
from .health import Mask
from .network import Plan, built
from .settings import Settings
from .tracker import Found, Tracker

_BLOCK = 1 << 15
# The factors of a push that has more values than this are not kept for its estimate, but simulated again.
_MOST_KEPT = 1 << 20


class Part(NamedTuple):
    """Each array is indexed by line, then by target, then by coefficient."""

    samples: Indices
    coefficients: Floats
    misfit: Floats  # the residual norms, also where there is no solution
    residuals: Floats
    rebuilt: bool
    unsolved: Mask | None  # None if every line is solved
    screen: Screen | None  # None if no line's error matters


class Lines:
    """One or more, in the parts that the tracker found them in. `factors` finds those again."""

    def __init__(
        self, parts: list[Part], last: Found, estimator: Estimator, factors: Callable[[], Iterable[Found]]
    ) -> None:
        self.parts, self.last, self.estimator, self._factors = parts, last, estimator, factors

    def joined(self, field: str) -> Floats:
        """A new array of one field of all the parts."""
        if len(self.parts) == 1:
            return getattr(self.parts[0], field).copy()  # type: ignore[no-any-return]
        return np.concatenate([getattr(part, field) for part in self.parts])

    def solved(self) -> Mask:
        return np.concatenate([~np.isnan(part.coefficients[:, 0, 0]) for part in self.parts])

    def rebuilt(self) -> Mask:
        return np.repeat([part.rebuilt for part in self.parts], [len(part.samples) for part in self.parts])

    def screen(self) -> Screen:
        """Of those parts that have one."""
        return Screen(*_joined(part.screen for part in self.parts if part.screen))

    @cached_property
    def estimate(self) -> Estimate:
        return Estimate(*_joined(map(self.estimator.estimate, self._factors())))

    def last_estimate(self) -> Estimate:
        return self.estimator.estimate(self.last.lines(np.array([-1])))


def _joined(parts: Iterable[tuple[Any, ...]]) -> list[Any]:
    return [np.concatenate(arrays) for arrays in zip(*parts, strict=True)]


class Fitter:
    """Without `history`, there are lines only from `finish`. Lines are screened unless their errors are `ignorable`."""

    def __init__(
        self, width: int, targets: int, settings: Settings, *, is_complex: bool, history: bool, ignorable: float
    ) -> None:
        whole_number(width, "The number of coefficients", 1, MAX_ORDER - 1)
        whole_number(targets, "The number of targets", 1, MAX_ORDER - width)
        if settings.window is not None and settings.window < width and not settings.ridge:
            raise InputError(f"A window of {settings.window} rows cannot determine {width} coefficients. Widen it.")
        self._settings, self._history, self._ignorable = settings, history, ignorable
        method, sliding = settings.method, settings.window is not None
        plan = Plan(width, targets, method, is_complex, settings.weight, sliding, history)
        self.layout, self.network, _, solver = built(plan)
        self.tracker = Tracker(simulation_of(self.network, method, is_complex, settings.machine), self.layout, settings)
        # The solver reads the factor as the triangle holds it.
        formats = {port: each for name, each in method.given if name == "r" for port in "rz"}
        self.solver = Simulation(solver, replace(settings.machine, signal_formats=formats), ["r", "z"] * is_complex)
        self._estimator = Estimator(self.layout, settings, downdated=sliding)
        self.faint = False

    def push(self, data: Floats) -> Lines | None:
        tracker, size = self.tracker, len(data) * len(self.layout.rows)
        if len(data) > 1:
            tracker.simulation.expect(size * (2 if tracker.window else 1))
            self.solver.expect(size * self._history)
        if size <= _MOST_KEPT:
            kept = list(self._track(tracker, data, self._settings.progress))
            return self._lines(kept, lambda: kept, self._estimator)
        resume, factors = tracker.bookmark(), self._track(tracker, data, self._settings.progress)
        return self._lines(factors, lambda: self._track(resume(), data, None), self._estimator)

    def finish(self, data: Floats, dropped: Indices) -> Lines | None:
        """The line of a plain fit of all the `data`, if it is not in the history."""
        if len(dropped):
            found = self.tracker.remove(data, dropped)
            return self._lines([found], lambda: [found], Estimator(self.layout, self._settings, downdated=True))
        kept = [] if self._history else [self.tracker.judged(len(data))]
        return self._lines(kept, lambda: kept, self._estimator)

    def _track(self, tracker: Tracker, data: Floats, progress: Callable[[int], None] | None) -> Iterator[Found]:
        for start in range(0, len(data), _BLOCK):
            block = data[start : start + _BLOCK]
            for found in tracker.push(block, self._history):
                if len(found.samples):
                    yield found
            if progress:
                progress(len(block))

    def _lines(
        self, factors: Iterable[Found], again: Callable[[], Iterable[Found]], estimator: Estimator
    ) -> Lines | None:
        parts = []
        for found in factors:
            coefficients, unsolved = self._solve(*self.layout.equations(found.held), found.measures.deficient)
            screen = None if estimator.bound(found) <= self._ignorable else estimator.screen(found)
            # Copies, so that the factors can go.
            misfit, residuals = self.layout.misfit(found.factors).copy(), found.residuals.astype(found.held.dtype)
            parts.append(Part(found.samples, coefficients, misfit, residuals, found.rebuilt, unsolved, screen))
            self.faint |= self.tracker.judge.faint(found.factors, found.measures)
        return Lines(parts, found, estimator, again) if parts else None

    def _solve(self, matrices: Floats, right: Floats, deficient: Mask) -> tuple[Floats, Mask | None]:
        """Each target is one more row for the back-substitution array. Also marks the blank lines, if any."""
        _, targets, width = right.shape
        if targets > 1:
            matrices, deficient = np.repeat(matrices, targets, axis=0), np.repeat(deficient, targets)
        inputs, coefficients = {"R": matrices, "z": right.reshape(-1, width)}, np.empty(right.shape, right.dtype)
        found, solvable = coefficients.reshape(-1, width), None
        if np.count_nonzero(deficient):
            solvable = np.flatnonzero(~deficient)
            inputs = {name: rows[solvable] for name, rows in inputs.items()}
        while True:
            done = 0
            try:
                for outputs in self.solver.batches(inputs):
                    places = slice(done, done := done + len(outputs["w"]))
                    found[places if solvable is None else solvable[places]] = outputs["w"]
                break
            except Breakdown:
                # A coefficient beyond the format's range is no solution either, and blanks its whole line.
                solvable = np.arange(len(found)) if solvable is None else solvable
                line, rest = solvable[done] // targets * targets, done // targets * targets + targets
                deficient = deficient.copy()
                deficient[line], solvable = True, solvable[rest:]
                inputs = {name: rows[rest:] for name, rows in inputs.items()}
        if solvable is None:
            return coefficients, None
        coefficients[deficient[::targets]] = np.nan
        return coefficients, deficient[::targets]
