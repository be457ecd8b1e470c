"""Pan's table 4.3-2: the forward error as ‖a‖ nears 1, over many draws of his problem."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import NamedTuple

import numpy as np

from systolic import InputError
from systolic.errors import whole_number
from systolic.numbers import Floats, Format

from .._problem import Problem
from ._arguments import checked_algorithms, checked_seed, distinct, float_format
from ._norms import MOST_MANTISSA_BITS, frobenius, relative_error
from ._pan import half_linpack, pan_problem, solve_for_a
from ._trials import attempt, ready_engine, rough_seconds, rounded_downdate
from ._workers import COUNT_CAP, Progress, Workers, in_groups
from .bounds import PAN_BOUND_ALGORITHM, forward_error_bound, m_n, unit_roundoff
from .published import PAN_ALGORITHMS, PAN_NORMS, TABLE_4_3_2, Figure
from .widths import widest_format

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


class _Case(NamedTuple):
    """A line of Pan's table."""

    n: int
    a_norm: float


class _Trial(NamedTuple):
    """One draw of a case, which every algorithm is run on."""

    case: _Case
    draw: int


class _Outcome(NamedTuple):
    """What came of a trial."""

    errors: dict[str, float]  # by algorithm, without those that broke down
    bound: float | None = None  # Pan's bound over ‖Û‖, or None if the rounded problem has no answer
    above_bound: bool = False


def conditioning(
    *,
    n: Iterable[int] = (10, 20),
    a_norms: Iterable[float] = PAN_NORMS,
    algorithms: Iterable[str] = PAN_ALGORITHMS,
    format: str = "float32",
    draws: int = 200,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> list[ConditioningResult]:
    """Downdate `draws` of Pan's random problems for each n and ‖a‖. Every algorithm gets the same problems.

    The results are in order of n, then ‖a‖, then algorithm.
    """
    sizes = [whole_number(size, "n", 1, _MOST_ORDER) for size in distinct(n, "values of n")]
    norms = [_checked_norm(norm) for norm in distinct(a_norms, "values of ‖a‖")]
    names = checked_algorithms(algorithms)
    number_format = _checked_format(format)
    draws = whole_number(draws, "The number of draws", 1)
    seed = checked_seed(seed)

    trials_per_size = min(len(norms) * draws, COUNT_CAP)
    trial_count = len(sizes) * trials_per_size
    seconds = sum(rough_seconds(size, names, runs=trials_per_size) for size in sizes)
    team = Workers(workers, scheduler, runs=trial_count * len(names), seconds=seconds)
    engines = {}
    for size in sizes:
        # Compiled code serves every n, so the trials of all sizes count towards its cost.
        engines[size] = {name: ready_engine(size, name, number_format.name, runs=trial_count) for name in names}

    cases = [_Case(size, norm) for size in sizes for norm in norms]
    trials = [_Trial(case, draw) for case in cases for draw in range(draws)]
    with team.start(partial(_run_trial, engines=engines, number_format=number_format, seed=seed)) as run_all:
        outcomes = run_all(trials, progress)
    results = []
    for case, case_outcomes in zip(cases, in_groups(outcomes, draws), strict=True):
        results += [_summary(case, name, number_format, case_outcomes) for name in names]
    return results


def _checked_norm(value: object) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"‖a‖ must be a number between 0 and 1, or the downdate has no answer; got {value!r}.")
    return float(value)


def _checked_format(name: str) -> Format:
    number_format = float_format(name)
    if number_format.fraction > MOST_MANTISSA_BITS:
        raise InputError(
            f"The errors are measured against float64, which is too close to {number_format.name}. "
            f"Choose a float with at most {MOST_MANTISSA_BITS} mantissa bits."
        )
    return number_format


def _run_trial(
    trial: _Trial, *, engines: Mapping[int, Mapping[str, str]], number_format: Format, seed: int
) -> _Outcome:
    """Draw a problem, and run each algorithm on it. `engines` names the engine to use, by n and by algorithm."""
    n, a_norm = trial.case
    factor, a = pan_problem(n, a_norm, seed, trial.draw)
    row = (a[:, None] * factor).sum(axis=0)  # aR, without BLAS, whose last bit can depend on the number of threads
    if row.max() > number_format.largest:
        return _Outcome(errors={})
    problem = rounded_downdate(factor, row, number_format)
    computed = {}
    for algorithm, engine in engines[n].items():
        result = attempt(problem, algorithm, number_format.name, engine)
        if not isinstance(result, str):
            computed[algorithm] = result
    exact = half_linpack(factor, a, a_norm)
    errors = {algorithm: relative_error(result, exact) for algorithm, result in computed.items()}

    bound = _bound_of(problem, number_format)
    if bound is None:
        return _Outcome(errors)
    bounded = computed.get(PAN_BOUND_ALGORITHM)
    above_bound = bounded is not None and relative_error(bounded, bound.reference) > bound.relative_error
    return _Outcome(errors, bound.relative_error, above_bound)


class _Bound(NamedTuple):
    """Pan's bound: the computed factor should be within `relative_error` of `reference`."""

    reference: Floats
    relative_error: float


def _bound_of(problem: Problem, number_format: Format) -> _Bound | None:
    """Return Pan's bound for a rounded problem, or None if rounding has left it without an answer.

    The bound is about the algorithm and not the rounding of its input, so a and the reference are worked out again.
    """
    [row] = problem.rows
    a = solve_for_a(problem.factor, row)
    a_norm = frobenius(a) if np.isfinite(a).all() else math.inf
    if a_norm >= 1:
        return None
    reference = half_linpack(problem.factor, a, a_norm)
    error = forward_error_bound(problem.factor, row, a_norm, unit_roundoff(number_format))
    return _Bound(reference, error / frobenius(reference))


def _summary(case: _Case, algorithm: str, number_format: Format, outcomes: Sequence[_Outcome]) -> ConditioningResult:
    errors = [outcome.errors[algorithm] for outcome in outcomes if algorithm in outcome.errors]
    bounds = [outcome.bound for outcome in outcomes if outcome.bound is not None]
    p10, median, p90 = np.percentile(errors, [10, 50, 90]).tolist() if errors else (None, None, None)
    has_bound = algorithm == PAN_BOUND_ALGORITHM
    return ConditioningResult(
        n=case.n,
        a_norm=case.a_norm,
        algorithm=algorithm,
        draws=len(outcomes),
        breakdowns=len(outcomes) - len(errors),
        unsolvable=len(outcomes) - len(bounds),
        p10=p10,
        median=median,
        p90=p90,
        published=TABLE_4_3_2.get((case.n, case.a_norm, algorithm)),
        m_n=m_n(case.n, case.a_norm),
        bound=float(np.median(bounds)) if has_bound and bounds else None,
        above_bound=sum(outcome.above_bound for outcome in outcomes) if has_bound else None,
        widest_format=widest_format(algorithm, number_format).name,
    )
