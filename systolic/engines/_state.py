"""Everything that a simulation has accumulated. Either engine can carry on from it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import MAX_VALUES, InputError
from ..model import Indices, Transfers, Wave
from ..numbers import Floats
from ..timing import Burst, Clock, RunClock
from ._machine import Machine


@dataclass
class Timeline:
    """The event engine's own account of time."""

    free: Indices  # per cell, the first step in which it can fire
    processor_free: Indices
    arrivals: Indices  # the step from which each of `State.waiting` can be read
    steps: int = 0


@dataclass
class State:
    registers: Floats  # by channel, register name and cell
    waiting: Floats  # by channel: the values on links between two rows, as in `Design.initial`
    ranges: Floats | None  # the lowest and the highest of the registers, over all channels
    overflows: Floats  # counts, in the type that kernels work in
    busy: Indices
    # None while the compiled engine runs: it leaves time to the Clock.
    timeline: Timeline | None
    rows: int = 0
    firings: int = 0
    input_overflows: int = 0
    operations: dict[str, int] = field(default_factory=lambda: dict.fromkeys(("mul", "div", "add", "sqrt"), 0))
    # Finished bursts, newest first, as a linked list so that a copy costs nothing.
    finished: History | None = None
    current: Burst = Burst(None, 0)  # noqa: RUF009

    @classmethod
    def of(cls, machine: Machine, *, ranges: bool) -> State:
        cells, shared = len(machine.design.names), 0 if machine.processors is None else machine.processors.max() + 1
        channels, dtype, datapath = machine.timing.channels, machine.format.dtype, machine.datapath
        if channels * cells > MAX_VALUES // 10:
            raise InputError(f"{channels:,} channels of {cells:,} cells would not fit in memory. Use fewer.")
        registers = np.zeros((channels, len(machine.design.registers), cells), dtype)
        waiting = np.array([[datapath.rounded(*each) for each in machine.design.initial]] * channels, dtype)
        extremes = np.stack([registers[0] + np.inf, registers[0] - np.inf]) if ranges else None
        timeline = Timeline(np.ones(cells, np.intp), np.ones(shared, np.intp), np.zeros(waiting.shape, np.intp))
        overflows, busy = np.zeros(cells), np.zeros(cells, np.intp)
        lost = sum(number_format.overflows(value) for value, number_format in datapath.constants)
        return cls(registers, waiting, extremes, overflows, busy, timeline, input_overflows=lost)

    def copy(self) -> State:
        line = self.timeline
        twin = State.__new__(State)
        # This is done for every batch, even of one row, and `replace` is slow.
        vars(twin).update(
            vars(self), operations=self.operations.copy(), ranges=None if self.ranges is None else self.ranges.copy()
        )
        twin.registers, twin.waiting, twin.overflows, twin.busy = (
            self.registers.copy(),
            self.waiting.copy(),
            self.overflows.copy(),
            self.busy.copy(),
        )
        twin.timeline = line and Timeline(
            line.free.copy(), line.processor_free.copy(), line.arrivals.copy(), line.steps
        )
        return twin

    def count(self, flag: int | None, rows: int) -> None:
        self.rows += rows
        self.current = Burst(flag, self.current.rows + rows)

    def timed(self, run_clock: RunClock) -> Timeline:
        """The event engine's account of time, or the clock's where the compiled engine ran last."""
        if self.timeline is not None:
            return self.timeline
        steps, idle = run_clock.ends(self.bursts())
        line = Timeline(
            np.full(len(self.busy), idle + 1), np.empty(0, np.intp), np.zeros(self.waiting.shape, np.intp), steps
        )
        if self.current.rows:
            clock = run_clock.clock(self.current.flag)
            line.free = clock.free(run_clock.last_starts(self.bursts()))
            for t, back, places in self.on_links(clock.wave):
                if back < self.current.rows:
                    line.arrivals[places] = run_clock.last_starts(self.bursts(), back)[t.writers] + clock.gaps(t)
        return line

    def on_links(self, wave: Wave, ahead: int = 0) -> Iterator[tuple[Transfers, int, tuple[int, Indices]]]:
        """For the values that wait now, or `ahead` rows on: how many rows back each was written, and its place."""
        channels = len(self.waiting)
        for t in wave.feedback:
            for back in range(t.lag * channels):
                yield t, back, ((self.rows + ahead - 1 - back) % channels, t.places[:, -1 - back // channels])

    def count_passes(self, flags: NDArray[np.int8]) -> None:
        """Rows that each had the array to themselves."""
        self.drain()
        last, updates = int(flags[-1]), int(np.count_nonzero(flags > 0))
        counts = (Burst(flag, 1, updates if flag > 0 else len(flags) - updates) for flag in (-last, last))
        self.finished = History(tuple(burst for burst in counts if burst.times), self.finished, flags)
        self.rows += len(flags)

    def drain(self) -> None:
        """Let every cell finish before the next row enters."""
        if self.current.rows:
            last = self.finished
            if last is not None and last.order is None and last.bursts[0][:2] == self.current[:2]:
                self.finished = History((self.current._replace(times=last.bursts[0].times + 1),), last.earlier)
            else:
                self.finished = History((self.current,), last)
            self.current = Burst(None, 0)
        if self.timeline is not None:
            line = self.timeline
            line.free[:] = max(line.steps + 1, line.free.max())

    def bursts(self, *, in_order: bool = False) -> list[Burst]:
        """The last is last. Unless they are wanted in order, many passes are counted by their flags."""
        found, history = [self.current] if self.current.rows else [], self.finished
        while history is not None:
            if in_order and history.order is not None:
                found += (Burst(flag, 1, len(list(run))) for flag, run in groupby(history.order[::-1].tolist()))
            else:
                found += history.bursts[::-1]
            history = history.earlier
        return found[::-1]

    def count_work(self, clock: Clock, rows: int) -> None:
        """All but the operations that depend on a flag."""
        self.busy += rows * clock.cell_busy
        self.firings += rows * clock.wave.size
        for name, count in clock.wave.operations.items():
            self.operations[name] += rows * count

    def widen_ranges(self, row: int, low: Floats, high: Floats) -> None:
        if self.ranges is not None:
            np.minimum(self.ranges[0, row], low, out=self.ranges[0, row])
            np.maximum(self.ranges[1, row], high, out=self.ranges[1, row])


class History(NamedTuple):
    bursts: tuple[Burst, ...]
    earlier: History | None
    order: NDArray[np.int8] | None = None  # the flags of the passes that `bursts` counts
