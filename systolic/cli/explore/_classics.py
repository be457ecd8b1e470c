"""What the page needs to know of each classic array: its function, the fields of its operands, and its symbols."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from arrays import classics
from arrays.classics import schur
from arrays.classics.operands import band_of

from ...results import Run
from ._choices import Choices
from ._limits import MOST_N, MOST_ROWS
from ._rows import Matrix

OPERAND_FIELDS = ("operand_a", "operand_b", "operand_c")
Symbols = dict[str, str]  # as `animate` takes them


class Operand(NamedTuple):
    """A field for a matrix or a vector."""

    label: str
    most_size: int  # of its rows, and of its columns. This keeps every run within the page's limit of firings.


class Classic(NamedTuple):
    """An array of `arrays.classics`."""

    function: Callable[..., tuple[Matrix, Run]]  # takes the operands, and then the options of a run
    operands: Sequence[Operand]
    result_name: str
    symbols: Callable[..., Symbols]  # takes the operands
    takes_channels: bool = False


def _band_symbols(A: Matrix, x: Matrix) -> Symbols:
    _, rows_ahead = band_of(A)
    return {"a": f"a_{{row-{rows_ahead}?}}{{row+1-column?}}", "y": f"y_{{row-{rows_ahead}?}}"}


def _hexagonal_symbols(A: Matrix, B: Matrix) -> Symbols:
    low, _ = classics.hexagonal_product.outermost_offsets(A, B)
    index = f"{{row+column-{1 - low}?}}"
    return {"a": f"a_{index}{{row}}", "b": f"b_{{row}}{index}", "c": "c_{row+i?}{row+j?}"}


def _unit_symbols(X: Matrix, W: Matrix) -> Symbols:
    row = f"{{row-{len(W)}?}}"  # the rows that load W come first, and are no rows of X
    return {"x": f"x_{row}{{column}}", "s": f"s_{row}{{j+1}}", "w": "w_{i+1}{j+1}"}


CLASSICS = {
    "band-product": Classic(
        classics.band_product.multiply,
        operands=[Operand("A, a band matrix", 16), Operand("x", 16)],
        result_name="y",
        symbols=_band_symbols,
    ),
    "triangular-solve": Classic(
        classics.triangular_solve.solve,
        operands=[Operand("A, a lower triangular matrix", 16), Operand("b", 16)],
        result_name="x",
        symbols=lambda A, b: {"a": "a_{row}{row+1-column?}"},
    ),
    "hexagonal-product": Classic(
        classics.hexagonal_product.multiply,
        operands=[Operand("A, a band matrix", 8), Operand("B, a band matrix", 8)],
        result_name="C",
        symbols=_hexagonal_symbols,
    ),
    "iir-filter": Classic(
        classics.iir_filter.apply,
        operands=[Operand("b, the numerator", 16), Operand("a, the denominator", 16), Operand("Samples", MOST_ROWS)],
        result_name="y",
        symbols=lambda b, a, x: {},
        takes_channels=True,
    ),
    "odd-even-sort": Classic(
        classics.odd_even_sort.sort,
        operands=[Operand("Values", MOST_N)],
        result_name="sorted",
        symbols=lambda values: {},
    ),
    "matrix-unit": Classic(
        classics.matrix_unit.multiply,
        operands=[Operand("X, the inputs", 16), Operand("W, the weights", 16)],
        result_name="XW",
        symbols=_unit_symbols,
    ),
    "schur": Classic(
        schur.factor,
        operands=[Operand("t, the first row of a Toeplitz matrix", 16)],
        result_name="U",
        symbols=lambda t: {},
    ),
    "product-graph": Classic(
        classics.product_graph.multiply,
        operands=[Operand("A", 6), Operand("B", 6)],
        result_name="C",
        symbols=lambda A, B: {"a": "a_{i}{k}", "b": "b_{k}{j}", "c": "c_{i}{j}"},
    ),
}


@dataclass(frozen=True)
class ClassicProblem:
    """A classic array, and the data that both runs of it get."""

    classic: Classic
    operands: Sequence[Matrix]

    def symbols(self) -> Symbols:
        return self.classic.symbols(*self.operands)

    def result_text(self, result: Matrix) -> str:
        """Write a result as MATLAB would take it, to six digits."""
        rows = [" ".join(map(_short_number, row)) for row in np.atleast_2d(result).tolist()]
        return f"{self.classic.result_name} = [{'; '.join(rows)}]"

    def command(self, choices: Choices, player_file: str) -> str:
        """Return a command for a POSIX shell that repeats a run in Python, and saves its player."""
        function = self.classic.function
        arguments = [repr(operand.tolist()) for operand in self.operands]
        arguments += [f"{keyword}={value!r}" for keyword, value in choices.keywords().items()]
        lines = [
            "python - <<'END'",
            f"from {function.__module__} import {function.__name__}",
            "from viz import animate",
            f"result, run = {function.__name__}(",
            *(f"    {argument}," for argument in arguments),
            ")",
            "print(result)",
            f"animate(run).save({player_file!r})",
            "END",
        ]
        return "\n".join(lines) + "\n"


def _short_number(value: complex) -> str:
    """Whole numbers keep all their digits, since the matrix unit's sums are exact."""
    if isinstance(value, float) and value.is_integer():
        return f"{value:.12g}"
    return f"{value:.6g}"
