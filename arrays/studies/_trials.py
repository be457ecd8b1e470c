"""One run of an array as a data point: which array and engine do it, how long it takes, and what comes of it."""

import threading
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import DTypeLike

from systolic import Breakdown, InputError
from systolic.engines import RunOptions
from systolic.numbers import Floats, Format

from .._array import CholeskyArray
from .._linear import LinearArray
from .._method import ALGORITHMS, TRAITS, Method
from .._problem import DOWNDATE, UPDATE, Problem
from .._triangular import TriangularArray

# Why a run gave no factor. "refused" means that it would not start, as when the format cannot hold the data.
Failure = Literal["overflow", "breakdown", "refused"]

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
        return converted.astype(np.float64)

    return Problem(rounded(factor), rounded(row[np.newaxis]), np.array([DOWNDATE], np.int8))


def attempt(problem: Problem, algorithm: str, format: str, engine: str) -> Floats | Failure:
    """Run the problem on an array, and return its factor, or the reason why there is no factor to trust."""
    array = _array_for(len(problem.factor), algorithm)
    try:
        run = array.run(problem.rows, problem.flags, factor=problem.factor, format=format, engine=engine, threads=1)
    except Breakdown as error:
        overflowed = error.overflow or error.run.overflows or error.run.input_overflows
        return "overflow" if overflowed else "breakdown"
    except InputError:
        return "refused"
    if run.overflows or run.input_overflows:
        return "overflow"
    return run.factor


def _array_for(n: int, algorithm: str) -> CholeskyArray:
    """Return the triangle, or the linear array if the algorithm needs it.

    Each thread has its own arrays, since a Dask worker runs several trials at once.
    """
    return _array_of_thread(n, algorithm, threading.get_ident())


@lru_cache(maxsize=2 * len(ALGORITHMS))
def _array_of_thread(n: int, algorithm: str, thread: int) -> CholeskyArray:
    array_class = LinearArray if TRAITS[algorithm].two_stage else TriangularArray
    return array_class(n, algorithm)


def ready_engine(n: int, algorithm: str, format: str, *, runs: int, rows: int = 1, dtype: DTypeLike = float) -> str:
    """Return the name of the engine that will finish so many runs sooner, each of so many rows.

    Left to `auto`, the runs would start on the event engine, and compile only once it had cost as much. Choosing
    ahead makes 300 of Pan's problems at n = 20 about 3 times faster. If the compiled engine is chosen, its code is
    built here and kept on disk, so that the workers need not each build it.
    """
    options = RunOptions.of({"format": format})
    warm_up = Problem(np.eye(n, dtype=dtype), np.zeros((2, n), dtype), np.array([UPDATE, DOWNDATE], np.int8))
    array = _array_for(n, algorithm)
    _network, simulation = array.prepare(Method.of(algorithm, options), np.iscomplexobj(warm_up.rows), options)
    simulation.expect(runs * (rows + _WIRING_ROWS) * n * (n + 1) // 2)
    way = simulation.engines.way
    if way == "compiled":
        attempt(warm_up, algorithm, format, way)
    # Only `auto` runs by tables, and it comes to them soon enough by itself.
    return "auto" if way == "tables" else way


def rough_seconds(n: int, algorithms: Iterable[str], *, runs: int, rows: int = 1) -> float:
    """Return the order of magnitude of the time that one core takes for `runs` runs of each algorithm."""
    firings = runs * rows * n * (n + 1) / 2
    simulating = min(_EVENT_FIRING_SECONDS * firings, _COMPILING_SECONDS + _COMPILED_FIRING_SECONDS * firings)
    setting_up = runs * (_RUN_SETUP_SECONDS + _ENTRY_SETUP_SECONDS * n * n)
    seconds = 0.0
    for algorithm in algorithms:
        traits = TRAITS[algorithm]
        slowdown = _CORDIC_SLOWDOWN if traits.update == "cordic" else 1
        seconds += simulating * slowdown + setting_up
        if traits.two_stage:
            seconds += _LINEAR_ROW_SECONDS * runs * rows
    return seconds
