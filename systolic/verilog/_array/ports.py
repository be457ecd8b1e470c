"""The top module's ports, and the notes that explain them in the file's header."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from ...errors import counted
from ...model import FLAG
from .._text import Module, Range, Signal
from .plan import HardwarePlan, Tracking
from .words import PlacedWord


class BusField(NamedTuple):
    """The bits of a port that carry one word."""

    word: PlacedWord
    bits: str  # an expression that reads them
    width: int


class Bus(NamedTuple):
    """A port that is made of words, the first in the lowest bits."""

    port: Signal
    fields: list[BusField]
    carries_flags: bool = False  # then each word is one bit, which is set for flag −1


class ReadPort(NamedTuple):
    """Ports that read a folded array's registers, or snapshots. An *entry* is one register of one cell."""

    address: Signal
    channel: Signal | None  # picks the snapshot, or else the channel if there are several
    data: Signal
    word_width: int  # to which each word of `data` is sign-extended
    entries: list[list[PlacedWord]]  # by address: the entry's word, or its real and its imaginary part
    latency: int = 3  # the cycles from an address to its data


class TrackingPorts(NamedTuple):
    """The ports that only a block's core has. `tracking.py` explains them."""

    tags: dict[str, Signal]
    done: Signal
    breakdown: Signal
    overflow: Signal
    reads: dict[str, ReadPort]


class Ports:
    """Declares all that the host connects to. The buses go by the names that they have in `plan.words`."""

    def __init__(self, plan: HardwarePlan, module: Module) -> None:
        self._plan = plan
        self._module = module
        self.in_valid = module.input("in_valid")
        self.in_ready = module.output("in_ready")
        self.busy = module.output("busy")
        self.breakdown = module.output("breakdown")
        self.notes = [
            "rst: synchronous. It empties the array, and loads the starting values.",
            "in_valid, in_ready: a row is taken at an edge where both are high. The host may pause at any time.",
            "busy: high from the edge that takes a row until no row is in the array.",
            "breakdown: set when a cell's requirement fails, until the next reset. What follows it means nothing.",
        ]

        # This port picks the pass. Where rows overlap, the flag is one of the `inputs` instead.
        self.downdate = self._flag_port("in_downdate", width=1) if plan.makes_passes else None
        self.inputs = {name: self._input_bus(name, words) for name, words in plan.words.inputs.items()}

        self.outputs: dict[str, Bus] = {}
        self.valid_bits: dict[str, Signal] = {}  # of each output
        for name, words in plan.words.outputs.items():
            self._declare_output(name, words)

        # A folded array has a read port, where any other shows all its state at once.
        self.read: ReadPort | None = None
        self.show_channel: Signal | None = None
        self.state: dict[str, Bus] = {}
        if plan.words.state and plan.schedule is not None:
            self.read = self._read_port()
        elif plan.words.state:
            self._declare_state()

        self.overflow: Signal | None = None
        if plan.shows_overflow:
            self.overflow = module.output("overflow")
            self.notes.append(
                f"{self.overflow.name}: set when a cell's result saturates or wraps, until the next reset."
            )

        self.tracking = None if plan.tracking is None else self._tracking_ports(plan.tracking)

    def _tracking_ports(self, tracking: Tracking) -> TrackingPorts:
        module = self._module
        numbers = Range.of_bits(tracking.snapshot_bits)
        tags = {
            "restart": module.input("in_restart", note="this row begins from the starting values"),
            "keep": module.input("in_keep", note="keep a snapshot of the registers after this row"),
            "snapshot": module.input("in_snapshot", numbers, note="the number of that snapshot"),
        }
        if tracking.blanks:
            tags["blank"] = module.input("in_blank", note="this row only restarts or keeps")
        self.notes.append(
            f"{', '.join(tag.name for tag in tags.values())} come with a row, and follow it through the cells. "
            "They and the ports after them are for the block."
        )
        return TrackingPorts(
            tags,
            done=module.output("done", registered=True, note="a row has left, and its snapshot is whole"),
            breakdown=module.output("done_breakdown", registered=True, note="that row broke down"),
            overflow=module.output("done_overflow", registered=True, note="that row overflowed"),
            reads={name: self._snapshot_port(name, registers, numbers) for name, registers in tracking.reads.items()},
        )

    def _snapshot_port(self, name: str, registers: Sequence[PlacedWord], numbers: Range) -> ReadPort:
        plan = self._plan
        module = self._module
        entries = [[PlacedWord(part, cell) for part in plan.machine.datapath.parts(whole)] for whole, cell in registers]
        word_width = max(plan.ranges.of(word.name).width for entry in entries for word in entry)
        data_bits = Range.of_bits(max(map(len, entries)) * word_width)
        return ReadPort(
            address=module.input(f"{name}_address", Range.of_index(len(entries))),
            channel=module.input(f"{name}_snapshot", numbers),
            data=module.output(f"{name}_data", data_bits, note="three cycles after its address and its snapshot"),
            word_width=word_width,
            entries=entries,
        )

    def _declare_state(self) -> None:
        plan = self._plan
        if plan.channels > 1:
            self.show_channel = self._module.input("show_channel", Range.of_index(plan.channels))
            self.notes.append(
                f"show_channel: whose registers are shown, from 0 to {plan.channels - 1}. It needs no edge."
            )
        self.state = {name: self._state_bus(name, words) for name, words in plan.words.state.items()}

    def _read_port(self) -> ReadPort:
        """Declare the read port. Its addresses follow the order of the words on an unfolded array's ports."""
        plan = self._plan
        module = self._module
        entries: list[list[PlacedWord]] = []
        address_notes = []
        for name, words in plan.words.state.items():
            first = len(entries)
            entries += _entries(plan, words)
            meaning = plan.host.note or f"register {name}, in each cell that has it"
            formats = " or ".join(dict.fromkeys(str(plan.ranges.of(word.name)) for word in words))
            address_notes.append(f"    Addresses {first} to {len(entries) - 1}, in {formats}: {meaning}.")
        word_width = max(plan.ranges.of(word.name).width for entry in entries for word in entry)
        words_per_entry = max(map(len, entries))

        port = ReadPort(
            address=module.input("read_address", Range.of_index(len(entries))),
            channel=module.input("read_channel", Range.of_index(plan.channels)) if plan.channels > 1 else None,
            data=module.output("read_data", Range.of_bits(words_per_entry * word_width)),
            word_width=word_width,
            entries=entries,
        )
        layout = "The real part is in the lower half, and each" if words_per_entry > 1 else "It"
        self.notes.append(
            f"read_address, read_data: an entry follows its address by {port.latency} cycles, and a new address "
            f"may come in every cycle while busy is low. {layout} is sign-extended to {word_width} bits."
        )
        self.notes += address_notes
        if port.channel is not None:
            self.notes.append(f"read_channel: comes with the address, and goes from 0 to {plan.channels - 1}.")
        return port

    def _flag_port(self, wanted: str, width: int) -> Signal:
        port = self._module.input(wanted, Range.of_bits(width))
        self.notes.append(f"{port.name}: 0 for flag +1, 1 for flag -1.")
        return port

    def _input_bus(self, name: str, words: list[PlacedWord]) -> Bus:
        if all(self._plan.machine.is_flag(word.name) for word in words):
            port = self._flag_port("in_downdate" if name == FLAG else f"in_{name}", width=len(words))
            fields = [BusField(word, port.bit(index), width=1) for index, word in enumerate(words)]
            return Bus(port, fields, carries_flags=True)
        port = self._module.input(f"in_{name}", self._bus_range(words))
        return self._bus(port, words, "a whole row")

    def _declare_output(self, name: str, words: list[PlacedWord]) -> None:
        port = self._module.output(f"out_{name}", self._bus_range(words))
        self.outputs[name] = self._bus(port, words, "an output")
        valid = self._module.output(f"{port.name}_valid", Range.of_bits(len(words)))
        self.valid_bits[name] = valid
        self.notes.append(f"{valid.name}: a bit for each word, high in the one cycle in which it is there.")

    def _state_bus(self, name: str, words: list[PlacedWord]) -> Bus:
        port = self._module.output(name, self._bus_range(words))
        meaning = self._plan.host.note or "a register, in each cell that has it"
        return self._bus(port, words, f"{meaning}. It is whole while busy is low")

    def _bus_range(self, words: Sequence[PlacedWord]) -> Range:
        return Range.of_bits(sum(self._plan.ranges.of(word.name).width for word in words))

    def _bus(self, port: Signal, words: Sequence[PlacedWord], meaning: str) -> Bus:
        """Divide `port` among its words, and note its meaning and layout."""
        fields = []
        bottom = 0
        for word in words:
            width = self._plan.ranges.of(word.name).width
            fields.append(BusField(word, port.bits(bottom + width - 1, bottom), width))
            bottom += width
        self.notes.append(f"{port.name}: {meaning}. {self._layout_note(words)}")
        return Bus(port, fields)

    def _layout_note(self, words: Sequence[PlacedWord]) -> str:
        formats = [str(self._plan.ranges.of(word.name)) for word in words]
        stretches = [f"{counted(len(list(alike)), 'word')} in {name}" for name, alike in groupby(formats)]
        note = f"From the lowest bits: {', then '.join(stretches)}."
        if any(self._plan.machine.datapath.whole(word.name) != word.name for word in words):
            note += " A complex number is its real part, and above that its imaginary part."
        return note


def _entries(plan: HardwarePlan, register_words: Sequence[PlacedWord]) -> list[list[PlacedWord]]:
    """Put the two parts of each complex register together."""
    entries: dict[PlacedWord, list[PlacedWord]] = {}
    for word in register_words:
        entries.setdefault(PlacedWord(plan.machine.datapath.whole(word.name), word.place), []).append(word)
    return list(entries.values())
