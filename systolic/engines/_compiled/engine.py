"""Runs batches of rows through the kernels, and counts what they did."""

from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np

from ...model import Wave
from .._interface import Fault, work_of
from .._machine import Machine, Streams
from .._state import State
from .batches import Batch, BatchMaker
from .calls import Calls
from .driver import Driver
from .fault import first_fault
from .layout import MemoryLayout
from .threads import ONE_THREAD, threads_for

# A batch has enough rows, enough inputs and outputs, and enough rounds, to repay the Python round its kernels.
_BATCH_ROWS = 4096
_BATCH_VALUES = 1 << 19
_BATCH_ROUNDS = 16
# But Ctrl-C must be heard, so each thread gets no more firings than this, unless a single round has more.
_MOST_BATCH_FIRINGS = 100_000_000


class CompiledEngine:
    """The `Engine` that runs machine code. It keeps nothing of a run, so the runs of one machine share it."""

    def __init__(self, machine: Machine, wave: Wave, *, keeps_ranges: bool, by_tables: bool) -> None:
        """If `by_tables`, the programs are not compiled, but run from tables of instructions."""
        self._machine = machine
        self._wave = wave
        self._clock = machine.run_clock.clock(wave.flag)
        channels = machine.timing.channels
        self.calls = Calls(wave, machine.format, keeps_ranges=keeps_ranges, by_tables=by_tables, channels=channels)
        layout = self.calls.layout
        blocks_can_overlap = self.calls.block_rows > 1 and not wave.feedback
        threads = threads_for(work_of(wave), machine.threads) if blocks_can_overlap else ONE_THREAD
        self.batch_rows = _batch_rows(wave, layout, channels, threads.number)
        self.batch_maker = BatchMaker(machine, wave, layout)
        self.driver = Driver(self.calls, channels, machine.format.dtype, threads)
        self._update_surplus = _update_surplus(wave, layout)
        self.flag_columns = list(self._update_surplus)  # among a row's inputs

    def run(self, state: State, inputs: Streams, rows: int) -> Streams | Fault:
        state.timeline = None
        batch = self.batch_maker.batch(state, inputs, rows)
        passed = self.driver.drive(batch, state)
        if passed < rows:
            return self._fault(state, batch, row=passed)
        self.batch_maker.save_waiting(batch, state)
        updates = {
            column: int(np.count_nonzero(self.batch_maker.input_column(batch, column) > 0))
            for column in self.flag_columns
        }
        self.count(state, rows, updates)
        return self.batch_maker.output_streams(batch)

    def count(self, state: State, rows: int, updates: Mapping[int, int]) -> None:
        """Add the work of some rows to `state`. `updates` says how many had a +1 in each of the `flag_columns`."""
        state.count_work(self._clock, rows)
        for column, update_count in updates.items():
            for name, count in self._update_surplus[column].items():
                state.operations[name] += update_count * count

    def _fault(self, state: State, batch: Batch, row: int) -> Fault:
        """Explain why a row of the batch breaks down. `state` has the registers that the rows before it left."""
        registers = state.registers[(state.rows + row) % len(state.registers)]
        # The clock gives the steps of a run's last row, so the run is made to end with the broken row.
        state.count_rows(self._wave.flag, row + 1)
        return first_fault(
            self._wave,
            self.calls.layout,
            self._machine.datapath,
            row=row,
            inputs=np.concatenate([array[row] for array in batch.inputs]),
            registers=registers,
            starts=self._machine.run_clock.last_starts(state.bursts()),
        )


def _batch_rows(wave: Wave, layout: MemoryLayout, channels: int, threads: int) -> int:
    """The rows of a batch, which are whole rounds of the channels."""
    values_per_row = max(1, len(layout.input_slots) + len(layout.output_slots))
    rows = max(_BATCH_ROWS, _BATCH_VALUES // values_per_row, _BATCH_ROUNDS * channels)
    rows = min(rows, threads * _MOST_BATCH_FIRINGS // work_of(wave))
    return max(1, rows // channels) * channels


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
