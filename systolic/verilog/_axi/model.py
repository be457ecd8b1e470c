"""What the block must answer, by simulations of the triangle and of the back-substitution array."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...engines import Checkpoint, Machine, RunOptions, Simulation
from ...errors import Breakdown
from ...numbers import Floats
from ...timing import TimingOptions
from .._core import Core
from .factor import FactorCells
from .options import StreamOptions


class BlockAnswer(NamedTuple):
    """A result, or the residuals of a sample."""

    channel: int
    # The units of each entry's words. After a breakdown they are None, and `overflowed` has no meaning either.
    entries: list[list[int]] | None
    overflowed: bool = False
    worn_out: bool = False


@dataclass
class _Channel:
    """A channel since its restart. Rows are simulated only when an answer needs them, since batches are quicker."""

    checkpoint: Checkpoint
    waiting_rows: list[Floats] = field(default_factory=list)
    waiting_flags: list[float] = field(default_factory=list)
    updates: int = 0
    downdates: int = 0
    broke_down: bool = False
    overflowed: bool = False
    overflowed_since_residuals: bool = False


def options_like(machine: Machine) -> RunOptions:
    """Return the formats and latencies of a machine as options, for one channel and a processor for each cell."""
    datapath = machine.datapath
    return RunOptions(
        format=machine.format,
        signal_formats={datapath.whole(part): part_format for part, part_format in datapath.signals.items()},
        timing=TimingOptions(latencies=machine.timing.latencies, operators=machine.timing.operators),
    )


class BlockModel:
    """The block without its timing. With a `solver`, its results are coefficients, and otherwise the factor."""

    def __init__(self, core: Core, options: StreamOptions, factor: FactorCells, solver: Simulation | None) -> None:
        machine = core.plan.machine
        assert core.plan.host.triangle is not None
        self._window = core.plan.host.triangle.window
        self._options = options
        self._factor = factor
        self._solver = solver
        self._simulation = Simulation(machine.datapath.source, options_like(machine), machine.datapath.complex)
        self._starts = []
        for registers in core.recording.loaded_registers[0]:
            self._simulation.state.registers[:] = registers
            self._starts.append(self._simulation.checkpoint())
        self.reset()

    def reset(self) -> None:
        self._channels = [_Channel(start) for start in self._starts]
        self.turn = 0  # the channel of the next row

    def restart(self, channel: int) -> None:
        self._channels[channel] = _Channel(self._starts[channel])

    def take(self, row: Floats, *, downdate: bool) -> BlockAnswer | None:
        """Give a row to the channel whose turn it is. Return its residuals, if the block sends any."""
        number = self.turn
        self.turn = (number + 1) % len(self._channels)
        channel = self._channels[number]
        channel.waiting_rows.append(row)
        channel.waiting_flags.append(-1.0 if downdate else 1.0)
        channel.downdates += downdate
        channel.updates += not downdate

        ends_sample = not downdate if self._window is None else downdate or channel.updates <= self._window
        if not (self._options.residual and ends_sample):
            return None
        outputs = self._catch_up(channel)
        if channel.broke_down:
            return BlockAnswer(number, None)
        entries = [entry_units(self._simulation.machine, "residual", value) for value in outputs["residual"][-1]]
        answer = BlockAnswer(number, entries, channel.overflowed_since_residuals)
        channel.overflowed_since_residuals = False
        return answer

    def result(self, number: int) -> BlockAnswer:
        """Return the result of a channel, after all the rows that it has taken."""
        channel = self._channels[number]
        self._catch_up(channel)
        if channel.broke_down:
            return BlockAnswer(number, None)
        limit = self._options.max_downdates
        answer = BlockAnswer(number, None, channel.overflowed, worn_out=limit is not None and channel.downdates > limit)
        simulation = self._simulation
        registers = {name: simulation.read(name) for name in simulation.machine.datapath.source.registers}
        if self._solver is not None:
            return self._solved(self._solver, registers, answer)
        words = self._factor.row_by_row()
        return answer._replace(
            entries=[entry_units(simulation.machine, name, registers[name][cell]) for name, cell in words]
        )

    def _catch_up(self, channel: _Channel) -> dict[str, Floats]:
        """Bring the simulation to a channel's present state. Return the outputs of the last batch of its rows."""
        simulation = self._simulation
        simulation.roll_back(channel.checkpoint)
        rows = np.array(channel.waiting_rows)
        flags = np.array(channel.waiting_flags)
        channel.waiting_rows.clear()
        channel.waiting_flags.clear()
        if channel.broke_down or not len(rows):
            return {}

        size = self._factor.unknowns + 1
        inputs = {"x": rows[:, :size], "flag": flags[:, None]}
        if self._factor.targets > 1:
            inputs["y"] = rows[:, size:]
        overflows_before = _overflows(simulation)
        try:
            *_, outputs = simulation.batches(inputs)
        except Breakdown:
            channel.broke_down = True
            return {}
        if _overflows(simulation) > overflows_before:
            channel.overflowed = channel.overflowed_since_residuals = True
        channel.checkpoint = simulation.checkpoint()
        return dict(outputs)

    def _solved(self, solver: Simulation, registers: dict[str, Floats], answer: BlockAnswer) -> BlockAnswer:
        factor = self._factor
        rows_from_the_right = []
        for row in range(factor.unknowns):
            for column in reversed(range(row, factor.unknowns)):
                name, cell = factor.entry(row, column)
                value = registers[name][cell]
                rows_from_the_right.append(float(value != 0) if factor.unit_diagonal and row == column else value)
        z = np.array([registers[name][cell] for name, cell in factor.right_sides()]).reshape(factor.targets, -1)
        matrices = np.tile(np.array(rows_from_the_right, z.dtype), (factor.targets, 1))

        overflows_before = _overflows(solver, inputs=False)
        try:
            solutions = np.concatenate([outputs["w"] for outputs in solver.batches({"R": matrices, "z": z})])
        except Breakdown:
            return answer
        return answer._replace(
            entries=[entry_units(solver.machine, "solution", value) for value in solutions.ravel()],
            overflowed=answer.overflowed or _overflows(solver, inputs=False) > overflows_before,
        )


def _overflows(simulation: Simulation, *, inputs: bool = True) -> int:
    """Count the overflows so far: of the cells, and of the `inputs` as they were rounded."""
    state = simulation.state
    return int(state.overflows.sum()) + (state.input_overflows if inputs else 0)


def entry_units(machine: Machine, signal: str, value: complex) -> list[int]:
    """Return the units of each part of a value of a port or register. They need not be within its format's range."""
    parts = machine.datapath.parts(signal)
    scale = 2.0 ** machine.datapath.format_of(parts[0]).fraction
    return [round(part * scale) for part in (value.real, value.imag)[: len(parts)]]
