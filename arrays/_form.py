"""The two forms in which cells store a factor, and the conversions between them and R.

Most algorithms store R itself. Gentleman's square-root-free algorithm stores R = √D·R̄, where D is diagonal and R̄ is
a triangle with ones on its diagonal. Those ones need no storage, so D takes their place. In both forms a *stored
factor* is therefore one triangle of numbers, and its diagonal entries, which boundary cells keep, are the *pivots*.

Nothing here rounds to a number format.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from systolic.numbers import Floats

from ._problem import with_positive_diagonal

Mask = NDArray[np.bool_]
Positions = NDArray[np.intp]


@dataclass(frozen=True)
class FactorForm(ABC):
    """A way to store a factor. `Method.form` is the form that an algorithm uses."""

    pivot_register: ClassVar[str]  # the register that holds a pivot; the other entries are always in `r`
    squares_pivots: ClassVar[bool]  # whether a pivot is the square of R's diagonal entry, and so needs twice the range
    description: ClassVar[str]  # what the registers hold, for the comments of generated hardware

    @property
    def pivots_apart(self) -> bool:
        """Whether the pivots have a register, or on the linear array a port, that the other entries do not share."""
        return self.pivot_register != "r"

    @property
    def register_names(self) -> tuple[str, ...]:
        """The registers that hold the factor, beginning with that of the pivots."""
        return (self.pivot_register, "r") if self.pivots_apart else ("r",)

    @abstractmethod
    def registers(self, on_diagonal: Mask) -> dict[str, Mask]:
        """Map each register to the entries that it holds, given which entries are pivots. The pivots' comes first."""

    @abstractmethod
    def pivot_of(self, diagonal_entry: float) -> float:
        """Return the pivot that stands for a diagonal entry of R."""

    @abstractmethod
    def diagonal_of(self, pivots: Floats) -> Floats:
        """Return the diagonal entries of R that pivots stand for, in an array of the same shape."""

    @abstractmethod
    def stored(self, factor: Floats, smallest_pivot: float, largest_entry: float) -> Floats:
        """Return the stored factor of R, or of each of a stack, for registers with this range. It may be `factor`."""

    @abstractmethod
    def entries_of(self, stored: Floats, pivot_positions: Positions) -> Floats:
        """Return the entries of R from stored entries, which lie along the last axis in any order.

        `pivot_positions` gives, for each entry, the position of its row's pivot; a pivot has its own position there.
        The result may be `stored` itself.
        """

    @abstractmethod
    def equations_of(self, stored: Floats, on_diagonal: Mask) -> Floats:
        """Return the entries of a triangular system that has the same solution as R's, without taking a root."""

    @abstractmethod
    def fading(self, weight: float) -> dict[str, float]:
        """Return what to multiply each register by, so that R is multiplied by `weight`. Others stay as they are."""

    def factor_of(self, stored: Floats) -> Floats:
        """Return R from a square stored factor, or from each of a stack."""
        n = stored.shape[-1]
        pivot_positions = np.repeat(np.arange(n) * (n + 1), n)
        return self.entries_of(stored.reshape(-1, n * n), pivot_positions).reshape(stored.shape)


class _Plain(FactorForm):
    """R itself."""

    pivot_register = "r"
    squares_pivots = False
    description = "the factor R, row by row"

    def registers(self, on_diagonal: Mask) -> dict[str, Mask]:
        return {"r": np.ones_like(on_diagonal)}

    def pivot_of(self, diagonal_entry: float) -> float:
        return diagonal_entry

    def diagonal_of(self, pivots: Floats) -> Floats:
        return pivots.real

    def stored(self, factor: Floats, smallest_pivot: float, largest_entry: float) -> Floats:
        return factor

    def entries_of(self, stored: Floats, pivot_positions: Positions) -> Floats:
        return stored

    def equations_of(self, stored: Floats, on_diagonal: Mask) -> Floats:
        return stored

    def fading(self, weight: float) -> dict[str, float]:
        return {"r": weight}

    def factor_of(self, stored: Floats) -> Floats:
        return stored


class _RootFree(FactorForm):
    """R = √D·R̄, with D on the diagonal and R̄ above it."""

    pivot_register = "d"
    squares_pivots = True
    description = "R = sqrt(D) U, row by row: D on the diagonal, and the unit triangle U above it"

    def registers(self, on_diagonal: Mask) -> dict[str, Mask]:
        return {"d": on_diagonal, "r": ~on_diagonal}

    def pivot_of(self, diagonal_entry: float) -> float:
        return diagonal_entry * diagonal_entry

    def diagonal_of(self, pivots: Floats) -> Floats:
        return np.asarray(np.sqrt(np.maximum(pivots.real, 0), dtype=np.float64))

    def stored(self, factor: Floats, smallest_pivot: float, largest_entry: float) -> Floats:
        """Divide each row by its diagonal entry, and square that entry.

        If the pivot would underflow or a quotient overflow, the row is merged into the rows below it and left as
        zeros. That keeps RᴴR, but for the share of the tiny diagonal entry.
        """
        # Half the smallest number still rounds up to it, except in float64, where that half is zero.
        least_pivot = smallest_pivot / 2 or smallest_pivot
        n = factor.shape[-1]
        stored = factor.reshape(-1, n, n).copy()
        for i in range(n):
            rows = stored[:, i]  # row i of each factor of the stack
            diagonal = rows[:, i].real.copy()
            with np.errstate(all="ignore"):
                pivots = diagonal * diagonal
                fits = (pivots >= least_pivot) & (diagonal * largest_entry > np.abs(rows).max(axis=1))
            rows[fits, i + 1 :] /= diagonal[fits, None]
            rows[fits, i] = pivots[fits]
            merging = ~fits & rows[:, i + 1 :].any(axis=1)
            if merging.any():
                below = stored[merging, i + 1 :, i + 1 :]
                merged = np.linalg.qr(np.concatenate([below, rows[merging, None, i + 1 :]], axis=1), mode="r")
                stored[merging, i + 1 :, i + 1 :] = with_positive_diagonal(np.asarray(merged))
            rows[~fits] = 0
        return stored.reshape(factor.shape)

    def entries_of(self, stored: Floats, pivot_positions: Positions) -> Floats:
        on_diagonal = pivot_positions == np.arange(len(pivot_positions))
        roots = self.diagonal_of(stored[..., pivot_positions])
        return np.asarray(roots * self.equations_of(stored, on_diagonal))

    def equations_of(self, stored: Floats, on_diagonal: Mask) -> Floats:
        """Return R̄, since √D cancels from the two sides of each equation."""
        return np.where(on_diagonal, 1, stored)

    def fading(self, weight: float) -> dict[str, float]:
        return {"d": weight * weight}

    def factor_of(self, stored: Floats) -> Floats:
        # Adding zero clears the negative zeros in a row whose pivot is zero.
        return super().factor_of(stored) + 0.0


PLAIN: FactorForm = _Plain()
ROOT_FREE: FactorForm = _RootFree()
