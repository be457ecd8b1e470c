"""Where each value on a link began. A value lives on for as long as cells read it and write it under one name."""

from collections import defaultdict
from collections.abc import Sequence

from systolic import Trace

from .._flow import Link, Packet
from .templates import Indices, indices_in

_Value = tuple[Packet, str]  # a packet, and the name of one of its values


class Origins:
    """A value begins at the cell that the host feeds it to, or at the cell that makes it.

    The cells at which values of one name begin are its *columns*: first the cells of a stream, in the stream's order.
    """

    def __init__(self, trace: Trace, links: Sequence[Link]) -> None:
        self._read_by = {
            (packet.reader, name): packet for link in links for packet in link.packets for name in packet.values
        }
        first_cells = self._first_cells(links)
        self._columns = _columns(links, first_cells)
        self._known: dict[_Value, Indices | None] = {}
        firings_by_source: dict[tuple[str, int], set[int]] = defaultdict(set)
        for (packet, name), cell in first_cells.items():
            firing = packet.reader if packet.writer is None else packet.writer
            number = 1 if firing is None else trace.firings[firing].number
            cell_indices = indices_in(trace.cells[cell].name)
            self._known[packet, name] = Indices(packet.row, self._columns[name][cell], cell_indices, number)
            firings_by_source[name, cell].add(number)
        self._begun_repeatedly = {name for (name, _), numbers in firings_by_source.items() if len(numbers) > 1}

    def telling_indices(self, name: str, indices: Indices) -> list[int]:
        """The row of a value, and its column and its firing if the row's other values of that name differ in them."""
        telling = [indices.row]
        if len(self._columns[name]) > 1:
            telling.append(indices.column)
        if name in self._begun_repeatedly:
            telling.append(indices.firing)
        return telling

    def indices(self, packet: Packet, name: str) -> Indices | None:
        """The row, the column and the cell in which a value began, or None if the trace does not have its beginning."""
        passed_on = []
        while (packet, name) not in self._known and packet.writer is not None:
            passed_on.append(packet)
            packet = self._read_by[packet.writer, name]
        origin = self._known.get((packet, name))
        for later_packet in passed_on:
            self._known[later_packet, name] = origin
        return origin

    def _first_cells(self, links: Sequence[Link]) -> dict[_Value, int]:
        """The index of the cell at which a value begins, for the first packet that the value is in."""
        cells = {}
        for link in links:
            for packet in link.packets:
                for name in packet.values:
                    is_made_here = packet.writer is not None and (packet.writer, name) not in self._read_by
                    if link.source is None and link.target is not None:
                        cells[packet, name] = link.target
                    elif link.source is not None and is_made_here:
                        cells[packet, name] = link.source
        return cells


def _columns(links: Sequence[Link], first_cells: dict[_Value, int]) -> dict[str, dict[int, int]]:
    """For each name, the column of each cell at which values of that name begin, counted from 1."""
    columns: dict[str, dict[int, int]] = defaultdict(dict)
    fed = [(port, link.target) for link in links if link.source is None for port in link.ports]
    others = sorted({(name, cell) for (_, name), cell in first_cells.items()})
    for name, cell in [*fed, *others]:
        if cell is not None:
            columns[name].setdefault(cell, len(columns[name]) + 1)
    return columns
