"""Fixed-point signals, each as wide as its range needs.

Expressions are plain strings. In them, a signal that is *read* is marked, as in `@sum@[3:0]`, so that a module can
find the bits that nothing reads, and so that a signal can be replaced by its delayed copy. Thus `str(signal)` is for
reading a signal, and `signal.name` is for declaring or driving it. The marks are removed when a module is written.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ...numbers import Format

_MARKED_NAME = re.compile(r"@(\w+)@")
MARKED_BITS = re.compile(r"@(?P<name>\w+)@(?:\[(?P<top>\d+)(?::(?P<bottom>\d+))?\])?")


def names_read(text: str) -> tuple[str, ...]:
    """Return the names of the signals that `text` reads, each once, in their order."""
    return tuple(dict.fromkeys(_MARKED_NAME.findall(text)))


def renamed(text: str, replacement: Callable[[str], str]) -> str:
    """Replace each signal that `text` reads, with its marks, by what `replacement` returns for its name."""
    return _MARKED_NAME.sub(lambda match: replacement(match.group(1)), text)


def unmarked(text: str) -> str:
    return _MARKED_NAME.sub(r"\1", text)


@dataclass(frozen=True)
class Range:
    """The values that a signal can have: the whole numbers from `low` to `high`, times 2 to the power −`fraction`.

    The whole numbers are called units. On the wires they are in two's complement.
    """

    low: int
    high: int
    fraction: int = 0

    @classmethod
    def of(cls, number_format: Format) -> Range:
        return cls.of_bits(number_format.bits, number_format.fraction)

    @classmethod
    def of_bits(cls, width: int, fraction: int = 0) -> Range:
        """Return all that `width` bits hold. This also serves a bus or a counter, of which only the width matters."""
        half = 1 << (width - 1)
        return cls(-half, half - 1, fraction)

    @classmethod
    def of_index(cls, count: int) -> Range:
        """Return the range of an unsigned index that picks one of `count` things. It has at least one bit."""
        return cls.of_bits(max(1, (count - 1).bit_length()))

    @property
    def width(self) -> int:
        """The fewest bits that hold every value, the sign among them."""
        positive_bits = max(self.high, 0).bit_length()
        negative_bits = max(-self.low - 1, 0).bit_length()
        return max(positive_bits, negative_bits) + 1

    @property
    def magnitude(self) -> int:
        """The largest absolute value, in units."""
        return max(self.high, -self.low)

    def finer(self, fraction: int) -> Range:
        """Return the same values, counted with `fraction` fraction bits, which must be no fewer than now."""
        shift = fraction - self.fraction
        return Range(self.low << shift, self.high << shift, fraction)

    def holds(self, other: Range) -> bool:
        return union([self, other]) == self

    def __str__(self) -> str:
        return f"q{self.width - self.fraction}.{self.fraction}"


BIT = Range(-1, 0)  # a condition, or a pulse
FLAG_RANGE = Range(-1, 1)  # a row's flag, whose sign bit is set for a downdate


def union(ranges: Iterable[Range]) -> Range:
    """Return the smallest range that holds all the `ranges`."""
    members = list(ranges)
    fraction = max(member.fraction for member in members)
    aligned = [member.finer(fraction) for member in members]
    low = min(member.low for member in aligned)
    high = max(member.high for member in aligned)
    return Range(low, high, fraction)


def literal(value: int, width: int) -> str:
    """Return the lowest `width` bits of `value` as a Verilog number, which is signed unless it is a single bit."""
    half = 1 << (width - 1)
    wrapped = (value + half) % (2 * half) - half
    if width == 1:
        return f"1'b{-wrapped}"
    if wrapped == -half:
        # The lowest number has no positive twin to put a minus before, so its bits are written out.
        return f"{width}'sh{half:x}"
    if wrapped < 0:
        return f"-{width}'sd{-wrapped}"
    return f"{width}'sd{wrapped}"


def unsigned(value: int, width: int) -> str:
    """Return a Verilog number for a counter, an index or an address."""
    return f"{width}'d{value}"


@dataclass(frozen=True)
class Signal:
    """A wire or, without a name, a constant.

    Its methods return expressions whose widths are exact, so nothing relies on Verilog's rules for extending them.
    """

    name: str
    range: Range

    @classmethod
    def constant(cls, units: int, fraction: int = 0) -> Signal:
        return cls("", Range(units, units, fraction))

    @property
    def is_constant(self) -> bool:
        return not self.name

    @property
    def width(self) -> int:
        return self.range.width

    @property
    def sign(self) -> str:
        return self.bit(self.width - 1)

    def __str__(self) -> str:
        return self.bits(self.width - 1, 0)

    def bit(self, index: int) -> str:
        return self.bits(index, index)

    def bits(self, top: int, bottom: int) -> str:
        """Return the bits from `top` down to `bottom`. Above the signal's highest bit, its sign is repeated."""
        if self.is_constant:
            text = literal(self.range.low >> bottom, top - bottom + 1)
            return f"({text})" if text.startswith("-") else text
        highest = self.width - 1
        if bottom > highest:
            return self._sign_copies(top - bottom + 1)
        if top > highest:
            return f"{{{self._sign_copies(top - highest)}, {self.bits(highest, bottom)}}}"
        if top == highest and bottom == 0:
            return f"@{self.name}@"
        if top == bottom:
            return f"@{self.name}@[{top}]"
        return f"@{self.name}@[{top}:{bottom}]"

    def zero_extended(self, width: int) -> str:
        """Return the bits as an unsigned number of `width` bits, which must be no fewer than the signal has."""
        if width == self.width:
            return str(self)
        return f"{{{unsigned(0, width - self.width)}, {self}}}"

    def _sign_copies(self, count: int) -> str:
        if count == 1:
            return self.sign
        return f"{{{count}{{{self.sign}}}}}"

    def fitted(self, target: Range) -> str:
        """Return the value with the width and the binary point of `target`. Bits with no place there are dropped."""
        shift = target.fraction - self.range.fraction
        top = target.width - 1 - shift
        if shift <= 0:
            return self.bits(top, -shift)
        if self.is_constant or shift >= target.width:
            # A wire that is shifted out altogether leaves only zeros, whatever its value.
            return Signal.constant(self.range.low << shift).bits(target.width - 1, 0)
        return f"{{{self.bits(top, 0)}, {shift}'b0}}"
