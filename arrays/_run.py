"""A run of the linear or the triangular array: what it gives beyond any network's run."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Protocol

import numpy as np

from systolic import Network, Run
from systolic.engines import Simulation
from systolic.numbers import Floats
from systolic.results import Host, arithmetic_warnings, steps_by_schedule, with_lost_digits
from systolic.timing import Timing

from ._accuracy import Accuracy
from ._channel import Channel
from ._check import CholeskyCheck, cholesky_check, serial_verdict
from ._digits import digits_of, few_digits, tolerable_error
from ._forgetting import Forgetting
from ._method import Method
from ._problem import UPDATE, Flags, Problem


class RunnableArray(Protocol):
    """What a run needs of its array. `CholeskyArray` provides it, and describes the members."""

    kind: str
    overlapped: bool
    n: int

    def feed(
        self, simulation: Simulation, start: Floats, rows: Floats, flags: Flags, end: Floats
    ) -> Iterator[Floats]: ...

    def host(self, start: Floats) -> Host: ...

    def expected_steps(self, updates: int, downdates: int, timing: Timing) -> int | None: ...


class CholeskyRun(Run):
    """A run of the linear or the triangular array. Making it simulates it.

    `factor` is the resulting R, or with several channels a stack that has an R for each. After a breakdown, it and
    every judgement of it are those of the rows before the row that broke down.
    """

    factor: Floats

    def __init__(
        self,
        array: RunnableArray,
        problem: Problem,
        method: Method,
        forgetting: Forgetting,
        *,
        network: Network,
        simulation: Simulation,
    ) -> None:
        count = simulation.machine.timing.channels
        channels = [Channel(problem, method, forgetting, index=index, count=count) for index in range(count)]
        start = np.array([channel.stored.start for channel in channels])
        rows = _rows_for_cells(problem, channels)
        end = np.zeros_like(start)

        def simulate() -> None:
            rows_before = 0
            for pivots in array.feed(simulation, start, rows, problem.flags, end):
                for channel in channels:
                    channel.watch(pivots, rows_before)
                rows_before += len(pivots)

        def replay(fresh: Simulation) -> None:
            for _ in array.feed(fresh, start, rows, problem.flags, np.zeros_like(start)):
                pass

        super().__init__(network, simulation, replay, overlapped=array.overlapped)
        self._array = array
        self._flags = problem.flags
        self._forgetting = forgetting
        self._channels = channels
        self.array = array.kind
        self.algorithm = method.algorithm
        self.n = array.n
        self.forget = forgetting.factor
        try:
            self._simulate(simulate)
        finally:
            self._take_result(end)

    def _take_result(self, stored_factors: Floats) -> None:
        for channel, stored_factor in zip(self._channels, stored_factors, strict=True):
            channel.finish(stored_factor, self.rows)
        # This is a copy, since the caller may change it before asking how good it was.
        factors = np.array([channel.factor for channel in self._channels])
        self.factor = factors[0] if self.channels == 1 else factors
        if self.breakdown is not None:
            self.breakdown.factor = self.factor

    def _warnings(self) -> list[str]:
        losses = [text for channel in self._channels for text in channel.loss.warnings()]
        warnings = self._forgetting.warnings(self.machine.format) + super()._warnings() + losses
        accuracy = self._accuracy
        if accuracy.error <= tolerable_error(self.machine.format):
            return warnings
        verdict = few_digits(accuracy.error, "the factor" if self.channels == 1 else "one channel's factor")
        seen_causes = arithmetic_warnings(self._simulation)
        # A cancellation only magnifies what too few iterations get wrong, so they are named all the same.
        if not accuracy.is_limited_by_iterations:
            seen_causes += losses
        return with_lost_digits(warnings, seen_causes, verdict, accuracy.cause)

    @cached_property
    def digits(self) -> float:
        """The estimated number of right decimal digits of the factor, by norm; of several channels, the fewest."""
        return float(digits_of(self._accuracy.error))

    @cached_property
    def _accuracy(self) -> Accuracy:
        return max(channel.accuracy() for channel in self._channels)

    @property
    def host(self) -> Host:
        return self._array.host(self._channels[0].stored.start)

    @property
    def worst_a_norm(self) -> float | None:
        """The largest ‖a‖ among the downdates, where aR = x; None if there was none."""
        norms = [channel.loss.worst_a_norm for channel in self._channels]
        return max((norm for norm in norms if norm is not None), default=None)

    def check(self) -> CholeskyCheck:
        """Compare with the serial algorithm, the Gram matrices, the step formula and the longest path."""

        def serial_factors() -> Floats:
            return np.array([channel.serial_factor() for channel in self._channels])

        path_check = super().check()
        factors = self.factor.reshape(self.channels, self.n, self.n)
        serial = serial_verdict(serial_factors, factors, self.algorithm)
        residuals = [channel.residual(factor) for channel, factor in zip(self._channels, factors, strict=True)]
        worst = max(residuals, key=lambda residual: residual.share_of_tolerance)
        return cholesky_check(path_check, serial, worst, self._steps_by_formula())

    def _steps_by_formula(self) -> int | None:
        if self.machine.processors is not None:
            return None
        if self.machine.timing.scheduling is not None:
            return steps_by_schedule(self._simulation)
        updates = int(np.count_nonzero(self._flags[: self.rows] == UPDATE))
        return self._array.expected_steps(updates, self.rows - updates, self.machine.timing)


def _rows_for_cells(problem: Problem, channels: list[Channel]) -> Floats:
    """Return the whole stream, with each channel's rows scaled as its stored factor is."""
    if not any(channel.stored.is_scaled for channel in channels):
        return problem.rows
    rows = np.empty_like(problem.rows)
    for index, channel in enumerate(channels):
        rows[index :: len(channels)] = channel.stored.rows
    return rows
