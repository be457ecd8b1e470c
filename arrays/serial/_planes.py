"""The layout that both kinds of serial loop work on, and the recipe that they follow.

An array in *planes* has a new first axis for its parts: the real part, and for complex data the imaginary part.
"""

from typing import NamedTuple

import numpy as np

from systolic.numbers import Floats, joined

from .._method import Method


class SerialRecipe(NamedTuple):
    """All that decides how a row is applied. A compiled loop serves every problem with the same recipe."""

    method: Method
    is_complex: bool = False
    weight: float = 1.0  # multiplies the factor before each update

    @property
    def dtype(self) -> type[np.float32 | np.float64]:
        """The type of the planes. Where signals have formats of their own, float64 holds the values of all."""
        return np.float64 if self.method.signals(self.is_complex) else self.method.format.dtype

    def row_planes(self, rows: Floats) -> Floats:
        """Return a copy of one or several rows, rounded and in planes."""
        return self._planes(rows, "x", "The input")

    def factor_planes(self, stored: Floats) -> Floats:
        """Return a copy of a stored factor, or of a stack of them, rounded and in planes."""
        if not self.method.form.pivots_apart:
            return self._planes(stored, "r", "The factor")
        entries = self._planes(np.triu(stored, 1), "r", "The factor")
        pivots = self._planes(np.triu(np.tril(stored)), self.method.pivot, "The factor")
        return entries + pivots

    def _planes(self, values: Floats, signal: str, what: str) -> Floats:
        rounded, _ = self.method.format_of(signal).convert(values, what)
        parts = [rounded.real, rounded.imag] if self.is_complex else [rounded]
        return np.array(parts, self.dtype, order="C")


def from_planes(planes: Floats) -> Floats:
    """Return the real or complex values of planes, in double precision."""
    parts = planes.astype(np.float64, copy=False)
    return np.asarray(parts[0] if len(parts) == 1 else joined(*parts))
