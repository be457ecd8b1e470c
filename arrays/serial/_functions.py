"""The serial algorithms as the user calls them."""

from collections.abc import Mapping
from typing import TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from systolic.engines import RunOptions
from systolic.errors import one_of, refuse_unknown
from systolic.numbers import Floats

from .._algorithm import Algorithm
from .._forgetting import Forgetting
from .._method import Method
from .._problem import DOWNDATE, UPDATE, checked_problem
from ._blame import blaming_the_format
from ._compiled import CompiledLoop, compiled_loop
from ._planes import SerialRecipe
from ._stream import apply_problem, is_worth_compiling

# The loops for real data in float64 that have proved worth compiling, by the name or `Algorithm` that the caller gave.
_plain_loops: dict[str | Algorithm, CompiledLoop] = {}


class SerialOptions(TypedDict, total=False):
    """The further keywords of the serial functions. They mean what they do in an array's `run`."""

    signal_formats: Mapping[str, str] | None
    iterations: int | None
    forget: float


def update(
    factor: ArrayLike,
    rows: ArrayLike,
    *,
    format: str = "float64",
    algorithm: str | Algorithm = "mixed",
    **options: Unpack[SerialOptions],
) -> Floats:
    """Return U with UᴴU = RᴴR + Σ xᴴx, for one row or several. It uses the update that goes with `algorithm`."""
    return apply_rows(rows, UPDATE, factor=factor, algorithm=algorithm, format=format, **options)


def downdate(
    factor: ArrayLike,
    rows: ArrayLike,
    algorithm: str | Algorithm = "mixed",
    *,
    format: str = "float64",
    **options: Unpack[SerialOptions],
) -> Floats:
    """Return U with UᴴU = RᴴR − Σ xᴴx. Raises `Breakdown` if that is not positive definite."""
    return apply_rows(rows, DOWNDATE, factor=factor, algorithm=algorithm, format=format, **options)


def apply_rows(
    rows: ArrayLike,
    flags: ArrayLike | None = None,
    *,
    factor: ArrayLike | None = None,
    algorithm: str | Algorithm = "mixed",
    format: str = "float64",
    **options: Unpack[SerialOptions],
) -> Floats:
    """Return the factor that an array's `run` computes, bit for bit, without simulating the array."""
    is_plain = format == "float64" and not options
    if is_plain:
        result = _apply_one_plain_row(rows, flags, factor, algorithm)
        if result is not None:
            return result

    refuse_unknown(options, SerialOptions)
    problem = checked_problem(None, rows, flags, factor)
    formats = RunOptions.of({"format": format, "signal_formats": options.get("signal_formats")})
    method = Method.of(algorithm, formats, options.get("iterations"))
    for name, _ in method.given:
        one_of(name, method.algorithm.signals, "port or register")
    forgetting = Forgetting.of(options.get("forget", 1.0), method.format)
    named_formats = "these formats" if method.given else method.format.name
    with blaming_the_format(named_formats, problem, forgetting, method):
        result = apply_problem(problem, method, forgetting)
    if is_plain:
        _keep_plain_loop(algorithm)
    return result


def _keep_plain_loop(algorithm: str | Algorithm) -> None:
    """Let later calls go straight to the compiled loop, if there is one by now, and if it works on R itself."""
    recipe = SerialRecipe(Method.of(algorithm, RunOptions()))
    if is_worth_compiling(recipe) and not recipe.method.form.squares_pivots:
        _plain_loops[algorithm] = compiled_loop(recipe)


def _apply_one_plain_row(row: object, flag: object, factor: object, algorithm: object) -> Floats | None:
    """Apply one row of float64 without the checks and copies in Python, or return None to have them done.

    This is for a caller's loop of single updates, which it makes 11 times as fast at n = 64, and 30 times at 512.
    """
    if not isinstance(algorithm, str | Algorithm) or algorithm not in _plain_loops:
        return None
    if type(flag) is not int or flag not in (UPDATE, DOWNDATE):
        return None
    if type(row) is not np.ndarray or type(factor) is not np.ndarray:
        return None
    n = row.size
    if n == 0 or row.shape not in ((n,), (1, n)) or factor.shape != (n, n):
        return None
    if row.dtype != np.float64 or factor.dtype != np.float64:
        return None
    return _plain_loops[algorithm].apply_unchecked(factor, row, flag)
