"""Takes a batch of rows through the calls, block by block: copies a block in, makes the calls, and copies it out."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np

from ...native import HostValue, Integer, Kernel, Packed, RecordAddress, kernel_of
from ...numbers import Floats
from .._state import State
from .batches import Batch
from .calls import Calls, write_calls
from .channels import LaneState
from .copying import BlockRows, write_copies_in, write_copies_out
from .records import CallList, HostArray, Workspace
from .threads import Relay, Rounds, Threads, stages_of

if TYPE_CHECKING:
    from ...native import Code, Word


class _DriverParameters(Workspace):
    """The driving kernel returns whether no firing broke down."""

    call_list = RecordAddress(CallList)  # of one record, which is `call_list[0]`
    # A block is copied in only before the first of all calls, and copied out only after the last of all.
    first_call = Integer()
    stop_call = Integer()
    inputs = RecordAddress(HostArray)
    input_count = Integer()
    outputs = RecordAddress(HostArray)
    output_count = Integer()
    channels = Integer()
    registers_per_channel = Integer()  # in all cells together
    block_rounds = Integer()
    # These four are a `Rounds`.
    first_row = Integer()
    round_count = Integer()
    first_position = Integer()
    stop_position = Integer()


@cache
def _driving_kernel(lanes: int, *, single: bool) -> Kernel:
    """The kernel for groups of so many channels. Its numbers are float32 if `single`, and otherwise float64."""

    def write(code: Code, parameters: _DriverParameters) -> bool:
        with (
            code.loop(0, parameters.round_count, parameters.block_rounds) as first_round,
            code.loop(parameters.first_position, parameters.stop_position, lanes) as position,
        ):
            rows = BlockRows(
                block=parameters.block,
                row_stride=parameters.call_list[0].row_stride,
                round_count=code.minimum(parameters.round_count - first_round, parameters.block_rounds),
                first_row=parameters.first_row + first_round * parameters.channels + position,
                channels=parameters.channels,
                lanes=lanes,
                live_lanes=code.minimum(parameters.stop_position - position, lanes),
            )
            registers = parameters.registers.offset(position * parameters.registers_per_channel)
            _write_block(code, parameters, rows, registers)
        return True

    return kernel_of(_DriverParameters, write, single=single)


def _write_block(code: Code, parameters: _DriverParameters, rows: BlockRows, registers: Word) -> None:
    """Write the code that copies one block in, makes the calls, and copies it out.

    The block's group of channels has its registers at the address `registers`.
    """
    call_list = parameters.call_list[0]
    with code.when(parameters.first_call == 0):
        write_copies_in(code, parameters.inputs, parameters.input_count, rows)
    write_calls(
        code,
        call_list,
        parameters,
        registers=registers,
        first_call=parameters.first_call,
        stop_call=parameters.stop_call,
        row_count=rows.round_count,
        live_channels=rows.live_lanes,
        result_on_breakdown=False,
    )
    with code.when(parameters.stop_call == call_list.call_count):
        write_copies_out(code, parameters.outputs, parameters.output_count, rows)


class Driver:
    """Passes batches through one wave's calls. It keeps nothing of a batch, so several runs may use it at once."""

    def __init__(self, calls: Calls, channels: int, dtype: type[np.floating], threads: Threads) -> None:
        self._calls = calls
        self._channels = channels
        self._kernel = _driving_kernel(calls.channel_lanes, single=dtype is np.float32)
        self._call_list = Packed(CallList, **calls.call_list())
        self._all_calls = range(len(calls))
        self._threads = threads
        self._stages = stages_of(calls.work, threads.number)

    def drive(self, batch: Batch, state: State) -> int:
        """Pass the rows, and return how many came before any that broke down.

        The state's registers, ranges and overflows are left as those rows left them.
        """
        rows = range(batch.rows)
        if self._try_rows(batch, rows, state):
            return batch.rows
        # The kernels do not tell which row it was, so bisect for it. `state` is always the one before `rows`.
        while len(rows) > 1:
            half = rows[: len(rows) // 2]
            rows = rows[len(half) :] if self._try_rows(batch, half, state) else half
        return rows.start

    def bound(self, batch: Batch, lane_state: LaneState) -> Callable[[], int]:
        """Return a quick call that passes the single row of a batch, and returns whether it did not break down."""
        one_row = Rounds(first_row=0, round_count=1, positions=range(1))
        block = self._calls.new_block()
        return self._kernel.bound(**self._arguments(batch, lane_state, block, one_row, self._all_calls))

    def _try_rows(self, batch: Batch, rows: range, state: State) -> bool:
        """Pass some rows of a batch. If any of them breaks down, return False and leave `state` as it was."""
        lane_state = LaneState(state, rows, self._calls.channel_lanes)
        round_count, rows_left = divmod(len(rows), self._channels)
        whole_rounds = Rounds(rows.start, round_count, positions=range(self._channels))
        last_round = Rounds(rows.stop - rows_left, 1, positions=range(rows_left))
        for rounds in (whole_rounds, last_round):
            if rounds.round_count and rounds.positions and not self._pass_rounds(batch, lane_state, rounds):
                return False
        lane_state.save()
        return True

    def _pass_rounds(self, batch: Batch, lane_state: LaneState, rounds: Rounds) -> bool:
        pass_stage = partial(self._pass_stage, batch, lane_state)
        threads = self._threads
        if threads.number > 1 and rounds.round_count * self._calls.channel_lanes >= threads.fewest_rows:
            return Relay(self._calls, self._stages, threads.number, pass_stage).run(rounds, self._channels)
        with self._calls.borrowed_block() as block:
            return pass_stage(block, rounds, self._all_calls)

    def _pass_stage(self, batch: Batch, lane_state: LaneState, block: Floats, rounds: Rounds, calls: range) -> bool:
        """Take rows through a *stage*, which is some consecutive calls, and return whether no firing broke down.

        Unless the calls are all of them, the rows must fit in one block.
        """
        return bool(self._kernel(**self._arguments(batch, lane_state, block, rounds, calls)))

    def _arguments(
        self, batch: Batch, lane_state: LaneState, block: Floats, rounds: Rounds, calls: range
    ) -> dict[str, HostValue]:
        _, register_count, cells, _ = lane_state.registers.shape
        return {
            **lane_state.workspace(block),
            "call_list": self._call_list,
            "first_call": calls.start,
            "stop_call": calls.stop,
            "inputs": batch.input_records,
            "input_count": len(batch.input_records),
            "outputs": batch.output_records,
            "output_count": len(batch.output_records),
            "channels": self._channels,
            "registers_per_channel": register_count * cells,
            "block_rounds": self._calls.block_rows,
            "first_row": rounds.first_row,
            "round_count": rounds.round_count,
            "first_position": rounds.positions.start,
            "stop_position": rounds.positions.stop,
        }
