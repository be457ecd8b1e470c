"""What a run becomes in hardware: its pace, its firings, a module for each program, and the host's words."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from ...engines import Machine
from ...model import FLAG, Program, programs_for
from ...numbers import Floats
from ...operators import Budget, budget_of
from ...results import Host
from .._cells import DEFAULT_MULTIPLIER, CellModule
from .._text import FLAG_RANGE, PART_NAMES, Module, Names, Signal
from .pace import Pace, Window
from .pairing import joined_programs
from .ranges import Ranges
from .words import Memory, PlacedWord, memory_of, words_of_passes, words_of_streams


class PlannedFiring(NamedTuple):
    """One of the firings that every row with this flag causes."""

    flag: int | None
    number: int  # in the wave
    cell: int
    program: Program
    module_program: Program  # what its module is built from: `program`, or that joined with one of the other pass


class Tracking(NamedTuple):
    """What a block with streams needs of its core, which `tracking.py` builds."""

    snapshot_bits: int  # of a snapshot's number
    # For each port that reads the snapshots, by address: a register, with both its parts, and its cell.
    reads: Mapping[str, Sequence[PlacedWord]]
    blanks: bool  # whether a row can be blank


class HardwarePlan:
    """All that is decided before the top module is written.

    `flags` says which waves are built. An array that makes passes has a wave for each flag. An array whose rows overlap
    has just one, whose flag is None unless it picks the cells' scripts. `name` is the name of the top module, and
    `overflow` says whether it has a port of that name. `multiplier` names the shape into which products are cut.
    """

    def __init__(
        self,
        machine: Machine,
        host: Host,
        flags: Collection[int | None],
        name: str,
        *,
        overflow: bool,
        tracking: Tracking | None = None,
        multiplier: str = DEFAULT_MULTIPLIER,
    ) -> None:
        self.machine = machine
        self.design = machine.design
        self.host = host
        self.name = name
        self.shows_overflow = overflow
        self.tracking = tracking
        self.multiplier = multiplier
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
        self.instances: list[dict[Program, list[PlannedFiring]]] = [{} for _ in self.design.names]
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

    def all_firings(self) -> list[PlannedFiring]:
        return [firing for firings in self.firings.values() for firing in firings]

    def cell_firings(self, cell: int) -> list[PlannedFiring]:
        """Return the firings of a cell, by flag and then in the order of its script."""
        return sorted(firing for firings in self.instances[cell].values() for firing in firings)

    def stream_firing(self, word: PlacedWord) -> PlannedFiring:
        """Return the firing that reads or writes a word of a stream."""
        (firings,) = self.firings.values()
        return firings[word.place]

    def window(self, firing: PlannedFiring) -> Window:
        return self.paces[firing.flag].window(firing.number)

    def latency(self, firing: PlannedFiring) -> int:
        return self.machine.timing.latency(firing.program)

    def registers(self, cell: int) -> list[str]:
        """Return the registers that any program of a cell uses."""
        return list(dict.fromkeys(name for program in self.instances[cell] for name in program.registers))

    def tied_inputs(self) -> Iterator[tuple[PlannedFiring, str, Signal]]:
        """Yield each firing of a cell that has a tie, with the tied port and its constant."""
        for cell, port, value in self.design.ties:
            units = self.ranges.units(port, self.machine.datapath.rounded(port, value))
            for firing in self.cell_firings(cell):
                yield firing, port, Signal.constant(units, self.ranges.of(port).fraction)

    @cached_property
    def done_step(self) -> int:
        """The step in which a tracking core says that a row has left. Alarms may come later than a cell's outputs."""
        steps = []
        for firing in self.all_firings():
            alarm_cycles = self.modules[firing.module_program].alarm_cycles().values()
            steps.append(self.window(firing).earliest + max([self.latency(firing), *alarm_cycles]))
        # An alarm is first noted beside its row, and then put on the port.
        return max(steps) + 2

    def instance_modules(self) -> list[CellModule]:
        """Return the module of each instance in the top module."""
        return [self.modules[program] for instances in self.instances for program in instances]

    def register_units(self, table: Floats) -> dict[PlacedWord, list[int]]:
        """Return each register's units in each channel, from a simulation's table by channel, register and cell."""
        units = {}
        for word in self._register_words():
            values = table[:, self.design.registers.index(word.name), word.place]
            units[word] = self.ranges.all_units(word.name, values).tolist()
        return units

    def _register_words(self) -> list[PlacedWord]:
        return [PlacedWord(name, cell) for cell in self.cells for name in self.registers(cell)]

    def _firings_of(self, flag: int | None) -> list[PlannedFiring]:
        firings: list[PlannedFiring] = []
        for cell, script in enumerate(self.design.scripts):
            for program in programs_for(script, flag):
                firings.append(PlannedFiring(flag, len(firings), cell, program, self._joined.get(program, program)))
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
                tracked=self.tracking is not None,
                multiplier=self.multiplier,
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
