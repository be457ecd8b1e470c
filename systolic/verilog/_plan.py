"""What a run becomes in hardware: the pace of its rows, a module for each program, and the words of its ports."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from ..engines import Machine
from ..errors import InputError
from ..model import FLAG, Program, by_flag, part_names, programs_for
from ..numbers import Floats
from ..results import Host
from ._cell import CellModule
from ._module import PARTS, Module
from ._names import Names
from ._pace import Pace
from ._signals import FLAGS, Range, union
from ._stages import Budget


class Firing(NamedTuple):
    """One of the firings that each row with this flag causes, by its number in the wave."""

    flag: int | None
    number: int
    cell: int
    program: Program
    built: Program  # what its module runs: the program, or its pair with one of the other flag


class Word(NamedTuple):
    """Part of a port of the top module: the port or register `name` of a firing, of a cell or of a place in memory."""

    name: str
    place: int


class Plan:
    """For rows with the given `flags`, which pick the cells' scripts."""

    def __init__(self, machine: Machine, host: Host, flags: Collection[int | None], name: str) -> None:
        self.machine, self.design, self.host, self.name = machine, machine.design, host, name
        self.channels = machine.timing.channels
        self.paces = {flag: Pace(machine.run_clock, flag, overlapped=host.passes is None) for flag in flags}
        self.firings: dict[int | None, list[Firing]] = {}
        # The programs that are built in each cell, with the firings that run them.
        self.cells: list[dict[Program, list[Firing]]] = [{} for _ in self.design.names]
        paired = self._paired() if host.passes else {}
        for flag in flags:
            steps = ((k, each) for k, script in enumerate(self.design.scripts) for each in programs_for(script, flag))
            self.firings[flag] = [Firing(flag, number, k, p, paired.get(p, p)) for number, (k, p) in enumerate(steps)]
            for firing in self.firings[flag]:
                self.cells[firing.cell].setdefault(firing.built, []).append(firing)
        names = Names([name, *(f"{name}_{part}" for part in PARTS)])
        programs = list(dict.fromkeys(program for cell in self.cells for program in cell))
        kinds = [program.kind for program in programs if program.switches]
        self.modules: dict[Program, CellModule] = {}
        for program in programs:
            first = next(iter(program.operations.values())).name
            own = names.claim(
                f"{name}_{program.kind if program.switches and kinds.count(program.kind) == 1 else first}"
            )
            inputs = {each: self.arriving(each) for each in program.inputs}
            inputs |= {FLAG: FLAGS} if program in paired.values() else {}
            held = {each: self.range_of(each) for each in program.registers + program.outputs}
            inputs |= {each: held[each] for each in program.registers}
            budget = self._budget(program)
            self.modules[program] = CellModule(Module(own, name), program, machine.format, budget, inputs, held)

    def range_of(self, name: str) -> Range:
        return FLAGS if self.machine.is_flag(name) else Range.of(self.machine.datapath.format_of(name))

    def arriving(self, port: str) -> Range:
        """A value from a port in another format is rounded by the program that reads it."""
        writers = [output for link in self.design.links for output, target in link.ports if target == port]
        return union(map(self.range_of, [port, *writers]))

    def units(self, name: str, value: float) -> int:
        """A value of a port or register, counted in its last places."""
        span = self.range_of(name)
        units = float(value) * 2.0**span.fraction
        if units % 1 or not span.low <= units <= span.high:
            raise InputError(f"{name} is given the value {value:g}, which {span} does not hold. Rename it.")
        return int(units)

    def is_fixed(self, firing: Firing) -> bool:
        pace = self.paces[firing.flag]
        return bool(pace.earliest[firing.number] == pace.latest[firing.number])

    def latency(self, firing: Firing) -> int:
        return self.machine.timing.latency(firing.program)

    def registers(self, cell: int) -> list[str]:
        return list(dict.fromkeys(name for program in self.cells[cell] for name in program.registers))

    def _paired(self) -> dict[Program, Program]:
        """Passes never overlap, so an update's program and the downdate's most like it can be one, with a flag."""
        timing, paired = self.machine.timing, dict[Program, Program]()

        def shape(program: Program) -> tuple[object, ...]:
            return program.kind, program.format, program.registers, timing.latency(program), timing.interval(program)

        def can_pair(program: Program) -> bool:
            # Its partner passes on the ports that it lacks, and would not round them.
            return FLAG not in program.inputs and all(self.arriving(p) == self.range_of(p) for p in program.inputs)

        updates, downdates = (
            dict.fromkeys(filter(can_pair, (p for script in self.design.scripts for p in programs_for(script, flag))))
            for flag in (1, -1)
        )
        pairs = [(a, b) for a in updates for b in downdates if shape(a) == shape(b)]
        for a, b in sorted(pairs, key=lambda pair: -len(set(pair[0].signals) & set(pair[1].signals))):
            if not any(each in paired or (each in updates and each in downdates) for each in (a, b)):
                both = by_flag(a, b)
                paired[a] = paired[b] = replace(both, outputs=tuple(port for port in both.outputs if port != FLAG))
        return paired

    def _budget(self, built: Program) -> Budget:
        timing, cells = self.machine.timing, [cell for cell in self.cells if built in cell]
        program = cells[0][built][0].program
        span = timing.interval(program)
        alone = all(firing.program is program for cell in cells for own in cell.values() for firing in own)
        if all(len(cell[built]) == 1 for cell in cells) and alone:
            firings = [cell[built][0] for cell in cells]
            span *= self.channels
            if all(map(self.is_fixed, firings)):
                span = max(span, min(self.paces[firing.flag].apart(self.channels) for firing in firings))
        return Budget(timing.latency(program), span, timing.operators, program.registers, alone, self.channels)

    def _stream(self, name: str, port: str, role: str) -> Iterator[Word]:
        (pace,), datapath = self.paces.values(), self.machine.datapath
        firings = getattr(pace.clock.wave, role)[part_names(name, port in datapath.complex)[0]]
        return (Word(part, number) for number in firings.tolist() for part in datapath.parts(port))

    @cached_property
    def inputs(self) -> dict[str, list[Word]]:
        """By stream, the words of a row: for firings or, where rows take turns, for the cells' registers."""
        if (passes := self.host.passes) is None:
            streams = self.machine.datapath.source.inputs.items()
            return {name: list(self._stream(name, stream.port, "inputs")) for name, stream in streams}
        parts = self.machine.datapath.parts(passes.register)
        return {passes.register: [Word(part, cell) for cell in range(len(self.cells)) for part in parts]}

    @cached_property
    def outputs(self) -> dict[str, list[Word]]:
        streams = {} if self.host.passes else self.machine.datapath.source.outputs
        return {name: list(self._stream(name, stream.port, "outputs")) for name, stream in streams.items()}

    def streamed(self, role: str) -> Iterator[tuple[Firing, Word]]:
        """Where rows take turns: each word of the memory that a firing takes in (inputs) or gives back (outputs)."""
        datapath = self.machine.datapath
        for flag, places in self.host.passes.places.items() if self.host.passes else ():
            for name, stream in getattr(datapath.source, role).items():
                firings = getattr(self.paces[flag].clock.wave, role)[
                    part_names(name, stream.port in datapath.complex)[0]
                ]
                for number, place in zip(firings.tolist(), places[name].tolist(), strict=True):
                    yield from ((self.firings[flag][number], Word(p, place)) for p in datapath.parts(stream.port))

    @cached_property
    def held(self) -> dict[str, list[Word]]:
        """The ports that show what the array holds: registers of cells or, where rows take turns, the memory."""
        datapath = self.machine.datapath
        if self.host.passes:
            return {"r": sorted({word for _, word in self.streamed("outputs")}, key=_by_place)}
        ports: dict[str, list[Word]] = {}
        for cell in range(len(self.cells)):
            for name in self.registers(cell):
                whole = datapath.whole(name)
                ports.setdefault("r" if whole in self.host.factor else whole, []).append(Word(name, cell))
        return ports

    @cached_property
    def memory(self) -> dict[Word, int]:
        """Where rows take turns, the host's memory at the start."""
        if self.host.memory is None:
            return {}
        datapath, memory = self.machine.datapath, {}
        for word in self.held["r"]:
            whole = datapath.whole(word.name)
            parts = self.machine.converted(whole, self.host.memory[[word.place]], "The factor")[0]
            memory[word] = self.units(word.name, parts[datapath.parts(whole).index(word.name)][0])
        return memory

    def register_units(self, table: Floats) -> dict[Word, list[int]]:
        """Each register of each cell by channel, from a simulation's table of them."""
        return {
            Word(name, cell): [self.units(name, each) for each in table[:, self.design.registers.index(name), cell]]
            for cell in range(len(self.cells))
            for name in self.registers(cell)
        }

    def is_flag(self, words: list[Word]) -> bool:
        return bool(words) and words[0].name == FLAG and self.machine.is_flag(FLAG)


def _by_place(word: Word) -> tuple[int, bool]:
    return word.place, word.name.endswith("_im")
