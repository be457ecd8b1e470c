"""Each term of a graph as logic that gives the simulator's bits: the exact result, rounded once."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from ...model import CONDITIONS
from ...numbers import Format
from ...operators import Graph, OperatorCounts, Term
from .._text import BIT, Range, Signal, literal, names_read, union
from .logic import LOOKUP_DELAY, LibraryPart, Logic, Piece, carry_delay, fits
from .multipliers import MultiplierShape

_ZERO = Signal.constant(0)
_ONE = Signal.constant(1)


class Circuit(NamedTuple):
    """The logic of a program, before any pipeline register is placed."""

    graph: Graph
    signals: Mapping[int, Signal]  # the value of each term
    pieces: Mapping[str, Piece]  # only the pieces that some result depends on, each after its operands
    overflows: Mapping[int, str]  # by term: the condition under which it overflows, if that is wanted and can happen

    @property
    def operators(self) -> OperatorCounts:
        """What the logic has. The partial products of one term are one multiplier."""
        pieces = self.pieces.values()
        parts = [piece.part.name for piece in pieces if piece.part is not None]
        products = {piece.term for piece in pieces if piece.multiplies}
        return OperatorCounts(multipliers=len(products), dividers=parts.count("divide"), roots=parts.count("root"))


def circuit_of(
    graph: Graph, input_ranges: Mapping[str, Range], *, pipelined: bool, overflow: bool, multiplier: MultiplierShape
) -> Circuit:
    """Build the logic of `graph`. `input_ranges` has the range of each input port and register.

    With `overflow`, the circuit also says when each term saturates or wraps.
    """
    logic = Logic(pipelined=pipelined, multiplier=multiplier)
    operators = _Operators(logic, input_ranges, exact_overflows=overflow)
    signals: dict[int, Signal] = {}
    for number, term in graph.terms.items():
        logic.term = number
        signals[number] = operators.build(term, [signals[operand] for operand in term.operands])

    overflows = operators.overflows if overflow else {}
    needed = {signals[number].name for number in graph.results.values()}
    needed.update(name for condition in overflows.values() for name in names_read(condition))
    for name, piece in reversed(logic.pieces.items()):
        if name in needed:
            needed.update(piece.operands)
    pieces = {name: piece for name, piece in logic.pieces.items() if name in needed}
    return Circuit(graph, signals, pieces, overflows)


class _Operators:
    """Builds the pieces of each kind of term. `target` is always the format to which a result is rounded.

    `overflows` collects, by term, the condition under which the simulator counts an overflow. For a quotient, that
    is exact only with `exact_overflows`, which costs the divider a step.
    """

    def __init__(self, logic: Logic, input_ranges: Mapping[str, Range], *, exact_overflows: bool) -> None:
        self.overflows: dict[int, str] = {}
        self._exact_overflows = exact_overflows
        self._logic = logic
        self._input_ranges = input_ranges
        # For each scale k that `normalized` has made, the exponents of the powers of two that it can be.
        self._scale_exponents: dict[Signal, list[int]] = {}

    def build(self, term: Term, operands: list[Signal]) -> Signal:
        """Return the value of `term`, given the values of its operands."""
        logic = self._logic
        match term.op, operands:
            case "input", []:
                return logic.piece("", self._input_ranges[term.source], "")
            case "constant", []:
                numerator, denominator = float(term.constant).as_integer_ratio()
                return Signal.constant(numerator, _exponent(denominator))
            case "downdate", [flag]:
                return logic.piece("", BIT, flag.sign)
            case "where", [condition, if_true, if_false]:
                return logic.chosen(condition, if_true, if_false)
            case "~", [a]:
                return logic.piece("holds", BIT, f"~{a}")
            case "&" | "|", [a, b]:
                return logic.piece("holds", BIT, f"{a} {term.op} {b}", [LOOKUP_DELAY])
            case _, [a, b] if term.op in CONDITIONS:
                return logic.compared(a, term.op, b)
        assert term.format is not None, "every other term is arithmetic"
        return self._arithmetic(term, operands, term.format)

    def _arithmetic(self, term: Term, operands: list[Signal], target: Format) -> Signal:
        logic = self._logic
        match term.op, operands:
            case "add", [a, b]:
                return self._rounded(logic.sum(a, b), target)
            case "sub", [a, b]:
                return self._rounded(logic.difference(a, b), target)
            case "mul", [a, b]:
                return self._rounded(logic.product(a, b), target)
            case "div", [a, b]:
                return self._quotient(a, b, target)
            case "sqrt", [a]:
                return self._rounded(self._unrounded_root(a, target), target)
            case "neg", [a]:
                return self._rounded(logic.negative(a), target)
            case "abs", [a]:
                return self._rounded(logic.absolute(a), target)
            case "shift", [a]:
                return self._rounded(logic.scaled(a, _exponent(term.constant)), target)
            case "round", [a]:
                return self._rounded(a, target)
            case "scale", _:
                return self._scale(operands, target)
            case "down", [a, scale]:
                return self._unless_unscaled(a, scale, self._scaled_down(a, scale, target), target)
            case "up", [a, scale]:
                return self._unless_unscaled(a, scale, self._scaled_up(a, scale, target), target)
        raise NotImplementedError(f"The operation {term.op} has no logic.")

    def _rounded(self, exact: Signal, target: Format) -> Signal:
        """Round an exact result to `target`, and wrap or saturate it if it can overflow."""
        rounded = self._logic.rounded(exact, target.fraction, truncate=target.truncate)
        limits = Range.of(target)
        if limits.holds(rounded.range):
            return rounded
        self.overflows[self._logic.term] = f"!({fits(rounded, limits)})"
        if target.overflow == "wrap":
            return self._logic.wrapped(rounded, limits)
        return self._logic.saturated(rounded, limits)

    def _unrounded_root(self, a: Signal, target: Format) -> Signal:
        """Return √a with enough bits to round it, and then a bit that is set if more would follow.

        As in the simulator, the root of a negative number is 0.
        """
        logic = self._logic
        if a.range.high <= 0:
            return _ZERO
        fraction = max(_fraction_for_rounding(target), math.ceil(a.range.fraction / 2))
        largest_root = math.isqrt(a.range.finer(2 * fraction).high)
        steps = max(2, largest_root.bit_length())
        if a.range.low < 0:
            clipped = replace(a.range, low=0)
            text = f"{a.sign} ? {literal(0, clipped.width)} : {a.fitted(clipped)}"
            a = logic.piece("clipped", clipped, text, [LOOKUP_DELAY])

        radicand = a.fitted(Range.of_bits(2 * steps, 2 * fraction))
        delays = [carry_delay(step + 3) + LOOKUP_DELAY for step in range(steps)]
        delays.append(LOOKUP_DELAY)  # to test the remainder
        values = _digits_range(steps, fraction)
        root = logic.piece("digits", values, radicand, delays, LibraryPart("root", steps, {}))
        if a.range.fraction > 2 * target.fraction + 1:
            return root
        # A tie would be an odd number whose square is the radicand, which is even here. So there is no tie, and
        # rounding need not wait for the remainder.
        return logic.piece("inexact", values, f"{{{root.bits(values.width - 1, 1)}, 1'b1}}")

    def _quotient(self, a: Signal, b: Signal, target: Format) -> Signal:
        """Return a/b, rounded. As in the simulator, 0/0 is 0, and any other a/0 is the format's end with a's sign."""
        logic = self._logic
        if a.range.magnitude == 0 or b.range.magnitude == 0:
            quotient = _ZERO
        else:
            quotient = self._rounded(self._unrounded_quotient(a, b, target), target)
        if not b.range.low <= 0 <= b.range.high:
            return quotient
        limits = Range.of(target)
        lowest = Signal.constant(limits.low, limits.fraction)
        highest = Signal.constant(limits.high, limits.fraction)
        end = logic.chosen(logic.compared(a, "<", _ZERO, "negative"), lowest, highest, "end")
        of_zero = logic.compared(a, "==", _ZERO, "of_zero")
        end_or_zero = logic.chosen(of_zero, _ZERO, end, "end")
        by_zero = logic.compared(b, "==", _ZERO, "by_zero")
        too_large = self.overflows.get(logic.term, "1'b0")
        self.overflows[logic.term] = f"({by_zero} ? !{of_zero} : {too_large})"
        return logic.chosen(by_zero, end_or_zero, quotient)

    def _unrounded_quotient(self, a: Signal, b: Signal, target: Format) -> Signal:
        """Return a/b with enough bits to round it, and then a bit that is set if more would follow."""
        logic = self._logic
        size = self._unsigned_quotient(logic.absolute(a), logic.absolute(b), target)
        if a.range.low >= 0 and b.range.low >= 0:
            return size
        negative = logic.piece("negative", BIT, f"{a.sign} ^ {b.sign}", [LOOKUP_DELAY])
        return logic.negative_if(str(negative), size, replace(size.range, low=-size.range.high), "exact")

    def _unsigned_quotient(self, dividend: Signal, divisor: Signal, target: Format) -> Signal:
        """Divide two signals that are not negative, by long division with a step for each bit of the quotient."""
        logic = self._logic
        fraction = _fraction_for_rounding(target)
        # Counted in these ranges, the operands are whole numbers whose quotient has `fraction` fraction bits.
        divisor_range = divisor.range.finer(max(divisor.range.fraction, dividend.range.fraction - fraction))
        dividend_range = dividend.range.finer(divisor_range.fraction + fraction)
        largest_quotient = dividend_range.high // max(divisor_range.low, 1)
        all_steps = max(2, largest_quotient.bit_length())
        steps = all_steps
        if target.overflow != "wrap":
            # A quotient that saturates needs no bits beyond the format's. A comparison finds the overflow instead.
            # Only a further bit tells a quotient that rounds to an end of the format from one that lies beyond it.
            integer_bits = target.width if self._exact_overflows else target.width - 1
            steps = max(2, min(all_steps, integer_bits + fraction))

        width = max(2, divisor_range.high.bit_length())
        dividend_bits = dividend.fitted(Range.of_bits(width + steps, dividend_range.fraction))
        divisor_bits = divisor.fitted(Range.of_bits(width, divisor_range.fraction))
        delays = [carry_delay(width + 2) + LOOKUP_DELAY] * steps
        delays.append(2 * LOOKUP_DELAY)  # to test the remainder
        values = _digits_range(steps, fraction)
        divider = LibraryPart("divide", steps, {"WIDTH": width})
        quotient = logic.piece("digits", values, f"{dividend_bits}, {divisor_bits}", delays, divider)
        if steps == all_steps:
            return quotient
        overflows = logic.compared(dividend, ">=", logic.scaled(divisor, steps - fraction), "overflows")
        return logic.chosen(overflows, Signal.constant(values.high, values.fraction), quotient, "size")

    def _scale(self, operands: list[Signal], target: Format) -> Signal:
        """Return the power of two k by which `normalized` divides its operands.

        k depends only on the leading bit of the largest operand. It is 1 if all are zero, or if their squares are safe.
        """
        leading, highest_exponent = self._leading_bit(operands)
        if len(operands) > 2:
            highest_exponent += 1  # the sum of more than two squares needs more room
        bounds = _ScaleBounds.of(target)
        # By the exponent of k: the bits of `leading` that select it.
        selectors = {0: [leading.sign]}
        for bit in range(leading.width - 1):
            exponent = highest_exponent - bit
            is_safe = bounds.safe <= exponent < bounds.unsafe
            scale_exponent = 0 if is_safe else exponent - bounds.goal
            selectors.setdefault(scale_exponent, []).append(leading.bit(bit))

        least = min(selectors)
        most = max(selectors)
        scale_bits = ["1'b0"]  # the sign
        for exponent in range(most, least - 1, -1):
            scale_bits.append(" | ".join(selectors.get(exponent, ["1'b0"])))
        values = Range(1, 1 << (most - least), -least)
        scale = self._logic.piece("", values, f"{{{', '.join(scale_bits)}}}", [LOOKUP_DELAY])
        self._scale_exponents[scale] = sorted(selectors)
        return scale

    def _leading_bit(self, operands: list[Signal]) -> tuple[Signal, int]:
        """Find the leading bit of the largest operand. Return a signal with just one bit set, and an exponent e.

        Bit i of the signal is set if the leading bit is worth 2 to the e − i. Its sign is set if all operands are zero.
        """
        logic = self._logic
        sizes = [logic.absolute(operand) for operand in operands]
        common = union(size.range for size in sizes)
        width = max(1, common.high.bit_length())
        values = Range(0, (1 << width) - 1, common.fraction)
        # The OR of all sizes has the same leading bit as the largest of them.
        merged = logic.piece("bits", values, " | ".join(size.fitted(values) for size in sizes), [LOOKUP_DELAY])
        # With the bits reversed, the leading bit is the lowest that is set, which x & −x finds on a carry chain.
        reversed_bits = ", ".join(merged.bit(bit) for bit in range(width))
        turned = logic.piece("turned", Range.of_bits(width + 1), f"{{1'b1, {reversed_bits}}}")
        leading = logic.piece("leading", turned.range, f"{turned} & -{turned}", [carry_delay(width)])
        return leading, width - 1 - common.fraction

    def _scaled_down(self, a: Signal, scale: Signal, target: Format) -> Signal:
        """Return a/k, rounded. If k is known to be a power of two, this takes a shifter and no divider."""
        if scale not in self._scale_exponents:
            return self._quotient(a, scale, target)
        shifts = {exponent: self._logic.scaled(a, -exponent) for exponent in self._scale_exponents[scale]}
        widest = union(shift.range for shift in shifts.values())
        # k was chosen for `a` among others, so the result is below the bound from which squares are unsafe.
        bound = 1 << max(0, _ScaleBounds.of(target).unsafe + widest.fraction)
        low = min(max(widest.low, -bound), 0)
        high = max(min(widest.high, bound), 0)
        return self._rounded(self._shifter(scale, shifts, Range(low, high, widest.fraction)), target)

    def _scaled_up(self, a: Signal, scale: Signal, target: Format) -> Signal:
        """Return a·k, rounded. If k is known to be a power of two, this takes a shifter and no multiplier."""
        if scale not in self._scale_exponents:
            return self._rounded(self._logic.product(a, scale), target)
        shifts = {exponent: self._logic.scaled(a, exponent) for exponent in self._scale_exponents[scale]}
        values = union(shift.range for shift in shifts.values())
        return self._rounded(self._shifter(scale, shifts, values), target)

    def _shifter(self, scale: Signal, shifts: Mapping[int, Signal], values: Range) -> Signal:
        """Pick one of `shifts` by the exponent of `scale`, which has exactly one bit set."""
        zero = literal(0, values.width)
        branches = []
        for exponent, shift in shifts.items():
            selected = scale.bit(exponent + scale.range.fraction)
            branches.append(f"({selected} ? {shift.fitted(values)} : {zero})")
        return self._logic.piece("exact", values, " | ".join(branches), [3 * LOOKUP_DELAY])

    def _unless_unscaled(self, a: Signal, scale: Signal, rescaled: Signal, target: Format) -> Signal:
        """Return `rescaled`, but `a` itself where k is 1: the simulator does not then round it to the format."""
        if Range.of(target).holds(a.range):
            return rescaled
        logic = self._logic
        unscaled = logic.compared(scale, "==", _ONE, "unscaled")
        if logic.term in self.overflows:
            self.overflows[logic.term] = f"(!{unscaled} && {self.overflows[logic.term]})"
        return logic.chosen(unscaled, a, rescaled)


class _ScaleBounds(NamedTuple):
    """Exponents of two: `normalized` leaves a size from `safe` to below `unsafe` alone, and moves others to `goal`."""

    safe: int
    unsafe: int
    goal: int

    @classmethod
    def of(cls, number_format: Format) -> _ScaleBounds:
        parameters = number_format.parameters
        return cls(
            _exponent(parameters.safe_from), _exponent(parameters.safe_below), _exponent(parameters.scale_target)
        )


def _fraction_for_rounding(target: Format) -> int:
    """Return how many fraction bits of a quotient or root decide its rounding. Rounding to nearest takes one more."""
    return target.fraction if target.truncate else target.fraction + 1


def _digits_range(steps: int, fraction: int) -> Range:
    """Return the range of a divider's or root's result: a bit per step, and then a bit for the remainder."""
    return Range(0, (1 << (steps + 1)) - 1, fraction + 1)


def _exponent(power_of_two: float) -> int:
    _, exponent = math.frexp(power_of_two)
    return exponent - 1
