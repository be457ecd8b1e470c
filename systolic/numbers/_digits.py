"""How many decimal digits of a result are right, and when that is too few. Every kind of run shares these rules."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Floats
from ._formats import Format

_FLOAT64_ROUNDOFF = 2.0**-53


def digits_of(errors: ArrayLike) -> Floats:
    """Turn relative errors into right digits, between 0 and the most that float64 can vouch for."""
    clipped = np.clip(errors, _FLOAT64_ROUNDOFF, 1)
    return np.asarray(0.0 - np.log10(clipped))  # a plain minus would make no digits −0.0


def tolerable_error(number_format: Format) -> float:
    """Return the largest relative error that leaves both one digit and a quarter of the format's digits right."""
    bits = number_format.bits - 1 if number_format.fixed else number_format.fraction + 1
    return min(0.1, 2.0 ** (-bits / 4))


def few_digits(error: float, of: str) -> str:
    """Say, without a full stop, how few digits an error leaves of a result, such as "the factor"."""
    digits = math.floor(10 * digits_of(error)) / 10
    if digits == 0:
        return f"No digit of {of} can be trusted"
    return f"Only about {digits:.1f} digits of {of} are right"
