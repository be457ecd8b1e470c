"""The charts that `steps --plot` draws: steps against n or the processors, or the rate of schedules against cost."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING

from ._measure import Measurement

if TYPE_CHECKING:
    from ...results import RunSchedule

# What a schedule's rate is paid with, by the label of its axis.
_COSTS: dict[str, Callable[[RunSchedule], int]] = {
    "processors": lambda schedule: len(schedule.processors),
    "multipliers": lambda schedule: schedule.multipliers,
    "buffer words": lambda schedule: schedule.buffer_words,
    "row latency in steps": lambda schedule: schedule.row_latency,
}


@dataclass
class _Curve:
    """The runs of one array along the axis. Algorithms whose counts are all equal share a curve."""

    array: str  # with n, where the axis is the number of processors
    algorithms: list[str]
    points: list[Measurement]


def plot_measurements(path: str, measurements: list[Measurement], *, by_processors: bool) -> None:
    from viz.charts import Panel, Series, save_chart

    one_stage_algorithms = {measurement.algorithm for measurement in measurements if not measurement.two_stage}
    step_series = []
    busy_series = []
    for curve in _curves(measurements, by_processors):
        label = _label(curve, one_stage_algorithms)
        sharings = [point.sharing for point in curve.points if point.sharing is not None]
        x = [sharing.processors for sharing in sharings] if by_processors else [point.n for point in curve.points]
        step_series.append(Series(label, x, [point.steps for point in curve.points], "both"))
        busy_series.append(Series(label, x, [point.busy for point in curve.points], "both"))
        if by_processors:
            bounds = [sharing.lower_bound for sharing in sharings]
            step_series.append(Series("lower bound", x, bounds, "dashed", color_of=label))
        elif papers := [point.paper for point in curve.points if point.paper is not None]:
            step_series.append(Series(papers[0].label, x, [paper.steps for paper in papers], "dashed", color_of=label))
    axis = "processors" if by_processors else "n"
    counted_units = "cells" if measurements[0].sharing is None else "processors"
    panels = [
        Panel("Parallel steps", axis, "steps", step_series, log_x=by_processors, log_y=by_processors),
        Panel(f"Utilisation of the {counted_units}", axis, "share of time busy", busy_series, log_x=by_processors),
    ]
    save_chart(path, f"Simulated downdates, m = {measurements[0].rows:,}", panels)


def plot_schedules(path: str, measurements: list[Measurement]) -> None:
    """Draw a panel for each cost, with a curve through the periods of each algorithm and size."""
    from viz.charts import Panel, Series, save_chart

    curves: dict[str, list[RunSchedule]] = {}
    for measurement in measurements:
        assert measurement.schedule is not None
        curves.setdefault(f"{measurement.algorithm}, n = {measurement.n}", []).append(measurement.schedule)
    panels = []
    for name, cost_of in _COSTS.items():
        series = []
        for label, schedules in curves.items():
            by_period = sorted(schedules, key=lambda schedule: schedule.period)
            rates = [1 / schedule.period for schedule in by_period]
            series.append(Series(label, [cost_of(schedule) for schedule in by_period], rates, "both"))
        panels.append(Panel(f"Rate against {name.removesuffix(' in steps')}", name, "rows a step", series))
    save_chart(path, "Schedules of the triangular array", panels)


def _curves(measurements: list[Measurement], by_processors: bool) -> list[_Curve]:
    def array_and_algorithm(measurement: Measurement) -> tuple[str, str]:
        array = f"{measurement.array}, n = {measurement.n}" if by_processors else measurement.array
        return array, measurement.algorithm

    curves: dict[object, _Curve] = {}
    for (array, algorithm), group in groupby(measurements, array_and_algorithm):
        points = list(group)
        counts = tuple((point.steps, point.busy) for point in points)
        curve = curves.setdefault((array, counts), _Curve(array, [], points))
        curve.algorithms.append(algorithm)
    return list(curves.values())


def _label(curve: _Curve, one_stage_algorithms: set[str]) -> str:
    if len(curve.algorithms) > 1 and set(curve.algorithms) == one_stage_algorithms:
        return f"{curve.array}, one-stage algorithms"
    return f"{curve.array}, {', '.join(curve.algorithms)}"
