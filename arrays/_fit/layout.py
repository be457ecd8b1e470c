"""How a fit packs the factor of [x | y] into a flat array.

The triangle of x comes first, each of its rows from the right, which is how back-substitution reads it. Each
target's column follows from the top down, and ends with that target's residual norm. With two coefficients and
the targets y and z, the entries have these positions:

    x1  x2   y   z
     1   0   3   6
         2   4   7
             5   8
"""

import numpy as np
from numpy.typing import NDArray

from systolic.engines import Simulation, Streams
from systolic.numbers import Floats

from .._form import FactorForm
from .._substitution import rows_from_the_right


class FactorLayout:
    """Converts between packed factors, the cells' registers and matrices.

    `stored` stands for packed factors in the form that the cells keep, and `factors` for packed R. Both have a row
    per snapshot, except in `cleared`, `load` and `read`, which deal with a single factor.
    """

    def __init__(self, width: int, targets: int, form: FactorForm) -> None:
        self.width = width
        self.targets = targets
        self.columns = width + targets
        self._form = form

        # The row and the column of each entry, from 0.
        x_rows, x_columns = rows_from_the_right(width)
        self.row_of = np.append(x_rows, np.tile(range(width + 1), targets))
        self.column_of = np.append(x_columns, np.repeat(width + np.arange(targets), width + 1))
        self.size = len(self.row_of)
        self._x_size = len(x_rows)

        # A residual norm counts as the diagonal entry of its target's column.
        self._on_diagonal = (self.row_of == self.column_of) | (self.row_of == width)
        self.diagonal = np.flatnonzero(self._on_diagonal)  # the positions of the diagonal entries, by column
        self.x_diagonal = self.diagonal[:width]
        # For each entry, the position of the diagonal entry in its row. A residual norm is its own.
        self._pivot_positions = np.where(self._on_diagonal, np.arange(self.size), self.diagonal[self.row_of])

        # The entries that each register holds.
        self.registers = form.registers(self._on_diagonal)
        # The number of each entry's cell. The triangle's cells come row by row, and then each further target's.
        further_target = np.maximum(self.column_of - width, 0)
        entries_by_cell = np.lexsort((self.column_of, self.row_of, further_target))
        self._cell_of = entries_by_cell.argsort()

    @staticmethod
    def probe_of(register: str) -> str:
        """The name of the probe that gathers a register's entries after each row."""
        return "factor" if register == "r" else "diagonal"

    def cleared(self, start: float) -> Floats:
        """The stored factor that has `start` on the diagonal of x, and zeros elsewhere."""
        stored = np.zeros(self.size)
        stored[self.x_diagonal] = self._form.pivot_of(start)
        return stored

    def load(self, simulation: Simulation, stored: Floats) -> None:
        """Let the array drain, and put a stored factor into its cells."""
        for register, entries in self.registers.items():
            by_cell = np.zeros_like(stored)
            by_cell[self._cell_of[entries]] = stored[entries]
            simulation.load(register, by_cell)

    def read(self, simulation: Simulation) -> Floats:
        """The stored factor that the cells hold now."""
        stored: Floats = simulation.read("r")[self._cell_of]
        for register, entries in self.registers.items():
            if register != "r":
                stored[entries] = simulation.read(register)[self._cell_of[entries]]
        return stored

    def probed(self, outputs: Streams) -> Floats:
        """The stored factor after each row of a batch, in double precision."""
        r = outputs[self.probe_of("r")]
        dtype = np.promote_types(r.dtype, np.float64)
        if len(self.registers) == 1:
            return r.astype(dtype, copy=False)
        stored = np.empty((len(r), self.size), dtype)
        for register, entries in self.registers.items():
            stored[:, entries] = outputs[self.probe_of(register)]
        return stored

    def factors(self, stored: Floats) -> Floats:
        """R for each stored factor. The result may be `stored` itself."""
        return self._form.entries_of(stored, self._pivot_positions)

    def equations(self, stored: Floats) -> tuple[Floats, Floats]:
        """What back-substitution reads: the packed triangles of x, and their right-hand sides."""
        entries = self._form.equations_of(stored, self._on_diagonal)
        return entries[:, : self._x_size], self.right_sides(entries)

    def has_zero_pivot(self, stored: Floats) -> NDArray[np.bool_]:
        """For each stored factor, whether a pivot of x is zero, which leaves nothing to solve for."""
        return np.asarray((stored[:, self.x_diagonal] == 0).any(axis=1))

    def right_sides(self, factors: Floats) -> Floats:
        """The targets' columns without their residual norms, by snapshot, target and row."""
        return factors[:, self._x_size :].reshape(len(factors), self.targets, self.width + 1)[..., :-1]

    def residual_norms(self, factors: Floats) -> Floats:
        """By snapshot and target."""
        return factors[:, self._x_size + self.width :: self.width + 1].real

    def unpacked(self, packed: Floats) -> Floats:
        """A matrix for each packed factor, as in the picture above."""
        matrices = np.zeros((len(packed), self.width + 1, self.columns), packed.dtype)
        matrices[:, self.row_of, self.column_of] = packed
        return matrices

    def scaled_triangles(self, factors: Floats, norms: Floats) -> Floats:
        """The square matrices that belong to x, with each column divided by its entry of `norms`."""
        with np.errstate(all="ignore"):
            return self.unpacked(factors)[:, : self.width, : self.width] / norms[:, None, : self.width]
