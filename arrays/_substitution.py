"""Gentleman and Kung's other array: n cells in a line that solve Rw = z by back-substitution."""

from __future__ import annotations

from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from systolic import InputError, Network, Run, Value, cell, require
from systolic._limits import MAX_ORDER
from systolic._numbers import real_array
from systolic._options import Options, whole_number
from systolic._wave import Indices

from ._cells import Results
from ._problem import checked_factor


@cell(kind="boundary", registers="w")
def solve(w: Value, r: Value, z: Value) -> Results:
    require(r != 0, "the diagonal entry is zero, so there is no unique solution")
    solution = z / r
    return {"w": solution, "solution": solution}


@cell(registers="w")
def substitute(w: Value, r: Value, z: Value) -> Results:
    return {"z": z - r * w}


def upward_columns(n: int) -> tuple[Indices, Indices]:
    """The indices of a triangle, column by column, each from the diagonal up."""
    columns, rows = np.tril_indices(n)
    return columns - rows, columns


class BackSubstitutionArray:
    """Cell j gets column j of R from the diagonal up, and keeps w_j. z enters on the right, last entry first."""

    def __init__(self, n: int) -> None:
        self.n = whole_number(n, "n", 1, MAX_ORDER)
        cells = range(1, self.n + 1)
        self.network = Network(f"Back-substitution, n = {n}")
        for j in cells:
            self.network.add_cell(j, [solve] + [substitute] * (j - 1))
            if j > 1:
                self.network.link(j, j - 1, "z")
        self.network.input("R", cells, port="r")
        self.network.input("z", [self.n], side="right")
        self.network.output("w", cells, port="solution")

    def run(self, factor: ArrayLike, z: ArrayLike, **options: Unpack[Options]) -> Run:
        """Takes 2n − 1 steps. The solution is `run.register("w")`."""
        matrix, right = checked_factor(factor), real_array(z, "z")
        if len(matrix) != self.n or right.shape != (self.n,):
            raise InputError(
                f"The array has n = {self.n}, but R has shape {matrix.shape} and z {right.shape}. Make them agree."
            )
        return self.network.run(
            {"R": matrix[upward_columns(self.n)][None], "z": right[None, ::-1]}, **options
        )
