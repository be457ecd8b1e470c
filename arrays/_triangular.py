"""The triangular array of Gentleman and Kung: R stays in the cells, and the rows pass through."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from systolic import InputError, Network, by_flag, cell
from systolic._formats import Floats
from systolic._options import Timing
from systolic._program import Program
from systolic._simulation import Simulation

from ._array import CholeskyArray, Diagonals
from ._cells import GIVENS, ONE_STAGE, Rotation
from ._problem import Problem

NO_LINPACK = (
    "linpack cannot run on the triangular array: its second stage needs R from the bottom up, and "
    "rows pass through the triangle from the top down. Use the linear array, or pan-a, which "
    "merges linpack's two stages."
)


@lru_cache(maxsize=64)
def flagged_programs(update: Rotation, downdate: Rotation) -> tuple[Program, Program]:
    boundary, internal = cell(kind="boundary", registers="r"), cell(kind="internal", registers="r")
    return (
        by_flag(boundary(update.make), boundary(downdate.make)),
        by_flag(internal(update.apply), internal(downdate.apply)),
    )


def triangle(title: str, n: int, boundary: Program, internal: Program, corner: Program | None = None) -> Network:
    """`corner` replaces the boundary program in cell (n, n)."""
    network = Network(title)
    corner = corner or boundary
    rotation = internal.forwarded
    diagonal = tuple(port for port in boundary.outputs if port not in rotation)
    for i in range(1, n + 1):
        for j in range(i, n + 1):
            here = (i, j)
            network.add_cell(here, internal if i < j else boundary if i < n else corner)
            if i < j:
                network.link((i, j - 1), here, *rotation)
            if 1 < i < j:
                network.link((i - 1, j), here, "x")
            elif i > 1:
                network.link((i - 1, j), here, "x", "flag")
                if diagonal:
                    network.link((i - 1, i - 1), here, *diagonal)
    network.tie((1, 1), **dict.fromkeys(diagonal, 1.0))
    network.discard((n, n), *corner.outputs)
    network.input("x", [(1, j) for j in range(1, n + 1)])
    network.input("flag", [(1, 1)], side="left")
    return network


def triangle_steps(n: int, rows: int, timing: Timing) -> int:
    """m + 2n − 2, and its generalisation to cells that take several steps."""
    boundary, internal = timing.latency("boundary"), timing.latency("internal")
    if n == 1 or not rows:
        return rows and boundary + (rows - 1) * timing.interval("boundary")
    first = max(n * boundary + (n - 1) * internal, 2 * boundary + (2 * n - 3) * internal)
    return first + (rows - 1) * max(timing.interval("boundary"), timing.interval("internal"))


def unpacked(n: int, registers: Floats) -> Floats:
    factor = np.zeros((n, n))
    factor[np.triu_indices(n)] = registers
    return factor


class TriangularArray(CholeskyArray):
    """n(n+1)/2 cells. Updates and downdates are pipelined in any mix, one entering per step."""

    _name = "triangular"

    def _build(self) -> Network:
        if self.algorithm == "linpack":
            raise InputError(NO_LINPACK)
        n, programs = self.n, flagged_programs(GIVENS, ONE_STAGE[self.algorithm])
        network = triangle(f"Triangular array, n = {n}, {self.algorithm}", n, *programs)
        network.probe("diagonal", [(i, i) for i in range(1, n + 1)], register="r")
        return network

    def _feed(self, simulation: Simulation, problem: Problem, factor: Floats) -> Iterator[Diagonals]:
        simulation.load("r", problem.factor[np.triu_indices(self.n)], "The factor")
        try:
            for outputs in simulation.batches({"x": problem.rows, "flag": problem.flags[:, None]}):
                yield outputs["diagonal"]
        finally:
            factor[:] = unpacked(self.n, simulation.read("r"))

    def _expected_steps(self, updates: int, downdates: int, timing: Timing) -> int:
        return triangle_steps(self.n, updates + downdates, timing)
