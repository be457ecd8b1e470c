"""The tables that `steps` prints."""

from .._console import heading, print_table
from .._report import period_text
from ._measure import Measurement


def print_measurements(measurements: list[Measurement]) -> None:
    """Print a row for each run."""
    table = [_columns(measurement) for measurement in measurements]
    print_table(list(table[0]), [list(columns.values()) for columns in table], left=2)


def print_schedules(measurements: list[Measurement]) -> None:
    """Print the rate and the cost of each run's schedule."""
    table = []
    for measurement in measurements:
        schedule = measurement.schedule
        assert schedule is not None
        columns = {
            "algorithm": measurement.algorithm,
            "n": measurement.n,
            "period": f"{schedule.period:,}",
            "rows a step": f"{1 / schedule.period:.3g}",
            "processors": f"{len(schedule.processors):,}",
            "multipliers": f"{schedule.multipliers:,}",
            "dividers": f"{schedule.dividers:,}",
            "roots": f"{schedule.roots:,}",
            "buffer words": f"{schedule.buffer_words:,}",
            "latency": f"{schedule.row_latency:,}",
            "steps": f"{measurement.steps:,}",
            "check": "ok" if measurement.check else "FAILED",
        }
        table.append(columns)
    print_table(list(table[0]), [list(columns.values()) for columns in table])


def _columns(measurement: Measurement) -> dict[str, object]:
    """One row of the table, by the headings of its columns."""
    columns: dict[str, object] = {
        "array": measurement.array,
        "algorithm": measurement.algorithm,
        "n": measurement.n,
        "steps": f"{measurement.steps:,}",
        "paper": f"{measurement.paper.steps:,}" if measurement.paper else "",
        "cells": f"{measurement.cells:,}",
    }
    if measurement.sharing is not None:
        columns["P"] = measurement.sharing.processors
        columns["bound"] = f"{measurement.sharing.lower_bound:,}"
    if measurement.pipeline is not None:
        columns["period"] = period_text(measurement.pipeline.period)
        columns["latency"] = measurement.pipeline.row_latency
    columns["cells busy" if measurement.sharing is None else "P busy"] = f"{measurement.busy:.1%}"
    columns["× and ÷"] = f"{measurement.multiplications:,}"
    columns["speed-up"] = f"{measurement.speedup:.2f}"
    columns["check"] = "ok" if measurement.check else "FAILED"
    return columns


def print_loops(measurements: list[Measurement]) -> None:
    """Rank the algorithms by their period. Only the largest n is shown, since the triangle's does not depend on n."""
    n = max(measurement.n for measurement in measurements)
    pipelines = {
        (measurement.array, measurement.algorithm): measurement.pipeline
        for measurement in measurements
        if measurement.n == n and measurement.pipeline is not None
    }
    fastest_first = sorted(pipelines, key=lambda key: (pipelines[key].period, pipelines[key].row_latency))
    table = []
    for array, algorithm in fastest_first:
        pipeline = pipelines[array, algorithm]
        loop = pipeline.loop
        cell = loop.cells[0] if len(loop.cells) == 1 else "all"
        table.append([array, algorithm, period_text(pipeline.period), cell, loop.equation])
    heading(f"Steps from one row to the next at n = {n}, the fastest first")
    print_table(["array", "algorithm", "period", "cell", "limiting loop"], table, left=5)
