"""One scene's part of a picture. From the top: its title, its legend, its frames, and notes.

A *frame* is the array at one time, with a caption below it. A strip has several frames.
"""

import math
import textwrap
from collections.abc import Sequence

from .._geometry import Bounds, SceneLayout, square
from .._scene import Scene, captions
from .array import Detailed, HeatMap
from .legend import Legend
from .motion import nearest_step
from .pen import Face, Pen, text_width
from .style import Style

# These lengths are multiplied by the style's `text_scale`.
_LEAST_WIDTH = 680  # of a panel that has a sentence in it
_LEAST_FRAME_WIDTH = 340  # of a frame that has a caption
_BORDER = 16
_FRAME_GAP = 28
_LEADING = 21  # from one line of text to the next
_TITLE_FONT = 17
_CAPTION_FONT = 14
_NOTE_FONT = 12  # of the notes on the limiting loop and the critical path

_NOTE_LEADING = 0.85  # as a share of the leading
_ENLARGED_REGION = 640 + 440j  # a smaller region of an array is enlarged to fit this, as the player enlarges it
_MOST_ENLARGEMENT = 4
_WIDEST_STRIP = 4.5  # times its height; a strip that would be wider goes on in another line


def wrapped(words: str, size: float, face: Face, room: float) -> list[str]:
    """Break text into at most five lines that are no wider than `room`."""
    one_line = " ".join(words.split())
    if not one_line:
        return []
    width = text_width(one_line, size, face)
    if width <= room:
        return [one_line]
    # Letters differ in width, so the lines are kept a little shorter than the average would allow.
    letters_per_line = int(0.92 * len(words) * room / width)
    return textwrap.wrap(words, letters_per_line, max_lines=5, placeholder="…")


class Panel:
    """A panel has one `size` in all of `steps`. It shows the `region` of the layout, or else all of it."""

    def __init__(
        self, scene: Scene, layout: SceneLayout, region: Bounds | None, steps: Sequence[int], style: Style
    ) -> None:
        self._scene = scene
        self._layout = layout
        self._style = style
        scale = style.text_scale
        self._leading = _LEADING * scale
        self._gap = _FRAME_GAP * scale
        self._region = region
        self._shown = region or Bounds(layout.corner, layout.size)
        self._enlargement = 1.0 if region is None else _enlargement(region.size)
        array_size = self._shown.size * self._enlargement

        notes = [scene.loop.text] if style.parts.loop and scene.loop.cells else []
        if scene.critical_path and style.parts.legend and style.twin is not scene.of_cells:
            notes.append(scene.critical_path.glossary if style.parts.caption else scene.critical_path.text)
        frame_width = array_size.real
        if style.parts.caption:
            frame_width = max(frame_width, scale * max(_LEAST_FRAME_WIDTH, _LEAST_WIDTH / style.frame_count))
        self._captions = self._wrapped_captions(steps, frame_width)
        caption_height = max(map(len, self._captions.values())) * self._leading
        self._frame_size = complex(frame_width, array_size.imag + caption_height)
        self._columns = _columns(self._frame_size, style.frame_count)
        rows = math.ceil(style.frame_count / self._columns)
        pitch = self._frame_size + square(self._gap)
        self._frames_size = complex(self._columns * pitch.real, rows * pitch.imag) - square(self._gap)

        width = self._frames_size.real
        if notes or style.parts.legend or scene.title:
            width = max(width, _LEAST_FRAME_WIDTH * scale)
        self._title_lines = wrapped(scene.title, _TITLE_FONT * scale, "bold", width)
        self._legend = Legend(scene, style, room=width)
        self._note_lines = [line for note in notes for line in wrapped(note, _NOTE_FONT * scale, "sans", width)]

        border = _BORDER * scale
        self._title_top = border
        self._legend_top = self._title_top + len(self._title_lines) * self._leading
        self._frames_top = self._legend_top + 1.3 * self._legend.line_count * self._leading
        self._notes_top = self._frames_top + self._frames_size.imag
        bottom = self._notes_top + _NOTE_LEADING * len(self._note_lines) * self._leading
        self.size = complex(width + 2 * border, bottom + border)

    def _wrapped_captions(self, steps: Sequence[int], width: float) -> dict[int, list[str]]:
        """The lines below the array, by step. The frames of a strip without captions still say which step they show."""
        scene = self._scene
        if not self._style.parts.caption:
            is_strip = self._style.frame_count > 1
            return {step: [f"Step {step:,}"] if is_strip else [] for step in steps}
        caption_by_step = captions(scene)
        if scene.failure:
            # The player shows the whole message in a panel of its own. A picture has only the caption for it.
            caption_by_step[scene.failure.step] = str(scene.run.breakdown)
        font_size = _CAPTION_FONT * self._style.text_scale
        return {step: wrapped(caption_by_step[min(step, scene.stop)], font_size, "sans", width) for step in steps}

    def draw(self, pen: Pen, corner: complex, times: Sequence[float]) -> None:
        """Draw the panel with its top left at `corner`, and with a frame for each of `times`."""
        scale = self._style.text_scale
        frames_corner = corner + complex((self.size.real - self._frames_size.real) / 2, self._frames_top)
        pitch = self._frame_size + square(self._gap)
        for number, time in enumerate(times):
            row, column = divmod(number, self._columns)
            self._draw_frame(pen, frames_corner + complex(column * pitch.real, row * pitch.imag), time)

        pen.origin = corner + self.size.real / 2
        for number, line in enumerate(self._title_lines):
            height = self._title_top + (number + 0.4) * self._leading
            pen.text(line, height * 1j, size=_TITLE_FONT * scale, fill="ink", face="bold")
        self._legend.draw(pen, (self._legend_top + 0.65 * self._leading) * 1j, self._leading)
        for number, line in enumerate(self._note_lines):
            height = self._notes_top + (_NOTE_LEADING * number + 0.7) * self._leading
            pen.text(line, height * 1j, size=_NOTE_FONT * scale, fill="muted")

    def _draw_frame(self, pen: Pen, corner: complex, time: float) -> None:
        scene = self._scene
        style = self._style
        array_size = self._shown.size * self._enlargement
        array_corner = corner + (self._frame_size.real - array_size.real) / 2
        panel_zoom = pen.zoom
        pen.zoom = panel_zoom * self._enlargement
        pen.origin = array_corner / self._enlargement - self._shown.corner
        pen.clip_to(self._region)
        drawing = HeatMap if style.heat_map else Detailed
        drawing(pen, scene, self._layout, min(time, scene.stop), style).draw()
        pen.clip_to(None)
        pen.zoom = panel_zoom

        pen.origin = corner + complex(self._frame_size.real / 2, array_size.imag)
        for number, line in enumerate(self._captions[nearest_step(time)]):
            pen.text(line, (number + 0.7) * self._leading * 1j, size=_CAPTION_FONT * style.text_scale, fill="ink")


def _enlargement(region_size: complex) -> float:
    to_fit = min(_ENLARGED_REGION.real / region_size.real, _ENLARGED_REGION.imag / region_size.imag)
    return min(max(to_fit, 1), _MOST_ENLARGEMENT)


def _columns(frame_size: complex, frame_count: int) -> int:
    """How many frames stand side by side: those of the fewest lines that are not too wide."""
    for rows in range(1, frame_count):
        columns = math.ceil(frame_count / rows)
        if columns * frame_size.real <= _WIDEST_STRIP * rows * frame_size.imag:
            return columns
    return 1
