"""Where packets are between two steps. The player moves them by the same rule."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from .._flow import Link, Packet
from .._geometry import Route
from .._scene import Scene


class MovingPacket(NamedTuple):
    packet: Packet
    centre: complex
    opacity: float


def nearest_step(time: float) -> int:
    """The step whose cells and caption are shown at `time`. They change halfway between two steps."""
    return math.floor(time + 0.5)


def moving(scene: Scene, link: Link, route: Route, time: float) -> Iterator[MovingPacket]:
    """The packets that can be seen on a link at `time`, which is a step or lies between two steps.

    Packets go to their cells in the first half of that time, and come from cells in the second half.
    """
    fraction = time % 1
    progress = fraction * fraction * (3 - 2 * fraction)  # it starts and stops gently
    before = scene.flow.standing(link, math.floor(time), route.depth).places
    after = scene.flow.standing(link, math.ceil(time), route.depth).places
    for packet, place in (after | before).items():
        if packet in before and packet in after:
            yield MovingPacket(packet, route.place(place + (after[packet] - place) * progress), opacity=1)
            continue
        # A packet that arrives moves like a packet that leaves, but backwards in time.
        is_leaving = packet in before
        cell = route.target if is_leaving else route.source
        away = progress if is_leaving else 1 - progress
        rest = route.place(place)
        if cell is None and away < 0.5:
            # At the host's end, it drifts off the queue and fades.
            yield MovingPacket(packet, rest + away * route.stride, opacity=1 - 2 * away)
        elif cell is not None and away < 0.5:
            # It heads for the cell, and has faded by the time that its centre is on the cell's rim.
            rim = cell + (rest - cell) / abs(rest - cell) * scene.layout.cell_size / 2
            yield MovingPacket(packet, rest + 2 * away * (rim - rest), opacity=min(1, 2 - 4 * away))
