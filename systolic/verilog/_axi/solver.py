"""The back-substitution array, folded onto two processors that read the core's snapshots.

Cell i of that array starts with z_i, subtracts r_ij times coefficient j for each j > i, and divides what remains by
r_ii to get coefficient i. The cells' programs call that *remainder* `w`, the coefficient that they receive `known`,
and the coefficient that they find `solution`.

Here one processor does all the subtracting and the other all the dividing, and both are made from those programs. A
cell's first firing starts from its input z, and its later firings from its register w. Here the remainders lie in a
memory, and come back through the input z, so the program of the first firing serves for all.

The two processors stand in one pipeline, which takes a step of the walk (`walk.py`) in each cycle. The step for row i
and column j subtracts. If j is i + 1, that was the row's last subtraction, and the step goes on to divide. The bottom
row has nothing to subtract, so its only step bypasses the subtractor.

A `cycle` here counts from when the walk names a step:

    _ADDRESS_CYCLE       the core's read ports get the addresses of z_i and r_ij
    _ANSWER_CYCLE        they answer, as do the memories of remainders and coefficients
    _SUBTRACTING_CYCLE   the subtractor starts
    _dividing_cycle      the new remainder is stored, and the divider starts
    _quotient_cycle      the coefficient is stored
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...engines import Machine
from ...model import Program, programs_for
from ...operators import Budget
from .._array import Ranges
from .._cells import CellModule, CellPort, PortRole
from .._core import Core
from .._text import Case, Module, Range, Signal, concatenated, literal, union
from .beats import Beat
from .factor import FactorCells
from .shell import Shell
from .walk import SolverWalk, WalkStep

_HEADER = [
    "Back-substitution: solves R w = z for each snapshot of the core, and for each target's column z.",
    "The walk names a step in cycle 0. A name that ends in _atN is N cycles behind the walk.",
]
_ADDRESS_CYCLE = 1
_CORE_READ_LATENCY = 3
_ANSWER_CYCLE = _ADDRESS_CYCLE + _CORE_READ_LATENCY
_SUBTRACTING_CYCLE = _ANSWER_CYCLE + 1


class _SolverProcessor(NamedTuple):
    cell: CellModule
    start_cycle: int
    wires: Mapping[CellPort, Signal]  # that its output ports drive


class SolverModule:
    """Writes the solver's module. `machine` is the back-substitution array's. A request brings `group` snapshots."""

    # The cycles from the module's input `index` to its output `coefficient`.
    READ_LATENCY = 2

    def __init__(self, machine: Machine, factor: FactorCells, core: Core, shell: Shell, *, group: int) -> None:
        assert core.top.ports.tracking is not None
        self._machine = machine
        self._factor = factor
        self._shell = shell
        self._group = group
        self._multiplier = core.plan.multiplier
        self._read_ports = core.top.ports.tracking.reads
        self._snapshot_numbers = core.top.ports.tracking.tags["snapshot"].range
        self._ranges = Ranges(machine)
        self._part_names = machine.datapath.parts  # of a signal's real part, and of any imaginary part
        self.coefficients = factor.unknowns * factor.targets
        self._places = Range.of_index(self.coefficients)
        self.coefficient_range = self._ranges.of(self._part_names("solution")[0])
        self.beat = Beat(self.coefficient_range.width, len(self._part_names("solution")))
        # The processors' input z gets an entry of z at first, and later a remainder.
        self._remainder_range = union(self._ranges.of(self._part_names(name)[0]) for name in ("z", "w"))

        # The first program of the array's last cell divides. That of its first cell subtracts, if there are two cells.
        scripts = machine.design.scripts
        self._divider = self._cell_module("solve", programs_for(scripts[-1], None)[0])
        self.cells = [self._divider]
        self._subtractor = None
        self._dividing_cycle = _SUBTRACTING_CYCLE
        if factor.unknowns > 1:
            self._subtractor = self._cell_module("substitute", programs_for(scripts[0], None)[0])
            self.cells.append(self._subtractor)
            self._dividing_cycle += max(map(self._subtractor.write_cycle, self._part_names("w"))) + 1
        self._quotient_cycle = self._dividing_cycle + self._divider.budget.latency

        # What is written in one cycle can be read in the next, and the memories are read a cycle before they answer.
        read_cycle = _ANSWER_CYCLE - 1
        coefficient_loop = self._quotient_cycle + 1 - read_cycle
        remainder_loop = self._dividing_cycle + 1 - read_cycle
        self.walk = SolverWalk(
            factor, self._snapshot_numbers, coefficient_loop=coefficient_loop, remainder_loop=remainder_loop
        )

        self.module = Module(f"{shell.prefix}_solver", prefix=shell.prefix)
        self.latency = self._write_module()  # the cycles from a snapshot's last step until `solved`

    @property
    def parts_used(self) -> set[str]:
        """The library's modules, such as dividers and delay lines, that the file must define for the solver."""
        return self.module.parts_used.union(*(cell.module.parts_used for cell in self.cells))

    def texts(self) -> list[str]:
        """Return the text of the solver's module, and of its cells' modules."""
        return [self.module.text(_HEADER), *(cell.text() for cell in self.cells)]

    def _cell_module(self, name: str, program: Program) -> CellModule:
        """Make the module of a processor. It keeps no register, since the remainders lie in a memory."""
        timing = self._machine.timing
        budget = Budget(
            latency=timing.latency(program),
            reuse_steps=timing.latency(program),
            operator_latencies=timing.operators,
            registers=program.registers,
            owns_registers=False,
            register_sets=1,
        )
        input_ranges = {name: self._ranges.of(name) for name in program.inputs + program.registers}
        return CellModule(
            Module(f"{self._shell.prefix}_{name}", prefix=self._shell.prefix),
            program,
            budget,
            run_format=self._machine.format,
            input_ranges=input_ranges | dict.fromkeys(self._part_names("z"), self._remainder_range),
            result_ranges={name: self._ranges.of(name) for name in program.registers + program.outputs},
            overflow=True,
            tracked=True,
            multiplier=self._multiplier,
        )

    def _write_module(self) -> int:
        """Write the module, and return the cycle of a snapshot's last step in which `solved` is high."""
        module = self.module
        arrives = module.input("arrives", note="a pulse: the snapshots of a request are whole")
        step = self.walk.instantiate(module, self._shell, arrives, group=self._group)
        module.heading("By snapshot and place")
        coefficients = module.memory("coefficients", Range.of_bits(self.beat.entry_width), self._memory_depth)

        module.heading("The row's z")
        z = self._part_wires("z", self._read_from_core("target", step, step.place, _ANSWER_CYCLE))
        processors = []
        if self._subtractor is None:
            values = [word.fitted(self._remainder_range) for word in z]
            remainder = self._part_registers("z", values, self._remainder_range)
        else:
            subtractor, remainder = self._subtract(self._subtractor, step, z, coefficients)
            processors.append(subtractor)

        module.heading("The processor that divides")
        operands = dict(zip(self._part_names("z"), remainder, strict=True)) | self._pivot(step)
        divider = self._instantiate(self._divider, step.divides, self._dividing_cycle, operands)
        processors.append(divider)
        solution = concatenated(
            [divider.wires[CellPort(PortRole.OUTPUT, part)] for part in self._part_names("solution")]
        )
        address = self._address(step, step.place, self._quotient_cycle)
        stores = module.delayed(step.divides, self._quotient_cycle, pulse=True)
        module.at_edge([(stores, f"{coefficients}[{address}] <= {solution};")])

        self._show_coefficients(coefficients)
        return self._report(step, processors)

    @property
    def _memory_depth(self) -> int:
        """The words of a memory that has one for each snapshot and place."""
        return 1 << (self._snapshot_numbers.width + self._places.width)

    def _address(self, step: WalkStep, place: Signal, cycle: int) -> str:
        """Return the address of a place in the solver's own memories, for the step that is in `cycle`."""
        return concatenated([self.module.delayed(place, cycle), self.module.delayed(step.snapshot, cycle)])

    def _read_from_core(self, name: str, step: WalkStep, address: Signal, answer_cycle: int) -> Signal:
        """Declare the ports for one of the core's read ports. Return the input that has the entry in `answer_cycle`."""
        module = self.module
        port = self._read_ports[name]
        assert port.latency == _CORE_READ_LATENCY
        cycle = answer_cycle - _CORE_READ_LATENCY
        address_bits = module.delayed(address, cycle).bits(port.address.width - 1, 0)
        module.assign(module.output(f"{name}_address", port.address.range), address_bits)
        module.assign(module.output(f"{name}_snapshot", self._snapshot_numbers), module.delayed(step.snapshot, cycle))
        return module.input(f"{name}_data", port.data.range, note="from the core")

    def _part_wires(self, name: str, data: Signal) -> list[Signal]:
        """Split an entry into a wire for each part of the cells' port `name`."""
        words = []
        for number, part in enumerate(self._part_names(name)):
            values = self._ranges.of(part)
            bottom = number * values.width
            words.append(self.module.wire(f"{part}_read", values, data.bits(bottom + values.width - 1, bottom)))
        return words

    def _part_registers(self, name: str, values: list[str], word_range: Range, prefix: str = "") -> list[Signal]:
        """Declare a register for each part of the cells' port `name`, which takes one of the `values` at each edge."""
        registers = []
        for part, value in zip(self._part_names(name), values, strict=True):
            registers.append(self.module.register(prefix + part, word_range))
            self.module.clocked(registers[-1], [Case(None, value)])
        return registers

    def _subtract(
        self, cell: CellModule, step: WalkStep, z: list[Signal], coefficients: str
    ) -> tuple[_SolverProcessor, list[Signal]]:
        """Write the pipeline up to the divider. Return the subtractor, and the registers with the new remainder."""
        module = self.module
        module.heading("The operands of the subtraction: the row's z or w, the entry of R, and the known coefficient")
        depth = self._memory_depth
        memories = [module.memory(f"stored_{part}", self._remainder_range, depth) for part in self._part_names("w")]
        address = self._address(step, step.place, _ANSWER_CYCLE - 1)
        reads = [f"{memory}[{address}]" for memory in memories]
        stored = self._part_registers("w", reads, self._remainder_range, "old_")
        reads_z = module.delayed(step.reads_z, _ANSWER_CYCLE)
        fitted_z = [word.fitted(self._remainder_range) for word in z]
        choices = [f"{reads_z} ? {first} : {later}" for first, later in zip(fitted_z, stored, strict=True)]
        minuends = self._part_registers("z", choices, self._remainder_range)
        operands = dict(zip(self._part_names("z"), minuends, strict=True))

        r = self._part_wires("r", self._read_from_core("above", step, step.entry, _ANSWER_CYCLE))
        known_entry = module.counter("known_entry", self.beat.entry_width)
        known_address = self._address(step, step.known_place, _ANSWER_CYCLE - 1)
        module.clocked(known_entry, [Case(None, f"{coefficients}[{known_address}]")])
        for name, words in (("r", r), ("known", self._part_wires("known", known_entry))):
            for part, word in zip(self._part_names(name), words, strict=True):
                operands[part] = module.delayed(word, 1, from_cycle=_ANSWER_CYCLE)

        module.heading("The processor that subtracts")
        subtractor = self._instantiate(cell, step.subtracts, _SUBTRACTING_CYCLE, operands)

        module.heading("The row's new w, which goes both to the memory and to the divider")
        cycles = self._dividing_cycle - 1 - _SUBTRACTING_CYCLE
        subtracted = module.delayed(step.subtracts, self._dividing_cycle - 1, pulse=True)
        values = []
        for part, minuend in zip(self._part_names("w"), minuends, strict=True):
            difference = module.delayed(
                subtractor.wires[CellPort(PortRole.NEXT, part)], cycles - cell.write_cycle(part)
            )
            bypassed = module.delayed(minuend, cycles, from_cycle=_SUBTRACTING_CYCLE)
            values.append(f"{subtracted} ? {difference.fitted(self._remainder_range)} : {bypassed}")
        remainder = self._part_registers("w", values, self._remainder_range, "new_")
        stores = module.delayed(step.subtracts, self._dividing_cycle, pulse=True)
        address = self._address(step, step.place, self._dividing_cycle)
        for memory, word in zip(memories, remainder, strict=True):
            module.at_edge([(stores, f"{memory}[{address}] <= {word};")])
        return subtractor, remainder

    def _pivot(self, step: WalkStep) -> dict[str, Signal]:
        """Declare the divider's input r. A pivot is real."""
        module = self.module
        data = self._read_from_core("pivot", step, step.row, self._dividing_cycle - 1)
        real_part, *imaginary_part = self._part_names("r")
        pivot = module.register("pivot", self._ranges.of(real_part))
        value = data.bits(pivot.width - 1, 0)
        if self._factor.unit_diagonal:
            (one, *_), _ = self._machine.converted("r", np.ones(1))
            one_literal = literal(self._ranges.units(real_part, one.item()), pivot.width)
            # The core holds D here, and the triangle has 1. A zero stays zero, so that the divider reports it.
            value = f"|{data} ? {one_literal} : {literal(0, pivot.width)}"
        module.clocked(pivot, [Case(None, value)])
        return {real_part: pivot, **dict.fromkeys(imaginary_part, Signal.constant(0))}

    def _instantiate(
        self, cell: CellModule, pulse: Signal, cycle: int, inputs: Mapping[str, Signal]
    ) -> _SolverProcessor:
        """Instantiate a processor that starts in `cycle` of each step that has the `pulse`."""
        module = self.module
        label = cell.module.name.removeprefix(f"{self._shell.prefix}_")
        connections = {"clk": str(module.clk), "rst": str(module.rst)}
        outputs = {}
        for port, signal in cell.ports.items():
            match port.role:
                case PortRole.START:
                    expression = str(module.delayed(pulse, cycle, pulse=True))
                case PortRole.INPUT:
                    expression = inputs[port.name].fitted(signal.range)
                case PortRole.REGISTER:
                    expression = literal(0, signal.width)  # a first firing does not read it
                case _:
                    outputs[port] = module.wire(f"{label}_{signal.name}", signal.range, signed=port.role.is_number)
                    expression = outputs[port].name
            connections[signal.name] = expression
        module.instance(cell.module.name, label, connections)
        return _SolverProcessor(cell, cycle, outputs)

    def _show_coefficients(self, coefficients: str) -> None:
        module = self.module
        module.heading("The port that reads the coefficients")
        snapshot = module.input("snapshot", self._snapshot_numbers)
        index = module.input("index", self._places, note="of a coefficient, from 0")
        found = module.counter("found", self.beat.entry_width)
        module.clocked(found, [Case(None, f"{coefficients}[{concatenated([index, snapshot])}]")])
        coefficient = module.output("coefficient", found.range, registered=True, note="two cycles after its index")
        module.clocked(coefficient, [Case(None, found)])

    def _report(self, step: WalkStep, processors: list[_SolverProcessor]) -> int:
        """Gather each snapshot's zero pivots and overflows, and drive `solved` and `flags`. Return their cycle."""
        module = self.module
        pulses: dict[PortRole, list[tuple[int, Signal]]] = {PortRole.FAILS: [], PortRole.OVERFLOWS: []}
        for cell, start_cycle, wires in processors:
            for role, cycle in cell.alarm_cycles().items():
                pulses[role].append((start_cycle + cycle, wires[CellPort(role)]))
        last_cycle = max(self._quotient_cycle, *(cycle for found in pulses.values() for cycle, _ in found))

        module.heading("By snapshot: the alarms of its steps so far")
        alarms = [
            module.gathered(wanted, pulses[role], until=last_cycle)
            for wanted, role in (("singular", PortRole.FAILS), ("overflowed", PortRole.OVERFLOWS))
        ]
        flags = module.output("flags", Range.of_bits(2), note="with solved: {an overflow, a zero pivot}")
        memory = module.memory("flags_so_far", flags.range, 1 << self._snapshot_numbers.width)
        snapshot = f"$unsigned({module.delayed(step.snapshot, last_cycle)})"
        earlier = f"{module.delayed(step.begins_snapshot, last_cycle)} ? 2'b0 : {memory}[{snapshot}]"
        module.assign(flags, f"({earlier}) | {concatenated(alarms)}")
        steps = " || ".join(
            str(module.delayed(pulse, last_cycle, pulse=True)) for pulse in (step.subtracts, step.divides)
        )
        module.at_edge([(steps, f"{memory}[{snapshot}] <= {flags};")])
        solved = module.output("solved", note="a pulse: the next snapshot's coefficients can be read after this cycle")
        module.assign(solved, module.delayed(step.ends_snapshot, last_cycle, pulse=True))
        return last_cycle
