"""The core's factor as the shell reads it: an entry for each cell's number, from a read port or from wide ports."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from ...results import Triangle
from .._array import Word
from .._core import Core
from .._text import Case, Module, Range, Signal, concatenated
from .beats import Beat


def index_range(count: int) -> Range:
    """Return the range of an unsigned index that picks one of `count` things. It has at least one bit."""
    return Range.of_index(max(count, 2))


class Reading(NamedTuple):
    """A wire that has an entry, some cycles after its address. Each word is sign-extended to the beat's word width."""

    entry: Signal
    latency: int


class Factor:
    """Where the entries of the core's factor are. They are numbered as the cells are: row by row, from 0."""

    def __init__(self, core: Core, triangle: Triangle) -> None:
        self._core = core
        self.order = triangle.order
        datapath = core.plan.machine.datapath
        self.registers = [
            triangle.pivot if row == column else triangle.register
            for row in range(self.order)
            for column in range(row, self.order)
        ]  # that hold the entries
        self._words = [
            [Word(part, cell) for part in datapath.parts(register)] for cell, register in enumerate(self.registers)
        ]
        widest = max(core.plan.ranges.of(word.name).width for words in self._words for word in words)
        self.beat = Beat(widest, parts=len(datapath.parts("x")))

    @property
    def entries(self) -> int:
        return len(self.registers)

    @property
    def latency(self) -> int:
        """The cycles from an address to its entry."""
        port = self._core.top.ports.read
        return 1 if port is None else port.latency

    def row_offsets(self) -> list[int]:
        """Return, for each row, what to add to a column to get the number of that entry."""
        return [row * self.order - row * (row + 1) // 2 for row in range(self.order)]

    def read(self, module: Module, address: Signal, core_wires: Mapping[str, Signal]) -> Reading:
        """Add the logic that reads the entry at `address`. `core_wires` has the wire at each port of the core."""
        module.heading("The entry of the factor at that address")
        if self._core.top.ports.read is None:
            return self._read_wide_ports(module, address, core_wires)
        return self._read_through_port(module, address, core_wires)

    def _read_wide_ports(self, module: Module, address: Signal, core_wires: Mapping[str, Signal]) -> Reading:
        values: dict[Word, str] = {}
        for bus in self._core.top.ports.state.values():
            bottom = 0
            for field in bus.fields:
                values[field.word] = _extended(core_wires[bus.port.name], bottom, field.width, self.beat.word_width)
                bottom += field.width
        entry_range = Range.of_bits(self.beat.entry_width)
        entries = [self._entry([values[word] for word in words]) for words in self._words]
        table = module.table("factor", entry_range, entries)
        entry = module.register("entry", entry_range, signed=False)
        module.clocked(entry, [Case(None, f"{table}[{address}]")])
        return Reading(entry, self.latency)

    def _read_through_port(self, module: Module, address: Signal, core_wires: Mapping[str, Signal]) -> Reading:
        port = self._core.top.ports.read
        assert port is not None
        port_address = core_wires[port.address.name]
        places = {words[0]: place for place, words in enumerate(port.entries)}
        addresses = [places[words[0]] for words in self._words]
        if addresses == list(range(len(port.entries))):
            module.assign(port_address, address)
        else:
            # The cells of a fit have further registers, which the port shows too.
            entries = [f"{port_address.width}'d{place}" for place in addresses]
            module.assign(port_address, f"{module.table('places', port_address.range, entries)}[{address}]")

        data = core_wires[port.data.name]
        bottoms = range(0, data.width, port.word_width)
        words = [data.bits(bottom + self.beat.word_width - 1, bottom) for bottom in bottoms]
        entry = module.wire("entry", Range.of_bits(self.beat.entry_width), self._entry(words), signed=False)
        return Reading(entry, self.latency)

    def _entry(self, words: list[str]) -> str:
        """Join the words of an entry. Among complex entries, a real pivot gets zero for its imaginary part."""
        zeros = [f"{self.beat.word_width}'d0"] * (self.beat.parts - len(words))
        return concatenated([*words, *zeros])


def _extended(bus: Signal, bottom: int, width: int, wanted_width: int) -> str:
    """Return the word of `width` bits that begins at `bottom` of a bus, sign-extended to `wanted_width`."""
    top = bottom + width - 1
    if width == wanted_width:
        return bus.bits(top, bottom)
    return f"{{{{{wanted_width - width}{{{bus.bit(top)}}}}}, {bus.bits(top, bottom)}}}"
