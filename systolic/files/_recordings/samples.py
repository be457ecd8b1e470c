"""Turns the bytes of samples into values on one scale, whatever the format of the recording."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import counted
from ...numbers import Floats
from .._source import Source


@dataclass(frozen=True)
class Frame:
    """How one row is stored: a sample of each channel, which has two parts if it is complex."""

    part_type: np.dtype[Any]
    is_complex: bool
    channels: int = 1

    @property
    def size(self) -> int:
        """The bytes in a frame."""
        parts = 2 if self.is_complex else 1
        return self.channels * parts * self.part_type.itemsize

    def values(self, data: memoryview, source: Source) -> Floats:
        """Return a row for each frame in `data`, which holds only whole frames."""
        count = len(data) // self.size
        source.check_size(count, self.channels)
        parts = to_full_scale(np.frombuffer(data, self.part_type))
        return parts.view(np.complex128 if self.is_complex else np.float64).reshape(count, self.channels)


def whole_frames(data: memoryview, frame_size: int, source: Source) -> memoryview:
    """Return the data without a last frame that was cut, and warn if there was such a frame."""
    count, spare_bytes = divmod(len(data), frame_size)
    if spare_bytes:
        source.warn(
            "ends in the middle of a sample, so it may have been cut short. "
            f"Left out: the last {counted(spare_bytes, 'byte')}, after {counted(count, 'whole sample')}."
        )
    return data[: count * frame_size]


def to_full_scale(samples: NDArray[Any]) -> NDArray[np.float64]:
    """Return a float64 copy in which the range of an integer type runs from −1 up to 1. Floats keep their values."""
    with np.errstate(invalid="ignore"):  # a NaN is refused later, with its row and column
        values = samples.astype(np.float64)
    if np.issubdtype(samples.dtype, np.integer):
        bits = 8 * samples.itemsize
        values /= 2.0 ** (bits - 1)
    if np.issubdtype(samples.dtype, np.unsignedinteger):
        values -= 1  # silence is the middle of the range
    return values
