"""The step in which each firing of each row starts, kept short where rows repeat a pattern."""

from __future__ import annotations

import threading
from bisect import bisect_right
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..model import Indices

# Runs of one design share their timetable, also across threads.
_EXTENDING = threading.RLock()


class Stretch(NamedTuple):
    """Consecutive rows whose starts follow one pattern.

    The rows come in rounds of `cycle` rows. `starts` lists the first round, and in each further round a firing
    starts its `slope` steps later than in the round before.
    """

    first: int  # the first row
    rows: int  # how many rows there are; the last round may be incomplete
    starts: Indices  # by row of the first round, and by firing
    slope: Indices  # by firing

    @classmethod
    def listing(cls, first: int, starts: Indices) -> Stretch:
        """A stretch of one round, which lists the starts of all its rows."""
        rows, firings = starts.shape
        return cls(first, rows, starts, slope=np.broadcast_to(0, firings))

    @property
    def cycle(self) -> int:
        """The number of rows in a round."""
        return len(self.starts)

    @property
    def end(self) -> int:
        """The first row after the stretch."""
        return self.first + self.rows

    def at(self, row: int) -> Indices:
        """The start of each firing of a row. For a row outside the stretch, the pattern is continued."""
        round_number, row_in_round = divmod(row - self.first, len(self.starts))
        starts: Indices = self.starts[row_in_round] + round_number * self.slope
        return starts


class Timetable:
    """The starts of all rows, as stretches end to end. Rows count from 0.

    It grows on demand: `extend(row)` must return a stretch that begins at `row`, and may read the rows before.
    """

    def __init__(self, extend: Callable[[int], Stretch]) -> None:
        self._extend = extend
        self.known: list[Stretch] = []
        self._stacked: _StackedStretches | None = None

    @classmethod
    def of(cls, starts: Indices) -> Timetable:
        """The timetable of starts that are all known already, by row and firing."""
        return cls(lambda _: Stretch.listing(first=0, starts=starts))

    def stretch_of(self, row: int) -> Stretch:
        """The stretch that a row lies in."""
        self._extend_to(row)
        following = bisect_right(self.known, row, key=lambda stretch: stretch.first)
        return self.known[following - 1]

    def row(self, row: int) -> Indices:
        """The start of each firing of a row."""
        return self.stretch_of(row).at(row)

    def at(self, rows: Indices, firings: Indices) -> Indices:
        """The start of firing `firings[k]` in row `rows[k]`, for each k."""
        self._extend_to(int(rows.max(initial=0)))
        stacked = self._stacked
        if stacked is None or stacked.count != len(self.known):
            # Another thread may append to the list meanwhile, so a copy of it is stacked.
            stacked = _StackedStretches(self.known.copy())
            self._stacked = stacked
        return stacked.at(rows, firings)

    def until(self, rows: int) -> list[Stretch]:
        """The stretches of the first `rows` rows, with the last stretch cut to end there."""
        self._extend_to(rows - 1)
        begun = [stretch for stretch in self.known if stretch.first < rows]
        return [stretch._replace(rows=min(stretch.rows, rows - stretch.first)) for stretch in begun]

    def activity(self, rows: int, busy: Indices, changes: Indices) -> None:
        """Count the firings of the first `rows` rows into `changes`, which is indexed by step.

        A firing adds 1 in the step in which it starts, and takes 1 off its `busy` steps later. The running sum of
        `changes` is then the number of busy cells in each step.
        """
        for stretch in self.until(rows):
            if stretch.rows > stretch.cycle:
                _count_rounds(stretch, busy, changes)
            else:
                starts = stretch.starts[: stretch.rows]
                np.add.at(changes, starts, 1)
                np.add.at(changes, starts + busy, -1)

    def _extend_to(self, row: int) -> None:
        with _EXTENDING:
            if not self.known:
                self.known.append(self._extend(0))
            while self.known[-1].end <= row:
                self.known.append(self._extend(self.known[-1].end))


def _count_rounds(stretch: Stretch, busy: Indices, changes: Indices) -> None:
    """Do what `Timetable.activity` does for a stretch of many rounds, without listing its rows."""
    for row_in_round, starts in enumerate(stretch.starts):
        rounds = len(range(row_in_round, stretch.rows, stretch.cycle))
        # Firings with the same start, slope and busy steps change the same entries, so they are counted together.
        firings = np.column_stack([starts, stretch.slope, busy])
        distinct_firings, counts = np.unique(firings, axis=0, return_counts=True)
        for (start, slope, busy_steps), count in zip(distinct_firings, counts, strict=True):
            changes[start::slope][:rounds] += count
            changes[start + busy_steps :: slope][:rounds] -= count


class _StackedStretches:
    """Consecutive stretches as whole arrays, so that numpy can look up rows of many stretches at once."""

    def __init__(self, stretches: Sequence[Stretch]) -> None:
        self.count = len(stretches)
        self._starts = np.vstack([stretch.starts for stretch in stretches])
        # The rest are indexed by stretch.
        self._firsts = np.array([stretch.first for stretch in stretches])
        self._cycles = np.array([stretch.cycle for stretch in stretches])
        self._offsets = np.cumsum(self._cycles) - self._cycles  # where a stretch begins in `_starts`
        self._slopes = np.vstack([stretch.slope for stretch in stretches])

    def at(self, rows: Indices, firings: Indices) -> Indices:
        stretches = np.searchsorted(self._firsts, rows, side="right") - 1
        round_numbers, rows_in_round = np.divmod(rows - self._firsts[stretches], self._cycles[stretches])
        in_first_round = self._starts[self._offsets[stretches] + rows_in_round, firings]
        starts: Indices = in_first_round + round_numbers * self._slopes[stretches, firings]
        return starts
