"""Works out the values of passes on an unrolled design, which has a cell for each firing of a pass.

There the passes overlap like the triangle's rows. That is about 4 times as fast as running them one after another
in a kernel. The steps are never taken from the stand-in.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from ..errors import Breakdown
from ..model import FLAG, SEEN, Passes, Unrolled
from ..numbers import Floats
from ._options import RunOptions
from ._simulation import Simulation
from ._state import State


class StandIn:
    """A simulation of the unrolled design, and the way between its cells and those of the original."""

    def __init__(self, original: Simulation, plan: Passes, unrolling: Unrolled) -> None:
        self._unrolling = unrolling
        self._register = plan.register
        self._original_places = original.places(plan.register)
        # The register travels in the unrolled design, and `SEEN` keeps its values so that their range is tracked.
        self._tracks_register = SEEN in unrolling.design.registers
        formats = dict(original.options.signal_formats)
        if self._tracks_register and plan.register in formats:
            formats[SEEN] = formats[plan.register]
        options = RunOptions(
            engine=original.engines.way,
            format=original.options.format,
            signal_formats=formats,
            threads=original.machine.threads,
        )
        self._simulation = Simulation(
            unrolling.design, options, original.machine.datapath.complex, ranges=original.state.ranges is not None
        )
        # Compile now, while the time counts as preparation.
        self._simulation.engines.chosen(None)
        self._start = self._simulation.checkpoint()

    def run(self, state: State, memory: Floats, rows: Floats, flags: NDArray[np.int8]) -> Iterator[Floats]:
        """Yield the watched values batch by batch, up to a pass that breaks down.

        This changes `memory`, and of the original's `state` only the ranges and the overflows.
        """
        self._simulation.roll_back(self._start)
        self._load(memory)
        with suppress(Breakdown):
            for outputs in self._simulation.batches({self._register: rows, FLAG: flags[:, np.newaxis]}):
                yield outputs["watched"]
        self._unload(memory)
        self._add_to(state)

    def _load(self, memory: Floats) -> None:
        """Give each cell the entry of the memory that its firing works on."""
        unrolling = self._unrolling
        for register, cells in unrolling.holders.items():
            if len(cells):
                values = np.zeros(len(unrolling.cell), memory.dtype)
                values[cells] = memory[unrolling.place[cells]]
                self._simulation.load(register, values)

    def _unload(self, memory: Floats) -> None:
        for register, cells in self._unrolling.holders.items():
            if len(cells):
                memory[self._unrolling.place[cells]] = self._simulation.read(register)[cells]

    def _add_to(self, state: State) -> None:
        """Add each cell's overflows and range to those of the original cell whose firing it stands for."""
        original_cells = self._unrolling.cell
        unrolled_state = self._simulation.state
        np.add.at(state.overflows, original_cells, unrolled_state.overflows)
        if unrolled_state.ranges is None or not self._tracks_register:
            return
        lowest, highest = unrolled_state.ranges
        for original_place, place in zip(self._original_places, self._simulation.places(SEEN), strict=True):
            low = np.full(len(state.busy), np.inf)
            high = np.full(len(state.busy), -np.inf)
            np.minimum.at(low, original_cells, lowest[place])
            np.maximum.at(high, original_cells, highest[place])
            state.widen_ranges(original_place, low, high)
