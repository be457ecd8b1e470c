"""Takes a batch of rows through the calls, block by block: copies a block in, makes the calls, and copies it out."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...native import Address, HostValue, Integer, Kernel, Packed, Record, RecordAddress, kernel_of
from ...numbers import Floats
from .calls import Calls, write_calls
from .records import CallList, Workspace, workspace_arrays
from .threads import Relay, Threads, stages_of

if TYPE_CHECKING:
    from ...native import Code, Word

# A row has many outputs if it has more than this number, and more than one for so many firings.
_FEW_OUTPUTS = 32
_FIRINGS_PER_OUTPUT = 4


class Feedback(Record):
    """A value that one row writes, and that a later row reads."""

    slot = Integer()  # where it is written
    lag = Integer()  # the rows until it is read
    column = Integer()  # among that row's inputs


class _Plan(CallList):
    """What is the same for every batch."""

    input_slots = Address("int64")
    input_count = Integer()
    output_slots = Address("int64")
    output_count = Integer()
    outputs_by_row = Integer()  # whether the outputs lie row by row, and not column by column
    feedback = RecordAddress(Feedback)
    feedback_count = Integer()


class _Parameters(Workspace):
    """The driving kernel returns the first row of the block in which a firing broke down, or else `stop_row`."""

    plan = RecordAddress(_Plan)
    inputs = Address("number")  # row by row
    outputs = Address("number")
    batch_rows = Integer()
    first_row = Integer()
    stop_row = Integer()
    block_rows = Integer()
    # A block is copied in only before the first of all calls, and copied out only after the last of all.
    first_call = Integer()
    stop_call = Integer()


@cache
def _driving_kernel(*, single: bool) -> Kernel:
    def write(code: Code, parameters: _Parameters) -> Word:
        plan = parameters.plan[0]
        with code.loop(parameters.first_row, parameters.stop_row, parameters.block_rows) as first_row:
            row_count = code.minimum(parameters.stop_row - first_row, parameters.block_rows)
            with code.when(parameters.first_call == 0):
                _copy_inputs(code, parameters, first_row, row_count)
            write_calls(
                code,
                plan,
                parameters,
                first_call=parameters.first_call,
                stop_call=parameters.stop_call,
                row_count=row_count,
                result_on_breakdown=first_row,
            )
            with code.when(parameters.stop_call == plan.call_count):
                _copy_outputs(code, parameters, first_row, row_count)
                _copy_feedback(code, parameters, first_row, row_count)
        return parameters.stop_row

    return kernel_of(_Parameters, write, single=single)


def _copy_inputs(code: Code, parameters: _Parameters, first_row: Word, row_count: Word) -> None:
    plan = parameters.plan[0]
    slots = plan.input_slots
    input_count = plan.input_count
    row_stride = plan.row_stride
    with code.loop(0, row_count) as t:
        inputs = parameters.inputs.offset((first_row + t) * input_count)
        row = parameters.block.offset(t * row_stride)
        with code.loop(0, input_count) as k:
            row[slots[k]] = inputs[k]


def _copy_outputs(code: Code, parameters: _Parameters, first_row: Word, row_count: Word) -> None:
    plan = parameters.plan[0]
    slots = plan.output_slots
    output_count = plan.output_count
    row_stride = plan.row_stride
    with code.if_else(plan.outputs_by_row != 0) as by_row:
        with by_row.then, code.loop(0, row_count) as t:
            row = parameters.block.offset(t * row_stride)
            outputs = parameters.outputs.offset((first_row + t) * output_count)
            with code.loop(0, output_count) as k:
                outputs[k] = row[slots[k]]
        with by_row.otherwise, code.loop(0, output_count) as k:
            source = parameters.block.offset(slots[k])
            column = parameters.outputs.offset(k * parameters.batch_rows + first_row)
            with code.loop(0, row_count) as t:
                column[t] = source[t * row_stride]


def _copy_feedback(code: Code, parameters: _Parameters, first_row: Word, row_count: Word) -> None:
    plan = parameters.plan[0]
    input_count = plan.input_count
    row_stride = plan.row_stride
    with code.loop(0, plan.feedback_count) as k:
        feedback = plan.feedback[k]
        source = parameters.block.offset(feedback.slot)
        target = parameters.inputs.offset((first_row + feedback.lag) * input_count + feedback.column)
        with code.loop(0, row_count) as t:
            target[t * input_count] = source[t * row_stride]


class Batch(NamedTuple):
    """The arrays that some rows of one channel read and change. All but `outputs` are in C order."""

    inputs: Floats  # by row and input, with room after the last row for the values that feed back
    outputs: Floats  # by row and output, as `Driver.empty_outputs` makes them
    registers: Floats
    ranges: Floats | None
    overflows: Floats


class Driver:
    """Passes batches through one wave's calls. It keeps nothing of a batch, so several runs may use it at once."""

    def __init__(self, calls: Calls, feedback: NDArray[np.void], dtype: type[np.floating], threads: Threads) -> None:
        layout = calls.layout
        self._calls = calls
        self._dtype = dtype
        self._kernel = _driving_kernel(single=dtype is np.float32)
        self._output_count = len(layout.output_slots) - len(feedback)
        # Numpy is quick only along long runs of values, so outputs lie column by column unless a row has many.
        # Laying them by row then makes a fit with 16 or 48 regressors 1.4 times as fast.
        self._outputs_by_row = self._output_count > max(_FEW_OUTPUTS, len(layout.order) // _FIRINGS_PER_OUTPUT)
        self._plan = Packed(
            _Plan,
            **calls.call_list(),
            input_slots=layout.input_slots,
            input_count=len(layout.input_slots),
            output_slots=layout.output_slots,
            output_count=self._output_count,
            outputs_by_row=self._outputs_by_row,
            feedback=feedback,
            feedback_count=len(feedback),
        )
        self._all_calls = range(len(calls))
        blocks_can_overlap = calls.block_rows > 1 and not len(feedback)
        self._threads = threads.number if blocks_can_overlap else 1
        self._fewest_shared_rows = threads.fewest_rows
        self._stages = stages_of(calls.work, self._threads)

    def empty_outputs(self, rows: int) -> Floats:
        """An array by row and output, in the order in memory that the kernel writes."""
        return np.empty((rows, self._output_count), self._dtype, order="C" if self._outputs_by_row else "F")

    def drive(self, batch: Batch) -> int:
        """Pass the rows, and return how many came before any that broke down.

        The registers are left as those rows left them. After a breakdown, the ranges and overflows mean nothing.
        """
        rows = len(batch.outputs)
        start = batch.registers.copy()
        if self._threads > 1 and rows >= self._fewest_shared_rows:
            relay = Relay(self._calls, self._stages, self._threads, partial(self._pass_stage, batch))
            if relay.run(rows):
                return rows
            batch.registers[:] = start

        with self._calls.borrowed_block() as block:

            def pass_rows(some_rows: range) -> int:
                return self._pass(batch, block, some_rows, self._all_calls)

            block_rows = self._calls.block_rows
            passed = pass_rows(range(0, rows, block_rows))
            if passed == rows:
                return rows
            if block_rows > 1:
                # Only blocks of one row tell which row it was.
                batch.registers[:] = start
                pass_rows(range(0, passed, block_rows))
                passed = pass_rows(range(passed, rows))
            batch.registers[:] = start
            pass_rows(range(0, passed, block_rows))
        return passed

    def bound(self, batch: Batch) -> Callable[[], int]:
        """Return a quick call that passes whatever the batch's arrays then hold, and returns as the kernel does."""
        rows = range(0, len(batch.outputs), self._calls.block_rows)
        return self._kernel.bound(**self._arguments(batch, self._calls.new_block(), rows, self._all_calls))

    def _pass_stage(self, batch: Batch, block: Floats, rows: range, stage: range) -> bool:
        """Take one block of rows through some of the calls, and return whether no firing broke down."""
        one_block = range(rows.start, rows.stop, len(rows))
        return self._pass(batch, block, one_block, stage) == rows.stop

    def _pass(self, batch: Batch, block: Floats, rows: range, calls: range) -> int:
        return self._kernel(**self._arguments(batch, block, rows, calls))

    def _arguments(self, batch: Batch, block: Floats, rows: range, calls: range) -> dict[str, HostValue]:
        """The step of `rows` is the number of rows in a block."""
        return {
            **workspace_arrays(block, batch.registers, batch.ranges, batch.overflows),
            "plan": self._plan,
            "inputs": batch.inputs,
            "outputs": batch.outputs if self._outputs_by_row else batch.outputs.T,
            "batch_rows": len(batch.outputs),
            "first_row": rows.start,
            "stop_row": rows.stop,
            "block_rows": rows.step,
            "first_call": calls.start,
            "stop_call": calls.stop,
        }
