"""Brings samples of any type to one scale."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def to_full_scale(samples: NDArray[Any]) -> NDArray[np.float64]:
    """Return a float64 copy in which the range of an integer type runs from −1 up to 1. Floats keep their values."""
    values = samples.astype(np.float64)
    if np.issubdtype(samples.dtype, np.integer):
        bits = 8 * samples.itemsize
        values /= 2.0 ** (bits - 1)
    if np.issubdtype(samples.dtype, np.unsignedinteger):
        values -= 1  # silence is the middle of the range
    return values
