"""Correctly rounded operations in any format, carried in float64.

An operation computes its float64 result and, if the rules ask for it, the residual: what the exact result has beyond
the float64 result. A rounder from `_rounding` makes a number of the format from the two.

The operations branch on the `Rules`. They branch on a value only through `Primitives.mostly`, which gives a usual
result where a condition holds and works out a rare one elsewhere. So the same code runs on a Python float, on a numpy
array, and on the words that emit machine code.
"""

import math
import operator
from functools import lru_cache
from typing import NamedTuple

from ._exact import ExactSums, Terms, negated, rounded_total, two_sum
from ._parameters import EPSILON, LARGEST, SAFE_BELOW, SAFE_FROM, SCALE_TARGET, Parameters, Rules
from ._primitives import Function, Operand, Primitives, Result
from ._rounding import fused_multiplier, limiter, quick_fixed_rounder, rounder

_SMALLEST_NORMAL_FLOAT64 = 2.0**-1022
_TOO_LARGE_TO_DOUBLE = 2.0**1023
# Dekker's method multiplies a factor by about 2²⁷, which could overflow above this size.
_TOO_LARGE_TO_SPLIT = 2.0**900
# The power of two that is moved from such a factor to the other factor.
_BALANCE = 2.0**100
_JUST_UNDER_HALF = math.nextafter(0.5, 0)


class Arithmetic(NamedTuple):
    """The operations of a format.

    Each takes its operands and then the `Parameters`. It returns a `Result`: the value, and whether it overflowed.
    """

    round: Function  # takes a value and its residual
    add: Function
    sub: Function
    mul: Function
    div: Function
    sqrt: Function
    neg: Function
    abs: Function
    shift_left: Function  # multiplies by a power of two above 1
    shift_right: Function  # multiplies by a power of two that is at most 1
    scale: Function  # finds a power of two k that makes its operands safe to square
    down: Function  # divides by k
    up: Function  # multiplies by k
    # Only for fixed point. The first four round nothing, and give `Terms`. The last two take `Terms`, and round once.
    exact_mul: Function
    exact_add: Function
    exact_sub: Function
    exact_neg: Function
    exact_div: Function  # by a sum of squares
    exact_sqrt: Function  # of a sum of squares


@lru_cache(maxsize=64)
def arithmetic(primitives: Primitives, rules: Rules) -> Arithmetic:
    """Return the operations of every format with these rules, for the kind of operand that the primitives take."""
    general = _general_arithmetic(primitives, rules)
    if rules.half and primitives.half is not None:
        return _with_hardware_float16(general, primitives, primitives.half)
    if rules.hopeful and not rules.truncate and not rules.loose:
        return _without_residuals(general, primitives, rules)
    return general


def _with_hardware_float16(general: Arithmetic, primitives: Primitives, to_half: Function) -> Arithmetic:
    """Do the arithmetic of float16 in float32, and have the CPU round it. That is twice as fast.

    Rounding twice is harmless here, since float32 has 24 significant bits, which is at least 2·11 + 2 for float16's 11.
    """

    def rounded(function: Function) -> Function:
        def operation(*arguments: Operand) -> Result:
            *operands, _parameters = arguments
            return to_half(function(*map(primitives.single, operands))), False

        return operation

    return general._replace(
        add=rounded(operator.add),
        sub=rounded(operator.sub),
        mul=rounded(operator.mul),
        div=rounded(primitives.divide),
        sqrt=rounded(primitives.root),
    )


def _without_residuals(general: Arithmetic, primitives: Primitives, rules: Rules) -> Arithmetic:
    """Spare hopeful fixed point the residuals of products and quotients. That makes q12.20 twice as fast."""
    round_quickly = quick_fixed_rounder(primitives, rules)

    def divide(a: Operand, b: Operand, parameters: Parameters) -> Result:
        quotient = primitives.divide(a, b)
        rounded, _ = round_quickly(quotient, 0.0, parameters)
        if rules.residuals:
            # The residual could change the rounding only of a quotient that looks like a tie.
            # Such a quotient is beyond this limit, which has the firing repeated with care.
            primitives.watch(quotient - rounded, parameters[EPSILON] * _JUST_UNDER_HALF)
        # Any zero divisor is reported as an overflow, so that the careful arithmetic decides what it gives.
        return rounded, b == 0

    return general._replace(mul=fused_multiplier(primitives, rules), div=divide)


def _general_arithmetic(primitives: Primitives, rules: Rules) -> Arithmetic:
    operations = _Operations(primitives, rules)
    return Arithmetic(
        round=operations.round_any,
        add=operations.add,
        sub=operations.sub,
        mul=operations.mul,
        div=operations.div,
        sqrt=operations.sqrt,
        neg=operations.neg,
        abs=operations.abs,
        shift_left=operations.shift_left,
        shift_right=operations.shift_right,
        scale=operations.scale,
        down=operations.down,
        up=operations.up,
        exact_mul=lambda a, b, parameters: (operations.sums.product(a, b), False),
        exact_add=lambda a, b, parameters: ((*a, *b), False),
        exact_sub=lambda a, b, parameters: ((*a, *negated(b)), False),
        exact_neg=lambda a, parameters: (negated(a), False),
        exact_div=operations.exact_div,
        exact_sqrt=operations.exact_sqrt,
    )


class _Operations:
    """The code of each operation, and the choice of the cheapest rounder that is right for it."""

    def __init__(self, primitives: Primitives, rules: Rules) -> None:
        # What the operations read is copied out of the named tuples, whose fields are slow to look up.
        self._where = primitives.where
        self._root = primitives.root
        self._divide = primitives.divide
        self._copysign = primitives.copysign
        self._binade = primitives.binade
        self._double = primitives.double
        self._mostly = primitives.mostly
        self._plain_product_residual = primitives.product_residual
        self.sums = ExactSums(primitives)

        self._fixed = rules.fixed
        self._wraps = rules.wrap and not rules.hopeful
        self._needs_residuals = rules.residuals
        # Whether the operands are multiples of the format's epsilon, and within its range.
        self._on_grid = rules.fixed and not rules.loose
        self._product_residual = self._balanced_product_residual if rules.loose else primitives.product_residual

        self._limit = limiter(primitives, rules)
        self.round_any = rounder(primitives, rules)
        # For a result that needs no residual: it is exact and no larger than its operand, or the format is narrow.
        self._round_small = quick_fixed_rounder(primitives, rules) if self._on_grid else self.round_any
        # For the result of + − × ÷ √.
        self._round = self.round_any if rules.residuals else self._round_small

        # `down` and `up` round behind a branch, where `Primitives.watch` cannot see. So they are never hopeful.
        certain_rules = rules._replace(hopeful=False)
        if rules.fixed and not rules.residuals and not rules.wrap:
            # A value too large for the quick rounder saturates, however it was rounded.
            self._round_scaled = quick_fixed_rounder(primitives, certain_rules)
        else:
            self._round_scaled = rounder(primitives, certain_rules)

    def add(self, a: Operand, b: Operand, parameters: Parameters) -> Result:
        total = a + b
        if self._on_grid:
            return self._limit(total, parameters)  # the sum is exact, and can only overflow
        if not self._needs_residuals:
            return self._round(total, 0.0, parameters)
        _, residual = two_sum(a, b)
        return self._round(total, residual, parameters)

    def sub(self, a: Operand, b: Operand, parameters: Parameters) -> Result:
        return self.add(a, -b, parameters)

    def mul(self, a: Operand, b: Operand, parameters: Parameters) -> Result:
        product = a * b
        residual = self._product_residual(a, b) if self._needs_residuals else 0.0
        return self._round(product, residual, parameters)

    def div(self, a: Operand, b: Operand, parameters: Parameters) -> Result:
        quotient = self._divide(a, b)
        if self._fixed:
            return self._round_fixed_quotient(a, b, quotient, parameters)
        if not self._needs_residuals:
            return self._round(quotient, 0.0, parameters)
        # The residual is the remainder ÷ b. A float's rounder reads only its sign, which spares that division.
        remainder = self._remainder(a, quotient, b)
        return self._round(quotient, remainder * self._copysign(1.0, b), parameters)

    def _round_fixed_quotient(self, a: Operand, b: Operand, quotient: Operand, parameters: Parameters) -> Result:
        """Round a ÷ b, which float64 gave as `quotient`. 0 ÷ 0 is 0, and any other a ÷ 0 overflows to a's side."""
        where = self._where
        residual = 0.0
        if self._needs_residuals:
            remainder = self._remainder(a, quotient, b)
            residual = where(b == 0, 0.0, self._divide(remainder, b))
        result = self._round(where(b == 0, 0.0, quotient), residual, parameters)
        return self._unless_infinite(a, b, result, parameters)

    def _unless_infinite(self, a: Operand, b: Operand, quotient: Result, parameters: Parameters) -> Result:
        """Return the fixed-point `quotient` of a and b, or the end of the range on a's side if only b is zero."""
        value, overflowed = quotient
        largest = parameters[LARGEST]
        end_of_range = self._where(a > 0, largest, -largest - parameters[EPSILON])
        is_infinite = (b == 0) & (a != 0)
        return self._where(is_infinite, end_of_range, value), overflowed | is_infinite

    def exact_div(self, a: Terms, b: Terms, parameters: Parameters) -> Result:
        where = self._where
        divisor = rounded_total(b)
        value, residual = self.sums.quotient(a, b, parameters[EPSILON], wraps=self._wraps)
        result = self.round_any(where(divisor == 0, 0.0, value), where(divisor == 0, 0.0, residual), parameters)
        return self._unless_infinite(rounded_total(a), divisor, result, parameters)

    def exact_sqrt(self, a: Terms, parameters: Parameters) -> Result:
        value, residual = self.sums.root(a, parameters[EPSILON])
        return self.round_any(value, residual, parameters)

    def sqrt(self, a: Operand, parameters: Parameters) -> Result:
        """Take the square root. That of a negative number is NaN, or 0 in fixed point."""
        where = self._where
        radicand = where(a > 0, a, 0.0) if self._fixed else a
        root = self._root(radicand)
        if not self._needs_residuals:
            return self._round(root, 0.0, parameters)
        # One step of Newton's method: √a − root ≈ (a − root²) / (2·root).
        residual = self._divide(self._remainder(a, root, root), 2 * root)
        return self._round(root, where(a > 0, residual, 0.0), parameters)

    def neg(self, a: Operand, parameters: Parameters) -> Result:
        if self._on_grid:
            # Unlike −a, this never gives −0. The lowest number has no opposite, and overflows.
            return self._limit(0.0 - a, parameters)
        return self._round(-a, 0.0, parameters)

    def abs(self, a: Operand, parameters: Parameters) -> Result:
        return self._round_small(abs(a), 0.0, parameters)

    def shift_left(self, a: Operand, power: Operand, parameters: Parameters) -> Result:
        return self.round_any(a * power, 0.0, parameters)

    def shift_right(self, a: Operand, power: Operand, parameters: Parameters) -> Result:
        return self._round_small(a * power, 0.0, parameters)

    def scale(self, *arguments: Operand) -> Result:
        """Find the power of two k by which to divide the operands, so that the sum of their squares stays in range.

        The last argument is the parameters. k is 1 if the largest operand is in the safe range, zero or not finite.
        """
        first, *others, parameters = arguments
        where = self._where

        largest = abs(first)
        for other in others:
            largest = where(abs(other) > largest, abs(other), largest)
        size = self._double(largest)
        if len(others) > 1:
            # The safe range allows for a sum of two squares. Complex operands give up to four, which need another bit.
            size = where(size < _TOO_LARGE_TO_DOUBLE, size * 2.0, size)

        def scale_to_target() -> Result:
            # `binade` reads the exponent's bits, which say nothing of a subnormal number.
            normal_size = where(size > _SMALLEST_NORMAL_FLOAT64, size, _SMALLEST_NORMAL_FLOAT64)
            k = self._binade(normal_size) / parameters[SCALE_TARGET]
            return where((size > 0) & (size < math.inf), k, 1.0), False

        is_safe = (size >= parameters[SAFE_FROM]) & (size < parameters[SAFE_BELOW])
        result: Result = self._mostly(is_safe, (1.0, False), scale_to_target)
        return result

    def down(self, a: Operand, k: Operand, parameters: Parameters) -> Result:
        """Divide by the power of two from `scale`. Where k is 1, the operand is not even rounded."""

        def divided() -> Result:
            return self._round_scaled(self._double(a) / k, 0.0, parameters)

        result: Result = self._mostly(k == 1, (a, False), divided)
        return result

    def up(self, a: Operand, k: Operand, parameters: Parameters) -> Result:
        """Multiply by the power of two from `scale`. Where k is 1, the operand is not even rounded."""

        def multiplied() -> Result:
            return self._round_scaled(self._double(a) * k, 0.0, parameters)

        result: Result = self._mostly(k == 1, (a, False), multiplied)
        return result

    def _remainder(self, total: Operand, a: Operand, b: Operand) -> Operand:
        """Return total − a·b. The product must be close to the total, which makes the subtraction exact."""
        return (total - a * b) - self._product_residual(a, b)

    def _balanced_product_residual(self, a: Operand, b: Operand) -> Operand:
        """Return the residual of a·b, where a factor from another format may be too large for Dekker's method.

        Moving a power of two from the large factor to the other changes neither the product nor its residual.
        """
        where = self._where
        a_is_too_large = abs(a) > _TOO_LARGE_TO_SPLIT
        b_is_too_large = abs(b) > _TOO_LARGE_TO_SPLIT
        balance = where(a_is_too_large, 1 / _BALANCE, where(b_is_too_large, _BALANCE, 1.0))
        return self._plain_product_residual(a * balance, b / balance)
