"""Runs a batch on the event engine: fills the queues from a state, fires the cells, and stores the state again."""

from __future__ import annotations

from collections import deque
from itertools import chain, repeat

import numpy as np

from ...model import Indices, Wave
from ...numbers import Floats
from .._interface import SHARED_BATCH_ROWS, Fault, Observer
from .._interpret import Interpreter
from .._machine import Machine, Streams
from .._state import State, Timeline
from .firings import EventFirings, SharedFirings
from .scheduled import ScheduledFirings
from .wiring import WiredCells

_MOST_BATCH_ROWS = 1024
_MOST_BATCH_FIRINGS = 200_000
# The host's inputs and the ties can be read from before the first step.
_ALWAYS = 0


class EventEngine:
    """The `Engine` that simulates every firing in Python. It belongs to one simulation."""

    def __init__(self, machine: Machine, wave: Wave) -> None:
        self._machine = machine
        self._wave = wave
        self._design = wave.design
        if machine.processors is None:
            self.batch_rows = max(1, min(_MOST_BATCH_ROWS, _MOST_BATCH_FIRINGS // wave.size))
        else:
            self.batch_rows = SHARED_BATCH_ROWS
        self._interpreters = {program: Interpreter(program, machine.datapath) for program in wave.programs}
        self._wired = WiredCells(wave, machine.timing, self._interpreters)
        self._cells = self._wired.cells

    def run(self, state: State, inputs: Streams, rows: int, observer: Observer | None = None) -> Streams | Fault:
        """Do as `Engine.run` says, and call `observer` before each firing."""
        timeline = state.timed(self._machine.run_clock)
        state.timeline = timeline
        # The channels take the rows in turn. These are the channels of the batch's first rows.
        channels = state.channels_of(np.arange(min(rows, self._machine.timing.channels)))
        self._load_cells(state, timeline, channels, rows)
        self._load_queues(state, timeline, channels)
        self._queue_inputs(inputs, rows)
        for interpreter in self._interpreters.values():
            interpreter.reset_counts()

        faults = self._firings(state, timeline, observer).run(self._cells)
        if faults:
            return min(faults, key=lambda fault: (fault.row, fault.step, self._design.index[fault.cell]))

        self._store_cells(state, timeline, channels)
        self._store_queues(state, timeline, channels)
        self._count_work(state)
        return {name: self._collected(name, rows) for name in self._wired.output_queues}

    def _firings(self, state: State, timeline: Timeline, observer: Observer | None) -> EventFirings:
        if self._machine.timing.scheduling is not None:
            schedule = self._machine.run_clock.clock(self._wave.flag).schedule
            assert schedule is not None
            return ScheduledFirings(self._wave, schedule, state, timeline, observer)
        processors = self._machine.processors
        if processors is None:
            return EventFirings(self._design.names, timeline, state.ranges, observer)
        return SharedFirings(self._design.names, timeline, state.ranges, observer, processors.tolist())

    def _load_cells(self, state: State, timeline: Timeline, channels: Indices, rows: int) -> None:
        """Give each cell its registers in these channels, each followed by a count of no overflows."""
        registers = np.zeros((len(self._cells), len(channels), len(self._design.registers) + 1))
        registers[:, :, :-1] = state.registers[channels].transpose(2, 0, 1)
        for cell, its_registers, free in zip(self._cells, registers.tolist(), timeline.free.tolist(), strict=True):
            cell.start_batch(its_registers, rows, free)

    def _store_cells(self, state: State, timeline: Timeline, channels: Indices) -> None:
        registers = np.array([cell.registers for cell in self._cells])
        state.registers[channels] = registers[:, :, :-1].transpose(1, 2, 0)
        state.overflows += registers[:, :, -1].sum(axis=1)
        timeline.free[:] = [cell.free for cell in self._cells]

    def _load_queues(self, state: State, timeline: Timeline, channels: Indices) -> None:
        """Leave in the queues only the values that wait on links in these channels."""
        for queue in chain(self._wired.input_queues.values(), *self._wired.output_queues.values()):
            queue.clear()
        for cell_and_port, indices in self._design.waiting.items():
            arrivals = timeline.arrivals[channels, indices.start : indices.stop].tolist()
            values = state.waiting[channels, indices.start : indices.stop].tolist()
            waiting = [deque(entries) for entries in map(zip, arrivals, values)]
            self._wired.channel_queues[cell_and_port].start_batch(waiting)

    def _store_queues(self, state: State, timeline: Timeline, channels: Indices) -> None:
        for cell_and_port, indices in self._design.waiting.items():
            queues = self._wired.channel_queues[cell_and_port].by_turn
            places = channels, slice(indices.start, indices.stop)
            timeline.arrivals[places] = [[arrival for arrival, _ in queue] for queue in queues]
            state.waiting[places] = [[value for _, value in queue] for queue in queues]

    def _queue_inputs(self, streams: Streams, rows: int) -> None:
        """Queue all that the host and the ties give to the rows."""
        queues = self._wired.input_queues
        for name, stream in self._design.inputs.items():
            reads_per_row = self._wave.port("inputs", stream.port).counts
            column = 0
            for cell in stream.cells:
                values = streams[name][:, column : column + reads_per_row[cell]].ravel().tolist()
                queues[cell, stream.port].extend(zip(repeat(_ALWAYS), values))
                column += reads_per_row[cell]
        for cell, port, value in self._design.ties:
            reads = rows * self._wave.port("inputs", port).counts[cell]
            entry = (_ALWAYS, self._machine.datapath.rounded(port, value))
            queues[cell, port].extend(repeat(entry, reads))

    def _count_work(self, state: State) -> None:
        state.busy += [cell.busy for cell in self._cells]
        state.firings += sum(cell.fired for cell in self._cells)
        for interpreter in self._interpreters.values():
            for name, count in interpreter.operation_counts().items():
                state.operations[name] += count

    def _collected(self, name: str, rows: int) -> Floats:
        """What the rows have put out on an output or a probe, by row and firing."""
        dtype = self._machine.format.dtype
        columns: list[Floats] = [np.empty((rows, 0), dtype)]
        for queue in self._wired.output_queues[name]:
            columns.append(np.array([value for _, value in queue], dtype).reshape(rows, -1))
        return np.hstack(columns)
