"""Gentleman and Kung's other array: n cells in a line that solve Rw = z by back-substitution."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from systolic import InputError, Network, Program, Run, Value, cell, require
from systolic.engines import Options, RunOptions, Simulation
from systolic.errors import MAX_ORDER, whole_number
from systolic.labels import check_same_names, check_same_order, labels_of, row_names
from systolic.model import Design, Indices
from systolic.numbers import number_array
from systolic.results import Triangle

from ._cells import Results
from ._form import FactorForm
from ._notation import SubstitutionNotation
from ._problem import checked_factor


def solve(w: Value, r: Value) -> Results:
    require(r.real != 0, "the diagonal entry is zero, so there is no unique solution")
    solution = w / r.real
    return {"w": solution, "known": solution, "solution": solution}


def substitute(w: Value, r: Value, known: Value) -> Results:
    return {"w": w - r * known, "known": known}


# A cell's first firing takes z from the host, in place of its register.
def solve_first(w: Value, z: Value, r: Value) -> Results:
    return solve(z, r)


def substitute_first(w: Value, z: Value, r: Value, known: Value) -> Results:
    return substitute(z, r, known)


def rows_from_the_right(n: int) -> tuple[Indices, Indices]:
    """The row and column indices of an upper triangle, in the order that the cells read it."""
    rows, columns = np.triu_indices(n)
    return rows, n - 1 - (columns - rows)


class _Programs(NamedTuple):
    solve_first: Program
    solve: Program
    substitute_first: Program
    substitute: Program


@cache
def _programs() -> _Programs:
    boundary = cell(kind="boundary", registers="w")
    internal = cell(registers="w")
    return _Programs(boundary(solve_first), boundary(solve), internal(substitute_first), internal(substitute))


def _script(substitutions: int) -> Program | list[Program]:
    """The firings of a cell that subtracts so many known values of w, and then divides."""
    programs = _programs()
    if substitutions == 0:
        return programs.solve_first
    later_substitutions = [programs.substitute] * (substitutions - 1)
    return [programs.substitute_first, *later_substitutions, programs.solve]


class BackSubstitutionArray:
    """Cell i reads z_i and row i of R from the right, and ends with w_i. Each known w moves left."""

    def __init__(self, n: int) -> None:
        self.n = whole_number(n, "n", 1, MAX_ORDER)
        self.network = Network(f"Back-substitution, n = {self.n}")
        self.network.notation = SubstitutionNotation(self.n)
        cells = range(1, self.n + 1)
        for i in cells:
            self.network.add_cell(i, _script(substitutions=self.n - i))
            if i > 1:
                self.network.link(i, i - 1, "known")
        self.network.discard(1, "known")
        self.network.input("R", cells, port="r")
        self.network.input("z", cells)
        self.network.output("w", cells, port="solution")

    def run(self, factor: ArrayLike, z: ArrayLike, **options: Unpack[Options]) -> Run:
        """Solve Rw = z for the upper triangular `factor`, in 2n − 1 steps. The solution is `run.register("w")`.

        The cells divide by a real diagonal, so the host first turns the phase of an equation that lacks one.
        """
        matrix = checked_factor(factor)
        right_side = number_array(z, "z")
        if len(matrix) != self.n or right_side.shape != (self.n,):
            raise InputError(
                f"The array has n = {self.n}, but R has shape {matrix.shape} and z {right_side.shape}. Make them agree."
            )
        factor_labels = labels_of(factor)
        z_names = row_names(labels_of(z))
        check_same_names({"R": row_names(factor_labels), "z": z_names}, "row")
        check_same_order({"the columns of R": factor_labels.columns, "z": z_names}, "label")
        if np.diag(matrix).imag.any():
            phases = np.exp(-1j * np.angle(np.diag(matrix)))
            matrix = matrix * phases[:, None]
            right_side = right_side * phases
        packed = matrix[rows_from_the_right(self.n)]
        return self.network.run({"R": packed[None], "z": right_side[None]}, **options)


def substitution_after(design: Design, options: RunOptions, *, is_complex: bool) -> Simulation:
    """Start a simulation of the back-substitution array `design`, to solve the factors of a triangle with `options`.

    It reads a factor in the format in which the triangle holds it. A schedule is for the triangle alone.
    """
    factor_format = options.signal_formats.get("r")
    formats = {} if factor_format is None else {"r": factor_format, "z": factor_format}
    timing = replace(options.timing, scheduling=None)
    complex_ports = ["r", "z"] if is_complex else []
    return Simulation(design, replace(options, signal_formats=formats, timing=timing), complex_ports)


def solvable_triangle(order: int, form: FactorForm, targets: int = 1) -> Triangle:
    """Describe a triangle to the Verilog's writer, and hand over the array that solves for a target's column."""

    def substitution(options: RunOptions, is_complex: bool) -> Simulation:
        design = BackSubstitutionArray(order - targets).network.describe()
        return substitution_after(design, options, is_complex=is_complex)

    return Triangle(
        order,
        pivot=form.pivot_register,
        register="r",
        unit_diagonal=form.squares_pivots,
        substitution=substitution,
        targets=targets,
    )
