"""A random search for the downdate on which an algorithm has the largest mixed error.

A problem is drawn as a factor R and the cosines of the rotations that remove the row, from which the row follows. A
small cosine is a near breakdown, and magnifies whatever an unstable algorithm has rounded. The search first draws
problems afresh, and then varies the worst so far. It knows nothing about any algorithm.
"""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from systolic import InputError
from systolic.errors import whole_number
from systolic.numbers import Floats, Format

from .._algorithm import Algorithm
from .._built_in import as_algorithm, as_algorithms
from .._problem import Problem
from ._arguments import Algorithms, checked_seed, float_format
from ._exact_rotations import exact_cosines
from ._mixed_error import downdate_mixed_error, downdate_residual
from ._trials import downdated, rough_seconds, rounded_downdate, widest_format
from ._workers import Progress, Workers
from .bounds import unit_roundoff

_MOST_ORDER = 64
_FRESH_DRAWS = 200
_VARIATIONS = 200
# The shares of the fresh draws in which R's rows differ widely in size, and in which all columns near the breakdown.
_GRADED_SHARE = 1 / 4
_SPREAD_SHARE = 1 / 4


@dataclass(frozen=True, eq=False)
class WorstCase:
    """The worst problem that a search found. Worse ones may exist, so a small error does not prove stability."""

    algorithm: str
    factor: Floats  # R, rounded to the format
    row: Floats  # x, likewise
    mixed_error: float
    residual: float  # ‖RᵀR − xxᵀ − UᵀU‖ / ‖UᵀU‖
    roundoffs: float  # the mixed error in units of roundoff
    draws: int  # the problems that were run, each of which has an exact answer
    breakdowns: int  # those on which the algorithm gave none
    worst_so_far: tuple[float, ...] = field(repr=False)  # the largest mixed error after each of the draws
    widest_format: str  # the widest format that any cell computes in


class _Draw(NamedTuple):
    """A problem, before it is rounded."""

    factor: Floats
    cosines: Floats
    signs: Floats  # of the sines

    def rounded(self, number_format: Format) -> Problem:
        # With aR = x, an entry of a is its rotation's sine, times the cosines before it.
        cosines_before = np.cumprod([1, *self.cosines[:-1]])
        a = self.signs * np.sqrt((1 - self.cosines) * (1 + self.cosines)) * cosines_before
        row = (a[:, None] * self.factor).sum(axis=0)  # without BLAS, whose last bit varies with threads
        return rounded_downdate(self.factor, row, number_format)


class _Finding(NamedTuple):
    """What an algorithm made of a draw."""

    draw: _Draw
    computed: Floats
    mixed_error: float


def worst_case(algorithm: str | Algorithm, n: int = 3, format: str = "float32", seed: int = 0) -> WorstCase:
    """Search n×n problems for the one on which the algorithm has the largest `mixed_error`.

    A large error shows that the algorithm is unstable. Finding none proves nothing.
    """
    [result] = worst_cases(as_algorithm(algorithm), n=n, format=format, seed=seed, workers=1)
    return result


def worst_cases(
    algorithms: Algorithms,
    n: int = 3,
    format: str = "float32",
    seed: int = 0,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> list[WorstCase]:
    """Return the `worst_case` of each of several algorithms. Each search is the work of one worker."""
    chosen = as_algorithms(algorithms)
    # A single rotation is applied to nothing, so at n = 1 every algorithm would look stable.
    n = whole_number(n, "n", 2, _MOST_ORDER)
    search = partial(_search, n=n, number_format=float_format(format), seed=checked_seed(seed))
    runs = _FRESH_DRAWS + _VARIATIONS
    team = Workers(workers, scheduler, runs=runs * len(chosen), seconds=rough_seconds(n, chosen, runs=runs))
    with team.start(search) as run_all:
        return run_all(chosen, progress)


def _search(algorithm: Algorithm, *, n: int, number_format: Format, seed: int) -> WorstCase:
    random = np.random.default_rng([seed, n])
    # A sine differs from 1 by half the square of its cosine, so the format cannot express a much smaller cosine.
    least_cosine = math.sqrt(number_format.epsilon)
    worst: _Finding | None = None
    worst_so_far = []
    breakdowns = 0
    for number in range(_FRESH_DRAWS + _VARIATIONS):
        if number < _FRESH_DRAWS or worst is None:
            draw = _fresh_draw(random, n, least_cosine)
        else:
            draw = _variation_of(worst.draw, random)
        problem = draw.rounded(number_format)
        if not _has_answer(problem):
            continue
        computed = downdated(problem, algorithm, number_format)
        if computed is None:
            breakdowns += 1
        else:
            error = downdate_mixed_error(problem.factor, problem.rows[0], computed)
            if worst is None or error > worst.mixed_error:
                worst = _Finding(draw, computed, error)
        worst_so_far.append(0.0 if worst is None else worst.mixed_error)

    draws = len(worst_so_far)
    if worst is None:
        raise InputError(
            f"{algorithm.name} removed none of the {draws} rows that the search tried in {number_format.name}. "
            "Run it on one row to see why, or choose a wider format."
        )
    factor, [row], _flags = worst.draw.rounded(number_format)
    return WorstCase(
        algorithm=algorithm.name,
        factor=factor,
        row=row,
        mixed_error=worst.mixed_error,
        residual=downdate_residual(factor, row, worst.computed),
        roundoffs=worst.mixed_error / unit_roundoff(number_format),
        draws=draws,
        breakdowns=breakdowns,
        worst_so_far=tuple(worst_so_far),
        widest_format=widest_format(algorithm, number_format).name,
    )


def _has_answer(problem: Problem) -> bool:
    """Whether the row can still be removed, now that it and the factor have been rounded."""
    return bool(np.isfinite(problem.rows).all()) and exact_cosines(problem.factor, problem.rows[0]) is not None


def _fresh_draw(random: np.random.Generator, n: int, least_cosine: float) -> _Draw:
    """Draw a problem that nears a breakdown, in one column or over all of them. Some have an ill-conditioned R."""
    factor = np.triu(random.uniform(-1, 1, (n, n)), 1) + np.diag(random.uniform(0.25, 1, n))
    if random.random() < _GRADED_SHARE:
        factor *= least_cosine ** random.random((n, 1))
    # The cosines multiply to √(1 − ‖a‖²). The power keeps these ordinary ones from making a breakdown at a large n.
    cosines = random.uniform(0.5, 1, n) ** (1 / math.sqrt(n))
    # The root favours the smallest cosines.
    small_cosine = least_cosine ** math.sqrt(random.random())
    if random.random() < _SPREAD_SHARE:
        cosines *= small_cosine ** random.dirichlet(np.ones(n))
    else:
        cosines[random.integers(n)] = small_cosine
    return _Draw(factor, cosines, signs=random.choice([-1, 1], n))


def _variation_of(draw: _Draw, random: np.random.Generator) -> _Draw:
    """Change every number by a random factor. Small changes only round differently, and large ones move on."""
    spread = 10 ** random.uniform(-2, 0)
    factor = draw.factor * random.lognormal(0, spread / 2, draw.factor.shape)
    cosines = draw.cosines * random.lognormal(0, spread, draw.cosines.shape)
    return _Draw(factor / np.abs(factor).max(), np.minimum(cosines, 1), draw.signs)
