"""What a run becomes in hardware: its pace, its firings, a module for each program, and the host's words."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from functools import cached_property
from typing import NamedTuple

from ...engines import Machine
from ...model import FLAG, Program, programs_for
from ...numbers import Floats
from ...operators import Budget, budget_of
from ...results import Host
from .._cells import CellModule, CellPort, Role
from .._text import FLAG_RANGE, PART_NAMES, Module, Names, Signal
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
    has just one, whose flag is None unless it picks the cells' scripts. `name` is the name of the top module, and
    `overflow` says whether it has a port of that name.
    """

    def __init__(
        self, machine: Machine, host: Host, flags: Collection[int | None], name: str, *, overflow: bool
    ) -> None:
        self.machine = machine
        self.design = machine.design
        self.host = host
        self.name = name
        self.shows_overflow = overflow
        self.channels = machine.timing.channels
        self.makes_passes = host.passes is not None
        self.ranges = Ranges(machine)
        self.paces = {flag: Pace(machine.run_clock.clock(flag), rows_overlap=not self.makes_passes) for flag in flags}
        # The cycles from one row to the next; where that depends on the flag, the most.
        self.period = max(pace.period for pace in self.paces.values())
        any_pace, *_ = self.paces.values()
        self.schedule = any_pace.clock.schedule  # passes have none, and otherwise there is just one pace

        self._joined = joined_programs(machine, self.ranges) if self.makes_passes else {}
        self.firings = {flag: self._firings_of(flag) for flag in flags}
        # For each cell: the programs of which it has an instance, with the firings that each instance runs.
        self.instances: list[dict[Program, list[Firing]]] = [{} for _ in self.design.names]
        for firing in self.all_firings():
            self.instances[firing.cell].setdefault(firing.module_program, []).append(firing)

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

    def tied_inputs(self) -> Iterator[tuple[Firing, str, Signal]]:
        """Yield each firing of a cell that has a tie, with the tied port and its constant."""
        for cell, port, value in self.design.ties:
            units = self.ranges.units(port, self.machine.datapath.rounded(port, value))
            for firing in self.cell_firings(cell):
                yield firing, port, Signal.constant(units, self.ranges.of(port).fraction)

    @property
    def settling_cycles(self) -> int:
        """The cycles after the first with `busy` low, in which `breakdown` or `overflow` may yet rise."""
        cycles = [0]
        for cell_module in self.modules.values():
            if CellPort(Role.BROKEN) in cell_module.ports:
                cycles.append(cell_module.breakdown_cycle() - cell_module.budget.latency)
            if CellPort(Role.OVERFLOW) in cell_module.ports:
                cycles.append(cell_module.overflow_cycle() - cell_module.budget.latency)
        return max(cycles)

    def register_units(self, table: Floats) -> dict[Word, list[int]]:
        """Return each register's units in each channel, from a simulation's table by channel, register and cell."""
        units = {}
        for word in self._register_words():
            values = table[:, self.design.registers.index(word.name), word.place]
            units[word] = self.ranges.all_units(word.name, values).tolist()
        return units

    def _register_words(self) -> list[Word]:
        return [Word(name, cell) for cell in self.cells for name in self.registers(cell)]

    def _firings_of(self, flag: int | None) -> list[Firing]:
        firings: list[Firing] = []
        for cell, script in enumerate(self.design.scripts):
            for program in programs_for(script, flag):
                firings.append(Firing(flag, len(firings), cell, program, self._joined.get(program, program)))
        return firings

    @cached_property
    def modules(self) -> dict[Program, CellModule]:
        """The module of each program that some cell has an instance of."""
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
                overflow=self.shows_overflow,
            )
        return modules

    def _budget(self, module_program: Program) -> Budget:
        """Return the steps that a module may take, which must suit every cell that has an instance of it."""
        cells = [cell for cell in self.cells if module_program in self.instances[cell]]
        firings = [firing for cell in cells for firing in self.cell_firings(cell)]
        # The two halves of a joined program have the same timing, so either stands for both.
        program = next(firing.program for firing in firings if firing.module_program == module_program)
        scripts = [[firing.program for firing in self.cell_firings(cell)] for cell in cells]
        channel_steps = 0
        if all(self.window(firing).is_fixed for firing in firings):
            # Then the firings are as far apart as their rows, which may be further than the interval.
            channel_steps = min(self.paces[firing.flag].steps_between(self.channels) for firing in firings)
        return budget_of(self.machine.timing, program, scripts, channel_steps=channel_steps)


def _short_name(program: Program, programs: list[Program]) -> str:
    """Name a program after its first operation, or after its kind if it alone of that kind has two operations."""
    switching = [other for other in programs if other.switches and other.kind == program.kind]
    if switching == [program]:
        return program.kind
    first_operation, *_ = program.operations.values()
    return first_operation.name
