"""Corrects the message of an array's breakdown, where the rows are not to blame.

A cell sees only that its radicand is not positive. Whether that is the matrix's doing takes a second opinion.
"""

import re

from systolic import Breakdown

from ._digits import advice, more_digits
from ._forgetting import Forgetting
from ._method import Method
from ._problem import Problem
from .serial._blame import fault_of_algorithm, passes_in_float64

_VERB = re.compile(" (?:breaks down|overflows) ")
_CLAIM_ABOUT_MATRIX = re.compile(r", so [^.,]* no positive definite matrix")


def blame_rightly(error: Breakdown, problem: Problem, method: Method, forgetting: Forgetting) -> None:
    """Reword an engine's `error` if float64 gets through `problem`, which must end with the row that broke down."""
    row, report = _VERB.split(str(error), maxsplit=1)
    stop = f"It stops {_CLAIM_ABOUT_MATRIX.sub('', report)}"
    fault = fault_of_algorithm(problem, method, forgetting)
    if fault:
        error.args = (f"{row} {fault} {stop}",)
        return

    is_float64 = method.format.name == "float64" and not method.given
    if is_float64 or error.overflow or not passes_in_float64(problem, forgetting):
        return
    formats = ", ".join([method.format.name, *(f"{name} = {each.name}" for name, each in method.given)])
    message = f"{row} breaks down in {formats}, but not in float64. {stop} The matrix itself stays positive definite."
    # An engine that has seen an overflow has named that, with its remedy.
    if "may be the cause" not in report:
        message += f" Too few digits are the cause. {_remedies(method)}"
    error.args = (message,)


def _remedies(method: Method) -> str:
    coarsest = max(method.chosen_formats, key=lambda number_format: number_format.epsilon)
    more_iterations = "take more --iterations" if method.is_limited_by_iterations(size=1) else ""
    return advice(more_iterations, more_digits(coarsest) or "widen the format")
