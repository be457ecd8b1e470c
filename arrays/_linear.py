"""The linear array: x stays in the cells, and R passes through, once for each row.

Between the passes, R is in the host's memory, as the flattened stored factor.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from systolic import Network
from systolic.engines import Simulation, in_passes
from systolic.model import Passes
from systolic.numbers import Floats, joined
from systolic.results import Host
from systolic.timing import Timing

from ._algorithm import Algorithm
from ._array import CholeskyArray
from ._problem import DOWNDATE, UPDATE, Flags
from ._wiring import Cells, linear_network


class LinearArray(CholeskyArray):
    """n cells. Cell j holds x_j and the row's flag, which picks its script; column j of R streams through."""

    kind = "linear"
    overlapped = False

    def _build(self, cells: Cells) -> Network:
        return linear_network(f"Linear array, n = {self.n}, {self.algorithm}", self.n, cells)

    def feed(self, simulation: Simulation, start: Floats, rows: Floats, flags: Flags, end: Floats) -> Iterator[Floats]:
        machine = simulation.machine
        passes = _passes(self.n, self._algorithm)
        memory = end.reshape(-1)
        # The memory holds each entry in the format of the port that it enters by.
        for name, stream in machine.datapath.source.inputs.items():
            places = passes.places[UPDATE][name]
            parts, overflows = machine.converted(stream.port, start.reshape(-1)[places], "The factor")
            memory[places] = parts[0] if len(parts) == 1 else joined(*parts)
            simulation.state.input_overflows += overflows
        return in_passes(simulation, passes, memory, rows, flags)

    def host(self, start: Floats) -> Host:
        return super().host(start)._replace(passes=_passes(self.n, self._algorithm), memory=start.reshape(-1))

    def expected_steps(self, updates: int, downdates: int, timing: Timing) -> int | None:
        if not timing.unit:
            return None
        one_stage = 2 * self.n - 1
        # The square root between two stages takes a step of its own.
        downdate = 2 * one_stage + 1 if self._algorithm.two_stage else one_stage
        return updates * one_stage + downdates * downdate


@lru_cache(maxsize=8)
def _passes(n: int, algorithm: Algorithm) -> Passes:
    """Say which places in the host's memory each stream of `linear_network` comes from, or goes to.

    A column streams from the top down, and in a second stage again from the diagonal up.
    """
    diagonal = np.arange(n) * (n + 1)
    columns = [np.arange(j + 1) * n + j for j in range(n)]
    if algorithm.form.pivots_apart:
        columns = [column[:-1] for column in columns]  # the pivots stream through D and E instead
    downwards = np.concatenate(columns)
    one_stage = {"R": downwards, "U": downwards, "D": diagonal, "E": diagonal}

    downdate = one_stage
    if algorithm.two_stage:
        # The first stage only reads R, so U comes from the second alone.
        downdate = {
            "R": np.concatenate([np.append(column, column[::-1]) for column in columns]),
            "U": np.concatenate([column[::-1] for column in columns]),
        }
    return Passes(register="x", places={UPDATE: one_stage, DOWNDATE: downdate}, watched=diagonal)
