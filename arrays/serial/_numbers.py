"""Arithmetic for the serial formulas, which works on numpy's values and on the words of machine code alike."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

from systolic.numbers import Format, Function, Primitives

from .._method import Method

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
        arithmetic = number_format.arithmetic(primitives)
        parameters = number_format.parameters

        def value_only(operation: Function) -> Function:
            """The format's operations also report overflow, which the serial algorithms do not count."""
            return lambda *operands: operation(*operands, parameters)[0]

        self.add = value_only(arithmetic.add)
        self.sub = value_only(arithmetic.sub)
        self.mul = value_only(arithmetic.mul)
        self.div = value_only(arithmetic.div)
        self.sqrt = value_only(arithmetic.sqrt)
        self.neg = value_only(arithmetic.neg)
        self.abs = value_only(arithmetic.abs)
        # These two multiply by a power of two: above 1, and at most 1.
        self.shift_left = value_only(arithmetic.shift_left)
        self.shift_right = value_only(arithmetic.shift_right)
        self.up = value_only(arithmetic.up)
        self._down = value_only(arithmetic.down)
        self._scale = value_only(arithmetic.scale)
        self._round = value_only(arithmetic.round)
        self.where = primitives.where

        self._format = number_format
        self._lift = lift
        self.zero = self.constant(0.0)
        self.one = self.constant(1.0)

    def constant(self, value: float) -> Real:
        return self._lift(self._format.constant(value))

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


class Precision:
    """Rounds where a method's cells do: in `boundary` and `internal` arithmetic, and in each port or register."""

    def __init__(self, method: Method, is_complex: bool, primitives: Primitives, lift: Lift) -> None:
        self._method = method
        self._primitives = primitives
        self._lift = lift
        self._signal_formats = method.signals(is_complex)
        self._by_format: dict[Format, Operations] = {}
        self.boundary = self._operations(method.boundary_format)
        self.internal = self._operations(method.internal_format)

    def _operations(self, number_format: Format) -> Operations:
        if number_format not in self._by_format:
            # A format's short cuts hold only if every operand is a value of that format. The processor's float32 also
            # needs float32 operands, and with several formats all values travel as float64.
            has_foreign_operands = bool(self._method.given) or not number_format.holds(self._method.format)
            lacks_float32 = bool(self._signal_formats) and number_format.name == "float32"
            adapted = replace(number_format, loose=has_foreign_operands or lacks_float32)
            self._by_format[number_format] = Operations(adapted, self._primitives, self._lift)
        return self._by_format[number_format]

    def _of_signal(self, name: str) -> Operations:
        return self._operations(self._signal_formats.get(name, self._method.format))

    def one(self, name: str) -> Real:
        """Return 1, as the signal `name` holds it."""
        return self._of_signal(name).one

    def in_signal(self, name: str, value: Real | Number) -> Any:
        """Return a real value or a `Number`, as the signal `name` holds it."""
        if not self._signal_formats:
            return value  # everything is in the run's format already
        rounded = self._of_signal(name).rounded
        return tuple(map(rounded, value)) if isinstance(value, tuple) else rounded(value)
