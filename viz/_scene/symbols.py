"""What values are called. The user's own symbols come first, and then those that the array declares.

Any other value is called by its port or register, with indices that say where it began.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple, cast

from systolic import Firing, Notation, Run, Symbol, Trace
from systolic.results import Symbols, TracedCell

from .._flow import Link, Packet
from .._text import drawn_name
from .factor import Entry, Factor
from .origins import Origins
from .templates import Indices, Templates, indices_in, joined, lowered, raised
from .timeline import Labelling, last_step_of

Labels = tuple[str, ...]  # one for each value of a packet, or for each register of a cell


@lru_cache(maxsize=8192)  # a label recurs on many links and in many rows
def _subscripted(name: str, *indices: int) -> str:
    """A label such as r₂₃."""
    return drawn_name(name) + lowered(joined(indices))


class _Meaning(NamedTuple):
    """What a cell's registers stand for, from the end of `step` on."""

    step: int
    firing: Firing | None  # the next to read them or the last to write them; None if the cell never fires in the trace
    declared: Symbols  # what the array's `Notation` calls them in that firing


class Labeller:
    """The labels of one run's packets, registers and entries."""

    def __init__(
        self,
        run: Run,
        trace: Trace,
        links: Sequence[Link],
        *,
        notation: Notation,
        factor: Factor | None,
        templates: Templates,
    ) -> None:
        self._run = run
        self._trace = trace
        self._links = links
        self._notation = notation
        self._factor = factor
        self._templates = templates
        self._has_several_rows = run.rows > 1 or any(firing.row > 1 for firing in trace.firings)

    def text(self, symbol: Symbol | None) -> str:
        """A declared symbol as it is drawn."""
        if symbol is None:
            return "0"
        if symbol.row is None or not self._has_several_rows:
            return _subscripted(symbol.letter, *symbol.indices)
        row = self._run.row_index(symbol.row)
        if symbol.row_is_index:
            return _subscripted(symbol.letter, row, *symbol.indices)
        return _subscripted(symbol.letter, *symbol.indices) + raised(f"({row})")

    def entry(self, entry: Entry) -> tuple[str, str]:
        """The labels of an entry of the factor: while it is old, and once it is new."""
        old, new = self._notation.entry_symbols(*entry)
        return self.text(old), self.text(new)

    def subject(self, firing: Firing) -> str:
        """The label of what a firing works on. It is empty unless the array declares that."""
        symbol = self._notation.subject(firing)
        return "" if symbol is None else self.text(Symbol(symbol.letter, symbol.indices))

    # Packets

    def names(self, packet: Packet) -> Labels:
        """The plain names that stand beside a packet's numbers: the letters of its symbols, or else its ports."""
        declared = self._declared[packet]
        symbols = [declared.get(port) or Symbol(port) for port in packet.values]
        return tuple(drawn_name(symbol.letter) for symbol in symbols)

    @cached_property
    def packets(self) -> dict[Packet, Labels]:
        """The labels of every packet."""
        return {packet: tuple(self._label_on(packet, port) for port in packet.values) for packet in self._declared}

    @cached_property
    def _declared(self) -> dict[Packet, Symbols]:
        """Each packet's symbols by its ports, as its writer has them, or its reader if no traced firing wrote it."""
        firings = self._trace.firings
        written = [self._notation.written(firing) for firing in firings]
        declared: dict[Packet, Symbols] = {}
        for link in self._links:
            for packet in link.packets:
                if packet.writer is not None:
                    declared[packet] = written[packet.writer]
                elif packet.reader is not None:
                    read = self._notation.read(firings[packet.reader])
                    declared[packet] = {port: read[name] for port, name in link.read_as.items() if name in read}
                else:
                    declared[packet] = {}
        return declared

    @cached_property
    def _origins(self) -> Origins:
        return Origins(self._trace, self._links)

    def _label_on(self, packet: Packet, port: str) -> str:
        if port not in self._templates and port in self._declared[packet]:
            return self.text(self._declared[packet][port])
        indices = self._indices_of(packet, port)
        if indices is None:
            return drawn_name(port)
        if port in self._templates:
            return self._templates[port].fill(indices)
        return _subscripted(port, *self._origins.telling_indices(port, indices))

    def _indices_of(self, packet: Packet, port: str) -> Indices | None:
        """Where a value began. On a Cholesky array, that is the entry on which its writer or its reader works."""
        if self._factor is None:
            return self._origins.indices(packet, port)
        index = packet.reader if packet.writer is None else packet.writer
        if index is None:
            return None
        entry = self._factor.entries[index]
        return Indices(packet.row, entry.column, entry, self._trace.firings[index].number)

    # Registers

    def registers(self, cell: TracedCell, firings: Sequence[Firing]) -> list[list[Labelling]]:
        """For each channel, the changes in the labels of a cell's registers. `firings` are all the cell's."""
        firings_by_channel: dict[int, list[Firing]] = defaultdict(list)
        for firing in firings:
            if firing.before:
                firings_by_channel[firing.channel].append(firing)

        histories = []
        for channel in range(1, self._trace.channels + 1):
            history: list[Labelling] = []
            for meaning in sorted(self._meanings(firings_by_channel[channel]), key=lambda meaning: meaning.step):
                labels = tuple(self._register_label(cell, name, channel, meaning) for name in cell.registers)
                if not history or labels != history[-1].labels:
                    history.append(Labelling(meaning.step, labels))
            histories.append(history)
        return histories

    def _meanings(self, firings: Sequence[Firing]) -> Iterator[_Meaning]:
        """The meanings of the registers that these firings work on, which are of one cell and one channel."""
        if not firings:
            yield _Meaning(0, firing=None, declared={})
            return
        yield _Meaning(0, firings[0], self._notation.read(firings[0]))
        for number, firing in enumerate(firings):
            is_new_row = number > 0 and firing.row != firings[number - 1].row
            if is_new_row and firing.row in self._rows_loaded:
                yield _Meaning(self._rows_loaded[firing.row], firing, self._notation.read(firing))
            if not firing.failure:
                yield _Meaning(last_step_of(firing), firing, self._notation.written(firing))

    @cached_property
    def _rows_loaded(self) -> dict[int, int]:
        """The step in which the host loads each row into the registers, as it does where the factor streams."""
        first_steps: dict[int, int] = {}
        if self._factor and self._factor.is_streamed:
            for firing in self._trace.firings:
                first_steps.setdefault(firing.row, firing.step)
        return first_steps

    def _register_label(self, cell: TracedCell, register: str, channel: int, meaning: _Meaning) -> str:
        indices = indices_in(cell.name)
        firing = meaning.firing
        factor = self._factor
        if register in self._templates:
            row, number = (1, 1) if firing is None else (firing.row, firing.number)
            column = indices[-1] if indices else 1
            return self._templates[register].fill(Indices(row, column, indices, number))
        if factor and not factor.is_streamed and register == factor.holder_among(cell.registers):
            entry = Entry(*cast(Entry, cell.name))
            old, new = self.entry(entry)
            return new if factor.is_new(entry, channel, meaning.step) else old
        if register in meaning.declared:
            return self.text(meaning.declared[register])
        if firing is None and register in self._declared_registers:
            return drawn_name(register)  # only a firing could tell its indices
        return _subscripted(register, *indices)

    @cached_property
    def _declared_registers(self) -> set[str]:
        return {name for firing in self._trace.firings for name in self._notation.read(firing) if name in firing.before}
