"""The signals that the testbench compares, and how long after a firing's start it compares them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from .._array import Firing, Plan, Top, Word
from .events import FIRST_PROBE

# The testbench's names for the design, and for the channel of the event at hand.
_DESIGN = "dut"
_CHANNEL = "channel"


class Probe(NamedTuple):
    """A signal of the design, as the testbench reads it."""

    label: str  # names it in a failure's message
    expression: str
    width: int
    shows_state: bool = False  # then `show_channel` must pick the channel first
    valid_bit: str | None = None  # for a word of an output stream, the bit that must announce it


class Check(NamedTuple):
    """So many steps after a firing starts, a probe must have what the firing left in an output or register."""

    probe: int
    firing: Firing
    steps: int
    name: str  # of the output or register
    is_register: bool = False


class Probes:
    """All probes of a design. Of the proof, only this class looks inside the top module."""

    def __init__(self, plan: Plan, top: Top) -> None:
        self._plan = plan
        self._top = top
        self.numbers: dict[Probe, int] = {}  # by which the vectors name them
        self.checks: dict[int | None, list[Check]] = {}  # for each row, by its flag
        self.state: dict[Word, int] = {}  # the probe of each word that the ports show of the array's state

        for flag, firings in plan.firings.items():
            self.checks[flag] = [check for firing in firings for check in self._firing_checks(firing)]
            self.checks[flag] += self._stream_checks()
        for bus in top.ports.state.values():
            for number, field in enumerate(bus.fields, start=1):
                probe = Probe(f"port {bus.port.name}, word {number}", field.bits, field.width, shows_state=True)
                self.state[field.word] = self._number_of(probe)

    def _number_of(self, probe: Probe) -> int:
        return self.numbers.setdefault(probe, FIRST_PROBE + len(self.numbers))

    def _firing_checks(self, firing: Firing) -> Iterator[Check]:
        """Yield a check of each register that a firing writes, and of each of its outputs."""
        plan = self._plan
        cell = f"cell {plan.design.names[firing.cell]}"
        for name in plan.modules[firing.module_program].written_registers:
            storage = self._top.stored_value(Word(name, firing.cell), _CHANNEL)
            probe = Probe(f"{cell}, register {name}", f"{_DESIGN}.{storage}", plan.ranges.of(name).width)
            yield Check(self._number_of(probe), firing, self._register_steps(firing, name), name, is_register=True)
        for name in firing.program.outputs:
            wire = self._top.output_wire(firing, name)
            probe = Probe(f"{cell}, output {name}", f"{_DESIGN}.{wire.name}", plan.ranges.of(name).width)
            yield Check(self._number_of(probe), firing, plan.latency(firing), name)

    def _register_steps(self, firing: Firing, register: str) -> int:
        """Return when to compare a register: as the firing ends, or sooner if a later firing may overwrite it."""
        cell_module = self._plan.modules[firing.module_program]
        last_safe_step = cell_module.budget.reuse_steps
        if cell_module.budget.owns_registers:
            # The next firing runs the same program, so it writes just as late.
            last_safe_step += cell_module.write_cycle(register)
        return min(self._plan.latency(firing), last_safe_step)

    def _stream_checks(self) -> Iterator[Check]:
        """Yield a check of each word of the output ports."""
        ports = self._top.ports
        for stream, bus in ports.outputs.items():
            for index, field in enumerate(bus.fields):
                label = f"port {bus.port.name}, word {index + 1}"
                probe = Probe(label, field.bits, field.width, valid_bit=ports.valid_bits[stream].bit(index))
                writer = self._plan.stream_firing(field.word)
                yield Check(self._number_of(probe), writer, self._plan.latency(writer), field.word.name)
