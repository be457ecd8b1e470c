"""What values are called: by their port, or with the subscripts that papers give them."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import cached_property

from systolic import Trace

from .._flow import Link, Packet
from .._text import symbol
from .factor import Entry, Factor

Labels = tuple[str, ...]  # one for each value of a packet

_SUBSCRIPTS = str.maketrans("0123456789-", "₀₁₂₃₄₅₆₇₈₉₋")


def _subscripted(name: str, *indices: int) -> str:
    """A label such as r₂₃. Commas part the indices unless each is a single digit."""
    separator = "" if all(0 <= index <= 9 for index in indices) else ","
    return symbol(name) + separator.join(map(str, indices)).translate(_SUBSCRIPTS)


def _indices_in(cell: Hashable) -> tuple[int, ...]:
    """The indices in a cell's name, if the name is a whole number or a tuple of whole numbers."""
    parts = cell if isinstance(cell, tuple) else (cell,)
    return parts if all(isinstance(part, int) for part in parts) else ()


class Symbols:
    """The labels of one scene's packets, registers and entries."""

    def __init__(self, trace: Trace, links: Sequence[Link], factor: Factor | None) -> None:
        self._trace = trace
        self._links = links
        self._factor = factor

    def names(self, link: Link, packet: Packet) -> Labels:
        """The plain names that stand beside a packet's numbers. What leaves the linear array is named by its stream."""
        if self._factor and self._factor.is_streamed and link.target is None:
            return (link.stream.lower(),)
        return tuple(packet.values)

    @cached_property
    def packets(self) -> dict[Packet, Labels]:
        """The subscripted labels of every packet."""
        if self._factor:
            return self._labels_by_entry(self._factor)
        return _labels_by_origin(self._links)

    def registers(self, index: int, *, new: bool) -> list[str]:
        """The labels of the registers of the cell with this index. A `new` entry of the factor is called u, not r."""
        cell = self._trace.cells[index]
        indices = _indices_in(cell.name)
        labels = []
        for name in cell.registers:
            if name == "r":
                labels.append(_subscripted("u" if new else "r", *indices))
            elif self._factor:
                labels.append(_subscripted(name, *indices[:1]))
            else:
                labels.append(_subscripted(name, *indices))
        return labels

    def entry(self, entry: Entry) -> tuple[str, str]:
        """The labels of an entry of the factor: while it is old, and once it is new."""
        if self._factor and self._factor.is_sqrt_free and entry.row == entry.column:
            new_name = "e" if self._factor.is_streamed else "d"
            return _subscripted("d", entry.row), _subscripted(new_name, entry.row)
        return _subscripted("r", *entry), _subscripted("u", *entry)

    def _labels_by_entry(self, factor: Factor) -> dict[Packet, Labels]:
        """Label each packet after the entry on which its writer works, or its reader if it comes from the host."""
        labels = {}
        for link in self._links:
            for packet in link.packets:
                firing = packet.reader if link.source is None else packet.writer
                entry = None if firing is None else factor.entries[firing]
                named_ports = zip(self.names(link, packet), packet.values, strict=True)
                labels[packet] = tuple(_subscripted(name, *_indices_on(port, entry)) for name, port in named_ports)
        return labels


def _indices_on(port: str, entry: Entry | None) -> tuple[int, ...]:
    """x goes by its column, an entry by its row and column, and the parts of a rotation by the row that made them."""
    if entry is None:
        return ()
    if port == "x":
        return (entry.column,)
    if port == "r":
        return entry
    return (entry.row,)


def _labels_by_origin(links: Sequence[Link]) -> dict[Packet, Labels]:
    """Label each value by the row in which it began, and by its origin if values of its name have several.

    A value keeps its label for as long as cells read it and write it under one name.
    """
    link_of = {packet: link for link in links for packet in link.packets}
    origins = _origins(link_of)
    cells_by_name: dict[str, set[int]] = defaultdict(set)
    for (_, name), cell in origins.items():
        cells_by_name[name].add(cell)
    origin_numbers = {}
    for name, cells in cells_by_name.items():
        origin_numbers[name] = {cell: number for number, cell in enumerate(sorted(cells), 1)}

    labels = {}
    label_read: dict[tuple[int | None, str], str] = {}  # by the reading firing and the name
    for packet in sorted(link_of, key=lambda packet: packet.written):
        for name in packet.values:
            origin = origins.get((packet, name))
            if origin is None:
                label = symbol(name) if packet.writer is None else label_read[packet.writer, name]
            elif len(origin_numbers[name]) == 1:
                label = _subscripted(name, packet.row)
            else:
                label = _subscripted(name, packet.row, origin_numbers[name][origin])
            label_read[packet.reader, name] = label
        labels[packet] = tuple(label_read[packet.reader, name] for name in packet.values)
    return labels


def _origins(link_of: dict[Packet, Link]) -> dict[tuple[Packet, str], int]:
    """The cell at which a value begins, by its packet and name: the cell that the host feeds, or that makes the value.

    A value is left out if its writer only passed it on, or if its writer is not in the trace.
    """
    reads = {(packet.reader, name) for packet in link_of for name in packet.values}
    origins = {}
    for packet, link in link_of.items():
        for name in packet.values:
            if link.source is None:
                if link.target is not None:
                    origins[packet, name] = link.target
            elif packet.writer is not None and (packet.writer, name) not in reads:
                origins[packet, name] = link.source
    return origins
