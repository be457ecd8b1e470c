"""A cell program as a module.

Like the Python function, the module is given the values of its registers and returns their new values. It stores none
of them, so whoever instantiates it decides where they are kept.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple

from ...errors import InputError, counted
from ...model import FLAG, Program, equations
from ...numbers import Format
from ...operators import BROKEN, Budget, shared_graph
from .._text import BIT, Case, Module, Range, Signal, names_read, renamed
from .logic import Piece
from .multipliers import DEFAULT_MULTIPLIER, MULTIPLIERS
from .naming import term_names
from .operators import circuit_of
from .stages import stages_of


class PortRole(Enum):
    """What a port of a cell's module is for.

    The channel ports exist only with several sets of registers. In a folded design they carry a set's address.
    """

    START = auto()  # in: high in cycle 0 of a firing
    CHANNEL = auto()  # in: the channel of the firing that starts
    INPUT = auto()  # in: an input of the program, in cycle 0
    REGISTER = auto()  # in: the value of a register, in the cycle that reads it
    READ_CHANNEL = auto()  # out: the channel whose register must be on that port now
    NEXT = auto()  # out: the new value of a register
    WRITE = auto()  # out: high in the cycle at whose end the new value must be stored
    WRITE_CHANNEL = auto()  # out: the channel in which to store it
    OUTPUT = auto()  # out: an output of the program, in the cycle that its latency names
    BROKEN = auto()  # out: high from a failed requirement until the next reset
    OVERFLOW = auto()  # out: high from a saturation or a wrap until the next reset; only on request
    FAILS = auto()  # out: high in the `breakdown_cycle` of a firing whose requirement failed; only if tracked
    OVERFLOWS = auto()  # out: high in the `overflow_cycle` of a firing that saturated or wrapped; only if tracked

    @property
    def is_input(self) -> bool:
        return self in (PortRole.START, PortRole.CHANNEL, PortRole.INPUT, PortRole.REGISTER)

    @property
    def is_number(self) -> bool:
        return self in (PortRole.INPUT, PortRole.REGISTER, PortRole.NEXT, PortRole.OUTPUT)


class CellPort(NamedTuple):
    role: PortRole
    name: str = ""  # of the input, output or register in the program, if the port belongs to one


class CellModule:
    """The pipelined module of one program. It raises InputError if the program does not fit its budget.

    `input_ranges` has the range of each input and register of the program, and `result_ranges` has the range of each
    output and register. The ports and statements are added to `module`, which must be new. With `overflow`, the
    module has a port for that role, unless nothing in the program can overflow. `multiplier` names the shape into which
    wide products are cut, which changes no bit and no cycle.

    A `tracked` module also says which firing failed or overflowed. It leaves forwarding to whoever keeps its registers,
    who may have another value for them.
    """

    def __init__(
        self,
        module: Module,
        program: Program,
        budget: Budget,
        *,
        run_format: Format,
        input_ranges: Mapping[str, Range],
        result_ranges: Mapping[str, Range],
        overflow: bool = False,
        tracked: bool = False,
        multiplier: str = DEFAULT_MULTIPLIER,
    ) -> None:
        self.module = module
        self.program = program
        self.budget = budget
        self._tracked = tracked

        self._graph = shared_graph(program, run_format, budget)
        self._circuit = circuit_of(
            self._graph,
            input_ranges,
            pipelined=budget.latency > 1,
            overflow=overflow,
            multiplier=MULTIPLIERS[multiplier],
        )
        self.operators = self._circuit.operators
        stages = stages_of(self._circuit, budget)
        if stages is None:
            raise InputError(
                f"The operators of {self.title} do not fit a latency of {budget.latency} with "
                f"{counted(budget.reuse_steps, 'step')} from one use of its registers to the next. "
                f"Give {program.kind} cells a longer latency or interval, or leave them to be derived."
            )
        self._stages = stages
        self._has_channels = budget.register_sets > 1 and bool(program.registers)
        self._term_names = term_names(self._graph)
        self._wires: dict[str, Signal] = {}  # by piece

        self.written_registers = [name for name in program.registers if name in stages.result_cycles]
        self.ports: dict[CellPort, Signal] = {}  # all but `clk` and `rst`, in their order
        self._declare_ports(input_ranges, result_ranges)
        self._add_pieces()
        self._drive_outputs()

    @property
    def title(self) -> str:
        return " and ".join(operation.name for operation in self.program.operations.values())

    def read_cycle(self, register: str) -> int:
        """Return the cycle of a firing in which a register is read."""
        return self._stages.read_cycles[register]

    def write_cycle(self, register: str) -> int:
        """Return the cycle of a firing at whose end a register's new value is stored."""
        return self._stages.result_cycles[register]

    def breakdown_cycle(self) -> int:
        """Return the first cycle of a firing in which the port `broken` shows that its requirement failed."""
        return self._stages.result_cycles[BROKEN] + 1

    def overflow_cycle(self) -> int:
        """Return the cycle of a firing from which the port `overflow` shows all of the firing's overflows."""
        return max(map(self._overflow_test_cycle, self._circuit.overflows)) + 2

    def alarm_cycles(self) -> dict[PortRole, int]:
        """Return those of the roles FAILS and OVERFLOWS that the module has, each with the cycle of its pulse."""
        cycles = {}
        if CellPort(PortRole.FAILS) in self.ports:
            cycles[PortRole.FAILS] = self.breakdown_cycle()
        if CellPort(PortRole.OVERFLOWS) in self.ports:
            cycles[PortRole.OVERFLOWS] = self.overflow_cycle()
        return cycles

    def forwards(self, register: str) -> bool:
        """Say whether a firing may read a register in the very cycle in which the firing before writes it."""
        next_read = self._stages.read_cycles[register] + self.budget.reuse_steps
        return register in self.written_registers and self.write_cycle(register) >= next_read

    def text(self) -> str:
        """Return the module's Verilog, below a comment with its timing and its equations."""
        program = self.program
        stage = f" ({program.stage})" if program.stage else ""
        header = [
            f"{program.kind.capitalize()} cell{stage}.",
            f"Inputs are read in cycle 0, with start high; outputs are there in cycle {self.budget.latency}.",
        ]
        for flag, operation in program.operations.items():
            header.append("")
            header.append(f"{operation.name}:" if flag is None else f"{operation.name}, for flag {flag:+}:")
            for equation in equations(operation, shifted=True):
                left = f"{equation.name} =" if equation.name else "require"
                right = re.sub("[{}]", "", equation.template)
                header.append(f"    {left} {right}")
        return self.module.text(header)

    def _declare_ports(self, input_ranges: Mapping[str, Range], result_ranges: Mapping[str, Range]) -> None:
        channel = "address" if self.budget.is_folded else "channel"
        self._declare(CellPort(PortRole.START), "start")
        self._declare_channel(CellPort(PortRole.CHANNEL), channel)
        for name in self.program.inputs:
            self._declare(CellPort(PortRole.INPUT, name), name, input_ranges[name])
        for name in self.program.registers:
            note = f"a register, read in cycle {self._stages.read_cycles[name]}"
            self._declare(CellPort(PortRole.REGISTER, name), name, input_ranges[name], note)
            self._declare_channel(CellPort(PortRole.READ_CHANNEL, name), f"{name}_read_{channel}")
        for name in self.written_registers:
            note = f"in cycle {self.write_cycle(name)}"
            self._declare(CellPort(PortRole.NEXT, name), f"{name}_next", result_ranges[name], note)
            self._declare(CellPort(PortRole.WRITE, name), f"{name}_write")
            self._declare_channel(CellPort(PortRole.WRITE_CHANNEL, name), f"{name}_write_{channel}")
        for name in self.program.outputs:
            self._declare(CellPort(PortRole.OUTPUT, name), f"{name}_out", result_ranges[name])
        if BROKEN in self._stages.result_cycles:
            note = "a requirement has failed since the reset"
            self.ports[CellPort(PortRole.BROKEN)] = self.module.output("broken", registered=True, note=note)
        if self._circuit.overflows:
            note = "a result has not fitted its format since the reset"
            self.ports[CellPort(PortRole.OVERFLOW)] = self.module.output("overflow", registered=True, note=note)
        if self._tracked and CellPort(PortRole.BROKEN) in self.ports:
            self._declare(CellPort(PortRole.FAILS), "fails", note=f"in cycle {self.breakdown_cycle()} of that firing")
        if self._tracked and CellPort(PortRole.OVERFLOW) in self.ports:
            note = f"in cycle {self.overflow_cycle()} of that firing"
            self._declare(CellPort(PortRole.OVERFLOWS), "overflows", note=note)

    def _declare_channel(self, port: CellPort, wanted: str) -> None:
        if self._has_channels:
            self._declare(port, wanted, Range.of_index(self.budget.register_sets))

    def _declare(self, port: CellPort, wanted: str, values: Range = BIT, note: str = "") -> None:
        """Declare a port. The comment beside a number begins with its format."""
        if port.role.is_number:
            is_flag = port.name == FLAG and values.width == 2 and values.fraction == 0
            shape = "+1 or -1" if is_flag else str(values)
            note = f"{shape}, {note}" if note else shape
        if port.role.is_input:
            self.ports[port] = self.module.input(wanted, values, signed=port.role.is_number, note=note)
        else:
            self.ports[port] = self.module.output(wanted, values, signed=port.role.is_number, note=note)

    def _port(self, role: PortRole, name: str = "") -> Signal:
        return self.ports[CellPort(role, name)]

    def _add_pieces(self) -> None:
        """Write the logic cycle by cycle. Each cycle begins with the registers that bring its operands to it."""
        pieces_by_cycle = defaultdict(list)
        for name, piece in self._circuit.pieces.items():
            pieces_by_cycle[self._stages.placements[name].first_cycle].append(piece)
        for cycle in sorted(pieces_by_cycle):
            self.module.heading(f"Cycle {cycle}")
            for piece in pieces_by_cycle[cycle]:
                for operand in piece.operands:
                    if operand in self._wires:
                        self._wire_in_cycle(operand, cycle)
            for piece in pieces_by_cycle[cycle]:
                self._wires[piece.signal.name] = self._add_piece(piece)

    def _add_piece(self, piece: Piece) -> Signal:
        """Write one piece, and return the wire that has its result."""
        term = self._graph.terms[piece.term]
        if term.op == "input":
            if term.source in self.program.registers:
                return self._register_value(term.source)
            return self._port(PortRole.INPUT, term.source)

        wanted = self._term_names[piece.term]
        if piece.signal.name != self._circuit.signals[piece.term].name:
            wanted += f"_{piece.suffix}"
        placement = self._stages.placements[piece.signal.name]
        text = renamed(piece.text, lambda operand: str(self._wire_in_cycle(operand, placement.first_cycle)))
        part = piece.part
        if part is None:
            return self.module.wire(wanted, piece.signal.range, text)
        result = self.module.wire(wanted, piece.signal.range)
        cuts = f"{part.steps}'b{placement.cuts:0{part.steps}b}"
        parameters: dict[str, int | str] = {**part.parameters, "STEPS": part.steps, "CUTS": cuts}
        self.module.part(part.name, f"{part.name}_{wanted}", parameters, inputs=[text], outputs=[result])
        return result

    def _register_value(self, name: str) -> Signal:
        """Return a register's value. If the firing before may store it in this very cycle, forward the new value."""
        stored = self._port(PortRole.REGISTER, name)
        if self._tracked or not self.forwards(name):
            return stored
        written_now = str(self._port(PortRole.WRITE, name))
        if self._has_channels:
            written_now += (
                f" && {self._port(PortRole.WRITE_CHANNEL, name)} == {self._port(PortRole.READ_CHANNEL, name)}"
            )
        forwarded = f"{written_now} ? {self._port(PortRole.NEXT, name)} : {stored}"
        return self.module.wire(f"{name}_now", stored.range, forwarded)

    def _drive_outputs(self) -> None:
        module = self.module
        module.heading("Results")
        for (role, name), port in self.ports.items():
            match role:
                case PortRole.OUTPUT:
                    module.assign(port, self._result_in_cycle(name, self.budget.latency, port.range))
                case PortRole.NEXT:
                    module.assign(port, self._result_in_cycle(name, self.write_cycle(name), port.range))
                case PortRole.WRITE:
                    module.assign(port, self._firing_in_cycle(self.write_cycle(name)))
                case PortRole.READ_CHANNEL:
                    module.assign(port, self._channel_in_cycle(self._stages.read_cycles[name]))
                case PortRole.WRITE_CHANNEL:
                    module.assign(port, self._channel_in_cycle(self.write_cycle(name)))
                case PortRole.BROKEN:
                    self._drive_breakdown(port)
                case PortRole.OVERFLOW:
                    self._drive_overflow(port)

    def _drive_breakdown(self, port: Signal) -> None:
        module = self.module
        cycle = self._stages.result_cycles[BROKEN]
        failed = f"{self._firing_in_cycle(cycle)} && {self._result_in_cycle(BROKEN, cycle, port.range)}"
        module.clocked(port, [Case(module.rst, "1'b0"), Case(failed, "1'b1")])
        if self._tracked:
            module.assign(self._port(PortRole.FAILS), module.gathered("failed", [(cycle, failed)], until=cycle + 1))

    def _drive_overflow(self, port: Signal) -> None:
        module = self.module
        pulses = [(self._overflow_test_cycle(term) + 1, self._overflow_pulse(term)) for term in self._circuit.overflows]
        overflowed = " || ".join(pulse for _, pulse in pulses)
        module.clocked(port, [Case(module.rst, "1'b0"), Case(overflowed, "1'b1")])
        if self._tracked:
            any_so_far = module.gathered("overflowed", pulses, until=self.overflow_cycle())
            module.assign(self._port(PortRole.OVERFLOWS), any_so_far)

    def _overflow_test_cycle(self, term: int) -> int:
        """Return the cycle that tests a term for overflow. Where it can, it is the cycle that saturates the term."""
        placements = self._stages.placements
        cycles = [placements[piece].last_cycle for piece in names_read(self._circuit.overflows[term])]
        result = self._circuit.signals[term].name
        if result in placements:
            cycles.append(placements[result].first_cycle)
        return max(cycles, default=0)

    def _overflow_pulse(self, term: int) -> str:
        """Test a term for overflow, and return a condition that holds a cycle after a firing overflowed there."""
        cycle = self._overflow_test_cycle(term)
        test = renamed(self._circuit.overflows[term], lambda operand: str(self._wire_in_cycle(operand, cycle)))
        overflowed = self.module.register(f"{self._term_names[term]}_overflowed", BIT)
        self.module.clocked(overflowed, [Case(None, test)])
        conditions = [str(overflowed), str(self._firing_in_cycle(cycle + 1))]
        # Both operations are computed, and only that which the flag chose counts.
        flags = self._graph.flags[term]
        if flags in ({1}, {-1}):
            is_downdate = self.module.delayed(self._port(PortRole.INPUT, FLAG), cycle + 1).sign
            conditions.append(is_downdate if -1 in flags else f"!{is_downdate}")
        return f"({' && '.join(conditions)})"

    def _wire_in_cycle(self, piece_name: str, cycle: int) -> Signal:
        """Return the result of a piece, delayed until `cycle`."""
        placement = self._stages.placements[piece_name]
        is_expression = self._circuit.pieces[piece_name].part is None
        computed = placement.first_cycle if is_expression else placement.last_cycle
        return self.module.delayed(self._wires[piece_name], cycle - computed, from_cycle=computed)

    def _firing_in_cycle(self, cycle: int) -> Signal:
        """Return the pulse that is high while a firing is in its `cycle`."""
        return self.module.delayed(self._port(PortRole.START), cycle, pulse=True)

    def _channel_in_cycle(self, cycle: int) -> Signal:
        """Return the channel of the firing that is in its `cycle`."""
        return self.module.delayed(self._port(PortRole.CHANNEL), cycle)

    def _result_in_cycle(self, name: str, cycle: int, target: Range) -> str:
        """Return a result of the program, delayed until `cycle`, and widened to `target`."""
        value = self._circuit.signals[self._graph.results[name]]
        assert target.holds(value.range), "the datapath rounds all that a signal does not hold"
        if not value.is_constant:
            # The value keeps its own range, since a shift moves the binary point of a wire without making a piece.
            value = Signal(self._wire_in_cycle(value.name, cycle).name, value.range)
        return value.fitted(target)
