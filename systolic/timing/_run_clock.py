"""The clock of a whole run, in which each burst of rows waits until the burst before has left the array."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..model import Indices, Waves
from ._clock import Clock, Ends
from ._scheduling import schedule_of
from ._timing import Burst, Timing


class RunClock:
    """The steps of a run with a processor per cell, or on the schedule that its timing asks for.

    Every burst finds the array idle, so its steps are those of its wave's `Clock`, shifted by the bursts before.
    """

    def __init__(self, timing: Timing) -> None:
        self.design = timing.design
        self.timing = timing
        self.waves = Waves(timing.design)

    def clock(self, flag: int | None) -> Clock:
        """The clock of the wave that a flag picks."""
        # A clock is large and most runs of a design want the same one, so the design keeps the latest.
        clocks: dict[int | None, Clock] = self.design.derived(("clocks", self.timing.scheduling is None), dict)
        if flag not in clocks or clocks[flag].timing != self.timing:
            clocks[flag] = self._new_clock(flag)
        return clocks[flag]

    def unscheduled(self) -> RunClock:
        """The clock of the same run with a processor per cell."""
        return RunClock(replace(self.timing, scheduling=None))

    def _new_clock(self, flag: int | None) -> Clock:
        if self.timing.scheduling is None:
            return Clock(self.waves[flag], self.timing)
        schedule = schedule_of(self.unscheduled().clock(flag), self.timing.scheduling)
        return Clock(self.waves[flag], self.timing, schedule=schedule)

    def ends(self, bursts: Sequence[Burst]) -> Ends:
        """The steps in which a run of these bursts ends. Both are 0 if there is no burst."""
        working = 0
        occupied = 0
        for burst in bursts:
            alone = self.clock(burst.flag).ends(burst.rows)
            before_last_time = occupied + alone.occupied * (burst.times - 1)
            working = before_last_time + alone.working
            occupied = before_last_time + alone.occupied
        return Ends(working, occupied)

    def last_starts(self, bursts: Sequence[Burst], back: int = 0) -> Indices:
        """The start of each firing of the run's last row, or of the row `back` rows earlier in the same burst."""
        last = bursts[-1]
        clock = self.clock(last.flag)
        steps_before = self.ends(bursts).occupied - clock.ends(last.rows).occupied
        return steps_before + clock.timetable.row(last.rows - 1 - back)

    def activity(self, bursts: Sequence[Burst]) -> Indices:
        """For each step from 0 to the step after the run, how many more cells are busy than in the step before."""
        changes = np.zeros(self.ends(bursts).working + 2, np.intp)
        steps_before = 0
        for burst in bursts:
            clock = self.clock(burst.flag)
            length = clock.ends(burst.rows).occupied
            burst_changes = np.zeros(length + 2, np.intp)
            clock.timetable.activity(burst.rows, clock.busy, burst_changes)
            for _ in range(burst.times):
                # The run may end before its last cell is free again, which cuts the last window short.
                window = changes[steps_before : steps_before + len(burst_changes)]
                window += burst_changes[: len(window)]
                steps_before += length
        return changes
