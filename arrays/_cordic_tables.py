"""The constants of CORDIC for a number format, which the cells and the serial algorithm both read.

CORDIC makes a rotation from a fixed series of small ones. The tangent of each is a power of two, so that it needs
only shifts and additions. Each small rotation also stretches the vector, and one last product undoes that.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal, localcontext
from functools import lru_cache
from typing import NamedTuple

from systolic import InputError
from systolic.numbers import EXPONENT_BITS, MOST_FIXED_BITS, Format, parse_format

FEWEST_ITERATIONS = 4
MOST_ITERATIONS = 64

# Hyperbolic iterations converge only if those with these shifts are done twice.
_REPEATED_SHIFTS = (4, 13, 40)
_FEWEST_FRACTION_BITS = 8
_FEWEST_EXPONENT_BITS = 5
# With a longer mantissa than this, the cells simply compute in float64.
_MOST_MANTISSA_BITS = 50


class Iteration(NamedTuple):
    """One small rotation: the shift that performs it, and the angle that it turns by."""

    shift: int
    angle: float


class CordicSeries(NamedTuple):
    """The iterations of one rotation, and the factor that undoes their stretching."""

    steps: tuple[Iteration, ...]
    gain: float


class Cordic(NamedTuple):
    """Everything that CORDIC cells need to know about their number format.

    A hyperbolic rotation works on u = r + x and v = r − x. It begins with *leaps*, which reach the large angles that
    the series cannot. A leap shifts u right and v left by the same amount, which stretches nothing.
    """

    format: Format  # that of the cells' arithmetic, which has guard bits
    circular: CordicSeries
    hyperbolic: CordicSeries
    leaps: tuple[Iteration, ...]
    most_iterations: int  # for which the run's format leaves room

    @property
    def iterations(self) -> int:
        return len(self.circular.steps)

    @property
    def finest_angle(self) -> float:
        """The step in which the iterations resolve an angle, and so the relative error of a rotation."""
        return 2.0 ** (2 - self.iterations)


@lru_cache(maxsize=256)
def cordic_for(run_format: Format, iterations: int | None) -> Cordic:
    """Work out the constants, for the format's default number of iterations unless `iterations` is given."""
    count = iterations or max(_default_iterations(run_format), FEWEST_ITERATIONS)
    # With ⌈log₂ count⌉ + 1 guard bits, the roundings of all the iterations together stay below the run's last place.
    guard_bits = (count - 1).bit_length() + 1
    fraction = max(run_format.fraction, count - 2) + guard_bits
    leap_shifts = _leap_shifts(run_format)
    if run_format.fixed:
        width = _guarded_width(run_format, leap_shifts[0])
        # A shift by more than the fraction bits would leave nothing to add to an angle.
        most_iterations = max(MOST_FIXED_BITS - width, _FEWEST_FRACTION_BITS)
        if iterations and iterations > most_iterations:
            raise InputError(
                f"{run_format.name} leaves room for {most_iterations} iterations. Ask for fewer, or shorten the word."
            )
        count = min(count, most_iterations)
        guarded = _guarded_fixed(width, min(fraction, most_iterations))
    else:
        most_iterations = MOST_ITERATIONS
        guarded = _guarded_float(run_format, fraction)

    # The constants are rounded to nearest, even for cells that truncate.
    nearest = replace(guarded, truncate=False)
    repeated = [shift for shift in _REPEATED_SHIFTS if shift <= count]
    return Cordic(
        format=guarded,
        circular=_circular_series(range(count), nearest),
        hyperbolic=_hyperbolic_series(sorted([*range(1, count + 1), *repeated]), nearest),
        leaps=tuple(Iteration(shift, nearest.constant(shift * math.log(2))) for shift in leap_shifts),
        most_iterations=most_iterations,
    )


def _default_iterations(run_format: Format) -> int:
    """Make an angle as fine as a rounded cosine would be, or else as fine as the word's largest numbers need.

    A word that is mostly integer bits is meant for large numbers, which a coarse angle would move by many last places.
    """
    if run_format.fixed and 2 * run_format.fraction < run_format.bits:
        return run_format.bits
    return run_format.fraction + 2


def _leap_shifts(run_format: Format) -> list[int]:
    """Return powers of two, the largest first, whose leaps can bring any u and v of this format close together."""
    # u / v is below 2 to the power of the format's bits, and a leap by k divides it by 4ᵏ.
    bits = run_format.bits if run_format.fixed else run_format.fraction + 2
    total_shift = max(1, (bits - 2) // 2)
    return [1 << k for k in reversed(range(total_shift.bit_length()))]


def _guarded_width(run_format: Format, longest_leap: int) -> int:
    """Return the integer bits that fixed-point cells need for stretched vectors and large angles."""
    width_for_vectors = run_format.width + 2
    # The leaps' shifts add up to less than twice the longest, and each bit of shift turns by ln 2.
    width_for_angles = (2 * longest_leap).bit_length() + 1
    return max(width_for_vectors, width_for_angles)


def _guarded_fixed(width: int, fraction: int) -> Format:
    """Return the cells' fixed-point format. Where the longest word is too short, the integer bits give way."""
    width = min(width, MOST_FIXED_BITS - fraction)
    return Format(fixed=True, width=width, fraction=fraction, truncate=True, overflow="saturate")


def _guarded_float(run_format: Format, fraction: int) -> Format:
    """Widen a float to a mantissa of `fraction` bits, and by an exponent bit for stretched vectors."""
    if fraction > _MOST_MANTISSA_BITS:
        return parse_format("float64")
    width = min(max(run_format.width + 1, _FEWEST_EXPONENT_BITS), EXPONENT_BITS[-1])
    return Format(fixed=False, width=width, fraction=fraction, truncate=False, overflow=run_format.overflow)


def _circular_series(shifts: Sequence[int], rounding: Format) -> CordicSeries:
    steps = tuple(Iteration(shift, rounding.constant(math.atan(2.0**-shift))) for shift in shifts)
    return CordicSeries(steps, rounding.constant(_inverse_stretch(shifts, sign=1)))


def _hyperbolic_series(shifts: Sequence[int], rounding: Format) -> CordicSeries:
    steps = tuple(Iteration(shift, rounding.constant(math.atanh(2.0**-shift))) for shift in shifts)
    # The gain includes the half in r = (u + v) / 2.
    return CordicSeries(steps, rounding.constant(_inverse_stretch(shifts, sign=-1) / 2))


def _inverse_stretch(shifts: Sequence[int], sign: int) -> float:
    """Return 1 / ∏ √(1 + sign·4⁻ˢ) over the shifts s, correctly rounded."""
    with localcontext(prec=40):
        squares = (1 + sign * Decimal(4) ** -shift for shift in shifts)
        return float(1 / math.prod(squares, start=Decimal(1)).sqrt())
