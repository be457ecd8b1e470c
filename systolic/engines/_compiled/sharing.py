"""Shared processors without the event engine: the kernels give the values, and a scheduler here the time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import TYPE_CHECKING, cast

import numpy as np

from ...model import Indices, Wave
from ...native import Kernel, kernel_of
from ...timing import Burst, Timetable
from .._interface import SHARED_ROWS, Engine, Fault
from .._machine import Machine, Streams
from .._state import State, Timeline

if TYPE_CHECKING:
    from ...native import Code, Word

# An agenda's key is a step, a bit that puts processors after cells, and an index. A processor's is a row and a cell.
_INDEX, _STEP = 23, 24
_LOW = (1 << _INDEX) - 1
_FIRINGS_PER_CALL = 5_000_000


class _Heap:
    def __init__(self, code: Code, start: Word) -> None:
        """Its size is at `start`, and its keys follow."""
        self._code, self._keys = code, start

    def push(self, key: Word) -> None:
        code, keys = self._code, self._keys
        at = code.variable(keys[0] + 1)
        keys[0] = at.value
        with code.repeat(lambda: (at.value > 1) & (keys[at.value >> 1] > key)):
            keys[at.value], at.value = keys[at.value >> 1], at.value >> 1
        keys[at.value] = key

    def pop(self) -> Word:
        code, keys = self._code, self._keys
        least, last, size, at = keys[1], keys[keys[0]], keys[0] - 1, code.variable(1)
        keys[0], child = size, code.variable(0)

        def sinks() -> Word:
            left = code.where(2 * at.value <= size, 2 * at.value, size)
            child.value = code.where((left < size) & (keys[left + 1] < keys[left]), left + 1, left)
            return cast("Word", (2 * at.value <= size) & (keys[child.value] < last))

        with code.repeat(sinks):
            keys[at.value], at.value = keys[child.value], child.value
        keys[at.value] = last
        return least


@cache
def _kernel() -> Kernel:
    """It goes on where it left off, for a budget of firings, and gives the last step of work among them."""

    def write(code: Code) -> Word:
        budget, opening, rows, size, ring, cells, *tables = code.arguments
        firsts, latency, interval, needs, needed, wakes, woken, owner, heaps, *state = tables
        starts, done, upcoming, waiting, free, processor_free, booked, memory = state
        agenda, last, left = _Heap(code, memory), code.variable(0), code.variable(budget)

        def offer(cell: Word) -> None:
            firing = upcoming[cell]
            row, step, ready = done[firing], code.variable(free[cell]), code.variable(True)
            with code.loop(3 * needs[firing], 3 * needs[firing + 1], 3) as k:
                writer, written = needed[k], row - needed[k + 1]
                ready.value &= done[writer] > written
                # A start that the ring has lost is so long ago that its value has arrived.
                arrival = starts[(written & ring) * size + writer] + needed[k + 2]
                step.value = code.where(
                    (done[writer] - written <= ring + 1) & (arrival > step.value), arrival, step.value
                )
            with code.when(ready.value & (row < rows)):
                waiting[cell] = 0
                agenda.push(step.value << _STEP | cell)

        def book(processor: Word, step: Word) -> None:
            booked[processor] = 1
            agenda.push(
                code.where(step > processor_free[processor], step, processor_free[processor]) << _STEP
                | 1 << _INDEX
                | processor
            )

        with code.loop(0, cells * opening) as cell, code.when(waiting[cell] != 0):
            offer(cell)
        with code.repeat(lambda: (memory[0] > 0) & (left.value > 0)):
            key = agenda.pop()
            step, index = key >> _STEP, key & _LOW
            for is_cell in code.either((key & 1 << _INDEX) == 0):
                processor = owner[index] if is_cell else index
                ready = _Heap(code, memory.offset(heaps[processor]))
                if is_cell:
                    ready.push(done[upcoming[index]] << _INDEX | index)
                    with code.when(booked[processor] == 0):
                        book(processor, step)
                    continue
                cell = ready.pop() & _LOW
                firing = upcoming[cell]
                starts[(done[firing] & ring) * size + firing] = step
                done[firing] += 1
                upcoming[cell] = code.where(firing + 1 < firsts[cell + 1], firing + 1, firsts[cell])
                free[cell] = processor_free[processor] = step + interval[firing]
                last.value = code.where(step + latency[firing] > last.value, step + latency[firing], last.value)
                waiting[cell], booked[processor], left.value = 1, 0, left.value - 1
                with code.loop(wakes[firing], wakes[firing + 1]) as k, code.when(waiting[woken[k]] != 0):
                    offer(woken[k])
                with code.when(memory[heaps[processor]] > 0):
                    book(processor, step)
        return last.value - 1

    return kernel_of("iiiiii IIIIIIIII IIIIIIII", write)


class Scheduler:
    """As the event engine: a processor serves the oldest row first, and then the first cell."""

    def __init__(self, machine: Machine, wave: Wave) -> None:
        assert machine.processors is not None
        self._wave, self._clock, self._kernel = wave, machine.run_clock.clock(wave.flag), _kernel()
        clock, cells, own = self._clock, len(wave.design.names), np.arange(wave.size)
        links = [
            np.column_stack(
                [t.readers, t.writers, np.full(len(t.readers), t.lag * machine.timing.channels), clock.gaps(t)]
            )
            for t in wave.transfers + wave.feedback
        ]
        needs = np.unique(np.vstack([np.empty((0, 4), np.intp), *links]), axis=0)
        wakes = np.unique(
            np.column_stack([np.append(own, needs[:, 1]), wave.cell[np.append(own, needs[:, 0])]]), axis=0
        )
        self._longest_gap = int(max(needs[:, 3].max(initial=0), clock.interval.max()))
        heaps = 2 * cells + 2 + np.cumsum([0, *np.bincount(machine.processors) + 2])
        self._memory = int(heaps[-1]) + len(heaps)
        tables = [wave.firsts, clock.latency, clock.interval]
        for table in (needs, wakes):
            tables += [np.searchsorted(table[:, 0], np.arange(wave.size + 1)), table[:, 1:]]
        self._tables = [
            np.ascontiguousarray(each, np.int64) for each in (*tables, machine.processors, heaps + len(heaps))
        ]

    def fits(self, line: Timeline, rows: int) -> bool:
        """Whether the steps stay within the agenda's keys."""
        return (
            line.free.max() + (rows * self._wave.size + 1) * self._longest_gap < 1 << 62 - _STEP
            and self._wave.size < _LOW
        )

    def schedule(self, state: State, line: Timeline, rows: int, *, whole: bool = False) -> Indices:
        """Move `line` on by the next rows. If `whole`, the result has all their starts."""
        wave, clock, cells = self._wave, self._clock, len(line.free)
        kept = rows + clock.memory if whole or wave.feedback else min(rows, self._longest_gap)
        starts = np.full((1 << kept.bit_length(), wave.size), -self._longest_gap)
        for t, back, places in state.on_links(wave):
            written = line.arrivals[places] > 0
            starts[-1 - back, t.writers[written]] = (line.arrivals[places] - clock.gaps(t))[written]
        waiting, memory = (np.diff(wave.firsts) > 0).astype(np.int64), np.zeros(self._memory, np.int64)
        done, booked = np.zeros(wave.size, np.int64), np.zeros_like(line.processor_free)
        changing = starts, done, wave.firsts[:-1].copy(), waiting, line.free, line.processor_free, booked, memory
        opening = True
        while opening or memory[0]:
            sizes = rows, wave.size, len(starts) - 1, cells
            line.steps = max(line.steps, self._kernel(_FIRINGS_PER_CALL, opening, *sizes, *self._tables, *changing))
            opening = False
        for t, back, places in state.on_links(wave, rows):
            line.arrivals[places] = starts[rows - 1 - back, t.writers] + clock.gaps(t)
        return starts[:rows]


class SharingEngine:
    batch_rows = SHARED_ROWS

    def __init__(self, values: Engine, scheduler: Scheduler, event: Callable[[], Engine]) -> None:
        self._values, self._scheduler, self._event = values, scheduler, event

    def run(self, state: State, inputs: Streams, rows: int) -> Streams | Fault:
        trial = state.copy()
        line = trial.timeline
        assert line is not None
        outcome = self._values.run(trial, inputs, rows) if self._scheduler.fits(line, rows) else None
        if outcome is None or isinstance(outcome, Fault):
            # A cell that stops changes the others' turns, which only the event engine follows.
            return self._event().run(state, inputs, rows)
        self._scheduler.schedule(state, line, rows)
        vars(state).update(vars(trial), timeline=line)
        return outcome


def shared_timetables(machine: Machine, bursts: Sequence[Burst]) -> Iterator[tuple[int | None, int, Timetable]]:
    """For each burst on shared processors: its flag, its rows, and their starts."""
    state = State.of(machine, ranges=False)
    line = cast(Timeline, state.timeline)
    schedulers = {flag: Scheduler(machine, wave) for flag, wave in machine.waves.items()}
    for flag, rows in (burst[:2] for burst in bursts for _ in range(burst.times)):
        state.drain()
        starts = []
        for first in range(0, rows, SHARED_ROWS):
            starts.append(schedulers[flag].schedule(state, line, count := min(SHARED_ROWS, rows - first), whole=True))
            state.count(flag, count)
        yield flag, rows, Timetable.of(np.vstack(starts))
