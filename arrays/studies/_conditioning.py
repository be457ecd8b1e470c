"""Pan's table 4.3-2: the forward error as ‖a‖ nears 1, over many draws of his problem."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import NamedTuple

import numpy as np

from systolic import InputError
from systolic.errors import whole_number
from systolic.numbers import Floats, Format

from .._algorithm import Algorithm
from .._built_in import as_algorithms
from .._problem import Problem
from ._arguments import Algorithms, checked_seed, distinct, float_format
from ._mixed_error import downdate_residual
from ._norms import MOST_MANTISSA_BITS, frobenius, relative_error
from ._pan import half_linpack, pan_problem, solve_for_a
from ._trials import attempt, ready_engine, rough_seconds, rounded_downdate, widest_format
from ._workers import COUNT_CAP, Progress, Workers, in_groups
from .bounds import PAN_BOUND_ALGORITHM, forward_error_bound, linpack_error_bound, m_n, unit_roundoff
from .published import HALF_LINPACK, PAN_ALGORITHMS, PAN_NORMS, TABLE_4_3_2, Figure, name_in_papers

# The condition number of Pan's R grows like 2ⁿ. Long before this n, every format breaks down.
_MOST_ORDER = 200


@dataclass(frozen=True)
class ConditioningResult:
    """One algorithm at one n and ‖a‖. The errors are ‖U − Û‖ / ‖Û‖ over the draws that did not break down."""

    n: int
    a_norm: float
    algorithm: str
    draws: int
    breakdowns: int
    unsolvable: int  # draws that have no answer once R and x are rounded to the format
    # The errors' 10th, 50th and 90th percentiles. They are None if every draw broke down.
    p10: float | None
    median: float | None
    p90: float | None
    published: Figure | None  # Pan's single draw: a number, or "breakdown"
    m_n: float
    # The next two are for pan-hy alone. They take the rounded R and x as the problem, as the bound does.
    bound: float | None  # the median of (2.3-6), over ‖Û‖
    above_bound: int | None  # draws whose error exceeds their own bound
    widest_format: str | None = None  # the widest format that any cell computes in
    # Likewise for (2.3-5), the bound for LINPACK's method. An algorithm that stays below it is weakly stable.
    linpack_bound: float | None = None
    above_linpack_bound: int = 0
    # The median of ‖RᵀR − xxᵀ − ÛᵀÛ‖ / ‖ÛᵀÛ‖, which vouches for the reference, and the same in Pan's table.
    half_linpack: float | None = None
    published_half_linpack: float | None = None


class _Case(NamedTuple):
    """A line of Pan's table."""

    n: int
    a_norm: float


class _DrawOfCase(NamedTuple):
    """One draw of a case, which every algorithm is run on."""

    case: _Case
    draw: int


class _Bounds(NamedTuple):
    """Pan's bounds for a rounded problem, and the errors that they are about. All are relative to its exact answer."""

    hyperbolic: float  # (2.3-6)
    linpack: float  # (2.3-5)
    errors: dict[str, float]  # by algorithm, without those that broke down


class _DrawErrors(NamedTuple):
    """What came of one draw."""

    reference_residual: float
    errors: dict[str, float]  # by algorithm, without those that broke down
    bounds: _Bounds | None = None  # None if the rounded problem has no answer


def conditioning(
    *,
    n: Iterable[int] = (10, 20),
    a_norms: Iterable[float] = PAN_NORMS,
    b: Iterable[float | str] = (1,),
    algorithms: Algorithms = PAN_ALGORITHMS,
    format: str = "float32",
    draws: int = 200,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> list[ConditioningResult]:
    """Downdate `draws` of Pan's random problems for each n and ‖a‖. Every algorithm gets the same problems.

    `b` is the weight vector of his procedure 4.1-2. It is filled up with ones, and an entry "n" stands for n.
    The results are in order of n, then ‖a‖, then algorithm.
    """
    sizes = [whole_number(size, "n", 1, _MOST_ORDER) for size in distinct(n, "values of n")]
    norms = [_checked_norm(norm) for norm in distinct(a_norms, "values of ‖a‖")]
    given_weights = list(b) if isinstance(b, Iterable) and not isinstance(b, str) else [b]
    weights = {size: _checked_weights(given_weights, size) for size in sizes}
    chosen = as_algorithms(algorithms)
    number_format = _checked_format(format)
    draws = whole_number(draws, "The number of draws", 1)
    seed = checked_seed(seed)

    trials_per_size = min(len(norms) * draws, COUNT_CAP)
    trial_count = len(sizes) * trials_per_size
    seconds = sum(rough_seconds(size, chosen, runs=trials_per_size) for size in sizes)
    team = Workers(workers, scheduler, runs=trial_count * len(chosen), seconds=seconds)
    engines = {}
    for size in sizes:
        # Compiled code serves every n, so the trials of all sizes count towards its cost.
        engines[size] = {each: ready_engine(size, each, number_format.name, runs=trial_count) for each in chosen}

    cases = [_Case(size, norm) for size in sizes for norm in norms]
    trials = [_DrawOfCase(case, draw) for case in cases for draw in range(draws)]
    job = partial(_run_trial, engines=engines, weights=weights, number_format=number_format, seed=seed)
    with team.start(job) as run_all:
        outcomes = run_all(trials, progress)
    results = []
    for case, case_outcomes in zip(cases, in_groups(outcomes, draws), strict=True):
        for algorithm in chosen:
            result = _summary(case, algorithm, number_format, case_outcomes)
            # Pan's table is for equal weights.
            results.append(_with_published(result, algorithm) if (weights[case.n] == 1).all() else result)
    return results


def _checked_norm(value: object) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"‖a‖ must be a number between 0 and 1, or the downdate has no answer; got {value!r}.")
    return float(value)


def _checked_weights(given: Sequence[object], n: int) -> Floats:
    """Return all n entries of b. Only their ratios matter, so they are scaled to make the largest 1."""
    if not 0 < len(given) <= n:
        raise InputError(f"b has {len(given):,} entries, but n = {n}. Give from 1 to n; the rest are taken as ones.")
    weights = np.ones(n)
    for index, entry in enumerate(given):
        weight = n if isinstance(entry, str) and entry == "n" else entry
        if not isinstance(weight, Real) or not 0 <= float(weight) < math.inf:
            raise InputError(f'An entry of b must be a finite number, 0 or more, or "n"; got {entry!r}.')
        weights[index] = float(weight)
    if not weights.any():
        raise InputError("b is zero, so it gives a no direction. Give a weight above 0.")
    weights /= weights.max()
    return weights


def _checked_format(name: str) -> Format:
    number_format = float_format(name)
    if number_format.fraction > MOST_MANTISSA_BITS:
        raise InputError(
            f"The errors are measured against float64, which is too close to {number_format.name}. "
            f"Choose a float with at most {MOST_MANTISSA_BITS} mantissa bits."
        )
    return number_format


def _run_trial(
    trial: _DrawOfCase,
    *,
    engines: Mapping[int, Mapping[Algorithm, str]],
    weights: Mapping[int, Floats],
    number_format: Format,
    seed: int,
) -> _DrawErrors:
    """Draw a problem, and run each algorithm on it. `engines` and `weights` are by n."""
    n, a_norm = trial.case
    factor, a = pan_problem(n, a_norm, seed, trial.draw, weights[n])
    row = (a[:, None] * factor).sum(axis=0)  # aR, without BLAS, whose last bit can depend on the number of threads
    exact = half_linpack(factor, a, a_norm)
    reference_residual = downdate_residual(factor, row, exact)
    if row.max() > number_format.largest:
        return _DrawErrors(reference_residual, errors={})
    problem = rounded_downdate(factor, row, number_format)
    computed = {}
    for algorithm, engine in engines[n].items():
        result = attempt(problem, algorithm, number_format.name, engine)
        if not isinstance(result, str):
            computed[algorithm.name] = result
    return _DrawErrors(reference_residual, _errors_of(computed, exact), _bounds_of(problem, number_format, computed))


def _errors_of(computed: Mapping[str, Floats], exact: Floats) -> dict[str, float]:
    return {name: relative_error(factor, exact) for name, factor in computed.items()}


def _bounds_of(problem: Problem, number_format: Format, computed: Mapping[str, Floats]) -> _Bounds | None:
    """Return Pan's bounds for a rounded problem, or None if rounding has left it without an answer.

    A bound is about the algorithm and not the rounding of its input, so a and the reference are worked out again.
    """
    [row] = problem.rows
    a = solve_for_a(problem.factor, row)
    a_norm = frobenius(a) if np.isfinite(a).all() else math.inf
    if a_norm >= 1:
        return None
    reference = half_linpack(problem.factor, a, a_norm)
    roundoff = unit_roundoff(number_format)
    return _Bounds(
        hyperbolic=forward_error_bound(problem.factor, row, a_norm, roundoff) / frobenius(reference),
        linpack=linpack_error_bound(problem.factor, a_norm, roundoff) / frobenius(reference),
        errors=_errors_of(computed, reference),
    )


def _summary(
    case: _Case, algorithm: Algorithm, number_format: Format, draws: Sequence[_DrawErrors]
) -> ConditioningResult:
    name = algorithm.name
    errors = [draw.errors[name] for draw in draws if name in draw.errors]
    p10, median, p90 = np.percentile(errors, [10, 50, 90]).tolist() if errors else (None, None, None)
    bounds = [draw.bounds for draw in draws if draw.bounds is not None]
    passed = [each for each in bounds if name in each.errors]
    has_own_bound = name_in_papers(algorithm) == PAN_BOUND_ALGORITHM
    return ConditioningResult(
        n=case.n,
        a_norm=case.a_norm,
        algorithm=name,
        draws=len(draws),
        breakdowns=len(draws) - len(errors),
        unsolvable=len(draws) - len(bounds),
        p10=p10,
        median=median,
        p90=p90,
        published=None,
        m_n=m_n(case.n, case.a_norm),
        bound=_median([each.hyperbolic for each in bounds]) if has_own_bound else None,
        above_bound=sum(each.errors[name] > each.hyperbolic for each in passed) if has_own_bound else None,
        widest_format=widest_format(algorithm, number_format).name,
        linpack_bound=_median([each.linpack for each in bounds]),
        above_linpack_bound=sum(each.errors[name] > each.linpack for each in passed),
        half_linpack=_median([draw.reference_residual for draw in draws]),
    )


def _median(values: Sequence[float]) -> float | None:
    return float(np.median(values)) if values else None


def _with_published(result: ConditioningResult, algorithm: Algorithm) -> ConditioningResult:
    return replace(
        result,
        published=TABLE_4_3_2.get((result.n, result.a_norm, name_in_papers(algorithm))),
        published_half_linpack=HALF_LINPACK.get((result.n, result.a_norm)),
    )
