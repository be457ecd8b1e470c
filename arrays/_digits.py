"""What runs and fits need to judge their digits: the rules that every network has, and a few of their own."""

import numpy as np

from systolic.numbers import EXPONENT_BITS, Floats, Format, digits_of, few_digits, tolerable_error

from ._method import Method

__all__ = [
    "EPSILON", "advice", "coarse_format", "coarse_signal", "digits_of", "few_digits", "more_digits", "more_range",
    "powers_of_two", "tolerable_error", "underflow",
]  # fmt: skip

EPSILON = 2.0**-52  # of float64


def advice(*remedies: str) -> str:
    """Make a sentence that offers these remedies. Those that do not apply are empty, and are left out."""
    offered = [remedy for remedy in remedies if remedy]
    if not offered:
        return ""
    if len(offered) > 1:
        offered[-1] = f"or {offered[-1]}"
    sentence = ", ".join(offered)
    return f"{sentence[0].upper()}{sentence[1:]}."


def more_digits(number_format: Format) -> str:
    """The remedy that makes a format's roundings smaller. It is empty for float64, since no format is finer."""
    if number_format.fixed:
        return "add fraction bits"
    return "" if number_format.epsilon <= EPSILON else "use a wider format"


def more_range(number_format: Format) -> str:
    """The remedy that widens a floating-point format's range. It is empty if no format has a wider range."""
    return "use a format with more exponent bits" if number_format.width < EXPONENT_BITS[-1] else ""


def coarse_signal(method: Method) -> str:
    """Blame a format that the user gave a signal. The text is empty if none is coarser than the run's format."""
    if not method.given:
        return ""
    name, coarsest = max(method.given, key=lambda given: given[1].epsilon)
    if coarsest.epsilon <= method.format.epsilon:
        return ""
    return f"A signal's own format is too coarse: {name} is in {coarsest.name}. Widen it."


def coarse_format(number_format: Format, forget: float = 1.0) -> str:
    """Blame the format for lost digits, where no more particular cause is known."""
    # Scaling changes no digit of a floating-point number.
    scaling = "scale the data up if they leave room" if number_format.fixed else ""
    if forget == 1:
        cause = f"{number_format.name} is too coarse for these values, or for sums of so many rows."
        shorter_sums = "" if number_format.fixed else "take fewer rows at a time"
    else:
        cause = f"{number_format.name} is too coarse for these values, with the forgetting factor {forget}."
        shorter_sums = "" if number_format.fixed else "forget faster"
    return f"{cause} {advice(more_digits(number_format), scaling, shorter_sums)}"


def underflow(number_format: Format) -> str:
    """Blame lost digits on data that are too small for a floating-point format."""
    return (
        f"The values underflow: below {number_format.smallest_normal:.2g} the numbers of {number_format.name} are "
        f"subnormal, and have fewer digits. {advice('scale the data up', more_range(number_format))}"
    )


def powers_of_two(magnitudes: Floats) -> Floats:
    """Return divisors that bring the magnitudes to between 1 and 2 without changing a digit."""
    _, exponents = np.frexp(magnitudes)
    return np.ldexp(0.5, exponents)
