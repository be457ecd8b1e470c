"""The testbench: the template `testbench.v`, filled in with a design's ports and probes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from importlib.resources import files
from string import Template

from .._array import Ports, Top
from .._files import DESIGN_FILE, VECTORS_FILE
from .._folded import FoldedTop
from .._text import Module, Signal, harmless, renamed
from .events import CELL_BIT, EITHER, FIRST_PROBE, ROUND_HOSTS, BenchOrder
from .probes import Probe, Probes

# The template declares these ports itself. Any other is `port_<name>`, which keeps users' names apart from its own.
_TEMPLATE_PORTS = ("clk", "rst", "in_valid", "in_ready", "busy", "breakdown")
_LABEL_LENGTH = 120
_VALUE_BITS = 64  # of the testbench's variable `value`, and of all that it compares


def testbench_text(top: Top | FoldedTop, probes: Probes) -> str:
    module = top.module
    ports = top.ports
    # Comparing a word of an output stream sets its bit in `announced`, and its valid bit must then be high too.
    streamed = [probe for probe in probes.numbers if probe.valid_bit is not None]
    announced_bits = {probe: bit for bit, probe in enumerate(streamed)}
    comparisons = [
        f"{number}: {_comparison(probe, ports.show_channel, announced_bits)}"
        for probe, number in probes.numbers.items()
    ]
    cycle_checks = [_valid_check(probe, bit) for probe, bit in announced_bits.items()]
    if ports.overflow is not None:
        comparison = f"""compare("overflow", {{63'b0, {ports.overflow}}}, {{62'b0, expected_overflow}});"""
        cycle_checks.append(f"if (expected_overflow != EITHER) {comparison}")
    hosts = [f'{number}: $display("{host}");' for number, host in enumerate(ROUND_HOSTS)]
    hosts.append('default: $display("that gives short trials, in round %0d", failed_round + 1);')
    cells = [f'{number}: $write("%0s, ", {_string(label)});' for number, label in probes.cell_labels.items()]
    template = Template(files(__package__).joinpath("testbench.v").read_text(encoding="ascii"))
    return template.substitute(
        name=module.name,
        design=DESIGN_FILE,
        vectors=VECTORS_FILE,
        orders=", ".join(f"{order.name} = {order.value}" for order in BenchOrder),
        either=EITHER,
        label_length=_LABEL_LENGTH,
        first_probe=FIRST_PROBE,
        cell_bit=CELL_BIT,
        reset_cycles=top.reset_cycles,
        cells=_block(cells, depth=4),
        reads=_block(_read_statements(ports), depth=6),
        valid_top=max(len(streamed) - 1, 0),
        declarations=_block(_declarations(module), depth=1),
        connections=_block(_connections(module, ports), depth=2, separator=",\n"),
        rounds=_block(hosts, depth=4),
        cycle_checks=_block(cycle_checks, depth=3),
        words=_block(_word_cases(ports), depth=6),
        probes=_block(comparisons, depth=5),
    )


def _wire_name(port_name: str) -> str:
    return port_name if port_name in _TEMPLATE_PORTS else f"port_{port_name}"


def _declarations(module: Module) -> list[str]:
    lines = []
    for port in module.ports:
        if port.signal.name not in _TEMPLATE_PORTS:
            wire = f"[{port.signal.width - 1}:0] {_wire_name(port.signal.name)}"
            lines.append(f"reg {wire} = 0;" if port.is_input else f"wire {wire};")
    return lines


def _connections(module: Module, ports: Ports) -> list[str]:
    """Connect the design's ports. While no row is offered, the row's bits are inverted, since they must not matter."""
    row_ports = [ports.downdate, *(bus.port for bus in ports.inputs.values())]
    lines = []
    for port in module.ports:
        wire = _wire_name(port.signal.name)
        expression = f"in_valid ? {wire} : ~{wire}" if port.signal in row_ports else wire
        lines.append(f".{port.signal.name}({expression})")
    return lines


def _word_cases(ports: Ports) -> list[str]:
    """Return the cases of a WORD event, which set the input words by their index."""
    statements = []
    if ports.downdate is not None:
        statements.append(f"{ports.downdate} = value[0:0];")
    for bus in ports.inputs.values():
        statements += [f"{field.bits} = value[{field.width - 1}:0];" for field in bus.fields]
    return [f"{index}: {statement}" for index, statement in enumerate(statements)]


def _read_statements(ports: Ports) -> list[str]:
    """Return what a READ event does."""
    if ports.read is None:
        return []
    statements = [f"{ports.read.address} = value[{ports.read.address.width - 1}:0];"]
    if ports.read.channel is not None:
        statements.append(f"{ports.read.channel} = index[{ports.read.channel.width - 1}:0];")
    return statements


def _comparison(probe: Probe, show_channel: Signal | None, announced_bits: Mapping[Probe, int]) -> str:
    """Return the statement that compares a probe with the event's value."""
    padding = _VALUE_BITS - probe.width
    sign_extended = f"$signed({{{probe.expression}, {padding}'b0}}) >>> {padding}"
    compare = f"compare({_string(probe.label)}, {sign_extended}, value);"
    if probe.shows_state and show_channel is not None:
        return f"begin {show_channel} = index[{show_channel.width - 1}:0]; #1 {compare} end"
    if probe in announced_bits:
        return f"begin announced[{announced_bits[probe]}] = 1; {compare} end"
    return compare


def _valid_check(probe: Probe, bit: int) -> str:
    """Return the statement that compares a word's valid bit in every cycle.

    A row that breaks down goes on in hardware. So from then on, a valid bit may also be high without a word expected.
    """
    label = _string(f"the valid bit of {probe.label}")
    zeros = f"{_VALUE_BITS - 1}'b0"
    compare = f"compare({label}, {{{zeros}, {probe.valid_bit}}}, {{{zeros}, announced[{bit}]}});"
    return f"if (announced[{bit}] || expected_breakdown == 0) {compare}"


def _string(label: str) -> str:
    """Return `label` as a Verilog string. If it is too long for the testbench, its middle is left out."""
    text = harmless(label)
    if len(text) > _LABEL_LENGTH:
        kept = _LABEL_LENGTH // 2 - 2
        text = f"{text[:kept]}...{text[-kept:]}"
    return f'"{text}"'


def _block(lines: Iterable[str], *, depth: int, separator: str = "\n") -> str:
    """Indent and join `lines`, and replace the design's ports in them by the testbench's wires."""
    return renamed(separator.join("    " * depth + line for line in lines), _wire_name)
