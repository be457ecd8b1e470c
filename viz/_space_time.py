"""The space-time diagram: a bar for each firing, with cells down and steps across, above the utilisation curve."""

import io
import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import Generic

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from systolic import Firing

from ._figure import house_style, literal, save_figure
from ._palette import COLOR, FLAG_TONES, tone_of
from ._scene import Change, Scene
from ._text import FLAG_MARKS, shortened

_MOST_CELL_NAMES = 40
_MOST_VECTOR_SHAPES = 5000  # more shapes are drawn as pixels, to keep an SVG or a PDF small
_STAGE_TONES = ("hot", "rule", "ink", "plain")
_BAR_LABEL_STYLE = {"ha": "center", "va": "center_baseline", "size": 7, "weight": "bold", "color": "white"}

# In points, of which an inch has 72.
_DIAGRAM_WIDTH = 560  # roughly
_LABEL_LETTER_WIDTH = 5.5
_LOWEST_LABELLED_BAR = 9
_SMALLEST_OUTLINED_BAR = 4


def save_space_time(scene: Scene, path: str | Path) -> None:
    with house_style():
        save_figure(space_time_figure(scene), path)


def space_time_png(scene: Scene) -> bytes:
    """The diagram at a size that suits a notebook."""
    with house_style(), io.BytesIO() as file:
        space_time_figure(scene).savefig(file, format="png", dpi=110)
        return file.getvalue()


def space_time_figure(scene: Scene) -> Figure:
    """The figure, whose first axes are the diagram and whose second axes are the curve."""
    cell_count = len(scene.trace.cells)
    diagram_inches = min(7, max(1.2, 0.26 * cell_count))
    figure = Figure(figsize=(9, diagram_inches + 2.4), layout="constrained")
    figure.suptitle(literal(textwrap.fill(scene.title, 80)), fontweight="bold")
    diagram, curve = figure.subplots(2, sharex=True, height_ratios=[diagram_inches, 1])
    _draw_bars(diagram, scene, bar_height=72 * diagram_inches / cell_count)
    _label_axes(diagram, scene)
    _draw_utilisation(curve, scene)
    if scene.loop.cells:
        _draw_loop(diagram, curve, scene)
    _draw_stages(diagram, scene)
    _draw_legend(figure, scene)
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


def _draw_bars(axes: Axes, scene: Scene, bar_height: float) -> None:
    """Draw a bar for each firing, and a thin bar while a cell waits. `bar_height` is in points."""
    step_width = _DIAGRAM_WIDTH / (scene.last - scene.first + 1)
    bars = []
    colors = []
    for cell, phases in enumerate(scene.phases):
        for span in _spans(phases, scene):
            phase = span.change
            if phase.state == "idle" or phase.firing is None:
                continue
            firing = scene.trace.firings[phase.firing]
            is_waiting = phase.state == "waiting"
            half_height = 0.14 if is_waiting else 0.5
            top = cell - half_height
            bottom = cell + half_height
            bars.append([(span.left, top), (span.right, top), (span.right, bottom), (span.left, bottom)])
            # Alternate rows are lighter, so that each wavefront can be traced.
            opacity = 1 if firing.row % 2 or firing.failure else 0.75
            colors.append(to_rgba(COLOR["wire" if is_waiting else tone_of(firing)], opacity))
            if bar_height >= _LOWEST_LABELLED_BAR and not is_waiting:
                label = _bar_label(scene, firing, room=(span.right - span.left) * step_width)
                if label:
                    axes.text((span.left + span.right) / 2, cell, label, _BAR_LABEL_STYLE, in_layout=False)

    outline_width = 0.6 if min(step_width, bar_height) >= _SMALLEST_OUTLINED_BAR else 0
    collection = PolyCollection(bars, facecolors=colors, edgecolors="white", linewidths=outline_width)
    collection.set_rasterized(len(bars) > _MOST_VECTOR_SHAPES)
    axes.add_collection(collection, autolim=False)


def _bar_label(scene: Scene, firing: Firing, room: float) -> str:
    """As much of a firing's flag, row and channel as fits in `room` points."""
    mark = FLAG_MARKS[firing.flag]
    labels = [f"{mark}{firing.row}", mark]
    if scene.trace.channels > 1:
        labels.insert(0, f"{mark}{firing.row} ch {firing.channel}")
    return next((label for label in labels if _LABEL_LETTER_WIDTH * len(label) + 2 <= room), "")


def _label_axes(axes: Axes, scene: Scene) -> None:
    """Name the cells, or evenly spaced cells if there are many, and set the diagram's limits."""
    cells = scene.trace.cells
    ticks = range(0, len(cells), math.ceil(len(cells) / _MOST_CELL_NAMES))
    labels = []
    for index in ticks:
        label = shortened(str(cells[index].name), 20)
        if scene.shares_processors:
            label += f" P{cells[index].processor}"
        labels.append(literal(label))
    axes.set_yticks(ticks, labels, fontsize=8)
    axes.set(ylabel="cell", ylim=(len(cells) - 0.5, -0.5), xlim=(scene.first - 0.5, scene.last + 0.5))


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
    shares = np.repeat([span.change.cells / len(scene.trace.cells) for span in spans], 2)
    is_crowded = len(steps) > _MOST_VECTOR_SHAPES
    axes.fill_between(steps, shares, color=COLOR["hot"], alpha=0.18, linewidth=0, rasterized=is_crowded)
    axes.plot(steps, shares, color=COLOR["hot"], linewidth=1.2)
    axes.set(xlabel="step", ylabel="utilisation", ylim=(0, 1.05), yticks=(0, 0.5, 1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axes.ticklabel_format(axis="x", style="plain", useOffset=False)


def _draw_legend(figure: Figure, scene: Scene) -> None:
    tones = {f"{FLAG_MARKS[flag]} {name}".strip(): FLAG_TONES[flag] for flag, name in scene.flags.items()}
    if scene.shares_processors:
        tones["waiting for a processor"] = "wire"
    if scene.failure:
        tones["breakdown"] = "failed"
    if scene.loop.cells:
        tones["limiting loop"] = "loop"
    tones.update(_stage_tones(scene))
    handles = [Patch(color=COLOR[tone], label=literal(label)) for label, tone in tones.items()]
    if handles:
        figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False, fontsize="small")
