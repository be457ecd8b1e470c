"""What each firing of a run read, wrote and left in its registers, from a second simulation on the event engine."""

from __future__ import annotations

import contextlib
from functools import partial

import numpy as np

from ...engines import Interpreter, Machine, Observer, Simulation
from ...errors import Breakdown, InputError, counted
from ...model import Program, Wave
from ...numbers import Floats
from ...results import Run

_MOST_VALUES = 10_000_000
_ROWS_PER_BATCH = 1024


class _Columns:
    """Where the values of a wave's firings stand in a row of the recording.

    Each firing has a stretch of columns: its inputs, its outputs, and then every register of the design.
    """

    def __init__(self, wave: Wave) -> None:
        self._registers = wave.design.registers
        self._programs: list[Program] = [wave.programs[number] for number in wave.program.tolist()]  # by firing
        self.firsts: list[int] = []  # by firing
        self.count = 0
        for program in self._programs:
            self.firsts.append(self.count)
            self.count += len(program.inputs) + len(program.outputs) + len(self._registers)

    def of_input(self, firing: int, name: str) -> int:
        return self.firsts[firing] + self._programs[firing].inputs.index(name)

    def of_output(self, firing: int, name: str) -> int:
        program = self._programs[firing]
        return self.firsts[firing] + len(program.inputs) + program.outputs.index(name)

    def of_register(self, firing: int, name: str) -> int:
        program = self._programs[firing]
        return self.firsts[firing] + len(program.inputs) + len(program.outputs) + self._registers.index(name)


class _Replayer:
    """Runs single firings of a wave again, since the engine's observer is told only what goes into a firing."""

    def __init__(self, wave: Wave, machine: Machine) -> None:
        interpreters = [Interpreter(program, machine.datapath) for program in wave.programs]
        self.interpreters = [interpreters[number] for number in wave.program.tolist()]  # by firing
        self.first_firings: list[int] = wave.firsts.tolist()  # by cell
        self.flag = wave.flag


class RecordedValues:
    """The values of every firing of a run. If a row broke down, it is the last, and what did not happen in it is NaN.

    It raises InputError for a run that hardware cannot repeat, or that has too many values.
    """

    def __init__(self, run: Run) -> None:
        self.rows = run.rows if run.breakdown is None else run.rows + 1
        self.flags: list[int | None] = []  # for each row, the flag that picked its wave
        # Tables of the registers by channel, register and cell: one for the start or, with passes, one for each row.
        self.loaded_registers: list[Floats] = []
        self.failed_firings: list[int] = []  # the firings of the last row that broke down

        self._machine = run.machine
        self._makes_passes = run.host.passes is not None
        self._columns = {flag: _Columns(wave) for flag, wave in run.machine.waves.items()}
        self._replayers: dict[int | None, _Replayer] = {}
        check_vectors(run.machine, self.rows, run.channels)
        self._values = np.full((self.rows, max(columns.count for columns in self._columns.values())), np.nan)
        # By row and firing: whether any of the firing's operations saturated or wrapped.
        self.overflows = np.zeros((self.rows, max(wave.size for wave in run.machine.waves.values())), bool)

        with contextlib.suppress(Breakdown):
            run.repeat(self._attach)
        if not self.rows and not self._makes_passes and len(run.machine.waves) > 1:
            raise InputError("A run without rows does not show which of the cells' scripts to build. Give it a row.")
        if not self.loaded_registers:
            self.loaded_registers.append(self._simulation.state.registers)

    @property
    def overflowed(self) -> list[bool]:
        """Whether anything overflowed in each row."""
        return [bool(firings.any()) for firings in self.overflows]

    def inputs(self, flag: int | None, firing: int, name: str) -> Floats:
        """Return what a firing read on an input, by row. Only the entries for rows with `flag` have a meaning."""
        return self._values[:, self._columns[flag].of_input(firing, name)]

    def outputs(self, flag: int | None, firing: int, name: str) -> Floats:
        """Return what a firing wrote to an output, by row, in the manner of `inputs`."""
        return self._values[:, self._columns[flag].of_output(firing, name)]

    def registers(self, flag: int | None, firing: int, name: str) -> Floats:
        """Return what a firing left in a register, by row, in the manner of `inputs`."""
        return self._values[:, self._columns[flag].of_register(firing, name)]

    def _attach(self, simulation: Simulation) -> None:
        self._simulation = simulation
        simulation.watcher = self._before_batch

    def _before_batch(self, wave: Wave, rows_offered: int) -> tuple[int, Observer | None]:
        """Return how many rows the simulation may run next, and the observer of their firings."""
        state = self._simulation.state
        first_row = state.rows
        if first_row >= self.rows:
            return rows_offered, None
        registers_were_loaded = state.current.rows == 0
        if registers_were_loaded:
            if first_row > 0 and not self._makes_passes:
                raise InputError(
                    f"The host of this run reloads the registers after row {first_row:,}, as a fit does when it "
                    "rebuilds its window. Hardware loads them only at a reset. Fit with rebuild=False."
                )
            self.loaded_registers.append(state.registers.copy())

        if wave.flag not in self._replayers:
            self._replayers[wave.flag] = _Replayer(wave, self._machine)
        rows = min(rows_offered, self.rows - first_row, _ROWS_PER_BATCH)
        self.flags[first_row:] = [wave.flag] * rows
        return rows, partial(self._record_firing, self._replayers[wave.flag], first_row)

    def _record_firing(
        self,
        replayer: _Replayer,
        first_row: int,
        cell: int,
        place_in_script: int,
        row_in_batch: int,
        _step: int,
        inputs: list[float],
        registers_before: list[float],
    ) -> None:
        """Record one firing. After its first two arguments, this is the engine's `Observer`."""
        firing = replayer.first_firings[cell] + place_in_script
        registers = list(registers_before)
        outputs = replayer.interpreters[firing].fire(registers, *inputs)
        if outputs is None:
            self.failed_firings.append(firing)
            values = inputs
        else:
            # The engine's last entry is no register, but its count of overflows.
            values = [*inputs, *outputs, *registers[:-1]]
            self.overflows[first_row + row_in_batch, firing] = registers[-1] > registers_before[-1]
        first_column = self._columns[replayer.flag].firsts[firing]
        self._values[first_row + row_in_batch, first_column : first_column + len(values)] = values


def check_vectors(machine: Machine, rows: int, channels: int) -> None:
    """Refuse `rows` if their vectors would be too large. Of the machine, only the cells and their programs matter."""
    values_per_row = max(_Columns(wave).count for wave in machine.waves.values())
    most_rows = _MOST_VALUES // max(values_per_row, 1)
    if rows <= most_rows:
        return
    remedy = f"Give at most {most_rows - most_rows % channels:,} rows of your own: the design is the same."
    if most_rows < channels:
        remedy = f"Use a smaller array, or at most {counted(most_rows, 'row')} of your own on at most as many channels."
    raise InputError(
        f"The vectors of {rows:,} rows would have {rows * values_per_row:,} values, past the limit of "
        f"{_MOST_VALUES:,}. {remedy}"
    )
