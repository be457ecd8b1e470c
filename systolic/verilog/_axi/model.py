"""What the block must answer, by simulations of the triangle and of the back-substitution array."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...engines import Machine, RunOptions, Simulation
from ...errors import Breakdown
from ...numbers import Floats
from ...results import Triangle
from ...timing import TimingOptions
from .._core import Core
from .factor import Factor


class Result(NamedTuple):
    """A result in units, with the words of each entry. After a breakdown, nothing else about it has a meaning."""

    entries: list[list[int]]
    overflowed: bool = False
    broke_down: bool = False


_BROKEN = Result([], broke_down=True)


def options_like(machine: Machine) -> RunOptions:
    """Return the formats and latencies of a machine as options, for an array with a processor for each cell."""
    datapath = machine.datapath
    return RunOptions(
        format=machine.format,
        signal_formats={datapath.whole(part): part_format for part, part_format in datapath.signals.items()},
        timing=TimingOptions(latencies=machine.timing.latencies, operators=machine.timing.operators),
    )


class Model:
    """The block without its timing. With a `solver`, its results are coefficients, and otherwise the factor."""

    def __init__(self, core: Core, triangle: Triangle, factor: Factor, solver: Simulation | None) -> None:
        machine = core.plan.machine
        self._triangle = triangle
        self._factor = factor
        self._solver = solver
        self._simulation = Simulation(machine.datapath.source, options_like(machine), machine.datapath.complex)
        self._simulation.state.registers[:] = core.recording.loaded_registers[0]
        self._start = self._simulation.checkpoint()
        self._broke_down = False

    def restart(self) -> None:
        self._simulation.roll_back(self._start)
        self._broke_down = False

    def feed(self, rows: Floats, flags: Floats) -> None:
        if self._broke_down:
            return
        try:
            for _ in self._simulation.batches({"x": rows, "flag": flags[:, None]}):
                pass
        except Breakdown:
            self._broke_down = True

    def result(self) -> Result:
        if self._broke_down:
            return _BROKEN
        simulation = self._simulation
        by_register = {name: simulation.read(name) for name in set(self._factor.registers)}
        entries = [by_register[name][cell] for cell, name in enumerate(self._factor.registers)]
        overflowed = bool(simulation.state.overflows.any() or simulation.state.input_overflows)
        if self._solver is not None:
            return self._solved(self._solver, np.array(entries), overflowed)
        named_entries = zip(self._factor.registers, entries, strict=True)
        return Result([entry_units(simulation.machine, name, entry) for name, entry in named_entries], overflowed)

    def _solved(self, solver: Simulation, entries: Floats, overflowed: bool) -> Result:
        order = self._factor.order
        matrix = np.zeros((order, order), entries.dtype)
        matrix[np.triu_indices(order)] = entries
        if self._triangle.unit_diagonal:
            np.fill_diagonal(matrix, np.diagonal(matrix) != 0)
        unknowns = order - 1
        rows_from_the_right = [matrix[row, row:unknowns][::-1] for row in range(unknowns)]
        inputs = {"R": np.concatenate(rows_from_the_right)[None], "z": matrix[None, :unknowns, unknowns]}

        overflows_before = int(solver.state.overflows.sum())
        try:
            (outputs,) = solver.batches(inputs)
        except Breakdown:
            return _BROKEN
        overflowed |= int(solver.state.overflows.sum()) > overflows_before
        return Result([entry_units(solver.machine, "solution", value) for value in outputs["w"][0]], overflowed)


def entry_units(machine: Machine, signal: str, value: complex) -> list[int]:
    """Return the units of each part of a value of a port or register. They need not be within its format's range."""
    parts = machine.datapath.parts(signal)
    scale = 2.0 ** machine.datapath.format_of(parts[0]).fraction
    return [round(part * scale) for part in (value.real, value.imag)[: len(parts)]]
