"""Tells a row that the number format could not remove from a row that leaves no positive definite matrix.

After a breakdown the same rows are tried in float64, for the serial functions, the arrays and the fits alike.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from systolic import Breakdown
from systolic.numbers import parse_format

from .._built_in import as_algorithm
from .._forgetting import NO_FORGETTING, Forgetting
from .._method import Method
from .._problem import Problem
from ._stream import apply_problem


@contextmanager
def blaming_the_format(formats: str, problem: Problem, forgetting: Forgetting = NO_FORGETTING) -> Iterator[None]:
    """Reword a `Breakdown` that blames the matrix, if float64 gets through its row.

    `formats` is what the message calls the formats in which the problem is being worked out.
    """
    try:
        yield
    except Breakdown as error:
        if formats == "float64" or error.overflow:
            raise
        if passes_in_float64(problem.first_rows(error.row), forgetting):
            error.args = (
                f"Row {error.row} breaks down in {formats}, but not in float64. Values saturated, wrapped or lost "
                "their digits, and after that the row leaves no positive definite matrix. "
                "Scale the data, or widen the format.",
            )
        raise


def passes_in_float64(problem: Problem, forgetting: Forgetting) -> bool:
    """Whether a stable algorithm gets through all the rows in float64."""
    float64 = parse_format("float64")
    try:
        apply_problem(problem, Method(as_algorithm("mixed"), float64), Forgetting.of(forgetting.factor, float64))
    except Breakdown:
        return False
    return True
