"""How fast the hardware takes rows, and how long after its row each firing can start, whatever the host does."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...model import Indices
from ...timing import Clock


class Window(NamedTuple):
    """The fewest and the most steps from the edge that takes a row until one of the row's firings starts."""

    earliest: int
    latest: int

    @property
    def is_fixed(self) -> bool:
        return self.earliest == self.latest


class Pace:
    """The timing of the rows that run one wave.

    A row costs `period` steps, and the host may get `lead` steps ahead of that rate. The simulator lets all rows in at
    once, and the lead is the least with which the hardware finishes just as soon. A schedule has no lead, and
    takes a row only in a step that is a multiple of its period.
    """

    def __init__(self, clock: Clock, *, rows_overlap: bool) -> None:
        self.clock = clock
        self.rows_overlap = rows_overlap
        working_steps, occupied_steps = clock.ends(1)
        self.row_steps = working_steps  # that a row takes if it waits for no other
        self.earliest_starts: Indices = clock.timetable.row(0)
        if clock.schedule is not None:
            self.period = Fraction(clock.schedule.period)
            self.lead = Fraction(0)
            self._latest_starts = self.earliest_starts
        elif rows_overlap:
            self.period = Fraction(int(clock.steady.slope.max()), len(clock.steady.starts))
            settling_rows = self._settling_rows()
            self.lead = self._least_lead(settling_rows)
            self._latest_starts = self._longest_waits(settling_rows)
        else:
            self.period = Fraction(occupied_steps)
            self.lead = Fraction(0)
            self._latest_starts = self.earliest_starts

    def _settling_rows(self) -> int:
        """Return a number of rows after which the slowest loop alone decides when a row ends.

        That can be well after the clock's pattern has begun, since a slow loop may take many rounds of the pattern to
        fall behind a long path of fast cells.
        """
        steady = self.clock.steady
        rows_per_round = len(steady.starts)
        ends = steady.starts + self.clock.latency
        # For each firing: the steps by which the slowest firings gain on it in a round, and how far they have to go.
        gain = steady.slope.max() - steady.slope
        is_slowest = gain == 0
        distance = ends.max(axis=0) - ends[0, is_slowest].max()
        rounds = distance[~is_slowest] // gain[~is_slowest]
        spare_rounds = 3
        return steady.first + (int(rounds.max(initial=0)) + spare_rounds) * rows_per_round

    def _least_lead(self, settling_rows: int) -> Fraction:
        """Return the least lead with which the hardware finishes as soon as the simulator.

        A row's *stay* is the steps from its turn, at one row per period, until it ends in the simulator. A row whose
        stay is shorter than an earlier row's must be let in before its turn, by the difference.
        """
        # Rows enter at whole steps, so a fractional period needs this much in any case.
        lead = 1 - Fraction(1, self.period.denominator)
        longest_stay = Fraction(0)
        for row in range(settling_rows):
            last_step, _ = self.clock.ends(row + 1)
            stay = last_step - row * self.period
            longest_stay = max(longest_stay, stay)
            lead = max(lead, longest_stay - stay)
        return lead

    def _longest_waits(self, settling_rows: int) -> Indices:
        """Return, for each firing, the most steps from the edge that takes its row until it starts.

        The firing rule only adds and takes maxima, so no host makes a row wait longer than a host that never pauses.
        """
        # At first that host gives a row in every step, until it has used up its lead.
        hurried_rows = int(self.lead / (self.period - 1)) if self.period > 1 else 0
        latest = self.earliest_starts
        for row in range(1, settling_rows + hurried_rows):
            latest = np.maximum(latest, self.clock.timetable.row(row) - self.steps_between(row))
        return latest

    def window(self, firing: int) -> Window:
        return Window(int(self.earliest_starts[firing]), int(self._latest_starts[firing]))

    def steps_between(self, rows: int) -> int:
        """Return the fewest steps from taking a row until taking the row that is `rows` rows later."""
        return max(rows, math.ceil(rows * self.period - self.lead))

    def rows_within(self, steps: int) -> int:
        """Return the most rows that can be taken in `steps` consecutive steps."""
        rows = (steps - 1 + self.lead) // self.period + 1
        return max(0, min(steps, rows))


class RowTimes(NamedTuple):
    """The steps of one row in the hardware."""

    offered: int  # from which the host holds `in_valid` high
    taken: int  # at whose end the array takes the row
    starts: Indices  # of the row's firings
    end: int  # the first step in which none of those firings works any more


def row_times(paces: Sequence[Pace], pauses: Sequence[int]) -> Iterator[RowTimes]:
    """Yield the steps of each row, given its pace and the steps for which the host pauses before offering it.

    This is the simulator's firing rule, with the addition that no firing starts before its row is in.
    """
    taken = -1
    paid_until = Fraction(0)  # the step until which the earlier rows' periods last
    recent_starts: dict[int, Indices] = {}  # of the rows that later rows still depend on
    for row, (pace, pause) in enumerate(zip(paces, pauses, strict=True)):
        offered = taken + 1 + pause
        taken = max(offered, math.ceil(paid_until - pace.lead))
        schedule = pace.clock.schedule
        if schedule is not None:
            taken += -taken % schedule.period
        paid_until = max(paid_until, Fraction(taken)) + pace.period
        starts = taken + pace.earliest_starts
        if pace.rows_overlap and schedule is None:
            starts = np.maximum(starts, pace.clock.sweep(row, recent_starts.__getitem__))
            recent_starts[row] = starts
            recent_starts.pop(row - pace.clock.memory, None)
        yield RowTimes(offered, taken, starts, end=int((starts + pace.clock.latency).max()))
