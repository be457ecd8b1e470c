"""Runs a batch on the event engine: fills the queues from a state, fires the cells, and stores the state again."""

from __future__ import annotations

from itertools import chain, repeat

import numpy as np

from ...model import Wave, programs_for
from .._interface import SHARED_BATCH_ROWS, Fault, Observer
from .._interpret import Interpreter
from .._machine import Machine, Streams
from .._state import State, Timeline
from .firings import Firings, SharedFirings
from .scheduled import ScheduledFirings
from .wiring import Cell, Channel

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
        self._cells = [
            Cell(index, firings_per_row=len(programs_for(script, wave.flag)))
            for index, script in enumerate(wave.design.scripts)
        ]
        self._channels = [
            Channel(wave, machine.timing, self._cells, self._interpreters) for _ in range(machine.timing.channels)
        ]

    def run(self, state: State, inputs: Streams, rows: int, observer: Observer | None = None) -> Streams | Fault:
        """Do as `Engine.run` says, and call `observer` before each firing."""
        timeline = state.timed(self._machine.run_clock)
        state.timeline = timeline
        channel_count = len(self._channels)
        # The channels take the rows in turn. These are the channels of the batch's first rows.
        channel_numbers = [(state.rows + row) % channel_count for row in range(min(rows, channel_count))]

        for first, number in enumerate(channel_numbers):
            self._load_channel(number, state, timeline)
            streams = {name: values[first::channel_count] for name, values in inputs.items()}
            self._queue_inputs(self._channels[number], streams, rows=len(range(first, rows, channel_count)))
        for cell, free in zip(self._cells, timeline.free.tolist(), strict=True):
            tasks = [task for number in channel_numbers for task in self._channels[number].scripts[cell.index]]
            cell.start_batch(tasks, rows, free)
        for interpreter in self._interpreters.values():
            interpreter.reset_counts()

        faults = self._firings(state, timeline, observer).run(self._cells)
        if faults:
            return min(faults, key=lambda fault: (fault.row, fault.step, self._design.index[fault.cell]))

        outputs = {
            name: np.empty((rows, len(firings)), self._machine.format.dtype)
            for name, firings in (self._wave.outputs | self._wave.probes).items()
        }
        for first, number in enumerate(channel_numbers):
            self._store_channel(number, state, timeline)
            streams = {name: values[first::channel_count] for name, values in outputs.items()}
            _collect_outputs(self._channels[number], streams)
        timeline.free[:] = [cell.free for cell in self._cells]
        self._count_work(state)
        return outputs

    def _firings(self, state: State, timeline: Timeline, observer: Observer | None) -> Firings:
        if self._machine.timing.scheduling is not None:
            schedule = self._machine.run_clock.clock(self._wave.flag).schedule
            assert schedule is not None
            return ScheduledFirings(self._wave, schedule, state, timeline, observer)
        processors = self._machine.processors
        if processors is None:
            return Firings(self._design.names, timeline, state.ranges, observer)
        return SharedFirings(self._design.names, timeline, state.ranges, observer, processors.tolist())

    def _load_channel(self, number: int, state: State, timeline: Timeline) -> None:
        """Give a channel its registers, and leave in its queues only the values that wait on links."""
        channel = self._channels[number]
        for registers, values in zip(channel.registers, state.registers[number].T.tolist(), strict=True):
            registers[:] = [*values, 0]  # with no overflows so far
        for queue in chain(channel.input_queues.values(), *channel.output_queues.values()):
            queue.clear()
        waiting = list(zip(timeline.arrivals[number].tolist(), state.waiting[number].tolist(), strict=True))
        for cell_and_port, indices in self._design.waiting.items():
            channel.input_queues[cell_and_port].extend(waiting[indices.start : indices.stop])

    def _store_channel(self, number: int, state: State, timeline: Timeline) -> None:
        """Copy a channel's registers, overflows and waiting values back into the state."""
        channel = self._channels[number]
        by_register = np.array(channel.registers).T
        state.registers[number] = by_register[:-1]
        state.overflows += by_register[-1]
        for cell_and_port, indices in self._design.waiting.items():
            arrivals, values = zip(*channel.input_queues[cell_and_port], strict=True)
            timeline.arrivals[number, indices] = arrivals
            state.waiting[number, indices] = values

    def _queue_inputs(self, channel: Channel, streams: Streams, rows: int) -> None:
        """Queue all that the host and the ties give to a channel's rows."""
        for name, stream in self._design.inputs.items():
            reads_per_row = self._wave.port("inputs", stream.port).counts
            column = 0
            for cell in stream.cells:
                values = streams[name][:, column : column + reads_per_row[cell]].ravel().tolist()
                channel.input_queues[cell, stream.port].extend(zip(repeat(_ALWAYS), values))
                column += reads_per_row[cell]
        for cell, port, value in self._design.ties:
            reads = rows * self._wave.port("inputs", port).counts[cell]
            entry = (_ALWAYS, self._machine.datapath.rounded(port, value))
            channel.input_queues[cell, port].extend(repeat(entry, reads))

    def _count_work(self, state: State) -> None:
        state.busy += [cell.busy for cell in self._cells]
        state.firings += sum(cell.fired for cell in self._cells)
        for interpreter in self._interpreters.values():
            for name, count in interpreter.operation_counts().items():
                state.operations[name] += count


def _collect_outputs(channel: Channel, streams: Streams) -> None:
    """Fill the arrays of `streams`, which have a row for each of the channel's rows, from its output queues."""
    for name, table in streams.items():
        column = 0
        for queue in channel.output_queues[name]:
            by_row = np.reshape([value for _, value in queue], (len(table), -1))
            writes_per_row = by_row.shape[1]
            table[:, column : column + writes_per_row] = by_row
            column += writes_per_row
