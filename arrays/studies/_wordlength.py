"""The shortest word that gives the factor of a user's rows to a given error."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from systolic import Breakdown, InputError
from systolic.errors import MAX_ORDER, one_of, whole_number
from systolic.numbers import Floats, Format, Rules, parse_format

from .._form import FactorForm
from .._method import ALGORITHMS, TRAITS, Method
from .._problem import Problem, checked_problem
from ..serial._stream import apply_problem
from ._arguments import checked_algorithms, checked_seed, distinct
from ._candidates import FAMILIES, Candidates, Goal, candidates, family_formats
from ._norms import relative_error
from ._search import FormatTrial, Search
from ._trials import attempt, ready_engine, rough_seconds
from ._workers import Progress, Workers
from .widths import widest_format

# About how many runs one search takes, with its curve.
_RUNS_PER_SEARCH = 50
# The reference must be this many times more certain than the error that is asked for.
_REFERENCE_MARGIN = 10


@dataclass(frozen=True)
class WordlengthResult:
    """One algorithm in one family of formats."""

    algorithm: str
    family: str
    smallest: FormatTrial | None  # None if no format of the family meets the error
    curve: tuple[FormatTrial, ...]  # with the same integer or exponent bits, and ever more fraction bits
    # The widest format that any cell computes in when the run's format is `smallest`, and its word length.
    widest_format: str | None = None
    widest_bits: int | None = None


class _Subject(NamedTuple):
    """What one search is about."""

    algorithm: str
    family: str


class _Trial(NamedTuple):
    """One run that a search has asked for."""

    subject: _Subject
    format: Format
    engine: str


def wordlength(
    rows: ArrayLike,
    flags: ArrayLike | None = None,
    *,
    factor: ArrayLike | None = None,
    error: float = 1e-3,
    algorithms: Iterable[str] = ALGORITHMS,
    families: Iterable[str] = FAMILIES,
    truncate: bool = False,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> list[WordlengthResult]:
    """Find the formats of fewest bits in which the arrays meet `error` without overflow or breakdown.

    The error is relative to the float64 factor of the unrounded data. If the rows break down even in float64, this
    raises `Breakdown`. The results are in order of algorithm, and then of family.
    """
    problem = checked_problem(None, rows, flags, factor)
    n = whole_number(len(problem.factor), "n", 1, MAX_ORDER)
    if not isinstance(error, Real) or not 0 < error < 1:
        raise InputError(f"The error is relative, so it must be a number between 0 and 1; got {error!r}.")
    names = checked_algorithms(algorithms)
    family_names = [one_of(family, FAMILIES, "family") for family in distinct(families, "families")]
    runs_per_algorithm = _RUNS_PER_SEARCH * len(family_names)
    seconds = rough_seconds(n, names, runs=runs_per_algorithm, rows=len(problem.rows))
    team = Workers(workers, scheduler, runs=runs_per_algorithm * len(names), seconds=seconds)
    goal = Goal(problem, exact=_reference(problem, error, checked_seed(seed)), error=error)

    @cache
    def candidates_for(family: str, form: FactorForm) -> Candidates:
        return candidates(family_formats(family, truncate=truncate), goal, form)

    searches = {}
    for name in names:
        for family in family_names:
            searches[_Subject(name, family)] = Search(candidates_for(family, TRAITS[name].form), error)
    _run_searches(searches, goal, team, progress)
    return [_summary(subject, search) for subject, search in searches.items()]


def _run_searches(searches: Mapping[_Subject, Search], goal: Goal, team: Workers, progress: Progress | None) -> None:
    """Run the searches to their ends. They advance together, so that each round has work for many workers."""
    engines = _EngineChoice(goal)
    runs_done = 0

    def report(share_of_round: float) -> None:
        # How many runs the study will take is only a guess, so the share nears 1 without reaching it.
        if progress:
            progress(math.tanh((runs_done + share_of_round * len(trials)) / team.runs))

    with team.start(partial(_run_trial, goal=goal)) as run_all:
        while trials := _next_round(searches, engines):
            for trial, outcome in zip(trials, run_all(trials, report), strict=True):
                searches[trial.subject].record(trial.format, outcome)
            runs_done += len(trials)
    if progress:
        progress(1.0)


class _EngineChoice:
    """Chooses the engine for each run. Formats with the same `rules` share compiled code, and so share a choice."""

    def __init__(self, goal: Goal) -> None:
        self._goal = goal
        self._engines: dict[tuple[str, Rules], str] = {}

    def engine_for(self, algorithm: str, number_format: Format) -> str:
        if TRAITS[algorithm].wide_cells:
            # Such cells change with the format, so compiled code serves a single run, which can decide for itself.
            return "auto"
        key = (algorithm, number_format.rules)
        if key not in self._engines:
            self._engines[key] = ready_engine(
                len(self._goal.exact),
                algorithm,
                _saturating(number_format),
                runs=_RUNS_PER_SEARCH,
                rows=len(self._goal.problem.rows),
                dtype=self._goal.exact.dtype,
            )
        return self._engines[key]


def _next_round(searches: Mapping[_Subject, Search], engines: _EngineChoice) -> list[_Trial]:
    trials = []
    for subject, search in searches.items():
        for number_format in search.next_formats():
            trials.append(_Trial(subject, number_format, engines.engine_for(subject.algorithm, number_format)))
    return trials


def _run_trial(trial: _Trial, *, goal: Goal) -> FormatTrial:
    computed = attempt(goal.problem, trial.subject.algorithm, _saturating(trial.format), trial.engine)
    if isinstance(computed, str):
        return FormatTrial(trial.format.name, trial.format.bits, error=None, failure=computed)
    return FormatTrial(trial.format.name, trial.format.bits, error=relative_error(computed, goal.exact), failure=None)


def _saturating(number_format: Format) -> str:
    """Return the name of the format's saturating twin, in which the trials run.

    The twin gives the same bits until something overflows. But it counts every overflow, even one whose infinity would
    have vanished in a later division.
    """
    return replace(number_format, overflow="saturate").name


def _summary(subject: _Subject, search: Search) -> WordlengthResult:
    result = WordlengthResult(subject.algorithm, subject.family, search.smallest, search.curve)
    if search.smallest is None:
        return result
    widest = widest_format(subject.algorithm, parse_format(search.smallest.format))
    return replace(result, widest_format=widest.name, widest_bits=widest.bits)


def _reference(problem: Problem, error: float, seed: int) -> Floats:
    """Return the factor in float64. Refuse data whose last bit moves that factor too far to measure `error` against."""
    method = Method("mixed", parse_format("float64"))
    exact = apply_problem(problem, method)
    if not exact.any():
        raise InputError("The factor of these rows is zero, so it has no relative error. Give other rows.")
    try:
        doubt = relative_error(apply_problem(_with_last_bits_changed(problem, seed), method), exact)
    except Breakdown:
        doubt = 1.0
    if doubt > error / _REFERENCE_MARGIN:
        raise InputError(
            f"The last float64 bit of the data moves their factor by {doubt:.1e}, so an error of {error:g} "
            "cannot be measured. Allow a larger error, or drop columns that depend on others."
        )
    return exact


def _with_last_bits_changed(problem: Problem, seed: int) -> Problem:
    """Return the problem with each number moved up or down by float64's epsilon, or left alone, at random."""
    random = np.random.default_rng(seed)
    epsilon = parse_format("float64").epsilon

    def changed(values: Floats) -> Floats:
        return values * (1 + epsilon * random.integers(-1, 2, values.shape))

    return Problem(changed(problem.factor), changed(problem.rows), problem.flags)
