"""A run as a looping GIF."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image, ImageColor

from systolic.files import whole_file

from .._figure import house_style
from .._palette import FLAG_TONES, blend, processor_color
from .sheet import PIXELS_PER_INCH, Sheet

_FRAMES_PER_STEP = 7
_MOST_FRAMES = 240
_MOST_HUES = 30  # a GIF has 256 colours

# How long a frame is shown, in milliseconds.
_BETWEEN_STEPS = 60
_AT_A_STEP = 750
_AT_A_STEP_OF_A_HEAT_MAP = 160
_AT_THE_ENDS = 2000

_UNSEEN = -1


def save_gif(sheet: Sheet, path: str | Path) -> None:
    """Write a film of all the steps of `sheet`."""
    move_count = len(sheet.steps) - 1
    if sheet.is_heat_map:
        frames_per_step = 1  # nothing in a heat map moves between two steps
        pause = _AT_A_STEP_OF_A_HEAT_MAP
    else:
        frames_per_step = max(1, min(_FRAMES_PER_STEP, _MOST_FRAMES // move_count))
        pause = _AT_A_STEP
    frames = range(move_count * frames_per_step + 1)
    durations = [_BETWEEN_STEPS if frame % frames_per_step else pause for frame in frames]
    durations[0] = _AT_THE_ENDS
    durations[-1] = _AT_THE_ENDS

    palette = _GifPalette(sheet.hues)
    times = [sheet.steps[0] + frame / frames_per_step for frame in frames]
    with house_style():
        first, *others = [palette.image(sheet.figure([time])) for time in times]
    with whole_file(path) as temporary:
        first.save(temporary, "GIF", save_all=True, append_images=others, duration=durations, loop=0)


class _Ramp(NamedTuple):
    """Evenly spaced colours from one tone or code to another, both included."""

    start: str
    end: str
    intervals: int

    def codes(self) -> list[str]:
        return [blend(self.start, self.end, shade / self.intervals) for shade in range(self.intervals + 1)]


def _ramps(hues: Sequence[float]) -> list[_Ramp]:
    """The colours that a drawing has: its tones, and the blends at the smoothed edges between them.

    `hues` are those of the processors. Past some number, later processors get the nearest colour of an earlier one.
    """
    distinct_hues = list(dict.fromkeys(hues))[:_MOST_HUES]
    firing_tones = (*FLAG_TONES.values(), "failed")
    return [
        _Ramp("paper", "ink", 8),
        _Ramp("paper", "wire", 2),
        _Ramp("paper", "rule", 1),
        _Ramp("paper", "muted", 1),
        _Ramp("paper", "loop", 2),
        _Ramp("paper", "path", 3),
        _Ramp("paper", "path-tint", 1),
        _Ramp("cold", "hot", 14),
        *(_Ramp("paper", tone, 5) for tone in firing_tones),
        *(_Ramp(f"{tone}-tint", "ink", 3) for tone in firing_tones),
        *(_Ramp(processor_color(hue, "idle"), processor_color(hue, "working"), 1) for hue in distinct_hues),
        *(_Ramp(processor_color(hue, "working"), "ink", 3) for hue in distinct_hues),
    ]


class _GifPalette:
    """Few colours, the same in every frame, keep the file small and the background still."""

    def __init__(self, hues: Sequence[float]) -> None:
        codes = dict.fromkeys(code for ramp in _ramps(hues) for code in ramp.codes())
        self._colors = np.array([ImageColor.getrgb(code) for code in codes])
        # For each 24-bit colour that has been seen, the index of the nearest in `_colors`.
        # Pillow's own search is too coarse to keep white white.
        self._nearest = np.full(2**24, _UNSEEN, np.int16)

    def image(self, figure: Figure) -> Image.Image:
        """Render a figure in the palette's colours."""
        figure.set_dpi(PIXELS_PER_INCH)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()  # type: ignore[no-untyped-call]
        rgba = np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
        # Each pixel becomes one number, with red in its lowest byte, and without its opacity.
        pixels = rgba.view("<u4").squeeze(axis=-1) & 0xFFFFFF

        unseen = np.unique(pixels[self._nearest[pixels] == _UNSEEN])
        unseen_rgb = np.stack([unseen & 0xFF, (unseen >> 8) & 0xFF, unseen >> 16], axis=1).astype(int)
        squared_distances = ((unseen_rgb[:, None] - self._colors) ** 2).sum(axis=2)
        self._nearest[unseen] = squared_distances.argmin(axis=1)

        image = Image.fromarray(self._nearest[pixels].astype(np.uint8))
        image.putpalette(self._colors.astype(np.uint8).tobytes())
        return image
