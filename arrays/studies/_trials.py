"""One run of an array as a data point, and what all studies need to set theirs up."""

import math
import threading
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from numpy.typing import DTypeLike

from systolic import Breakdown, InputError
from systolic.engines import RunOptions
from systolic.errors import one_of
from systolic.numbers import Floats, Format, parse_format

from .._array import CholeskyArray
from .._linear import LinearArray
from .._method import ALGORITHMS, Method
from .._problem import Problem
from .._triangular import TriangularArray

Failure = Literal["overflow", "breakdown", "refused"]

# Errors are measured against float64, which must be much the more precise.
MOST_MANTISSA_BITS = 40
_SLOWER = {"cordic": 15}  # than a firing of the others


def attempt(problem: Problem, algorithm: str, format: str, engine: str) -> Floats | Failure:
    """The factor that the array makes, or why there is none to trust."""
    factor, rows, flags = problem
    try:
        run = _array(len(factor), algorithm, threading.get_ident()).run(
            rows, flags, factor=factor, format=format, engine=engine, threads=1
        )
    except Breakdown as error:
        overflowed = error.overflow or error.run.overflows or error.run.input_overflows
        return "overflow" if overflowed else "breakdown"
    except InputError:
        return "refused"
    return "overflow" if run.overflows or run.input_overflows else run.factor


@lru_cache(maxsize=2 * len(ALGORITHMS))
def _array(n: int, algorithm: str, thread: int) -> CholeskyArray:
    """A thread has its own, since a Dask worker runs several trials at once."""
    return (LinearArray if algorithm == "linpack" else TriangularArray)(n, algorithm)


def widest_format(algorithm: str, number_format: Format) -> Format:
    """That of the guard bits of `cordic`, or of the boundary cells of `sqrt-free`. The others have only the one."""
    return Method(algorithm, number_format).boundary_format


def ready_engine(n: int, algorithm: str, format: str, runs: int, rows: int = 1, dtype: DTypeLike = float) -> str:
    """The sooner engine for all the runs together. It is compiled here, so that workers need not."""
    options, trial = (
        RunOptions.of({"format": format}),
        Problem(np.eye(n, dtype=dtype), np.zeros((2, n), dtype), np.array([1, -1], np.int8)),
    )
    array = _array(n, algorithm, threading.get_ident())
    simulation = array.prepare(Method.of(algorithm, options), np.iscomplexobj(trial.rows), options)[1]
    # Wiring the event engine for a run costs about as much as two rows.
    simulation.expect(runs * (rows + 2) * n * (n + 1) // 2)
    if simulation.engines.name == "compiled":
        attempt(trial, algorithm, format, "compiled")
    return simulation.engines.name


def rough_seconds(n: int, algorithms: Iterable[str], runs: int, rows: int = 1) -> float:
    """The order of magnitude of the time that one core takes for `runs` runs of each algorithm."""
    firings = runs * rows * n * (n + 1) / 2
    event, compiled, setup = 1e-5 * firings, 2 + 2e-8 * firings, runs * (1e-3 + 5e-6 * n * n)
    # The host feeds the linear array a row at a time.
    return sum(
        min(event, compiled) * _SLOWER.get(name, 1) + setup + 1e-4 * runs * rows * (name == "linpack")
        for name in algorithms
    )


def distinct(values: object, what: str) -> list[Any]:
    """One value or several, in order and without repeats."""
    listed = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    if not listed:
        raise InputError(f"The list of {what} is empty. Give at least one.")
    with suppress(TypeError):
        return list(dict.fromkeys(listed))
    raise InputError(f"The {what} must be a flat list; got {values!r}.")


def checked_algorithms(names: Iterable[str]) -> list[str]:
    return [one_of(name, ALGORITHMS, "algorithm") for name in distinct(names, "algorithms")]


def float_format(name: str) -> Format:
    number_format = parse_format(name)
    if number_format.fixed:
        raise InputError(
            f"The papers' experiments and bounds are for floating point, and {number_format.name} is fixed "
            "point. Choose a float, or use the wordlength study."
        )
    return number_format


def frobenius(values: Floats) -> float:
    """Without BLAS, whose last bit can depend on the number of threads, and safe from overflow."""
    sizes = np.abs(values)
    largest = float(sizes.max(initial=0))
    return largest * math.sqrt(np.sum(np.square(sizes / largest))) if largest else 0.0


def relative_error(found: Floats, exact: Floats) -> float:
    return frobenius(found - exact) / frobenius(exact)
