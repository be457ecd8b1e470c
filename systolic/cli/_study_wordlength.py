"""systolic study wordlength: its options, its tables and its plot."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import click

from ..errors import InputError
from . import _parameters as shared
from . import _study_shared as common
from ._console import complain, print_facts, print_table, warn
from ._drawings import check_plot
from ._problem import GivenProblem, check_sources, problem_options, read_problem
from ._report import unused_facts
from ._study_shared import FormatsUsed, figure, grouped, plotted

if TYPE_CHECKING:
    from arrays import Algorithm
    from arrays.studies import FormatTrial, WordlengthResult

    from ..numbers import Floats

_FAMILY_TITLES = {"fixed": "Fixed point", "float": "Floating point"}
# The word lengths that a plot spans when no run has an error to show.
_EMPTY_PLOT_BITS = [2, 48]


class _Criterion(NamedTuple):
    """What a format is judged by, in the words and figures of the tables and the plot."""

    field: str  # of a `FormatTrial`
    allowed: float
    measure: str  # what that field measures
    demand: str

    def of(self, trial: FormatTrial) -> float | None:
        return trial.loss if self.field == "loss" else trial.error

    def text(self, trial: FormatTrial, decimals: int = 1) -> str:
        if trial.failure:
            return trial.failure
        return f"{trial.loss:.2f}" if self.field == "loss" else figure(trial.error, decimals=decimals)


def _criterion(error: float, loss: float | None, *, has_target: bool) -> _Criterion:
    if loss is not None:
        return _Criterion("loss", loss, "loss of residual power in dB", f"a loss of {loss:g} dB")
    result = "coefficients" if has_target else "factor"
    return _Criterion("error", error, f"relative error of the {result}", f"an error of {error:g}")


@click.command(cls=shared.Subcommand)
@click.argument("rows")
@problem_options
@shared.skip_option
@click.option(
    "--target", "targets", multiple=True, metavar="COLUMN", help="Fit this column by the others, as systolic fit does."
)
@shared.forget_option
@click.option("--window", type=int, metavar="M", help="Keep the last M rows, by updating and downdating.")
@click.option(
    "--error",
    default=1e-3,
    show_default=True,
    help="The relative error of the factor, or the coefficients.",
)
@click.option("--loss", type=float, metavar="DB", help="With --target: allow so much more residual power than float64.")
@common.algorithms_option("all")
@shared.list_option(
    "--family",
    metavar="NAMES",
    parse=shared.names_among(tuple(_FAMILY_TITLES), "family"),
    help="fixed or float. Default: both.",
)
@click.option("--truncate", is_flag=True, help="Truncate, where the default is to round to nearest.")
@shared.timing_options
@common.study_options
def wordlength(
    *,
    rows: str,
    columns: tuple[str, ...],
    factor: str | None,
    matrix: str | None,
    downdate: bool,
    skip: int,
    targets: tuple[str, ...],
    family: list[str] | None,
    plot: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """The fewest bits that solve your problem well enough, and what the array then costs.

    ROWS is read as by systolic run, and may be complex. A format passes if it meets the error, or the loss, with no
    overflow and no breakdown. The latencies bear only on each answer's period and multipliers.

    \b
    Examples:
      systolic study wordlength rows.csv --error 1e-4 --plot bits.svg
      systolic study wordlength x.csv --matrix A.mtx --downdate --family fixed --truncate
      systolic study wordlength beams.npy --target 8 --forget 0.99 --loss 1 --algorithm pan-hy,cordic
    """
    import numpy as np

    from arrays import studies

    if options["loss"] is not None:
        common.refuse_given(["error"], "and --loss each say what a format must meet. Keep one of them.")
    check_sources(rows, factor, matrix)
    check_plot(plot, [rows, factor, matrix])
    if targets:
        common.refuse_given(["factor", "matrix", "downdate"], "cannot go with --target, whose fit starts from zero.")
        problem, y = _read_fit(rows, targets, columns, skip)
    else:
        problem = read_problem(rows, factor, matrix, columns=columns, downdate=downdate, skip=skip)
        y = None
    with common.trial_progress() as progress:
        results = studies.wordlength(
            problem.rows,
            problem.flags,
            factor=problem.start,
            target=y,
            families=family or list(_FAMILY_TITLES),
            progress=progress,
            **options,
        )
    criterion = _criterion(options["error"], options["loss"], has_target=bool(targets))
    row_count, n = problem.rows.shape
    if plot:
        _plot(plot, results, criterion, f"{criterion.field.title()} against word length, n = {n}, {row_count:,} rows")
    if as_json:
        common.print_as_json(
            "wordlength",
            results,
            n=n,
            rows=row_count,
            unused_columns=problem.unused_columns,
            warnings=problem.warnings,
            targets=targets,
            forget=options.get("forget", 1.0),
            **{name: options[name] for name in ("window", "error", "loss", "truncate", "seed")},
        )
    else:
        if problem.unused_columns:
            print_facts(unused_facts(problem.unused_columns))
        _print_curves(results, criterion)
        _print_smallest(results, criterion, options["algorithms"])
    if any(algorithm.two_stage for algorithm in options["algorithms"]) and targets and common.is_given("algorithms"):
        complain("Warning", "linpack is left out, since it cannot fit a target.")
    mistakes = common.warn_of_mistakes(
        options["algorithms"],
        options["error"],
        is_complex=np.iscomplexobj(problem.rows) or (y is not None and np.iscomplexobj(y)),
        downdates=options["window"] is not None or bool(np.any(np.less(problem.flags, 0))),
    )
    if not any(result.smallest for result in results):
        all_are_wrong = len(mistakes) == len(options["algorithms"])
        remedy = "Correct the formulas." if all_are_wrong else _remedy(results)
        complain("Warning", f"no format meets {criterion.demand}. {remedy}")


def _remedy(results: list[WordlengthResult]) -> str:
    """Say what to do when no format passes. Allowing more is no help if every run has failed outright."""
    if all(trial.failure for result in results for trial in result.curve):
        return "Scale the data."
    return "Allow a larger one, or scale the data."


def _read_fit(path: str, targets: tuple[str, ...], columns: tuple[str, ...], skip: int) -> tuple[GivenProblem, Floats]:
    """Read the regressors as a problem's rows, and the targets. The columns have the roles that `fit` gives them."""
    from .. import files

    table = files.read_table(path, skip=skip)
    warn(table.warnings)
    target_columns = list(dict.fromkeys(table.columns(targets)))
    others = [index for index in range(table.width) if index not in target_columns]
    regressors = table.columns(columns) or [index for index in others if index not in table.labels]
    if set(regressors) & set(target_columns):
        raise InputError("The target is also in --columns. Take it out.")
    if not regressors:
        raise InputError(f"{path} has no column of numbers to fit the target by. Give it some.")
    # x and y are read together, so that both are complex if either is.
    values = table.numbers([*regressors, *target_columns])
    unused = [table.names[index] for index in others if index not in regressors]
    return GivenProblem(values[:, : len(regressors)], 1, None, unused, table.warnings), values[:, len(regressors) :]


def _by_family(results: list[WordlengthResult]) -> dict[str, list[WordlengthResult]]:
    return grouped(results, lambda result: result.family)


def _print_curves(results: list[WordlengthResult], criterion: _Criterion) -> None:
    """Print a table for each family, with a column for each algorithm's curve and a row for each word length."""
    for family, family_results in _by_family(results).items():
        columns = [{trial.bits: criterion.text(trial) for trial in result.curve} for result in family_results]
        table = [["", *map(_curve_pattern, family_results)]]
        for bits in sorted(set().union(*columns)):
            table.append([str(bits), *(column.get(bits, "") for column in columns)])
        click.secho(f"{_FAMILY_TITLES[family]}: {criterion.measure} against bits", bold=True)
        print_table(["bits", *(result.algorithm for result in family_results)], table)
        if any("refused" in line for line in table):
            click.echo("refused: a run would not start, as when the format rounds the forgetting factor to 1.")
        click.echo()


def _curve_pattern(result: WordlengthResult) -> str:
    """Name the formats of a curve by what they share, as in q4.F or e5mM."""
    name = result.curve[0].format
    if result.family == "fixed":
        integer_part, _, _ = name.partition(".")
        return f"{integer_part}.F"
    exponent_part, _, _ = name.partition("m")
    return f"{exponent_part}mM"


def _print_smallest(results: list[WordlengthResult], criterion: _Criterion, algorithms: list[Algorithm]) -> None:
    """Print the answers, with a row for each algorithm and five columns for each family."""
    header = ["algorithm"]
    for family in _by_family(results):
        header += [family, "bits", criterion.field, "period", "multipliers"]
    table = []
    for algorithm, algorithm_results in grouped(results, lambda result: result.algorithm).items():
        row: list[object] = [algorithm]
        for result in algorithm_results:
            smallest = result.smallest
            if smallest is None:
                row += ["none", "", "", "", ""]
                continue
            row += [smallest.format, smallest.bits, criterion.text(smallest, decimals=2)]
            row += ["", ""] if result.period is None else [result.period, result.multipliers]
        table.append(row)
    click.secho(f"The smallest formats that meet {criterion.demand}, with no overflow and no breakdown", bold=True)
    print_table(header, table)
    uses = [FormatsUsed(each.algorithm, each.smallest.format, each.widest_format) for each in results if each.smallest]
    common.print_wider_formats(algorithms, uses)


def _plot(path: str, results: list[WordlengthResult], criterion: _Criterion, title: str) -> None:
    """Plot a panel for each family, with each algorithm's curve and a line at what is allowed."""
    from viz.charts import Panel, Series

    panels = []
    for family, family_results in _by_family(results).items():
        series = []
        bits_with_error = []
        for result in family_results:
            bits = [trial.bits for trial in result.curve]
            errors = plotted(map(criterion.of, result.curve))
            series.append(Series(_curve_label(result), bits, errors, style="both", color_of=result.algorithm))
            bits_with_error += [trial.bits for trial in result.curve if criterion.of(trial)]
        span = [min(bits_with_error), max(bits_with_error)] if bits_with_error else _EMPTY_PLOT_BITS
        series.append(Series(f"allowed {criterion.field}", span, [criterion.allowed] * 2, style="dashed"))
        caption = f"{_FAMILY_TITLES[family]} (a gap is an overflow or a breakdown)"
        panels.append(Panel(caption, "bits in a word", criterion.measure, series, log_y=True))
    common.save_plot(path, title, panels)


def _curve_label(result: WordlengthResult) -> str:
    if result.smallest is None:
        return f"{result.algorithm}: none"
    label = f"{result.algorithm}: {result.smallest.format}"
    if result.widest_format != result.smallest.format:
        label += f" ({result.widest_bits} bits inside)"
    return label
