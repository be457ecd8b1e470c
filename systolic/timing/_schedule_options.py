"""The options that ask for a schedule, checked."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from ..errors import MAX_LATENCY, InputError, whole_number

Vector = tuple[int, ...]
LEAST = "least"


@dataclass(frozen=True)
class Projection:
    """The two vectors that make an array of a dependence graph."""

    direction: Vector  # cells on a line in this direction share a processor
    schedule: Vector  # cell p starts in step schedule·p, up to a constant


@dataclass(frozen=True)
class ScheduleOptions:
    """A request for a schedule: a fold, or else the given projection."""

    period: int | None  # None for the least
    projection: Projection | None

    @classmethod
    def of(cls, *, period: object, projection: object, schedule: object) -> ScheduleOptions | None:
        """Check the values of the user's keywords of these names. Return None if they ask for no schedule."""
        if period is None and projection is None and schedule is None:
            return None
        return cls(_checked_period(period), _checked_projection(projection, schedule))


def _checked_period(period: object) -> int | None:
    if period is None:
        return None
    if not isinstance(period, str):
        return whole_number(period, "The period", 1, MAX_LATENCY)
    if period != LEAST:
        raise InputError(f'The period must be a whole number of steps or "least"; got {period!r}.')
    return None


def _checked_projection(direction: object, schedule: object) -> Projection | None:
    if direction is None and schedule is None:
        return None
    if direction is None or schedule is None:
        raise InputError(
            "A projection takes two vectors: the projection says which cells share a processor, and the schedule says "
            "when each fires. Give both, as in --projection 1,0 --schedule 1,1."
        )
    projection = Projection(_checked_vector(direction, "projection"), _checked_vector(schedule, "schedule"))
    if not any(projection.direction):
        raise InputError("The projection vector is zero, so it has no direction. Give one such as (1, 0).")
    if len(projection.direction) != len(projection.schedule):
        raise InputError(
            f"The projection vector {projection.direction} and the schedule vector {projection.schedule} differ in "
            "length. Give each an entry for every index of the cells' names."
        )
    return projection


def _checked_vector(vector: object, name: str) -> Vector:
    entries = vector.tolist() if isinstance(vector, np.ndarray) else vector
    if not isinstance(entries, Sequence) or not entries or not all(map(is_index, entries)):
        raise InputError(f"The {name} vector must be whole numbers, as in (1, 0); got {vector!r}.")
    if any(abs(entry) > MAX_LATENCY for entry in entries):
        raise InputError(f"The {name} vector has an entry past the limit of {MAX_LATENCY:,}. Choose a smaller one.")
    return tuple(int(entry) for entry in entries)


def is_index(entry: object) -> bool:
    return isinstance(entry, Integral) and not isinstance(entry, bool)
