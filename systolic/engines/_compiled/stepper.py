"""The short way for a stream that comes one row at a time. It makes a push to a `StreamingFit` 1.9 times as fast."""

import numpy as np

from .._machine import Streams
from .._state import State
from .channels import LaneState
from .engine import CompiledEngine


class Stepper:
    """Passes single rows through buffers that it keeps, so it belongs to one simulation.

    It works on a copy of the registers and their ranges, so a simulation need not save its state before each row.
    It serves only one channel, on a design without feedback, with a processor per cell.
    """

    def __init__(self, engine: CompiledEngine, state: State) -> None:
        self._engine = engine
        maker = engine.batch_maker
        self._inputs = {
            name: np.zeros((1, width), state.registers.dtype) for name, width in maker.stream_widths.items()
        }
        # The bound call holds the addresses of this batch's arrays.
        self._batch = maker.batch(state, self._inputs, rows=1)
        self._outputs = maker.output_streams(self._batch)
        self._flags = {column: maker.input_column(self._batch, column) for column in engine.flag_columns}
        lane_state = LaneState(state, range(1), lanes=1)
        self._registers = lane_state.registers[..., 0]
        self._ranges = None if lane_state.ranges is None else lane_state.ranges[..., 0]
        self._overflows = lane_state.overflows
        self._pass_row = engine.driver.bound(self._batch, lane_state)

    def step(self, state: State, inputs: Streams) -> Streams | None:
        """Pass one row, and return its outputs.

        If the row breaks down or overflows, return None and leave `state` as it was. The engine then looks into it.
        """
        for name, buffer in self._inputs.items():
            buffer[...] = inputs[name]
        self._registers[...] = state.registers
        if self._ranges is not None:
            self._ranges[...] = state.ranges
        if not self._pass_row() or np.count_nonzero(self._overflows):
            self._overflows[...] = 0
            return None
        state.registers[...] = self._registers
        if state.ranges is not None:
            state.ranges[...] = self._ranges
        state.timeline = None
        state.uncounted_rows += 1
        for column, flag in self._flags.items():
            if flag.item() > 0:
                state.uncounted_updates[column] = state.uncounted_updates.get(column, 0) + 1
        return {name: buffer.copy() for name, buffer in self._outputs.items()}

    def count(self, state: State) -> None:
        """Count the work of the rows that were stepped. Doing so row by row would add a tenth to a push."""
        self._engine.count(state, state.uncounted_rows, state.uncounted_updates)
        state.uncounted_rows = 0
        state.uncounted_updates = {}
