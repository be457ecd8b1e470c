"""Everything that a simulation has accumulated. Either engine can carry on from it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ._formats import Floats
from ._wave import Indices


class Burst(NamedTuple):
    """`rows` pipelined rows fed to an idle array, and that `times` over."""

    flag: int | None
    rows: int
    times: int = 1


class Fault(NamedTuple):
    """A firing that broke down. `row` counts from 0 within its batch."""

    row: int
    step: int
    cell: Hashable
    message: str
    overflow: bool
    values: Mapping[str, float]


@dataclass
class Timeline:
    """The event engine's own account of time."""

    free: Indices  # per cell, the first step in which it can fire
    processor_free: Indices
    steps: int = 0


@dataclass
class State:
    registers: Floats  # by register name, then by cell
    ranges: Floats | None  # the lowest and the highest of the above
    overflows: Floats  # counts, in the type that kernels work in
    busy: Indices
    # None while the compiled engine runs: it leaves time to the Clock.
    timeline: Timeline | None
    rows: int = 0
    firings: int = 0
    input_overflows: int = 0
    operations: Counter[str] = field(default_factory=Counter)
    # Finished bursts, newest first, as a linked list so that a copy costs nothing.
    finished: History | None = None
    current: Burst = Burst(None, 0)  # noqa: RUF009

    def copy(self) -> State:
        timeline = self.timeline
        return replace(
            self,
            registers=self.registers.copy(),
            ranges=None if self.ranges is None else self.ranges.copy(),
            overflows=self.overflows.copy(),
            busy=self.busy.copy(),
            timeline=timeline and Timeline(timeline.free.copy(), timeline.processor_free.copy(), timeline.steps),
            operations=self.operations.copy(),
        )

    def finish_burst(self) -> None:
        if self.current.rows:
            last = self.finished
            if last is not None and last.burst[:2] == self.current[:2]:
                self.finished = History(last.burst._replace(times=last.burst.times + 1), last.earlier)
            else:
                self.finished = History(self.current, last)
            self.current = Burst(None, 0)
        if self.timeline is not None:
            line = self.timeline
            line.free[:] = max(line.steps + 1, line.free.max())

    def bursts(self) -> list[Burst]:
        found, history = [self.current] if self.current.rows else [], self.finished
        while history is not None:
            found.append(history.burst)
            history = history.earlier
        return found[::-1]

    def widen_ranges(self, row: int) -> None:
        if self.ranges is not None:
            np.minimum(self.ranges[0, row], self.registers[row], out=self.ranges[0, row])
            np.maximum(self.ranges[1, row], self.registers[row], out=self.ranges[1, row])


class History(NamedTuple):
    burst: Burst
    earlier: History | None
