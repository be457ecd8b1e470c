"""How fast the hardware takes rows, and how long after its row each firing can start, whatever the host does."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

from ..model import Indices
from ..timing import RunClock


class Pace:
    """Rows of one kind. A row costs `period` steps, and the host may be `lead` steps ahead of that.

    The lead is the least with which the array finishes as soon as in the simulator, which lets all rows in at once.
    A firing starts from `earliest` to `latest` steps after the edge that took its row.
    """

    def __init__(self, run_clock: RunClock, flag: int | None, *, overlapped: bool) -> None:
        clock = run_clock.clock(flag)
        self.clock, self.overlapped = clock, overlapped
        self.earliest = self.latest = clock.timetable.row(0)
        self.steps, occupied = clock.ends(1)
        self.period, self.lead = Fraction(occupied), Fraction(0)
        if not overlapped:
            return
        steady = clock.steady
        cycle = len(steady.starts)
        self.period = Fraction(int(steady.slope.max()), cycle)
        # A slow loop may take a while to fall behind a long path of fast cells.
        ends, gain = steady.starts + clock.latency, steady.slope.max() - steady.slope
        behind = ends.max(axis=0) - ends[0, gain == 0].max()
        rounds = behind[gain > 0] // gain[gain > 0]
        settled = steady.first + (int(rounds.max(initial=0)) + 3) * cycle
        self.lead, slowest = 1 - Fraction(1, self.period.denominator), Fraction(0)
        for row in range(settled):
            late = clock.ends(row + 1)[0] - row * self.period
            slowest = max(slowest, late)
            self.lead = max(self.lead, slowest - late)
        # The firing rule only adds and takes maxima, so no host makes a row wait longer than one that never pauses.
        hurried = int(self.lead / (self.period - 1)) if self.period > 1 else 0
        for row in range(1, settled + hurried):
            self.latest = np.maximum(self.latest, clock.timetable.row(row) - self.apart(row))

    def apart(self, rows: int) -> int:
        """The fewest steps from one row to that so many `rows` later."""
        return max(rows, math.ceil(rows * self.period - self.lead))

    def rows_within(self, steps: int) -> int:
        """The most that can enter in so many steps."""
        return max(0, min(steps, (steps - 1 + self.lead) // self.period + 1))


def timetable(rows: Iterable[tuple[Pace, int]]) -> Iterator[tuple[int, int, Indices]]:
    """For rows that the host offers after so many idle steps: when each is offered and taken, and its firings' steps.

    This is the simulator's firing rule, with no firing before its row is in.
    """
    taken, paid = -1, Fraction(0)
    recent: dict[int, Indices] = {}
    for row, (pace, pause) in enumerate(rows):
        offered = taken + 1 + pause
        taken = max(offered, math.ceil(paid - pace.lead))
        paid = max(paid, Fraction(taken)) + pace.period
        starts = taken + pace.earliest
        if pace.overlapped:
            starts = recent[row] = np.maximum(starts, pace.clock.sweep(row, recent.__getitem__))
            recent.pop(row - pace.clock.memory, None)
        yield offered, taken, starts
