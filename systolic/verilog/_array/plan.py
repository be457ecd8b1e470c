"""What a run becomes in hardware: its pace, its firings, a module for each program, and the host's words."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from ...engines import Machine
from ...model import FLAG, Program, programs_for
from ...numbers import Floats
from ...results import Host
from .._cells import Budget, CellModule
from .._text import FLAG_RANGE, PART_NAMES, Module, Names
from .pace import Pace, Window
from .pairing import joined_programs
from .ranges import Ranges
from .words import Memory, Word, memory_of, words_of_passes, words_of_streams


class Firing(NamedTuple):
    """One of the firings that every row with this flag causes."""

    flag: int | None
    number: int  # in the wave
    cell: int
    program: Program
    module_program: Program  # what its module is built from: `program`, or that joined with one of the other pass


class Plan:
    """All that is decided before the top module is written.

    `flags` says which waves are built. An array that makes passes has a wave for each flag. An array whose rows overlap
    has just one, whose flag is None unless it picks the cells' scripts. `name` is the name of the top module.
    """

    def __init__(self, machine: Machine, host: Host, flags: Collection[int | None], name: str) -> None:
        self.machine = machine
        self.design = machine.design
        self.host = host
        self.name = name
        self.channels = machine.timing.channels
        self.makes_passes = host.passes is not None
        self.ranges = Ranges(machine)
        self.paces = {flag: Pace(machine.run_clock.clock(flag), rows_overlap=not self.makes_passes) for flag in flags}

        self._joined = joined_programs(machine, self.ranges) if self.makes_passes else {}
        self.firings = {flag: self._firings_of(flag) for flag in flags}
        # For each cell: the programs of which it has an instance, with the firings that each instance runs.
        self.instances: list[dict[Program, list[Firing]]] = [{} for _ in self.design.names]
        for firing in self.all_firings():
            self.instances[firing.cell].setdefault(firing.module_program, []).append(firing)
        self.modules = self._build_modules()

        self.memory: Memory | None = None
        if host.passes is None:
            (pace,) = self.paces.values()
            self.words = words_of_streams(machine, host, pace.clock.wave, self._register_words())
        else:
            self.memory = memory_of(machine, host, self.ranges)
            self.words = words_of_passes(machine, host.passes, self.memory)

    @property
    def cells(self) -> range:
        return range(len(self.design.names))

    def all_firings(self) -> list[Firing]:
        return [firing for firings in self.firings.values() for firing in firings]

    def cell_firings(self, cell: int) -> list[Firing]:
        """Return the firings of a cell, by flag and then in the order of its script."""
        return sorted(firing for firings in self.instances[cell].values() for firing in firings)

    def stream_firing(self, word: Word) -> Firing:
        """Return the firing that reads or writes a word of a stream."""
        (firings,) = self.firings.values()
        return firings[word.place]

    def window(self, firing: Firing) -> Window:
        return self.paces[firing.flag].window(firing.number)

    def latency(self, firing: Firing) -> int:
        return self.machine.timing.latency(firing.program)

    def registers(self, cell: int) -> list[str]:
        """Return the registers that any program of a cell uses."""
        return list(dict.fromkeys(name for program in self.instances[cell] for name in program.registers))

    def register_units(self, table: Floats) -> dict[Word, list[int]]:
        """Return each register's units in each channel, from a simulation's table by channel, register and cell."""
        units = {}
        for word in self._register_words():
            values = table[:, self.design.registers.index(word.name), word.place]
            units[word] = [self.ranges.units(word.name, value) for value in values]
        return units

    def _register_words(self) -> list[Word]:
        return [Word(name, cell) for cell in self.cells for name in self.registers(cell)]

    def _firings_of(self, flag: int | None) -> list[Firing]:
        firings: list[Firing] = []
        for cell, script in enumerate(self.design.scripts):
            for program in programs_for(script, flag):
                firings.append(Firing(flag, len(firings), cell, program, self._joined.get(program, program)))
        return firings

    def _build_modules(self) -> dict[Program, CellModule]:
        programs = list(dict.fromkeys(program for instances in self.instances for program in instances))
        names = Names([self.name, *(f"{self.name}_{part}" for part in PART_NAMES)])
        modules = {}
        for program in programs:
            name = names.claim(f"{self.name}_{_short_name(program, programs)}")
            input_ranges = {port: self.ranges.arriving(port) for port in program.inputs}
            input_ranges |= {register: self.ranges.of(register) for register in program.registers}
            if program in self._joined.values():
                input_ranges[FLAG] = FLAG_RANGE
            modules[program] = CellModule(
                Module(name, prefix=self.name),
                program,
                self._budget(program),
                run_format=self.machine.format,
                input_ranges=input_ranges,
                result_ranges={result: self.ranges.of(result) for result in program.registers + program.outputs},
            )
        return modules

    def _budget(self, module_program: Program) -> Budget:
        """Return the steps that a module may take, which must suit every cell that has an instance of it."""
        timing = self.machine.timing
        cells = [cell for cell in self.cells if module_program in self.instances[cell]]
        firings = [firing for cell in cells for firing in self.cell_firings(cell)]
        # The two halves of a joined program have the same timing, so either stands for both.
        program = next(firing.program for firing in firings if firing.module_program == module_program)
        owns_registers = all(firing.program is program for firing in firings)

        reuse_steps = timing.interval(program)
        fires_once_per_row = len(firings) == len(cells)
        if owns_registers and fires_once_per_row:
            # A channel's registers are next used after a row of every channel.
            reuse_steps *= self.channels
            if all(self.window(firing).is_fixed for firing in firings):
                # Then the firings are as far apart as their rows, which may be further than the interval.
                row_distance = min(self.paces[firing.flag].steps_between(self.channels) for firing in firings)
                reuse_steps = max(reuse_steps, row_distance)
        return Budget(
            latency=timing.latency(program),
            reuse_steps=reuse_steps,
            operator_latencies=timing.operators,
            registers=program.registers,
            owns_registers=owns_registers,
            channels=self.channels,
        )


def _short_name(program: Program, programs: list[Program]) -> str:
    """Name a program after its first operation, or after its kind if it alone of that kind has two operations."""
    switching = [other for other in programs if other.switches and other.kind == program.kind]
    if switching == [program]:
        return program.kind
    first_operation, *_ = program.operations.values()
    return first_operation.name
