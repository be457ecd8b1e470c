"""The few operations from which all rounding is built, for Python floats and for numpy arrays.

Machine code brings a third set of its own. Besides these primitives, the rounding code uses only operators that all
three kinds of operand have: + − ×, `abs`, comparisons, `&`, `|`, and division by a number that is not zero.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

# A Python float, a numpy array or a word of machine code. These have operators in common, but no type.
Operand: TypeAlias = Any
# The result of comparing operands, or a plain bool.
Condition: TypeAlias = Any
# A value, and whether the operation that gave it overflowed.
Result = tuple[Operand, Condition]
Function = Callable[..., Any]

_SPLITTER = 2.0**27 + 1
_EXPONENT_MASK = 0x7FF << 52
# From here on, every float64 is a whole number.
_ALL_WHOLE = 2.0**52
# Halfway between the largest float32 and 2¹²⁸. From here on, a number rounds to infinity in float32.
_FLOAT32_OVERFLOW = 2.0**128 - 2.0**103


def _do_not_watch(value: Operand, limit: Operand) -> None:
    """Do nothing: whoever uses hopeful rules with this default must know that no result can overflow."""


def _add_to_exact_product(a: Operand, b: Operand, c: Operand) -> Operand:
    """Return a·b + c. Whoever uses hopeful rules with this default must know that every product fits a float64."""
    return a * b + c


class Primitives(NamedTuple):
    """The operations that differ between the kinds of operand. They follow IEEE 754, and never raise."""

    # where(condition, a, b) is a if the condition holds, and otherwise b. Both have already been computed.
    where: Function
    floor: Function
    # Rounds to the nearest whole number, and a tie to the even neighbour.
    rint: Function
    # The square root, which is NaN for a negative number.
    root: Function
    # The quotient, which is infinite or NaN for a divisor of zero.
    divide: Function
    copysign: Function
    # The power of two at or below a positive number.
    binade: Function
    # Rounds to float32.
    single: Function
    # Widens to float64.
    double: Function
    # product_residual(a, b) is the exact product minus its float64 value.
    product_residual: Function
    # mostly(condition, usual, rare) is the tuple `usual` where the condition holds, and elsewhere the tuple that
    # `rare()` returns. Unlike `where` it is a branch: `rare` runs only if the condition fails somewhere.
    mostly: Function
    # watch(value, limit) is shown each value that hopeful arithmetic hopes is within ±limit (see `Rules.hopeful`).
    watch: Function = _do_not_watch
    # multiply_add(a, b, c) is a·b + c, rounded once. Only hopeful arithmetic uses it.
    multiply_add: Function = _add_to_exact_product
    # Rounds a float32 to float16 and widens it to float64. It is None unless the processor has an instruction for it.
    half: Function | None = None


def _product_residual(a: Operand, b: Operand) -> Operand:
    """Return a·b minus its float64 value, by Dekker's method.

    Each factor is split into a high and a low half of 26 bits. A product of two halves fits a float64, so every
    term of the sum is exact.
    """
    a_spread = a * _SPLITTER
    a_high = a_spread - (a_spread - a)
    a_low = a - a_high
    b_spread = b * _SPLITTER
    b_high = b_spread - (b_spread - b)
    b_low = b - b_high
    return ((a_high * b_high - a * b) + a_high * b_low + a_low * b_high) + a_low * b_low


# Python raises where IEEE 754 gives an infinity or NaN, so most of these treat such cases separately.
SCALARS = Primitives(
    where=lambda condition, a, b: a if condition else b,
    floor=lambda x: x // 1.0,
    rint=lambda x: float(round(x)) if abs(x) < _ALL_WHOLE else x,
    root=lambda x: math.sqrt(x) if x >= 0 else math.nan,
    divide=lambda a, b: a / b if b else a * math.copysign(math.inf, b),
    copysign=math.copysign,
    binade=lambda x: math.ldexp(0.5, math.frexp(x)[1]) if 0 < x < math.inf else x,
    single=lambda x: float(np.float32(x)) if abs(x) < _FLOAT32_OVERFLOW else x * math.inf,
    double=float,
    product_residual=_product_residual,
    mostly=lambda condition, usual, rare: usual if condition else rare(),
)


def _binade_of_array(values: Operand) -> Operand:
    """Clear the sign and the mantissa of each value, which leaves the power of two at or below it."""
    bits = np.asarray(values, np.float64).view(np.int64)
    return (bits & _EXPONENT_MASK).view(np.float64)


def _mostly_in_arrays(condition: Condition, usual: Result, rare: Callable[[], Result]) -> tuple[Operand, ...]:
    # The serial algorithms pass single values, for which np.all would cost more than the arithmetic.
    if condition is True or condition is np.True_ or np.all(condition):
        return usual
    # Indexing with () turns an array of no dimensions back into a scalar.
    return tuple(np.where(condition, a, b)[()] for a, b in zip(usual, rare(), strict=True))


ARRAYS = Primitives(
    where=np.where,
    floor=np.floor,
    rint=np.rint,
    root=np.sqrt,
    divide=np.divide,
    copysign=np.copysign,
    binade=_binade_of_array,
    single=np.float32,
    double=np.float64,
    product_residual=_product_residual,
    mostly=_mostly_in_arrays,
)
