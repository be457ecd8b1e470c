"""The logic behind the read port. It takes three cycles: to find the entry, to read the memories, and to pick one."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from .._array import ReadPort, Word
from .._text import Case, Line, Module, Range, Signal, concatenated, unsigned
from .memories import RegisterMemory
from .plan import FoldedPlan


def drive_read_port(
    plan: FoldedPlan, module: Module, port: ReadPort, memory_of: Callable[[Word], RegisterMemory]
) -> None:
    # The parts of a complex entry are in two memories, which are read together as one *group*.
    entry_groups = [tuple(memory_of(word) for word in entry) for entry in port.entries]
    groups = {group: number for number, group in enumerate(dict.fromkeys(entry_groups))}
    group_width = Range.of_index(len(groups)).width
    address_width = Range.of_index(max(bank.depth for bank in plan.banks)).width

    module.heading("The read port, cycle 1: which memories hold the entry, and at which address.")
    lines = {}
    for number, (entry, group) in enumerate(zip(port.entries, entry_groups, strict=True)):
        name, cell = entry[0]
        first_address = plan.bank_of[cell].first_addresses[cell]
        value = f"{{{unsigned(groups[group], group_width)}, {unsigned(first_address, address_width)}}}"
        lines[number] = Line(value, [f"{plan.machine.datapath.whole(name)} of cell {plan.design.names[cell]}"])
    place = module.counter("read_place", group_width + address_width)
    module.looked_up(place, port.address, lines, otherwise="0")
    address_text = place.bits(address_width - 1, 0)
    if port.channel is not None:
        address_text += f" + {module.delayed(port.channel, 1).zero_extended(address_width)}"
    address = module.wire("read_memory_address", Range.of_bits(address_width), address_text, signed=False)

    module.heading("Cycle 2: every memory is read there.")
    entries = [_entry(module, port, group, address, number) for group, number in groups.items()]
    chosen = module.counter("read_group", group_width)
    module.clocked(chosen, [Case(None, place.bits(place.width - 1, address_width))])

    module.heading("Cycle 3: the entry is picked.")
    *others, last = entries
    data = module.counter("read_entry", port.data.width)
    module.looked_up(data, chosen, {number: Line(entry) for number, entry in enumerate(others)}, otherwise=last)
    module.assign(port.data, data)


def _entry(module: Module, port: ReadPort, group: Sequence[RegisterMemory], address: Signal, number: int) -> str:
    """Read a group's memories into registers, and return those as the port's data."""
    words = []
    for memory in group:
        word = module.register(f"{memory.name or f'group{number}'}_shown", memory.values)
        module.clocked(word, [Case(None, memory.read(address))])
        words.append(word.bits(port.word_width - 1, 0))
    if len(words) * port.word_width < port.data.width:
        words.append(unsigned(0, port.word_width))  # the imaginary part of a real entry
    return concatenated(words)
