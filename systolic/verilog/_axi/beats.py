"""How an entry lies in a beat, which is one transfer of a stream."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from .._text import Signal, concatenated, unsigned

_LANE_WIDTHS = (16, 32, 64)


class Beat(NamedTuple):
    """The layout of a stream's data. Each word is sign-extended to a *lane*, and the real part has the lower lane."""

    word_width: int  # of the widest word in this direction
    parts: int  # 2 for complex entries, and else 1

    @property
    def lane_width(self) -> int:
        return next(width for width in _LANE_WIDTHS if width >= self.word_width)

    @property
    def data_width(self) -> int:
        """The bits of the stream's `tdata`."""
        return self.parts * self.lane_width

    @property
    def entry_width(self) -> int:
        """The bits of an entry inside the design, where its words lie side by side."""
        return self.parts * self.word_width

    @property
    def parameters(self) -> dict[str, int]:
        """The layout, as `parts/rows.v` takes it."""
        return {"PARTS": self.parts, "WORD": self.word_width, "LANE": self.lane_width}

    def lanes(self, entry: Signal) -> str:
        """Return an expression for the `tdata` that carries an entry. If that is real, any imaginary part is zero."""
        lanes = []
        for bottom in range(0, entry.width, self.word_width):
            top = bottom + self.word_width - 1
            lanes.append(entry.bits(top, bottom))
            if self.lane_width > self.word_width:
                lanes.append(f"{{{self.lane_width - self.word_width}{{{entry.bit(top)}}}}}")
        if entry.width < self.entry_width:
            lanes.append(unsigned(0, self.lane_width))
        return concatenated(lanes)

    def data(self, words: Sequence[int]) -> int:
        """Return the `tdata` that carries an entry, given the units of its real part and any imaginary part."""
        lane_size = 1 << self.lane_width
        return sum((units % lane_size) << (lane * self.lane_width) for lane, units in enumerate(words))

    def __str__(self) -> str:
        if self.parts == 1:
            return f"a word, sign-extended to {self.lane_width} bits"
        return f"two words, each sign-extended to {self.lane_width} bits, with the real part in the lower"
