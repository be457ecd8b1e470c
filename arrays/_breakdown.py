"""Corrects the message of an array's breakdown, where the rows are not to blame.

A cell sees only that its radicand is not positive. Whether that is the matrix's doing takes a second opinion.
"""

import re

from systolic import Breakdown

from ._digits import advice, more_digits
from ._forgetting import Forgetting
from ._method import Method
from ._problem import Problem
from .serial._blame import passes_in_float64

_CLAIM_ABOUT_MATRIX = re.compile(r", so [^.,]* no positive definite matrix")


def blame_rightly(error: Breakdown, problem: Problem, method: Method, forgetting: Forgetting) -> None:
    """Reword an engine's `error` if float64 gets through `problem`, which must end with the row that broke down."""
    is_float64 = method.format.name == "float64" and not method.given
    if is_float64 or error.overflow or not passes_in_float64(problem, forgetting):
        return
    row, _, report = str(error).partition(" breaks down ")
    formats = ", ".join([method.format.name, *(f"{name} = {each.name}" for name, each in method.given)])
    coarsest = max(method.chosen_formats, key=lambda number_format: number_format.epsilon)
    remedies = advice(
        "take more --iterations" if method.is_limited_by_iterations(size=1) else "",
        more_digits(coarsest) or "widen the format",
    )
    sentences = [
        f"{row} breaks down in {formats}, but not in float64.",
        f"It stops {_CLAIM_ABOUT_MATRIX.sub('', report)}",
        "The matrix itself stays positive definite.",
    ]
    # An engine that has seen an overflow has named that, with its remedy.
    if "may be the cause" not in report:
        sentences.append(f"Too few digits are the cause. {remedies}")
    error.args = (" ".join(sentences),)
