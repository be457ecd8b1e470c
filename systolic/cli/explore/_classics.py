"""What the page needs to know of each classic array: its function, and the fields of its operands."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from arrays import classics
from arrays.classics import schur

from ...results import Run
from ._choices import Choices
from ._limits import MOST_N, MOST_ROWS
from ._rows import Matrix

OPERAND_FIELDS = ("operand_a", "operand_b", "operand_c")


class Operand(NamedTuple):
    """A field for a matrix or a vector."""

    label: str
    most_size: int  # of its rows, and of its columns. This keeps every run within the page's limit of firings.


class Classic(NamedTuple):
    """An array of `arrays.classics`."""

    function: Callable[..., tuple[Matrix, Run]]  # takes the operands, and then the options of a run
    operands: Sequence[Operand]
    result_name: str
    takes_channels: bool = False


CLASSICS = {
    "band-product": Classic(
        classics.band_product.multiply,
        operands=[Operand("A, a band matrix", 16), Operand("x", 16)],
        result_name="y",
    ),
    "triangular-solve": Classic(
        classics.triangular_solve.solve,
        operands=[Operand("A, a lower triangular matrix", 16), Operand("b", 16)],
        result_name="x",
    ),
    "hexagonal-product": Classic(
        classics.hexagonal_product.multiply,
        operands=[Operand("A, a band matrix", 8), Operand("B, a band matrix", 8)],
        result_name="C",
    ),
    "iir-filter": Classic(
        classics.iir_filter.apply,
        operands=[Operand("b, the numerator", 16), Operand("a, the denominator", 16), Operand("Samples", MOST_ROWS)],
        result_name="y",
        takes_channels=True,
    ),
    "odd-even-sort": Classic(
        classics.odd_even_sort.sort,
        operands=[Operand("Values", MOST_N)],
        result_name="sorted",
    ),
    "matrix-unit": Classic(
        classics.matrix_unit.multiply,
        operands=[Operand("X, the inputs", 16), Operand("W, the weights", 16)],
        result_name="XW",
    ),
    "schur": Classic(
        schur.factor,
        operands=[Operand("t, the first row of a Toeplitz matrix", 16)],
        result_name="U",
    ),
    "product-graph": Classic(
        classics.product_graph.multiply,
        operands=[Operand("A", 6), Operand("B", 6)],
        result_name="C",
    ),
}


@dataclass(frozen=True)
class ClassicProblem:
    """A classic array, and the data that both runs of it get."""

    classic: Classic
    operands: Sequence[Matrix]

    def result_text(self, result: Matrix) -> str:
        """Write a result as MATLAB would take it, to six digits."""
        rows = [" ".join(map(_short_number, row)) for row in np.atleast_2d(result).tolist()]
        return f"{self.classic.result_name} = [{'; '.join(rows)}]"

    def command(self, choices: Choices, player_file: str, *, critical_path: bool) -> str:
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
            f"animate(run{', critical_path=True' if critical_path else ''}).save({player_file!r})",
            "END",
        ]
        return "\n".join(lines) + "\n"


def _short_number(value: complex) -> str:
    """Whole numbers keep all their digits, since the matrix unit's sums are exact."""
    if isinstance(value, float) and value.is_integer():
        return f"{value:.12g}"
    return f"{value:.6g}"
