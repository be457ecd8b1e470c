"""Rows to try an array's hardware on, where the user has none."""

import math

import numpy as np

from systolic.numbers import Floats, parse_format

from ._problem import DOWNDATE, UPDATE, Flags

_DOWNDATES = 8
_OVERFLOWING_ROWS = 12
_EXTREME_ROWS = 2  # the last rows, whose every value is at one end of the format


def seeded_rows(n: int, channels: int, number_format: str, *, is_complex: bool) -> tuple[Floats, Flags]:
    """Return random rows and their flags, which are the same in every call, and exercise the whole of a word.

    Each channel gets updates that grow from zero, then ordinary updates and downdates that cannot fail, and last
    updates that overflow.
    """
    word = parse_format(number_format)
    ordinary_flags = np.concatenate([np.full(2 * n, UPDATE), np.tile([UPDATE, DOWNDATE], _DOWNDATES)])
    # With ordinary rows of this size, no column's norm comes near the end of the format.
    ordinary_size = word.largest / 2 / math.sqrt(len(ordinary_flags))
    doubling_sizes = ordinary_size / 2.0 ** np.arange(word.bits, 0, -1)
    growing_sizes = np.append(0.0, doubling_sizes[doubling_sizes >= word.epsilon])

    sizes = np.concatenate(
        [growing_sizes, np.full(len(ordinary_flags), ordinary_size), np.full(_OVERFLOWING_ROWS, word.largest)]
    )
    flags = np.concatenate([np.full(len(growing_sizes), UPDATE), ordinary_flags, np.full(_OVERFLOWING_ROWS, UPDATE)])

    random = np.random.default_rng(0)
    parts = random.uniform(-1, 1, (2, len(flags), channels, n)) * sizes[:, None, None]
    parts[:, -_EXTREME_ROWS:] = np.copysign(word.largest, parts[:, -_EXTREME_ROWS:])
    real, imaginary = parts
    rows = real + 1j * imaginary if is_complex else real
    # A downdate removes half of the row that was just added, which always leaves a positive definite matrix.
    downdates = np.flatnonzero(flags == DOWNDATE)
    rows[downdates] = rows[downdates - 1] / 2
    return rows.reshape(-1, n), np.repeat(flags, channels).astype(np.int8)
