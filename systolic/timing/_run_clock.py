"""The clock of a whole run, in which each burst of rows waits until the one before has left the array."""

from collections.abc import Sequence

import numpy as np

from ..model import Indices, waves_of
from ._clock import Clock
from ._timing import Burst, Timing


class RunClock:
    """With a processor per cell."""

    def __init__(self, timing: Timing) -> None:
        self.design, self.timing, self.waves = timing.design, timing, waves_of(timing.design)

    def clock(self, flag: int | None) -> Clock:
        # A clock is large and most runs of a design want the same one, so the design keeps the latest.
        clocks: dict[int | None, Clock] = self.design.derived("clocks", dict)
        if flag not in clocks or clocks[flag].timing != self.timing:
            clocks[flag] = Clock(self.waves[flag], self.timing)
        return clocks[flag]

    def ends(self, bursts: Sequence[Burst]) -> tuple[int, int]:
        """The last step of work, and the last in which a cell is not free."""
        steps = idle = 0
        for flag, rows, times in bursts:
            working, occupied = self.clock(flag).ends(rows)
            idle += occupied * times
            steps = idle - occupied + working
        return steps, idle

    def last_starts(self, bursts: Sequence[Burst], back: int = 0) -> Indices:
        """The step of each firing of the last row, or of one further `back` in the last burst."""
        clock, rows = self.clock(bursts[-1].flag), bursts[-1].rows
        return clock.timetable.row(rows - 1 - back) + self.ends(bursts)[1] - clock.ends(rows)[1]

    def activity(self, bursts: Sequence[Burst]) -> Indices:
        """Indexed by step: how many more cells are busy than in the step before."""
        idle, changes = 0, np.zeros(self.ends(bursts)[0] + 2, np.intp)
        for flag, rows, times in bursts:
            clock = self.clock(flag)
            length = clock.ends(rows)[1]
            one = np.zeros(length + 2, np.intp)
            clock.timetable.activity(rows, clock.busy, one)
            for _ in range(times):
                span = changes[idle : idle + len(one)]
                span += one[: len(span)]
                idle += length
        return changes
