"""The legend above an array: what its colours and marks mean."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from .._geometry import square
from .._palette import FLAG_TONES, blend, processor_color
from .._scene import Scene
from .._text import brief
from .array import BROADCAST_STROKE, INNER_QUEUE_STROKE, LOST_SHADE, OVERFLOW_STROKE
from .pen import Pen, Stroke, text_width
from .style import Style

# These lengths are multiplied by the style's `text_scale`.
_FONT = 12
_SWATCH = 15

_SCALE_SHADES = 6
_MOST_PROCESSOR_STRIPES = 4


class _Entry(NamedTuple):
    label: str
    draw_swatch: Callable[[Pen, complex], None]  # given the swatch's centre


class Legend:
    """The entries that a scene needs, in as many lines as it takes to keep them within `room`."""

    def __init__(self, scene: Scene, style: Style, room: float) -> None:
        self._font_size = _FONT * style.text_scale
        self._swatch = _SWATCH * style.text_scale
        self._lines: list[list[_Entry]] = []
        for entry in self._entries(scene, style) if style.parts.legend else []:
            if not self._lines or sum(map(self._width, [*self._lines[-1], entry])) > room:
                self._lines.append([])
            self._lines[-1].append(entry)

    @property
    def line_count(self) -> int:
        return len(self._lines)

    def draw(self, pen: Pen, centre: complex, leading: float) -> None:
        """`centre` is that of the first line."""
        for number, entries in enumerate(self._lines):
            swatch_at = centre + number * leading * 1j - sum(map(self._width, entries)) / 2 + self._swatch
            for entry in entries:
                entry.draw_swatch(pen, swatch_at)
                pen.text(entry.label, swatch_at + 0.8 * self._swatch, size=self._font_size, fill="muted", align="left")
                swatch_at += self._width(entry)

    def _width(self, entry: _Entry) -> float:
        return 2.6 * self._swatch + text_width(entry.label, self._font_size)

    def _entries(self, scene: Scene, style: Style) -> list[_Entry]:
        entries = [_Entry(name, partial(self._draw_flag, flag)) for flag, name in scene.flags.items()]
        if style.parts.loop and scene.loop.cells:
            entries.append(_Entry("limiting loop", partial(self._draw_stripes, ["loop"])))
        if scene.critical_path:
            entries.append(_Entry("critical path", partial(self._draw_stripes, ["path-tint", "path"])))
        if any(link.is_broadcast for link in scene.flow.links):
            entries.append(_Entry("broadcast", partial(self._draw_line, BROADCAST_STROKE)))
        if not style.heat_map and any(route.is_inner_queue for route in scene.layout.routes):
            entries.append(_Entry("host", partial(self._draw_line, INNER_QUEUE_STROKE)))
        if any(scene.overflows):
            entries.append(_Entry("overflow", self._draw_ring))

        if scene.lost:
            label = f"digits lost, from 0 to all {scene.lost.most:.1f}"
            entries.append(_Entry(label, partial(self._draw_stripes, _scale(LOST_SHADE))))
        elif scene.processors:
            colors = [processor_color(processor.hue, "working") for processor in scene.processors]
            entries.append(_Entry("processors", partial(self._draw_stripes, colors[:_MOST_PROCESSOR_STRIPES])))
        elif style.heat_map and scene.heat_label:
            label = f"{scene.heat_label} from 0 to {brief(scene.hottest)}"
            entries.append(_Entry(label, partial(self._draw_stripes, _scale(1))))
        return entries

    def _draw_flag(self, flag: int | None, pen: Pen, centre: complex) -> None:
        pen.badge(flag, centre, size=self._swatch, fill=FLAG_TONES[flag])

    def _draw_line(self, stroke: Stroke, pen: Pen, centre: complex) -> None:
        pen.line([centre - self._swatch / 2, centre + self._swatch / 2], stroke=stroke)

    def _draw_ring(self, pen: Pen, centre: complex) -> None:
        pen.box(centre, square(0.85 * self._swatch), radius=self._swatch / 4, stroke=OVERFLOW_STROKE)

    def _draw_stripes(self, colors: list[str], pen: Pen, centre: complex) -> None:
        """Each stripe reaches to the swatch's right edge and covers those before it, so that no seam shows."""
        right = centre + self._swatch / 2
        for number, color in enumerate(colors):
            width = self._swatch * (1 - number / len(colors))
            pen.box(right - width / 2, complex(width, self._swatch), fill=color)


def _scale(hottest_shade: float) -> list[str]:
    """Colours from cold to `hottest_shade` of the way to hot."""
    return [blend("cold", "hot", stripe / (_SCALE_SHADES - 1) * hottest_shade) for stripe in range(_SCALE_SHADES)]
