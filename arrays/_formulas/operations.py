"""Arithmetic for the serial formulas, which works on numpy's values and on the words of machine code alike."""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

from systolic.numbers import Format, Function, Primitives

# A real operand: a numpy scalar, a slice of a row, or a `Word`. These have operators in common, but no type.
Real: TypeAlias = Any
# The result of comparing real operands, or a plain bool.
Condition: TypeAlias = Any
# A value that may be complex, as a tuple of its parts: one part for real data, and two for complex data.
Number = tuple[Real, ...]
# Makes a Python float into a constant of the kind that the operands are.
Lift = Callable[[float], Real]


class Normalized(NamedTuple):
    """r and x, both shifted so that their squares stay in range. `Operations.up` undoes the shift."""

    r: Real
    x: Number
    scale: Real


class Operations:
    """Operations whose every result is rounded to one format.

    `add`, `sub`, `mul`, `div`, `sqrt`, `neg`, `abs` and the two shifts take real operands. The methods take `Number`s.
    """

    def __init__(self, number_format: Format, primitives: Primitives, lift: Lift) -> None:
        self._arithmetic = number_format.arithmetic(primitives)
        self._parameters = number_format.parameters
        self.add = self.named("add")
        self.sub = self.named("sub")
        self.mul = self.named("mul")
        self.div = self.named("div")
        self.sqrt = self.named("sqrt")
        self.neg = self.named("neg")
        self.abs = self.named("abs")
        # These two multiply by a power of two: above 1, and at most 1.
        self.shift_left = self.named("shift_left")
        self.shift_right = self.named("shift_right")
        self.up = self.named("up")
        self._down = self.named("down")
        self._scale = self.named("scale")
        self._round = self.named("round")
        self.where = primitives.where

        self._format = number_format
        self._lift = lift
        self.zero = self.constant(0.0)
        self.one = self.constant(1.0)

    def named(self, name: str) -> Function:
        """Return one of the format's operations, without its report of overflow, which serial loops do not count."""
        operation = getattr(self._arithmetic, name)
        parameters = self._parameters
        return lambda *operands: operation(*operands, parameters)[0]

    def constant(self, value: float) -> Real:
        return self._lift(self._format.constant(value))

    def exact_constant(self, value: float) -> Real:
        """Return a constant that is not rounded to the format."""
        return self._lift(value)

    def rounded(self, value: Real) -> Real:
        """Round a value of another format, which is taken to be exact, to this format."""
        return self._round(value, 0.0)

    def normalized(self, r: Real, x: Number) -> Normalized:
        scale = self._scale(r, *x)
        return Normalized(self._down(r, scale), tuple(self._down(part, scale) for part in x), scale)

    def plus(self, a: Number, b: Number) -> Number:
        return tuple(map(self.add, a, b))

    def minus(self, a: Number, b: Number) -> Number:
        return tuple(map(self.sub, a, b))

    def scaled(self, real: Real, a: Number) -> Number:
        return tuple(self.mul(real, part) for part in a)

    def over(self, a: Number, real: Real) -> Number:
        return tuple(self.div(part, real) for part in a)

    def or_zero(self, condition: Condition, a: Number) -> Number:
        """Return `a` where the condition holds, and zero elsewhere."""
        return tuple(self.where(condition, part, self.zero) for part in a)

    def dot(self, a: Number, b: Number) -> Real:
        """Return the real part of conj(a)·b."""
        return reduce(self.add, map(self.mul, a, b))

    def times(self, a: Number, b: Number) -> Number:
        if len(a) == 1:
            return self.scaled(a[0], b)
        a_real, a_imag = a
        b_real, b_imag = b
        real = self.sub(self.mul(a_real, b_real), self.mul(a_imag, b_imag))
        imag = self.add(self.mul(a_real, b_imag), self.mul(a_imag, b_real))
        return real, imag

    def conjugate_times(self, a: Number, b: Number) -> Number:
        """Return conj(a)·b."""
        if len(a) == 1:
            return self.scaled(a[0], b)
        a_real, a_imag = a
        b_real, b_imag = b
        return self.dot(a, b), self.sub(self.mul(a_real, b_imag), self.mul(a_imag, b_real))
