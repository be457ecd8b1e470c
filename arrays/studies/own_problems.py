"""A user's own downdates, as the stability study takes them."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from systolic import Breakdown, InputError
from systolic.errors import MAX_ORDER, MAX_VALUES, whole_number
from systolic.numbers import Floats, Format

from .._problem import DOWNDATE, Problem, checked_problem
from ..serial import apply_rows
from ._trials import rounded_downdate

FactorAndRow = tuple[ArrayLike, ArrayLike]


def checked_downdates(problems: Iterable[FactorAndRow], number_format: Format) -> list[Problem]:
    """Check each pair (R, x), and round it to the format."""
    downdates = []
    for number, pair in enumerate(problems if isinstance(problems, Iterable) else [problems], 1):
        try:
            downdates.append(_checked_downdate(pair, number_format))
        except InputError as error:
            raise InputError(f"Problem {number:,}: {error}") from None
    if not downdates:
        raise InputError("The list of problems is empty. Give at least one pair (R, x).")
    return downdates


def _checked_downdate(pair: FactorAndRow, number_format: Format) -> Problem:
    if not isinstance(pair, tuple | list) or len(pair) != 2 or pair[0] is None:
        raise InputError("It is not a pair of a factor and a row. Write problems=[(R, x), ...].")
    factor, row = pair
    problem = checked_problem(None, row, DOWNDATE, factor)
    whole_number(len(problem.factor), "n", 1, MAX_ORDER)
    if len(problem.rows) != 1:
        raise InputError(f"It has {len(problem.rows):,} rows to remove. Give a pair (R, x) for each row.")
    values = np.vstack([problem.factor, problem.rows])
    largest = max(np.abs(values.real).max(), np.abs(values.imag).max())
    if largest > number_format.largest:
        raise InputError(f"{number_format.name} cannot hold {largest:g}. Scale the data, or choose a wider format.")
    return rounded_downdate(problem.factor, problem.rows[0], number_format)


def downdates_in(rows: ArrayLike, flags: ArrayLike, factor: ArrayLike | None) -> list[tuple[Floats, Floats]]:
    """Return each row that a stream removes, with the factor that the rows before it leave in float64.

    Raises `Breakdown` if one of those earlier rows cannot be removed.
    """
    stream = checked_problem(None, rows, flags, factor)
    positions = np.flatnonzero(stream.flags == DOWNDATE).tolist()
    if len(positions) * stream.factor.size > MAX_VALUES:
        raise InputError(f"The factors of {len(positions):,} downdates would not fit in memory. Give fewer rows.")
    pairs = []
    current = stream.factor
    done = 0
    for position in positions:
        try:
            current = apply_rows(stream.rows[done:position], stream.flags[done:position], factor=current)
        except Breakdown as error:
            row = done + error.row
            message = f"Row {row:,} cannot be removed even in float64, so the rows after it have no factor."
            raise Breakdown(message, row) from None
        pairs.append((current, stream.rows[position]))
        done = position
    return pairs
