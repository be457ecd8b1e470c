"""Says which packets stand on a link in any step, and how long the host's queues get."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from systolic import Trace
from systolic.model import Datapath

from .bundles import links_of
from .links import Link, Packet
from .traffic import Traffic, replay

_LONGEST_PERIOD_TO_SCALE = 4  # with a longer period, a place for every step would leave the queues all but empty


class Standing(NamedTuple):
    """What a link shows between two steps."""

    places: dict[Packet, float]  # place 0 is the head of the queue; a fraction lies between two places
    hidden: int  # how many more packets are on the link, for which there is no place


class QueueExtent(NamedTuple):
    """The room that one of the host's queues could use, in places."""

    length: int  # enough for all its packets, in every step
    skew: int  # how far its packets stand behind those of the same row in the first queue of its stream
    spacing: int  # from one packet to the next, as a rule


class Flow:
    """The movement of values on some links.

    `ready_steps` has, for each firing, the first step in which it could have started on a processor of its own.
    `steps_per_place` is the number of steps that one place in a host's queue stands for.
    """

    def __init__(self, links: list[Link], ready_steps: list[int]) -> None:
        self.links = links
        self.ready_steps = ready_steps
        self._period = _input_period(links)
        self.steps_per_place = 1 if self._period <= _LONGEST_PERIOD_TO_SCALE else self._period / 2

    @classmethod
    def of(cls, trace: Trace, datapath: Datapath, *, is_scheduled: bool) -> Flow:
        """The flow between the cells of a trace."""
        all_traffic = [Traffic(wire, trace, datapath, is_scheduled=is_scheduled) for wire in trace.wires]
        ready_steps = replay(trace, all_traffic)
        return cls(list(links_of(trace, all_traffic)), ready_steps)

    def standing(self, link: Link, step: int, depth: int) -> Standing:
        """The packets on `link` at the end of `step`, if the link is drawn with `depth` places.

        The host's queues are spaced by time, which gives them their skew and their gaps. The player has the same rule.
        """
        waiting = [packet for packet in link.packets if packet.written <= step < packet.read]
        is_output = link.target is None
        # The head of an output is its newest packet. The head of any other link is the packet that is read next.
        from_head = reversed(waiting) if is_output else waiting

        places: dict[Packet, float] = {}
        place = 0.0
        for packet in from_head:
            if link.side:
                steps_away = step - packet.written if is_output else packet.read - step - 1
                place = max(place, steps_away / self.steps_per_place)
            if is_output and not places:
                place = min(place, depth - 1)  # the newest result stays on view, however short its queue
            if place > depth - 1:
                break
            places[packet] = place
            place += 1
        return Standing(places, hidden=len(waiting) - len(places))

    def queue_extents(self, first_step: int, last_step: int) -> dict[Link, QueueExtent]:
        """The extent of each link to or from the host, in a drawing of the ends of these steps."""
        skews = _skews(self.links)
        spacing = self._places(self._period)
        extents = {}
        for link in self.links:
            if link.side:
                length = self._queue_length(link, first_step, last_step)
                extents[link] = QueueExtent(length, self._places(skews.get(link, 0)), spacing)
        return extents

    def _queue_length(self, link: Link, first_step: int, last_step: int) -> int:
        seen = [packet for packet in link.packets if packet.written <= last_step and packet.read > first_step]
        if link.target is None:
            steps_away = [last_step - packet.written for packet in seen]
        else:
            steps_away = [packet.read - 1 - max(packet.written, first_step) for packet in seen]
        return max(self._places(max(steps_away, default=0)) + 1, min(len(seen), link.most_waiting))

    def _places(self, steps: int) -> int:
        return math.ceil(max(0, steps) / self.steps_per_place)


def _input_period(links: Sequence[Link]) -> int:
    """The median number of steps between packets on the host's busiest input."""
    periods = []
    for link in links:
        if link.source is None and len(link.packets) > 1:
            gaps = [later.read - earlier.read for earlier, later in pairwise(link.packets)]
            periods.append(median_low(gaps))
    return max(1, min(periods, default=1))


def _skews(links: Sequence[Link]) -> dict[Link, int]:
    """For each of the host's inputs, by how many steps it takes a row later than the first input of its stream does."""
    streams: dict[str, list[Link]] = defaultdict(list)
    for link in links:
        if link.source is None and link.packets:
            streams[link.stream].append(link)

    skews = {}
    for stream in streams.values():
        # A trace may begin in the middle of a row, so take the first row that has not yet reached any of the inputs.
        row = max(link.packets[0].row for link in stream)
        reads = {link: next((packet.read for packet in link.packets if packet.row == row), None) for link in stream}
        known_reads = [read for read in reads.values() if read is not None]
        for link, read in reads.items():
            # An input that the row does not reach within the trace is at least as late as any other.
            skews[link] = (max(known_reads) if read is None else read) - min(known_reads)
    return skews
