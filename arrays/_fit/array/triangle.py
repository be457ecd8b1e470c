"""The simulated triangle of a fit. Every row reaches its engine through this file."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from systolic import Breakdown
from systolic.engines import Checkpoint, Simulation, Streams
from systolic.model import Indices
from systolic.numbers import Floats

from ..layout import FactorLayout

_NO_STREAM = np.empty(0, np.intp)


class SampleRows(NamedTuple):
    """The rows of consecutive samples, from which a stream picks."""

    data: Floats
    first: int  # the sample of the first row
    faded: float  # the share of a row that forgetting has left by the time that it is removed

    def of(self, stream: Indices) -> Floats:
        """A new array with the row for each entry of the stream."""
        rows: Floats = self.data.take(np.abs(stream) - self.first, axis=0)
        if self.faded != 1:
            rows[stream < 0] *= self.faded
        return rows


class Passage(NamedTuple):
    """What the triangle put out for each row of a stream, up to the row that broke down, if one did."""

    stored: Floats
    residuals: Floats
    breakdown: Breakdown | None


@dataclass
class LoggedBurst:
    """What the triangle was fed from one clearing to the next."""

    start: float  # the value on the regressors' diagonal after the clearing
    streams: list[Indices] = field(default_factory=list)  # the rows that passed
    stopped: Indices = field(default_factory=_NO_STREAM.copy)  # the last stream, from a row that broke down onwards

    def stream(self) -> Indices:
        """All the rows that passed, in order."""
        return np.concatenate([_NO_STREAM, *self.streams])


class TriangleCheckpoint(NamedTuple):
    simulation: Checkpoint
    rows_passed: int
    streams_logged: int
    last_residuals: Floats


class FitTriangle:
    """A simulation of the triangular array that is fed streams of samples.

    A stream is an array of sample numbers, counted from 1: t adds sample t, and −t removes it.

    The `row` of a `Breakdown` from here is the entry of the stream: the sample, negative if it was being removed.
    The triangle then stands as the rows before it left it.
    """

    def __init__(self, simulation: Simulation, layout: FactorLayout) -> None:
        self.simulation = simulation
        self.layout = layout
        self.last_residuals: Floats = np.full((1, layout.targets), np.nan)  # of the last row that passed
        # Set this to a list to have every burst recorded. A stream that never ends does without.
        self.log: list[LoggedBurst] | None = None
        self._rows_passed = 0

    def clear(self, start: float) -> None:
        """Let the array drain, and begin a new factor with `start` on the regressors' diagonal."""
        self.layout.load(self.simulation, self.layout.cleared(start))
        if self.log is not None:
            self.log.append(LoggedBurst(start))

    def stored(self) -> Floats:
        """The factor as the cells hold it now."""
        return self.layout.read(self.simulation)

    def feed(self, rows: SampleRows, stream: Indices) -> None:
        """Feed a stream, and raise the `Breakdown` of a row that fails."""
        for _ in self._batches(rows, stream):
            pass

    def try_feed(self, rows: SampleRows, stream: Indices) -> Passage:
        """Feed a stream as far as it goes, and return the outputs. The network must be wired for a history."""
        stored = []
        residuals = []
        breakdown = None
        try:
            for outputs in self._batches(rows, stream):
                stored.append(self.layout.probed(outputs))
                residuals.append(outputs["residual"])
        except Breakdown as error:
            breakdown = error
        return Passage(_joined(stored, self.layout.size), _joined(residuals, self.layout.targets), breakdown)

    def checkpoint(self) -> TriangleCheckpoint:
        """Remember this moment. With a log, it can be returned to only until the triangle is next cleared."""
        streams_logged = len(self.log[-1].streams) if self.log else 0
        return TriangleCheckpoint(self.simulation.checkpoint(), self._rows_passed, streams_logged, self.last_residuals)

    def roll_back(self, checkpoint: TriangleCheckpoint) -> None:
        """Undo the rows since the checkpoint, with their steps and their entries in the log."""
        self.simulation.roll_back(checkpoint.simulation)
        self._rows_passed = checkpoint.rows_passed
        self.last_residuals = checkpoint.last_residuals
        if self.log:
            del self.log[-1].streams[checkpoint.streams_logged :]

    def _batches(self, rows: SampleRows, stream: Indices) -> Iterator[Streams]:
        """Simulate a stream, yield the engine's outputs batch by batch, and log what passed."""
        values = rows.of(stream)
        inputs = {"x": values, "flag": np.sign(stream, dtype=np.float64)[:, None]}
        if self.layout.targets > 1:
            # The triangle proper ends with the first target. The further targets have an input of their own.
            order = self.layout.width + 1
            inputs["x"] = values[:, :order]
            inputs["y"] = values[:, order:]
        try:
            for outputs in self.simulation.batches(inputs):
                if "residual" in outputs:
                    self.last_residuals = outputs["residual"][-1:]
                yield outputs
        except Breakdown as error:
            # The engine counts its rows from 1, across all streams.
            passed = error.row - self._rows_passed - 1
            self._record(stream, passed)
            error.row = int(stream[passed])
            raise
        self._record(stream, len(stream))

    def _record(self, stream: Indices, passed: int) -> None:
        self._rows_passed += passed
        if self.log:
            self.log[-1].streams.append(stream[:passed])
            self.log[-1].stopped = stream[passed:]


def _joined(batches: list[Floats], columns: int) -> Floats:
    """The batches as one array. A single batch is not copied."""
    if len(batches) == 1:
        return batches[0]
    return np.concatenate([np.empty((0, columns)), *batches])
