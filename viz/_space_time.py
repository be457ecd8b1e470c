"""The space-time diagram: a bar for each firing, with cells or processors down and steps across.

Below it is the utilisation curve.
"""

import io
import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import cycle, pairwise
from pathlib import Path
from typing import Generic, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.textpath import TextToPath
from matplotlib.ticker import MaxNLocator, PercentFormatter

from systolic import Firing

from ._figure import house_style, literal, save_figure
from ._framing import Parts
from ._geometry import Box
from ._palette import COLOR, FLAG_TONES, processor_color, tone_of
from ._scene import Change, DrawnProcessor, Scene
from ._text import FLAG_MARKS, ROTATION_MARK, percent, shortened
from .sizes import Size

_MOST_LANE_NAMES = 40
_MOST_VECTOR_SHAPES = 5000  # more shapes are drawn as pixels, to keep an SVG or a PDF small
_STAGE_TONES = ("hot", "rule", "ink", "plain")
_BAR_LABEL_SIZE = 8
_BAR_LABEL_STYLE = {
    "ha": "center",
    "va": "center_baseline",
    "size": _BAR_LABEL_SIZE,
    "weight": "bold",
    "color": "white",
}

_OFF_PATH_OPACITY = 0.55  # of the bars beside a critical path, as a share of what they would have

# In inches.
_USUAL_WIDTH = 9
_BESIDE_DIAGRAMS = 1.2  # the width that the lanes' names and the margins take
_AROUND_DIAGRAMS = 2.4  # the height that the title, the curve and the legend take

# In points, of which an inch has 72.
_LOWEST_LABELLED_BAR = 9
_SMALLEST_NUMBERED_BAR = 12
_SMALLEST_OUTLINED_BAR = 4


class _Bar(NamedTuple):
    lane: int
    left: float
    right: float
    half_height: float  # in lanes
    color: tuple[float, float, float, float]
    labels: Sequence[str]  # the first that fits is written on it
    overflows: bool = False
    path_number: int | None = None  # of its firing on the critical path


class _Diagram(NamedTuple):
    """Bars in lanes, with a lane for each cell or for each processor."""

    unit: str
    lane_names: Sequence[str]
    bars: Sequence[_Bar]

    @property
    def inches(self) -> float:
        return min(7, max(1.2, 0.3 * len(self.lane_names)))


class _Room(NamedTuple):
    """What a diagram has for one step in one lane, in points."""

    step_width: float
    lane_height: float


def save_space_time(scene: Scene, path: str | Path, *, view: str, parts: Parts, size: Size | None) -> None:
    with house_style():
        save_figure(space_time_figure(scene, view, parts, size), path)


def space_time_png(scene: Scene, *, view: str) -> bytes:
    """The diagram at a size that suits a notebook."""
    with house_style(), io.BytesIO() as file:
        space_time_figure(scene, view, Parts()).savefig(file, format="png", dpi=110)
        return file.getvalue()


def space_time_figure(scene: Scene, view: str, parts: Parts, size: Size | None = None) -> Figure:
    """The figure, whose axes are the diagram of the cells, of the processors or of both, and then the curve."""
    diagrams = []
    if view != "processors":
        diagrams.append(_cell_diagram(scene))
    if view != "cells":
        diagrams.append(_processor_diagram(scene))
    heights = [diagram.inches for diagram in diagrams]
    width = _USUAL_WIDTH if size is None else size.width
    height = sum(heights) + _AROUND_DIAGRAMS if size is None or size.height is None else size.height
    stretch = max(height - _AROUND_DIAGRAMS, height / 3) / sum(heights)
    step_width = 72 * max(width - _BESIDE_DIAGRAMS, width / 2) / (scene.last - scene.first + 1)

    figure = Figure(figsize=(width, height), layout="constrained")
    figure.suptitle(literal(textwrap.fill(scene.title, int(9 * width))), fontweight="bold")
    *all_axes, curve = figure.subplots(len(diagrams) + 1, sharex=True, height_ratios=[*heights, 1])
    for axes, diagram in zip(all_axes, diagrams, strict=True):
        room = _Room(step_width, lane_height=72 * stretch * diagram.inches / len(diagram.lane_names))
        _draw_diagram(axes, diagram, scene, room)
        _draw_critical_path(axes, diagram, room)
    _draw_utilisation(curve, scene)
    notes = [scene.critical_path.text] if scene.critical_path else []
    if parts.loop and scene.loop.cells:
        _mark_loop(all_axes[0], scene)
        notes.append(scene.loop.text)
    if notes:
        lines = [textwrap.fill(note, int(14 * width), max_lines=3) for note in notes]
        curve.set_title(literal("\n".join(lines)), size=8, color=COLOR["ink" if scene.critical_path else "muted"])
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
                bar = _Bar(cell, span.left, span.right, 0.5, color, _bar_labels(scene, firing), bool(firing.overflows))
                bars.append(_placed_on_path(bar, scene, phase.firing))
    return _Diagram("cell", [_lane_name(cell) for cell in scene.boxes], bars)


def _lane_name(cell: Box) -> str:
    name = shortened(str(cell.name), 20)
    return name if cell.processor is None else f"{name} P{cell.processor}"


def _processor_diagram(scene: Scene) -> _Diagram:
    """A bar in its processor's colour for the steps in which a firing keeps the processor from starting another."""
    bars = [bar for lane, processor in enumerate(scene.processors) for bar in _processor_bars(scene, lane, processor)]
    names = [f"{processor.name} {percent(processor.utilization):>4}" for processor in scene.processors]
    return _Diagram("processor", names, bars)


def _processor_bars(scene: Scene, lane: int, processor: DrawnProcessor) -> Iterator[_Bar]:
    color = processor_color(processor.hue, "bar")
    for start in processor.starts:
        first = max(start.step, scene.first)
        last = min(start.step + start.length - 1, scene.last)
        if first <= last:
            firing = scene.trace.firings[start.firing]
            shade = _shaded(COLOR["failed"] if firing.failure else color, firing)
            name = shortened(str(firing.cell), 20)
            labels = (name, name.strip("()").replace(", ", ","))
            bar = _Bar(lane, first - 0.5, last + 0.5, 0.5, shade, labels, bool(firing.overflows))
            yield _placed_on_path(bar, scene, start.firing)


def _placed_on_path(bar: _Bar, scene: Scene, firing: int) -> _Bar:
    """Give a firing's bar its number on the critical path, or make it paler if it has none."""
    if scene.critical_path is None:
        return bar
    if firing in scene.critical_path.numbers:
        return bar._replace(path_number=scene.critical_path.numbers[firing])
    red, green, blue, opacity = bar.color
    return bar._replace(color=(red, green, blue, opacity * _OFF_PATH_OPACITY))


def _shaded(color: str, firing: Firing) -> tuple[float, float, float, float]:
    """Alternate rows are lighter, so that each wavefront can be traced."""
    return to_rgba(color, 1 if firing.row % 2 or firing.failure else 0.75)


def _bar_labels(scene: Scene, firing: Firing) -> list[str]:
    """What a firing works on, whether it makes a rotation, and its flag, row and channel, in ever fewer letters."""
    flag = FLAG_MARKS[firing.flag]
    name = scene.row_name(firing.row)
    rows = [f"{flag} {name}".strip()]
    if scene.trace.channels > 1:
        rows.insert(0, f"{rows[0]} ch {firing.channel}")
    rotation = ROTATION_MARK if scene.notation.makes_rotation(firing) else ""
    work = rotation + scene.symbols.subject(firing)
    if work:
        with_flag = [f"{work} {flag}"] if len(scene.flags) > 1 else []
        return [*(f"{row}: {work}" for row in rows), *with_flag, work, rotation or flag]
    if name != f"row {firing.row}":
        return [*rows, flag]
    # A flag right before a number would read as its sign.
    return [*rows, f"{flag} #{firing.row}", flag] if flag else [*rows, str(firing.row)]


def _draw_diagram(axes: Axes, diagram: _Diagram, scene: Scene, room: _Room) -> None:
    lane_count = len(diagram.lane_names)
    outline_width = 0.6 if min(room) >= _SMALLEST_OUTLINED_BAR else 0
    colors = [bar.color for bar in diagram.bars]
    overflowing = [bar for bar in diagram.bars if bar.overflows]
    collections = [
        PolyCollection(_corners(diagram.bars), facecolors=colors, edgecolors="white", linewidths=outline_width),
        PolyCollection(_corners(overflowing), facecolors=COLOR["failed"], edgecolors=COLOR["ink"], linewidths=0.8),
    ]
    for collection in collections:
        collection.set_rasterized(len(diagram.bars) > _MOST_VECTOR_SHAPES)
        axes.add_collection(collection, autolim=False)

    for bar in diagram.bars if room.lane_height >= _LOWEST_LABELLED_BAR else []:
        width = (bar.right - bar.left) * room.step_width
        label = next((label for label in bar.labels if _label_width(label) + 2 <= width), "")
        if label:
            axes.text((bar.left + bar.right) / 2, bar.lane, literal(label), _BAR_LABEL_STYLE, in_layout=False)

    # If there are many lanes, only evenly spaced lanes are named.
    ticks = range(0, lane_count, math.ceil(lane_count / _MOST_LANE_NAMES))
    axes.set_yticks(ticks, [literal(diagram.lane_names[lane]) for lane in ticks], fontsize=8)
    axes.set(ylabel=diagram.unit, ylim=(lane_count - 0.5, -0.5), xlim=(scene.first - 0.5, scene.last + 0.5))


def _label_width(label: str) -> float:
    """In points. A diagram has thousands of labels and few letters, so the letters are measured."""
    return sum(map(_letter_width, label))


@cache
def _letter_width(letter: str) -> float:
    font = FontProperties(size=_BAR_LABEL_SIZE, weight="bold")
    width, _, _ = TextToPath().get_text_width_height_descent(letter, font, ismath=False)
    return width


def _corners(bars: Sequence[_Bar]) -> list[list[tuple[float, float]]]:
    corners = []
    for bar in bars:
        top = bar.lane - bar.half_height
        bottom = bar.lane + bar.half_height
        corners.append([(bar.left, top), (bar.right, top), (bar.right, bottom), (bar.left, bottom)])
    return corners


def _draw_critical_path(axes: Axes, diagram: _Diagram, room: _Room) -> None:
    """Outline the bars of the critical path, join each to the next, and number them if there is room."""
    on_path = sorted((bar for bar in diagram.bars if bar.path_number), key=lambda bar: (bar.path_number, bar.left))
    if not on_path:
        return
    color = COLOR["path"]
    joins = [[(before.right, before.lane), (after.left, after.lane)] for before, after in pairwise(on_path)]
    axes.add_collection(LineCollection(joins, colors=color, linewidths=1.6), autolim=False)
    has_room = min(room) >= _SMALLEST_NUMBERED_BAR
    outlines = PolyCollection(_corners(on_path), facecolors="none", edgecolors=color, linewidths=2 if has_room else 0.8)
    axes.add_collection(outlines, autolim=False)
    disc = {"boxstyle": "round,pad=0.18,rounding_size=0.5", "facecolor": color, "edgecolor": "white", "linewidth": 0.4}
    for bar in on_path if has_room else []:
        top = bar.lane - bar.half_height
        axes.text(bar.left, top, str(bar.path_number), _BAR_LABEL_STYLE, size=6, bbox=disc, in_layout=False)


def _mark_loop(diagram: Axes, scene: Scene) -> None:
    """Mark the limiting loop's cells just left of the diagram."""
    for cell in scene.loop.cells:
        diagram.axhspan(
            cell - 0.5, cell + 0.5, xmin=-0.02, xmax=0, color=COLOR["loop"], linewidth=0, zorder=0, clip_on=False
        )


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
    if scene.critical_path:
        tones["critical path"] = "path"
    tones.update(_stage_tones(scene))
    handles: list[Artist] = [Patch(color=COLOR[tone], label=literal(label)) for label, tone in tones.items()]
    if has_cells and any(map(scene.notation.makes_rotation, scene.trace.firings)):
        mark = Line2D([], [], color=COLOR["ink"], marker=f"${ROTATION_MARK}$", markeredgewidth=0, linestyle="")
        mark.set(markersize=8, label="makes a rotation")
        handles.append(mark)
    if handles:
        figure.legend(
            handles=handles,
            loc="outside lower center",
            ncols=3 if figure.get_figwidth() >= 7 else 2,
            frameon=False,
            fontsize="small",
        )
