"""How many decimal digits of a result are right, and when that is too few. Runs and fits share these rules."""

import math

import numpy as np
from numpy.typing import ArrayLike

from systolic.numbers import Floats, Format

EPSILON = 2.0**-52  # of float64


def digits_of(errors: ArrayLike) -> Floats:
    """Turn relative errors into right digits, between 0 and the most that float64 can vouch for."""
    clipped = np.clip(errors, EPSILON / 2, 1)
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


def coarse_format(number_format: Format) -> str:
    """Blame the format for lost digits, where no more particular cause is known."""
    return (
        f"{number_format.name} is too coarse for these values, or for sums of so many rows. "
        "Use a wider format, scale the data, or take fewer rows at a time."
    )


def powers_of_two(magnitudes: Floats) -> Floats:
    """Return divisors that bring the magnitudes to between 1 and 2 without changing a digit."""
    _, exponents = np.frexp(magnitudes)
    return np.ldexp(0.5, exponents)
