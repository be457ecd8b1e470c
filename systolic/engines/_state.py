"""Everything that a simulation has accumulated. Either engine can carry on from it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import MAX_VALUES, InputError
from ..model import Indices, Transfers
from ..numbers import Floats
from ..timing import Burst, Clock, RunClock
from ._machine import Machine, Streams

_COUNTED_OPERATIONS = ("mul", "div", "add", "sqrt")
_NO_BURST = Burst(flag=None, rows=0)


@dataclass
class Timeline:
    """The account of time that is kept firing by firing: by the event engine, and on shared processors."""

    free: Indices  # by cell, the first step in which it can fire
    processor_free: Indices  # likewise by shared processor; empty if every cell has its own
    arrivals: Indices  # the step from which each value of `State.waiting` can be read
    steps: int = 0  # the last step of work so far
    steps_before_burst: int = 0  # a schedule counts its offsets from here

    def copy(self) -> Timeline:
        return Timeline(
            self.free.copy(), self.processor_free.copy(), self.arrivals.copy(), self.steps, self.steps_before_burst
        )


class _Finished(NamedTuple):
    """Bursts that have left the array. This is a linked list, newest first, so that copies of a state share it."""

    bursts: tuple[Burst, ...]
    earlier: _Finished | None
    # If the bursts are totals of many passes, one for each flag: the flags of those passes, in order.
    pass_flags: NDArray[np.int8] | None = None


class PastBatch(NamedTuple):
    """Rows that have passed, with all that is needed to simulate them again. Nothing in it is ever changed."""

    before: State
    flag: int | None
    inputs: Streams  # under the names of the design as it was written
    rows: int


@dataclass
class State:
    """The values in the array, its time, and the counts of what it has done."""

    registers: Floats  # by channel, register and cell
    waiting: Floats  # by channel: the values on links between two rows, in the order of `Design.initial`
    ranges: Floats | None  # the lowest and then the highest values so far, each by register and cell
    overflows: Floats  # by cell; these counts are floats because kernels add to them
    busy: Indices  # by cell, the steps in which it was busy
    timeline: Timeline | None  # None after the compiled engine has run, which leaves time to the `Clock`
    rows: int
    firings: int
    input_overflows: int
    operations: dict[str, int]
    finished: _Finished | None
    current: Burst  # the rows that have entered since the array was last drained
    first_overflowing: PastBatch | None = None  # the batch in which `overflows` began
    # Stepped rows whose work is not yet in `busy`, `firings` and `operations`. `Simulation.state` adds it.
    uncounted_rows: int = 0
    uncounted_updates: dict[int, int] = field(default_factory=dict)  # those that had a +1, by column of flags

    @classmethod
    def of(cls, machine: Machine, *, ranges: bool) -> State:
        """The state before the first step. If `ranges`, it will track the range of each register."""
        design = machine.design
        datapath = machine.datapath
        dtype = machine.format.dtype
        cells = len(design.names)
        channels = machine.timing.channels
        if channels * cells > MAX_VALUES // 10:
            raise InputError(f"{channels:,} channels of {cells:,} cells would not fit in memory. Use fewer.")

        registers = np.zeros((channels, len(design.registers), cells), dtype)
        initial_values = [datapath.rounded(port, value) for port, value in design.initial]
        waiting = np.tile(np.array(initial_values, dtype), (channels, 1))
        shared_processors = 0 if machine.processors is None else machine.processors.max() + 1
        timeline = Timeline(
            free=np.ones(cells, np.intp),
            processor_free=np.ones(shared_processors, np.intp),
            arrivals=np.zeros(waiting.shape, np.intp),
        )
        return cls(
            registers=registers,
            waiting=waiting,
            ranges=np.stack([registers[0] + np.inf, registers[0] - np.inf]) if ranges else None,
            overflows=np.zeros(cells),
            busy=np.zeros(cells, np.intp),
            timeline=timeline,
            rows=0,
            firings=0,
            input_overflows=0,
            operations=dict.fromkeys(_COUNTED_OPERATIONS, 0),
            finished=None,
            current=_NO_BURST,
        )

    def copy(self) -> State:
        """A state that shares nothing changeable with this one."""
        return State(
            registers=self.registers.copy(),
            waiting=self.waiting.copy(),
            ranges=None if self.ranges is None else self.ranges.copy(),
            overflows=self.overflows.copy(),
            busy=self.busy.copy(),
            timeline=None if self.timeline is None else self.timeline.copy(),
            rows=self.rows,
            firings=self.firings,
            input_overflows=self.input_overflows,
            operations=self.operations.copy(),
            finished=self.finished,
            current=self.current,
            first_overflowing=self.first_overflowing,
            uncounted_rows=self.uncounted_rows,
            uncounted_updates=self.uncounted_updates.copy(),
        )

    def __getstate__(self) -> dict[str, Any]:
        # Pickle would recurse along the linked list of finished bursts, which can be longer than Python's stack.
        newest_first = [finished._replace(earlier=None) for finished in self._finished_newest_first()]
        return vars(self) | {"finished": newest_first}

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)
        self.finished = None
        for finished in reversed(attributes["finished"]):
            self.finished = finished._replace(earlier=self.finished)

    def count_rows(self, flag: int | None, rows: int) -> None:
        """Add rows to the current burst."""
        self.rows += rows
        self.current = Burst(flag, self.current.rows + rows)

    def count_passes(self, flags: NDArray[np.int8]) -> None:
        """Add rows that each had the array to themselves. They are kept as one total for each flag."""
        self.drain()
        updates = int(np.count_nonzero(flags > 0))
        passes = {1: updates, -1: len(flags) - updates}
        # The run's steps depend on which burst is last.
        last_flag = int(flags[-1])
        totals = tuple(Burst(flag, rows=1, times=passes[flag]) for flag in (-last_flag, last_flag) if passes[flag])
        self.finished = _Finished(totals, self.finished, pass_flags=flags)
        self.rows += len(flags)

    def count_work(self, clock: Clock, rows: int) -> None:
        """Add the work of some rows. Where a program reads a flag, its operations are counted as for −1."""
        self.busy += rows * clock.cell_busy
        self.firings += rows * clock.wave.size
        for name, count in clock.wave.operations.items():
            self.operations[name] += rows * count

    def widen_ranges(self, register: int, low: Floats, high: Floats) -> None:
        """Make a register's range in each cell include `low` and `high`, if ranges are tracked."""
        if self.ranges is not None:
            lowest, highest = self.ranges[:, register]
            np.minimum(lowest, low, out=lowest)
            np.maximum(highest, high, out=highest)

    def drain(self) -> None:
        """End the current burst, so that every cell finishes before the next row enters."""
        if self.current.rows:
            self._finish(self.current)
            self.current = _NO_BURST
        if self.timeline is not None:
            self.timeline.steps_before_burst = max(self.timeline.steps, int(self.timeline.free.max()) - 1)
            self.timeline.free[:] = self.timeline.steps_before_burst + 1

    def _finish(self, burst: Burst) -> None:
        """Add a burst to the finished ones. If it repeats the one before, only that one's `times` grows."""
        latest = self.finished
        if latest is not None and latest.pass_flags is None:
            (previous,) = latest.bursts
            if previous.flag == burst.flag and previous.rows == burst.rows:
                self.finished = _Finished((previous._replace(times=previous.times + 1),), latest.earlier)
                return
        self.finished = _Finished((burst,), latest)

    def bursts(self, *, in_order: bool = False) -> list[Burst]:
        """The run's bursts, oldest first.

        Unless they are wanted `in_order`, many passes may come as one total for each flag. The last burst then
        still has the last row's flag.
        """
        newest_first = [self.current] if self.current.rows else []
        for finished in self._finished_newest_first():
            if in_order and finished.pass_flags is not None:
                for flag, passes in groupby(reversed(finished.pass_flags.tolist())):
                    newest_first.append(Burst(flag, rows=1, times=len(list(passes))))
            else:
                newest_first += reversed(finished.bursts)
        return newest_first[::-1]

    def _finished_newest_first(self) -> Iterator[_Finished]:
        finished = self.finished
        while finished is not None:
            yield finished
            finished = finished.earlier

    def timed(self, run_clock: RunClock) -> Timeline:
        """The timeline. If the compiled engine ran last, a new one is worked out from the clock."""
        if self.timeline is not None:
            return self.timeline
        bursts = self.bursts()
        steps, last_occupied_step = run_clock.ends(bursts)
        timeline = Timeline(
            free=np.full(len(self.busy), last_occupied_step + 1),
            processor_free=np.empty(0, np.intp),
            arrivals=np.zeros(self.waiting.shape, np.intp),
            steps=steps,
            steps_before_burst=last_occupied_step,
        )
        if self.current.rows:
            clock = run_clock.clock(self.current.flag)
            timeline.steps_before_burst -= clock.ends(self.current.rows).occupied
            timeline.free = clock.free(run_clock.last_starts(bursts))
            for transfers in clock.wave.feedback:
                # Only the rows of this burst can have left values that are still on their way.
                written = min(self.current.rows, transfers.lag * len(self.waiting))
                rows, writers = np.meshgrid(
                    np.arange(-written, 0) + self.current.rows, transfers.writers, indexing="ij"
                )
                starts = clock.timetable.at(rows.ravel(), writers.ravel()).reshape(rows.shape)
                arrivals = timeline.steps_before_burst + starts + clock.gaps(transfers)
                channels, indices = self.places_of_waiting(transfers)
                timeline.arrivals[channels[-written:], indices[-written:]] = arrivals
        return timeline

    def channels_of(self, rows: Indices) -> Indices:
        """The channel of each of some rows, which count from the next row to come."""
        return (self.rows + rows) % len(self.registers)

    def places_of_waiting(self, transfers: Transfers, rows_ahead: int = 0) -> tuple[Indices, Indices]:
        """An index into `waiting` for the values of transfers that feed back: now, or after `rows_ahead` more rows.

        It picks them by row and transfer. The first row is the oldest, which the next row to come will read.
        """
        rows = np.arange(transfers.lag * len(self.waiting))
        rounds = rows // len(self.waiting)
        return self.channels_of(rows_ahead + rows)[:, np.newaxis], transfers.places.T[rounds]
