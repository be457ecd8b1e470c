"""Tells a row that leaves no positive definite matrix from a row that a format or an algorithm could not remove.

After a breakdown the same rows are tried in float64, for the serial functions, the arrays and the fits alike.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from systolic import Breakdown
from systolic.numbers import parse_format

from .._algorithm import Algorithm
from .._built_in import as_algorithm
from .._forgetting import NO_FORGETTING, Forgetting
from .._method import Method
from .._problem import DOWNDATE, Problem
from ._diagnosis import wrong_formula
from ._stream import apply_problem


@contextmanager
def blaming_the_format(
    formats: str, problem: Problem, forgetting: Forgetting = NO_FORGETTING, method: Method | None = None
) -> Iterator[None]:
    """Reword a `Breakdown` that blames the matrix, if float64 gets through its row.

    `formats` is what the message calls the formats in which the problem is being worked out. If a `method` with a
    user's algorithm is given, that algorithm is the first suspect.
    """
    try:
        yield
    except Breakdown as error:
        problem = problem.first_rows(error.row)
        fault = fault_of_algorithm(problem, method, forgetting) if method else ""
        if fault:
            error.args = (f"Row {error.row} {fault}",)
        elif formats != "float64" and not error.overflow and passes_in_float64(problem, forgetting):
            error.args = (
                f"Row {error.row} breaks down in {formats}, but not in float64. Values saturated, wrapped or lost "
                "their digits, and that is why the row cannot be removed. Scale the data, or widen the format.",
            )
        raise


def fault_of_algorithm(problem: Problem, method: Method, forgetting: Forgetting) -> str:
    """Blame a user's algorithm for a breakdown in the problem's last row, in words that follow "Row 5".

    The text is empty if the algorithm is built in, or if the matrix or the format is to blame.
    """
    algorithm = method.algorithm
    if algorithm.built_in or not passes_in_float64(problem, forgetting):
        return ""
    verdict = f"breaks down with {algorithm}, but not with the built-in mixed in float64."
    has_downdates = bool((problem.flags == DOWNDATE).any())
    mistake = wrong_formula(algorithm, np.iscomplexobj(problem.rows), allowed=method.epsilon, downdates=has_downdates)
    if mistake:
        return f"{verdict} {mistake}"
    if passes_in_float64(problem, forgetting, algorithm):
        return ""
    return (
        f"{verdict} Its formulas are right on an easy problem, which suggests instability, or a value within a cell, "
        "such as a square, that leaves the range."
    )


def passes_in_float64(problem: Problem, forgetting: Forgetting, algorithm: str | Algorithm = "mixed") -> bool:
    """Whether an algorithm gets through all the rows in float64."""
    float64 = parse_format("float64")
    try:
        apply_problem(problem, Method(as_algorithm(algorithm), float64), Forgetting.of(forgetting.factor, float64))
    except Breakdown:
        return False
    return True
