"""When each firing starts, worked out from the table of dependences without computing any value."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..model import Indices, Transfers, Wave, generation_of
from ._dependences import Dependences, dependences_of
from ._schedule import Schedule
from ._timetable import Stretch, Timetable
from ._timing import Timing

# More rows than any run has, and few enough that their steps fit in 64 bits.
FOREVER = 10**10
_MOST_CACHED_ENDS = 4096


class Ends(NamedTuple):
    """The steps in which some rows end."""

    working: int  # the last step in which a cell works
    occupied: int  # the last step in which a cell works or cannot yet fire again


class _Waits(NamedTuple):
    """Entries of the table of dependences that a sweep can apply all at once.

    Firing `after[k]` starts at least `gap[k]` steps after firing `before[k]`.
    """

    before: Indices
    after: Indices
    gap: Indices


class _SweepOrder(NamedTuple):
    """The table of dependences, in the order in which a sweep applies it."""

    by_lag: dict[int, _Waits]  # the waits for earlier rows
    by_generation: dict[int, _Waits]  # the waits within the row, by the generation of the firing that waits


class Clock:
    """The steps of one wave, row after row, in an array that is idle at step 1 and has a processor per cell.

    Each firing starts as soon as its dependences allow. With a `pace`, a row is also let in only every so many
    steps. Rows count from 0. The clock works through them one at a time until it has proved that they repeat a
    pattern, and then skips ahead. Working out one row from the rows before it is called a sweep.

    The results are kept in `timetable`, which calls `_next_stretch` whenever it is asked for a row that it lacks.

    With a `schedule`, each firing starts when that says, and nothing is left to work out.
    """

    def __init__(
        self, wave: Wave, timing: Timing, pace: Fraction = Fraction(0), schedule: Schedule | None = None
    ) -> None:
        self.schedule = schedule
        self.wave = wave
        self.timing = timing
        self._pace = pace
        # These three hold steps, by firing.
        self.latency: Indices = wave.per_firing([timing.latency(program) for program in wave.programs])
        self.interval: Indices = wave.per_firing([timing.interval(program) for program in wave.programs])
        self.busy: Indices = np.minimum(self.latency, self.interval)
        # How many rows back a row's dependences reach. Without feedback, a cell waits only for its own row before.
        self.memory = max((transfers.lag * timing.channels for transfers in wave.feedback), default=1)
        self.timetable = Timetable(self._next_stretch)
        self._cycle_finder = _CycleFinder(self.memory)
        self._ends: dict[int, Ends] = {}

    @cached_property
    def cell_busy(self) -> Indices:
        """The steps for which each cell is busy with one row."""
        cell_count = len(self.wave.design.names)
        return np.bincount(self.wave.cell, weights=self.busy, minlength=cell_count).astype(np.intp)

    @cached_property
    def steady(self) -> Stretch:
        """The pattern that the rows settle into for good."""
        return self.timetable.stretch_of(FOREVER)

    @cached_property
    def period(self) -> Fraction:
        """The steps from one row to the next in the slowest part of the array, once the rows have settled."""
        return Fraction(int(self.steady.slope.max()), self.steady.cycle)

    def ends(self, rows: int) -> Ends:
        """The steps in which a burst of `rows` rows ends. No firing of an earlier row ends after the last row's."""
        if rows not in self._ends:
            if len(self._ends) > _MOST_CACHED_ENDS:
                self._ends.clear()
            starts = self.timetable.row(rows - 1)
            working = int((starts + self.latency).max()) - 1
            recovering = int((starts + self.interval).max()) - 1
            self._ends[rows] = Ends(working, occupied=max(working, recovering))
        return self._ends[rows]

    def gaps(self, transfers: Transfers) -> Indices:
        """The steps from each writer's start until its value can be read."""
        if self.schedule is not None:
            return self.broadcast_gaps(transfers)
        return self.latency[transfers.writers] + transfers.delay

    def broadcast_gaps(self, transfers: Transfers) -> Indices:
        """The gaps that a schedule must leave. A value that its writer only passes on takes no steps in that cell."""
        is_passed_on = self.wave.per_firing([transfers.output in program.forwarded for program in self.wave.programs])
        return np.where(is_passed_on[transfers.writers], 0, self.latency[transfers.writers]) + transfers.delay

    def free(self, starts: Indices) -> Indices:
        """The step in which each cell can fire again, after a row that started its firings at `starts`."""
        free = np.ones(len(self.wave.design.names), np.intp)
        np.maximum.at(free, self.wave.cell, starts + self.interval)
        return free

    def sweep(self, row: int, starts_of: Callable[[int], Indices]) -> Indices:
        """The step in which each firing of a row starts. `starts_of` gives the same for any earlier row."""
        let_in = 1 + math.ceil(row * self._pace)
        starts = np.full(self.wave.size, let_in, np.intp)
        for lag, waits in self._sweep_order.by_lag.items():
            if row >= lag:
                earlier_starts = starts_of(row - lag)
                np.maximum.at(starts, waits.after, earlier_starts[waits.before] + waits.gap)
        for waits in self._sweep_order.by_generation.values():
            np.maximum.at(starts, waits.after, starts[waits.before] + waits.gap)
        return starts

    @cached_property
    def _sweep_order(self) -> _SweepOrder:
        table = dependences_of(self.wave, self.timing, every_port=False)
        across_rows = np.flatnonzero(table.lag > 0)
        within_row = np.flatnonzero(table.lag == 0)
        generation = generation_of(self.wave.size, self.wave.fronts)
        return _SweepOrder(
            by_lag=_grouped(table, across_rows, keys=table.lag[across_rows]),
            by_generation=_grouped(table, within_row, keys=generation[table.after[within_row]]),
        )

    def _next_stretch(self, row: int) -> Stretch:
        """Extend the timetable from `row`: by a whole repetition if one can be proved, and else by that row."""
        if self.schedule is not None:
            slope = np.full(self.wave.size, self.schedule.period)
            return Stretch(first=0, rows=FOREVER + 1, starts=self.schedule.offset[np.newaxis], slope=slope)
        starts_of = self.timetable.row
        if row >= 2:
            advance = starts_of(row - 1) - starts_of(row - 2)
            cycle = self._cycle_finder.guess(row, advance, phase=row % self._pace.denominator)
            # The proof looks back over one round, and over the rows that this round waited for.
            if cycle is not None and row >= cycle + self.memory:
                repetition = self._proved_repetition(row, cycle)
                if repetition is not None:
                    self._cycle_finder.forget()
                    return repetition
        return Stretch.listing(first=row, starts=self.sweep(row, starts_of)[np.newaxis])

    def _proved_repetition(self, row: int, cycle: int) -> Stretch | None:
        """The rows from `row` on that provably repeat the last `cycle` rows, or None if not even one round does.

        The pattern says that each round of `cycle` rows starts a fixed `slope` later than the round before. It need
        not be tested in every round. Its starts are linear in the round's number, and a sweep takes maxima of them,
        so the difference between a sweep and the pattern is convex in that number. A convex function that is zero at
        three points is zero between them. The points are the round before `row`, round 0 and one later round.
        """
        starts_of = self.timetable.row
        slope = starts_of(row - 1) - starts_of(row - 1 - cycle)
        last_round = np.array([starts_of(earlier) for earlier in range(row - cycle, row)])
        pattern = Stretch(first=row, rows=FOREVER, starts=last_round + slope, slope=slope)

        # The last round fits the pattern by construction. The rows that it waited for must fit as well.
        for earlier in range(row - cycle - self.memory, row - cycle):
            if not np.array_equal(pattern.at(earlier), starts_of(earlier)):
                return None
        if not self._holds(pattern, round_number=0):
            return None
        return pattern._replace(rows=self._proved_rounds(pattern) * cycle)

    def _proved_rounds(self, pattern: Stretch) -> int:
        """How many rounds provably follow a pattern that is known to hold in round 0 and in the round before."""
        final_round = FOREVER // pattern.cycle
        if self._holds(pattern, final_round):
            return final_round + 1
        # A pattern ends where a slow part of the array catches up with a fast one. Doubling proves at least half
        # of its rounds, and the next stretches take the rest.
        rounds = 1
        while rounds <= final_round and self._holds(pattern, round_number=2 * rounds - 1):
            rounds *= 2
        return rounds

    def _holds(self, pattern: Stretch, round_number: int) -> bool:
        """Whether the rows of a round start as the pattern says, provided that the rows before them did."""
        first = pattern.first + round_number * pattern.cycle
        rows = range(first, first + pattern.cycle)
        return all(np.array_equal(self.sweep(row, pattern.at), pattern.at(row)) for row in rows)


def _grouped(table: Dependences, entries: Indices, keys: Indices) -> dict[int, _Waits]:
    """Group some entries of the table by a key that each of them has. The groups come in the order of their keys."""
    # numpy sorts integers of up to 16 bits in linear time, and the keys nearly always fit in those.
    narrow_keys = keys.astype(np.min_scalar_type(keys.max(initial=0)))
    sorted_entries = entries[np.argsort(narrow_keys, kind="stable")]
    distinct_keys, group_sizes = np.unique(narrow_keys, return_counts=True)
    groups = {}
    start = 0
    for key, size in zip(distinct_keys.tolist(), group_sizes.tolist(), strict=True):
        group = sorted_entries[start : start + size]
        groups[key] = _Waits(table.before[group], table.after[group], table.gap[group])
        start += size
    return groups


class _CycleFinder:
    """Guesses after how many rows the starts repeat. A wrong guess costs only time, since the clock proves it.

    A row's advance is how much later each firing starts than in the row before. The guess is the number of rows
    since the last `memory` advances were the same as now. They are compared by a rolling hash, so that the cost
    of a row does not grow with `memory`, which thousands of channels make large.
    """

    _BASE = 1_000_003
    _MODULUS = 2**61 - 1

    def __init__(self, memory: int) -> None:
        self._advances = deque([0] * memory)  # the hash of each, the oldest first
        # The rolling hash is a polynomial in _BASE. This is the weight that an advance has reached when it drops out.
        self._oldest_weight = pow(self._BASE, memory, self._MODULUS)
        self._rolling_hash = 0
        self._last_seen: dict[tuple[int, int], int] = {}  # a row, by phase and rolling hash

    def guess(self, row: int, advance: Indices, phase: int) -> int | None:
        """Note the latest advance before `row`, and return the length of a likely cycle if there is one.

        A pace of 5/2 lets rows in 3 and 2 steps apart by turns. `phase` is the row's place in such a sequence, and
        only rows with the same phase can repeat each other.
        """
        newest = hash(advance.tobytes())
        self._advances.append(newest)
        oldest = self._advances.popleft()
        self._rolling_hash = (self._rolling_hash * self._BASE + newest - oldest * self._oldest_weight) % self._MODULUS

        key = (phase, self._rolling_hash)
        earlier_row = self._last_seen.get(key)
        self._last_seen[key] = row
        return None if earlier_row is None else row - earlier_row

    def forget(self) -> None:
        """Forget the rows seen so far, because the clock is about to skip ahead."""
        self._last_seen.clear()
