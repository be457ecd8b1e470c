"""One run's part of a picture. From the top: its title, its legend, the array, a caption, and the limiting loop."""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from .._geometry import square
from .._palette import FLAG_TONES, blend
from .._scene import Scene, captions
from .._text import brief
from .array import LOST_SHADE, Detailed, HeatMap
from .motion import nearest_step
from .pen import Face, Pen, text_width

# These lengths are multiplied by the style's `text_scale`.
_LEAST_WIDTH = 680
_BORDER = 16
_LEADING = 21  # from one line of text to the next
_TITLE_FONT = 17
_CAPTION_FONT = 14
_NOTE_FONT = 12  # of the legend and the limiting loop
_SWATCH = 15

_NOTE_LEADING = 0.85  # as a share of the leading
_SCALE_SHADES = 6


@dataclass(frozen=True)
class Style:
    """How all the panels of one picture are drawn."""

    symbols: bool  # the papers' labels stand in place of numbers
    heat_map: bool
    text_scale: float  # the lettering around a large array grows with the array


class _LegendEntry(NamedTuple):
    label: str
    draw_swatch: Callable[[complex], None]  # given the swatch's centre


def wrapped(words: str, size: float, face: Face, room: float) -> list[str]:
    """Break text into at most five lines that are no wider than `room`."""
    one_line = " ".join(words.split())
    width = text_width(one_line, size, face)
    if width <= room:
        return [one_line]
    # Letters differ in width, so the lines are kept a little shorter than the average would allow.
    letters_per_line = int(0.92 * len(words) * room / width)
    return textwrap.wrap(words, letters_per_line, max_lines=5, placeholder="…")


class Panel:
    """A panel has one size in all of `steps`. Its `corner` is its top left, in the layout's coordinates."""

    def __init__(self, scene: Scene, steps: range, style: Style) -> None:
        self._scene = scene
        self._style = style
        scale = style.text_scale
        layout = scene.layout
        self._leading = _LEADING * scale
        self._swatch = _SWATCH * scale

        width = max(layout.size.real, _LEAST_WIDTH * scale)
        self._title_lines = wrapped(scene.title, _TITLE_FONT * scale, "bold", width)
        self._loop_lines = wrapped(scene.loop.text, _NOTE_FONT * scale, "sans", width) if scene.loop.cells else []
        caption_by_step = captions(scene)
        if scene.failure:
            # The player shows the whole message in a panel of its own. A picture has only the caption for it.
            caption_by_step[scene.failure.step] = str(scene.run.breakdown)
        self._caption_lines = {
            step: wrapped(caption_by_step[step], _CAPTION_FONT * scale, "sans", width)
            for step in {min(step, scene.stop) for step in steps}
        }

        self._top = layout.corner.imag - (len(self._title_lines) + 1.5) * self._leading
        self._caption_top = (layout.corner + layout.size).imag + self._leading
        self._loop_top = self._caption_top + max(map(len, self._caption_lines.values())) * self._leading
        bottom = self._loop_top + (_NOTE_LEADING * len(self._loop_lines) - 0.5) * self._leading
        left = (layout.corner + layout.size / 2).real - width / 2
        border = square(_BORDER * scale)
        self.corner = complex(left, self._top) - border
        self.size = complex(width, bottom - self._top) + 2 * border

    def draw(self, pen: Pen, time: float) -> None:
        scene = self._scene
        scale = self._style.text_scale
        time = min(time, scene.stop)
        if self._style.heat_map:
            HeatMap(pen, scene, time).draw()
        else:
            Detailed(pen, scene, time, symbols=self._style.symbols).draw()

        middle = (self.corner + self.size / 2).real
        for number, line in enumerate(self._title_lines):
            anchor = complex(middle, self._top + (number + 0.4) * self._leading)
            pen.text(line, anchor, size=_TITLE_FONT * scale, fill="ink", face="bold")
        self._draw_legend(pen, complex(middle, scene.layout.corner.imag - 0.8 * self._leading))
        for number, line in enumerate(self._caption_lines[nearest_step(time)]):
            anchor = complex(middle, self._caption_top + number * self._leading)
            pen.text(line, anchor, size=_CAPTION_FONT * scale, fill="ink")
        for number, line in enumerate(self._loop_lines):
            anchor = complex(middle, self._loop_top + _NOTE_LEADING * number * self._leading)
            pen.text(line, anchor, size=_NOTE_FONT * scale, fill="muted")

    def _draw_legend(self, pen: Pen, centre: complex) -> None:
        """Draw the entries side by side, about `centre`."""
        font_size = _NOTE_FONT * self._style.text_scale
        entries = self._legend_entries(pen)
        widths = [2.6 * self._swatch + text_width(entry.label, font_size) for entry in entries]
        swatch_at = centre - sum(widths) / 2 + self._swatch
        for entry, width in zip(entries, widths, strict=True):
            entry.draw_swatch(swatch_at)
            pen.text(entry.label, swatch_at + 0.8 * self._swatch, size=font_size, fill="muted", align="left")
            swatch_at += width

    def _legend_entries(self, pen: Pen) -> list[_LegendEntry]:
        scene = self._scene
        entries = []
        for flag, name in scene.flags.items():
            entries.append(_LegendEntry(name, partial(pen.badge, flag, size=self._swatch, fill=FLAG_TONES[flag])))
        if self._loop_lines:
            draw_halo = partial(pen.box, size=square(self._swatch), radius=self._swatch / 4, fill="loop")
            entries.append(_LegendEntry("limiting loop", draw_halo))
        if scene.lost:
            label = f"digits lost, from 0 to all {scene.lost.most:.1f}"
            entries.append(_LegendEntry(label, partial(self._draw_scale, pen, hottest_shade=LOST_SHADE)))
        elif self._style.heat_map and scene.heat_label:
            label = f"{scene.heat_label} from 0 to {brief(scene.hottest)}"
            entries.append(_LegendEntry(label, partial(self._draw_scale, pen, hottest_shade=1)))
        return entries

    def _draw_scale(self, pen: Pen, centre: complex, *, hottest_shade: float) -> None:
        """Draw a swatch of overlapping stripes, from cold to `hottest_shade` of the way to hot."""
        for stripe in range(_SCALE_SHADES):
            offset = (stripe - _SCALE_SHADES // 2) * self._swatch / (_SCALE_SHADES - 1)
            color = blend("cold", "hot", stripe / (_SCALE_SHADES - 1) * hottest_shade)
            pen.box(centre + offset, complex(self._swatch / 4, self._swatch), fill=color)
