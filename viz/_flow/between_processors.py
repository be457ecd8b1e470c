"""The links between processors: the cells' links, sorted by the processors that write and read each packet."""

import cmath
import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace

from systolic import Trace
from systolic.model import FLAG, Side

from .links import Link

Position = tuple[float, float]  # row, column

# Clockwise from the right, as angles grow where y points down.
_COMPASS: tuple[Side, ...] = ("right", "bottom-right", "bottom", "bottom-left", "left", "top-left", "top", "top-right")


def links_between_processors(trace: Trace, cell_links: Sequence[Link], *, loop_per_port: bool) -> list[Link]:
    """Links whose ends are the indices of processors. They carry the very packets of `cell_links`.

    A value that stays in a processor is on a link from that processor to itself. All such values share one loop,
    unless there is to be a `loop_per_port`.
    """

    def processor_of(cell: int | None, firing: int | None) -> int | None:
        if cell is None:
            return None
        number = trace.cells[cell].processor if firing is None else trace.firings[firing].processor
        return None if number is None else number - 1

    merged: dict[Hashable, Link] = {}
    for link in cell_links:
        for packet in link.packets:
            source = processor_of(link.source, packet.writer)
            target = processor_of(link.target, packet.reader)
            ports = frozenset(link.ports - {FLAG} if loop_per_port or source != target else ())
            course = (source, target, link.side, link.stream, ports)
            if course not in merged:
                merged[course] = replace(link, source=source, target=target, ports=set(ports), packets=[])
            merged[course].packets.append(packet)
            merged[course].is_broadcast |= link.is_broadcast

    for link in merged.values():
        link.packets.sort(key=lambda packet: (packet.read, packet.written))
    return list(merged.values())


def align_queues(links: Sequence[Link], positions: Sequence[Position]) -> None:
    """Move each of the host's queues to the side from which it carries on the line of its values, if they have one.

    In the middle of a single line of processors, inputs come from above and outputs leave below.
    """
    headings = _headings(links, positions)
    for link in links:
        if link.side:
            link.side = _side_in_line(link, headings) or link.side
            if _runs_into_line(link, positions):
                link.side = "top" if link.source is None else "bottom"


def _runs_into_line(queue: Link, positions: Sequence[Position]) -> bool:
    """Whether the processors stand in one line, and the queue would lie between two of them."""
    processor = queue.target if queue.source is None else queue.source
    if processor is None or len({row for row, _ in positions}) > 1:
        return False
    end_of_line = {"left": min(positions), "right": max(positions)}
    return queue.side in end_of_line and positions[processor] != end_of_line[queue.side]


def _headings(links: Sequence[Link], positions: Sequence[Position]) -> dict[str, set[int]]:
    """For each name, the points of the compass towards which its values move from processor to processor."""
    headings: dict[str, set[int]] = defaultdict(set)
    for link in links:
        if link.source is None or link.target is None or link.source == link.target:
            continue
        source_row, source_column = positions[link.source]
        target_row, target_column = positions[link.target]
        angle = cmath.phase(complex(target_column - source_column, target_row - source_row))
        for name in link.packets[0].values:
            headings[name].add(round(angle / math.tau * len(_COMPASS)) % len(_COMPASS))
    return headings


def _side_in_line(queue: Link, headings: dict[str, set[int]]) -> Side | None:
    """The side from which a host's queue carries on the line of its values, if they all move one way."""
    points = {point for name in queue.packets[0].values for point in headings[name]}
    if len(points) != 1:
        return None
    (point,) = points
    is_input = queue.source is None
    half_turn = len(_COMPASS) // 2
    return _COMPASS[point - half_turn] if is_input else _COMPASS[point]
