"""One run of an array as a data point: which array and engine do it, how long it takes, and what comes of it."""

import threading
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Literal, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from systolic import Breakdown, InputError, Run
from systolic.engines import RunOptions
from systolic.numbers import Floats, Format

from .._algorithm import Algorithm
from .._array import CholeskyArray
from .._built_in import ALGORITHMS
from .._fit.batch import Fit
from .._linear import LinearArray
from .._method import Method
from .._problem import DOWNDATE, UPDATE, Problem
from .._run import CholeskyRun
from .._triangular import TriangularArray

Result = TypeVar("Result", CholeskyRun, Fit)

# Why a run gave no result. "refused" means that it would not start, as when the format cannot hold the data, and
# "underflow" that a fit's pivot, or every one of its residuals, has rounded to zero.
Failure = Literal["overflow", "breakdown", "refused", "underflow"]

# Wiring the event engine for a run costs about as much as so many rows.
_WIRING_ROWS = 2

# Rough times on one core. They only decide how many processes to start, and whether a study would take days.
_EVENT_FIRING_SECONDS = 1e-5
_COMPILED_FIRING_SECONDS = 2e-8
_COMPILING_SECONDS = 2
_RUN_SETUP_SECONDS = 1e-3
_ENTRY_SETUP_SECONDS = 5e-6
_LINEAR_ROW_SECONDS = 1e-4  # the host feeds the linear array a row at a time
_CORDIC_SLOWDOWN = 15


def rounded_downdate(factor: Floats, row: Floats, number_format: Format) -> Problem:
    """Return the problem of removing `row` from `factor`, with both rounded to a format and held in float64."""

    def rounded(values: Floats) -> Floats:
        converted, _overflows = number_format.convert(values)
        return converted.astype(np.result_type(values, np.float64))

    return Problem(rounded(factor), rounded(row[np.newaxis]), np.array([DOWNDATE], np.int8))


def attempt(problem: Problem, algorithm: Algorithm, format: str, engine: str) -> Floats | Failure:
    """Run the problem on an array, and return its factor, or the reason why there is no factor to trust."""
    array = array_for(len(problem.factor), algorithm)
    run = attempted(
        lambda: array.run(problem.rows, problem.flags, factor=problem.factor, format=format, engine=engine, threads=1)
    )
    return run if isinstance(run, str) else run.factor


def downdated(problem: Problem, algorithm: Algorithm, number_format: Format) -> Floats | None:
    """Remove the problem's one row on an array, and return the factor, or None after a breakdown."""
    computed = attempt(problem, algorithm, number_format.name, "auto")
    # No error is relative to a factor of zeros, so that counts as a breakdown.
    if isinstance(computed, str) or not computed.any() or not problem.factor.any():
        return None
    return computed


def attempted(work: Callable[[], Result]) -> Result | Failure:
    """Return the run or the fit that `work` makes, or the reason why there is none to trust."""
    try:
        result = work()
    except Breakdown as error:
        return "overflow" if error.overflow or _has_overflowed(error.run) else "breakdown"
    except InputError:
        return "refused"
    return "overflow" if _has_overflowed(result.run if isinstance(result, Fit) else result) else result


def _has_overflowed(run: Run | None) -> bool:
    return run is not None and bool(run.overflows or run.input_overflows)


def array_for(n: int, algorithm: Algorithm) -> CholeskyArray:
    """Return the triangle, or the linear array if the algorithm needs it.

    Each thread has its own arrays, since a Dask worker runs several trials at once.
    """
    return _array_of_thread(n, algorithm, threading.get_ident())


@lru_cache(maxsize=2 * len(ALGORITHMS))
def _array_of_thread(n: int, algorithm: Algorithm, thread: int) -> CholeskyArray:
    array_class = LinearArray if algorithm.two_stage else TriangularArray
    return array_class(n, algorithm)


def widest_format(algorithm: Algorithm, number_format: Format) -> Format:
    """Return the widest format that any cell computes in. Every study reports it, to keep comparisons fair."""
    return Method(algorithm, number_format).boundary_format


def ready_engine(
    n: int, algorithm: Algorithm, format: str, *, runs: int, rows: int = 1, dtype: DTypeLike = float
) -> str:
    """Return the name of the engine that will finish so many runs sooner, each of so many rows.

    Left to `auto`, the runs would start on the event engine, and compile only once it had cost as much. Choosing
    ahead makes 300 of Pan's problems at n = 20 about 3 times faster. If the compiled engine is chosen, its code is
    built here and kept on disk, so that the workers need not each build it.
    """
    options = RunOptions.of({"format": format})
    warm_up = Problem(np.eye(n, dtype=dtype), np.zeros((2, n), dtype), np.array([UPDATE, DOWNDATE], np.int8))
    array = array_for(n, algorithm)
    _network, simulation = array.prepare(Method.of(algorithm, options), np.iscomplexobj(warm_up.rows), options)
    simulation.expect(runs * (rows + _WIRING_ROWS) * n * (n + 1) // 2)
    way = simulation.engines.way
    if way == "compiled":
        attempt(warm_up, algorithm, format, way)
    # Only `auto` runs by tables, and it comes to them soon enough by itself.
    return "auto" if way == "tables" else way


def rough_seconds(n: int, algorithms: Iterable[Algorithm], *, runs: int, rows: int = 1) -> float:
    """Return the order of magnitude of the time that one core takes for `runs` runs of each algorithm."""
    firings = runs * rows * n * (n + 1) / 2
    simulating = min(_EVENT_FIRING_SECONDS * firings, _COMPILING_SECONDS + _COMPILED_FIRING_SECONDS * firings)
    setting_up = runs * (_RUN_SETUP_SECONDS + _ENTRY_SETUP_SECONDS * n * n)
    seconds = 0.0
    for algorithm in algorithms:
        slowdown = _CORDIC_SLOWDOWN if algorithm.update_kind == "cordic" else 1
        seconds += simulating * slowdown + setting_up
        if algorithm.two_stage:
            seconds += _LINEAR_ROW_SECONDS * runs * rows
    return seconds
