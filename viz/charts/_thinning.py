"""Thins a long curve to the points that decide how it looks, so that its file stays small."""

import math

import numpy as np
from numpy.typing import NDArray

# A curve is cut into more stretches than a panel has pixels across, so that the thinning cannot be seen.
STRETCHES = 2000


def extremes(y: NDArray[np.float64]) -> NDArray[np.intp]:
    """The indices of the points to keep, in order: both ends, and each stretch's lowest, highest and first gap."""
    if len(y) <= 4 * STRETCHES:
        return np.arange(len(y))
    width = math.ceil(len(y) / STRETCHES)
    stretches = np.pad(y, (0, -len(y) % width), mode="edge").reshape(-1, width)
    is_gap = np.isnan(stretches)
    starts = np.arange(len(stretches)) * width
    lowest = starts + np.where(is_gap, np.inf, stretches).argmin(axis=1)
    highest = starts + np.where(is_gap, -np.inf, stretches).argmax(axis=1)
    first_gaps = starts + is_gap.argmax(axis=1)
    return np.union1d(np.concatenate([lowest, highest, first_gaps]), [0, len(y) - 1])
