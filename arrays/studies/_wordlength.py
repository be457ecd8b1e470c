"""The shortest word that solves a user's problem well enough, and what its array then costs."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from systolic import InputError
from systolic.engines import CommonOptions
from systolic.errors import MAX_ORDER, counted, one_of, whole_number
from systolic.labels import check_same_rows, labels_of
from systolic.numbers import Format, Rules, number_array, parse_format

from .._algorithm import Algorithm
from .._built_in import ALGORITHMS, as_algorithm, as_algorithms
from .._form import FactorForm
from .._problem import UPDATE, Problem, checked_problem
from ._arguments import Algorithms, checked_seed, distinct
from ._candidates import FAMILIES, Candidates, candidates, family_formats
from ._goals import FactorGoal, FitGoal, FormatTrial, Goal, saturating
from ._search import Search
from ._trials import array_for, ready_engine, rough_seconds, widest_format
from ._workers import Progress, Workers

# About how many runs one search takes, with its curve.
_RUNS_PER_SEARCH = 50
_MOST_LOSS = 100  # in dB


@dataclass(frozen=True)
class WordlengthResult:
    """One algorithm in one family of formats."""

    algorithm: str
    family: str
    smallest: FormatTrial | None  # None if no format of the family passes
    curve: tuple[FormatTrial, ...]  # with the same integer or exponent bits, and ever more fraction bits
    # The widest format that any cell computes in when the run's format is `smallest`, and its word length.
    widest_format: str | None = None
    widest_bits: int | None = None
    # The least period of the triangle in that format, and its multipliers when it is folded to that period.
    period: int | None = None
    multipliers: int | None = None


class _Subject(NamedTuple):
    """What one search is about."""

    algorithm: Algorithm
    family: str


class _Request(NamedTuple):
    """One run that a search has asked for."""

    subject: _Subject
    format: Format
    engine: str


# Names the engine on which an algorithm should be run in a format.
_EngineFor = Callable[[Algorithm, Format], str]


def wordlength(
    rows: ArrayLike,
    flags: ArrayLike | None = None,
    *,
    factor: ArrayLike | None = None,
    target: ArrayLike | None = None,
    forget: float = 1.0,
    window: int | None = None,
    error: float = 1e-3,
    loss: float | None = None,
    algorithms: Algorithms = ALGORITHMS,
    families: Iterable[str] = FAMILIES,
    truncate: bool = False,
    op_latency: Mapping[str, int] | None = None,
    latency: Mapping[str, int] | None = None,
    interval: Mapping[str, int] | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> list[WordlengthResult]:
    """Find the formats of fewest bits in which the arrays meet `error`, or `loss`, without overflow or breakdown.

    The error is that of the last factor, relative to the float64 factor of the unrounded data. With a `target`, the
    problem is `fit(rows, target)`, and the error is that of its last coefficients. A `loss` then takes the place of the
    error: it is the number of dB by which the power of the residuals may exceed that in float64. `linpack` cannot fit,
    and is left out. The latencies bear only on each answer's period and multipliers.

    If the rows break down even in float64, this raises `Breakdown`. The results are in order of algorithm, and then of
    family.
    """
    # A flat list is one row of a run, but one regressor of a fit.
    is_one_regressor = target is not None and number_array(rows, "The array of rows").ndim == 1
    problem = checked_problem(1 if is_one_regressor else None, rows, flags, factor)
    n = whole_number(len(problem.factor), "n", 1, MAX_ORDER)
    _check_demands(error, loss, has_target=target is not None)
    window = _checked_window(window, problem)
    chosen = as_algorithms(algorithms)
    if target is not None:
        check_same_rows({"the rows": labels_of(rows), "the target": labels_of(target)})
        _check_fit(problem, target)
        chosen = _able_to_fit(chosen)
    family_names = [one_of(family, FAMILIES, "family") for family in distinct(families, "families")]
    timing = CommonOptions(op_latency=op_latency, latency=latency, interval=interval)
    _check_timing(timing)
    seed = checked_seed(seed)

    runs_per_algorithm = _RUNS_PER_SEARCH * len(family_names)
    rows_per_run = len(problem.rows) * (1 if window is None else 2)
    seconds = rough_seconds(n, chosen, runs=runs_per_algorithm, rows=rows_per_run)
    team = Workers(workers, scheduler, runs=runs_per_algorithm * len(chosen), seconds=seconds)

    goal: Goal
    if target is None:
        goal = FactorGoal(problem, forget=forget, window=window, error=error, seed=seed)
    else:
        y = number_array(target, "The target")
        goal = FitGoal(problem.rows, y, forget=forget, window=window, error=error, loss=loss, seed=seed)
    # The cells of a fit, and those that forget, are not the plain ones that can be compiled ahead.
    has_plain_cells = target is None and forget == 1
    engine_for = _engine_chooser(problem, rows_per_run) if has_plain_cells else lambda *_: "auto"

    @cache
    def candidates_for(family: str, form: FactorForm) -> Candidates:
        return candidates(family_formats(family, truncate=truncate), goal.demands(form))

    searches = {}
    for algorithm in chosen:
        for family in family_names:
            searches[_Subject(algorithm, family)] = Search(candidates_for(family, algorithm.form), goal)
    _run_searches(searches, goal, engine_for, team, progress)
    return [_summary(subject, search, goal, timing) for subject, search in searches.items()]


def _check_demands(error: object, loss: object, *, has_target: bool) -> None:
    if not isinstance(error, Real) or not 0 < float(error) < 1:
        raise InputError(f"The error is relative, so it must be a number between 0 and 1; got {error!r}.")
    if loss is None:
        return
    if not isinstance(loss, Real) or not 0 < float(loss) <= _MOST_LOSS:
        raise InputError(f"The loss must be a number of dB above 0 and up to {_MOST_LOSS}, such as 0.5; got {loss!r}.")
    if not has_target:
        raise InputError("A loss is that of a fit's residuals, so it needs a target. Give --target, or target=.")


def _checked_window(window: int | None, problem: Problem) -> int | None:
    if window is None:
        return None
    window = whole_number(window, "The window", 1)
    if window > len(problem.rows):
        raise InputError(
            f"The window has {counted(window, 'row')}, but the data only {len(problem.rows):,}. Narrow it."
        )
    n = len(problem.factor)
    if window < n and not problem.factor.any():
        raise InputError(f"A window of {counted(window, 'row')} leaves a factor of {n} columns singular. Widen it.")
    if (problem.flags != UPDATE).any():
        raise InputError("A window removes rows by itself, and these rows have downdates already. Drop one of the two.")
    return window


def _check_fit(problem: Problem, target: ArrayLike) -> None:
    if np.isscalar(target):
        raise InputError(f"The target is the values to fit, one for each row, as y is in fit(x, y); got {target!r}.")
    if (problem.flags != UPDATE).any():
        raise InputError("A fit to a target takes samples, and these rows have downdates. Give a window instead.")
    if problem.factor.any():
        raise InputError("A fit to a target starts from zero. Leave the starting factor out.")


def _able_to_fit(algorithms: list[Algorithm]) -> list[Algorithm]:
    able = [algorithm for algorithm in algorithms if not algorithm.two_stage]
    if not able:
        raise InputError("linpack cannot fit a target, since it does not run on the triangle. Choose pan-a instead.")
    return able


def _check_timing(timing: CommonOptions) -> None:
    """Have an array refuse bad latencies now, since the search does not use them until it has ended."""
    array_for(2, as_algorithm("mixed")).run(np.zeros((1, 2)), **timing)


def _engine_chooser(problem: Problem, rows_per_run: int) -> _EngineFor:
    """Return the choice of engines. Formats with the same `rules` share compiled code, and so share a choice."""
    engines: dict[tuple[Algorithm, Rules], str] = {}

    def engine_for(algorithm: Algorithm, number_format: Format) -> str:
        if algorithm.wide_cells:
            # Such cells change with the format, so compiled code serves a single run, which can decide for itself.
            return "auto"
        key = (algorithm, number_format.rules)
        if key not in engines:
            engines[key] = ready_engine(
                len(problem.factor),
                algorithm,
                saturating(number_format),
                runs=_RUNS_PER_SEARCH,
                rows=rows_per_run,
                dtype=problem.rows.dtype,
            )
        return engines[key]

    return engine_for


def _run_searches(
    searches: Mapping[_Subject, Search], goal: Goal, engine_for: _EngineFor, team: Workers, progress: Progress | None
) -> None:
    """Run the searches to their ends. They advance together, so that each round has work for many workers."""
    runs_done = 0

    def report(share_of_round: float) -> None:
        # How many runs the study will take is only a guess, so the share nears 1 without reaching it.
        if progress:
            progress(math.tanh((runs_done + share_of_round * len(requests)) / team.runs))

    with team.start(partial(_run_trial, goal=goal)) as run_all:
        while requests := _next_round(searches, engine_for):
            for request, trial in zip(requests, run_all(requests, report), strict=True):
                searches[request.subject].record(request.format, trial)
            runs_done += len(requests)
    if progress:
        progress(1.0)


def _next_round(searches: Mapping[_Subject, Search], engine_for: _EngineFor) -> list[_Request]:
    requests = []
    for subject, search in searches.items():
        for number_format in search.next_formats():
            requests.append(_Request(subject, number_format, engine_for(subject.algorithm, number_format)))
    return requests


def _run_trial(request: _Request, *, goal: Goal) -> FormatTrial:
    return goal.trial(request.subject.algorithm, request.format, request.engine)


def _summary(subject: _Subject, search: Search, goal: Goal, timing: CommonOptions) -> WordlengthResult:
    algorithm = subject.algorithm
    result = WordlengthResult(algorithm.name, subject.family, search.smallest, search.curve)
    if search.smallest is None:
        return result
    widest = widest_format(algorithm, parse_format(search.smallest.format))
    result = replace(result, widest_format=widest.name, widest_bits=widest.bits)
    if algorithm.two_stage:
        # The linear array takes one row at a time, so it has no period.
        return result
    schedule = goal.run(algorithm, **timing | {"format": search.smallest.format, "period": "least"}).schedule
    assert schedule is not None
    return replace(result, period=schedule.period, multipliers=schedule.multipliers)
