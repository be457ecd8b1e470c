"""Bundles the wires of a trace into links, and their values into packets."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from systolic import Trace
from systolic.model import FLAG
from systolic.results import Wire

from .links import Link, Packet
from .traffic import Traffic


@dataclass
class _Bundle:
    """Wires whose values set out together and arrive together."""

    members: list[Traffic]
    read_steps: dict[int, int]  # for each step in which values are written, the step in which they are read

    def agrees_with(self, read_steps: dict[int, int]) -> bool:
        """Whether another wire's values arrive with the bundle's, whenever both set out in the same step."""
        return all(self.read_steps.get(written, read) == read for written, read in read_steps.items())


def _bundles(trace: Trace, all_traffic: Sequence[Traffic]) -> list[_Bundle]:
    """Wires that would be drawn alike share a bundle, unless values that set out together arrive apart."""
    by_course: dict[Hashable, list[_Bundle]] = defaultdict(list)
    for traffic in all_traffic:
        wire = traffic.wire
        read_steps = {
            crossing.written: crossing.read for crossing in traffic.crossings if crossing.written >= trace.first
        }
        course = (wire.source, wire.target, wire.delay, len(wire.initial), wire.side, _stream_name(wire))
        candidates = by_course[course]
        for bundle in candidates:
            if bundle.agrees_with(read_steps):
                bundle.members.append(traffic)
                bundle.read_steps.update(read_steps)
                break
        else:
            candidates.append(_Bundle([traffic], read_steps))
    return [bundle for bundles in by_course.values() for bundle in bundles]


def links_of(trace: Trace, all_traffic: Sequence[Traffic]) -> Iterator[Link]:
    """A link for each bundle, or a link for each of its channels if they cannot share a queue."""
    cell_index = {cell.name: index for index, cell in enumerate(trace.cells)}
    for bundle in _bundles(trace, all_traffic):
        wire = bundle.members[0].wire
        packets = _packets(bundle)
        queues = _without_overtaking(packets, trace.channels) if wire.initial else [packets]
        for queue in queues:
            yield Link(
                source=cell_index.get(wire.source),
                target=cell_index.get(wire.target),
                delay=wire.delay,
                initial=len(wire.initial),
                side=wire.side,
                stream=_stream_name(wire),
                ports={traffic.wire.input for traffic in bundle.members},
                read_as={_value_name(traffic.wire): traffic.wire.input for traffic in bundle.members},
                packets=queue,
                is_broadcast=any(crossing.is_broadcast for crossing in bundle.members[0].crossings),
            )


def _stream_name(wire: Wire) -> str:
    """The name of the port at the host's end of the wire. It is empty between two cells."""
    if wire.source is None:
        return wire.output
    if wire.target is None:
        return wire.input
    return ""


def _value_name(wire: Wire) -> str:
    """A value goes by the port that writes it, or by the port that reads it if it comes from the host."""
    return wire.input if wire.source is None else wire.output


def _packets(bundle: _Bundle) -> list[Packet]:
    """Join the values that are written in one step and read in one step. The packets come in the order of reading."""
    packets: dict[tuple[int, int], Packet] = {}
    for traffic in bundle.members:
        port = _value_name(traffic.wire)
        for crossing in traffic.crossings:
            steps = (crossing.read, crossing.written)
            if steps not in packets:
                packets[steps] = Packet(
                    row=crossing.row,
                    flag=crossing.flag,
                    written=crossing.written,
                    read=crossing.read,
                    writer=crossing.writer,
                    reader=crossing.reader,
                    values={},
                )
            # A row's flag is shown as a colour and a mark, not as a number.
            if port != FLAG or crossing.flag is None:
                packets[steps].values[port] = crossing.value
    return [packets[steps] for steps in sorted(packets)]


def _without_overtaking(packets: list[Packet], channels: int) -> list[list[Packet]]:
    """The packets as one queue, or as a queue for each channel if one channel's packets overtake another's.

    That happens where initial values shift the reads by a part of a row.
    """
    in_order = all(earlier.written <= later.written for earlier, later in pairwise(packets))
    if in_order:
        return [packets]
    queues: list[list[Packet]] = [[] for _ in range(channels)]
    for packet in packets:
        # Initial values have no row, but their steps go round the channels as rows do.
        turn = packet.row or packet.written
        queues[turn % channels].append(packet)
    return queues
