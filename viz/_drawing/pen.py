"""Collects shapes and text, in the layout's units, into a matplotlib figure.

Everything becomes one path of a single matplotlib artist, in the order drawn. Text is drawn as outlines,
which is quick, unless the pen is told to keep it editable.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import BoxStyle
from matplotlib.path import Path
from matplotlib.textpath import TextPath, TextToPath
from matplotlib.transforms import Affine2D, Bbox, TransformedBbox

from .._figure import literal
from .._geometry import Bounds, square
from .._palette import COLOR

Face = Literal["sans", "bold", "italic", "mono"]
Alignment = Literal["left", "centre", "right"]

_OUTLINE_SIZE = 100  # text is outlined at this size, and then scaled
_MIDDLE_LINE = 36  # the height of the middle of that text, above its baseline
# These families begin with DejaVu, which comes with matplotlib. An SVG lists the others for a viewer that lacks it.
_FONTS = {
    "sans": FontProperties(family=["sans-serif"], size=_OUTLINE_SIZE),
    "bold": FontProperties(family=["sans-serif"], size=_OUTLINE_SIZE, weight="bold"),
    "italic": FontProperties(family=["sans-serif"], size=_OUTLINE_SIZE, style="italic"),
    "mono": FontProperties(family=["monospace"], size=_OUTLINE_SIZE),
}
_SHARE_LEFT_OF_ANCHOR = {"left": 0, "centre": 0.5, "right": 1}
_POINTS_PER_INCH = 72


class Stroke(NamedTuple):
    """How a line or an outline is drawn."""

    color: str
    weight: float = 1
    dashed: bool = False


NO_STROKE = Stroke("", weight=0)


class _Shape(NamedTuple):
    path: Path
    fill: str
    stroke: Stroke
    opacity: float
    clip: Bounds | None


class _Text(NamedTuple):
    """A line that is to stay text."""

    words: str
    baseline_at: complex
    size: float
    fill: str
    face: Face
    align: Alignment
    opacity: float
    clip: Bounds | None


@lru_cache(maxsize=4096)  # the frames of a GIF share their words, and are drawn about 3 times as fast
def _outline(words: str, face: Face) -> Path:
    """Text of size 1. It starts at x = 0, its middle line is at y = 0, and y grows downwards."""
    path = TextPath((0, -_MIDDLE_LINE), literal(words), prop=_FONTS[face])
    return path.transformed(Affine2D().scale(1 / _OUTLINE_SIZE, -1 / _OUTLINE_SIZE))


@lru_cache(maxsize=4096)
def _unit_width(words: str, face: Face) -> float:
    width, _, _ = TextToPath().get_text_width_height_descent(words, _FONTS[face], ismath=False)
    return width / _OUTLINE_SIZE


def text_width(words: str, size: float, face: Face = "sans") -> float:
    return _unit_width(words, face) * size if words.strip() else 0


def _box_path(size: complex, radius: float) -> Path:
    """A box about the origin, with rounded corners. A square with a large enough radius is a circle."""
    width = size.real
    height = size.imag
    if width == height and width <= 2 * radius:
        return Path.circle((0, 0), width / 2)
    # matplotlib takes a radius of 0 to mean its default.
    style = BoxStyle.Round(pad=0, rounding_size=min(radius, width / 2, height / 2) or 1e-6)
    return style(-width / 2, -height / 2, width, height, 1)


def _rgba(color: str, opacity: float) -> tuple[float, float, float, float]:
    return to_rgba(COLOR.get(color, color) or "none", opacity)


class Pen:
    """Later shapes cover earlier shapes. A colour is a tone of the palette, a code such as #0072b2, or "" for none."""

    def __init__(self, *, editable_text: bool = False) -> None:
        """Editable text stays text in an SVG or a PDF, and lies above all shapes."""
        self._editable_text = editable_text
        self._texts: list[_Text] = []
        self.opacity = 1.0  # of the shapes that follow
        self.origin = 0j  # is added to the points of the shapes that follow
        self.zoom = 1.0  # then multiplies those points, and all lengths
        self._shapes: list[_Shape] = []
        self._clip: Bounds | None = None  # in the figure's units

    def clip_to(self, bounds: Bounds | None) -> None:
        """Cut off the shapes and the text that follow at these bounds, or at none."""
        self._clip = (
            None if bounds is None else Bounds((self.origin + bounds.corner) * self.zoom, bounds.size * self.zoom)
        )

    def box(
        self, centre: complex, size: complex, *, radius: float = 0, fill: str = "", stroke: Stroke = NO_STROKE
    ) -> None:
        self._add(_box_path(size, radius), centre, fill, stroke)

    def line(self, points: Sequence[complex], *, fill: str = "", stroke: Stroke = NO_STROKE) -> None:
        self._add(Path([(point.real, point.imag) for point in points]), 0, fill, stroke)

    def text(
        self,
        words: str,
        anchor: complex,
        *,
        size: float,
        fill: str,
        face: Face = "sans",
        align: Alignment = "centre",
        room: float = math.inf,
    ) -> None:
        """Write one line, with its middle at the height of `anchor`. Text that is wider than `room` is made smaller."""
        if not words.strip() or self._is_cut_off(anchor):
            return
        unit_width = _unit_width(words, face)
        if unit_width:
            size = min(size, room / unit_width)
        if self._editable_text:
            baseline_at = self.origin + anchor + size * _MIDDLE_LINE / _OUTLINE_SIZE * 1j
            text = _Text(words, baseline_at * self.zoom, size * self.zoom, fill, face, align, self.opacity, self._clip)
            self._texts.append(text)
            return
        outline = _outline(words, face)
        scaled = Path(np.asarray(outline.vertices) * size, outline.codes)
        self._add(scaled, anchor - _SHARE_LEFT_OF_ANCHOR[align] * unit_width * size, fill, NO_STROKE)

    def flag_mark(self, flag: int | None, centre: complex, size: float) -> None:
        """Draw a white plus for a flag of +1, a white minus for −1, and nothing for None."""
        thickness = size / 4.5
        if flag is not None:
            self.box(centre, complex(size, thickness), fill="paper")
        if flag == 1:
            self.box(centre, complex(thickness, size), fill="paper")

    def badge(self, flag: int | None, centre: complex, *, size: float, fill: str) -> None:
        """Draw a disc with the flag's mark on it."""
        self.box(centre, square(size), radius=size, fill=fill)
        self.flag_mark(flag, centre, size * 0.58)

    def figure(self, corner: complex, size: complex, inches: float) -> Figure:
        """A figure that is `inches` wide, of the part of the drawing that has this top left corner and this size."""
        figure = Figure(figsize=(inches, inches * size.imag / size.real), facecolor=COLOR["paper"])
        far_corner = corner + size
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set(xlim=(corner.real, far_corner.real), ylim=(far_corner.imag, corner.imag))
        axes.set_axis_off()

        points_per_pixel = _POINTS_PER_INCH * inches / size.real
        for clip, shapes in groupby(self._shapes, key=lambda shape: shape.clip):
            collection = _collection(list(shapes), points_per_pixel)
            axes.add_collection(collection, autolim=False)
            if clip is not None:
                collection.set_clip_box(_clip_box(clip, axes))
        for text in self._texts:
            artist = axes.text(
                text.baseline_at.real,
                text.baseline_at.imag,
                literal(text.words),
                fontproperties=_FONTS[text.face],
                fontsize=text.size * points_per_pixel,
                color=_rgba(text.fill, text.opacity),
                horizontalalignment="center" if text.align == "centre" else text.align,
            )
            if text.clip is not None:
                artist.set_clip_on(True)
                artist.set_clip_box(_clip_box(text.clip, axes))
        return figure

    def _add(self, path: Path, offset: complex, fill: str, stroke: Stroke) -> None:
        offset += self.origin
        vertices = (np.asarray(path.vertices) + np.array([offset.real, offset.imag])) * self.zoom
        zoomed_stroke = stroke._replace(weight=stroke.weight * self.zoom)
        self._shapes.append(_Shape(Path(vertices, path.codes), fill, zoomed_stroke, self.opacity, self._clip))

    def _is_cut_off(self, point: complex) -> bool:
        if self._clip is None:
            return False
        inside = (self.origin + point) * self.zoom - self._clip.corner
        return not (0 <= inside.real <= self._clip.size.real and 0 <= inside.imag <= self._clip.size.imag)


def _collection(shapes: Sequence[_Shape], points_per_pixel: float) -> PathCollection:
    weights = np.array([shape.stroke.weight for shape in shapes])
    line_styles = ["--" if shape.stroke.dashed else "-" for shape in shapes]
    return PathCollection(
        [shape.path for shape in shapes],
        facecolors=[_rgba(shape.fill, shape.opacity) for shape in shapes],
        edgecolors=[_rgba(shape.stroke.color, shape.opacity) for shape in shapes],
        linewidths=weights * points_per_pixel,
        linestyles=line_styles if "--" in line_styles else "-",
        snap=False,
    )


def _clip_box(bounds: Bounds, axes: Axes) -> TransformedBbox:
    box = Bbox.from_bounds(
        bounds.corner.real, bounds.corner.imag + bounds.size.imag, bounds.size.real, -bounds.size.imag
    )
    return TransformedBbox(box, axes.transData)
