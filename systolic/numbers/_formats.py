"""A number format: its name, its range, its arithmetic, and the rounding of inputs to it."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ._arithmetic import Arithmetic, arithmetic
from ._arrays import Floats, joined
from ._parameters import FixedParameters, FloatParameters, Rules
from ._primitives import ARRAYS, Primitives

# The exponent bits and the stored mantissa bits of the floats that have names.
NAMED_FLOATS = {"float64": (11, 52), "float32": (8, 23), "float16": (5, 10), "bfloat16": (8, 7)}
_FLOAT_NAMES = {widths: name for name, widths in NAMED_FLOATS.items()}

# Rounding a result first to float64 and then to a format is harmless if the format has under half of float64's 53 bits.
_MOST_BITS_TO_ROUND_TWICE = 25
# An input this large overflows every emulated format just as a larger input would, and keeps the rounders finite.
_LARGEST_INPUT = 2.0**300


@dataclass(frozen=True)
class Format:
    """A floating-point or fixed-point format. `parse_format` makes a format from its name, and checks the widths."""

    fixed: bool
    # The exponent bits of a float, or the integer bits of fixed point with the sign among them.
    width: int
    # The stored mantissa bits of a float, or the fraction bits of fixed point.
    fraction: int
    truncate: bool = False
    # What becomes of a result out of range: "infinity", "saturate" or "wrap".
    overflow: str = "infinity"
    # Operands may be in other formats, which rules out the processor's float32 and other short cuts.
    loose: bool = False

    @cached_property
    def name(self) -> str:
        """The name that `parse_format` reads, without the options that go without saying."""
        if self.fixed:
            parts = [f"q{self.width}.{self.fraction}"]
        else:
            parts = [_FLOAT_NAMES.get((self.width, self.fraction), f"e{self.width}m{self.fraction}")]
        if self.truncate:
            parts.append("truncate")
        default_overflow = "saturate" if self.fixed or self.truncate else "infinity"
        if self.overflow != default_overflow:
            parts.append(self.overflow)
        return ",".join(parts)

    @property
    def bits(self) -> int:
        """The length of a word, with its sign."""
        separate_sign = 0 if self.fixed else 1
        return separate_sign + self.width + self.fraction

    @property
    def epsilon(self) -> float:
        """The distance from 1 to the next number."""
        return 2.0**-self.fraction

    @property
    def largest(self) -> float:
        """The largest finite number."""
        if self.fixed:
            return 2.0 ** (self.width - 1) - self.epsilon
        return math.ldexp(2 - self.epsilon, self._largest_exponent)

    @property
    def smallest(self) -> float:
        """The smallest number above zero."""
        return self.epsilon if self.fixed else self.smallest_normal * self.epsilon

    @property
    def smallest_normal(self) -> float:
        """The smallest number of a floating-point format that has all its digits."""
        return math.ldexp(1, 1 - self._largest_exponent)

    @property
    def _largest_exponent(self) -> int:
        return (1 << (self.width - 1)) - 1

    @property
    def bounded(self) -> bool:
        """Whether an overflow gives a finite number, so that a run goes on and counts it."""
        return self.overflow != "infinity"

    @cached_property
    def native(self) -> bool:
        """Whether the processor has this arithmetic. Every other format is emulated in float64."""
        return self.name == "float64" or (self.name == "float32" and not self.loose)

    @cached_property
    def dtype(self) -> type[np.float32] | type[np.float64]:
        """The numpy type that carries this format's numbers."""
        return np.float32 if self.name == "float32" and self.native else np.float64

    def holds(self, other: "Format") -> bool:
        """Whether every number of `other` is also a number of this format."""
        if self.fixed == other.fixed:
            return self.width >= other.width and self.fraction >= other.fraction
        if self.fixed:
            return False
        # A float's sign and leading 1 come on top of its stored mantissa.
        has_the_digits = other.bits <= self.fraction + 2
        return has_the_digits and other.largest < self.largest and other.epsilon >= self.smallest

    @cached_property
    def rules(self) -> Rules:
        """The part of this format that decides which code its arithmetic runs."""
        if self.native:
            return Rules(native=self.name)
        return Rules(
            fixed=self.fixed,
            truncate=self.truncate,
            wrap=self.overflow == "wrap",
            residuals=self._needs_residuals(),
            loose=self.loose,
            half=self.name == "float16" and not self.loose,
        )

    def _needs_residuals(self) -> bool:
        """Whether an operation's float64 result alone could round to another number than its exact result does."""
        if self.loose:
            return True
        if self.fixed:
            return self.bits > _MOST_BITS_TO_ROUND_TWICE
        # 1 − 2⁻⁶⁰ is 1 in float64, but must be truncated to the number below 1, however few digits the format has.
        return self.truncate or self.fraction + 1 > _MOST_BITS_TO_ROUND_TWICE

    @cached_property
    def parameters(self) -> FloatParameters | FixedParameters:
        """The numbers that this format's arithmetic reads at run time."""
        _, range_exponent = math.frexp(self.largest)
        # The largest power of two for which a² + b² is in range whenever a and b are below 2·top.
        top = 2.0 ** ((range_exponent - 3) // 2)
        if self.fixed:
            return FixedParameters(
                epsilon=self.epsilon,
                largest=self.largest,
                inverse_epsilon=1 / self.epsilon,
                span=2.0**self.width,
                safe_from=min(0.5, top),
                safe_below=2 * top,
                scale_target=top,
            )
        # The square of a smaller number has a last place below the normal range.
        least_root = math.sqrt(self.smallest_normal / self.epsilon)
        return FloatParameters(
            epsilon=self.epsilon,
            largest=self.largest,
            smallest_normal=self.smallest_normal,
            after_overflow=self.largest if self.bounded else math.inf,
            safe_from=min(least_root, 1.0, top),
            safe_below=2 * top,
            scale_target=min(1.0, top),
        )

    def arithmetic(self, primitives: Primitives) -> Arithmetic:
        """Return this format's operations. Each takes `parameters` as its last argument."""
        return arithmetic(primitives, self.rules)

    def convert(self, values: Floats, what: str = "The input") -> tuple[Floats, int]:
        """Round finite values to this format, and count the real and imaginary parts that overflowed.

        A value that would become infinite is refused, in a message that starts with `what`. For float64 the result is
        `values` itself, not a copy.
        """
        if self.name == "float64":
            return values, 0
        if values.dtype.kind == "c":
            real, real_overflows = self.convert(values.real, what)
            imaginary, imaginary_overflows = self.convert(values.imag, what)
            return joined(real, imaginary), real_overflows + imaginary_overflows
        with np.errstate(all="ignore"):
            rounded, overflows = self._round_real(values)
        if not self.bounded and not np.isfinite(rounded).all():
            raise InputError(
                f"{what} holds {np.abs(values).max():.6g}, but {self.name} ends at {self.largest:.6g}. "
                f"Scale the data, choose a wider format, or use {self.name},saturate."
            )
        return rounded, overflows

    def _round_real(self, values: Floats) -> tuple[Floats, int]:
        """Round real values, and count the overflows. A native format counts none: they show as infinities."""
        if self.native:
            return values.astype(self.dtype), 0
        if self.fixed and values.size > 1 and max(values.max(), -values.min()) <= self.largest:
            # Nothing can overflow, so multiplying by 1 under the cheapest rules rounds correctly. That is twice as
            # fast as the general way for a hundred values, and ten times for a million.
            cheapest = arithmetic(ARRAYS, self.rules._replace(residuals=False, loose=False, hopeful=True))
            rounded, _ = cheapest.mul(values, np.float64(1), self.parameters)
            return rounded, 0
        clipped = np.clip(np.asarray(values, np.float64), -_LARGEST_INPUT, _LARGEST_INPUT)
        rounded, overflowed = self.arithmetic(ARRAYS).round(clipped, 0.0, self.parameters)
        return rounded, int(np.count_nonzero(overflowed))

    def constant(self, value: float) -> float:
        """Return a program's constant, rounded to this format."""
        return _rounded_constant(self, value).value

    def overflows(self, value: float) -> int:
        """Return 1 if a program's constant is out of this format's range, and otherwise 0."""
        return _rounded_constant(self, value).overflows


# Holds any sum of two products of fixed-point words. It is no run's format: it marks a value that is not rounded.
EXACT = Format(fixed=True, width=100, fraction=100, overflow="saturate")


class _RoundedConstant(NamedTuple):
    value: float
    overflows: int


@lru_cache(maxsize=4096)
def _rounded_constant(number_format: Format, value: float) -> _RoundedConstant:
    rounded, overflows = number_format.convert(np.array([value]), "A program, tie or initial value")
    return _RoundedConstant(float(rounded[0]), overflows)
