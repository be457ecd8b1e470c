"""The back-substitution array, folded onto two processors that read the factor where it lies in the core.

Cell i of that array starts with z_i, subtracts r_ij·w_j for each known coefficient w_j, and divides by r_ii. Here one
processor does all the subtracting and the other all the dividing, and both are made from the array's own programs.

A cell's first firing starts from its input z, and its later firings from its register w. Here w is a word of a memory,
which is loaded with z_i and always given to the input z. So the program of the first firing serves for all.

The *walk*, `PREFIX_walk` in `shell.v`, gives the firings their order. It names one entry of the factor at a time:
column by column from the right, each from the bottom up. A `cycle` here counts from when the walk names the entry.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...engines import Machine
from ...model import Program, programs_for
from ...operators import Budget
from .._array import Ranges
from .._cells import CellModule, CellPort, Role
from .._text import BIT, Case, Module, Range, Signal, concatenated, literal, union
from .beats import Beat
from .factor import Factor, index_range
from .shell import Shell

_HEADER = [
    "Back-substitution: solves R w = z, where z is the last column of the core's factor.",
    "The walk names an entry in cycle 0, and its address is put out in cycle 1. A name that ends in _atN is N cycles "
    "behind the walk.",
]


class _Walk(NamedTuple):
    """The entry that the walk names in this cycle, and a pulse for what is done with it."""

    row: Signal
    loads: Signal  # the entry is z_i, which goes into the memory of w
    solves: Signal  # the entry is a pivot, by which w is divided
    substitutes: Signal  # the entry, times the newest coefficient, is subtracted from w


class Solver:
    """Writes the solver's module. `machine` is the back-substitution array's. With a `unit_diagonal`, a pivot is 1."""

    # The cycles from an index to its coefficient.
    READ_LATENCY = 1

    def __init__(self, machine: Machine, factor: Factor, shell: Shell, *, unit_diagonal: bool) -> None:
        self._machine = machine
        self._factor = factor
        self._shell = shell
        self._unit_diagonal = unit_diagonal
        self._ranges = Ranges(machine)
        self._parts = machine.datapath.parts
        self.unknowns = factor.order - 1
        self.coefficient_range = self._ranges.of(self._parts("solution")[0])
        self.beat = Beat(self.coefficient_range.width, factor.beat.parts)
        # A word of the memory holds an entry of z at first, and later a value of the register w.
        self._w_range = union(self._ranges.of(self._parts(name)[0]) for name in ("z", "w"))
        # After the walk names an entry come the address's register, the read, and the operands' registers.
        self._entry_cycle = 1 + factor.latency
        self._firing_cycle = self._entry_cycle + 1

        # The last cell begins by dividing, and the first by subtracting, unless it is the only cell.
        scripts = machine.design.scripts
        self._divider = self._cell_module("solve", programs_for(scripts[-1], None)[0])
        self._subtractor = None
        if self.unknowns > 1:
            self._subtractor = self._cell_module("substitute", programs_for(scripts[0], None)[0])
        self._cells = [cell for cell in (self._divider, self._subtractor) if cell is not None]

        # A coefficient is in its register one cycle after the divider puts it out.
        self._dividing_cycles = self._divider.budget.latency + 1
        # A new w is in the memory one cycle after it is written, and is read one cycle before the firing that needs it.
        write_cycle = 0 if self._subtractor is None else max(map(self._subtractor.write_cycle, self._parts("w")))
        self._column_cycles = self._dividing_cycles + write_cycle + 2

        self.module = Module(f"{shell.prefix}_solver", prefix=shell.prefix)
        self._write_module()

    @property
    def most_cycles(self) -> int:
        """A bound on the cycles of a solve."""
        return self._factor.order * (self._column_cycles + self._factor.order) + self._firing_cycle

    @property
    def parts_used(self) -> set[str]:
        return self.module.parts_used.union(*(cell.module.parts_used for cell in self._cells))

    def texts(self) -> list[str]:
        """Return the text of the solver's module, and of its cells' modules."""
        return [self.module.text(_HEADER), *(cell.text() for cell in self._cells)]

    def _cell_module(self, name: str, program: Program) -> CellModule:
        """Make the module of a processor. It keeps no register, since w lies in the solver's memory."""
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
            input_ranges=input_ranges | dict.fromkeys(self._parts("z"), self._w_range),
            result_ranges={name: self._ranges.of(name) for name in program.registers + program.outputs},
            overflow=True,
        )

    def _write_module(self) -> None:
        module = self.module
        self._start = module.input("start", note="a pulse: the core is idle, and stays so")
        address = module.output("address", index_range(self._factor.entries), registered=True, note="in the factor")
        entry = module.input("entry", Range.of_bits(self._factor.beat.entry_width), note="of the factor")
        done = module.output("done", note="a pulse: the outputs below are final")
        singular = module.output("singular", note="a pivot was zero in this solve")
        overflow = module.output("overflow", note="in this solve")
        index = module.input("index", index_range(self._factor.order), note="of a coefficient, from 0")
        coefficient = module.output(
            "coefficient", Range.of_bits(self.beat.entry_width), registered=True, note="a cycle after its index"
        )

        walk = self._walk(address)
        memories = [module.memory(part, self._w_range, self._factor.order) for part in self._parts("w")]
        operands = self._operands(walk, entry, memories)

        module.heading("The processor that divides")
        divided = self._instantiate(self._divider, walk.solves, operands)
        processor_wires = [divided]
        solved = self._keep_coefficients(walk, divided, index, coefficient)
        subtracted = None
        if self._subtractor is not None:
            module.heading("The processor that subtracts, and the coefficient that it substitutes")
            operands |= self._known(walk, divided)
            subtracted = self._instantiate(self._subtractor, walk.substitutes, operands)
            processor_wires.append(subtracted)
        self._write_memories(walk, memories, operands, subtracted)

        module.heading("What the shell sees")
        module.assign(done, module.delayed(solved, self._settling_cycles(), pulse=True))
        module.assign(singular, _any(processor_wires, CellPort(Role.BROKEN)))
        module.assign(overflow, _any(processor_wires, CellPort(Role.OVERFLOW)))

    def _walk(self, address: Signal) -> _Walk:
        """Instantiate the walk, and drive `address` with the number of the entry that it named a cycle ago."""
        module = self.module
        module.heading("The walk through the factor")
        indices = index_range(self._factor.order)
        column = module.wire("column", indices, signed=False)
        walk = _Walk(
            row=module.wire("row", indices, signed=False),
            loads=module.wire("loads"),
            solves=module.wire("solves"),
            substitutes=module.wire("substitutes"),
        )
        parameters = {
            "UNKNOWNS": self.unknowns,
            "INDEX": indices.width,
            "DIVIDING": self._dividing_cycles,
            "COLUMN": self._column_cycles,
        }
        outputs = {"column": column, **walk._asdict()}
        self._shell.instance(module, "walk", parameters, inputs={"start": self._start}, outputs=outputs)

        offsets = [f"{address.width}'d{offset}" for offset in self._factor.row_offsets()]
        table = module.table("row_offsets", address.range, offsets)
        padding = address.width - column.width
        padded_column = f"{{{padding}'d0, {column}}}" if padding else str(column)
        module.clocked(address, [Case(None, f"{table}[{walk.row}] + {padded_column}")])
        return walk

    def _row_in_cycle(self, walk: _Walk, cycle: int) -> str:
        """Return the row that the walk named `cycle` cycles ago, as an index of a memory."""
        return f"$unsigned({self.module.delayed(walk.row, cycle)})"

    def _operands(self, walk: _Walk, entry: Signal, memories: list[str]) -> dict[str, Signal]:
        """Declare the registers from which a firing takes r and z, and return them by the name of the cells' ports."""
        module = self.module
        module.heading("The operands of a firing: the entry, and the w of its row")
        word_width = self._factor.beat.word_width
        operands = {}
        for number, part in enumerate(self._parts("r")):
            r = module.register(part, self._ranges.of(part))
            bottom = number * word_width
            cases = [Case(None, entry.bits(bottom + r.width - 1, bottom))]
            if self._unit_diagonal and number == 0:
                # A zero pivot stays zero, so that the divider reports it.
                one_or_zero = f"|{entry.bits(word_width - 1, 0)} ? {self._one(part)} : {literal(0, r.width)}"
                cases.insert(0, Case(module.delayed(walk.solves, self._entry_cycle, pulse=True), one_or_zero))
            module.clocked(r, cases)
            operands[part] = r
        for part, memory in zip(self._parts("z"), memories, strict=True):
            operands[part] = module.register(part, self._w_range)
            module.clocked(operands[part], [Case(None, f"{memory}[{self._row_in_cycle(walk, self._entry_cycle)}]")])
        return operands

    def _one(self, part: str) -> str:
        """Return the literal that the simulator makes of a 1 on the diagonal."""
        (real, *_), _ = self._machine.converted("r", np.ones(1))
        return literal(self._ranges.units(part, real.item()), self._ranges.of(part).width)

    def _instantiate(self, cell: CellModule, pulse: Signal, inputs: Mapping[str, Signal]) -> dict[CellPort, Signal]:
        """Instantiate a processor that fires for the walk's `pulse`, and return the wires of its outputs."""
        module = self.module
        label = cell.module.name.removeprefix(f"{self._shell.prefix}_")
        # The reset at the start clears what an earlier solve has reported.
        connections = {"clk": str(module.clk), "rst": f"{module.rst} || {self._start}"}
        outputs = {}
        for port, signal in cell.ports.items():
            match port.role:
                case Role.START:
                    expression = str(module.delayed(pulse, self._firing_cycle, pulse=True))
                case Role.INPUT:
                    expression = inputs[port.name].fitted(signal.range)
                case Role.REGISTER:
                    expression = literal(0, signal.width)  # a first firing does not read it
                case _:
                    outputs[port] = module.wire(f"{label}_{signal.name}", signal.range, signed=port.role.is_number)
                    expression = outputs[port].name
            connections[signal.name] = expression
        module.instance(cell.module.name, label, connections)
        return outputs

    @property
    def _quotient_cycle(self) -> int:
        """The cycle in which the divider puts out a coefficient."""
        return self._firing_cycle + self._divider.budget.latency

    def _keep_coefficients(
        self, walk: _Walk, divided: Mapping[CellPort, Signal], index: Signal, coefficient: Signal
    ) -> Signal:
        """Store each coefficient, and drive the port that reads them. Return the pulse that stores the last."""
        module = self.module
        module.heading("The coefficients")
        arrives = module.delayed(walk.solves, self._quotient_cycle, pulse=True)
        row = self._row_in_cycle(walk, self._quotient_cycle)
        memory = module.memory("coefficients", coefficient.range, self._factor.order)
        solution = concatenated([divided[CellPort(Role.OUTPUT, part)] for part in self._parts("solution")])
        module.at_edge([(arrives, f"{memory}[{row}] <= {solution};")])
        module.clocked(coefficient, [Case(None, f"{memory}[{index}]")])
        return module.wire("solved", BIT, f"{arrives} && {row} == 0")

    def _known(self, walk: _Walk, divided: Mapping[CellPort, Signal]) -> dict[str, Signal]:
        """Declare the register of the newest coefficient, which the unfolded array passes from cell to cell."""
        arrives = self.module.delayed(walk.solves, self._quotient_cycle, pulse=True)
        known = {}
        for part in self._parts("known"):
            known[part] = self.module.register(part, self._ranges.of(part))
            self.module.clocked(known[part], [Case(arrives, divided[CellPort(Role.OUTPUT, part)])])
        return known

    def _write_memories(
        self,
        walk: _Walk,
        memories: list[str],
        operands: Mapping[str, Signal],
        subtracted: Mapping[CellPort, Signal] | None,
    ) -> None:
        """Write z to the memory of w, and later each difference. All loads come first, so one write port serves."""
        module = self.module
        module.heading("The new values of w")
        loads = module.delayed(walk.loads, self._firing_cycle, pulse=True)
        for memory, r_part, w_part in zip(memories, self._parts("r"), self._parts("w"), strict=True):
            writes = str(loads)
            row = self._row_in_cycle(walk, self._firing_cycle)
            value = operands[r_part].fitted(self._w_range)
            if subtracted is not None and self._subtractor is not None:
                write_cycle = self._firing_cycle + self._subtractor.write_cycle(w_part)
                writes += f" || {subtracted[CellPort(Role.WRITE, w_part)]}"
                row = f"{loads} ? {row} : {self._row_in_cycle(walk, write_cycle)}"
                value = f"{loads} ? {value} : {subtracted[CellPort(Role.NEXT, w_part)].fitted(self._w_range)}"
            module.at_edge([(writes, f"{memory}[{row}] <= {value};")])

    def _settling_cycles(self) -> int:
        """Return the cycles from the last quotient until the processors' flags are final."""
        cycles = [0]
        # A subtraction starts before the last division does, so it is safe to count both from the division's start.
        for cell in self._cells:
            if CellPort(Role.BROKEN) in cell.ports:
                cycles.append(cell.breakdown_cycle() - self._divider.budget.latency)
            if CellPort(Role.OVERFLOW) in cell.ports:
                cycles.append(cell.overflow_cycle() - self._divider.budget.latency)
        return max(cycles)


def _any(processor_wires: list[dict[CellPort, Signal]], port: CellPort) -> str:
    """Return an expression that is true if the flag `port` of any processor is."""
    flags = [str(wires[port]) for wires in processor_wires if port in wires]
    return " || ".join(flags) or "1'b0"
