"""Table 1 of Bojanczyk, Brent, Van Dooren and de Hoog (BBDH), and their bounds on the mixed error."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from systolic.errors import whole_number
from systolic.numbers import Format

from ._arguments import checked_algorithms, checked_seed, distinct, float_format
from ._precise import PreciseDowndate
from ._trials import attempt, rough_seconds
from ._workers import COUNT_CAP, Progress, Workers, in_groups
from .bounds import EQUATIONS, mixed_error_bound, unit_roundoff
from .published import TABLE_1, bbdh_problem
from .widths import widest_format

# Past this k, sin θ is 1 even in float64.
_MOST_EXPONENT = 26


@dataclass(frozen=True)
class StabilityResult:
    """One algorithm at cos θ = 2⁻ᵏ. Norms are Frobenius norms. The errors are None after a breakdown."""

    k: int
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


class _Errors(NamedTuple):
    """The errors of one algorithm at one angle, as `StabilityResult` defines them."""

    residual: float
    mixed: float
    bound: float | None  # None if the paper has no bound for the algorithm, or the problem no exact answer


def stability(
    *,
    k: Iterable[int] = (3, 6, 9, 12),
    algorithms: Iterable[str] = tuple(TABLE_1),
    format: str = "float32",
    draws: int = 100,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> list[StabilityResult]:
    """Downdate BBDH's 2×2 problem at each cos θ = 2⁻ᵏ, and at `draws` random angles beside each.

    The results are in order of k, and then of algorithm.
    """
    exponents = [whole_number(exponent, "k", 1, _MOST_EXPONENT) for exponent in distinct(k, "values of k")]
    names = checked_algorithms(algorithms)
    number_format = float_format(format)
    draws = whole_number(draws, "The number of draws", 0)
    seed = checked_seed(seed)

    angles_per_exponent = 1 + draws
    trial_count = min(len(exponents) * angles_per_exponent, COUNT_CAP)
    team = Workers(workers, scheduler, runs=trial_count * len(names), seconds=rough_seconds(2, names, runs=trial_count))
    cosines = []
    for exponent in exponents:
        cosines += _cosines_near(exponent, draws, seed)
    with team.start(partial(_run_trial, algorithms=names, number_format=number_format)) as run_all:
        outcomes = run_all(cosines, progress)
    results = []
    for exponent, group in zip(exponents, in_groups(outcomes, angles_per_exponent), strict=True):
        for name in names:
            results.append(_summary(exponent, name, number_format, [outcome[name] for outcome in group]))
    return results


def _cosines_near(k: int, draws: int, seed: int) -> list[float]:
    """Return 2⁻ᵏ, and then random cosines between that and twice that. They do not depend on the other k."""
    offsets = np.random.default_rng([seed, k]).random(draws).tolist()
    return [2.0 ** (offset - k) for offset in [0.0, *offsets]]


def _run_trial(cosine: float, *, algorithms: Sequence[str], number_format: Format) -> dict[str, _Errors | None]:
    """Return the errors of each algorithm at one angle. An algorithm that breaks down gets None."""
    problem = bbdh_problem(cosine, number_format)
    precise = PreciseDowndate(problem)
    exact_cosines = precise.cosines()
    errors: dict[str, _Errors | None] = {}
    for algorithm in algorithms:
        computed = attempt(problem, algorithm, number_format.name, "event")
        # A factor of zeros has no relative residual, and counts as a breakdown.
        if isinstance(computed, str) or not computed.any():
            errors[algorithm] = None
            continue
        errors[algorithm] = _Errors(
            residual=precise.residual(computed),
            mixed=precise.mixed_error(computed),
            bound=mixed_error_bound(algorithm, problem.factor, exact_cosines, unit_roundoff(number_format)),
        )
    return errors


def _summary(k: int, algorithm: str, number_format: Format, by_angle: Sequence[_Errors | None]) -> StabilityResult:
    """Sum up one algorithm's errors at the paper's angle, which comes first, and at the random angles."""
    at_papers_angle, *at_random_angles = by_angle
    passed = [errors for errors in at_random_angles if errors is not None]
    return StabilityResult(
        k=k,
        algorithm=algorithm,
        residual=at_papers_angle.residual if at_papers_angle else None,
        published=TABLE_1.get(algorithm, {}).get(k),
        mixed_error=at_papers_angle.mixed if at_papers_angle else None,
        bound=at_papers_angle.bound if at_papers_angle else None,
        equation=EQUATIONS.get(algorithm),
        draws=len(at_random_angles),
        breakdowns=len(at_random_angles) - len(passed),
        worst_residual=max((errors.residual for errors in passed), default=None),
        worst_share_of_bound=max((errors.mixed / errors.bound for errors in passed if errors.bound), default=None),
        widest_format=widest_format(algorithm, number_format).name,
    )
