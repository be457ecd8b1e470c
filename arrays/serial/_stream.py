"""Applies rows to a factor one after another: a numpy slice at a time, or in a compiled loop."""

from collections import Counter
from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any, TypedDict, Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from systolic import Breakdown
from systolic.engines import RunOptions
from systolic.errors import one_of, refuse_unknown
from systolic.native import Kernel
from systolic.numbers import ARRAYS, Floats, Format, joined, parse_format

from .._held import Held
from .._method import Method
from .._problem import Problem, checked_problem
from ._compiled import serial_kernel
from ._formulas import Stage
from ._numbers import Workbench
from ._sweep import Sweeps

# Once a method has done this many slices, in one call or many, compiling its loop costs less than going on.
_MOST_SLICES = {True: 6_000, False: 1_000}
_FIRINGS_PER_CALL = 50_000_000
_slices: Counter[Hashable] = Counter()
# The kernels for real data in float64 that have been wanted so far.
_plain: dict[str, Kernel] = {}
_FLAGS = {flag: np.array([flag], np.int64) for flag in (1, -1)}


class SerialOptions(TypedDict, total=False):
    signal_formats: Mapping[str, str] | None
    iterations: int | None


def update(
    factor: ArrayLike,
    rows: ArrayLike,
    *,
    format: str = "float64",
    algorithm: str = "mixed",
    **options: Unpack[SerialOptions],
) -> Floats:
    """U with UᴴU = RᴴR + Σ xᴴx, by Givens rotations unless `algorithm` has its own. `rows` is one row or several."""
    return apply_rows(rows, 1, factor=factor, algorithm=algorithm, format=format, **options)


def downdate(
    factor: ArrayLike,
    rows: ArrayLike,
    algorithm: str = "mixed",
    *,
    format: str = "float64",
    **options: Unpack[SerialOptions],
) -> Floats:
    """U with UᴴU = RᴴR − Σ xᴴx. Raises `Breakdown` if that is not positive definite."""
    return apply_rows(rows, -1, factor=factor, algorithm=algorithm, format=format, **options)


def apply_rows(
    rows: ArrayLike,
    flags: ArrayLike | None = None,
    *,
    factor: ArrayLike | None = None,
    algorithm: str = "mixed",
    format: str = "float64",
    **options: Unpack[SerialOptions],
) -> Floats:
    """What an array's `run` computes, without the array."""
    if format == "float64" and not options and (result := _at_once(rows, flags, factor, algorithm)) is not None:
        return result
    refuse_unknown(options, SerialOptions)
    problem = checked_problem(None, rows, flags, factor)
    formats = RunOptions.of({"format": format, "signal_formats": options.get("signal_formats")})
    method = Method.of(algorithm, formats, options.get("iterations"))
    for name, _ in method.given:
        one_of(name, _signals(method.algorithm), "port or register")
    return apply_problem(problem, method)


def _at_once(row: Any, flag: Any, factor: Any, algorithm: Any) -> Floats | None:
    """One row of plain arrays, in a loop that has been compiled: the kernel itself refuses all that is odd."""
    kernel = _plain.get(algorithm) if type(algorithm) is str and type(flag) is int and flag in _FLAGS else None
    if kernel is None or not (type(row) is type(factor) is np.ndarray and row.dtype == factor.dtype == np.float64):
        return None
    if not (n := row.size) or factor.shape != (n, n) or row.shape not in ((n,), (1, n)):
        return None
    result = np.empty((n, n))
    return result if kernel(n, n, 1, 1, np.ascontiguousarray(factor), result, row.copy(), _FLAGS[flag]) else None


def _signals(algorithm: str) -> tuple[str, ...]:
    merged = "c s a alpha beta"
    own = {"cordic": "theta phi", "sqrt-free": "d a c s delta", "linpack": f"{merged} radicand root"}
    return ("r", "x", *own.get(algorithm, merged if algorithm in ("pan-a", "pan-b") else "c s").split())


def apply_problem(problem: Problem, method: Method, held: Held | None = None) -> Floats:
    """`held` may be that of a longer stream, which begins with the problem's."""
    held = held or Held(problem, method)
    try:
        return held.factor(
            swept(Problem(held.start, held.rows[: len(problem.rows)], problem.flags), method), len(problem.rows)
        )
    except Breakdown as error:
        error.factor = held.factor(error.factor, error.row - 1)
        raise


def swept(problem: Problem, method: Method, *, weight: float = 1.0, pivots: int | None = None) -> Floats:
    """On a factor as the cells hold it. `weight` scales R before each update. Only `pivots` rows are worked out."""
    (start, rows, flags), n, is_complex = problem, len(problem.factor), np.iscomplexobj(problem.rows)
    pivots, dtype = n if pivots is None else pivots, np.float64 if method.signals(is_complex) else method.format.dtype

    def planes(values: Floats, name: str, what: str = "The input") -> Floats:
        rounded = method.format_of(name).convert(values, what)[0]
        return np.array([rounded.real, rounded.imag] if is_complex else rounded[None], dtype, order="C")

    if method.pivot == "r":
        factor = planes(start, "r", "The factor")
    else:
        factor = planes(np.triu(start, 1), "r", "The factor") + planes(np.diag(np.diag(start)), "d", "The factor")
    done, key = 0, (method, len(factor), weight, dtype is np.float32)
    _slices[key] += rows.size
    if _slices[key] > _MOST_SLICES[method.format.native and method.algorithm != "cordic"]:
        if key == (Method(method.algorithm, parse_format("float64")), 1, 1.0, False) and method.pivot == "r":
            _plain[method.algorithm] = serial_kernel(*key)
        # Where a stretch of rows fails, it is halved, until the slices below find the row.
        size = max(1, min(4096, _FIRINGS_PER_CALL // n**2 // (100 if method.algorithm == "cordic" else 1)))
        while done < len(rows) and size:
            result, x = np.empty_like(factor), planes(rows[done : done + size], "x")
            own = flags[done : done + size].astype(np.int64)
            if serial_kernel(*key)(n, pivots, len(own), 0, factor, result, x, own):
                factor, done = result, done + x.shape[1]
            else:
                size //= 2
    if done == len(rows):
        return _whole(factor)
    with np.errstate(all="ignore"):
        sweeps = Sweeps(Workbench(method, is_complex, ARRAYS, dtype), weight)
        for index in range(done, len(rows)):
            result, x = factor.copy(), planes(rows[index], "x")
            try:
                sweeps.apply(int(flags[index]), partial(_sweep, result, x, pivots), _require)
            except _Indefinite:
                raise breakdown(index + 1, _whole(factor)) from None
            if not np.isfinite(result).all():
                raise breakdown(index + 1, _whole(factor), method.format)
            factor = result
    return _whole(factor)


def _whole(planes: Floats) -> Floats:
    parts = planes.astype(np.float64, copy=False)
    return cast(Floats, parts[0] if len(parts) == 1 else joined(*parts))


class _Indefinite(Exception):
    pass


def _require(condition: Any) -> None:
    if not condition:
        raise _Indefinite


def _sweep(
    factor: Floats, x: Floats, pivots: int, stage: Stage, carried: dict[str, Any], upwards: bool
) -> dict[str, Any]:
    for k in reversed(range(pivots)) if upwards else range(pivots):
        found = stage.pivot(factor[0, k, k], tuple(x[:, k]), **carried)
        _require(found.sound)
        factor[0, k, k], x[:, k], carried = found.r, found.x or x[:, k], found.carried
        r, rest = factor[:, k, k + 1 :], x[:, k + 1 :]
        r[:], rest[:] = stage.rest(tuple(r), tuple(rest), **found.rotation)
    return carried


def breakdown(row: int, before: Floats, overflowed: Format | None = None) -> Breakdown:
    cause = "leaves no positive definite matrix" if overflowed is None else f"overflows {overflowed.name}"
    error = Breakdown(f"Row {row} {cause}.", row, overflow=overflowed is not None)
    error.factor = before.astype(np.result_type(before, np.float64))
    return error
