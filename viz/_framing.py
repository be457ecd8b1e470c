"""What a saved picture takes in and leaves out, and how large it is. These are the checked keywords of `save`."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple, TypeGuard

import numpy as np

from systolic import InputError

from ._scene import Selection
from .sizes import Size

_LEAST_SHARE = 0.001  # of a drawing's width or height, that a region must take in


@dataclass(frozen=True)
class Parts:
    """Whether a picture has each of the parts that can be left out."""

    caption: bool = True
    legend: bool = True
    loop: bool = True  # the marks on the limiting loop, and the sentence about it


class Region(NamedTuple):
    """A part of an array's drawing. Its edges are shares of the whole drawing's width and height, from the top left."""

    left: float
    top: float
    right: float
    bottom: float


@dataclass(frozen=True)
class Framing:
    """How the arrays of a picture are shown."""

    selection: Selection
    regions: list[Region | None]  # for each array; None stands for all of it
    heat_map: bool | None = None  # None leaves it to the size of each array
    size: Size | None = None


def checked_regions(region: object, array_count: int) -> list[Region | None]:
    """A region for each array, from the user's one region for all, or list with a region or None for each."""
    if isinstance(region, np.ndarray):
        region = region.tolist()
    if region is None or _are_numbers(region):
        return [_checked_region(region)] * array_count
    if not isinstance(region, list | tuple) or len(region) != array_count:
        raise InputError(
            f"region is {region!r}. Give (left, top, right, bottom), or a list with one for each array that is drawn."
        )
    return [_checked_region(each) for each in region]


def _checked_region(edges: object) -> Region | None:
    if edges is None:
        return None
    if _are_numbers(edges) and len(edges) == len(Region._fields):
        region = Region(*map(float, edges))
        is_inside = all(0 <= edge <= 1 for edge in region)
        if is_inside and min(region.right - region.left, region.bottom - region.top) >= _LEAST_SHARE:
            return region
    raise InputError(
        f"The region {edges!r} is no part of the drawing. Give (left, top, right, bottom) as shares from 0 to 1, "
        "as in (0, 0, 0.5, 0.5) for the top left quarter."
    )


def _are_numbers(values: object) -> TypeGuard[Sequence[float]]:
    if not isinstance(values, list | tuple) or not values:
        return False
    return all(isinstance(value, Real) and not isinstance(value, bool) for value in values)
