"""systolic steps"""

from itertools import groupby, product
from typing import Any

import click
import numpy as np

from ..errors import MAX_ORDER, Breakdown, InputError, whole_number
from ..numbers import Floats
from ..timing import checked_channels
from . import _parameters as shared
from ._console import CHECK_FAILED, complain, heading, print_json, print_table, progress_bar, warn
from ._drawings import check_plot
from ._report import cholesky_document, period_text

_MOST_VALUES = 20_000_000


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
    "--algorithm", metavar="NAMES", parse=shared.algorithm_names, help="One or several, with commas. Default: all."
)
@shared.engine_option
@click.option("--complex", "is_complex", is_flag=True, help="Downdate complex rows.")
@shared.format_options
@shared.timing_options
@shared.channels_option
@shared.list_option("--processors", parse=shared.whole_numbers, help="Share each of these counts.")
@shared.mapping_option
@shared.file_option("--plot", "Plot steps and utilisation against n, or against P (.svg, .png, .pdf).")
@shared.json_option
@click.pass_context
def steps(
    context: click.Context,
    /,
    sizes: list[int],
    rows: int,
    array: list[str] | None,
    algorithm: list[str] | None,
    is_complex: bool,
    processors: list[int] | None,
    plot: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Count parallel steps by simulating downdates, beside the paper's 2n and 4n.

    With a timing, it also ranks the algorithms by their period, and gives the loop that limits each.

    \b
    Examples:
      systolic steps --n 4,8,16
      systolic steps --n 8 --rows 100 --array triangular --latency boundary=12 --latency internal=3
      systolic steps --n 8 --rows 100 --array triangular --op-latency add=1,mul=3,div=12,sqrt=12
      systolic steps --n 16 --rows 200 --array triangular --algorithm mixed --processors 1,2,4,8 --plot p.svg
    """
    from arrays import LinearArray, TriangularArray

    for n in sizes:
        whole_number(n, "n", 1, MAX_ORDER)
    whole_number(rows, "--rows", 1, _MOST_VALUES // max(sizes))
    check_plot(plot or None)
    for processor_count in processors or []:
        whole_number(processor_count, "The number of processors", 1)
    kinds = {"linear": LinearArray, "triangular": TriangularArray}
    pairs = _pairs(
        array or (["triangular"] if checked_channels(options.get("channels")) > 1 else list(kinds)), algorithm
    )
    # Among several algorithms, the iterations are cordic's. With no cordic the array refuses them.
    iterations = options.pop("iterations", None)
    takers = ["cordic"] if any(name == "cordic" for _, name in pairs) else [name for _, name in pairs]
    counts: list[int | None] = [*processors] if processors else [None]
    records: list[dict[str, Any]] = []
    with progress_bar("Simulating", len(pairs) * len(sizes) * len(counts) * rows) as advance:
        for (kind, name), n in product(pairs, sizes):
            machine, (factor, stream) = kinds[kind](n, name), _removable_rows(n, rows, is_complex)
            options["iterations"] = iterations if name in takers else None
            for count in counts:
                try:
                    result = machine.run(stream, -1, factor=factor, processors=count, progress=advance, **options)
                except Breakdown as error:
                    raise InputError(
                        f"{name} breaks down on the rows that steps makes up, which are below 1. "
                        "Choose formats with more fraction bits."
                    ) from error
                check = result.check()
                record = cholesky_document(result, check)
                record["paper_steps"] = (
                    rows * n * (4 if name == "linpack" else 2) if kind == "linear" or rows == 1 else None
                )
                record["multiplications"] = result.operations["mul"] + result.operations["div"]
                record["speedup"] = result.folding.speedup
                records.append(record)
                if not check:
                    complain("Error", f"{kind} array, {name}, n = {n}: the check {check}")
    warn(_warnings(records))
    if plot:
        _plot(plot, records, by_processors=len(processors or []) > 1)
    if as_json:
        print_json({"runs": records})
    else:
        _print(records)
        if "pipeline" in records[0]:
            _print_loops(records)
    context.exit(0 if all(record["check"]["ok"] for record in records) else CHECK_FAILED)


def _pairs(arrays: list[str], algorithms: list[str] | None) -> list[tuple[str, str]]:
    """The triangle has no linpack. Asked for by name, it says why."""
    from arrays import ALGORITHMS

    insisted = arrays == ["triangular"] and algorithms not in (None, list(ALGORITHMS))
    pairs = product(arrays, algorithms or ALGORITHMS)
    return [pair for pair in pairs if insisted or pair != ("triangular", "linpack")]


def _warnings(records: list[dict[str, Any]]) -> list[str]:
    """Each once, after the algorithms that it is about."""
    about: dict[str, dict[str, None]] = {}
    for record in records:
        for warning in record["warnings"]:
            about.setdefault(warning, {})[record["algorithm"]] = None
    return [f"{', '.join(names)}: {warning}" for warning, names in about.items()]


def _removable_rows(n: int, rows: int, is_complex: bool) -> tuple[Floats, Floats]:
    """A well-conditioned factor, and rows so small that all of them can be removed from it."""
    random = np.random.default_rng(n)
    factor = np.eye(n) + np.triu(random.uniform(-1, 1, (n, n))) / (2 * n)
    stream = random.uniform(-1, 1, (rows, n)) / (4 * np.sqrt(rows * n))
    return factor, stream * np.exp(2j * np.pi * random.random((rows, n))) if is_complex else stream


def _print(records: list[dict[str, Any]]) -> None:
    def line(record: dict[str, Any]) -> dict[str, object]:
        shown = {name: record[name] for name in ("array", "algorithm", "n")}
        shown |= {
            "steps": f"{record['steps']:,}",
            "paper": record["paper_steps"] or "",
            "cells": f"{record['cells']:,}",
        }
        if folding := record.get("folding"):
            shown |= {"P": folding["processors"], "bound": f"{folding['lower_bound']:,}"}
        if pipeline := record.get("pipeline"):
            shown |= {"period": period_text(pipeline["period"]), "latency": pipeline["row_latency"]}
        shown |= {"busy": f"{_busy(record):.1%}", "× and ÷": f"{record['multiplications']:,}"}
        return shown | {"speed-up": f"{record['speedup']:.2f}", "check": "ok" if record["check"]["ok"] else "FAILED"}

    lines = [line(record) for record in records]
    print_table(list(lines[0]), [list(each.values()) for each in lines], left=2)


def _print_loops(records: list[dict[str, Any]]) -> None:
    """For the largest n, since the triangle's period does not depend on it."""
    n = max(record["n"] for record in records)
    pipelines = {(each["array"], each["algorithm"]): each["pipeline"] for each in records if each["n"] == n}
    lines = []
    for pair, pipeline in sorted(pipelines.items(), key=lambda item: (item[1]["period"], item[1]["row_latency"])):
        cells, equation = pipeline["loop"]["cells"], pipeline["loop"]["equation"]
        place = cells[0] if len(cells) == 1 else "all"
        lines.append([*pair, period_text(pipeline["period"]), place, equation])
    heading(f"Steps from one row to the next at n = {n}, the fastest first")
    print_table(["array", "algorithm", "period", "cell", "limiting loop"], lines, left=5)


def _busy(record: dict[str, Any]) -> float:
    """The utilisation of the processors, which are the cells unless they are shared."""
    return float(np.mean(record["folding"]["utilization"]) if "folding" in record else record["utilization"])


def _plot(path: str, records: list[dict[str, Any]], *, by_processors: bool) -> None:
    from viz.charts import Panel, Series, save_chart

    def curve_of(record: dict[str, Any]) -> tuple[str, str]:
        return record["array"] + f", n = {record['n']}" * by_processors, record["algorithm"]

    # Algorithms with the same counts share a line.
    curves: dict[tuple[str, object], tuple[list[str], list[dict[str, Any]]]] = {}
    for (array, algorithm), group in groupby(records, curve_of):
        members = list(group)
        curves.setdefault((array, tuple((each["steps"], _busy(each)) for each in members)), ([], members))[0].append(
            algorithm
        )
    counts, usage, one_stage = [], [], {record["algorithm"] for record in records} - {"linpack"}
    for (array, _), (names, members) in curves.items():
        label = f"{array}, {'one-stage algorithms' if len(names) > 1 and set(names) == one_stage else ', '.join(names)}"
        x = [each["folding"]["processors"] if by_processors else each["n"] for each in members]
        counts.append(Series(label, x, [each["steps"] for each in members], "both"))
        if by_processors:
            bounds = [each["folding"]["lower_bound"] for each in members]
            counts.append(Series("lower bound", x, bounds, "dashed", color_of=label))
        elif all(each["paper_steps"] for each in members) and array == "linear":
            paper = "paper's 4n" if names == ["linpack"] else "paper's 2n"
            counts.append(Series(paper, x, [each["paper_steps"] for each in members], "dashed", color_of=label))
        usage.append(Series(label, x, [_busy(each) for each in members], "both"))
    axis = "processors" if by_processors else "n"
    panels = [
        Panel("Parallel steps", axis, "steps", counts, log_x=by_processors, log_y=by_processors),
        Panel("Utilisation", axis, "share of time busy", usage, log_x=by_processors),
    ]
    save_chart(path, f"Simulated downdates, m = {records[0]['rows']:,}", panels)
