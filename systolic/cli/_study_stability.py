"""systolic study stability: its options, its three forms, and the tables and the plot of Table 1."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, TypedDict, Unpack

import click

from ..numbers import parse_format
from . import _parameters as shared
from . import _study_shared as common
from ._console import heading, print_facts, print_table
from ._drawings import check_plot
from ._problem import GivenProblem, check_sources, problem_options, read_problem
from ._report import unused_facts
from ._study_own_problems import downdates_of, plot_own_problems, print_own_problems
from ._study_shared import FormatsUsed, figure, grouped, plotted
from ._study_worst_case import CAVEAT, SavedProblems, plot_worst_cases, print_worst_cases

if TYPE_CHECKING:
    from arrays import Algorithm
    from arrays.studies import StabilityResult, WorstCase
    from viz.charts import Series

_FILE_OPTIONS = ("columns", "factor", "matrix", "downdate", "skip")


class _Settings(TypedDict):
    """The keywords that all three forms of the study take."""

    algorithms: list[Algorithm]
    format: str
    seed: int
    workers: int | None
    scheduler: str | None


@click.command(cls=shared.Subcommand)
@click.argument("rows", required=False)
@common.algorithms_option("linpack,hyperbolic,mixed")
@common.float_option
@shared.list_option("--k", default="3,6,9,12", parse=shared.whole_numbers, help="cos θ = 2^-k.")
@click.option("--draws", type=int, default=100, metavar="N", show_default=True, help="Random angles for each k.")
@problem_options
@shared.skip_option
@click.option("--search", is_flag=True, help="Look for the problem on which each algorithm does worst.")
@click.option("--n", type=int, default=3, metavar="N", show_default=True, help="The size of the search's problems.")
@click.option("--save", metavar="FOLDER", help="Write the search's problems there, for systolic run.")
@common.study_options
def stability(
    *,
    rows: str | None,
    k: list[int],
    draws: int,
    columns: tuple[str, ...],
    factor: str | None,
    matrix: str | None,
    downdate: bool,
    skip: int,
    search: bool,
    n: int,
    save: str | None,
    plot: str | None,
    as_json: bool,
    **settings: Unpack[_Settings],
) -> None:
    """The residual and the mixed error of a downdate, which tell a stable algorithm from an unstable one.

    By default this is Table 1 of Bojanczyk, Brent, Van Dooren and de Hoog, with their bounds (20), (33) and (38).
    With ROWS, which is read as by systolic run, it measures each downdate there. Without a flag column or --downdate,
    each row is removed from the starting factor itself.

    \b
    Examples:
      systolic study stability
      systolic study stability --k 1-12 --algorithm all --plot stability.svg
      systolic study stability x.csv --factor R.csv
      systolic study stability --search --algorithm mixed,od.py:od --save worst
    """
    settings["format"] = parse_format(settings["format"]).name
    check_plot(plot, [rows, factor, matrix])
    if rows is None:
        common.refuse_given(_FILE_OPTIONS, "is about your own problems. Name the file of their rows too.")
    if search or rows is not None:
        common.refuse_given(["k", "draws"], "is about the paper's problem. Leave it out with ROWS or --search.")
    if search:
        common.refuse_given(["rows"], "cannot go with --search, which makes its own problems. Keep one of them.")
        _search(settings, n=n, save=save, plot=plot, as_json=as_json)
        return
    common.refuse_given(["n", "save"], "is about the search. Add --search.")
    if rows is None:
        _table_1(settings, k=k, draws=draws, plot=plot, as_json=as_json)
        return
    check_sources(rows, factor, matrix)
    problem = read_problem(rows, factor, matrix, columns=columns, downdate=downdate, skip=skip)
    _own_problems(settings, problem, rows, plot=plot, as_json=as_json)


def _table_1(settings: _Settings, *, k: list[int], draws: int, plot: str | None, as_json: bool) -> None:
    from arrays import studies

    with common.trial_progress() as progress:
        results = studies.stability(k=k, draws=draws, progress=progress, **settings)
    _warn_of_mistakes(settings)
    by_algorithm = grouped(results, lambda result: result.algorithm)
    if plot:
        _plot(plot, by_algorithm, settings["format"])
    if as_json:
        common.print_as_json("stability", results, format=settings["format"], seed=settings["seed"])
        return
    _print_residuals(by_algorithm, settings["format"])
    _print_wider_formats(settings, results)
    _print_bounds(by_algorithm, draws)


def _own_problems(settings: _Settings, problem: GivenProblem, path: str, *, plot: str | None, as_json: bool) -> None:
    from arrays import studies

    with common.trial_progress() as progress:
        results = studies.stability(problems=downdates_of(problem, path), progress=progress, **settings)
    _warn_of_mistakes(settings, is_complex=problem.rows.dtype.kind == "c")
    by_algorithm = grouped(results, lambda result: result.algorithm)
    if plot:
        plot_own_problems(plot, by_algorithm, settings["format"])
    if as_json:
        about_input = {"unused_columns": problem.unused_columns, "warnings": problem.warnings}
        common.print_as_json("stability", results, format=settings["format"], seed=settings["seed"], **about_input)
        return
    if problem.unused_columns:
        print_facts(unused_facts(problem.unused_columns))
    print_own_problems(by_algorithm, settings["format"])
    _print_wider_formats(settings, results)


def _search(settings: _Settings, *, n: int, save: str | None, plot: str | None, as_json: bool) -> None:
    from arrays import studies

    format_name = settings["format"]
    saved = None if save is None else SavedProblems(save, settings["algorithms"])
    # This comes first, since a search ends in an error if the algorithm removes no row.
    _warn_of_mistakes(settings)
    with common.trial_progress() as progress:
        results = studies.worst_cases(n=n, progress=progress, **settings)
    if saved:
        saved.write(results)
    if plot:
        plot_worst_cases(plot, results, format_name)
    if as_json:
        about_search = {"n": n, "note": CAVEAT, "commands": saved.commands(format_name) if saved else []}
        common.print_as_json("stability", results, format=format_name, seed=settings["seed"], **about_search)
        return
    print_worst_cases(results, format_name)
    _print_wider_formats(settings, results)
    if saved:
        saved.print_commands(format_name)


def _warn_of_mistakes(settings: _Settings, *, is_complex: bool = False) -> None:
    common.warn_of_mistakes(settings["algorithms"], parse_format(settings["format"]).epsilon, is_complex=is_complex)


def _print_wider_formats(settings: _Settings, results: Iterable[StabilityResult | WorstCase]) -> None:
    uses = [FormatsUsed(result.algorithm, settings["format"], result.widest_format) for result in results]
    common.print_wider_formats(settings["algorithms"], uses)


def _print_residuals(by_algorithm: dict[str, list[StabilityResult]], format_name: str) -> None:
    """Print a table with a column for each algorithm, and beside it the paper's column if there is one."""
    first_results = next(iter(by_algorithm.values()))
    header = ["cos θ"]
    columns = [[f"2^-{result.k}" for result in first_results]]
    for algorithm, results in by_algorithm.items():
        header.append(algorithm)
        columns.append([figure(result.residual, decimals=3, missing="breakdown") for result in results])
        if any(result.published for result in results):
            header.append("paper")
            columns.append([figure(result.published, decimals=3) for result in results])
    click.secho(f"Residual ‖RᵀR − xxᵀ − UᵀU‖ / ‖UᵀU‖ in {format_name}, and in the paper's single precision", bold=True)
    print_table(header, zip(*columns, strict=True))


def _print_bounds(by_algorithm: dict[str, list[StabilityResult]], draws: int) -> None:
    header = ["algorithm", "cos θ", "error", "bound", "equation", "share"]
    if draws:
        header += ["worst", "breakdowns"]
    table = []
    for results in by_algorithm.values():
        table += [_bound_row(result) for result in results]
    heading("Mixed error: the least change to x and U that makes the downdate exact, over ‖R‖")
    print_table(header, table, left=2)
    if draws:
        click.echo(f"share: of the bound. The last two columns cover {draws:,} random angles, up to twice cos θ.")


def _bound_row(result: StabilityResult) -> list[object]:
    share_of_bound = None
    if result.mixed_error is not None and result.bound:
        share_of_bound = result.mixed_error / result.bound
    row: list[object] = [
        result.algorithm,
        f"2^-{result.k}",
        figure(result.mixed_error, missing="breakdown"),
        figure(result.bound),
        result.equation or "",
        common.percentage(share_of_bound),
    ]
    if result.draws:
        row += [common.percentage(result.worst_share_of_bound), result.breakdowns]
    return row


def _plot(path: str, by_algorithm: dict[str, list[StabilityResult]], format_name: str) -> None:
    from viz.charts import Panel

    residuals = []
    errors = []
    for algorithm, results in by_algorithm.items():
        by_k = sorted(results, key=lambda result: result.k or 0)
        residuals += _residual_series(algorithm, by_k)
        errors += _error_series(algorithm, by_k)
    x_label = "k, where cos θ = 2⁻ᵏ"
    panels = [
        Panel("Residual", x_label, "relative residual", residuals, log_y=True),
        Panel("Mixed error and its bounds", x_label, "mixed error / ‖R‖", errors, log_y=True),
    ]
    common.save_plot(path, f"Stability of the downdates in {format_name}", panels)


def _exponents(results: list[StabilityResult]) -> list[int]:
    return [result.k for result in results if result.k is not None]


def _residual_series(algorithm: str, results: list[StabilityResult]) -> list[Series]:
    """Return the curve of an algorithm's residuals, and the paper's curve if it has any of these k."""
    from viz.charts import Series

    k = _exponents(results)
    series = [Series(algorithm, k, plotted(result.residual for result in results), style="both")]
    in_paper = [result for result in results if result.published]
    if in_paper:
        paper = Series(
            f"{algorithm}, paper",
            x=_exponents(in_paper),
            y=plotted(result.published for result in in_paper),
            style="dashed" if len(in_paper) > 1 else "points",
            color_of=algorithm,
        )
        series.append(paper)
    return series


def _error_series(algorithm: str, results: list[StabilityResult]) -> list[Series]:
    """Return the curve of an algorithm's mixed errors, and that of their bound if it has one."""
    from viz.charts import Series

    k = _exponents(results)
    series = [Series(algorithm, k, plotted(result.mixed_error for result in results), style="both")]
    equation = results[0].equation
    if equation:
        bounds = plotted(result.bound for result in results)
        series.append(Series(f"bound {equation}", k, bounds, style="dashed", color_of=algorithm))
    return series
