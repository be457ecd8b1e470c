"""A whole picture: the panels of one scene or of two scenes, side by side or one above the other."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from .._figure import house_style, save_figure
from .._framing import Framing, Parts, Region
from .._geometry import Bounds, SceneLayout
from .._scene import Scene, twin_of
from ..suffixes import PICTURE, check_suffix
from .panel import Panel, wrapped
from .pen import Pen
from .style import Style

PIXELS_PER_INCH = 96

# These two lengths are compared with the longest side of a layout.
_LONGEST_IN_DETAIL = 2400  # a longer array is drawn as a heat map
_LONGEST_WITH_PLAIN_TEXT = 900  # around a longer array, the lettering grows

_SCREEN_ASPECT = 1.6
_HEADING_FONT = 20
_HEADING_LEADING = 28


class _Array(NamedTuple):
    """How much of one scene's array is drawn, and in which way."""

    layout: SceneLayout
    region: Bounds | None
    longest_side: float  # of the region, or else of the layout
    is_heat_map: bool


class _Arrangement(NamedTuple):
    size: complex  # of all the panels together
    corners: list[complex]  # the top left of each panel


class Sheet:
    """Draws the scenes at any time within `steps`, always as a figure of the same size.

    Make a sheet and its figures inside `house_style`. A `heading` goes over all the panels, unless it is empty.
    Each figure shows `frame_count` times at once.
    """

    def __init__(
        self,
        scenes: Sequence[Scene],
        steps: Sequence[int],
        *,
        symbols: bool,
        heading: str,
        parts: Parts,
        framing: Framing,
        frame_count: int,
    ) -> None:
        self.steps = steps
        self.hues = [processor.hue for scene in scenes for processor in scene.processors]
        self._size = framing.size
        arrays = [
            _array(scene, steps, region, framing.heat_map)
            for scene, region in zip(scenes, framing.regions, strict=True)
        ]
        self.is_heat_map = all(array.is_heat_map for array in arrays)
        self._text_scale = _text_scale(max(array.longest_side for array in arrays))
        sides_in_detail = [array.longest_side for array in arrays if not array.is_heat_map]
        self._detail_scale = _text_scale(max(sides_in_detail, default=0))

        self._panels = []
        self._zooms = []
        for scene, array in zip(scenes, arrays, strict=True):
            twin = twin_of(scene, scenes)
            repeats_caption = twin is scene.of_cells
            style = Style(
                symbols=symbols,
                parts=replace(parts, caption=False) if repeats_caption else parts,
                selection=framing.selection,
                twin=twin,
                heat_map=array.is_heat_map,
                text_scale=self._text_scale if array.is_heat_map else self._detail_scale,
                frame_count=frame_count,
            )
            self._panels.append(Panel(scene, array.layout, array.region, steps, style))
            # Beside a heat map, an array in detail is enlarged until the two have lettering of one size.
            self._zooms.append(self._text_scale / style.text_scale)
        self._arrangement = _arrange([panel.size * zoom for panel, zoom in zip(self._panels, self._zooms, strict=True)])
        self._heading_font = _HEADING_FONT * self._text_scale
        self._heading_lines = wrapped(heading, self._heading_font, "bold", self._arrangement.size.real)

    def figure(self, times: Sequence[float], *, editable_text: bool = False) -> Figure:
        """The picture with a frame for each of `times`. A time is a step, or lies between two steps."""
        pen = Pen(editable_text=editable_text)
        size = self._arrangement.size
        scale = self._text_scale
        # The panels start at y = 0, and the heading stands above them.
        leading = _HEADING_LEADING * scale
        heading_height = (len(self._heading_lines) + 0.5) * leading if self._heading_lines else 0
        for number, line in enumerate(self._heading_lines, 1):
            anchor = complex(size.real / 2, number * leading - heading_height)
            pen.text(line, anchor, size=self._heading_font, fill="ink", face="bold")
        for panel, zoom, corner in zip(self._panels, self._zooms, self._arrangement.corners, strict=True):
            pen.zoom = zoom
            panel.draw(pen, corner / zoom, times)

        whole = Bounds(corner=complex(0, -heading_height), size=size + heading_height * 1j)
        if self._size is None:
            # A large array in detail gets a larger figure, so that its numbers can still be read.
            inches = size.real / scale / PIXELS_PER_INCH * self._detail_scale**0.6
            return pen.figure(whole.corner, whole.size, inches)
        if self._size.height is not None:
            whole = _with_margins(whole, aspect=self._size.width / self._size.height)
        return pen.figure(whole.corner, whole.size, self._size.width)


def _array(scene: Scene, steps: Sequence[int], region: Region | None, heat_map: bool | None) -> _Array:
    # A region is a part of the player's drawing, whose queues are long enough for all the steps.
    layout = scene.layout_for(steps) if region is None else scene.layout
    bounds = None
    if region is not None:
        corner = complex(region.left * layout.size.real, region.top * layout.size.imag)
        far_corner = complex(region.right * layout.size.real, region.bottom * layout.size.imag)
        bounds = Bounds(layout.corner + corner, far_corner - corner)
    size = layout.size if bounds is None else bounds.size
    longest_side = max(size.real, size.imag)
    is_heat_map = longest_side > _LONGEST_IN_DETAIL if heat_map is None else heat_map
    return _Array(layout, bounds, longest_side, is_heat_map)


def _with_margins(bounds: Bounds, aspect: float) -> Bounds:
    """The bounds made wider or higher about their centre, until their width over their height is `aspect`."""
    width = max(bounds.size.real, bounds.size.imag * aspect)
    size = complex(width, width / aspect)
    return Bounds(bounds.corner - (size - bounds.size) / 2, size)


def _text_scale(longest_side: float) -> float:
    return max(1, longest_side / _LONGEST_WITH_PLAIN_TEXT)


def _arrange(sizes: Sequence[complex]) -> _Arrangement:
    """Put panels of these sizes side by side or in a stack, whichever comes out larger on a screen."""
    widths = [size.real for size in sizes]
    heights = [size.imag for size in sizes]
    side_by_side = _Arrangement(
        size=complex(sum(widths), max(heights)),
        corners=[complex(sum(widths[:number]), 0) for number in range(len(sizes))],
    )
    stacked = _Arrangement(
        size=complex(max(widths), sum(heights)),
        corners=[complex((max(widths) - width) / 2, sum(heights[:number])) for number, width in enumerate(widths)],
    )

    def screen_height_needed(arrangement: _Arrangement) -> float:
        return max(arrangement.size.real / _SCREEN_ASPECT, arrangement.size.imag)

    return min(side_by_side, stacked, key=screen_height_needed)


def save_picture(sheet: Sheet, path: str | Path) -> None:
    """Write a picture with a frame for each step of `sheet`."""
    is_vector_file = check_suffix(path, PICTURE) != ".png"
    with house_style():
        save_figure(sheet.figure(sheet.steps, editable_text=is_vector_file), path)
