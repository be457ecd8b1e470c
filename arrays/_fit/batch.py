"""Least squares on data that is all there."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np

from systolic import Breakdown, Check, InputError, Run
from systolic._formats import Floats
from systolic._options import whole_number
from systolic._simulation import Simulation
from systolic._wave import Indices

from .._check import steps_verdict
from .._problem import Problem
from .._triangular import triangle_steps, unpacked
from ..serial._stream import apply_problem
from .samples import without_gaps
from .stream import FitOptions, History, StreamingFit
from .tracker import Found, Tracker, flagged_rows


@dataclass(frozen=True)
class Fit:
    """`coefficients` and `residual_norm` are the last ones; `history` has those of every window or sample."""

    names: list[str]
    coefficients: Floats
    residual_norm: float
    steps: int
    solve_steps: int
    rebuilds: int
    rebuild_rows: list[int]
    warnings: list[str]
    history: History = field(repr=False)
    run: Run = field(repr=False)

    def check(self) -> Check:
        return self.run.check()


def fit(x: Any, y: Any, *, drop: Iterable[int] | int = (), history: bool = False, **options: Unpack[FitOptions]) -> Fit:
    """Fit y by the columns of x on the triangular array.

    `drop` lists rows, from 1, to remove again by downdating. `history` gives a plain fit a line per sample,
    which a fit with a window, taps or forgetting always has.
    """
    stream = StreamingFit(**options)
    adaptive = stream._window is not None or stream._weight != 1
    filtered = adaptive or options.get("taps") is not None
    stream._history = history or filtered
    rows = stream._samples.rows(x, y)
    dropped = np.array(
        [whole_number(row, "A row to drop", 1) for row in (drop if isinstance(drop, Iterable) else [drop])], object
    )
    _check_sizes(stream, len(rows), dropped, filtered=filtered)
    tracker = stream._build()
    data = without_gaps(rows)[0]
    run, parts = FitRun(stream, tracker, data), []

    def work() -> None:
        parts.append(stream._push_rows(rows))
        last = None
        if len(dropped):
            try:
                last = tracker.remove(data, dropped.astype(np.intp))
            except Breakdown as error:
                raise stream._broken(error) from None
        elif not stream._history:
            last = tracker.judged(len(rows), len(rows))
        if last is not None:
            parts.append(_last_line(stream, last, rows))

    run._simulate(work)
    if not adaptive and np.isnan(stream.residual_norm):
        raise _no_solution(stream, tracker, int(data.any(axis=1).sum()) - len(dropped))
    run.warnings = stream.warnings
    return Fit(
        stream.names,
        stream.coefficients,
        stream.residual_norm,
        stream.steps,
        stream.solve_steps,
        stream.rebuilds,
        [row for part in parts for row in part.rows[part.rebuilt].tolist()],
        stream.warnings,
        parts[0] if stream._history else parts[-1],
        run,
    )


def _last_line(stream: StreamingFit, found: Found, rows: Floats) -> History:
    # Nothing is predicted by the final solution, so it has no a-priori error.
    return stream._report(found, np.full_like(rows[:1], np.nan))


def _check_sizes(stream: StreamingFit, count: int, dropped: Indices, *, filtered: bool) -> None:
    if len(dropped) and filtered:
        raise InputError("Rows can be dropped only from a plain fit, with no window, taps or forgetting.")
    if len(dropped) and dropped.max() > count:
        raise InputError(f"Cannot drop row {dropped.max()}: the data has {count:,} rows, counted from 1.")
    if len(set(dropped)) < len(dropped):
        raise InputError("A row to drop is listed twice. List each once.")
    width, lead = len(stream.names), stream._samples.lead
    after = f" after the first {lead} fill the taps" * bool(lead)
    if count - len(dropped) < width:
        raise InputError(f"{count - len(dropped)} rows{after} cannot determine {width} coefficients. Give more rows.")
    if count < (stream._window or 0):
        raise InputError(f"The window has {stream._window:,} rows, but the data only {count:,}{after}. Narrow it.")


def _no_solution(stream: StreamingFit, tracker: Tracker, usable: int) -> InputError:
    name = stream._format.name
    if not tracker.judged(0, tracker.count).deficient[0]:
        return InputError(f"A coefficient is too large for {name}. Scale the data, or choose a wider format.")
    column = tracker.factors.dependent_column(tracker.factor(), tracker.count)
    few = f" Only {usable} rows are left that are whole and not zero." * (usable < len(stream.names))
    return InputError(
        f"Column {stream.names[column]!r} is zero or a combination of the columns before it, as far as {name} "
        f"can tell, so the fit has no unique solution.{few} Leave that column out."
    )


class FitRun(Run):
    """The triangular array's part in a fit. Its rows are the stream's: updates, downdates and rebuilds."""

    def __init__(self, stream: StreamingFit, tracker: Tracker, data: Floats) -> None:
        super().__init__(tracker.simulation, self._replay)
        self._stream, self._tracker, self._data = stream, tracker, data
        self._log: list[list[Indices]] = [[]]
        tracker.log = self._log
        self._fed: Indices | None = None
        self.row_labels = self._label

    def _bursts(self) -> list[Indices]:
        return [np.concatenate([np.empty(0, np.intp), *parts]) for parts in self._log]

    def _label(self, row: int) -> str:
        if self._fed is None:
            self._fed = np.concatenate(self._bursts())
        return f"sample {abs(int(self._fed[row - 1])) + self._stream._samples.lead}"

    def _replay(self, simulation: Simulation) -> None:
        for burst in self._bursts():
            simulation.load("r", np.zeros(self.cells))
            for _ in simulation.batches(flagged_rows(self._data, 1, burst, self._tracker.fading)):
                pass

    def check(self) -> Check:
        """Compare the last factor with the serial algorithm's, and the steps with m + 2n − 2 per rebuild."""
        n, bursts, timing = self._data.shape[1], self._bursts(), self._simulation.timing
        bursts[-1] = bursts[-1][: self.rows - sum(map(len, bursts[:-1]))]
        rows = flagged_rows(self._data, 1, bursts[-1], self._tracker.fading)["x"]
        problem, algorithm = (
            Problem(np.zeros((n, n)), rows, np.sign(bursts[-1]).astype(np.int8)),
            self._stream._algorithm,
        )
        # The serial algorithms have no cell that survives an exact fit, so the residual is left out.
        try:
            serial = apply_problem(
                problem, algorithm, self._simulation.format, weight=self._stream._weight, pivots=n - 1
            )
            identical = serial[:-1].tobytes() == unpacked(n, self.register("r"))[:-1].tobytes()
        except Breakdown:
            identical = False
        verdicts = [
            (identical, f"last factor {'bit-identical to' if identical else 'differs from'} serial {algorithm}")
        ]
        # After a rebuild the array also waits for slow cells, which the formula does not cover.
        if all(timing.interval(kind) <= timing.latency(kind) for kind in ("boundary", "internal")):
            verdicts.append(steps_verdict(self.steps, sum(triangle_steps(n, len(burst), timing) for burst in bursts)))
        return super().check()._with(verdicts)
