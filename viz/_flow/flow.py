"""Bundles a trace's wires into links, and says which packets stand on a link in any step."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from systolic import Trace
from systolic.model import FLAG, Datapath
from systolic.results import Wire

from .links import Link, Packet
from .traffic import Traffic, replay


class Standing(NamedTuple):
    """What a link shows between two steps."""

    places: dict[Packet, int]  # place 0 is the head of the queue
    hidden: int  # how many more packets wait between two cells, for which there is no place


class Flow:
    """The movement of values in a trace.

    `links` has the links with their packets. `ready_steps` has, for each firing, the first step in which it could have
    started on a processor of its own. `period` is the number of steps that one place in a host's queue stands for.
    """

    def __init__(self, trace: Trace, datapath: Datapath) -> None:
        all_traffic = [Traffic(wire, trace, datapath) for wire in trace.wires]
        self.ready_steps = replay(trace, all_traffic)
        self.links = list(_links(trace, all_traffic))
        self.period = _input_period(self.links)

    def standing(self, link: Link, step: int, depth: int) -> Standing:
        """The packets on `link` at the end of `step`, if the link is drawn with `depth` places.

        The host's queues are spaced by time, which is what skews them. The player has the same rule.
        """
        packets = link.packets
        written_count = bisect_right(packets, step, key=lambda packet: packet.written)
        read_count = bisect_right(packets, step, key=lambda packet: packet.read)
        is_output = link.target is None
        # The head of an output is its newest packet. The head of any other link is the packet that is read next.
        from_head = reversed(range(written_count)) if is_output else range(read_count, written_count)

        places: dict[Packet, int] = {}
        place = 0
        for index in from_head:
            packet = packets[index]
            if link.side:
                steps_away = step - packet.written if is_output else packet.read - step - 1
                place = max(place, steps_away // self.period)
            if place >= depth:
                break
            places[packet] = place
            place += 1
        hidden = 0 if link.side else max(0, written_count - read_count - depth)
        return Standing(places, hidden)


def _input_period(links: Sequence[Link]) -> int:
    """The median number of steps between packets on the host's busiest input."""
    periods = []
    for link in links:
        if link.source is None and len(link.packets) > 1:
            gaps = [later.read - earlier.read for earlier, later in pairwise(link.packets)]
            periods.append(median_low(gaps))
    return min(periods, default=1)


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


def _links(trace: Trace, all_traffic: Sequence[Traffic]) -> Iterator[Link]:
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
                packets=queue,
            )


def _stream_name(wire: Wire) -> str:
    """The name of the port at the host's end of the wire. It is empty between two cells."""
    if wire.source is None:
        return wire.output
    if wire.target is None:
        return wire.input
    return ""


def _packets(bundle: _Bundle) -> list[Packet]:
    """Join the values that are written in one step and read in one step. The packets come in the order of reading."""
    packets: dict[tuple[int, int], Packet] = {}
    for traffic in bundle.members:
        wire = traffic.wire
        port = wire.input if wire.source is None else wire.output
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
