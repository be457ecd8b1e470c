"""A run of the linear or the triangular array: what it gives beyond any network's run."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Protocol

import numpy as np

from systolic import Breakdown, Network, Run
from systolic.engines import Simulation
from systolic.numbers import Floats
from systolic.results import Host, arithmetic_warnings, overflow_warnings, steps_by_schedule, with_lost_digits
from systolic.timing import Timing

from ._accuracy import Accuracy, factor_accuracy
from ._breakdown import blame_rightly
from ._check import CholeskyCheck, cholesky_check, serial_verdict
from ._chunks import by_channel
from ._digits import digits_of, few_digits, tolerable_error
from ._forgetting import Forgetting
from ._loss import LossMonitor
from ._method import Method
from ._problem import UPDATE, Flags, Problem
from ._residual import gram_residual
from ._stored import StoredProblem
from ._wear import downdates_until_worn
from .serial._blame import passes_in_float64
from .serial._diagnosis import wrong_formula
from .serial._stream import apply_stored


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
        n = array.n
        # From here on the problem has a factor for each channel, even if there is only one.
        starts = np.broadcast_to(problem.factor, (simulation.machine.timing.channels, n, n))
        problem = problem._replace(factor=starts)
        stored = StoredProblem(problem, method)
        diagonals, _ = method.format_of("r").convert(np.linalg.diagonal(starts).real, "The factor")
        loss = LossMonitor(diagonals, problem.flags, method=method, forgetting=forgetting)
        end = np.zeros(starts.shape, starts.dtype)

        def simulate() -> None:
            rows_before = 0
            for pivots in array.feed(simulation, stored.start, stored.rows, problem.flags, end):
                if rows_before < loss.rows_watched:
                    loss.look(stored.diagonals(pivots, rows_before))
                rows_before += len(pivots)

        def replay(fresh: Simulation) -> None:
            for _ in array.feed(fresh, stored.start, stored.rows, problem.flags, np.zeros_like(end)):
                pass

        super().__init__(network, simulation, replay, overlapped=array.overlapped)
        self._array = array
        self._problem = problem
        self._stored = stored
        self._method = method
        self._forgetting = forgetting
        self._loss = loss
        self.array = array.kind
        self.algorithm = method.algorithm.name
        self.n = array.n
        self.forget = forgetting.factor
        try:
            self._simulate(simulate)
        except Breakdown as error:
            own_rows = problem.first_rows(error.row).of_channel(error.channel - 1, self.channels)
            blame_rightly(error, own_rows, method, forgetting)
            raise
        finally:
            self._take_result(end)

    def _take_result(self, stored_factors: Floats) -> None:
        self._factors = self._stored.factor(stored_factors, self.rows)
        # This is a copy, since the caller may change it before asking how good it was.
        factors = self._factors.copy()
        self.factor = factors[0] if self.channels == 1 else factors
        if self.breakdown is not None:
            self.breakdown.factor = self.factor

    def _warnings(self) -> list[str]:
        losses = self._loss.warnings()
        warnings = self._forgetting.warnings(self.machine.format) + super()._warnings() + losses
        accuracy = self._accuracy
        if accuracy.error <= tolerable_error(self.machine.format):
            return warnings
        verdict = few_digits(accuracy.error, "the factor" if self.channels == 1 else "one channel's factor")
        mistake = wrong_formula(
            self._method.algorithm,
            np.iscomplexobj(self._factors),
            allowed=self._method.epsilon,
            downdates=self.worst_a_norm is not None,
        )
        if mistake:
            return [*warnings, f"{verdict}. {mistake}"]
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
        return factor_accuracy(self._passed, self._factors, self._method, self._forgetting.factor)

    @property
    def _passed(self) -> Problem:
        """The problem up to the row that broke down, if a row did."""
        return self._problem.first_rows(self.rows)

    @property
    def host(self) -> Host:
        return self._array.host(self._stored.start[0])._replace(restart_after=self._restart_after())

    @property
    def worst_a_norm(self) -> float | None:
        """The largest ‖a‖ among the downdates, where aR = x; None if there was none."""
        return self._loss.worst_a_norm

    def _restart_after(self) -> int | None:
        """The downdates after which hardware should build the factor anew; None if the run has no downdate."""
        if not self._loss.rows_watched:
            return None
        factors, rows, flags = self._problem
        flags = by_channel(flags, self.channels)
        # A window's length is the most rows that a downdate leaves.
        most_added = int(flags.cumsum(axis=1).max(where=flags < 0, initial=0))
        # The starting factor counts as so many of the run's rows as would make it.
        with np.errstate(all="ignore"):
            rows_at_start = np.sum(np.abs(factors[0]) ** 2) / np.mean(np.sum(np.abs(rows) ** 2, axis=1))
        rows_held = most_added + (round(rows_at_start) if np.isfinite(rows_at_start) else 0)
        return downdates_until_worn(self._method.rotation_error, rows_held, regressors=self.n - 1)

    def check(self) -> CholeskyCheck:
        """Compare with the serial algorithm, the Gram matrices, the step formula and the longest path."""

        def serial_factors() -> Floats:
            return apply_stored(self._stored, self._passed.flags, self._method, self._forgetting)

        path_check = super().check()
        factors = self.factor.reshape(self.channels, self.n, self.n)
        serial = serial_verdict(serial_factors, factors, self.algorithm)
        worst = gram_residual(self._passed, factors, self._method, self._forgetting, self._loss.growths)
        if worst.value > worst.tolerance:
            worst = worst._replace(cause=self._cause_of_large_residual() or worst.cause)
        return cholesky_check(
            path_check,
            serial,
            worst,
            self._steps_by_formula(),
            method=self._method,
            is_complex=np.iscomplexobj(factors),
        )

    def _cause_of_large_residual(self) -> str:
        """Name a cause that the residual cannot see by itself, or return ""."""
        # In fixed point the root of a negative number is no NaN, so only `require` can stop a user's algorithm.
        if not self._method.algorithm.built_in and not passes_in_float64(self._passed, self._forgetting):
            return (
                f"The rows leave no positive definite matrix even in float64, yet {self.algorithm} did not break "
                "down. Check the rows removed, and let make refuse such a row with require."
            )
        if overflow_warnings(self._simulation):
            return "Values overflowed. Scale the data, or widen the format."
        return ""

    def _steps_by_formula(self) -> int | None:
        if self.machine.processors is not None:
            return None
        if self.machine.timing.scheduling is not None:
            return steps_by_schedule(self._simulation)
        updates = int(np.count_nonzero(self._passed.flags == UPDATE))
        return self._array.expected_steps(updates, self.rows - updates, self.machine.timing)
