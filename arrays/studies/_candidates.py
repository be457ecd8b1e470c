"""The formats that the word-length study has to run, and those that it can rule out without a run.

A *family* is all fixed-point formats, or all floats. A format's *width* is its integer or exponent bits, and the
formats with the same word length but different widths are the *splits* of that length.
"""

from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from systolic.numbers import EXPONENT_BITS, MOST_FIXED_BITS, Floats, Format, parse_format

from .._form import FactorForm
from ._norms import MOST_MANTISSA_BITS, frobenius

FAMILIES = ("fixed", "float")
# Leaving entries out can only lower a distance, so a sample of at most so many is enough to rule a format out.
# At n = 256, that sifts the fixed-point formats about 7 times faster.
_MOST_SAMPLED_ENTRIES = 2000
# The bits by which `Candidates.roomy_width` exceeds the least width that holds the data.
_SPARE_WIDTH = 2


class StoredEntries(NamedTuple):
    """Numbers that the cells must hold. An error of 1 in one causes an error of at least its weight in the result."""

    values: Floats
    weights: Floats


class Demands(NamedTuple):
    """What a format must be able to do before it is worth a run."""

    inputs: list[Floats]  # it must hold these without overflow
    results: StoredEntries  # and come within `distance` of these
    distance: float


class Candidates(NamedTuple):
    """The formats of one family, for one goal."""

    family: list[Format]  # all of them, the shortest first
    splits_by_length: list[list[Format]]  # those that might meet the goal, grouped by word length, the shortest first
    roomy_width: int  # holds the data with room to spare; the search's curve has this width if every run fails


def family_formats(family: str, *, truncate: bool) -> list[Format]:
    """Return all the formats of a family that the study covers, the shortest first."""
    names = []
    if family == "fixed":
        for bits in range(2, MOST_FIXED_BITS + 1):
            names += [f"q{width}.{bits - width}" for width in range(1, bits + 1)]
    else:
        for width in EXPONENT_BITS:
            names += [f"e{width}m{mantissa}" for mantissa in range(1, MOST_MANTISSA_BITS + 1)]
    rounding = ",truncate" if truncate else ""
    return sorted((parse_format(name + rounding) for name in names), key=_word_length)


def candidates(formats: list[Format], demands: Demands) -> Candidates:
    """Sift a family's formats. One is ruled out only if the data overflow it, or if it has no result near enough."""
    extremes = _extremes(demands.inputs)
    entries = demands.results
    stride = 1 + len(entries.values) // _MOST_SAMPLED_ENTRIES
    sample = StoredEntries(entries.values[::stride], entries.weights[::stride])

    fitting = [number_format for number_format in formats if _holds(number_format, extremes)]
    near = [number_format for number_format in fitting if _least_distance(number_format, sample) <= demands.distance]
    roomy_widths = [number_format.width + _SPARE_WIDTH for number_format in fitting]
    greatest_width = formats[-1].width
    return Candidates(
        family=formats,
        splits_by_length=[list(splits) for _, splits in groupby(near, _word_length)],
        roomy_width=min([greatest_width, *roomy_widths]),
    )


def _word_length(number_format: Format) -> int:
    return number_format.bits


def _extremes(matrices: list[Floats]) -> Floats:
    """Return the least and the greatest real and imaginary part of each matrix, counting 0 among them."""
    extremes = []
    for matrix in matrices:
        for part in (matrix.real, matrix.imag):
            extremes += [part.min(initial=0), part.max(initial=0)]
    return np.array(extremes)


def _holds(number_format: Format, values: Floats) -> bool:
    """Say whether all the values round to this format without overflow."""
    _rounded, overflows = replace(number_format, overflow="saturate").convert(values)
    return not overflows


def _least_distance(number_format: Format, entries: StoredEntries) -> float:
    """Return a lower bound on the error of any result whose entries are numbers of this format."""
    nearest, _overflows = replace(number_format, truncate=False, overflow="saturate").convert(entries.values)
    return frobenius(entries.weights * (nearest - entries.values))


def evenly_weighted(values: Floats) -> StoredEntries:
    """Return values that the cells hold as they are, so that every error counts in full."""
    return StoredEntries(values.ravel(), weights=np.ones(values.size))


def entries_of_factor(exact: Floats, form: FactorForm, allowed_distance: float) -> StoredEntries:
    """Return what cells that store a factor in `form` must hold, to be within a distance of the `exact` factor."""
    if form.squares_pivots:
        return _unit_triangle_entries(exact, allowed_distance)
    return evenly_weighted(exact[np.triu_indices(len(exact))])


def _unit_triangle_entries(exact: Floats, allowed_distance: float) -> StoredEntries:
    """Return the entries of R̄ in R = √D·R̄, with weights that hold whatever D is.

    Write an exact row as u·(1, ρ), where u is its pivot, and a stored row as s·(1, r̄). If they are within the allowed
    distance e of each other, then s‖r̄ − ρ‖ ≤ e‖(1, ρ)‖, and s ≥ u − e. So the weight is (u − e) / ‖(1, ρ)‖, where
    ‖(1, ρ)‖ = ‖row‖ / u. A row with u ≤ e says nothing.
    """
    values = [np.zeros(0)]
    weights = [np.zeros(0)]
    for i, row in enumerate(exact):
        pivot = row[i].real
        if pivot > allowed_distance:
            unit_row = row[i + 1 :] / pivot
            weight = (pivot - allowed_distance) * (pivot / frobenius(row))
            values.append(unit_row)
            weights.append(np.full(len(unit_row), weight))
    return StoredEntries(np.concatenate(values), np.concatenate(weights))
