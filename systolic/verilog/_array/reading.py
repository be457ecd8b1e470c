"""The logic behind a read port. It takes three cycles: to find the entry, to read the memories, and to pick one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from .._text import Case, Line, Module, Range, Signal, concatenated, unsigned
from .plan import HardwarePlan
from .ports import ReadPort
from .words import PlacedWord


class Readable(Protocol):
    """A memory that a port can read."""

    @property
    def name(self) -> str | None: ...

    @property
    def values(self) -> Range: ...

    @property
    def address_width(self) -> int: ...

    def read(self, address: Signal) -> str: ...


class Location(NamedTuple):
    """Where a word lies. The port's channel is added to the address."""

    memory: Readable
    first_address: int


def drive_read_port(
    plan: HardwarePlan, module: Module, port: ReadPort, location_of: Callable[[PlacedWord], Location]
) -> None:
    name = port.address.name.removesuffix("_address")
    # The parts of a complex entry are in two memories, which are read together as one *group*.
    entry_groups = [tuple(location_of(word).memory for word in entry) for entry in port.entries]
    groups = {group: number for number, group in enumerate(dict.fromkeys(entry_groups))}
    group_width = Range.of_index(len(groups)).width
    address_width = max(memory.address_width for group in groups for memory in group)

    module.heading(f"The {name} port, cycle 1: which memories hold the entry, and at which address.")
    lines = {}
    for number, (entry, group) in enumerate(zip(port.entries, entry_groups, strict=True)):
        register, cell = entry[0]
        first_address = location_of(entry[0]).first_address
        value = f"{{{unsigned(groups[group], group_width)}, {unsigned(first_address, address_width)}}}"
        lines[number] = Line(value, [f"{plan.machine.datapath.whole(register)} of cell {plan.design.names[cell]}"])
    place = module.counter(f"{name}_place", group_width + address_width)
    module.looked_up(place, port.address, lines, otherwise="0")
    address_text = place.bits(address_width - 1, 0)
    if port.channel is not None:
        address_text += f" + {module.delayed(port.channel, 1).zero_extended(address_width)}"
    address = module.wire(f"{name}_memory_address", Range.of_bits(address_width), address_text, signed=False)

    module.heading("Cycle 2: every memory is read there.")
    entries = [_entry(module, port, group, address, number) for group, number in groups.items()]
    chosen = module.counter(f"{name}_group", group_width)
    module.clocked(chosen, [Case(None, place.bits(place.width - 1, address_width))])

    module.heading("Cycle 3: the entry is picked.")
    *others, last = entries
    data = module.counter(f"{name}_entry", port.data.width)
    module.looked_up(data, chosen, {number: Line(entry) for number, entry in enumerate(others)}, otherwise=last)
    module.assign(port.data, data)


def _entry(module: Module, port: ReadPort, group: Sequence[Readable], address: Signal, number: int) -> str:
    """Read a group's memories into registers, and return those as the port's data."""
    words = []
    for memory in group:
        word = module.register(f"{memory.name or f'group{number}'}_shown", memory.values)
        module.clocked(word, [Case(None, memory.read(address))])
        words.append(word.bits(port.word_width - 1, 0))
    if len(words) * port.word_width < port.data.width:
        words.append(unsigned(0, port.word_width))  # the imaginary part of a real entry
    return concatenated(words)
