"""How many places each of the host's queues is drawn with.

A queue is as long as its packets need, if there is room. Queues that must be cut short are cut after the same row, so
that a skewed stream keeps the shape of a parallelogram.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from .._flow import Link, QueueExtent
from .metrics import LINE_HEIGHT, PACKET_GAP
from .tracks import Track

_SCREEN_HEIGHT = 760  # a drawing that is taller has to shrink on a projector
_PLEASING_HEIGHT = 0.55  # of a drawing, as a share of its width
_FEWEST_UPRIGHT_PLACES = 7
_MOST_UPRIGHT_PLACES = 15  # unless the array is wide enough for more
_SLANTED_PLACES = 5
_LEVEL_LENGTH = 430  # in pixels
_FEWEST_UNSKEWED_PLACES = 3  # a queue without skew keeps so many, however skewed its neighbours are


def size_queues(tracks: Sequence[Track], extents: Mapping[Link, QueueExtent], array_size: complex) -> None:
    """Set `most_places` and `may_spill` of each open queue. `array_size` is that of the cells alone, in pixels."""
    streams: dict[tuple[str, complex], list[Track]] = defaultdict(list)
    for track in tracks:
        if track.is_open:
            streams[track.link.stream, track.direction].append(track)
    upright_directions = {direction for _, direction in streams if direction.real == 0}

    for (_, direction), queues in streams.items():
        stream_extents = [extents[queue.link] for queue in queues]
        if direction.real == 0:
            room = _upright_places(queues, array_size, sides=len(upright_directions))
        elif direction.imag == 0:
            room = _level_places(queues, stream_extents)
        else:
            room = _SLANTED_PLACES
        all_fit = all(extent.length <= room for extent in stream_extents)
        longest_skew = max(extent.skew for extent in stream_extents)
        # The places that each queue has beyond its skew. They hold the next packet, even after a gap.
        unskewed = max(_FEWEST_UNSKEWED_PLACES, stream_extents[0].spacing + 1, room - longest_skew)
        if all_fit:
            unskewed = room
        for queue, extent in zip(queues, stream_extents, strict=True):
            queue.most_places = min(room, extent.skew + unskewed, extent.length)
            queue.may_spill = queue.most_places < extent.length


def _upright_places(queues: Sequence[Track], array_size: complex, sides: int) -> int:
    """Queues above and below the array share the height that it leaves over."""
    place_height = max(queue.packet_size.imag for queue in queues) + PACKET_GAP
    on_a_screen = min(int((_SCREEN_HEIGHT - array_size.imag) / sides / place_height), _MOST_UPRIGHT_PLACES)
    for_its_width = int((_PLEASING_HEIGHT * array_size.real - array_size.imag) / 2 / place_height)
    return max(_FEWEST_UPRIGHT_PLACES, on_a_screen, for_its_width)


def _level_places(queues: Sequence[Track], extents: Sequence[QueueExtent]) -> int:
    """Packets are wider than they are tall, so a level queue is only long enough to show its skew and a gap."""
    packet_width = max(queue.packet_size.real for queue in queues)
    holds_numbers = packet_width > 2 * LINE_HEIGHT
    spacing = extents[0].spacing
    skew = max(extent.skew for extent in extents)
    has_room_for_more = spacing == 1 and (skew or not holds_numbers)
    packets = 4 if has_room_for_more else 2
    wanted = skew + (packets - 1) * spacing + 1
    return max(2, min(wanted, int(_LEVEL_LENGTH / (packet_width + PACKET_GAP))))
