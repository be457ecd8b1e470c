"""The sizes of lettering and packets, and the arithmetic of boxes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._flow import Link

# A packet is a tab for its flag's mark, and then a line of monospaced text for each value.
FONT_SIZE = 13
LETTER_WIDTH = 7.83
LINE_HEIGHT = 15
TAB_WIDTH = 12
PADDING = 4

PACKET_GAP = 4  # between two packets


class Rectangle(NamedTuple):
    """An upright rectangle."""

    centre: complex
    size: complex

    def corners(self) -> tuple[complex, complex]:
        """The top left corner, and the bottom right corner."""
        return self.centre - self.size / 2, self.centre + self.size / 2


class Bounds(NamedTuple):
    corner: complex  # the top left
    size: complex


def bounds_of(points: Sequence[complex]) -> Bounds:
    """The smallest upright rectangle that holds all the points."""
    array = np.array(points)
    corner = complex(array.real.min(), array.imag.min())
    return Bounds(corner, size=complex(np.ptp(array.real), np.ptp(array.imag)))


def square(side: float) -> complex:
    """The size of a square."""
    return complex(side, side)


def normal_of(direction: complex) -> complex:
    """The unit vector at a right angle to `direction` that points rightwards, or else downwards."""
    normal = direction * 1j / abs(direction)
    return normal if (round(normal.real, 6), normal.imag) > (0, 0) else -normal


def length_along(size: complex, along: complex) -> float:
    """How far a box must move along the unit vector `along` to get clear of where it was."""
    nearly_zero = 1e-9
    to_clear_width = size.real / (abs(along.real) or nearly_zero)
    to_clear_height = size.imag / (abs(along.imag) or nearly_zero)
    return min(to_clear_width, to_clear_height)


def lane_width(size: complex, along: complex) -> float:
    """The width of the lane that boxes of this size need, to travel along the unit vector `along`."""
    return size.real * abs(along.imag) + size.imag * abs(along.real) + PACKET_GAP


def label_size(label: str) -> complex:
    return complex(len(label) * LETTER_WIDTH, LINE_HEIGHT)


def packet_size(link: Link, complex_names: frozenset[str], name_letters: int, number_letters: int) -> complex:
    """A size that fits every packet of `link`. A complex value takes two lines, and a flag alone is a small disc."""
    line_count = 1
    for ports in {tuple(packet.values) for packet in link.packets}:
        line_count = max(line_count, len(ports) + len(complex_names.intersection(ports)))
    if name_letters:
        width = TAB_WIDTH + 3.5 * PADDING + (name_letters + number_letters) * LETTER_WIDTH
    else:
        width = LINE_HEIGHT + PADDING
    return complex(round(width), line_count * LINE_HEIGHT + PADDING)
