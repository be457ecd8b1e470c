"""Rewrites a program on complex numbers as a program on their real and imaginary parts.

A part that is known to be zero costs nothing, so real data leave a program as it would be written for them.

A division by a complex value and a modulus both need a sum of squares. Floats keep that in range by scaling. Fixed
point would lose digits that way, so it keeps the products and their sums whole, and rounds only the result.
"""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

from ..numbers import EXACT
from ._expression import Untraceable, Value, as_value, in_place_of, normalized, restored, sqrt, where
from ._program import Operation, Program
from ._tracing import Rewriting, rewritten

_PART_SUFFIXES = ("_re", "_im")
_COMPLEX_OPS = ("real", "imag", "conjugate")


def part_names(name: str, is_complex: bool) -> tuple[str, ...]:
    """The names of the real signals that carry a signal: x_re and x_im for a complex x, and else x itself."""
    if is_complex:
        return tuple(name + suffix for suffix in _PART_SUFFIXES)
    return (name,)


def without_part_suffix(name: str) -> str:
    """The name x for x_re and x_im. Any other name is returned as it is."""
    for suffix in _PART_SUFFIXES:
        if name.endswith(suffix):
            return name.removesuffix(suffix)
    return name


class RealProgram(NamedTuple):
    """A program in parts, and what rewriting it has shown."""

    program: Program
    # The signals to which it writes complex values. The program is right only if all of them were named as complex.
    complex_results: frozenset[str]
    # Whether it has a complex divisor or modulus. Only these are written differently in fixed point.
    depends_on_format: bool = False


@lru_cache(maxsize=512)
def in_parts(program: Program, complex_signals: frozenset[str], *, fixed: bool) -> RealProgram:
    """Rewrite a program for a run in which the named signals are complex. A wholly real program is left as it is.

    `fixed` says whether the program's arithmetic is fixed point.
    """
    uses_complex = any(value.op in _COMPLEX_OPS or isinstance(value.constant, complex) for value in program.values)
    if not complex_signals and not uses_complex:
        return RealProgram(program, frozenset())
    if fixed:
        # Finding a run's complex signals has already made the version for floats.
        for_floats = in_parts(program, complex_signals, fixed=False)
        if not for_floats.depends_on_format:
            return for_floats

    def split(signals: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(part for name in signals for part in part_names(name, name in complex_signals))

    rewrite = partial(_operation_in_parts, complex_signals=complex_signals, fixed=fixed)
    operations = {}
    complex_results: set[str] = set()
    depends_on_format = False
    for flag, operation in program.operations.items():
        real = rewritten(operation, rewrite, keep_source=bool(complex_signals))
        operations[flag] = real
        complex_results.update(name for name, value in operation.results.items() if len(real.parts[value]) > 1)
        divisors_and_moduli = [value.operands[-1] for value in operation.values if value.op in ("div", "abs")]
        depends_on_format |= any(len(real.parts[value]) > 1 for value in divisors_and_moduli)
    real_program = replace(
        program,
        inputs=split(program.inputs),
        outputs=split(program.outputs),
        registers=split(program.registers),
        operations=operations,
    )
    return RealProgram(real_program, frozenset(complex_results), depends_on_format)


def _operation_in_parts(operation: Operation, complex_signals: frozenset[str], *, fixed: bool) -> Rewriting:
    numbers: dict[Value, _Number] = {}
    for value in operation.values:
        operands = [numbers[operand] for operand in value.operands]
        with in_place_of(value):
            numbers[value] = _value_in_parts(value, operands, complex_signals, fixed=fixed)
    parts = {value: number.values() for value, number in numbers.items()}

    results: dict[str, Value] = {}
    for name, value in operation.results.items():
        # A real value that is written to a complex signal gets the zero as its imaginary part.
        padded = (*parts[value], as_value(0.0))
        results.update(zip(part_names(name, name in complex_signals), padded, strict=False))
    return Rewriting(parts, results)


class _Part(NamedTuple):
    """The real or the imaginary part of a number: zero, or a value with a sign.

    The sign is kept apart so that a later addition can absorb it by becoming a subtraction.
    """

    unsigned: Value | None = None  # None stands for zero
    negative: bool = False

    @property
    def is_zero(self) -> bool:
        return self.unsigned is None

    def value(self) -> Value:
        """The part as one value of the graph. This adds a constant or a negation to the graph where it needs one."""
        if self.unsigned is None:
            return as_value(0.0)
        return -self.unsigned if self.negative else self.unsigned

    def negated(self) -> _Part:
        return _Part(self.unsigned, not self.negative)

    def plus(self, other: _Part) -> _Part:
        if self.unsigned is None:
            return other
        if other.unsigned is None:
            return self
        if self.negative == other.negative:
            return _Part(self.unsigned + other.unsigned, self.negative)
        if self.negative:
            return _Part(other.unsigned - self.unsigned)
        return _Part(self.unsigned - other.unsigned)

    def minus(self, other: _Part) -> _Part:
        return self.plus(other.negated())

    def times(self, other: _Part) -> _Part:
        if self.unsigned is None or other.unsigned is None:
            return _ZERO
        return _Part(self.unsigned * other.unsigned, self.negative != other.negative)


_ZERO = _Part()


class _Number(NamedTuple):
    """A real or complex number, as its two parts."""

    re: _Part
    im: _Part = _ZERO

    @classmethod
    def of(cls, *values: Value) -> _Number:
        """The number with this real part, and this imaginary part if there is a second value."""
        return cls(*(_Part(value) for value in values))

    @property
    def is_complex(self) -> bool:
        return not self.im.is_zero

    def values(self, *, both: bool = False) -> tuple[Value, ...]:
        """Its parts as values of the graph. A real number has only one, unless `both` are asked for."""
        if both or self.is_complex:
            return (self.re.value(), self.im.value())
        return (self.re.value(),)

    def partwise(self, op: str, *operands: Value, constant: float = 0.0) -> _Number:
        """Apply to each part an operator that leaves zero as it is, such as a division by a real value."""

        def applied(part: _Part) -> _Part:
            if part.is_zero:
                return part
            return _Part(Value(op, part.value(), *operands, constant=constant))

        return _Number(applied(self.re), applied(self.im))

    def conjugate(self) -> _Number:
        return _Number(self.re, self.im.negated())

    def times(self, other: _Number) -> _Number:
        real = self.re.times(other.re).minus(self.im.times(other.im))
        if self._mirrors(other):
            return _Number(real)
        return _Number(real, self.re.times(other.im).plus(self.im.times(other.re)))

    def _mirrors(self, other: _Number) -> bool:
        """Whether the other number is this one's conjugate or the negative of that, so that their product is real."""
        if self.re.unsigned is not other.re.unsigned or self.im.unsigned is not other.im.unsigned:
            return False
        real_sign_differs = self.re.negative != other.re.negative
        imaginary_sign_differs = self.im.negative != other.im.negative
        return real_sign_differs != imaginary_sign_differs


def _value_in_parts(value: Value, operands: list[_Number], complex_signals: frozenset[str], *, fixed: bool) -> _Number:
    """Compute one value of the old graph from its operands, which are already in parts."""
    match value.op, operands:
        case "input", []:
            names = part_names(value.name, value.name in complex_signals)
            return _Number.of(*(Value("input", name=name) for name in names))
        case "constant", []:
            return _constant(value.constant)
        case "real", [number]:
            return _Number(number.re)
        case "imag", [number]:
            return _Number(number.im)
        case "conjugate", [number]:
            return number.conjugate()
        case "add", [left, right]:
            return _Number(left.re.plus(right.re), left.im.plus(right.im))
        case "sub", [left, right]:
            return _Number(left.re.minus(right.re), left.im.minus(right.im))
        case "mul", [left, right]:
            return _product(value, left, right)
        case "div", [dividend, divisor] if divisor.is_complex:
            return _exact_quotient(dividend, divisor) if fixed else _scaled_quotient(dividend, divisor)
        case (("div" | "down" | "up"), [number, factor]):
            return number.partwise(value.op, factor.re.value())
        case (("neg" | "shift"), [number]):
            return number.partwise(value.op, constant=value.constant)
        case "where", [condition, if_true, if_false]:
            return _choice(condition.re.value(), if_true, if_false)
        case "abs", [number] if number.is_complex:
            return _exact_modulus(number) if fixed else _scaled_modulus(number)
        case (("==" | "!="), [left, right]) if left.is_complex or right.is_complex:
            return _complex_comparison(value.op, left, right)

    # A scale is found from all the parts together. Every other operator that is left needs real operands.
    if value.op != "scale" and any(operand.is_complex for operand in operands):
        what = "take the square root of" if value.op == "sqrt" else f"use {value.op} on"
        place = f"\n{value.written.place}" if value.written.place else ""
        raise Untraceable(
            f"it cannot {what} a value that is complex in this run. "
            f"Use its .real, .imag or abs, and write a squared size as x * x.conjugate().{place}"
        )
    parts = [part for operand in operands for part in operand.values()]
    return _Number.of(Value(value.op, *parts))


def _constant(constant: complex) -> _Number:
    if not isinstance(constant, complex):
        return _Number.of(as_value(constant))
    re = _Part(as_value(constant.real)) if constant.real else _ZERO
    im = _Part(as_value(constant.imag)) if constant.imag else _ZERO
    return _Number(re, im)


def _product(value: Value, left: _Number, right: _Number) -> _Number:
    """The product that `value` stands for. A factor of ±i only swaps the other's parts, and needs no multiplier."""
    left_operand, right_operand = value.operands
    for factor, other in ((left_operand, right), (right_operand, left)):
        if factor.op == "constant" and factor.constant == 1j:
            return _Number(other.im.negated(), other.re)
        if factor.op == "constant" and factor.constant == -1j:
            return _Number(other.im, other.re.negated())
    return left.times(right)


def _scaled_quotient(dividend: _Number, divisor: _Number) -> _Number:
    """a / b is a · conj(b / |b|²). Both are first scaled by one power of two, so that |b|² stays in range."""
    re, im, scale = normalized(*divisor.values())
    scaled_dividend = dividend.partwise("down", scale)
    reciprocal = _Number.of(re, im).partwise("div", re * re + im * im).conjugate()
    return scaled_dividend.times(reciprocal)


def _scaled_modulus(number: _Number) -> _Number:
    re, im, scale = normalized(*number.values())
    return _Number.of(restored(sqrt(re * re + im * im), scale))


def _exact_quotient(dividend: _Number, divisor: _Number) -> _Number:
    """a / b is a · conj(b) / |b|², in which only the last two divisions round."""
    squares = _exact(divisor.times(divisor.conjugate()).re)
    products = dividend.times(_one_if_zero(divisor).conjugate())

    def divided(part: _Part) -> _Part:
        return part if part.is_zero else _Part(_exact(part) / squares)

    return _Number(divided(products.re), divided(products.im))


def _exact_modulus(number: _Number) -> _Number:
    return _Number.of(sqrt(_exact(number.times(number.conjugate()).re)))


def _exact(part: _Part) -> Value:
    """A product, or a sum of products, as a value of the graph in which none of those operations rounds."""
    total = part.value()
    to_mark = [total]
    while to_mark:
        value = to_mark.pop()
        value.format = EXACT
        if value.op != "mul":
            to_mark += value.operands
    return total


def _one_if_zero(divisor: _Number) -> _Number:
    """The divisor, or 1 in place of zero. Without this, a / 0 would become 0 / 0, which is 0 and is not counted."""
    is_zero, *others = [part.unsigned == 0 for part in divisor if part.unsigned is not None]
    for other in others:
        is_zero &= other

    def replaced(part: _Part) -> _Part:
        assert part.unsigned is not None
        one = as_value(-1.0 if part.negative else 1.0)
        one.format = EXACT  # a format with one integer bit lacks it
        return _Part(where(is_zero, one, part.unsigned), part.negative)

    if divisor.re.is_zero:
        return _Number(_ZERO, replaced(divisor.im))
    return _Number(replaced(divisor.re), divisor.im)


def _choice(condition: Value, if_true: _Number, if_false: _Number) -> _Number:
    """A multiplexer for each part."""
    is_complex = if_true.is_complex or if_false.is_complex
    choices = zip(if_true.values(both=is_complex), if_false.values(both=is_complex), strict=True)
    return _Number.of(*(Value("where", condition, true_part, false_part) for true_part, false_part in choices))


def _complex_comparison(op: str, left: _Number, right: _Number) -> _Number:
    """Two numbers are equal if both parts are equal, and differ if either part differs."""
    left_re, left_im = left.values(both=True)
    right_re, right_im = right.values(both=True)
    of_real_parts = Value(op, left_re, right_re)
    of_imaginary_parts = Value(op, left_im, right_im)
    if op == "==":
        return _Number.of(of_real_parts & of_imaginary_parts)
    return _Number.of(of_real_parts | of_imaginary_parts)
