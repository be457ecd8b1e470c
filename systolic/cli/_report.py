"""A run's figures, as JSON for scripts and as lines for people."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable
from statistics import fmean
from typing import TYPE_CHECKING

import click

from ..errors import Breakdown, counted
from ..numbers import Floats
from ._console import heading, number_text, print_table

if TYPE_CHECKING:
    from arrays import CholeskyRun

    from ..results import Check, Run, RunSchedule
    from ..timing import Pipeline, Sharing

# A line of a report: its heading, and a value to print.
Fact = tuple[str, object]
Document = dict[str, object]
LinkCounts = dict[tuple[Hashable, Hashable, str], int]
# How much of each kind the lines for people show. The JSON has all.
_SHOWN_ROWS = 10
_SHOWN_CHANNELS = 3
_SHOWN_PROCESSORS = 20
_SHOWN_OVERFLOWS = 5
_SHOWN_LINK_KINDS = 4


def _is_rounded(run: Run) -> bool:
    """Whether anything is in a format other than float64, so that overflows and ranges were tracked."""
    return run.format != "float64" or bool(run.machine.datapath.signals)


def _shares_processors(run: Run) -> bool:
    return run.machine.processors is not None


def _attributes(owner: object, *names: str) -> Document:
    """JSON keys are the names of the attributes that they come from."""
    return {name: getattr(owner, name) for name in names}


def run_document(run: Run) -> Document:
    """The JSON keys that any run has, and those that its options call for."""
    document = _attributes(run, "engine", "format", "cells", "steps", "firings", "utilization", "operations", "seconds")
    if _is_rounded(run):
        document["input_overflows"] = run.input_overflows
        document["overflows"] = [{"cell": cell, "count": count} for cell, count in run.overflows.items()]
        document["ranges"] = [
            {"cell": cell, "register": name, "low": low, "high": high}
            for cell, registers in run.ranges.items()
            for name, (low, high) in registers.items()
        ]
    if run.machine.timing.given:
        document["pipeline"] = _pipeline_document(run.pipeline)
    if _shares_processors(run):
        names = ("processors", "serial_steps", "speedup", "lower_bound", "utilization")
        document["sharing"] = _attributes(run.sharing, *names)
        document["folding"] = document["sharing"]  # its first name, which scripts still read
    if run.schedule is not None:
        document["schedule"] = _schedule_document(run.schedule)
    return document


def _schedule_document(schedule: RunSchedule) -> Document:
    document = _attributes(schedule, "period", "row_latency", "multipliers", "dividers", "roots", "buffer_words")
    document["processors"] = [_attributes(each, "kind", "cells", "utilization") for each in schedule.processors]
    return document


def _pipeline_document(pipeline: Pipeline) -> Document:
    document = _attributes(pipeline, "throughput", "period", "row_latency", "limiting_cell")
    document["loop"] = _attributes(pipeline.loop, "cells", "signals", "steps", "values", "equation")
    document["delay_registers"] = _link_documents(pipeline.delay_registers, "registers")
    document["peak_queues"] = _link_documents(pipeline.peak_queues, "values")
    return document


def _link_documents(counts: LinkCounts, key: str) -> list[Document]:
    return [
        {"source": source, "target": target, "port": port, key: count}
        for (source, target, port), count in counts.items()
    ]


def cholesky_document(run: CholeskyRun, check: Check | None) -> Document:
    """The JSON of a run of either Cholesky array. A run that broke down has an error, and no check."""
    document = _attributes(run, "array", "algorithm", "n", "rows", "channels", "digits", "worst_a_norm", "warnings")
    if run.forget != 1:
        document["forget"] = run.forget
    document |= run_document(run)
    if run.breakdown:
        document["error"] = error_document(run.breakdown)
    if check is not None:
        document["check"] = check_document(check)
    return document


def check_document(check: Check) -> Document:
    return {"ok": check.ok, **vars(check)}


def error_document(error: Breakdown) -> Document:
    document = _attributes(error, "row", "channel", "cell", "step", "values")
    document["message"] = str(error)
    return document


def unused_facts(columns: list[str]) -> list[Fact]:
    return [("Not used", ", ".join(columns))] if columns else []


def run_facts(run: Run) -> list[Fact]:
    """The lines that any run has, and those that its options call for."""
    facts: list[Fact] = [
        ("Cells", f"{run.cells:,}"),
        ("Steps", f"{run.steps:,}"),
        ("Firings", f"{run.firings:,}"),
        ("Utilisation", _utilization_text(run)),
        ("Operations", "{mul:,} ×, {div:,} ÷, {add:,} ±, {sqrt:,} √".format(**run.operations)),
        ("Engine", f"{run.engine}, {run.format}, {run.seconds:.3g} s"),
    ]
    if _is_rounded(run):
        facts += _format_facts(run)
    if run.schedule is not None:
        facts += _schedule_facts(run.schedule)
    elif run.machine.timing.given:
        facts += _pipeline_facts(run)
    if _shares_processors(run):
        facts += _sharing_facts(run.sharing)
        facts.append(("Model", shared_processors_note(has_operator_latencies=bool(run.machine.timing.operators))))
    return facts


def _utilization_text(run: Run) -> str:
    """The share of the cells that is busy, and where they run on processors, the share of those too."""
    text = f"{run.utilization:.1%} of the cells"
    if run.schedule is not None:
        shares = [processor.utilization for processor in run.schedule.processors]
    elif _shares_processors(run):
        shares = run.sharing.utilization
    else:
        return text
    return f"{text}, {fmean(shares):.1%} of the processors"


def shared_processors_note(*, has_operator_latencies: bool) -> str:
    """Say what --processors models, since it is easily taken for a folded chip."""
    note = "processors that choose their work as they go, and do one firing at a time"
    if has_operator_latencies:
        note += "; for pipelined processors on a fixed schedule, use --period"
    return note


def _schedule_facts(schedule: RunSchedule) -> list[Fact]:
    kinds = Counter(processor.kind for processor in schedule.processors)
    by_kind = ", ".join(f"{count:,} {kind}" for kind, count in kinds.items())
    busy = _shares_text([processor.utilization for processor in schedule.processors])
    operators = [
        counted(schedule.multipliers, "multiplier"),
        counted(schedule.dividers, "divider"),
        counted(schedule.roots, "root"),
    ]
    return [
        ("Throughput", f"one row every {counted(schedule.period, 'step')}"),
        ("Row latency", counted(schedule.row_latency, "step")),
        ("Processors", f"{len(schedule.processors):,} ({by_kind}), busy {busy}"),
        ("Operators", ", ".join(operators)),
        ("Buffer words", f"{schedule.buffer_words:,}"),
    ]


def _sharing_facts(sharing: Sharing) -> list[Fact]:
    return [
        ("Processors", f"{sharing.processors:,}, busy {_shares_text(sharing.utilization)}"),
        ("Speed-up", f"{sharing.speedup:.3g} over one processor"),
        ("Lower bound", f"{sharing.lower_bound:,} steps"),
    ]


def _shares_text(shares: list[float]) -> str:
    if len(shares) > _SHOWN_PROCESSORS:
        return f"{min(shares):.0%} to {max(shares):.0%}"
    return ", ".join(f"{share:.0%}" for share in shares)


def _total_and_parts(total: int, parts: list[str], most_shown: int) -> str:
    """A total and the first few of its parts, as in "7: 4 in cell 1, 2 in cell 3, …"."""
    if not parts:
        return f"{total:,}"
    shown = parts[:most_shown]
    if len(parts) > most_shown:
        shown.append("…")
    return f"{total:,}: {', '.join(shown)}"


def _format_facts(run: Run) -> list[Fact]:
    overflows = Counter(run.overflows)
    places = [f"{count:,} in cell {cell}" for cell, count in overflows.most_common()]
    facts: list[Fact] = [("Overflows", _total_and_parts(overflows.total(), places, _SHOWN_OVERFLOWS))]
    for register in run.machine.datapath.source.registers:
        by_cell = {cell: ranges[register] for cell, ranges in run.ranges.items() if register in ranges}
        if by_cell:
            facts.append((f"Range of {register}", _range_text(by_cell)))
    return facts


def _range_text(by_cell: dict[Hashable, tuple[float, float]]) -> str:
    """The lowest and the highest of all cells' values, each with a cell that held it."""
    highs = {cell: high for cell, (_, high) in by_cell.items()}
    lowest_cell = min(by_cell, key=by_cell.__getitem__)
    highest_cell = max(highs, key=highs.__getitem__)
    lowest, _ = by_cell[lowest_cell]
    return f"{lowest:.6g} in cell {lowest_cell} to {highs[highest_cell]:.6g} in cell {highest_cell}"


def _pipeline_facts(run: Run) -> list[Fact]:
    pipeline = run.pipeline
    unit = "step" if pipeline.period == 1 else "steps"
    throughput = f"one row every {period_text(pipeline.period)} {unit}, set by cell {pipeline.limiting_cell}"
    if _shares_processors(run):
        throughput += " (with a processor per cell)"
    return [
        ("Throughput", throughput),
        ("Limiting loop", pipeline.loop),
        ("Row latency", f"{pipeline.row_latency:,} steps"),
        ("Delay registers", _delay_registers_text(pipeline.delay_registers)),
        ("Longest queue", _longest_queue_text(pipeline.peak_queues)),
    ]


def _delay_registers_text(registers: LinkCounts) -> str:
    alike = Counter((port, count) for (_, _, port), count in registers.items())
    needs = [f"{count} on each of {links} {port} links" for (port, count), links in alike.most_common()]
    return _total_and_parts(sum(registers.values()), needs, _SHOWN_LINK_KINDS)


def _longest_queue_text(peaks: LinkCounts) -> str:
    if not peaks:
        return "none"
    link = max(peaks, key=peaks.__getitem__)
    source, target, port = link
    return f"{counted(peaks[link], 'value')} of {port}, from cell {source} to cell {target}"


def period_text(period: float) -> str:
    """A period with up to three decimals, and none if it is whole."""
    return f"{period:,.3f}".rstrip("0").rstrip(".")


def cholesky_facts(run: CholeskyRun, check: Check | None) -> list[Fact]:
    """The lines for a run of either Cholesky array."""
    array = f"{run.array}, n = {run.n}, {run.algorithm}"
    if run.factor.dtype.kind == "c":
        array += ", complex"
    rows = f"{run.rows:,}"
    digits = f"{run.digits:.1f}"
    if run.channels > 1:
        rows += f" in {run.channels:,} channels"
        digits += " in the worst channel"
    if run.forget != 1:
        rows += f", forgetting factor {run.forget}"
    facts = [("Array", array), ("Rows", rows), *run_facts(run)]
    if run.worst_a_norm is not None:
        facts.append(("Worst ‖a‖", f"{run.worst_a_norm:.9g}"))
    facts.append(("Digits", digits))
    if check is not None:
        facts.append(("Check", check))
    return facts


def print_factor(title: str, factor: Floats) -> None:
    """Print the top left corner of a factor, or of the first few factors if there is one for each channel."""
    if factor.ndim == 2:
        _print_corner(title, factor)
        return
    for channel, channel_factor in enumerate(factor[:_SHOWN_CHANNELS], 1):
        _print_corner(f"{title}, channel {channel}", channel_factor)
    if len(factor) > _SHOWN_CHANNELS:
        click.echo(f"These are the first {_SHOWN_CHANNELS} of {len(factor):,} channels; --out and --json give all.")


def _print_corner(title: str, factor: Floats) -> None:
    corner = factor[:_SHOWN_ROWS, :_SHOWN_ROWS]
    table = []
    for index, row in enumerate(corner):
        below_diagonal = [""] * index
        table.append(below_diagonal + [f" {number_text(value, 6)}" for value in row[index:]])
    heading(title)
    print_table([""] * len(corner), table, left=0)
    if len(factor) > _SHOWN_ROWS:
        click.echo(f"These are the first {_SHOWN_ROWS} of {len(factor)} rows and columns; --out and --json give all.")
