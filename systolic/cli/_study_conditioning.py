"""systolic study conditioning: its options, its tables and its plot."""

from __future__ import annotations

import math
from decimal import Decimal
from typing import TYPE_CHECKING

import click

from ..numbers import parse_format
from . import _parameters as shared
from . import _study_shared as common
from ._console import heading, print_table
from ._drawings import check_plot
from ._study_shared import FormatsUsed, figure, grouped, plotted

if TYPE_CHECKING:
    from arrays import Algorithm
    from arrays.studies import ConditioningResult
    from viz.charts import Series

_MOST_PLOTTED_SIZES = 6


def _parse_norms(parts: list[str]) -> list[float]:
    return [_parse_norm(part.replace(" ", "")) for part in parts]


def _parse_norm(text: str) -> float:
    """Read a value of ‖a‖, which may be written as its distance from 1."""
    try:
        if text.startswith("1-"):
            # The subtraction is decimal, so that 1-1e-4 is the same number as 0.9999.
            return float(1 - Decimal(text.removeprefix("1-")))
        return float(text)
    except (ValueError, ArithmeticError):
        raise click.BadParameter(f"{text!r} is not a number. Write a list such as 0.5,0.99,1-1e-6.") from None


def _parse_weights(parts: list[str]) -> list[float | str]:
    try:
        return [part if part == "n" else float(part) for part in parts]
    except ValueError:
        raise click.BadParameter(f"{','.join(parts)!r} is not a list of weights. Write one such as n,1,0.5.") from None


@click.command(cls=shared.Subcommand)
@shared.list_option("--n", default="10,20", parse=shared.whole_numbers)
@shared.list_option("--a-norm", parse=_parse_norms, help="Values of ‖a‖, as in 0.5,1-1e-6. Default: Pan's.")
@shared.list_option("--b", default="1", parse=_parse_weights, help="Pan's weights, as in 5,2 or n. The rest are 1.")
@common.algorithms_option("pan-hy,chambers,linpack,pan-a")
@common.float_option
@click.option("--draws", type=int, default=200, metavar="N", show_default=True, help="For each n and ‖a‖.")
@common.study_options
def conditioning(
    *,
    n: list[int],
    a_norm: list[float] | None,
    b: list[float | str],
    algorithms: list[Algorithm],
    format: str,
    draws: int,
    seed: int,
    workers: int | None,
    scheduler: str | None,
    plot: str | None,
    as_json: bool,
) -> None:
    """The error of the factor as ‖a‖ nears 1, over many random problems.

    This is Pan's table 4.3-2, with his bounds (2.3-5) and (2.3-6), and his table 1.4-26 of M_n.

    \b
    Examples:
      systolic study conditioning --plot conditioning.svg
      systolic study conditioning --n 8 --a-norm 0.5,1-1e-3 --algorithm all --format float16
    """
    from arrays import studies
    from arrays.studies.published import PAN_NORMS

    check_plot(plot)
    if plot and len(set(n)) > _MOST_PLOTTED_SIZES:
        raise click.UsageError(f"A plot has room for {_MOST_PLOTTED_SIZES} values of n. Give fewer, or use --json.")
    with common.trial_progress() as progress:
        results = studies.conditioning(
            n=n,
            a_norms=a_norm or PAN_NORMS,
            b=b,
            algorithms=algorithms,
            format=format,
            draws=draws,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    common.warn_of_mistakes(algorithms, parse_format(format).epsilon)
    format_name = parse_format(format).name
    if plot:
        _plot(plot, results, f"Pan's random downdates in {format_name}, {draws:,} draws")
    if as_json:
        common.print_as_json("conditioning", results, format=format_name, seed=seed, b=b, m_n=_m_n_records())
        return
    _print_errors(results, f"Error ‖U − Û‖ / ‖Û‖ in {format_name}, over {draws:,} draws")
    uses = [FormatsUsed(result.algorithm, format_name, result.widest_format) for result in results]
    common.print_wider_formats(algorithms, uses)
    _print_reference(results)
    _print_bounds(results)
    _print_m_n()


def _norm_text(a_norm: float) -> str:
    """Write a value of ‖a‖ as the option takes it: as its distance from 1, if it is near 1."""
    if 0.99 < a_norm < 1:
        distance = 1 - Decimal(repr(a_norm))
        return f"1-{distance.normalize():e}"
    return f"{a_norm:g}"


def _percentage(count: int, draws: int) -> str:
    """Write a share of the draws, with enough decimals that a single draw shows."""
    decimals = max(0, len(str(draws - 1)) - 2)
    return f"{count / draws:.{decimals}%}"


def _print_errors(results: list[ConditioningResult], title: str) -> None:
    table = [
        [
            result.n,
            _norm_text(result.a_norm),
            result.algorithm,
            figure(result.p10),
            figure(result.median),
            figure(result.p90),
            _percentage(result.breakdowns, result.draws),
            figure(result.published),
        ]
        for result in results
    ]
    click.secho(title, bold=True)
    print_table(["n", "‖a‖", "algorithm", "10%", "median", "90%", "breakdowns", "Pan"], table, left=3)
    click.echo("Errors leave out the draws that broke down. Pan's are single draws in IBM single precision.")


def _by_case(results: list[ConditioningResult]) -> list[list[ConditioningResult]]:
    """Return the results of each line of Pan's table."""
    return list(grouped(results, lambda result: (result.n, result.a_norm)).values())


def _print_reference(results: list[ConditioningResult]) -> None:
    table = [
        [first.n, _norm_text(first.a_norm), figure(first.half_linpack), figure(first.published_half_linpack)]
        for first, *_others in _by_case(results)
    ]
    heading("Half-LINPACK: the residual ‖RᵀR − xxᵀ − ÛᵀÛ‖ / ‖ÛᵀÛ‖ of the reference, in float64")
    print_table(["n", "‖a‖", "median", "Pan"], table, left=2)


def _print_bounds(results: list[ConditioningResult]) -> None:
    """Print the bound for LINPACK's method, and beside it that for pan-hy if pan-hy was run."""
    header = ["n", "‖a‖", "M_n", "(2.3-5)", "above it"]
    has_pan_hy = any(result.above_bound is not None for result in results)
    if has_pan_hy:
        header += ["(2.3-6)", "above it"]
    table = []
    for case in _by_case(results):
        first = case[0]
        most_above = max(result.above_linpack_bound for result in case)
        row = [first.n, _norm_text(first.a_norm), figure(first.m_n)]
        row += [figure(first.linpack_bound), _percentage(most_above, first.draws)]
        for result in case:
            if result.above_bound is not None:
                row += [figure(result.bound), _percentage(result.above_bound, result.draws)]
        table.append([*row, _percentage(first.unsolvable, first.draws)])
    heading("The medians of Pan's bounds on the error")
    print_table([*header, "unsolvable"], table, left=2)
    click.echo("(2.3-5) is for linpack; the share above it is the largest of any algorithm. (2.3-6) is for pan-hy.")
    click.echo("unsolvable: rounding R and x already leaves no positive definite matrix.")


def _print_m_n() -> None:
    from arrays.studies.bounds import m_n
    from arrays.studies.published import M_N_NORMS, TABLE_1_4_26

    table = []
    for n in TABLE_1_4_26:
        figures = [figure(m_n(n, a_norm), decimals=2) for a_norm in M_N_NORMS]
        table.append([str(n), *figures])
    heading("M_n, by n and ‖a‖ (Pan's table 1.4-26, worked out again)")
    print_table(["n", *map(_norm_text, M_N_NORMS)], table)


def _m_n_records() -> list[dict[str, float]]:
    """Return each entry of Pan's table 1.4-26 for the JSON, both worked out again and as he printed it."""
    from arrays.studies.bounds import m_n
    from arrays.studies.published import M_N_NORMS, TABLE_1_4_26

    records = []
    for n, figures in TABLE_1_4_26.items():
        for a_norm, published in zip(M_N_NORMS, figures, strict=True):
            records.append({"n": n, "a_norm": a_norm, "m_n": m_n(n, a_norm), "published": published})
    return records


def _plot(path: str, results: list[ConditioningResult], title: str) -> None:
    """Plot two panels for each n: the errors, and the breakdowns."""
    from viz.charts import Panel, Series

    x_label = "h, where ‖a‖ = 1 − 10⁻ʰ"
    in_order = sorted(results, key=lambda result: (result.n, result.a_norm))
    panels = []
    for n, results_at_n in grouped(in_order, lambda result: result.n).items():
        errors = []
        breakdowns = []
        for algorithm, curve in grouped(results_at_n, lambda result: result.algorithm).items():
            h = [-math.log10(1 - result.a_norm) for result in curve]
            errors += _error_series(algorithm, h, curve)
            percentages = [100 * result.breakdowns / result.draws for result in curve]
            breakdowns.append(Series(algorithm, h, percentages, style="both"))
        # This bound is the same in every algorithm's results, so the last curve serves.
        errors.append(Series("bound (2.3-5)", h, plotted(result.linpack_bound for result in curve), style="dashed"))
        panels.append(Panel(f"n = {n}: median error, and 10% to 90%", x_label, "relative error", errors, log_y=True))
        panels.append(Panel(f"n = {n}: breakdowns", x_label, "% of draws", breakdowns))
    common.save_plot(path, title, panels)


def _error_series(algorithm: str, h: list[float], results: list[ConditioningResult]) -> list[Series]:
    """Return an algorithm's median errors in their band, with Pan's draws and his bound where there are any."""
    from viz.charts import Series

    low = plotted(result.p10 for result in results)
    median = plotted(result.median for result in results)
    high = plotted(result.p90 for result in results)
    series = [Series(algorithm, h, median, style="line", band=(low, high))]
    if any(isinstance(result.published, float) for result in results):
        published = plotted(result.published for result in results)
        series.append(Series(f"{algorithm}, Pan's draw", h, published, style="points", color_of=algorithm))
    if any(result.bound for result in results):
        bounds = plotted(result.bound for result in results)
        series.append(Series("bound (2.3-6)", h, bounds, style="dashed", color_of=algorithm))
    return series
