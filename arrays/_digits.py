"""What runs and fits need to judge their digits: the rules that every network has, and a few of their own."""

import numpy as np

from systolic.numbers import Floats, Format, digits_of, few_digits, tolerable_error

__all__ = ["EPSILON", "coarse_format", "digits_of", "few_digits", "powers_of_two", "tolerable_error"]

EPSILON = 2.0**-52  # of float64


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
