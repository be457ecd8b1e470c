"""The way that each link takes on the grid of cells, before any length in pixels is known.

On the grid, the closest cells are one apart. A *spot* is the grid point of a cell.
"""

import cmath
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Literal, NamedTuple

import numpy as np

from systolic.model import FLAG

from .._flow import Link
from .metrics import normal_of

# A direct track joins two cells. A detour does too, but goes round the cells between them.
# A loop leads from a cell back to the same cell, and a queue joins a cell to the host.
Shape = Literal["direct", "detour", "loop", "queue"]

_SIDES = {"top": -1j, "bottom": 1j, "left": -1 + 0j, "right": 1 + 0j}
_LOOP_DIRECTIONS = (1, -1, 1j, -1j, 1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j)  # the best first
_AMPLE_ANGLE = 1.5  # in radians; a loop gains nothing from being further than this from other tracks
_LEAST_ANGLE = 0.7  # between a loop and another track
_NEIGHBOURS = 1.5  # no cell can stand between two cells that are this close
_IN_THE_WAY = 0.25  # a cell that is this close to a track blocks it
_SLIGHT_LEAN = 0.1  # a queue that leans no further off a line of cells counts as running along it
_TOLERANCE = 0.01
_MOST_PLACES = 3  # on a track between cells
_WIDE_ARRAY = 5  # an array this wide has no room to show every value in a delay


@dataclass(eq=False)
class Track:
    """The course of one link. Tracks between the same two spots run abreast, each in a lane of its own."""

    link: Link
    shape: Shape
    start: complex  # the spot of the source, or of a queue's only cell
    end: complex  # the spot of the target, or of the cell in a queue's way; otherwise the same as `start`
    direction: complex  # end − start between two cells; away from the cell for a loop or a queue
    packet_size: complex
    is_open: bool = False  # it is a queue with no cell in its way, which can be drawn at any length
    depth: int = 1  # its number of places; a queue's is chosen later
    most_places: int = 1  # that a queue gets, however much room there is
    may_spill: bool = False  # it is a queue that can have more packets than `most_places` shows
    lane_sizes: tuple[complex, ...] = ()  # the packet size of each lane; a detour's lanes count outwards
    lane: int = 0  # an index into `lane_sizes`
    detour_side: int = 0  # 1 if a detour swerves towards its normal, and −1 if away from it

    @property
    def kind(self) -> Hashable:
        """Tracks of one kind are drawn alike, so that a regular array looks regular."""
        lanes = (self.lane_sizes, self.lane, self.detour_side)
        return self.shape, self.direction, self.is_open, self.depth, lanes, self.link.stream


class _Grid:
    """The spots of the cells, in the order of the trace's cells."""

    def __init__(self, spots: Sequence[complex]) -> None:
        self.spots = spots
        self._array = np.array(spots)
        self.width = float(np.ptp(self._array.real))

    def first_in_the_way(self, start: complex, direction: complex) -> complex | None:
        """The spot of the first cell that a ray from `start` meets."""
        # After the division, the ray runs along the positive real axis.
        turned = (self._array - start) / direction
        is_close = abs(turned.imag) * abs(direction) < _IN_THE_WAY
        ahead = np.flatnonzero((turned.real > _TOLERANCE) & is_close)
        if not ahead.size:
            return None
        return self.spots[int(ahead[turned.real[ahead].argmin()])]


def tracks_of(spots: Sequence[complex], links: Sequence[Link], packet_sizes: Sequence[complex]) -> list[Track]:
    """A track for each link, in the same order."""
    grid = _Grid(spots)
    tracks = [_track_of(link, size, grid) for link, size in zip(links, packet_sizes, strict=True)]
    _point_queues(tracks, grid)
    _point_loops(tracks, set(spots))
    for abreast in _groups_abreast(tracks):
        _share_lanes(abreast)
        _set_depths(abreast, show_delays=grid.width < _WIDE_ARRAY)
    _stack_detours(tracks)
    return tracks


def _rounded(point: complex) -> complex:
    """The point without its rounding errors, so that equal directions compare equal."""
    return complex(round(point.real, 3), round(point.imag, 3))


def _track_of(link: Link, packet_size: complex, grid: _Grid) -> Track:
    """A track with its shape. A loop or a queue has no direction yet."""
    spots = [grid.spots[cell] for cell in (link.source, link.target) if cell is not None]
    start = spots[0]
    end = spots[-1]
    direction = _rounded(end - start)
    shape: Shape
    if link.side:
        shape = "queue"
    elif not direction:
        shape = "loop"
    elif abs(direction) > _NEIGHBOURS and grid.first_in_the_way(start, direction) != end:
        shape = "detour"
    else:
        shape = "direct"
    return Track(link, shape, start=start, end=end, direction=direction, packet_size=packet_size)


def _point_queues(tracks: Sequence[Track], grid: _Grid) -> None:
    """Point each queue to the host's side, and note the cell in its way, if any."""
    direct = [track for track in tracks if track.shape == "direct"]
    link_directions = Counter(sign * track.direction for track in direct for sign in (1, -1))
    for track in tracks:
        if not track.link.side:
            continue
        track.direction = _queue_direction(track.link.side, link_directions)
        obstacle = grid.first_in_the_way(track.start, track.direction)
        if obstacle is None:
            track.is_open = True
        else:
            track.end = obstacle


def _queue_direction(side: str, link_directions: Counter[complex]) -> complex:
    """A queue at a corner carries on the line of the array's commonest links that slant towards that corner."""
    outwards = sum(_SIDES[word] for word in side.split("-"))
    for direction, _ in link_directions.most_common():
        if direction.real * outwards.real > 0 and direction.imag * outwards.imag > 0:
            return direction
    return outwards


def _point_loops(tracks: Sequence[Track], spots: set[complex]) -> None:
    """Turn each loop to the side of its cell that is least in use, and if possible away from other cells."""
    in_use: dict[complex, list[complex]] = defaultdict(list)  # by spot, the directions in which tracks leave it
    for track in tracks:
        if track.shape != "loop":
            in_use[track.start].append(track.direction)
        if track.shape in ("direct", "detour"):
            in_use[track.end].append(-track.direction)

    loops_by_ports: dict[frozenset[str], list[Track]] = defaultdict(list)
    for track in tracks:
        if track.shape == "loop":
            loops_by_ports[frozenset(track.link.ports - {FLAG})].append(track)
    for loops in loops_by_ports.values():
        # Loops of the same values all point one way, if any way is free at all their cells.
        in_use_anywhere = {direction for track in loops for direction in in_use[track.start]}
        common = _loop_direction(loops[0].start, in_use_anywhere, spots)
        for track in loops:
            is_free = _angle_to_nearest(common, in_use_anywhere | {*in_use[track.start]}) > _LEAST_ANGLE
            track.direction = common if is_free else _loop_direction(track.start, in_use[track.start], spots)
            in_use[track.start].append(track.direction)


def _angle_to_nearest(direction: complex, others: Collection[complex]) -> float:
    return min([_AMPLE_ANGLE, *(abs(cmath.phase(direction / other)) for other in others)])


def _loop_direction(spot: complex, in_use: Collection[complex], spots: set[complex]) -> complex:
    """The direction at the widest angle from the directions `in_use`. In a tie, a direction that faces no cell wins."""

    def merit(direction: complex) -> tuple[float, bool]:
        faces_no_cell = spot + direction not in spots
        return _angle_to_nearest(direction, in_use), faces_no_cell

    return max(_LOOP_DIRECTIONS, key=merit)


def _groups_abreast(tracks: Sequence[Track]) -> list[list[Track]]:
    """Group the tracks that run between the same two points, whichever way. A loop or a detour runs alone."""
    alone = []
    by_ends: dict[frozenset[complex], list[Track]] = defaultdict(list)
    for track in tracks:
        if track.shape in ("loop", "detour"):
            alone.append([track])
        else:
            far_end = track.start + track.direction if track.is_open else track.end
            by_ends[frozenset((track.start, far_end))].append(track)
    return [*alone, *by_ends.values()]


def _share_lanes(abreast: Sequence[Track]) -> None:
    """Give each track of a group a lane of its own."""
    lane_sizes = tuple(track.packet_size for track in abreast)
    for lane, track in enumerate(abreast):
        track.lane_sizes = lane_sizes
        track.lane = lane


def _set_depths(abreast: Sequence[Track], *, show_delays: bool) -> None:
    """Give each track a place for each packet that its link is built to hold, but no place that is never filled."""
    # A value waits for the slowest of the values beside it.
    longest_delay = max(track.link.delay for track in abreast)
    for track in abreast:
        if track.shape == "queue":
            continue
        wanted = 1 + longest_delay + track.link.initial if show_delays else max(1, track.link.initial)
        if track.direction.real and track.direction.imag:
            # A slanted link keeps pace with two links along the grid, so it may hold two packets.
            wanted = max(wanted, 2)
        track.depth = max(1, min(wanted, _MOST_PLACES, track.link.most_waiting))


class _Span(NamedTuple):
    """The part of a line of cells that a detour passes."""

    low: float
    high: float

    def is_clear_of(self, other: "_Span") -> bool:
        return self.high < other.low + _TOLERANCE or other.high < self.low + _TOLERANCE


def _stack_detours(tracks: Sequence[Track]) -> None:
    """Give detours that overlap lanes of their own. The shortest detours go innermost."""
    detours = [track for track in tracks if track.shape == "detour"]
    if not detours:
        return
    queue_directions = {track.direction for track in tracks if track.shape == "queue"}
    width = max(track.packet_size.real for track in detours)
    height = max(track.packet_size.imag for track in detours)
    lane_size = complex(width, height)  # the same for all detours, so that their lanes line up

    occupied: dict[Hashable, list[_Span]] = defaultdict(list)  # by line of cells, lane and side
    for track in sorted(detours, key=lambda track: abs(track.direction)):
        normal = normal_of(track.direction)
        # After the division, the real part lies across the line of cells, and the imaginary part along it.
        start = track.start / normal
        end = track.end / normal
        line_of_cells = (_rounded(normal), round(start.real, 2))
        span = _Span(min(start.imag, end.imag), max(start.imag, end.imag))
        sides = _sides_for_detours(normal, queue_directions)
        from_innermost = ((lane, side) for lane in count() for side in sides)
        for lane, side in from_innermost:
            spans = occupied[line_of_cells, lane, side]
            if all(span.is_clear_of(other) for other in spans):
                spans.append(span)
                track.lane_sizes = (lane_size,) * (lane + 1)
                track.lane = lane
                track.detour_side = side
                break


def _sides_for_detours(normal: complex, queue_directions: set[complex]) -> list[int]:
    """The sides of a line of cells from which no queue leaves, or both sides if queues leave from both."""
    free_sides = []
    for side in (-1, 1):
        leanings = [side * (direction / normal).real for direction in queue_directions]
        if not any(leaning > _SLIGHT_LEAN for leaning in leanings):
            free_sides.append(side)
    return free_sides or [-1, 1]
