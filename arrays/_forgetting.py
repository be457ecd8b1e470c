"""Exponential forgetting: each update first multiplies R by √λ, so that old rows fade."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real
from typing import cast

import numpy as np

from systolic import InputError
from systolic.errors import quoted
from systolic.numbers import Floats, Format

from ._chunks import ChannelGroup
from ._problem import UPDATE, Flags

# A rounded λ deserves a warning once it changes 1 − λ, and so the length of the memory, by more than this share.
_TOLERATED_CHANGE = 0.1


@dataclass(frozen=True)
class Forgetting:
    """A checked forgetting factor. `Forgetting()` forgets nothing."""

    factor: float = 1.0  # λ, as the user gave it
    weight: float = 1.0  # √λ, as the number format holds it; this is what the cells multiply R by

    @classmethod
    def of(cls, forget: object, number_format: Format) -> Forgetting:
        """Check the user's `forget`, and round its root. A root that would round to 0 or to 1 is refused."""
        if not isinstance(forget, Real) or not 0 < cast(float, forget) <= 1:
            raise InputError(
                f"The forgetting factor must be above 0 and at most 1, such as 0.99; got {quoted(forget)}."
            )
        if forget == 1:
            return cls()
        weight = number_format.constant(math.sqrt(forget))
        if not 0 < weight < 1:
            raise InputError(
                f"In {number_format.name}, the root of the forgetting factor {forget} rounds to {weight:g}. "
                "Choose a factor further from that, or a format with more digits."
            )
        return cls(float(forget), weight)

    @property
    def active(self) -> bool:
        """Whether anything is forgotten."""
        return self.weight != 1

    @property
    def rounded_factor(self) -> float:
        """The λ that the cells apply, which is the square of `weight`."""
        return self.weight**2

    def warnings(self, number_format: Format) -> list[str]:
        """Return a warning if rounding has made the factor noticeably different from the one asked for."""
        rounded = self.rounded_factor
        if abs(rounded - self.factor) > _TOLERATED_CHANGE * (1 - self.factor):
            return [f"In {number_format.name} the forgetting factor is {rounded:.6g}, not {self.factor}."]
        return []


NO_FORGETTING = Forgetting()


def ages_of(flags: Flags) -> Floats:
    """Return for each row of each channel the number of updates after it, which is how often it fades."""
    updates_so_far = np.cumsum(flags == UPDATE, axis=1, dtype=np.float64)
    return np.asarray(updates_so_far[:, -1:] - updates_so_far)


def with_faded_rows(group: ChannelGroup, forget: float) -> ChannelGroup:
    """Return the problems that have the same answers without forgetting as the group's have with the factor `forget`.

    A channel's starting factor and each of its rows are multiplied by √λ once for every later update.
    """
    if forget == 1:
        return group

    def faded(values: Floats, ages: Floats) -> Floats:
        # The whole weight could underflow although its product with a large value would not.
        half = np.power(forget, ages / 4)
        return np.asarray(values * half * half)

    updates = np.asarray(np.count_nonzero(group.flags == UPDATE, axis=1), np.float64)
    with np.errstate(under="ignore"):
        factors = faded(group.factors, updates[:, None, None])
        rows = faded(group.rows, ages_of(group.flags)[..., None])
    return group._replace(factors=factors, rows=rows)
