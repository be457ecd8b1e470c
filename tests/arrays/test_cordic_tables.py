"""CORDIC's constants against mpmath. The cells and the serial formulas both read them, so no check could tell."""

import mpmath
import pytest

from arrays._cordic_tables import cordic_for
from systolic.numbers import parse_format


def is_nearest(constant, exact, number_format):
    """Whether the constant is within half a last place of the format, and what float64 adds to that."""
    if number_format.fixed:
        last_place = mpmath.ldexp(1, -number_format.fraction)
    else:
        _, exponent = mpmath.frexp(exact)
        last_place = max(mpmath.ldexp(1, exponent - 1 - number_format.fraction), number_format.smallest)
    return abs(constant - exact) <= last_place / 2 + abs(exact) * 2**-53


@pytest.mark.parametrize(
    ("format", "iterations"),
    [
        *[(name, None) for name in ("float64", "float32", "float16", "bfloat16", "q4.14", "q16.32", "int16", "int32")],
        *[("float64", 64), ("float32", 4), ("q4.14,truncate", 13), ("q2.30", 40)],
    ],
)
def test_every_constant_is_the_nearest_of_its_format(format, iterations):
    cordic = cordic_for(parse_format(format), iterations)
    count = iterations or cordic.iterations
    circular = list(range(count))
    hyperbolic = sorted([*range(1, count + 1), *(shift for shift in (4, 13, 40) if shift <= count)])
    assert [step.shift for step in cordic.circular.steps] == circular
    assert [step.shift for step in cordic.hyperbolic.steps] == hyperbolic

    with mpmath.workdps(50):
        circular_angles = [mpmath.atan(mpmath.ldexp(1, -shift)) for shift in circular]
        hyperbolic_angles = [mpmath.atanh(mpmath.ldexp(1, -shift)) for shift in hyperbolic]
        # A leap multiplies v by 2^shift, and a hyperbolic rotation by θ multiplies it by e^θ.
        leap_angles = [mpmath.log(2**leap.shift) for leap in cordic.leaps]
        steps = [*cordic.circular.steps, *cordic.hyperbolic.steps, *cordic.leaps]
        for step, exact in zip(steps, circular_angles + hyperbolic_angles + leap_angles, strict=True):
            assert is_nearest(step.angle, exact, cordic.format), step
        assert is_nearest(cordic.circular.gain, mpmath.fprod(map(mpmath.cos, circular_angles)), cordic.format)
        assert is_nearest(cordic.hyperbolic.gain, mpmath.fprod(map(mpmath.cosh, hyperbolic_angles)) / 2, cordic.format)
