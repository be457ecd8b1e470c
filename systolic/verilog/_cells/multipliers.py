"""How a wide product is cut into partial products that each fit one of a chip's multiplier blocks (DSPs)."""

import math
import sys
from typing import NamedTuple

from ...errors import one_of

# A factor of so few bits only picks or negates the other, which takes no block.
_MOST_TRIVIAL_BITS = 2


class Cut(NamedTuple):
    """Where one factor of a product is cut in two."""

    is_of_wide: bool  # whether that is the wider factor
    low_bits: int  # of the low half, which also gets a sign bit of its own


class MultiplierShape(NamedTuple):
    """The most bits of a block's two signed factors."""

    long: int
    short: int

    def cut(self, wide: int, narrow: int) -> Cut | None:
        """Return the first cut on the way to the fewest blocks, for factors of these widths. None means no cut."""
        if narrow <= _MOST_TRIVIAL_BITS:
            return None
        wide_port, narrow_port = self.long, self.short
        blocks = _slices(wide, self.long) * _slices(narrow, self.short)
        blocks_if_swapped = _slices(wide, self.short) * _slices(narrow, self.long)
        if blocks_if_swapped < blocks:
            wide_port, narrow_port = narrow_port, wide_port
        if wide > wide_port:
            return Cut(is_of_wide=True, low_bits=wide_port - 1)
        if narrow > narrow_port:
            return Cut(is_of_wide=False, low_bits=narrow_port - 1)
        return None


def _slices(width: int, port: int) -> int:
    """Count the slices into which a factor of `width` bits is cut for a port of a block. Each has a sign bit."""
    return math.ceil((width - 1) / (port - 1))


DEFAULT_MULTIPLIER = "18x18"
MULTIPLIERS = {
    DEFAULT_MULTIPLIER: MultiplierShape(18, 18),
    "27x18": MultiplierShape(27, 18),
    "whole": MultiplierShape(sys.maxsize, sys.maxsize),
}


def check_multiplier(name: str) -> None:
    one_of(name, tuple(MULTIPLIERS), "multiplier")
