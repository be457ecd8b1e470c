"""The linear array: x stays in the cells, and R passes through, once for each row."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

import numpy as np

from systolic import Network, cell
from systolic._formats import Floats
from systolic._options import Timing
from systolic._program import Program
from systolic._simulation import Simulation

from . import _cells
from ._array import CholeskyArray, Diagonals
from ._cells import GIVENS, ONE_STAGE, Rotation
from ._problem import Problem


@cache
def _programs(rotation: Rotation) -> tuple[Program, Program]:
    return cell(kind="boundary", registers="x")(rotation.make), cell(registers="x")(rotation.apply)


@cache
def _linpack_programs() -> tuple[Program, ...]:
    first, second = "Stage 1: forward substitution", "Stage 2: rotations"
    return (
        cell(kind="boundary", registers="x", stage=first)(_cells.solve_diagonal),
        cell(registers="x", stage=first)(_cells.eliminate),
        cell(kind="boundary", stage="Square root")(_cells.take_root),
        cell(kind="boundary", registers="x", stage=second)(_cells.make_linpack),
        cell(registers="x", stage=second)(_cells.apply_linpack),
    )


def _one_stage(rotation: Rotation, j: int) -> list[Program]:
    """Cell j applies the rotations of the cells to its left, and then makes its own."""
    make, apply = _programs(rotation)
    return [apply] * (j - 1) + [make]


def _two_stages(j: int, n: int) -> list[Program]:
    solve, eliminate, root, make, apply = _linpack_programs()
    return [eliminate] * (j - 1) + [solve] + [root] * (j == n) + [make] + [apply] * (j - 1)


class LinearArray(CholeskyArray):
    """n cells. Cell j holds x_j and the row's flag, which picks its script; column j of R streams through."""

    _name = "linear"
    _overlapped = False

    def _build(self) -> Network:
        n, linpack = self.n, self.algorithm == "linpack"
        network = Network(f"Linear array, n = {n}, {self.algorithm}")
        for j in range(1, n + 1):
            downdate = _two_stages(j, n) if linpack else _one_stage(ONE_STAGE[self.algorithm], j)
            network.add_cell(j, {1: _one_stage(GIVENS, j), -1: downdate})
        make = _linpack_programs()[0] if linpack else _programs(ONE_STAGE[self.algorithm])[0]
        rightwards = tuple(dict.fromkeys(port for port in ("c", "s", *make.outputs) if port != "r"))
        for j in range(1, n):
            network.link(j, j + 1, *rightwards)
        network.tie(1, **{port: 1.0 for port in make.inputs if port != "r"})
        network.discard(n, *rightwards)
        if linpack:
            network.link(n, n, ("alpha", "radicand"), ("root", "beta"))
            for j in range(1, n):
                network.link(j + 1, j, "beta")
            network.discard(1, "beta")
        network.input("R", range(1, n + 1), port="r")
        network.output("U", range(1, n + 1), port="r")
        return network

    def _feed(self, simulation: Simulation, problem: Problem, factor: Floats) -> Iterator[Diagonals]:
        n = self.n
        # Places in the flat factor, column by column: from the top down, and from the diagonal up.
        down = [np.arange(j + 1) * n + j for j in range(n)]
        orders = dict.fromkeys((1, -1), (np.concatenate(down),) * 2)
        if self.algorithm == "linpack":
            both = [order for column in down for order in (column, column[::-1])]
            orders[-1] = np.concatenate(both), np.concatenate(both[1::2])
        factor[:], lost = simulation.format.convert(problem.factor, "The factor")
        simulation.state.input_overflows += lost
        simulation.expect(len(problem.rows) * simulation.waves[1].size)
        flat = factor.reshape(-1)
        for row, flag in zip(problem.rows, map(int, problem.flags), strict=True):
            entering, leaving = orders[flag]
            simulation.load("x", row)
            for outputs in simulation.batches({"R": flat[entering][None]}, flag):
                flat[leaving] = outputs["U"][0]
            yield flat[:: n + 1][None].copy()

    def _expected_steps(self, updates: int, downdates: int, timing: Timing) -> int | None:
        if not timing.unit:
            return None
        return updates * (2 * self.n - 1) + downdates * ((4 if self.algorithm == "linpack" else 2) * self.n - 1)
