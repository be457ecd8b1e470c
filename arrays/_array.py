"""What the two arrays have in common: how a run starts, and what it gives."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from systolic import InputError, Network, Run
from systolic.engines import Options, RunOptions, Simulation
from systolic.errors import MAX_ORDER, refuse_unknown, whole_number
from systolic.numbers import Floats
from systolic.results import Host
from systolic.timing import Timing

from ._check import CholeskyCheck, Result, check_factors
from ._digits import Accuracy, digits_of, factor_accuracy, few_digits, tolerable_error
from ._held import Held
from ._loss import LossMonitor
from ._method import Method
from ._problem import Flags, Problem, checked_problem
from ._wiring import Cells, cells_of

_MOST_NETWORKS = 4


class ArrayOptions(Options, total=False):
    iterations: int | None


class CholeskyArray(ABC):
    kind: str
    overlapped = True

    def __init__(self, n: int, algorithm: str = "mixed") -> None:
        self.n, method = whole_number(n, "n", 1, MAX_ORDER), Method.of(algorithm, RunOptions())
        self.algorithm, self.pivot = method.algorithm, method.pivot
        self._usual = cells_of(method, False)
        self.network = self._build(self._usual)
        # The cells of `cordic` and `sqrt-free` depend on the format.
        self._others: dict[Cells, Network] = {}

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.n}, algorithm={self.algorithm!r})"

    def run(
        self,
        rows: ArrayLike,
        flags: ArrayLike | None = None,
        *,
        factor: ArrayLike | None = None,
        **options: Unpack[ArrayOptions],
    ) -> CholeskyRun:
        """Pass `rows` through the array, which starts from the upper triangular `factor`, or from zero.

        A flag of +1 adds its row and −1 removes it; without flags every row is added. Raises `Breakdown` for
        the earliest row that cannot be removed.
        """
        refuse_unknown(options, ArrayOptions)
        checked = RunOptions.of(options)
        channels = checked.timing.channels
        if channels > 1 and not self.overlapped:
            raise InputError("The linear array does not pipeline, so it has no channels. Use the triangle.")
        problem = checked_problem(self.n, rows, flags, factor, channels)
        method = Method.of(self.algorithm, checked, options.get("iterations"))
        return CholeskyRun(self, problem, method, *self.prepare(method, np.iscomplexobj(problem.rows), checked))

    def prepare(self, method: Method, is_complex: bool, options: RunOptions) -> tuple[Network, Simulation]:
        cells = cells_of(method, is_complex)
        if cells != self._usual and cells not in self._others:
            self._others = dict(list(self._others.items())[1 - _MOST_NETWORKS :]) | {cells: self._build(cells)}
        network = self._others.get(cells, self.network)
        return network, simulation_of(network, method, is_complex, options)

    @abstractmethod
    def _build(self, cells: Cells) -> Network: ...

    @abstractmethod
    def feed(self, simulation: Simulation, start: Floats, rows: Floats, flags: Flags, end: Floats) -> Iterator[Floats]:
        """Simulate, and yield lines of the pivots after each row. `end` gets what becomes of `start`."""

    def host(self, start: Floats) -> Host:
        """For hardware that starts from this factor, as the cells hold it."""
        if self.pivot == "r":
            return Host(("r",), note="the factor R, row by row")
        return Host(("d", "r"), note="R = sqrt(D) U, row by row: D on the diagonal, and the unit triangle U above it")

    @abstractmethod
    def expected_steps(self, updates: int, downdates: int, timing: Timing) -> int | None:
        """The formula that the simulated steps are checked against, where there is one."""


def simulation_of(network: Network, method: Method, is_complex: bool, options: RunOptions) -> Simulation:
    own = replace(options, signal_formats=method.signals(is_complex))
    design = network.describe()
    return Simulation(design, own, [name for name in ("x", "r") if is_complex and name in design.signals])


class CholeskyRun(Run):
    """A run of the linear or the triangular array. With several channels, `factor` has one for each."""

    def __init__(
        self, array: CholeskyArray, problem: Problem, method: Method, network: Network, simulation: Simulation
    ) -> None:
        count = simulation.machine.timing.channels
        channels = [problem.of_channel(channel, count) for channel in range(count)]
        held, rows = [Held(each, method) for each in channels], problem.rows
        if any(each.rows is not own.rows for each, own in zip(held, channels, strict=True)):
            rows = np.empty_like(rows)
            for channel, each in enumerate(held):
                rows[channel::count] = each.rows
        start = np.array([each.start for each in held])

        def replay(other: Simulation) -> None:
            for _ in array.feed(other, start, rows, problem.flags, np.zeros_like(start)):
                pass

        def simulate() -> None:
            seen = 0
            for pivots in array.feed(simulation, start, rows, problem.flags, end):
                for first in range(min(count, len(pivots))):
                    channel = (seen + first) % count
                    self._losses[channel].look(held[channel].diagonals(pivots[first::count]))
                seen += len(pivots)

        super().__init__(network, simulation, replay, overlapped=array.overlapped)
        self._array, self._problem, self._method, self._held = array, problem, method, held
        self.array, self.algorithm, self.n = array.kind, array.algorithm, array.n
        end, rounding = np.zeros_like(start), method.format_of("r")
        self._losses = [
            LossMonitor(
                rounding.convert(np.diag(each.factor).real, "The factor")[0],
                each.flags,
                method.epsilon,
                range(channel + 1, len(rows) + 1, count),
            )
            for channel, each in enumerate(channels)
        ]
        try:
            self._simulate(simulate)
        finally:
            self._results = [each.factor(end[k], len(range(k, self.rows, count))) for k, each in enumerate(held)]
            # A copy, since the caller may change it before asking how good it was.
            self.factor: Floats = np.array(self._results[0] if count == 1 else self._results)
            if self.breakdown is not None:
                self.breakdown.factor = self.factor

    def _warnings(self) -> list[str]:
        known = super()._warnings() + [text for loss in self._losses for text in loss.warnings()]
        error, cause = self._accuracy
        if error <= tolerable_error(self.machine.format):
            return known
        verdict = few_digits(error, "the factor" if self.channels == 1 else "one channel's factor")
        # An overflow or a cancellation that was seen is a surer cause than one that is inferred.
        if known and (self.overflows or self.input_overflows or any(loss.warnings() for loss in self._losses)):
            return [*known[:-1], f"{known[-1]} {verdict}."]
        return [*known, f"{verdict}. {cause}"]

    @cached_property
    def digits(self) -> float:
        """The estimated number of right decimal digits of the factor, by norm; of channels, the fewest."""
        return float(digits_of(self._accuracy.error))

    @cached_property
    def _accuracy(self) -> Accuracy:
        return max(
            factor_accuracy(*pair, self.machine.format) for pair in zip(self._passed(), self._results, strict=True)
        )

    @property
    def host(self) -> Host:
        return self._array.host(self._held[0].start)

    def _passed(self) -> list[Problem]:
        factor, rows, flags = self._problem
        passed = Problem(factor, rows[: self.rows], flags[: self.rows])
        return [passed.of_channel(channel, self.channels) for channel in range(self.channels)]

    @property
    def worst_a_norm(self) -> float | None:
        """The largest ‖a‖ among the downdates, where aR = x; None if there was none."""
        return max((loss.worst_a_norm for loss in self._losses if loss.worst_a_norm is not None), default=None)

    def check(self) -> CholeskyCheck:
        """Compare with the serial algorithm, the Gram matrices, the step formula and the longest path."""
        expected = None
        if self.machine.processors is None:
            updates = int(np.count_nonzero(self._problem.flags[: self.rows] > 0))
            expected = self._array.expected_steps(updates, self.rows - updates, self.machine.timing)
        growths, factors = [loss.growth for loss in self._losses], self.factor.reshape(-1, self.n, self.n)
        results = map(Result, self._passed(), self._held, factors, growths)
        return check_factors(super().check(), list(results), self._method, expected)
