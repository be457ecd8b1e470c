"""The triangular array of Gentleman and Kung: R stays in the cells, and the rows pass through."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from systolic import Network
from systolic.engines import Simulation
from systolic.model import Indices
from systolic.numbers import Floats
from systolic.results import Host
from systolic.timing import Timing

from ._array import CholeskyArray
from ._check import triangle_steps
from ._fit.array import FitSource
from ._problem import Flags
from ._run import CholeskyRun
from ._substitution import solvable_triangle
from ._wiring import Cells, flagged_programs, triangle


class TriangularRun(CholeskyRun):
    """A run of the triangle, whose rows hardware can also take as those of a fit."""

    @property
    def host(self) -> Host:
        host = super().host
        source = FitSource(self._problem, self._method, self._forgetting, self._simulation.options, host.restart_after)
        triangle = solvable_triangle(self.n, self._method.form)
        return host._replace(triangle=triangle._replace(as_fit=source.run))


class TriangularArray(CholeskyArray):
    """n(n+1)/2 cells. Updates and downdates are pipelined in any mix, one entering per step."""

    kind = "triangular"
    run_class = TriangularRun

    def _build(self, cells: Cells) -> Network:
        boundary, internal = flagged_programs(cells)
        network = triangle(f"Triangular array, n = {self.n}, {self.algorithm}", self.n, boundary, internal)
        network.probe("diagonal", [(i, i) for i in range(1, self.n + 1)], register=cells.pivot)
        return network

    def feed(self, simulation: Simulation, start: Floats, rows: Floats, flags: Flags, end: Floats) -> Iterator[Floats]:
        channels = len(start)
        places = _places_of_cells(self.n)
        on_diagonal = places % (self.n + 1) == 0
        registers = self._algorithm.form.registers(on_diagonal)
        # Each register has a mask of the cells that hold it. A single `sqrt-free` cell has no `r`.
        holders = {register: cells for register, cells in registers.items() if cells.any()}

        entries = start.reshape(channels, -1)[:, places]
        for register, cells in holders.items():
            simulation.load(register, np.where(cells, entries, 0), "The factor")
        try:
            for outputs in simulation.batches({"x": rows, "flag": flags[:, None]}):
                yield outputs["diagonal"]
        finally:
            for register, cells in holders.items():
                np.copyto(entries, simulation.read(register), where=cells)
            end.reshape(channels, -1)[:, places] = entries

    def expected_steps(self, updates: int, downdates: int, timing: Timing) -> int | None:
        return triangle_steps(self.n, updates + downdates, timing)


@lru_cache(maxsize=8)
def _places_of_cells(n: int) -> Indices:
    """Return for each cell, in the order in which they are wired, the place of its entry in the flattened factor."""
    return np.flatnonzero(np.tri(n, dtype=bool).T)
