"""The signals that the testbench compares, and how long after a firing's start it compares them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from .._array import HardwarePlan, PlacedWord, PlannedFiring, Top
from .._folded import FoldedPlan, FoldedTop
from .events import CELL_BIT, FIRST_PROBE

# The testbench's names for the design, and for the index of the event at hand.
_DESIGN = "dut"
_INDEX = "index"


class Probe(NamedTuple):
    """A signal of the design, as the testbench reads it."""

    label: str  # names it in a failure's message
    expression: str
    width: int
    shows_state: bool = False  # then `show_channel` must pick the channel first
    valid_bit: str | None = None  # for a word of an output stream, the bit that must announce it


class ProbeCheck(NamedTuple):
    """So many steps after a firing starts, a probe must have what the firing left in an output or register."""

    probe: int
    firing: PlannedFiring
    steps: int
    name: str  # of the output or register
    is_register: bool = False
    first_index: int = 0  # of its events in channel 0, which the other channels follow


class Probes:
    """All probes of a design. Of the proof, only this class looks inside the top module."""

    def __init__(self, plan: HardwarePlan, top: Top | FoldedTop) -> None:
        self._plan = plan
        self._top = top
        self.numbers: dict[Probe, int] = {}  # by which the vectors name them
        self.checks: dict[int | None, list[ProbeCheck]] = {}  # for each row, by its flag
        self.state: dict[PlacedWord, int] = {}  # the probe of each word that the ports show of the array's state
        self.read_words: list[int] = []  # the probe of each word of the read port's data
        # By the number in an event's index: the cells that the probes' own labels do not name.
        self.cell_labels = {cell + 1: self._cell_label(cell) for cell in plan.cells if plan.schedule is not None}

        for flag, firings in plan.firings.items():
            self.checks[flag] = [check for firing in firings for check in self._firing_checks(firing)]
            self.checks[flag] += self._stream_checks()
        for bus in top.ports.state.values():
            for number, field in enumerate(bus.fields, start=1):
                probe = Probe(f"port {bus.port.name}, word {number}", field.bits, field.width, shows_state=True)
                self.state[field.word] = self._number_of(probe)
        port = top.ports.read
        if port is not None:
            for number, bottom in enumerate(range(0, port.data.width, port.word_width), start=1):
                bits = port.data.bits(bottom + port.word_width - 1, bottom)
                self.read_words.append(self._number_of(Probe(f"port read_data, word {number}", bits, port.word_width)))

    def cell_mark(self, cell: int) -> int:
        """Return the part of an event's index by which a failure's message names a cell of a folded design."""
        return (cell + 1) << CELL_BIT

    def _cell_label(self, cell: int) -> str:
        return f"cell {self._plan.design.names[cell]}"

    def _number_of(self, probe: Probe) -> int:
        return self.numbers.setdefault(probe, FIRST_PROBE + len(self.numbers))

    def _firing_checks(self, firing: PlannedFiring) -> Iterator[ProbeCheck]:
        """Yield a check of each register that a firing writes, and of each of its outputs."""
        plan = self._plan
        owner = self._cell_label(firing.cell)
        first_index = 0
        if isinstance(plan, FoldedPlan):
            owner = f"processor {plan.instance_of[firing].processor}"
            first_index = self.cell_mark(firing.cell)
            if firing.cell in plan.bank_of:
                first_index += plan.bank_of[firing.cell].first_addresses[firing.cell]

        for name in plan.modules[firing.module_program].written_registers:
            storage = self._top.stored_value(PlacedWord(name, firing.cell), _INDEX)
            probe = Probe(f"{owner}, register {name}", f"{_DESIGN}.{storage}", plan.ranges.of(name).width)
            steps = self._register_steps(firing, name)
            yield ProbeCheck(self._number_of(probe), firing, steps, name, is_register=True, first_index=first_index)
        for name in firing.program.outputs:
            wire = self._top.output_wire(firing, name)
            probe = Probe(f"{owner}, output {name}", f"{_DESIGN}.{wire.name}", plan.ranges.of(name).width)
            yield ProbeCheck(self._number_of(probe), firing, plan.latency(firing), name, first_index=first_index)

    def _register_steps(self, firing: PlannedFiring, register: str) -> int:
        """Return when to compare a register: as the firing ends, or sooner if a later firing may overwrite it."""
        cell_module = self._plan.modules[firing.module_program]
        last_safe_step = cell_module.budget.reuse_steps
        if cell_module.budget.owns_registers:
            # The next firing runs the same program, so it writes just as late.
            last_safe_step += cell_module.write_cycle(register)
        return min(self._plan.latency(firing), last_safe_step)

    def _stream_checks(self) -> Iterator[ProbeCheck]:
        """Yield a check of each word of the output ports."""
        ports = self._top.ports
        for stream, bus in ports.outputs.items():
            for index, field in enumerate(bus.fields):
                label = f"port {bus.port.name}, word {index + 1}"
                probe = Probe(label, field.bits, field.width, valid_bit=ports.valid_bits[stream].bit(index))
                writer = self._plan.stream_firing(field.word)
                yield ProbeCheck(self._number_of(probe), writer, self._plan.latency(writer), field.word.name)
