"""A whole picture: the panels of one scene or of two scenes, side by side or one above the other."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from .._figure import house_style, save_figure
from .._parts import Parts
from .._scene import Scene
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
        frame_count: int,
    ) -> None:
        self.steps = steps
        self.hues = [processor.hue for scene in scenes for processor in scene.processors]
        layouts = [scene.layout_for(steps) for scene in scenes]
        sides = [max(layout.size.real, layout.size.imag) for layout in layouts]
        sides_in_detail = [side for side in sides if side <= _LONGEST_IN_DETAIL]
        self.is_heat_map = not sides_in_detail
        self._text_scale = _text_scale(max(sides))
        self._detail_scale = _text_scale(max(sides_in_detail, default=0))

        self._panels = []
        self._zooms = []
        for scene, layout, side in zip(scenes, layouts, sides, strict=True):
            is_heat_map = side > _LONGEST_IN_DETAIL
            repeats_caption = scene is not scene.of_cells and scene.of_cells in scenes
            style = Style(
                symbols=symbols,
                parts=replace(parts, caption=False) if repeats_caption else parts,
                heat_map=is_heat_map,
                text_scale=self._text_scale if is_heat_map else self._detail_scale,
                frame_count=frame_count,
            )
            self._panels.append(Panel(scene, layout, steps, style))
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

        # A large array in detail gets a larger figure, so that its numbers can still be read.
        inches = size.real / scale / PIXELS_PER_INCH * self._detail_scale**0.6
        return pen.figure(corner=complex(0, -heading_height), size=size + heading_height * 1j, inches=inches)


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
