"""systolic study stability: its options, its two tables and its plot."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from ..numbers import parse_format
from . import _parameters as shared
from . import _study_shared as common
from ._console import heading, print_table
from ._drawings import check_plot
from ._study_shared import FormatsUsed, figure, grouped, plotted

if TYPE_CHECKING:
    from arrays.studies import StabilityResult
    from viz.charts import Series


@click.command(cls=shared.Subcommand)
@shared.list_option("--k", default="3,6,9,12", parse=shared.whole_numbers, help="cos θ = 2^-k.")
@common.algorithms_option("linpack,hyperbolic,mixed")
@common.float_option
@click.option("--draws", type=int, default=100, metavar="N", show_default=True, help="Random angles for each k.")
@common.study_options
def stability(
    *,
    k: list[int],
    algorithms: list[str],
    format: str,
    draws: int,
    seed: int,
    workers: int | None,
    scheduler: str | None,
    plot: str | None,
    as_json: bool,
) -> None:
    """The 2×2 test that shows the hyperbolic algorithm to be unstable.

    This is Table 1 of Bojanczyk, Brent, Van Dooren and de Hoog, with their bounds (20), (33) and (38).

    \b
    Examples:
      systolic study stability
      systolic study stability --k 1-12 --algorithm all --plot stability.svg
    """
    from arrays import studies

    check_plot(plot)
    with common.trial_progress() as progress:
        results = studies.stability(
            k=k,
            algorithms=algorithms,
            format=format,
            draws=draws,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    format_name = parse_format(format).name
    by_algorithm = grouped(results, lambda result: result.algorithm)
    if plot:
        _plot(plot, by_algorithm, format_name)
    if as_json:
        common.print_as_json("stability", results, format=format_name, seed=seed)
        return
    _print_residuals(by_algorithm, format_name)
    common.print_wider_formats(FormatsUsed(result.algorithm, format_name, result.widest_format) for result in results)
    _print_bounds(by_algorithm, draws)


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
        _percentage(share_of_bound),
    ]
    if result.draws:
        row += [_percentage(result.worst_share_of_bound), result.breakdowns]
    return row


def _percentage(share: float | None) -> str:
    return "" if share is None else f"{share:.1%}"


def _plot(path: str, by_algorithm: dict[str, list[StabilityResult]], format_name: str) -> None:
    from viz.charts import Panel

    residuals = []
    errors = []
    for algorithm, results in by_algorithm.items():
        by_k = sorted(results, key=lambda result: result.k)
        residuals += _residual_series(algorithm, by_k)
        errors += _error_series(algorithm, by_k)
    x_label = "k, where cos θ = 2⁻ᵏ"
    panels = [
        Panel("Residual", x_label, "relative residual", residuals, log_y=True),
        Panel("Mixed error and its bounds", x_label, "mixed error / ‖R‖", errors, log_y=True),
    ]
    common.save_plot(path, f"Stability of the downdates in {format_name}", panels)


def _residual_series(algorithm: str, results: list[StabilityResult]) -> list[Series]:
    """Return the curve of an algorithm's residuals, and the paper's curve if it has any of these k."""
    from viz.charts import Series

    k = [result.k for result in results]
    series = [Series(algorithm, k, plotted(result.residual for result in results), style="both")]
    in_paper = [result for result in results if result.published]
    if in_paper:
        paper = Series(
            f"{algorithm}, paper",
            x=[result.k for result in in_paper],
            y=plotted(result.published for result in in_paper),
            style="dashed" if len(in_paper) > 1 else "points",
            color_of=algorithm,
        )
        series.append(paper)
    return series


def _error_series(algorithm: str, results: list[StabilityResult]) -> list[Series]:
    """Return the curve of an algorithm's mixed errors, and that of their bound if it has one."""
    from viz.charts import Series

    k = [result.k for result in results]
    series = [Series(algorithm, k, plotted(result.mixed_error for result in results), style="both")]
    equation = results[0].equation
    if equation:
        bounds = plotted(result.bound for result in results)
        series.append(Series(f"bound {equation}", k, bounds, style="dashed", color_of=algorithm))
    return series
