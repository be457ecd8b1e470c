"""The size of a picture. A command checks it before it simulates, as it does the `suffixes`."""

from numbers import Real
from typing import NamedTuple

from systolic import InputError

_LEAST_INCHES = 2
_MOST_INCHES = 40


class Size(NamedTuple):
    """The size of a picture in inches. Without a height, the picture keeps its own proportions."""

    width: float
    height: float | None


def checked_size(size: object) -> Size | None:
    """The user's size, which is a width, or a width and a height."""
    match size:
        case None:
            return None
        case Real() as width if _is_drawable(width):
            return Size(float(width), height=None)
        case (Real() as width, Real() as height) if _is_drawable(width) and _is_drawable(height):
            return Size(float(width), float(height))
    raise InputError(
        f"The size {size!r} cannot be drawn. Give a width, or a width and a height, "
        f"in inches from {_LEAST_INCHES} to {_MOST_INCHES}, as in size=(6, 4) or --size 6x4."
    )


def _is_drawable(inches: Real) -> bool:
    return _LEAST_INCHES <= float(inches) <= _MOST_INCHES
