"""Runs batches of rows through the kernels, and counts what they did."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...model import Wave
from ...numbers import Floats
from .._interface import Fault, work_of
from .._machine import Machine, Streams
from .._state import State
from .calls import Calls
from .columns import Columns
from .driver import Batch, Driver
from .fault import first_fault
from .layout import MemoryLayout
from .threads import threads_for

_MOST_BATCH_ROWS = 4096
_MOST_BATCH_FIRINGS = 100_000_000  # for each thread


class _BrokenRow(NamedTuple):
    row: int  # within the batch
    channel: int
    inputs: Floats


class CompiledEngine:
    """The `Engine` that runs machine code. It keeps nothing of a run, so the runs of one machine share it."""

    def __init__(self, machine: Machine, wave: Wave, *, keeps_ranges: bool, by_tables: bool) -> None:
        """If `by_tables`, the programs are not compiled, but run from tables of instructions."""
        self._machine = machine
        self._wave = wave
        self._clock = machine.run_clock.clock(wave.flag)
        threads = threads_for(work_of(wave), machine.threads)
        self.batch_rows = max(1, min(_MOST_BATCH_ROWS, threads.number * _MOST_BATCH_FIRINGS // work_of(wave)))
        self.calls = Calls(wave, machine.format, keeps_ranges=keeps_ranges, by_tables=by_tables)
        self.columns = Columns(wave, self.calls.layout, machine.datapath)
        self.driver = Driver(self.calls, self.columns.feedback, machine.format.dtype, threads)
        self._update_surplus = _update_surplus(wave, self.calls.layout)
        self.flag_columns = list(self._update_surplus)  # of the table of inputs

    def run(self, state: State, inputs: Streams, rows: int) -> Streams | Fault:
        state.timeline = None
        channels = len(state.registers)
        outputs = self.driver.empty_outputs(rows)
        broken_rows = []
        # The channels take the rows in turn, and share no values. So each channel's rows pass as a batch of their own.
        for first in range(min(rows, channels)):
            channel = (state.rows + first) % channels
            channel_rows = len(range(first, rows, channels))
            streams = {name: values[first::channels] for name, values in inputs.items()}
            batch = Batch(
                inputs=self.columns.input_table(streams, channel_rows, state.waiting[channel]),
                outputs=outputs if channels == 1 else self.driver.empty_outputs(channel_rows),
                registers=state.registers[channel],
                ranges=state.ranges,
                overflows=state.overflows,
            )
            passed = self.driver.drive(batch)
            if passed < channel_rows:
                broken_rows.append(_BrokenRow(first + passed * channels, channel, batch.inputs[passed]))
                continue
            if channels > 1:
                outputs[first::channels] = batch.outputs
            self.columns.save_waiting(batch.inputs, channel_rows, state.waiting[channel])
            inputs_passed = batch.inputs[:channel_rows]
            updates = {column: int(np.count_nonzero(inputs_passed[:, column] > 0)) for column in self.flag_columns}
            self.count(state, channel_rows, updates)
        if broken_rows:
            return self._fault(state, min(broken_rows, key=lambda broken: broken.row))
        return {name: outputs[:, columns] for name, columns in self.columns.outputs.items()}

    def count(self, state: State, rows: int, updates: Mapping[int, int]) -> None:
        """Add the work of some rows to `state`. `updates` says how many had a +1 in each of the `flag_columns`."""
        state.count_work(self._clock, rows)
        for column, update_count in updates.items():
            for name, count in self._update_surplus[column].items():
                state.operations[name] += update_count * count

    def _fault(self, state: State, broken: _BrokenRow) -> Fault:
        # The clock gives the steps of a run's last row, so the run is made to end with the broken row.
        state.count_rows(self._wave.flag, broken.row + 1)
        return first_fault(
            self._wave,
            self.calls.layout,
            self._machine.datapath,
            row=broken.row,
            inputs=broken.inputs,
            registers=state.registers[broken.channel],
            starts=self._machine.run_clock.last_starts(state.bursts()),
        )


def _update_surplus(wave: Wave, layout: MemoryLayout) -> dict[int, Counter[str]]:
    """For each input that is a flag: how many more operations of each kind a +1 there causes than a −1."""
    surplus = defaultdict[int, Counter[str]](Counter)
    for program, flag_uses in zip(wave.programs, layout.flag_uses, strict=True):
        for column, firings in flag_uses.items():
            for name, count in program.operations[1].counts.items():
                surplus[column][name] += firings * count
            for name, count in program.operations[-1].counts.items():
                surplus[column][name] -= firings * count
    return dict(surplus)
