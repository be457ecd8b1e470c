"""systolic study stability ROWS: the downdates in the user's files, and their table and plot."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import click

from ..errors import InputError, counted
from . import _study_shared as common
from ._console import print_table
from ._study_shared import figure, plotted

if TYPE_CHECKING:
    from arrays.studies import StabilityResult

    from ..numbers import Floats
    from ._problem import GivenProblem

_ResultsByAlgorithm = Mapping[str, Sequence["StabilityResult"]]


def downdates_of(problem: GivenProblem, path: str) -> list[tuple[Floats, Floats]]:
    """Return the pairs (R, x) of a stream's downdates. Rows that nothing marks are each removed from the start."""
    from arrays.studies.own_problems import downdates_in

    are_unmarked = isinstance(problem.flags, int) and problem.flags > 0
    if are_unmarked and problem.start is not None:
        return [(problem.start, row) for row in problem.rows]
    pairs = downdates_in(problem.rows, problem.flags, problem.start)
    if not pairs or (isinstance(problem.flags, int) and problem.start is None):
        raise InputError(
            f"{path} has no row to remove from a factor. Give --factor or --matrix, or a flag column with -1 in it."
        )
    return pairs


def print_own_problems(by_algorithm: _ResultsByAlgorithm, format_name: str) -> None:
    """Print a line for each algorithm, with its worst errors."""
    table = []
    for algorithm, results in by_algorithm.items():
        passed = [result for result in results if result.mixed_error is not None]
        breakdowns = len(results) - len(passed)
        if not passed:
            table.append([algorithm, "", "", "", "", breakdowns])
            continue
        worst = max(passed, key=lambda result: result.mixed_error or 0)
        residual = max(result.residual or 0 for result in passed)
        share = max(((result.mixed_error or 0) / result.bound for result in passed if result.bound), default=None)
        figures = [figure(worst.mixed_error), worst.problem, figure(residual), common.percentage(share)]
        table.append([algorithm, *figures, breakdowns])
    count = len(next(iter(by_algorithm.values())))
    click.secho(f"The largest errors in {format_name}, over {counted(count, 'downdate')}", bold=True)
    print_table(["algorithm", "mixed error", "at downdate", "residual", "share of bound", "breakdowns"], table)
    click.echo("mixed error: the least change to x and U that makes the downdate exact, over ‖R‖.")


def plot_own_problems(path: str, by_algorithm: _ResultsByAlgorithm, format_name: str) -> None:
    from viz.charts import Panel, Series

    residuals = []
    errors = []
    for algorithm, results in by_algorithm.items():
        numbers = range(1, len(results) + 1)
        residuals.append(Series(algorithm, numbers, plotted(result.residual for result in results), style="points"))
        errors.append(Series(algorithm, numbers, plotted(result.mixed_error for result in results), style="points"))
    panels = [
        Panel("Residual", "downdate", "relative residual", residuals, log_y=True),
        Panel("Mixed error", "downdate", "mixed error / ‖R‖", errors, log_y=True),
    ]
    common.save_plot(path, f"Stability of the downdates in {format_name}", panels)
