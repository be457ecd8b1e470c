"""The arrow of one link in pixels, and the places along the arrow where packets rest."""

import math
from collections.abc import Container
from dataclasses import dataclass
from typing import NamedTuple

from .._text import shortened
from .metrics import (
    LINE_HEIGHT,
    PACKET_GAP,
    PADDING,
    Rectangle,
    label_size,
    lane_width,
    length_along,
    normal_of,
    square,
)
from .tracks import Track

_ARROWHEAD = 9 + 4j  # its length, and half its width
_BADGE_ROOM = 16  # at the far end of a queue
_BADGE_OVERHANG = 9j  # a badge hangs below its packet, and needs this much more than the gap between two packets
_STREAM_LETTERS = 9
_SHORT_LABEL = 4  # letters; a longer label is centred on the packets rather than on their line


@dataclass(frozen=True)
class Route:
    """How one link is drawn. Place 0 is at `head`, and each further place is a `stride` from the place before."""

    line: tuple[complex, ...]  # its corners, from the source to the target
    source: complex | None  # the centre of the cell that packets come out of; None for the host
    target: complex | None  # the centre of the cell that packets go into; None for the host
    head: complex
    stride: complex
    depth: int  # the number of places
    size: complex  # of a packet
    note_at: complex  # where the label goes
    more_at: complex  # where the badge goes that stands for the packets that have no place
    label: str = ""  # the name of the host's stream
    is_inner_queue: bool = False  # it is the host's, but points at another cell, and must not look like a link to it

    @property
    def arrow(self) -> tuple[complex, complex, complex]:
        """The corners of the arrowhead."""
        *_, previous, tip = self.line
        backwards = (previous - tip) / abs(previous - tip)
        return tip, tip + backwards * _ARROWHEAD, tip + backwards * _ARROWHEAD.conjugate()

    def place(self, number: float) -> complex:
        """The centre of a place. A fraction gives a point between two places."""
        return self.head + number * self.stride

    def boxes(self) -> list[Rectangle]:
        """The room that each place takes, and then the room of the label."""
        boxes = [Rectangle(self.place(number), self.size) for number in range(self.depth)]
        if self.label:
            boxes.append(Rectangle(self.note_at, label_size(self.label)))
        return boxes

    def extremes(self) -> list[complex]:
        """Points whose bounds are the bounds of the route."""
        return [*self.line, *(corner for box in self.boxes() for corner in box.corners())]


class Slide(NamedTuple):
    """Where a track's packets rest. The track's shape decides which field applies."""

    share: float  # of the length of a direct track
    cells_passed: float  # on a detour
    lines_out: int  # for a loop or a queue, the extra distance from its cell, in lines of text


# The best looking comes first.
SLIDES = (
    Slide(share=0.5, cells_passed=0.5, lines_out=0),
    Slide(share=0.4, cells_passed=1.5, lines_out=1),
    Slide(share=0.6, cells_passed=1, lines_out=2),
    Slide(share=0.3, cells_passed=0.75, lines_out=5),
    Slide(share=0.7, cells_passed=1.25, lines_out=9),
)


class Choice(NamedTuple):
    """What a track leaves open, so that its packets can be kept clear of other things."""

    slide: Slide = SLIDES[0]
    queue_depth: int = 1


class _Lane(NamedTuple):
    """How far a track lies beside the straight line through its cells' centres."""

    packet_offset: complex
    end_offset: complex  # of the ends of the line, which must stay on the cells
    bends: bool  # whether the line must bend to meet the packets


def _badge_at(last_place: complex, head: complex, packet_size: complex) -> complex:
    """The centre of a badge that hangs from the bottom right corner of a link's last packet, clear of its numbers.

    If the other packets lie below the last, the badge stands on the top right corner instead.
    """
    to_corner = packet_size / 2 + (-9 + 6j)
    others_are_below = head.imag - last_place.imag > 1
    return last_place + (to_corner.conjugate() if others_are_below else to_corner)


@dataclass(frozen=True)
class Router:
    """Turns tracks into routes, for one size and spacing of the cells."""

    cell_size: float
    margin: float  # between a cell and the nearest packet
    pitch: complex  # the pixels in one unit of the grid, across and down
    round_spots: Container[complex]

    def point(self, spot: complex) -> complex:
        """The point in pixels of a point on the grid."""
        return complex(spot.real * self.pitch.real, spot.imag * self.pitch.imag)

    def route(self, track: Track, choice: Choice) -> Route:
        """The route of a track.

        In the methods for each shape, `along` or `outwards` is the track's direction as a unit vector, and `stride`
        is the vector in that direction from one place to the next.
        """
        direction = self.point(track.direction)
        along = direction / abs(direction)
        stride = along * (length_along(track.packet_size, along) + PACKET_GAP)
        if track.shape == "queue":
            return self._queue(track, choice, along, stride)
        if track.shape == "loop":
            return self._loop(track, choice, along, stride)
        return self._between_cells(track, choice, along, stride)

    def _between_cells(self, track: Track, choice: Choice, along: complex, stride: complex) -> Route:
        """A direct track or a detour. Its head is the place nearest to the target."""
        lane = self._lane(track, along)
        start = self.point(track.start)
        end = self.point(track.end)
        line = [self._rim(track.start, lane.end_offset, along)]
        if lane.bends:
            ramp = self._clear_of_cell(0j, along)
            line += [start + lane.packet_offset + ramp, end + lane.packet_offset - ramp]
        line.append(self._rim(track.end, lane.end_offset, -along))

        tail_to_head = stride * (track.depth - 1)
        if track.shape == "detour":
            # The packets begin where the slide says, which is at best the first gap between cells.
            cells_long = max(abs(track.direction.real), abs(track.direction.imag))
            share = choice.slide.cells_passed / cells_long
            head = start + (end - start) * share + lane.packet_offset + tail_to_head
        else:
            # The packets are centred where the slide says.
            head = start + (end - start) * choice.slide.share + lane.packet_offset + tail_to_head / 2
        more_at = _badge_at(head - tail_to_head, head, track.packet_size)
        return Route(
            line=tuple(line),
            source=start,
            target=end,
            head=head,
            stride=-stride,
            depth=track.depth,
            size=track.packet_size,
            note_at=more_at,
            more_at=more_at,
        )

    def _loop(self, track: Track, choice: Choice, outwards: complex, stride: complex) -> Route:
        """Three sides of a rectangle: out of the cell, across, and back. The head is the place nearest to the cell."""
        centre = self.point(track.start)
        head = centre + self._clear_of_cell(track.packet_size, outwards)
        head += outwards * LINE_HEIGHT * choice.slide.lines_out
        far_end = head + stride * (track.depth - 1)
        half_width = min(lane_width(track.packet_size, outwards) / 2 + 6, self._widest_end_offset)
        aside = normal_of(outwards) * half_width
        way_out = self._rim(track.start, -aside, outwards)
        way_back = self._rim(track.start, aside, outwards)
        if track.depth > 1:
            # A single packet rests across the far end, but several rest on the way back.
            head += aside
        more_at = _badge_at(head + stride * (track.depth - 1), head, track.packet_size)
        return Route(
            line=(way_out, far_end - aside, far_end + aside, way_back),
            source=centre,
            target=centre,
            head=head,
            stride=stride,
            depth=track.depth,
            size=track.packet_size,
            note_at=more_at,
            more_at=more_at,
        )

    def _queue(self, track: Track, choice: Choice, outwards: complex, stride: complex) -> Route:
        """A line between a cell and the host. Its head is the place nearest to the cell, for input and output alike."""
        lane = self._lane(track, outwards)
        centre = self.point(track.start)
        head = centre + lane.packet_offset + self._clear_of_cell(track.packet_size, outwards)
        head += outwards * LINE_HEIGHT * choice.slide.lines_out

        line = [self._rim(track.start, lane.end_offset, outwards)]
        if lane.bends:
            line.append(head - stride / 2)
        # A line that does not bend runs through its packets, but may be off their centres.
        packets_to_line = 0 if lane.bends else lane.end_offset - lane.packet_offset
        depth = min(choice.queue_depth, track.most_places)
        tail = head + packets_to_line + stride * (depth - 0.5)
        if track.is_open:
            more_at = tail + outwards * _BADGE_ROOM / 2
            may_spill = track.may_spill or depth < track.most_places
            tail += outwards * (_ARROWHEAD.real + (_BADGE_ROOM if may_spill else 1))
        else:
            # There is little room between the cells, so the badge lies on the arrow's end.
            more_at = tail
            tail += outwards * _ARROWHEAD.real
        line.append(tail)
        label = shortened(track.link.stream, _STREAM_LETTERS)
        label_at = tail + outwards * (PADDING + length_along(label_size(label), outwards) / 2)
        if len(label) > _SHORT_LABEL:
            label_at -= packets_to_line

        is_input = track.link.source is None
        return Route(
            line=tuple(reversed(line) if is_input else line),
            source=None if is_input else centre,
            target=centre if is_input else None,
            head=head,
            stride=stride,
            depth=depth,
            size=track.packet_size,
            note_at=label_at,
            more_at=more_at,
            label=label,
            is_inner_queue=not track.is_open,
        )

    @property
    def _widest_end_offset(self) -> float:
        """A line that met a cell further off its centre would look as if it missed."""
        return self.cell_size / 3.4

    def _lane(self, track: Track, along: complex) -> _Lane:
        """Where the track's lane lies. The lanes of detours begin beyond the cells that they pass."""
        # Three lanes with room for badges between them would be wider than a cell, and their lines would bend.
        is_level_pair = track.shape == "direct" and len(track.lane_sizes) == 2 and not along.imag
        overhang = _BADGE_OVERHANG if is_level_pair else 0
        widths = [lane_width(size + overhang, along) for size in track.lane_sizes]
        width = widths[track.lane]
        earlier_lanes = sum(widths[: track.lane])
        if track.shape == "detour":
            half_cell = lane_width(square(self.cell_size), along) / 2
            offset = track.detour_side * (half_cell + 2 * PACKET_GAP + earlier_lanes + width / 2)
        else:
            # The line through the cells' centres runs down the middle lane, or between the two middle lanes.
            middle = len(widths) // 2
            offset = earlier_lanes + width / 2 - sum(widths[:middle])
            if len(widths) % 2:
                offset -= widths[middle] / 2
        end_offset = max(-self._widest_end_offset, min(self._widest_end_offset, offset))
        misses_packets = abs(offset - end_offset) > lane_width(track.lane_sizes[track.lane], along) / 2 - PACKET_GAP
        normal = normal_of(along)
        return _Lane(offset * normal, end_offset * normal, bends=misses_packets)

    def _rim(self, spot: complex, offset: complex, outwards: complex) -> complex:
        """Where a line leaves the cell at `spot`, if it starts at `offset` beside the centre and runs `outwards`."""
        half = self.cell_size / 2
        if spot in self.round_spots:
            distance = math.sqrt(half**2 - abs(offset) ** 2)
        else:
            # The line leaves a square by whichever edge it reaches first: left or right, or else top or bottom.
            axes = ((outwards.real, offset.real), (outwards.imag, offset.imag))
            distance = min((math.copysign(half, rate) - start) / rate for rate, start in axes if rate)
        return self.point(spot) + offset + outwards * distance

    def _clear_of_cell(self, size: complex, along: complex) -> complex:
        """The vector from the centre of a cell to the centre of the nearest box of this size that keeps its margin."""
        return along * (length_along(size + square(self.cell_size), along) / 2 + self.margin)
