"""Draws panels and their series with matplotlib."""

import math
import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike, NDArray

from .._figure import literal
from ._description import Panel, Series
from ._thinning import STRETCHES, extremes

# Okabe and Ito's colours and two of Tol's, which colour-blind readers can tell apart.
_COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#888888", "#882255", "#999933")
_MARKERS = "os^Dv<>P"
_LINE_STYLES = {"points": "none", "dashed": "--", "both": "-"}
_PLAIN_LINE_STYLES = ("-", "-.", ":")  # each time that the colours run out, plain lines take the next style
_LEGEND_LINES = 16
_MOST_STACKED_PANELS = 3
_MOST_LOG_TICKS = 12


def chart_figure(title: str, panels: Sequence[Panel]) -> Figure:
    labels = dict.fromkeys(_color_label(series) for panel in panels for series in panel.series)
    color_numbers = {label: number for number, label in enumerate(labels)}
    columns = 1 if len(panels) <= _MOST_STACKED_PANELS else 2
    rows = max(1, math.ceil(len(panels) / columns))
    legend_columns = max((math.ceil(len(panel.series) / _LEGEND_LINES) for panel in panels), default=0)
    width = (7 + 2 * legend_columns) * columns
    height = 0.8 + 3.6 * rows

    figure = Figure(figsize=(width, height), layout="constrained")
    figure.suptitle(literal(textwrap.fill(title, 70 * columns)), fontweight="bold")
    for number, panel in enumerate(panels, 1):
        _draw_panel(figure.add_subplot(rows, columns, number), panel, color_numbers)
    return figure


def _color_label(series: Series) -> str:
    """The label that decides a series' colour."""
    return series.color_of or series.label


def _draw_panel(axes: Axes, panel: Panel, color_numbers: Mapping[str, int]) -> None:
    axes.set(title=literal(panel.title), xlabel=literal(panel.x_label), ylabel=literal(panel.y_label))
    axes.grid(alpha=0.25)
    lines = [_draw_series(axes, panel, series, color_numbers[_color_label(series)]) for series in panel.series]
    # A logarithmic axis with nothing on it cannot be drawn.
    if any(map(_has_a_point, lines)):
        axes.set(xscale="log" if panel.log_x else "linear", yscale="log" if panel.log_y else "linear")
    _tick_whole_numbers(axes, panel)
    labels = {line: series.label for line, series in zip(lines, panel.series, strict=True) if series.label}
    if labels:
        _draw_legend(axes, labels)


def _has_a_point(line: Line2D) -> bool:
    return bool(np.isfinite(line.get_xydata()).all(axis=1).any())


def _draw_legend(axes: Axes, labels: Mapping[Line2D, str]) -> None:
    """Put a legend to the right of the axes."""
    legend = axes.legend(
        list(labels),
        ["?"] * len(labels),
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        frameon=False,
        fontsize="small",
        ncols=math.ceil(len(labels) / _LEGEND_LINES),
    )
    # The labels are set afterwards, because a legend would drop a label that starts with an underscore.
    for text, label in zip(legend.get_texts(), labels.values(), strict=True):
        text.set_text(literal(textwrap.fill(label, 32, max_lines=2, placeholder="…")))


def _tick_whole_numbers(axes: Axes, panel: Panel) -> None:
    """Rows, sizes and processors are counted, so 2.5 and 6×10⁰ would be odd ticks for them."""
    all_x = [np.asarray(series.x, float) for series in panel.series]
    x = np.unique(np.concatenate([np.empty(0), *all_x]))
    are_counts = len(x) > 0 and np.array_equal(x, x.round()) and np.abs(x).max() < 1e9
    if not are_counts:
        return
    if axes.get_xscale() == "linear":
        axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
        axes.ticklabel_format(axis="x", style="plain", useOffset=False)
    elif _fit_as_log_ticks(x):
        axes.set_xticks(x, [f"{value:.0f}" for value in x])
        axes.set_xticks([], minor=True)


def _fit_as_log_ticks(x: NDArray[np.float64]) -> bool:
    """Whether these ascending values are few enough, and far enough apart, for each to have a label on a log axis."""
    if not 1 < len(x) <= _MOST_LOG_TICKS or x[0] <= 0:
        return False
    axis_length = np.log(x[-1] / x[0])
    return bool(np.diff(np.log(x)).min() > axis_length / 16)


def _draw_series(axes: Axes, panel: Panel, series: Series, color_number: int) -> Line2D:
    x = _drawable(series.x, panel.log_x)
    y = _drawable(series.y, panel.log_y)
    lap, color_index = divmod(color_number, len(_COLORS))  # a lap is one round of the colours
    color = _COLORS[color_index]
    if series.band is not None:
        low, high = (_drawable(edge, panel.log_y) for edge in series.band)
        kept = np.union1d(extremes(low), extremes(high))
        axes.fill_between(x[kept], low[kept], high[kept], color=color, alpha=0.18, linewidth=0)

    is_crowded = len(x) > STRETCHES
    is_scatter = series.style == "points"
    is_single_point = np.isfinite(y).sum() == 1  # a line through one point cannot be seen
    has_markers = is_scatter or is_single_point or (series.style == "both" and not is_crowded)
    if series.style == "line":
        line_style = _PLAIN_LINE_STYLES[lap % len(_PLAIN_LINE_STYLES)]
    else:
        line_style = _LINE_STYLES[series.style]
    kept = np.arange(len(x)) if is_scatter else extremes(y)
    (line,) = axes.plot(
        x[kept],
        y[kept],
        color=color,
        linestyle=line_style,
        linewidth=1 if is_crowded else 1.6,
        marker=_MARKERS[(color_number + lap) % len(_MARKERS)] if has_markers else "",
        markersize=1.5 if is_crowded else 4.5,
        markeredgewidth=0,
        rasterized=is_crowded and is_scatter,
    )
    return line


def _drawable(values: ArrayLike, logarithmic: bool) -> NDArray[np.float64]:
    """The values, with NaN for each value that the axis has no place for."""
    floats = np.asarray(values, float)
    has_place = np.isfinite(floats)
    if logarithmic:
        has_place &= floats > 0
    return np.where(has_place, floats, np.nan)
