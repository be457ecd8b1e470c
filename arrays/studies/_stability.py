"""The residual and the mixed error of single downdates: a user's own, or those of BBDH's Table 1.

BBDH is Bojanczyk, Brent, Van Dooren and de Hoog.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from systolic.errors import whole_number
from systolic.numbers import Format

from .._algorithm import Algorithm
from .._built_in import as_algorithms
from .._problem import Problem
from ._arguments import Algorithms, checked_seed, distinct, float_format
from ._exact_rotations import exact_cosines
from ._mixed_error import downdate_mixed_error, downdate_residual
from ._trials import downdated, rough_seconds, widest_format
from ._workers import COUNT_CAP, Progress, Workers, in_groups
from .bounds import EQUATIONS, mixed_error_bound, unit_roundoff
from .own_problems import FactorAndRow, checked_downdates
from .published import TABLE_1, bbdh_problem, name_in_papers

# Past this k, sin θ is 1 even in float64.
_MOST_EXPONENT = 26


@dataclass(frozen=True)
class StabilityResult:
    """One algorithm at cos θ = 2⁻ᵏ, or on one of the user's problems.

    Norms are Frobenius norms. The errors are None after a breakdown.
    """

    k: int | None  # None for a problem of the user's
    algorithm: str
    residual: float | None  # ‖RᵀR − xxᵀ − UᵀU‖ / ‖UᵀU‖
    published: float | None  # the same in Table 1
    mixed_error: float | None  # the least ‖Q [0; R] − [xᵀ; U]‖ / ‖R‖ over all orthogonal Q
    bound: float | None  # on the mixed error
    equation: str | None  # the bound's number in the paper
    # Over the random problems with cos θ between 2⁻ᵏ and twice that:
    draws: int
    breakdowns: int
    worst_residual: float | None
    worst_share_of_bound: float | None
    widest_format: str | None = None  # the widest format that any cell computes in
    problem: int | None = None  # the place in the user's list of problems, from 1


class _Errors(NamedTuple):
    """The errors of one algorithm on one problem, as `StabilityResult` defines them."""

    residual: float
    mixed: float
    bound: float | None  # None if the paper has no bound for the algorithm, or the problem no exact answer


# The errors of each algorithm on one problem, by its name. An algorithm that breaks down has None.
_ErrorsByName = dict[str, _Errors | None]


def stability(
    *,
    k: Iterable[int] = (3, 6, 9, 12),
    problems: Iterable[FactorAndRow] | None = None,
    algorithms: Algorithms = tuple(TABLE_1),
    format: str = "float32",
    draws: int = 100,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> list[StabilityResult]:
    """Downdate BBDH's 2×2 problem at each cos θ = 2⁻ᵏ, and at `draws` random angles beside each.

    `problems` is a list of pairs (R, x), which are rounded to the format, and take the place of `k` and `draws`.
    The results are in order of k or of problem, and then of algorithm.
    """
    exponents = [whole_number(exponent, "k", 1, _MOST_EXPONENT) for exponent in distinct(k, "values of k")]
    chosen = as_algorithms(algorithms)
    number_format = float_format(format)
    draws = whole_number(draws, "The number of draws", 0)
    seed = checked_seed(seed)

    if problems is not None:
        downdates = checked_downdates(problems, number_format)
        seconds = sum(rough_seconds(len(downdate.factor), chosen, runs=1) for downdate in downdates)
        team = Workers(workers, scheduler, runs=len(downdates) * len(chosen), seconds=seconds)
        with team.start(partial(_errors_on, algorithms=chosen, number_format=number_format)) as run_all:
            outcomes = run_all(downdates, progress)
        return [
            _summary(algorithm, number_format, [outcome], problem=number)
            for number, outcome in enumerate(outcomes, 1)
            for algorithm in chosen
        ]

    angles_per_exponent = 1 + draws
    trial_count = min(len(exponents) * angles_per_exponent, COUNT_CAP)
    seconds = rough_seconds(2, chosen, runs=trial_count)
    team = Workers(workers, scheduler, runs=trial_count * len(chosen), seconds=seconds)
    cosines = []
    for exponent in exponents:
        cosines += _cosines_near(exponent, draws, seed)
    with team.start(partial(_errors_at_angle, algorithms=chosen, number_format=number_format)) as run_angles:
        outcomes = run_angles(cosines, progress)
    return [
        _summary(algorithm, number_format, group, k=exponent)
        for exponent, group in zip(exponents, in_groups(outcomes, angles_per_exponent), strict=True)
        for algorithm in chosen
    ]


def _cosines_near(k: int, draws: int, seed: int) -> list[float]:
    """Return 2⁻ᵏ, and then random cosines between that and twice that. They do not depend on the other k."""
    offsets = np.random.default_rng([seed, k]).random(draws).tolist()
    return [2.0 ** (offset - k) for offset in [0.0, *offsets]]


def _errors_at_angle(cosine: float, *, algorithms: Sequence[Algorithm], number_format: Format) -> _ErrorsByName:
    return _errors_on(bbdh_problem(cosine, number_format), algorithms=algorithms, number_format=number_format)


def _errors_on(problem: Problem, *, algorithms: Sequence[Algorithm], number_format: Format) -> _ErrorsByName:
    factor = problem.factor
    [row] = problem.rows
    # The paper's bounds are for real arithmetic.
    has_bounds = not np.iscomplexobj(row)
    cosines = exact_cosines(factor, row) if has_bounds else None
    errors: _ErrorsByName = {}
    for algorithm in algorithms:
        computed = downdated(problem, algorithm, number_format)
        if computed is None:
            errors[algorithm.name] = None
            continue
        bound = None
        if has_bounds:
            bound = mixed_error_bound(name_in_papers(algorithm), factor, cosines, unit_roundoff(number_format))
        errors[algorithm.name] = _Errors(
            residual=downdate_residual(factor, row, computed),
            mixed=downdate_mixed_error(factor, row, computed),
            bound=bound,
        )
    return errors


def _summary(
    algorithm: Algorithm,
    number_format: Format,
    outcomes: Sequence[_ErrorsByName],
    *,
    k: int | None = None,
    problem: int | None = None,
) -> StabilityResult:
    """Sum up one algorithm's errors on the problem itself, which comes first, and at any random angles beside it."""
    first, *at_random_angles = [outcome[algorithm.name] for outcome in outcomes]
    passed = [errors for errors in at_random_angles if errors is not None]
    return StabilityResult(
        k=k,
        algorithm=algorithm.name,
        residual=first.residual if first else None,
        published=None if k is None else TABLE_1.get(name_in_papers(algorithm), {}).get(k),
        mixed_error=first.mixed if first else None,
        bound=first.bound if first else None,
        equation=EQUATIONS.get(name_in_papers(algorithm)),
        draws=len(at_random_angles),
        breakdowns=len(at_random_angles) - len(passed),
        worst_residual=max((errors.residual for errors in passed), default=None),
        worst_share_of_bound=max((errors.mixed / errors.bound for errors in passed if errors.bound), default=None),
        widest_format=widest_format(algorithm, number_format).name,
        problem=problem,
    )
