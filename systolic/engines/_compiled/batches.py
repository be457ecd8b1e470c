"""The arrays in which the values of a batch enter and leave the kernels."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Wave
from ...native import address, aligned_empty
from ...numbers import Floats
from .._machine import Machine, Streams
from .._state import State
from .layout import MemoryLayout
from .records import HostArray

# A row has many outputs if it has more than this number, and more than one for so many firings.
_FEW_OUTPUTS = 32
_FIRINGS_PER_OUTPUT = 4


class Batch(NamedTuple):
    """The arrays that some rows read and write, and a `HostArray` record for each."""

    rows: int
    inputs: list[Floats]  # each input stream, then the ties, then each of the wave's `feedback`
    outputs: Floats  # all the output streams and probes, side by side
    # For each of the wave's `feedback`: what each row reads, and after that what the last rows leave waiting.
    feedback: list[Floats]
    input_records: NDArray[np.void]
    output_records: NDArray[np.void]


class BatchMaker:
    """Makes the batches of one wave. Their columns are in the order of the layout's input and output slots."""

    def __init__(self, machine: Machine, wave: Wave, layout: MemoryLayout) -> None:
        self._wave = wave
        self._dtype = machine.format.dtype
        self.ties = [machine.datapath.rounded(port, value) for _, port, value in wave.design.ties]

        output_streams = wave.outputs | wave.probes
        output_columns = _side_by_side(len(firings) for firings in output_streams.values())
        self._output_columns = dict(zip(output_streams, output_columns, strict=True))
        self._output_count = sum(len(firings) for firings in output_streams.values())
        # Numpy is quick only along long runs of values, so outputs lie column by column unless a row has many.
        # Laying them by row then makes a fit with 16 or 48 regressors 1.4 times as fast.
        self._outputs_by_row = self._output_count > max(_FEW_OUTPUTS, wave.size // _FIRINGS_PER_OUTPUT)

        self.stream_widths = {name: len(firings) for name, firings in wave.inputs.items()}
        feedback_widths = [len(transfers.readers) for transfers in wave.feedback]
        input_widths = [*self.stream_widths.values(), len(self.ties), *feedback_widths]
        input_columns = _side_by_side(input_widths)
        self._first_inputs = [columns.start for columns in input_columns]
        self._layout = layout  # kept alive, since the records hold addresses within it
        self._input_slots = [address(layout.input_slots[columns]) for columns in input_columns]
        output_widths = [self._output_count, *feedback_widths]
        self._output_slots = [address(layout.output_slots[columns]) for columns in _side_by_side(output_widths)]

    def batch(self, state: State, streams: Streams, rows: int) -> Batch:
        """The batch that follows `state`. It does not copy a stream that has the kernels' type of number."""
        inputs = [self._shaped(streams[name], rows, width) for name, width in self.stream_widths.items()]
        inputs.append(self._shaped(self.ties, rows, len(self.ties)))
        if self._outputs_by_row:
            outputs = aligned_empty((rows, self._output_count), self._dtype)
        else:
            outputs = aligned_empty((self._output_count, rows), self._dtype).T

        feedback = []
        written = [outputs]
        for transfers in self._wave.feedback:
            waiting = state.waiting[state.places_of_waiting(transfers)]
            values = np.concatenate([waiting, np.empty((rows, waiting.shape[1]), self._dtype)])
            feedback.append(values)
            # What a row writes is read as many rows later as there are rows waiting.
            inputs.append(values[:rows])
            written.append(values[len(waiting) :])
        return Batch(
            rows, inputs, outputs, feedback, _records(inputs, self._input_slots), _records(written, self._output_slots)
        )

    def save_waiting(self, batch: Batch, state: State) -> None:
        """After a batch has passed, and before `state` counts its rows, store what they have left on the links."""
        for transfers, values in zip(self._wave.feedback, batch.feedback, strict=True):
            state.waiting[state.places_of_waiting(transfers, rows_ahead=batch.rows)] = values[batch.rows :]

    def output_streams(self, batch: Batch) -> dict[str, Floats]:
        return {name: batch.outputs[:, columns] for name, columns in self._output_columns.items()}

    def input_column(self, batch: Batch, number: int) -> Floats:
        """The values that one of a row's inputs has in each row of the batch."""
        array = bisect_right(self._first_inputs, number) - 1
        return batch.inputs[array][:, number - self._first_inputs[array]]

    def _shaped(self, values: Floats | list[float], rows: int, columns: int) -> Floats:
        """Machine code checks no bounds, so each array gets exactly the shape that will be read."""
        if columns == 0:
            return np.empty((rows, 0), self._dtype)
        array = np.asarray(values, self._dtype)
        return array if array.shape == (rows, columns) else np.broadcast_to(array, (rows, columns))


def _side_by_side(widths: Iterable[int]) -> list[slice]:
    columns = []
    start = 0
    for width in widths:
        columns.append(slice(start, start + width))
        start += width
    return columns


def _records(arrays: list[Floats], slot_addresses: list[int]) -> NDArray[np.void]:
    """A `HostArray` for each array that has any values."""
    fields = [
        (address(array), *array.strides, slots, array.shape[1])
        for array, slots in zip(arrays, slot_addresses, strict=True)
        if array.size
    ]
    return np.array(fields, HostArray.dtype)
