"""`systolic steps`: the steps of simulated downdates, over a range of arrays, algorithms and sizes."""

from __future__ import annotations

import gc
from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import click

from ...errors import MAX_ORDER, InputError, whole_number
from .. import _parameters as shared
from .._algorithms import parse_algorithms
from .._console import CHECK_FAILED, complain, print_json, progress_bar, warn
from .._drawings import check_plot
from .._report import shared_processors_note
from ._measure import Measurement, Variant, measure
from ._plot import plot_measurements, plot_schedules
from ._summary import print_summary
from ._tables import print_loops, print_measurements, print_schedules

if TYPE_CHECKING:
    from arrays import Algorithm

_MOST_VALUES = 20_000_000
# From this size on, a design is worth collecting at once: it and its waves refer to each other, and are large.
_LARGE_N = 300


@click.command(cls=shared.Subcommand)
@shared.list_option("--n", "sizes", default="4,8,16", parse=shared.whole_numbers)
@click.option("--rows", type=int, default=1, metavar="M", show_default=True, help="How many rows to downdate.")
@shared.list_option(
    "--array",
    metavar="NAMES",
    parse=shared.names_among(shared.ARRAYS, "array"),
    help="triangular or linear. Default: both.",
)
@shared.list_option(
    "--algorithm",
    metavar="NAMES",
    parse=parse_algorithms,
    help="One or several, with commas. FILE.py:VARIABLE is an Algorithm of your own. Default: all.",
)
@shared.engine_option
@click.option("--complex", "is_complex", is_flag=True, help="Downdate complex rows.")
@shared.format_options
@shared.forget_option
@shared.timing_options
@shared.channels_option
@shared.list_option(
    "--period",
    "periods",
    parse=lambda parts: [shared.period_of(part) for part in parts],
    help="Fold the triangle for each of these periods, as in least,40,120, and compare rate and cost.",
)
@shared.projection_options
@shared.list_option("--processors", parse=shared.whole_numbers, help="Share each of these counts.")
@shared.mapping_option
@click.option("--table", is_flag=True, help="List every run, with its operations and utilisation.")
@shared.file_option("--plot", "Plot steps against n or P, or the rate of schedules against cost (.svg, .png, .pdf).")
@shared.json_option
@click.pass_context
def steps(
    context: click.Context,
    /,
    sizes: list[int],
    rows: int,
    array: list[str] | None,
    algorithm: list[str | Algorithm] | None,
    is_complex: bool,
    periods: list[int | str] | None,
    processors: list[int] | None,
    table: bool,
    plot: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Count parallel steps by simulating downdates, beside the paper's 2n and 4n.

    With a timing, it also ranks the algorithms by their period, and gives the loop that limits each.

    \b
    Examples:
      systolic steps --n 4,8,16
      systolic steps --n 8 --algorithm mixed,pan-a --table
      systolic steps --n 8 --rows 100 --array triangular --latency boundary=12 --latency internal=3
      systolic steps --n 8 --rows 100 --array triangular --op-latency add=1,mul=3,div=12,sqrt=12
      systolic steps --n 16 --rows 200 --array triangular --algorithm mixed --processors 1,2,4,8 --plot p.svg
      systolic steps --n 16 --algorithm pan-hy --op-latency add=1,mul=6,div=14,sqrt=12 --period least,40,120
    """
    from arrays._array import refuse_too_many_channels

    from ...timing import checked_channels

    channels = checked_channels(options.get("channels"))
    for n in sizes:
        whole_number(n, "n", 1, MAX_ORDER)
        refuse_too_many_channels(n, channels)
    whole_number(rows, "--rows", 1, _MOST_VALUES // max(sizes))
    if plot:
        check_plot(plot)
    for processor_count in processors or []:
        whole_number(processor_count, "The number of processors", 1)
    is_scheduled = bool(periods) or "projection" in options or "schedule" in options
    if not array:
        # Only the triangle has channels and schedules.
        is_for_triangle = is_scheduled or channels > 1
        array = ["triangular"] if is_for_triangle else ["linear", "triangular"]
    variants = _variants(array, algorithm, options.pop("iterations", None))
    counts: Sequence[int | None] = processors or (None,)
    wanted_periods: Sequence[int | str | None] = periods or (None,)
    sharings = [{"processors": count, "period": period} for count, period in product(counts, wanted_periods)]

    measurements: list[Measurement] = []
    refusals: list[str] = []
    with progress_bar("Simulating", len(variants) * len(sizes) * len(sharings) * rows) as advance:
        run_options = [options | sharing | {"progress": advance} for sharing in sharings]
        # All algorithms take one size in turn, since they share the wiring of its triangle.
        for n, variant in product(sizes, variants):
            measurements += measure(
                variant, n, rows, run_options, is_complex=is_complex, as_json=as_json, refusals=refusals
            )
            if n >= _LARGE_N:
                gc.collect()
    order = [(variant.array, variant.algorithm.name) for variant in variants]
    measurements.sort(key=lambda measurement: order.index((measurement.array, measurement.algorithm)))
    if refusals and not measurements:
        raise InputError(refusals[0])
    warn(f"Left out {refusal}" for refusal in refusals)
    failed = [measurement for measurement in measurements if not measurement.check]
    for each in failed:
        complain("Error", f"{each.array} array, {each.algorithm}, n = {each.n}: the check {each.check}")
    warn(_warnings(measurements))
    if plot and is_scheduled:
        plot_schedules(plot, measurements)
    elif plot:
        plot_measurements(plot, measurements, by_processors=len(sharings) > 1)
    if as_json:
        print_json({"runs": [measurement.document for measurement in measurements]})
    elif is_scheduled:
        print_schedules(measurements)
    else:
        if table or processors:
            print_measurements(measurements)
        else:
            print_summary(measurements)
        if measurements[0].pipeline is not None:
            print_loops(measurements)
        if processors:
            note = shared_processors_note(has_operator_latencies="op_latency" in options)
            click.echo(f"--processors models {note}.")
    context.exit(CHECK_FAILED if failed else 0)


def _variants(arrays: list[str], given: list[str | Algorithm] | None, iterations: int | None) -> list[Variant]:
    """Each array with each algorithm that it can run."""
    from arrays._built_in import ALGORITHMS, as_algorithms

    algorithms = as_algorithms(given or ALGORITHMS)
    # The triangle has no linpack. If the user named just that pair, it stays, so that the array can say why.
    is_named = arrays == ["triangular"] and given is not None and not set(ALGORITHMS) <= set(given)
    # Among several algorithms, the iterations are cordic's. With no cordic they stay, so that the array refuses them.
    has_cordic = any(algorithm.update_kind == "cordic" for algorithm in algorithms)
    variants = []
    for array, algorithm in product(arrays, algorithms):
        if array == "triangular" and algorithm.two_stage and not is_named:
            continue
        takes_iterations = algorithm.update_kind == "cordic" or not has_cordic
        variants.append(Variant(array, algorithm, iterations if takes_iterations else None))
    return variants


def _warnings(measurements: list[Measurement]) -> list[str]:
    """Each different warning once, after the algorithms that it is about."""
    algorithms_by_warning: dict[str, list[str]] = {}
    for measurement in measurements:
        for warning in measurement.warnings:
            algorithms_by_warning.setdefault(warning, []).append(measurement.algorithm)
    return [f"{', '.join(dict.fromkeys(names))}: {warning}" for warning, names in algorithms_by_warning.items()]
