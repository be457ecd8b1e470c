"""Applies a stream of rows to a factor: by numpy slices at first, and in a compiled loop once that pays.

A *slice* is one row of the factor, from its pivot on, to which numpy applies a rotation at once.
Both ways give the same bits. The compiled loop only says that some row failed, so the slices always find and report it.
"""

from collections import Counter

import numpy as np

from systolic import Breakdown
from systolic.native import can_run_machine_code
from systolic.numbers import Floats

from .._forgetting import NO_FORGETTING, Forgetting
from .._method import Method
from .._problem import Flags, Problem
from .._stored import StoredProblem
from ._compiled import compiled_loop
from ._planes import SerialRecipe, from_planes
from ._sliced import apply_by_slices

# Once a recipe has done this many slices, in one call or in many, compiling its loop costs less than going on.
_MOST_CHEAP_SLICES: float = 6_000
# A slice takes longer where every operation is rounded in software, or a rotation has many iterations.
_MOST_COSTLY_SLICES: float = 1_000
_slices_done: Counter[SerialRecipe] = Counter()

# A call of the compiled loop cannot be interrupted, and is repeated if a row fails, so it is kept short.
_MOST_ROWS_PER_CALL = 4096
_TURNS_PER_CALL = 4
_MOST_FIRINGS_PER_CALL = 50_000_000
_COST_OF_CORDIC_FIRING = 100  # in firings of other cells


def apply_problem(problem: Problem, method: Method, forgetting: Forgetting = NO_FORGETTING) -> Floats:
    """Return the factor R that a problem leads to. Raises `Breakdown`, with R before that row.

    A problem with a stack of factors has a channel for each, and leads to such a stack.
    """
    return apply_stored(StoredProblem(problem, method), problem.flags, method, forgetting)


def apply_stored(stored: StoredProblem, flags: Flags, method: Method, forgetting: Forgetting) -> Floats:
    """Like `apply_problem`, for as many of a stored problem's first rows as there are `flags`."""
    problem = Problem(stored.start, stored.rows[: len(flags)], flags)
    try:
        result = swept(problem, method, weight=forgetting.weight)
    except Breakdown as error:
        error.factor = stored.factor(error.factor, rows_passed=error.row - 1)
        raise
    return stored.factor(result, rows_passed=len(flags))


def swept(problem: Problem, method: Method, *, weight: float = 1.0, pivots: int | None = None) -> Floats:
    """Apply the rows to a problem whose factor is a stored factor, and return the new stored factor.

    Each update first multiplies R by `weight`. If `pivots` is given, only so many rows of the factor are worked out.
    """
    recipe = SerialRecipe(method, np.iscomplexobj(problem.rows), weight)
    if pivots is None:
        pivots = problem.factor.shape[-1]
    factor = recipe.factor_planes(problem.factor)
    rows_done = 0
    # A row of n values takes n slices.
    _slices_done[recipe] += problem.rows.size
    if is_worth_compiling(recipe):
        factor, rows_done = _apply_compiled(recipe, factor, problem, pivots)
    if rows_done < len(problem.rows):
        factor = apply_by_slices(recipe, factor, problem.rows, problem.flags, first=rows_done, pivots=pivots)
    return from_planes(factor)


def is_worth_compiling(recipe: SerialRecipe) -> bool:
    """Whether this process has asked enough of a recipe for its compiled loop to pay, and may run such a loop."""
    is_cheap = recipe.method.format.native and recipe.method.update != "cordic"
    most_slices = _MOST_CHEAP_SLICES if is_cheap else _MOST_COSTLY_SLICES
    return _slices_done[recipe] > most_slices and can_run_machine_code()


def _apply_compiled(recipe: SerialRecipe, factor: Floats, problem: Problem, pivots: int) -> tuple[Floats, int]:
    """Apply the rows up to the first that fails. Return the factor's planes then, and the number of rows applied."""
    n = factor.shape[-1]
    channel_count = factor[0].size // n**2
    firings_per_row = n**2
    if recipe.method.update == "cordic":
        firings_per_row *= _COST_OF_CORDIC_FIRING
    # A call copies every channel's factor, so it gives each channel a row at least, and if possible several.
    most_rows = max(_MOST_ROWS_PER_CALL, _TURNS_PER_CALL * channel_count)
    rows_per_call = max(channel_count, min(most_rows, _MOST_FIRINGS_PER_CALL // firings_per_row))

    rows_done = 0
    while rows_done < len(problem.rows) and rows_per_call > 0:
        stretch = slice(rows_done, rows_done + rows_per_call)
        flags = problem.flags[stretch]
        channels = np.arange(rows_done, rows_done + len(flags)) % channel_count
        result = compiled_loop(recipe).apply(factor, recipe.row_planes(problem.rows[stretch]), flags, channels, pivots)
        if result is None:
            # Halving the stretch closes in on the row that fails. Once that row has failed alone, the loop ends.
            rows_per_call //= 2
        else:
            factor = result
            rows_done += len(flags)
    return factor, rows_done
