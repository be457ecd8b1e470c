"""Sums of products that are not rounded at all, and their quotients and roots, for complex values in fixed point.

A product of two long words has more bits than a float64. So an exact value is carried as several float64 *terms*,
whose true sum it is. The methods are those of Shewchuk, "Adaptive precision floating-point arithmetic" (1997). Like
the rest of the arithmetic they never branch on a value.
"""

from typing import NamedTuple

from ._primitives import Operand, Primitives

Terms = tuple[Operand, ...]


class Unrounded(NamedTuple):
    """A stand-in for an exact result: `value` + `residual` rounds just as the exact result would, in every mode."""

    value: Operand
    residual: Operand


class ExactSums:
    """Computes with exact values.

    A quotient or a root has no exact terms, but rounding needs less. `epsilon` is the format's last place, and every
    rounding boundary lies on the *grid* of the multiples of half of it. So it is enough to find a point of the grid
    next to the result, and to learn from the exact remainder on which side of that point the result lies.
    """

    def __init__(self, primitives: Primitives) -> None:
        self._primitives = primitives

    def product(self, a: Operand, b: Operand) -> Terms:
        """Return a·b exactly, as two ordered terms."""
        return self._primitives.product_residual(a, b), a * b

    def quotient(self, dividend: Terms, divisor: Terms, epsilon: Operand, *, wraps: bool) -> Unrounded:
        """Divide by a sum of squares, for rounding to multiples of `epsilon`. A divisor of zero gives no number."""
        divisor = _ordered(divisor)
        divisor_size = _total(divisor)

        def divided(terms: Terms) -> tuple[Operand, Terms]:
            """Return a point of the grid next to the quotient, and the exact remainder."""
            point = self._on_grid(self._primitives.divide(_total(terms), divisor_size), epsilon)
            products = [term for part in divisor for term in self.product(-point, part)]
            return point, _ordered(tuple(products), onto=terms)

        value, remainder = divided(_ordered(dividend))
        if not wraps:
            return Unrounded(value, self._nudge(remainder, epsilon))
        # Wrapping keeps the low bits of a quotient that may be too long for a float64. A second division finds them.
        low_bits, remainder = divided(remainder)
        return Unrounded(value, low_bits + self._nudge(remainder, epsilon))

    def root(self, radicand: Terms, epsilon: Operand) -> Unrounded:
        """Take the square root of a sum of squares, for rounding to multiples of `epsilon`."""
        radicand = _ordered(radicand)
        value = self._on_grid(self._primitives.root(_total(radicand)), epsilon)
        remainder = _ordered(self.product(-value, value), onto=radicand)
        return Unrounded(value, self._nudge(remainder, epsilon))

    def _on_grid(self, estimate: Operand, epsilon: Operand) -> Operand:
        """Return the nearest point of the grid. Even with 48 bits, the estimate is off by far less than its spacing."""
        spacing = epsilon * 0.5
        return self._primitives.rint(estimate / spacing) * spacing

    def _nudge(self, remainder: Terms, epsilon: Operand) -> Operand:
        """Return half the grid's spacing with the remainder's sign, or zero if nothing remains."""
        where = self._primitives.where
        size = _total(remainder)
        return where(size > 0, epsilon * 0.25, where(size < 0, epsilon * -0.25, 0.0))


def negated(terms: Terms) -> Terms:
    return tuple(-term for term in terms)


def rounded_total(terms: Terms) -> Operand:
    """Return the sum of any terms to within a float64's last place. Its sign is always right."""
    return _total(_ordered(terms))


def _ordered(terms: Terms, onto: Terms = ()) -> Terms:
    """Add terms onto others that are already ordered. The result is ordered: each term lies below the bits of the next.

    Any of the terms may be zero.
    """
    ordered = onto
    for term in terms:
        errors = []
        total = term
        for other in ordered:
            total, error = two_sum(total, other)
            errors.append(error)
        ordered = (*errors, total)
    return ordered


def _total(ordered: Terms) -> Operand:
    """Add up ordered terms, from the smallest."""
    return sum(ordered[1:], ordered[0])


def two_sum(a: Operand, b: Operand) -> tuple[Operand, Operand]:
    """Return the float64 sum and its residual, by Knuth's method."""
    total = a + b
    # Find how much of each operand reached the total, and add up what did not.
    b_in_total = total - a
    a_in_total = total - b_in_total
    return total, (a - a_in_total) + (b - b_in_total)
