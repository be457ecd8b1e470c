"""Arithmetic on signals, as small pieces of logic between which pipeline registers may go."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from .._text import BIT, Range, Signal, literal, names_read, union
from .multipliers import DEFAULT_MULTIPLIER, MULTIPLIERS, MultiplierShape

# Rough delays in nanoseconds, with routing. They only decide where in an operator its registers go.
LOOKUP_DELAY = 1.3
MULTIPLIER_DELAY = 6.0
MEMORY_DELAY = 4.5
ROUTING_DELAY = 3.5  # through the multiplexer at a folded processor's input


def carry_delay(width: int) -> float:
    """Estimate the delay of a carry chain of `width` bits, in nanoseconds."""
    return 1.7 + 0.05 * width


class LibraryPart(NamedTuple):
    """A divider or root from the library. It works in steps, and a register can follow any of them."""

    name: str
    steps: int
    parameters: Mapping[str, int]  # besides its steps, and where its registers go


class Piece(NamedTuple):
    """An expression, which works within one cycle, or an instance of a part, which may take several.

    An expression with several `delays` may be given several cycles, but all its logic is written in the first. Its
    result then waits in registers, which a vendor's tool can move into the logic.
    """

    signal: Signal  # its result, under a provisional name that also identifies the piece
    text: str  # the expression, or what the part's inputs are connected to
    operands: tuple[str, ...]  # the pieces that `text` reads
    delays: tuple[float, ...]  # of each step of its logic; mere wiring has none
    term: int  # the number of the term that it helps to compute
    suffix: str  # follows the term's name in the name of its wire, unless it is the term's result
    part: LibraryPart | None
    is_parallel: bool = False  # whether it belongs to a partial product that works beside another, in the same cycles

    @property
    def multiplies(self) -> bool:
        return " * " in self.text


class Logic:
    """Builds pieces, and collects them in `pieces`, each after its operands.

    Results are exact, since each is as wide as its range. Only `rounded`, `wrapped` and `saturated` lose anything.
    A *term* is one operation of the cell's program. New pieces belong to the term whose number is in `term`,
    which the caller sets.
    """

    def __init__(self, *, pipelined: bool, multiplier: MultiplierShape) -> None:
        self.pieces: dict[str, Piece] = {}
        self.term = 0
        self._pipelined = pipelined
        self._multiplier = multiplier

    def piece(
        self, suffix: str, values: Range, text: str, delays: Sequence[float] = (), part: LibraryPart | None = None
    ) -> Signal:
        """Add a piece and return its result. If `values` leaves only one value, return that constant instead."""
        if values.low == values.high:
            return Signal.constant(values.low, values.fraction)
        signal = Signal(str(len(self.pieces)), values)
        self.pieces[signal.name] = Piece(
            signal=signal,
            text=text,
            operands=names_read(text),
            delays=tuple(delays),
            term=self.term,
            suffix=suffix,
            part=part,
        )
        return signal

    def sum(self, a: Signal, b: Signal) -> Signal:
        left, right = _aligned(a.range, b.range)
        values = Range(left.low + right.low, left.high + right.high, left.fraction)
        return self.piece("exact", values, f"{a.fitted(values)} + {b.fitted(values)}", [carry_delay(values.width)])

    def difference(self, a: Signal, b: Signal) -> Signal:
        left, right = _aligned(a.range, b.range)
        values = Range(left.low - right.high, left.high - right.low, left.fraction)
        return self.piece("exact", values, f"{a.fitted(values)} - {b.fitted(values)}", [carry_delay(values.width)])

    def negative(self, a: Signal) -> Signal:
        values = Range(-a.range.high, -a.range.low, a.range.fraction)
        return self.piece("exact", values, f"-{a.fitted(values)}", [carry_delay(values.width)])

    def negative_if(self, condition: str, a: Signal, values: Range, suffix: str) -> Signal:
        """Return −a where `condition` holds, and a elsewhere. The caller knows that the result lies in `values`."""
        text = a.fitted(values)
        delay = carry_delay(values.width) + LOOKUP_DELAY
        return self.piece(suffix, values, f"{condition} ? -{text} : {text}", [delay])

    def absolute(self, a: Signal) -> Signal:
        if a.range.low >= 0:
            return a
        values = Range(max(0, -a.range.high), a.range.magnitude, a.range.fraction)
        return self.negative_if(a.sign, a, values, "size")

    def product(self, a: Signal, b: Signal) -> Signal:
        """Return a·b. In a pipeline it is cut into products that each fit a DSP block, with stages for their sums."""
        narrow, wide = sorted((a, b), key=lambda factor: factor.width)
        if not self._pipelined or wide.is_constant:
            return self._multiplied(narrow, wide, "exact", adder_delays=[])
        return self._cut_product(narrow, wide, "exact", _adder_delays(narrow.width, wide.width))

    def _cut_product(self, a: Signal, b: Signal, suffix: str, adder_delays: Sequence[float]) -> Signal:
        """Return a·b as a tree of sums of partial products. `adder_delays` has a delay for each level, the root last.

        A product that needs fewer levels takes just as long, so that the multiplier's shape changes no cycle.
        """
        narrow, wide = sorted((a, b), key=lambda factor: factor.width)
        cut = self._multiplier.cut(wide.width, narrow.width)
        if cut is None:
            return self._multiplied(narrow, wide, suffix, adder_delays)
        whole, halved = (narrow, wide) if cut.is_of_wide else (wide, narrow)
        high, low = self._halves(halved, cut.low_bits)
        high_product = self._cut_product(whole, high, "part", adder_delays[:-1])
        pieces_before = len(self.pieces)
        low_product = self._cut_product(whole, low, "part", adder_delays[:-1])
        for name in list(self.pieces)[pieces_before:]:
            self.pieces[name] = self.pieces[name]._replace(is_parallel=True)
        values = _product_range(a, b)
        text = f"{high_product.fitted(values)} + {low_product.fitted(values)}"
        return self.piece(suffix, values, text, adder_delays[-1:])

    def _multiplied(self, a: Signal, b: Signal, suffix: str, adder_delays: Sequence[float]) -> Signal:
        values = _product_range(a, b)
        text = f"{_factor(a, values)} * {_factor(b, values)}"
        return self.piece(suffix, values, text, [MULTIPLIER_DELAY, *adder_delays])

    def _halves(self, a: Signal, low_bits: int) -> tuple[Signal, Signal]:
        """Split `a` into two signals whose sum it is. The second has the `low_bits`, and is not negative."""
        high_values = Range(a.range.low >> low_bits, a.range.high >> low_bits, a.range.fraction - low_bits)
        high = self.piece("high", high_values, a.bits(a.width - 1, low_bits))
        if a.is_constant:
            return high, Signal.constant(a.range.low % (1 << low_bits), a.range.fraction)
        low_values = Range(0, (1 << low_bits) - 1, a.range.fraction)
        low = self.piece("low", low_values, f"{{1'b0, {a.bits(low_bits - 1, 0)}}}")
        return high, low

    def compared(self, a: Signal, op: str, b: Signal, suffix: str = "holds") -> Signal:
        """Return the bit that says whether `a op b` holds."""
        if b.range.magnitude == 0 and op == "<":
            return self.piece(suffix, BIT, a.sign)
        if b.range.magnitude == 0 and op == ">=":
            return self.piece(suffix, BIT, f"~{a.sign}")
        # The sides get at least two bits, since a single bit is never declared signed.
        common = union([a.range, b.range, Range.of_bits(2, a.range.fraction)])
        left = a.fitted(common)
        right = b.fitted(common)
        if op not in ("==", "!="):
            left = _as_signed(left)
            right = _as_signed(right)
        return self.piece(suffix, BIT, f"{left} {op} {right}", [carry_delay(common.width)])

    def chosen(self, condition: Signal, if_true: Signal, if_false: Signal, suffix: str = "chosen") -> Signal:
        values = union([if_true.range, if_false.range])
        text = f"{condition} ? {if_true.fitted(values)} : {if_false.fitted(values)}"
        return self.piece(suffix, values, text, [LOOKUP_DELAY])

    def scaled(self, a: Signal, exponent: int) -> Signal:
        """Return `a` times 2 to the `exponent`. These are the same wires, with the binary point elsewhere."""
        return Signal(a.name, replace(a.range, fraction=a.range.fraction - exponent))

    def rounded(self, a: Signal, fraction: int, *, truncate: bool) -> Signal:
        """Round `a` to at most `fraction` fraction bits: down, or to the nearest with ties to even."""
        dropped = a.range.fraction - fraction
        if dropped <= 0:
            return a
        if truncate:
            values = Range(a.range.low >> dropped, a.range.high >> dropped, fraction)
            return self.piece("rounded", values, a.fitted(values))

        values = Range(_nearest_even(a.range.low, dropped), _nearest_even(a.range.high, dropped), fraction)
        # Round up if half a unit is dropped, and either more is dropped or the bits that stay are odd.
        half = a.bit(dropped - 1)
        odd = a.bit(dropped)
        odd_or_more = f"|{{{odd}, {a.bits(dropped - 2, 0)}}}" if dropped > 1 else odd
        rounds_up = f"{half} && {odd_or_more}"
        carry = f"{{{values.width - 1}'b0, {rounds_up}}}" if values.width > 1 else f"({rounds_up})"
        delay = carry_delay(values.width) + LOOKUP_DELAY * 1.5
        return self.piece("rounded", values, f"{a.fitted(values)} + {carry}", [delay])

    def wrapped(self, a: Signal, target: Range) -> Signal:
        """Drop the high bits of `a` that `target` lacks. `a` must have no more fraction bits than `target`."""
        aligned = a.range.finer(target.fraction)
        if aligned.low == aligned.high:
            units = (aligned.low - target.low) % (1 << target.width) + target.low
            return Signal.constant(units, target.fraction)
        return self.piece("wrapped", target, a.fitted(target))

    def saturated(self, a: Signal, target: Range) -> Signal:
        """Clip `a` to the ends of `target`. `a` must have no more fraction bits than `target`."""
        aligned = a.range.finer(target.fraction)
        low = min(max(aligned.low, target.low), target.high)
        high = min(max(aligned.high, target.low), target.high)
        nearest_end = f"{a.sign} ? {literal(target.low, target.width)} : {literal(target.high, target.width)}"
        text = f"{fits(a, target)} ? {a.fitted(target)} : {nearest_end}"
        return self.piece("saturated", Range(low, high, target.fraction), text, [2 * LOOKUP_DELAY])


def fits(a: Signal, target: Range) -> str:
    """Return the condition that `a` lies within `target`, which has too few integer bits for some of its values."""
    # The value fits if its bits are all alike, from the bit that becomes the sign upwards.
    new_sign = target.width - 1 - (target.fraction - a.range.fraction)
    if new_sign < 0:
        return f"~|{a}"  # even its last place is too large, so only zero fits
    top_bits = a.bits(a.width - 1, new_sign)
    return f"(&{top_bits} | ~|{top_bits})"


def _aligned(a: Range, b: Range) -> tuple[Range, Range]:
    fraction = max(a.fraction, b.fraction)
    return a.finer(fraction), b.finer(fraction)


def _product_range(a: Signal, b: Signal) -> Range:
    corners = [p * q for p in (a.range.low, a.range.high) for q in (b.range.low, b.range.high)]
    is_square = a == b and not a.is_constant
    low = 0 if is_square else min(corners)
    return Range(low, max(corners), a.range.fraction + b.range.fraction)


def _adder_delays(width: int, other_width: int) -> list[float]:
    """Return the delays of the sums on the slowest path through a product, as the default multiplier cuts it."""
    narrow, wide = sorted((width, other_width))
    cut = MULTIPLIERS[DEFAULT_MULTIPLIER].cut(wide, narrow)
    if cut is None:
        return []
    halves = (wide - cut.low_bits, cut.low_bits + 1)
    slower_half = max((_adder_delays(narrow, half) for half in halves), key=sum)
    return [*slower_half, carry_delay(wide + narrow)]


def _nearest_even(units: int, dropped_bits: int) -> int:
    """Divide by 2 to the `dropped_bits`, and round to the nearest whole number with ties to even."""
    half = 1 << (dropped_bits - 1)
    odd = (units >> dropped_bits) & 1
    return (units + half - 1 + odd) >> dropped_bits


def _factor(a: Signal, product: Range) -> str:
    """Return `a` as a signed factor.

    Multiplying by −1 can give a product that is narrower than the factor. The factor is then cut to the product's
    width, which loses only bits that the product would lose.
    """
    width = min(a.width, product.width)
    if width == 1:
        return f"$signed({a.bit(0)})"
    return _as_signed(a.bits(width - 1, 0))


def _as_signed(text: str) -> str:
    """Cast a selection or concatenation of bits, which Verilog takes as unsigned. Whole wires need no cast."""
    if "[" in text or "{" in text:
        return f"$signed({text})"
    return text
