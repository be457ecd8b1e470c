"""An algorithm made definite for a number format: the figures that its cells and its serial version both need."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal, localcontext
from functools import cached_property, lru_cache
from typing import NamedTuple

from systolic import InputError
from systolic.engines import RunOptions
from systolic.errors import one_of, whole_number
from systolic.numbers import EXPONENT_BITS, MOST_FIXED_BITS, Format, parse_format

ALGORITHMS = ("linpack", "hyperbolic", "mixed", "pan-hy", "chambers", "pan-a", "pan-b", "sqrt-free", "cordic")
_FEWEST_ITERATIONS, _MOST_ITERATIONS = 4, 64


class Turns(NamedTuple):
    """A CORDIC rotation: the shift and the angle of each step, and the factor that undoes their gain."""

    steps: tuple[tuple[int, float], ...]
    gain: float


class Cordic(NamedTuple):
    format: Format  # with the guard bits
    circular: Turns
    # On r + x and r − x. A leap halves one and doubles the other so many times, which has no gain.
    hyperbolic: Turns
    leaps: tuple[tuple[int, float], ...]


@dataclass(frozen=True)
class Method:
    algorithm: str
    format: Format
    given: tuple[tuple[str, Format], ...] = ()  # the formats that the user gave to ports and registers
    iterations: int | None = None

    @classmethod
    def of(cls, algorithm: str, options: RunOptions, iterations: int | None = None) -> "Method":
        """Check the algorithm and its iterations, and take the formats from the options."""
        if iterations is not None:
            if algorithm != "cordic":
                raise InputError(f"Only cordic has iterations, and the algorithm is {algorithm}. Leave them out.")
            iterations = whole_number(iterations, "The number of iterations", _FEWEST_ITERATIONS, _MOST_ITERATIONS)
        signals = tuple(options.signal_formats.items())
        return cls(one_of(algorithm, ALGORITHMS, "algorithm"), options.format, signals, iterations)

    @property
    def pivot(self) -> str:
        """What the boundary cells hold."""
        return "d" if self.algorithm == "sqrt-free" else "r"

    @property
    def cordic(self) -> Cordic:
        return _cordic(self.format, self.iterations)

    @cached_property
    def boundary_format(self) -> Format:
        """That of the arithmetic in boundary cells. For `sqrt-free` it has room for squares."""
        usual = self.format
        if self.algorithm != "sqrt-free" or usual.native:
            return self.internal_format
        if not usual.fixed:
            return replace(usual, width=min(usual.width + 2, EXPONENT_BITS[-1]))
        spare = MOST_FIXED_BITS - usual.bits
        width = usual.width + min(usual.width, spare)
        return replace(
            usual, width=width, fraction=min(2 * usual.fraction, MOST_FIXED_BITS - width), overflow="saturate"
        )

    @property
    def internal_format(self) -> Format:
        return self.cordic.format if self.algorithm == "cordic" else self.format

    def signals(self, is_complex: bool) -> dict[str, Format]:
        """The ports and registers with a format of their own."""
        wide = {"sqrt-free": ("d", "delta"), "cordic": ("theta", "phi")[: 1 + is_complex]}.get(self.algorithm, ())
        return dict.fromkeys(wide if self.boundary_format != self.format else (), self.boundary_format) | dict(
            self.given
        )

    def format_of(self, name: str) -> Format:
        return self.signals(True).get(name, self.format)

    @property
    def epsilon(self) -> float:
        """The coarsest step in which it rounds, or turns."""
        steps = [each.epsilon for each in (self.format, *dict(self.given).values())]
        return max(*steps, 2.0 ** (2 - len(self.cordic.circular.steps)) if self.algorithm == "cordic" else 0)


@lru_cache(maxsize=256)
def _cordic(usual: Format, iterations: int | None) -> Cordic:
    # An angle is then as fine as a rounded cosine, and the roundings of all steps stay below the last place.
    count = iterations or max(usual.fraction + 2, _FEWEST_ITERATIONS)
    fraction = max(usual.fraction, count - 2) + (count - 1).bit_length() + 1
    # (r + x) / (r − x) is below 2 to the power of the digits, and a leap of k divides it by 4ᵏ.
    digits = usual.bits if usual.fixed else usual.fraction + 2
    leaps = [1 << k for k in reversed(range(max(1, (digits - 2) // 2).bit_length()))]
    if usual.fixed:
        width = max(usual.width + 2, (2 * leaps[0]).bit_length() + 1)
        fraction = min(fraction, max(MOST_FIXED_BITS - width, 8))
        if iterations and iterations > fraction:
            raise InputError(f"{usual.name} leaves room for {fraction} iterations. Ask for fewer, or shorten the word.")
        guarded, count = (
            Format(True, min(width, MOST_FIXED_BITS - fraction), fraction, True, "saturate"),
            min(count, fraction),
        )
    elif fraction > 50:
        guarded = parse_format("float64")
    else:
        guarded = Format(False, min(max(usual.width + 1, 5), EXPONENT_BITS[-1]), fraction, False, usual.overflow)

    def nearest(value: float) -> float:
        return replace(guarded, truncate=False).constant(value)

    def turns(shifts: Sequence[int], sign: int, scale: float) -> Turns:
        angle = math.atan if sign > 0 else math.atanh
        with localcontext(prec=40):
            gain = math.prod((1 + sign * Decimal(4) ** -shift for shift in shifts), start=Decimal(1)).sqrt()
            return Turns(
                tuple((shift, nearest(angle(2.0**-shift))) for shift in shifts), nearest(scale * float(1 / gain))
            )

    # Hyperbolic steps converge only if these three are taken twice.
    repeated = sorted([*range(1, count + 1), *(shift for shift in (4, 13, 40) if shift <= count)])
    hyperbolic = turns(repeated, -1, 0.5)
    return Cordic(guarded, turns(range(count), 1, 1), hyperbolic, tuple((k, nearest(k * math.log(2))) for k in leaps))
