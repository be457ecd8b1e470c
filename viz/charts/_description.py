"""What a chart shows, described without matplotlib."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

Style = Literal["line", "points", "dashed", "both"]  # "both" is a line with points on it


@dataclass(frozen=True)
class Series:
    """One curve, or one set of points. A value that the axis has no place for, such as NaN, leaves a gap."""

    label: str  # for the legend, which leaves out a series whose label is empty
    x: ArrayLike
    y: ArrayLike
    style: Style = "line"
    band: tuple[ArrayLike, ArrayLike] | None = None  # the low and the high edge of a shaded band, at each x
    color_of: str | None = None  # the label of the series whose colour this series shares


@dataclass(frozen=True)
class Panel:
    """One pair of axes, and the series on them."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log_x: bool = False
    log_y: bool = False
