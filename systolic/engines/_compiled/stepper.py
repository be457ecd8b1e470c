"""The short way for a stream that comes one row at a time. It makes a push to a `StreamingFit` 1.9 times as fast."""

import numpy as np

from .._machine import Streams
from .._state import State
from .driver import Batch
from .engine import CompiledEngine


class Stepper:
    """Passes single rows through buffers that it keeps, so it belongs to one simulation.

    It works on a copy of the registers, so a simulation need not save its state before each row. It serves only
    real float64 data, in one channel, on a design without feedback, with a processor per cell and without ranges.
    """

    def __init__(self, engine: CompiledEngine, state: State) -> None:
        self._engine = engine
        batch = Batch(
            inputs=engine.columns.empty_inputs(1),
            outputs=engine.driver.empty_outputs(1),
            registers=np.empty_like(state.registers),
            ranges=None,
            overflows=np.zeros_like(state.overflows),
        )
        self._input_table = batch.inputs
        self._registers = batch.registers
        self._pass_row = engine.driver.bound(batch)
        self._inputs = {name: batch.inputs[:, columns] for name, columns in engine.columns.inputs.items()}
        self._outputs = {name: batch.outputs[:, columns] for name, columns in engine.columns.outputs.items()}

    def step(self, state: State, inputs: Streams) -> Streams | None:
        """Pass one row, and return its outputs. If it breaks down, return None and leave `state` as it was."""
        for name, buffer in self._inputs.items():
            buffer[...] = inputs[name]
        self._registers[...] = state.registers
        rows_passed = self._pass_row()
        if not rows_passed:
            return None
        state.registers[...] = self._registers
        state.timeline = None
        state.uncounted_rows += 1
        for column in self._engine.flag_columns:
            if self._input_table.item(column) > 0:
                state.uncounted_updates[column] = state.uncounted_updates.get(column, 0) + 1
        return {name: buffer.copy() for name, buffer in self._outputs.items()}

    def count(self, state: State) -> None:
        """Count the work of the rows that were stepped. Doing so row by row would add a tenth to a push."""
        self._engine.count(state, state.uncounted_rows, state.uncounted_updates)
        state.uncounted_rows = 0
        state.uncounted_updates = {}
