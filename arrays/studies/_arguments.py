"""Checks of the arguments that several studies share."""

from collections.abc import Iterable
from typing import TypeVar, cast

from systolic import InputError
from systolic.errors import whole_number
from systolic.numbers import Format, parse_format

from .._algorithm import Algorithm

T = TypeVar("T")
# One algorithm or several, each by its name or as a value.
Algorithms = str | Algorithm | Iterable[str | Algorithm]


def distinct(values: Iterable[T], plural: str) -> list[T]:
    """Return the values in order and without repeats. A single number or name is taken as a list of one.

    Messages call the values by the noun `plural`.
    """
    is_several = isinstance(values, Iterable) and not isinstance(values, str)
    listed = list(values) if is_several else [cast(T, values)]
    if not listed:
        raise InputError(f"The list of {plural} is empty. Give at least one.")
    try:
        return list(dict.fromkeys(listed))
    except TypeError:
        raise InputError(f"The {plural} must be a flat list; got {values!r}.") from None


def checked_seed(seed: int) -> int:
    return whole_number(seed, "The seed", 0)


def float_format(name: str) -> Format:
    """Parse the name of a format, and refuse fixed point."""
    number_format = parse_format(name)
    if number_format.fixed:
        raise InputError(
            f"The papers' experiments and bounds are for floating point, and {number_format.name} is fixed "
            "point. Choose a float, or use the wordlength study."
        )
    return number_format
