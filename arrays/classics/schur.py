"""The Schur algorithm, which finds the Cholesky factor U of a Toeplitz matrix by one downdate.

Shifting a Toeplitz matrix down its diagonal changes nothing. So U without its first row and column is the downdate of
U without its last row and column, by the rest of U's first row. Each row of U is thus ready just when the downdate
needs it, and the cells are those of any algorithm that goes over its factor once.
"""

import math
from typing import Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from systolic import Breakdown, Firing, InputError, Network, Notation, Run, Symbol, cell
from systolic.engines import Options, RunOptions
from systolic.errors import MAX_ORDER, counted
from systolic.numbers import Floats

from .._algorithm import Algorithm
from .._method import Method
from .._wiring import Cells, cells_of
from ..serial._diagnosis import wrong_formula
from . import operands


class SchurNotation(Notation):
    """Cell (i, j) turns the entry above and to its left into u_ij, and x_(i−1)j into x_ij."""

    def __init__(self, pivot: str) -> None:
        self._pivot = pivot

    def read(self, firing: Firing) -> dict[str, Symbol]:
        i, j = cast(tuple[int, int], firing.cell)
        # An internal cell reads the rotation of its own row, and a boundary cell what the one before has left.
        index = i - 1 if i == j else i
        symbols = {port: Symbol(port, (index,)) for port in firing.inputs}
        return symbols | {"x": Symbol("x", (i - 1, j))} | self._entry(i - 1, j - 1)

    def written(self, firing: Firing) -> dict[str, Symbol]:
        i, j = cast(tuple[int, int], firing.cell)
        symbols = {port: Symbol(port, (i,)) for port in firing.outputs}
        return symbols | {"x": Symbol("x", (i, j))} | self._entry(i, j)

    def subject(self, firing: Firing) -> Symbol:
        [symbol] = self._entry(*cast(tuple[int, int], firing.cell)).values()
        return symbol

    def makes_rotation(self, firing: Firing) -> bool:
        return firing.kind == "boundary"

    def row_name(self, row: int) -> str:
        return f"matrix {row}"

    def _entry(self, i: int, j: int) -> dict[str, Symbol]:
        """The port and the symbol of an entry. Cells that take no roots work on U = √D·Ū."""
        if self._pivot == "r":
            return {"r": Symbol("u", (i, j))}
        return {self._pivot: Symbol("d", (i,))} if i == j else {"r": Symbol("ū", (i, j))}


def wire(n: int, cells: Cells) -> Network:
    """Wire a cell for each entry (i, j) of U below its first row. Each row of a run is one whole matrix.

    With `projection=(1, 1)` and `schedule=(1, 1)` this graph becomes a line, with a processor for each diagonal.
    """
    assert cells.downdate is not None
    make = cell(kind="boundary", format=cells.boundary_format)(cells.downdate.make)
    apply = cell(format=cells.internal_format)(cells.downdate.apply)
    rotation = apply.forwarded
    down_the_diagonal = [port for port in make.outputs if port not in rotation]  # the pivot is among them

    graph = Network("Schur algorithm")
    graph.notation = SchurNotation(cells.pivot)
    for i in range(2, n + 1):
        graph.add_cell((i, i), make)
        if i > 2:
            graph.link((i - 1, i - 1), (i, i), *down_the_diagonal)
            graph.link((i - 1, i), (i, i), "x")
        for j in range(i + 1, n + 1):
            graph.add_cell((i, j), apply)
            graph.link((i, j - 1), (i, j), *rotation)
            if i > 2:
                graph.link((i - 1, j - 1), (i, j), "r")  # this is the shift
                graph.link((i - 1, j), (i, j), "x")
    graph.tie((2, 2), **{port: 1.0 for port in down_the_diagonal if port != cells.pivot})
    graph.discard((n, n), *(port for port in make.outputs if port != cells.pivot))

    # The first row of U enters twice. Cell (2, j) gets u_1j as x, and u_1(j−1) as the entry of the factor.
    graph.input("x", [(2, j) for j in range(2, n + 1)])
    graph.input("pivot", [(2, 2)], port=cells.pivot, side="top-left")
    graph.output("pivots", [(i, i) for i in range(2, n + 1)], port=cells.pivot)
    if n > 2:
        graph.input("rest", [(2, j) for j in range(3, n + 1)], port="r", side="top-left")
        graph.output("U", [(i, j) for i in range(2, n) for j in range(i + 1, n + 1)], port="r")
    return graph


def factor(t: ArrayLike, algorithm: str | Algorithm = "mixed", **options: Unpack[Options]) -> tuple[Floats, Run]:
    """Return the upper triangular U for which UᴴU is the Toeplitz matrix with the first row `t`, and the run.

    Raises `Breakdown` if that matrix is not positive definite. The run warns of a wrong formula in a user's algorithm.
    """
    t = _checked_first_row(t)
    n = len(t)
    is_complex = np.iscomplexobj(t)
    method = Method.of(algorithm, RunOptions.of(options))
    if method.algorithm.two_stage:
        raise InputError(
            f"{method.algorithm} needs the whole factor before it gives a row of the result, but here each row comes "
            "from the one before. Use pan-a, which merges its two stages."
        )

    # The host works out the first row, in the form in which the algorithm's cells keep a factor.
    start = np.eye(n, dtype=t.dtype)
    start[0] = t / math.sqrt(t[0].real)
    stored = method.form.stored(start, smallest_pivot=0, largest_entry=math.inf)
    inputs = {"x": start[:1, 1:], "pivot": stored[:1, :1].real}
    if n > 2:
        inputs["rest"] = stored[:1, 1:-1]
    options["signal_formats"] = {signal: own.name for signal, own in method.signals(is_complex).items()}
    mistake = wrong_formula(method.algorithm, is_complex, allowed=method.epsilon)
    try:
        run = wire(n, cells_of(method, is_complex)).run(inputs, **options)
    except Breakdown as error:
        if mistake:
            error.args = (f"{error} {mistake}",)
        elif not error.overflow:
            size, _ = cast(tuple[int, int], error.cell)
            block = f"The leading {size} × {size} block of the Toeplitz matrix"
            error.args = (f"{block} is not positive definite, as far as {algorithm} can tell in {method.format.name}.",)
        raise
    if mistake:
        run.warnings.append(mistake)

    later_rows = stored[1:, 1:]  # a view, through which the outputs complete `stored`
    np.fill_diagonal(later_rows, run.outputs["pivots"][0])
    if n > 2:
        later_rows[np.triu_indices(n - 1, 1)] = run.outputs["U"][0]
    U = method.form.factor_of(stored)
    U[0], _overflows = method.format.convert(start[0])
    return U, run


def _checked_first_row(values: ArrayLike) -> Floats:
    t = operands.vector(values, "t")
    if not 2 <= len(t) <= MAX_ORDER:
        raise InputError(f"t has {counted(len(t), 'value')}. Give the first row of a matrix with 2 to {MAX_ORDER:,}.")
    if t[0].imag != 0 or t[0].real <= 0:
        raise InputError(f"t starts with {t[0]:g}, but the diagonal of a positive definite matrix is real and above 0.")
    return t
