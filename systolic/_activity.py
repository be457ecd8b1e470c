"""How many cells are busy in each step of a run."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np

from ._errors import Breakdown
from ._formats import Floats
from ._network import programs_for
from ._simulation import Simulation
from ._state import Fault
from ._wave import Indices, Wave


def busy_cells(simulation: Simulation, drive: Callable[[Simulation], object]) -> Indices:
    # Rises where a cell starts and falls where it stops; indexed by step.
    changes = np.zeros(simulation.steps + 2, np.intp)
    if simulation.processors is None:
        _count_by_clock(simulation, changes)
    else:
        with suppress(Breakdown):
            drive(_Counter(simulation, changes))
    return np.cumsum(changes)[1:-1]


def _count_by_clock(simulation: Simulation, changes: Indices) -> None:
    idle = 0
    for flag, rows, times in simulation.state.bursts():
        clock = simulation.clock(flag)
        length = clock.ends(rows)[1]
        one = np.zeros(length + 2, np.intp)
        for stretch in clock.stretches(rows):
            triples = np.column_stack([stretch.starts, np.maximum(stretch.slope, 1), clock.busy])
            for (start, slope, busy), count in zip(*np.unique(triples, axis=0, return_counts=True), strict=True):
                one[start::slope][: stretch.rows] += count
                one[start + busy :: slope][: stretch.rows] -= count
        for _ in range(times):
            span = changes[idle : idle + len(one)]
            span += one[: len(span)]
            idle += length


class _Counter(Simulation):
    """Shared processors decide as they go, so the run is simulated again."""

    def __init__(self, original: Simulation, changes: Indices) -> None:
        super().__init__(original.network, original.options | {"progress": None})
        self._changes, self._rows = changes, original.state.rows

    def _attempt(
        self, wave: Wave, inputs: Mapping[str, Floats], first: int, rows: int
    ) -> tuple[dict[str, Floats], Fault | None]:
        def observe(index: int, place: int, row: int, step: int, *_: object) -> None:
            kind = programs_for(self.network._scripts[index], wave.flag)[place].kind
            self._changes[step] += 1
            self._changes[step + self.timing.busy(kind)] -= 1

        rows = min(rows, self._rows - self.state.rows)
        if not rows:
            raise Breakdown("The original run ended here.", self._rows + 1)
        return self._advance(wave, inputs, first, rows, "event", observe)
