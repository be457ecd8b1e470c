"""The text of one Verilog module."""

from __future__ import annotations

import textwrap
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from .names import LINE_LENGTH, Names, comment, comments
from .signals import BIT, MARKED_BITS, Range, Signal, unmarked, unsigned

_INDENT = "    "
_WRAPPER = textwrap.TextWrapper(
    width=LINE_LENGTH,
    initial_indent=_INDENT,
    subsequent_indent=2 * _INDENT,
    break_long_words=False,
    break_on_hyphens=False,
)


class ModulePort(NamedTuple):
    signal: Signal
    is_input: bool
    declaration: str
    note: str  # the comment beside the declaration


class Case(NamedTuple):
    """A value, and the condition under which it is chosen. Without a condition, it is chosen if no other is."""

    when: Signal | str | None
    value: Signal | str


class Line(NamedTuple):
    """A line of a table: its value, and the comments above it."""

    value: str
    notes: Sequence[str] = ()


def choice(cases: Sequence[Case]) -> str:
    """Return an expression for the value whose condition holds, and otherwise for the last value.

    At most one condition may hold at a time. Cases with the same value share a branch.
    """
    default = str(cases[-1].value)
    conditions: dict[str, list[str]] = defaultdict(list)
    for case in cases:
        if str(case.value) != default:
            conditions[str(case.value)].append(str(case.when))
    branches = [f"{' || '.join(whens)} ? {value} : " for value, whens in conditions.items()]
    return "".join(branches) + default


def concatenated(words: Sequence[Signal | str]) -> str:
    """Join `words` into one expression, with the first word in the lowest bits."""
    if len(words) == 1:
        return str(words[0])
    return "{" + ", ".join(str(word) for word in reversed(words)) + "}"


class Module:
    """A module that is being written. Its ports and statements appear in the order in which they are added.

    Every module has the ports `clk` and `rst`. A method that takes a `wanted` name uses the nearest name that is legal
    and free. `prefix` is the name of the design, with which the names of the library's parts begin.
    """

    def __init__(self, name: str, prefix: str) -> None:
        self.name = name
        self.ports: list[ModulePort] = []
        self.parts_used: set[str] = set()
        self._prefix = prefix
        self._names = Names([name, prefix, "unused"])
        self._lines: list[str] = []
        self._readable: list[Signal] = []  # the inputs, wires and registers, of which lint wants every bit read
        self._delayed_copies: dict[str, dict[int, Signal]] = {}  # by the signal's name, and by cycles of delay
        self.clk = self.input("clk", note="rising edge")
        self.rst = self.input("rst", note="synchronous")

    def input(self, wanted: str, values: Range = BIT, *, signed: bool = False, note: str = "") -> Signal:
        signal = Signal(self._names.claim(wanted), values)
        self.ports.append(ModulePort(signal, True, _declaration("input  wire", signal, signed=signed), note))
        self._readable.append(signal)
        return signal

    def output(
        self, wanted: str, values: Range = BIT, *, signed: bool = False, registered: bool = False, note: str = ""
    ) -> Signal:
        """Declare an output. Drive it with `assign` or, if it is `registered`, with `clocked`."""
        signal = Signal(self._names.claim(wanted), values)
        kind = "output reg " if registered else "output wire"
        self.ports.append(ModulePort(signal, False, _declaration(kind, signal, signed=signed), note))
        return signal

    def wire(self, wanted: str, values: Range = BIT, expression: str = "", *, signed: bool = True) -> Signal:
        """Declare a wire. Without an `expression`, it is left for `assign` or an instance to drive."""
        signal = self._new_signal(wanted, values)
        declaration = _declaration("wire", signal, signed=signed)
        self.add(f"{declaration} = {expression};" if expression else f"{declaration};")
        return signal

    def register(self, wanted: str, values: Range, *, signed: bool = True) -> Signal:
        """Declare a register, for `clocked` to drive."""
        signal = self._new_signal(wanted, values)
        self.add(f"{_declaration('reg', signal, signed=signed)};")
        return signal

    def counter(self, wanted: str, width: int) -> Signal:
        """Declare an unsigned register of `width` bits."""
        return self.register(wanted, Range.of_bits(width), signed=False)

    def _new_signal(self, wanted: str, values: Range) -> Signal:
        signal = Signal(self._names.claim(wanted), values)
        self._readable.append(signal)
        return signal

    def memory(self, wanted: str, values: Range, depth: int) -> str:
        """Declare an array of registers, and return its name."""
        word = Signal(self._names.claim(wanted), values)
        self.add(f"{_declaration('reg', word, signed=True)} [0:{depth - 1}];")
        return word.name

    def table(self, wanted: str, values: Range, entries: Sequence[str]) -> str:
        """Declare an array of constants, and return its name."""
        word = Signal(self._names.claim(wanted), values)
        self.add(f"{_declaration('wire', word, signed=True)} [0:{len(entries) - 1}];")
        for index, entry in enumerate(entries):
            self.add(f"assign {word.name}[{index}] = {entry};")
        return word.name

    def add(self, line: str) -> None:
        self._lines.append(line)

    def heading(self, text: str) -> None:
        self.add("")
        self.add(comment(text))

    def assign(self, target: Signal, value: Signal | str) -> None:
        self.add(f"assign {target.name} = {value};")

    def clocked(self, target: Signal, cases: Iterable[Case]) -> None:
        """At each edge, give `target` the value of the first case that holds. If none holds, it keeps its value."""
        self.at_edge([(case.when, f"{target.name} <= {case.value};") for case in cases])

    def at_edge(self, branches: Iterable[tuple[Signal | str | None, str]]) -> None:
        """At each edge, run the first statement whose condition holds or is None."""
        self.add(f"always @(posedge {self.clk})")
        otherwise = ""
        for condition, statement in branches:
            test = "" if condition is None else f"if ({condition}) "
            self.add(f"{_INDENT}{otherwise}{test}{statement}")
            otherwise = "else "

    def looked_up(self, target: Signal, key: Signal, lines: Mapping[int, Line], *, otherwise: str) -> None:
        """At each edge, give `target` the value of the line that the unsigned `key` picks."""
        self.add(f"always @(posedge {self.clk})")
        self.add(f"{_INDENT}case ({key})")
        for number, line in lines.items():
            for note in line.notes:
                self.add(2 * _INDENT + comment(note))
            self.add(f"{2 * _INDENT}{unsigned(number, key.width)}: {target.name} <= {line.value};")
        self.add(f"{2 * _INDENT}default: {target.name} <= {otherwise};")
        self.add(f"{_INDENT}endcase")

    def instance(self, module_name: str, wanted: str, connections: Mapping[str, str]) -> None:
        """Instantiate a generated module, with an expression for each of its ports by name."""
        self.add(f"{module_name} {self._names.claim(wanted)} ({_by_name(connections)});")

    def part(
        self,
        part: str,
        wanted: str,
        parameters: Mapping[str, int | str],
        *,
        inputs: Sequence[Signal | str],
        outputs: Sequence[Signal],
    ) -> None:
        """Instantiate a part of the library. `inputs` and `outputs` follow the clock, in the order of its ports."""
        self.parts_used.add(part)
        connections = [str(self.clk)]
        connections += [str(value) for value in inputs]
        connections += [wire.name for wire in outputs]
        name = self._names.claim(wanted)
        self.add(f"{self._prefix}_{part} #({_by_name(parameters)}) {name} ({', '.join(connections)});")

    def delayed(self, signal: Signal, cycles: int, *, from_cycle: int = 0, pulse: bool = False) -> Signal:
        """Return `signal` as it was `cycles` cycles ago. All delays of one signal share their registers.

        The copy is named after the cycle in which it is valid, counting the signal itself as valid in `from_cycle`.
        A reset clears the copies of a `pulse`, and leaves the copies of a value alone.
        """
        if signal.is_constant:
            return signal
        copies = self._delayed_copies.setdefault(signal.name, {0: signal})
        if cycles not in copies:
            nearest = max(delay for delay in copies if delay < cycles)
            wanted = f"{signal.name}_at{from_cycle + cycles}"
            copies[cycles] = self._add_delay(wanted, copies[nearest], cycles - nearest, pulse=pulse)
        return Signal(copies[cycles].name, signal.range)

    def gathered(self, wanted: str, pulses: Iterable[tuple[int, Signal | str]], *, until: int) -> Signal:
        """Return a pulse that is high in cycle `until` if any of the `pulses` was high in its own cycle."""
        by_cycle: dict[int, list[str]] = defaultdict(list)
        for cycle, pulse in pulses:
            by_cycle[cycle].append(str(pulse))
        so_far = Signal.constant(0)
        for cycle, next_cycle in pairwise([*sorted(by_cycle), until]):
            earlier = [] if so_far.is_constant else [str(so_far)]
            joined = self.wire(f"{wanted}_by{cycle}", BIT, " || ".join(earlier + by_cycle[cycle]))
            so_far = self.delayed(joined, next_cycle - cycle, from_cycle=cycle, pulse=True)
        return so_far

    def _add_delay(self, wanted: str, now: Signal, cycles: int, *, pulse: bool) -> Signal:
        if cycles == 1:
            later = self._new_signal(wanted, now.range)
            value = f"{now} && !{self.rst}" if pulse else str(now)
            declaration = _declaration("reg", later, signed=True)
            self.add(f"{declaration};  always @(posedge {self.clk}) {later.name} <= {value};")
            return later
        later = self.wire(wanted, now.range)
        instance = f"to_{later.name}"
        if pulse:
            self.part("pulse", instance, {"CYCLES": cycles}, inputs=[self.rst, now], outputs=[later])
        else:
            self.part("delay", instance, {"WIDTH": now.width, "CYCLES": cycles}, inputs=[now], outputs=[later])
        return later

    def text(self, header: Iterable[str] = ()) -> str:
        """Return the finished module, below a comment that holds the paragraphs of `header`."""
        lines = comments(header)
        lines.append(f"module {self.name} (")
        lines += self._port_lines()
        lines.append(");")
        for line in self._lines + self._unused_lines():
            lines += _indented(unmarked(line))
        lines.append("endmodule")
        return "\n".join(lines) + "\n"

    def _port_lines(self) -> list[str]:
        """Return the declarations of the ports, with their notes in one column."""
        declarations = [f"{port.declaration}," for port in self.ports]
        declarations[-1] = declarations[-1].removesuffix(",")
        column = max(map(len, declarations))
        lines = []
        for port, declaration in zip(self.ports, declarations, strict=True):
            if port.note:
                lines.append(f"{_INDENT}{declaration.ljust(column)}  {comment(port.note)}")
            else:
                lines.append(f"{_INDENT}{declaration}")
        return lines

    def _unused_lines(self) -> list[str]:
        """Gather the bits that nothing reads in a wire named `unused`, which is how Verilator's lint accepts them."""
        read_whole: set[str] = set()
        bits_read: dict[str, set[int]] = defaultdict(set)
        for match in MARKED_BITS.finditer("\n".join(self._lines)):
            if match["top"] is None:
                read_whole.add(match["name"])
            else:
                top = int(match["top"])
                bottom = int(match["bottom"] or top)
                bits_read[match["name"]].update(range(bottom, top + 1))
        unread = []
        for signal in self._readable:
            if signal.name not in read_whole:
                unread += _other_bits(signal, bits_read[signal.name])
        if not unread:
            return []
        return ["", "// Nothing reads these bits.", f"wire unused = &{{1'b0, {', '.join(unread)}}};"]


def _other_bits(signal: Signal, excluded: set[int]) -> list[str]:
    """Return an expression for each stretch of the signal's bits that are not `excluded`."""
    stretches = []
    for is_excluded, group in groupby(range(signal.width), key=lambda bit: bit in excluded):
        if not is_excluded:
            bits = list(group)
            stretches.append(signal.bits(max(bits), min(bits)))
    return stretches


def _declaration(kind: str, signal: Signal, *, signed: bool) -> str:
    if signal.width == 1:
        return f"{kind} {signal.name}"
    if signed:
        kind += " signed"
    return f"{kind} [{signal.width - 1}:0] {signal.name}"


def _by_name(values: Mapping[str, int | str]) -> str:
    return ", ".join(f".{name}({value})" for name, value in values.items())


def _indented(line: str) -> list[str]:
    """Indent a line of a module's body, and wrap it unless it is a comment."""
    if not line:
        return [""]
    if line.lstrip().startswith("//"):
        return [_INDENT + line]
    return _WRAPPER.wrap(line)
