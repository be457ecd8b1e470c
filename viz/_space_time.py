"""The space-time diagram: a bar for each firing, with cells or processors down and steps across.

Below it is the utilisation curve.
"""

import io
import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import Generic, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from systolic import Firing
from systolic.results import TracedCell

from ._figure import house_style, literal, save_figure
from ._palette import COLOR, FLAG_TONES, processor_color, tone_of
from ._parts import Parts
from ._scene import Change, Processor, Scene
from ._text import FLAG_MARKS, shortened

_MOST_LANE_NAMES = 40
_MOST_VECTOR_SHAPES = 5000  # more shapes are drawn as pixels, to keep an SVG or a PDF small
_STAGE_TONES = ("hot", "rule", "ink", "plain")
_BAR_LABEL_STYLE = {"ha": "center", "va": "center_baseline", "size": 7, "weight": "bold", "color": "white"}

# In points, of which an inch has 72.
_DIAGRAM_WIDTH = 560  # roughly
_LABEL_LETTER_WIDTH = 5.5
_LOWEST_LABELLED_BAR = 9
_SMALLEST_OUTLINED_BAR = 4


class _Bar(NamedTuple):
    lane: int
    left: float
    right: float
    half_height: float  # in lanes
    color: tuple[float, float, float, float]
    labels: Sequence[str]  # the first that fits is written on it
    overflows: bool = False


class _Diagram(NamedTuple):
    """Bars in lanes, with a lane for each cell or for each processor."""

    unit: str
    lane_names: Sequence[str]
    bars: Sequence[_Bar]

    @property
    def inches(self) -> float:
        return min(7, max(1.2, 0.26 * len(self.lane_names)))


def save_space_time(scene: Scene, path: str | Path, *, view: str, parts: Parts) -> None:
    with house_style():
        save_figure(space_time_figure(scene, view, parts), path)


def space_time_png(scene: Scene, *, view: str) -> bytes:
    """The diagram at a size that suits a notebook."""
    with house_style(), io.BytesIO() as file:
        space_time_figure(scene, view, Parts()).savefig(file, format="png", dpi=110)
        return file.getvalue()


def space_time_figure(scene: Scene, view: str, parts: Parts) -> Figure:
    """The figure, whose axes are the diagram of the cells, of the processors or of both, and then the curve."""
    diagrams = []
    if view != "processors":
        diagrams.append(_cell_diagram(scene))
    if view != "cells":
        diagrams.append(_processor_diagram(scene))
    heights = [diagram.inches for diagram in diagrams]
    figure = Figure(figsize=(9, sum(heights) + 2.4), layout="constrained")
    figure.suptitle(literal(textwrap.fill(scene.title, 80)), fontweight="bold")
    *all_axes, curve = figure.subplots(len(diagrams) + 1, sharex=True, height_ratios=[*heights, 1])
    for axes, diagram in zip(all_axes, diagrams, strict=True):
        _draw_diagram(axes, diagram, scene)
    _draw_utilisation(curve, scene)
    if parts.loop and scene.loop.cells:
        _draw_loop(all_axes[0], curve, scene)
    _draw_stages(all_axes[0], scene)
    if parts.legend:
        _draw_legend(figure, scene, has_cells=view != "processors", has_loop=parts.loop)
    return figure


@dataclass(frozen=True)
class _Span(Generic[Change]):
    """A change, and where it is in force on the axis of steps. Step s reaches from s − ½ to s + ½."""

    change: Change
    left: float
    right: float


def _spans(changes: Sequence[Change], scene: Scene) -> Iterator[_Span[Change]]:
    """The spans of the changes that are in force in the steps shown."""
    past_the_end = scene.last + 1
    ends = [*(change.step for change in changes[1:]), past_the_end]
    for change, end in zip(changes, ends, strict=True):
        start = max(change.step, scene.first)
        end = min(end, past_the_end)
        if start < end:
            yield _Span(change, left=start - 0.5, right=end - 0.5)


def _cell_diagram(scene: Scene) -> _Diagram:
    """A bar in its flag's colour for each firing, and a thin bar while a cell waits."""
    bars = []
    for cell, phases in enumerate(scene.phases):
        for span in _spans(phases, scene):
            phase = span.change
            if phase.state == "idle" or phase.firing is None:
                continue
            firing = scene.trace.firings[phase.firing]
            if phase.state == "waiting":
                bars.append(_Bar(cell, span.left, span.right, 0.14, _shaded(COLOR["wire"], firing), labels=()))
            else:
                color = _shaded(COLOR[tone_of(firing)], firing)
                labels = _row_labels(scene, firing)
                bars.append(_Bar(cell, span.left, span.right, 0.5, color, labels, bool(firing.overflows)))
    return _Diagram("cell", [_lane_name(cell) for cell in scene.cells], bars)


def _lane_name(cell: TracedCell) -> str:
    name = shortened(str(cell.name), 20)
    return name if cell.processor is None else f"{name} P{cell.processor}"


def _processor_diagram(scene: Scene) -> _Diagram:
    """A bar in its processor's colour for the steps in which a firing keeps the processor from starting another."""
    bars = [bar for lane, processor in enumerate(scene.processors) for bar in _processor_bars(scene, lane, processor)]
    names = [f"{processor.name} {processor.utilization:4.0%}" for processor in scene.processors]
    return _Diagram("processor", names, bars)


def _processor_bars(scene: Scene, lane: int, processor: Processor) -> Iterator[_Bar]:
    color = processor_color(processor.hue, "bar")
    for start in processor.starts:
        first = max(start.step, scene.first)
        last = min(start.step + start.length - 1, scene.last)
        if first <= last:
            firing = scene.trace.firings[start.firing]
            shade = _shaded(COLOR["failed"] if firing.failure else color, firing)
            name = shortened(str(firing.cell), 20)
            labels = (name, name.strip("()").replace(", ", ","))
            yield _Bar(lane, first - 0.5, last + 0.5, 0.5, shade, labels, bool(firing.overflows))


def _shaded(color: str, firing: Firing) -> tuple[float, float, float, float]:
    """Alternate rows are lighter, so that each wavefront can be traced."""
    return to_rgba(color, 1 if firing.row % 2 or firing.failure else 0.75)


def _row_labels(scene: Scene, firing: Firing) -> list[str]:
    """A firing's flag, row and channel, in ever fewer letters. A flag right before a row would read as a number."""
    mark = FLAG_MARKS[firing.flag]
    labels = [f"{mark} row {firing.row}".strip()]
    if scene.trace.channels > 1:
        labels.insert(0, f"{labels[0]} ch {firing.channel}")
    return [*labels, f"{mark} #{firing.row}", mark] if mark else [*labels, str(firing.row)]


def _draw_diagram(axes: Axes, diagram: _Diagram, scene: Scene) -> None:
    lane_count = len(diagram.lane_names)
    step_width = _DIAGRAM_WIDTH / (scene.last - scene.first + 1)
    lane_height = 72 * diagram.inches / lane_count
    outline_width = 0.6 if min(step_width, lane_height) >= _SMALLEST_OUTLINED_BAR else 0
    colors = [bar.color for bar in diagram.bars]
    overflowing = [bar for bar in diagram.bars if bar.overflows]
    collections = [
        PolyCollection(_corners(diagram.bars), facecolors=colors, edgecolors="white", linewidths=outline_width),
        PolyCollection(_corners(overflowing), facecolors=COLOR["failed"], edgecolors=COLOR["ink"], linewidths=0.8),
    ]
    for collection in collections:
        collection.set_rasterized(len(diagram.bars) > _MOST_VECTOR_SHAPES)
        axes.add_collection(collection, autolim=False)

    for bar in diagram.bars if lane_height >= _LOWEST_LABELLED_BAR else []:
        room = (bar.right - bar.left) * step_width
        label = next((label for label in bar.labels if _LABEL_LETTER_WIDTH * len(label) + 2 <= room), "")
        if label:
            axes.text((bar.left + bar.right) / 2, bar.lane, literal(label), _BAR_LABEL_STYLE, in_layout=False)

    # If there are many lanes, only evenly spaced lanes are named.
    ticks = range(0, lane_count, math.ceil(lane_count / _MOST_LANE_NAMES))
    axes.set_yticks(ticks, [literal(diagram.lane_names[lane]) for lane in ticks], fontsize=8)
    axes.set(ylabel=diagram.unit, ylim=(lane_count - 0.5, -0.5), xlim=(scene.first - 0.5, scene.last + 0.5))


def _corners(bars: Sequence[_Bar]) -> list[list[tuple[float, float]]]:
    corners = []
    for bar in bars:
        top = bar.lane - bar.half_height
        bottom = bar.lane + bar.half_height
        corners.append([(bar.left, top), (bar.right, top), (bar.right, bottom), (bar.left, bottom)])
    return corners


def _draw_loop(diagram: Axes, curve: Axes, scene: Scene) -> None:
    """Mark the limiting loop's cells just left of the diagram, and describe the loop above the curve."""
    for cell in scene.loop.cells:
        diagram.axhspan(
            cell - 0.5, cell + 0.5, xmin=-0.02, xmax=0, color=COLOR["loop"], linewidth=0, zorder=0, clip_on=False
        )
    curve.set_title(literal(textwrap.fill(scene.loop.text, 125, max_lines=3)), size=8, color=COLOR["muted"])


def _stage_tones(scene: Scene) -> dict[str, str]:
    """The tone of each stage that is shown, in the order in which the stages first appear."""
    names = dict.fromkeys(span.change.name for span in _spans(scene.stages, scene) if span.change.name)
    return dict(zip(names, cycle(_STAGE_TONES)))


def _draw_stages(axes: Axes, scene: Scene) -> None:
    """Draw a band above the diagram, coloured by the stage of the algorithm."""
    spans = [span for span in _spans(scene.stages, scene) if span.change.name]
    if not spans:
        return
    tones = _stage_tones(scene)
    axes.broken_barh(
        [(span.left, span.right - span.left) for span in spans],
        (1.02, 0.05),  # the band's bottom and its height, as shares of the diagram's height
        facecolors=[COLOR[tones[span.change.name]] for span in spans],
        transform=axes.get_xaxis_transform(),
        clip_on=False,
    )
    axes.set_title(" ")  # keeps room for the band


def _draw_utilisation(axes: Axes, scene: Scene) -> None:
    spans = list(_spans(scene.busy, scene))
    steps = np.array([(span.left, span.right) for span in spans]).ravel()
    shares = np.repeat([span.change.number / scene.capacity for span in spans], 2)
    is_crowded = len(steps) > _MOST_VECTOR_SHAPES
    axes.fill_between(steps, shares, color=COLOR["hot"], alpha=0.18, linewidth=0, rasterized=is_crowded)
    axes.plot(steps, shares, color=COLOR["hot"], linewidth=1.2)
    axes.set(xlabel="step", ylabel=f"{scene.unit}s\nbusy", ylim=(0, 1.05), yticks=(0, 0.5, 1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axes.ticklabel_format(axis="x", style="plain", useOffset=False)


def _draw_legend(figure: Figure, scene: Scene, *, has_cells: bool, has_loop: bool) -> None:
    tones = {}
    if has_cells:
        tones = {f"{FLAG_MARKS[flag]} {name}".strip(): FLAG_TONES[flag] for flag, name in scene.flags.items()}
    if has_cells and scene.shares_processors:
        tones["waiting for a processor"] = "wire"
    if scene.failure:
        tones["breakdown"] = "failed"
    if any(scene.overflows):
        tones["overflow"] = "failed"
    if has_loop and scene.loop.cells:
        tones["limiting loop"] = "loop"
    tones.update(_stage_tones(scene))
    handles = [Patch(color=COLOR[tone], label=literal(label)) for label, tone in tones.items()]
    if handles:
        figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False, fontsize="small")
