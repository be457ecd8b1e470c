"""systolic study wordlength: its options, its tables and its plot."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from . import _parameters as shared
from . import _study_shared as common
from ._console import complain, print_facts, print_table
from ._drawings import check_plot
from ._problem import check_sources, problem_options, read_problem
from ._report import unused_facts
from ._study_shared import FormatsUsed, figure, grouped, plotted

if TYPE_CHECKING:
    from arrays.studies import WordlengthResult

_FAMILY_TITLES = {"fixed": "Fixed point", "float": "Floating point"}
# The word lengths that a plot spans when no run has an error to show.
_EMPTY_PLOT_BITS = [2, 48]


@click.command(cls=shared.Subcommand)
@click.argument("rows")
@problem_options
@shared.skip_option
@click.option("--error", default=1e-3, show_default=True, help="The relative error that the factor may have.")
@common.algorithms_option("all")
@shared.list_option(
    "--family",
    metavar="NAMES",
    parse=shared.names_among(tuple(_FAMILY_TITLES), "family"),
    help="fixed or float. Default: both.",
)
@click.option("--truncate", is_flag=True, help="Truncate, where the default is to round to nearest.")
@common.study_options
def wordlength(
    *,
    rows: str,
    columns: tuple[str, ...],
    factor: str | None,
    matrix: str | None,
    downdate: bool,
    skip: int,
    error: float,
    algorithms: list[str],
    family: list[str] | None,
    truncate: bool,
    seed: int,
    workers: int | None,
    scheduler: str | None,
    plot: str | None,
    as_json: bool,
) -> None:
    """The fewest bits that give the factor of your rows to a given error.

    ROWS is read as by systolic run, and may be complex. A format passes if it meets the error with no overflow
    and no breakdown.

    \b
    Examples:
      systolic study wordlength rows.csv --error 1e-4 --plot bits.svg
      systolic study wordlength x.csv --matrix A.mtx --downdate --family fixed --truncate
    """
    from arrays import studies

    check_sources(rows, factor, matrix)
    check_plot(plot, [rows, factor, matrix])
    problem = read_problem(rows, factor, matrix, columns=columns, downdate=downdate, skip=skip)
    with common.trial_progress() as progress:
        results = studies.wordlength(
            problem.rows,
            problem.flags,
            factor=problem.start,
            error=error,
            algorithms=algorithms,
            families=family or list(_FAMILY_TITLES),
            truncate=truncate,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    row_count, n = problem.rows.shape
    if plot:
        _plot(plot, results, error, f"Error against word length, n = {n}, {row_count:,} rows")
    if as_json:
        common.print_as_json(
            "wordlength",
            results,
            n=n,
            rows=row_count,
            unused_columns=problem.unused_columns,
            warnings=problem.warnings,
            error=error,
            truncate=truncate,
            seed=seed,
        )
    else:
        if problem.unused_columns:
            print_facts(unused_facts(problem.unused_columns))
        _print_curves(results)
        _print_smallest(results, error)
    if not any(result.smallest for result in results):
        complain("Warning", f"no format meets an error of {error:g}. Allow a larger one, or scale the data.")


def _by_family(results: list[WordlengthResult]) -> dict[str, list[WordlengthResult]]:
    return grouped(results, lambda result: result.family)


def _print_curves(results: list[WordlengthResult]) -> None:
    """Print a table for each family, with a column for each algorithm's curve and a row for each word length."""
    for family, family_results in _by_family(results).items():
        columns = [_curve_column(result) for result in family_results]
        table = [["", *map(_curve_pattern, family_results)]]
        for bits in sorted(set().union(*columns)):
            table.append([str(bits), *(column.get(bits, "") for column in columns)])
        click.secho(f"{_FAMILY_TITLES[family]}: error ‖U − Û‖ / ‖Û‖ against bits", bold=True)
        print_table(["bits", *(result.algorithm for result in family_results)], table)
        click.echo()


def _curve_column(result: WordlengthResult) -> dict[int, str]:
    """Return the error or the failure of each run on a curve, by its word length."""
    return {trial.bits: trial.failure or figure(trial.error) for trial in result.curve}


def _curve_pattern(result: WordlengthResult) -> str:
    """Name the formats of a curve by what they share, as in q4.F or e5mM."""
    name = result.curve[0].format
    if result.family == "fixed":
        integer_part, _, _ = name.partition(".")
        return f"{integer_part}.F"
    exponent_part, _, _ = name.partition("m")
    return f"{exponent_part}mM"


def _print_smallest(results: list[WordlengthResult], error: float) -> None:
    """Print the answers, with a row for each algorithm and three columns for each family."""
    header = ["algorithm"]
    for family in _by_family(results):
        header += [family, "bits", "error"]
    table = []
    for algorithm, algorithm_results in grouped(results, lambda result: result.algorithm).items():
        row = [algorithm]
        for result in algorithm_results:
            if result.smallest is None:
                row += ["none", "", ""]
            else:
                row += [result.smallest.format, str(result.smallest.bits), figure(result.smallest.error, decimals=2)]
        table.append(row)
    click.secho(f"The smallest formats with an error of at most {error:g}, no overflow and no breakdown", bold=True)
    print_table(header, table)
    common.print_wider_formats(
        FormatsUsed(result.algorithm, result.smallest.format, result.widest_format)
        for result in results
        if result.smallest
    )


def _plot(path: str, results: list[WordlengthResult], error: float, title: str) -> None:
    """Plot a panel for each family, with each algorithm's curve and a line at the allowed error."""
    from viz.charts import Panel, Series

    panels = []
    for family, family_results in _by_family(results).items():
        series = []
        bits_with_error = []
        for result in family_results:
            bits = [trial.bits for trial in result.curve]
            errors = plotted(trial.error for trial in result.curve)
            series.append(Series(_curve_label(result), bits, errors, style="both", color_of=result.algorithm))
            bits_with_error += [trial.bits for trial in result.curve if trial.error]
        span = [min(bits_with_error), max(bits_with_error)] if bits_with_error else _EMPTY_PLOT_BITS
        series.append(Series("allowed error", span, [error, error], style="dashed"))
        caption = f"{_FAMILY_TITLES[family]} (a gap is an overflow or a breakdown)"
        panels.append(Panel(caption, "bits in a word", "relative error of the factor", series, log_y=True))
    common.save_plot(path, title, panels)


def _curve_label(result: WordlengthResult) -> str:
    if result.smallest is None:
        return f"{result.algorithm}: none"
    label = f"{result.algorithm}: {result.smallest.format}"
    if result.widest_format != result.smallest.format:
        label += f" ({result.widest_bits} bits inside)"
    return label
