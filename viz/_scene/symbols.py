"""What values are called: by their port, with the indices that papers give them, or by the user's own symbols."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

from systolic import Firing, Trace
from systolic.results import TracedCell

from .._flow import Link, Packet
from .._text import symbol
from .factor import Entry, Factor
from .origins import Origins
from .templates import Indices, Templates, indices_in, joined, lowered, raised
from .timeline import Labelling, last_step_of

Labels = tuple[str, ...]  # one for each value of a packet, or for each register of a cell


@lru_cache(maxsize=8192)  # a label recurs on many links and in many rows
def _subscripted(name: str, *indices: int) -> str:
    """A label such as r₂₃."""
    return symbol(name) + lowered(joined(indices))


class _Meaning(NamedTuple):
    """What a cell's registers stand for, from the end of `step` on."""

    step: int
    row: int
    names: Mapping[str, str]  # what the papers call a register, where that is not the register's own name


class Symbols:
    """The labels of one scene's packets, registers and entries."""

    def __init__(self, trace: Trace, links: Sequence[Link], factor: Factor | None, templates: Templates) -> None:
        self._trace = trace
        self._links = links
        self._factor = factor
        self._templates = templates
        self._has_several_rows = any(firing.row > 1 for firing in trace.firings)

    def names(self, link: Link, packet: Packet) -> Labels:
        """The plain names that stand beside a packet's numbers. What leaves the linear array is named by its stream."""
        if self._factor and self._factor.is_streamed and link.target is None:
            return (link.stream.lower(),)
        return tuple(packet.values)

    @cached_property
    def packets(self) -> dict[Packet, Labels]:
        """The labels of every packet."""
        return self._labels_by_entry(self._factor) if self._factor else self._labels_by_origin()

    def registers(self, cell: TracedCell, firings: Sequence[Firing]) -> list[list[Labelling]]:
        """For each channel, the changes in the labels of a cell's registers. `firings` are all the cell's."""
        firings_by_channel: dict[int, list[Firing]] = defaultdict(list)
        for firing in firings:
            if firing.before:
                firings_by_channel[firing.channel].append(firing)
        indices = indices_in(cell.name)

        histories = []
        for channel in range(1, self._trace.channels + 1):
            history: list[Labelling] = []
            for meaning in sorted(self._meanings(firings_by_channel[channel]), key=lambda meaning: meaning.step):
                labels = tuple(self._register_label(name, indices, meaning) for name in cell.registers)
                if not history or labels != history[-1].labels:
                    history.append(Labelling(meaning.step, labels))
            histories.append(history)
        return histories

    def entry(self, entry: Entry) -> tuple[str, str]:
        """The labels of an entry of the factor: while it is old, and once it is new."""
        if self._factor and self._factor.is_sqrt_free and entry.row == entry.column:
            new_name = "e" if self._factor.is_streamed else "d"
            return _subscripted("d", entry.row), _subscripted(new_name, entry.row)
        return _subscripted("r", *entry), _subscripted("u", *entry)

    def _meanings(self, firings: Sequence[Firing]) -> Iterator[_Meaning]:
        """The meanings of the registers that these firings work on, which are of one cell and one channel."""
        factor = self._factor
        if not firings:
            yield _Meaning(0, row=1, names={})
            return
        yield _Meaning(0, firings[0].row, factor.names_before(firings[0]) if factor else {})
        rows_loaded = self._rows_loaded
        for number, firing in enumerate(firings):
            is_new_row = number > 0 and firing.row != firings[number - 1].row
            if is_new_row and firing.row in rows_loaded:
                yield _Meaning(rows_loaded[firing.row], firing.row, names={})
            if not firing.failure:
                yield _Meaning(last_step_of(firing), firing.row, factor.names_after(firing) if factor else {})

    @cached_property
    def _rows_loaded(self) -> dict[int, int]:
        """The step in which the host loads each row into the registers of the linear array."""
        first_steps: dict[int, int] = {}
        if self._factor and self._factor.is_streamed:
            for firing in self._trace.firings:
                first_steps.setdefault(firing.row, firing.step)
        return first_steps

    def _register_label(self, register: str, indices: tuple[int, ...], meaning: _Meaning) -> str:
        if register in self._templates:
            column = indices[-1] if indices else 1
            return self._templates[register].fill(Indices(meaning.row, column, indices))
        name = meaning.names.get(register, register)
        if self._factor is None or register == "r":
            return _subscripted(name, *indices)
        if self._factor.is_streamed:
            return self._of_row(name, indices[0], meaning.row)
        return _subscripted(name, indices[0])

    def _of_row(self, name: str, index: int, row: int) -> str:
        """The label of a value that belongs to a row. In row 2, x₃ becomes x₂₃, and any other, such as c₃, c₃⁽²⁾."""
        if not self._has_several_rows:
            return _subscripted(name, index)
        if name == "x":
            return _subscripted(name, row, index)
        return _subscripted(name, index) + raised(f"({row})")

    def _labels_by_entry(self, factor: Factor) -> dict[Packet, Labels]:
        """Label each packet after the entry on which its writer works, or its reader if it comes from the host."""
        labels = {}
        for link in self._links:
            for packet in link.packets:
                firing = packet.reader if link.source is None else packet.writer
                entry = None if firing is None else factor.entries[firing]
                named_ports = zip(self.names(link, packet), packet.values, strict=True)
                labels[packet] = tuple(self._label_on(port, name, entry, packet.row) for name, port in named_ports)
        return labels

    def _label_on(self, port: str, name: str, entry: Entry | None, row: int) -> str:
        """x goes by the entry's column, an entry by both its indices, and the parts of a rotation by its row."""
        if entry is None:
            return symbol(name)
        if port in self._templates:
            return self._templates[port].fill(Indices(row, entry.column, entry))
        if port == "r":
            return _subscripted(name, *entry)
        if port == "d":
            return _subscripted(name, entry.row)
        return self._of_row(name, entry.column if port == "x" else entry.row, row)

    def _labels_by_origin(self) -> dict[Packet, Labels]:
        """Label each value by the row in which it began, and by its column if values of its name have several."""
        origins = Origins(self._trace, self._links)

        def label(packet: Packet, name: str) -> str:
            indices = origins.indices(packet, name)
            if indices is None:
                return symbol(name)
            if name in self._templates:
                return self._templates[name].fill(indices)
            if origins.column_count(name) == 1:
                return _subscripted(name, indices.row)
            return _subscripted(name, indices.row, indices.column)

        packets = [packet for link in self._links for packet in link.packets]
        return {packet: tuple(label(packet, name) for name in packet.values) for packet in packets}
