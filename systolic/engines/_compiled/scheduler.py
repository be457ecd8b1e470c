"""The steps of the firings on shared processors, worked out from the table of dependences."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...model import Indices, Wave
from ...timing import Burst, Cause, Dependences, Timetable, dependences_of
from .._interface import SHARED_BATCH_ROWS
from .._machine import Machine
from .._state import State, Timeline
from .scheduler_kernel import (
    HEAP_OVERHEAD,
    HEAP_SIZE_PLACE,
    LARGEST_INDEX,
    STEP_LIMIT,
    CellRecord,
    FiringRecord,
    Need,
    ProcessorRecord,
    scheduling_kernel,
)

# The kernel returns after so many firings, so that Ctrl-C is heard.
_FIRINGS_PER_CALL = 5_000_000


class Scheduler:
    """Finds the step of each firing of one wave, as the event engine would.

    Of its cells that are ready, a processor serves the one with the oldest row, and among those the first cell.
    """

    def __init__(self, machine: Machine, wave: Wave) -> None:
        assert machine.processors is not None
        self._wave = wave
        self._clock = machine.run_clock.clock(wave.flag)
        self._kernel = scheduling_kernel()
        dependences = dependences_of(wave, machine.timing)
        self._longest_gap = int(dependences.gap.max())

        # The kernel changes these three tables, so each batch gets a copy.
        self._firings = np.zeros(wave.size, FiringRecord.dtype)
        self._cells = np.zeros(len(wave.design.names), CellRecord.dtype)
        cells_per_processor = np.bincount(machine.processors)
        self._processors = np.zeros(len(cells_per_processor), ProcessorRecord.dtype)

        self._firings["latency"] = self._clock.latency
        self._firings["interval"] = self._clock.interval
        self._list_needs(dependences)
        self._list_dependents(dependences)

        self._cells["processor"] = machine.processors
        self._cells["first_firing"] = wave.firsts[:-1]
        self._cells["stop_firing"] = wave.firsts[1:]
        self._cells["next_firing"] = self._cells["first_firing"]
        self._cells["is_waiting"] = self._cells["first_firing"] < self._cells["stop_firing"]

        queue_sizes = cells_per_processor + HEAP_OVERHEAD
        self._processors["queue_start"] = np.cumsum(queue_sizes) - queue_sizes
        self._queues_size = int(queue_sizes.sum())
        self._agenda_size = len(self._cells) + len(self._processors) + HEAP_OVERHEAD

    def _list_needs(self, dependences: Dependences) -> None:
        """Make the table of what each firing waits for on its links.

        A cell's wait for its own last firing is left out. That is in `Timeline.free`, which outlasts a batch.
        """
        links = dependences.select(dependences.cause == Cause.LINK)
        distinct = np.unique(np.column_stack([links.after, links.before, links.lag, links.gap]), axis=0)
        readers, writers, lags, gaps = distinct.T
        self._needs = np.zeros(len(distinct), Need.dtype)
        self._needs["writer"] = writers
        self._needs["lag"] = lags
        self._needs["gap"] = gaps
        self._firings["first_need"], self._firings["stop_need"] = _parts_by_firing(readers, self._wave.size)

    def _list_dependents(self, dependences: Dependences) -> None:
        """Make the table of the cells that each firing may make ready."""
        distinct = np.unique(np.column_stack([dependences.before, self._wave.cell[dependences.after]]), axis=0)
        firings, cells = distinct.T
        self._dependents = np.ascontiguousarray(cells, np.int64)
        self._firings["first_dependent"], self._firings["stop_dependent"] = _parts_by_firing(firings, self._wave.size)

    def can_advance(self, timeline: Timeline, rows: int) -> bool:
        """Whether the indices, and the steps of the next rows, surely fit in the entries of the kernel's agenda."""
        latest_step = int(timeline.free.max()) + (rows * self._wave.size + 1) * self._longest_gap
        return latest_step < STEP_LIMIT and max(len(self._cells), len(self._processors)) <= LARGEST_INDEX

    def advance(self, state: State, timeline: Timeline, rows: int) -> None:
        """Move `timeline` on by the rows that follow those which `state` has counted."""
        if self._wave.feedback:
            self.advance_and_list(state, timeline, rows)
        else:
            # A firing takes a step at least, so a start that is more rows back than this can delay nothing.
            self._advance(state, timeline, rows, remembered_rows=min(rows, self._longest_gap))

    def advance_and_list(self, state: State, timeline: Timeline, rows: int) -> Indices:
        """Do as `advance` does, and return the step of each firing in each of the rows."""
        starts = self._advance(state, timeline, rows, remembered_rows=rows + self._clock.memory)
        return starts[:rows]

    def _advance(self, state: State, timeline: Timeline, rows: int, *, remembered_rows: int) -> Indices:
        """Move `timeline` on, and return the steps in which the firings started, by row and firing.

        The result is a ring of more than `remembered_rows` rows: row t of the batch is at t modulo its length.
        """
        wave = self._wave
        ring_rows = 1 << remembered_rows.bit_length()  # the next power of two above it
        # A start this early makes a link's initial value readable from the first step on.
        starts = np.full((ring_rows, wave.size), -self._longest_gap)
        # Values that feed back from earlier batches tell when their writers started. Those rows end the ring.
        for transfers in wave.feedback:
            arrivals = timeline.arrivals[state.places_of_waiting(transfers)]
            writer_starts = arrivals - self._clock.gaps(transfers)
            row, transfer = np.nonzero(arrivals > 0)  # the others are initial values
            starts[row - len(arrivals), transfers.writers[transfer]] = writer_starts[row, transfer]

        self._run_kernel(timeline, rows, starts)

        # Note when the values that this batch leaves on links arrive, for the next batch.
        for transfers in wave.feedback:
            channels, indices = state.places_of_waiting(transfers, rows_ahead=rows)
            last_rows = np.arange(rows - len(channels), rows)
            writer_starts = starts[np.ix_(last_rows, transfers.writers)]
            timeline.arrivals[channels, indices] = writer_starts + self._clock.gaps(transfers)
        return starts

    def _run_kernel(self, timeline: Timeline, rows: int, starts: Indices) -> None:
        """Call the kernel until its agenda is empty. It fills `starts`, and updates the free steps in `timeline`."""
        firings = self._firings.copy()
        cells = self._cells.copy()
        processors = self._processors.copy()
        agenda = np.zeros(self._agenda_size, np.int64)
        queues = np.zeros(self._queues_size, np.int64)
        is_first_call = True
        while is_first_call or agenda[HEAP_SIZE_PLACE] > 0:
            last_step = self._kernel(
                is_first_call=is_first_call,
                most_firings=_FIRINGS_PER_CALL,
                row_count=rows,
                firings=firings,
                firing_count=len(firings),
                cells=cells,
                cell_count=len(cells),
                processors=processors,
                needs=self._needs,
                dependents=self._dependents,
                cell_free=timeline.free,
                processor_free=timeline.processor_free,
                starts=starts,
                ring_rows=len(starts),
                agenda=agenda,
                queues=queues,
            )
            timeline.steps = max(timeline.steps, last_step)
            is_first_call = False


def _parts_by_firing(sorted_firings: Indices, firing_count: int) -> tuple[Indices, Indices]:
    """Where each firing's entries start and stop in a table that is sorted by firing."""
    bounds = np.searchsorted(sorted_firings, np.arange(firing_count + 1))
    return bounds[:-1], bounds[1:]


def shared_timetables(machine: Machine, bursts: Sequence[Burst]) -> Iterator[tuple[int | None, int, Timetable]]:
    """For each burst of a run on shared processors, yield its flag, its number of rows, and its firings' steps."""
    state = State.of(machine, ranges=False)
    timeline = state.timeline
    assert timeline is not None
    schedulers = {flag: Scheduler(machine, wave) for flag, wave in machine.waves.items()}
    for burst in bursts:
        for _ in range(burst.times):
            state.drain()
            starts = []
            for first in range(0, burst.rows, SHARED_BATCH_ROWS):
                rows = min(SHARED_BATCH_ROWS, burst.rows - first)
                starts.append(schedulers[burst.flag].advance_and_list(state, timeline, rows))
                state.count_rows(burst.flag, rows)
            yield burst.flag, burst.rows, Timetable.of(np.vstack(starts))
