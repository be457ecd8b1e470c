"""Follows each value from the firing that wrote it to the firing that read it."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict, deque
from collections.abc import Hashable
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median_low

from systolic import Firing, Trace
from systolic._network import Side
from systolic._program import FLAG

NEVER = 2**53  # the largest step that JavaScript can count to


@dataclass(eq=False, slots=True)
class Packet:
    """Values that cross a link together. They lie on it from the end of step `written` until step `read`."""

    row: int
    flag: int | None
    written: int
    read: int
    values: dict[str, float] = field(default_factory=dict)

    def add(self, port: str, value: float) -> None:
        # The flag is shown as a colour and a mark, not as a number.
        if port != FLAG or self.flag is None:
            self.values[port] = value


@dataclass(eq=False)
class Link:
    """The wires that are drawn as one arrow. An end is the index of a cell, or None for the host."""

    source: int | None
    target: int | None
    delay: int
    side: Side | None
    stream: str
    packets: list[Packet] = field(default_factory=list)


@dataclass(eq=False)
class _Wire:
    link: Link
    label: str
    # Each value on its way, after the step in which it was written and the firing that wrote it.
    unread: deque[tuple[int, Firing, float]] = field(default_factory=deque)


class Flow:
    """`links` with their packets, and for each firing the step from which it was `ready` to start."""

    def __init__(self, trace: Trace) -> None:
        self._trace = trace
        self._into: dict[tuple[Hashable, str], _Wire] = {}
        self._out_of: dict[tuple[Hashable, str], list[_Wire]] = defaultdict(list)
        self._load_steps = [load.step for load in trace.loads]
        self.links = self._bundle()
        self.ready: list[int] = []
        free: dict[Hashable, int] = {}
        for firing in trace.firings:
            self.ready.append(min(firing.step, max(self._read(firing), free.get(firing.cell, 0))))
            free[firing.cell] = firing.step + firing.interval
            for port, value in firing.outputs.items():
                for wire in self._out_of.get((firing.cell, port), ()):
                    wire.unread.append((firing.step + firing.latency - 1, firing, value))
        self._add_unread()
        self.period = self._period()

    def _bundle(self) -> list[Link]:
        index: dict[Hashable, int] = {cell.name: number for number, cell in enumerate(self._trace.cells)}
        links: dict[Hashable, Link] = {}
        for wire in self._trace.wires:
            source, target = index.get(wire.source), index.get(wire.target)
            stream = wire.output if source is None else wire.input if target is None else ""
            key = (source, target, wire.delay, wire.side, stream)
            own = _Wire(links.setdefault(key, Link(*key)), wire.input if source is None else wire.output)
            if target is not None:
                self._into[wire.target, wire.input] = own
            if source is not None:
                self._out_of[wire.source, wire.output].append(own)
        return list(links.values())

    def _read(self, firing: Firing) -> int:
        """Make packets of a firing's inputs, and give the step by which all had come."""
        # The host may work out a pass's input from the pass before, so none is queued ahead of its load.
        complete = loaded = self._load_steps[max(0, bisect_right(self._load_steps, firing.step) - 1)]
        packets: dict[tuple[Link, int], Packet] = {}
        for port, value in firing.inputs.items():
            if (wire := self._into.get((firing.cell, port))) is None:
                continue
            written = self._take(wire, firing, value)
            if written is None:
                written = loaded - 1
            else:
                complete = max(complete, written + wire.link.delay + 1)
            if (wire.link, written) not in packets:
                packets[wire.link, written] = Packet(firing.row, firing.flag, written, firing.step)
                wire.link.packets.append(packets[wire.link, written])
            packets[wire.link, written].add(wire.label, value)
        return complete

    @staticmethod
    def _take(wire: _Wire, reader: Firing, value: float) -> int | None:
        """When this value was written, or None if that was by the host or before the trace begins."""
        if wire.unread:
            written, writer, head = wire.unread[0]
            if writer.row == reader.row and head == value and written + wire.link.delay < reader.step:
                return wire.unread.popleft()[0]
        return None

    def _add_unread(self) -> None:
        packets: dict[tuple[Link, int], Packet] = {}
        for wires in self._out_of.values():
            for wire in wires:
                for written, writer, value in wire.unread:
                    fresh = Packet(writer.row, writer.flag, written, NEVER)
                    packets.setdefault((wire.link, written), fresh).add(wire.label, value)
        for (link, _), packet in sorted(packets.items(), key=lambda item: item[1].written):
            link.packets.append(packet)

    def _period(self) -> int:
        """The usual steps between values on the host's busiest link: one place in a queue stands for these."""
        reads = [[packet.read for packet in link.packets] for link in self.links if link.source is None]
        gaps = [[b - a for a, b in pairwise(steps)] for steps in reads]
        return min((median_low(each) for each in gaps if each), default=1)

    def standing(self, link: Link, step: int, depth: int) -> tuple[dict[Packet, int], int]:
        """The packets in a link's `depth` places after `step`, and how many more wait between two cells.

        The host's queues are spaced by time, which is what skews them. player/run.js has the same rule.
        """
        packets = link.packets
        written = bisect_right(packets, step, key=lambda packet: packet.written)
        read = bisect_right(packets, step, key=lambda packet: packet.read)
        places: dict[Packet, int] = {}
        place = -1
        for index in range(written - 1, -1, -1) if link.target is None else range(read, written):
            packet = packets[index]
            away = step - packet.written if link.target is None else packet.read - step - 1
            place = max(place + 1, away // self.period if link.side else 0)
            if place >= depth:
                break
            places[packet] = place
        return places, 0 if link.side else max(0, written - read - depth)
