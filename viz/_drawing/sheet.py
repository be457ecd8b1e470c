"""A whole picture: the panels of one scene or of two scenes, side by side or one above the other."""

from collections.abc import Sequence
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

# These two lengths are compared with the longest side of any layout.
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
        longest_side = max(max(scene.layout.size.real, scene.layout.size.imag) for scene in scenes)
        self.steps = steps
        self.hues = [processor.hue for scene in scenes for processor in scene.processors]
        self.style = Style(
            symbols=symbols,
            parts=parts,
            heat_map=longest_side > _LONGEST_IN_DETAIL,
            text_scale=max(1, longest_side / _LONGEST_WITH_PLAIN_TEXT),
            frame_count=frame_count,
        )
        self._panels = [Panel(scene, steps, self.style) for scene in scenes]
        self._arrangement = _arrange([panel.size for panel in self._panels])
        self._heading_font = _HEADING_FONT * self.style.text_scale
        self._heading_lines = wrapped(heading, self._heading_font, "bold", self._arrangement.size.real)

    def figure(self, times: Sequence[float], *, editable_text: bool = False) -> Figure:
        """The picture with a frame for each of `times`. A time is a step, or lies between two steps."""
        pen = Pen(editable_text=editable_text)
        size = self._arrangement.size
        scale = self.style.text_scale
        # The panels start at y = 0, and the heading stands above them.
        leading = _HEADING_LEADING * scale
        heading_height = (len(self._heading_lines) + 0.5) * leading if self._heading_lines else 0
        for number, line in enumerate(self._heading_lines, 1):
            anchor = complex(size.real / 2, number * leading - heading_height)
            pen.text(line, anchor, size=self._heading_font, fill="ink", face="bold")
        for panel, corner in zip(self._panels, self._arrangement.corners, strict=True):
            panel.draw(pen, corner, times)

        inches = size.real / scale / PIXELS_PER_INCH
        if not self.style.heat_map:
            # A large array in detail gets a larger figure, so that its numbers can still be read.
            inches *= scale**0.6
        return pen.figure(corner=complex(0, -heading_height), size=size + heading_height * 1j, inches=inches)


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
