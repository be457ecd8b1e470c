"""The columns of the two tables through which a batch enters and leaves the kernels."""

from collections.abc import Mapping

import numpy as np

from ...model import Datapath, Indices, Wave, spans
from ...numbers import Floats
from .._machine import Streams
from .driver import Feedback
from .layout import MemoryLayout
from .values import concatenated


class Columns:
    """Says where each stream, tie and value that feeds back lies in a row of inputs or of outputs.

    The order is that of `MemoryLayout.input_slots` and `MemoryLayout.output_slots`.
    """

    def __init__(self, wave: Wave, layout: MemoryLayout, datapath: Datapath) -> None:
        self._dtype = datapath.format.dtype
        self._input_count = len(layout.input_slots)
        self.inputs = _side_by_side(wave.inputs)
        self.outputs = _side_by_side(wave.outputs | wave.probes)
        self.ties = [datapath.rounded(port, value) for _, port, value in wave.design.ties]

        lags = concatenated([np.full(len(transfers.readers), transfers.lag) for transfers in wave.feedback])
        first_feedback = self._input_count - len(lags)
        self._tie_columns = slice(first_feedback - len(self.ties), first_feedback)
        self.feedback = np.zeros(len(lags), Feedback.dtype)
        self.feedback["slot"] = layout.output_slots[len(layout.output_slots) - len(lags) :]
        self.feedback["lag"] = lags
        self.feedback["column"] = np.arange(first_feedback, self._input_count)
        self._longest_lag = int(lags.max(initial=0))

        # For each value that waits on a link between two batches: its index in a channel of `State.waiting`, and
        # the row and column in which the next batch reads it.
        self._waiting_index = concatenated([transfers.places.ravel() for transfers in wave.feedback])
        self._waiting_row = spans(np.zeros_like(lags), lags)
        self._waiting_column = np.repeat(self.feedback["column"], lags)

    def empty_inputs(self, rows: int) -> Floats:
        """A table that has only the ties so far. It has extra rows at the end, for the values that feed back."""
        table = np.empty((rows + self._longest_lag, self._input_count), self._dtype)
        if self.ties:
            table[:, self._tie_columns] = self.ties
        return table

    def input_table(self, streams: Streams, rows: int, waiting: Floats) -> Floats:
        """The inputs of some rows of one channel, on whose links the values of `waiting` wait."""
        table = self.empty_inputs(rows)
        for name, columns in self.inputs.items():
            table[:rows, columns] = streams[name]
        if self._longest_lag:
            table[self._waiting_row, self._waiting_column] = waiting[self._waiting_index]
        return table

    def save_waiting(self, table: Floats, rows: int, waiting: Floats) -> None:
        """After the rows of a table have passed, copy what they left on the links into `waiting`."""
        if self._longest_lag:
            waiting[self._waiting_index] = table[rows + self._waiting_row, self._waiting_column]


def _side_by_side(streams: Mapping[str, Indices]) -> dict[str, slice]:
    """Give each stream a column for each of its firings."""
    columns = {}
    start = 0
    for name, firings in streams.items():
        columns[name] = slice(start, start + len(firings))
        start += len(firings)
    return columns
