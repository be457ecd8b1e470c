"""Where the entries of the factor lie in the core, and the ports through which the shell reads its snapshots."""

from __future__ import annotations

from ...results import Triangle
from .._array import PlacedWord


class FactorCells:
    """The factor of a triangle. Rows and columns count from 0, and the targets' columns follow the unknowns'."""

    def __init__(self, triangle: Triangle) -> None:
        self._triangle = triangle
        self.order = triangle.order
        self.targets = triangle.targets
        self.unknowns = triangle.order - triangle.targets
        self.unit_diagonal = triangle.unit_diagonal

    def entry(self, row: int, column: int) -> PlacedWord:
        """Return the register and the cell that hold an entry."""
        size = self.unknowns + 1  # of the triangle proper, which ends with the first target
        if column < size:
            cell = row * size - row * (row + 1) // 2 + column
        else:
            cell = size * (size + 1) // 2 + (column - size) * size + row
        return PlacedWord(self._triangle.pivot if row == column else self._triangle.register, cell)

    def row_by_row(self) -> list[PlacedWord]:
        """Return all entries of a factor with one target, in the order in which they are sent."""
        return [self.entry(row, column) for row in range(self.order) for column in range(row, self.order)]

    def right_sides(self) -> list[PlacedWord]:
        """Return the entries of z, in the order of the coefficients: target by target."""
        return [self.entry(row, column) for column in range(self.unknowns, self.order) for row in range(self.unknowns)]

    def reads(self, *, solve: bool) -> dict[str, list[PlacedWord]]:
        """Return the ports that the core needs, each with its entries by address. The solver reads three at once."""
        if not solve:
            return {"factor": self.row_by_row()}
        unknowns = range(self.unknowns)
        reads = {
            "target": self.right_sides(),
            "above": [self.entry(row, column) for column in reversed(unknowns) for row in reversed(range(column))],
            "pivot": [self.entry(row, row) for row in unknowns],
        }
        return {name: entries for name, entries in reads.items() if entries}
