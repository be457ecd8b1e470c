"""Tells a mistake in a user's formulas from rounding, by trying them on an easy problem in float64."""

from functools import lru_cache

import numpy as np

from systolic import Breakdown
from systolic.engines import RunOptions
from systolic.numbers import Floats

from .._algorithm import Algorithm
from .._method import Method
from .._problem import DOWNDATE, UPDATE, checked_problem
from ._stream import apply_problem

# Rounding in float64 stays far below this on the easy problem, even where an algorithm is unstable.
_ROUNDING = 1e-11
_ORDER = 4
_ROWS = 4


@lru_cache(maxsize=64)
def wrong_formula(algorithm: Algorithm, is_complex: bool, *, allowed: float = 0.0, downdates: bool = True) -> str:
    """Say in a sentence or two which of a user's formulas is wrong, or return "" if none is.

    An error up to `allowed` passes, since a formula for a short word may approximate on purpose.
    """
    if algorithm.built_in:
        return ""
    parts = {UPDATE: "update", DOWNDATE: "downdate"} if downdates else {UPDATE: "update"}
    allowed = max(allowed, _ROUNDING)
    for flag, part in parts.items():
        fault = _fault(algorithm, flag, allowed, is_complex=False)
        if fault:
            return (
                f"The {part} of {algorithm} fails even on an easy problem in float64, which suggests a mistake in a "
                f"formula: {fault}."
            )
    for flag, part in parts.items() if is_complex else ():
        fault = _fault(algorithm, flag, allowed, is_complex=True)
        if fault:
            return (
                f"The {part} of {algorithm} is right on real data and wrong on complex data, which suggests a missing "
                f"or misplaced conjugate: {fault}."
            )
    return ""


def _fault(algorithm: Algorithm, flag: int, allowed: float, *, is_complex: bool) -> str:
    """Apply a few rows, each to the same factor, and name the first result that differs from LAPACK's."""
    factor, rows = _easy_problem(is_complex)
    method = Method.of(algorithm, RunOptions())
    for row in rows:
        try:
            result = apply_problem(checked_problem(_ORDER, row, flag, factor), method)
        except Breakdown:
            return "it breaks down on a row that is far from any breakdown"
        gram = factor.conj().T @ factor + flag * np.outer(row.conj(), row)
        errors = np.abs(result - np.linalg.cholesky(gram).conj().T) / np.abs(factor).max()
        # The first row of the result rests on no new x, and its first entry on no rotation.
        if errors[0, 0] > allowed:
            return "the new r of make is wrong"
        if errors[0].max() > allowed:
            return "the new r of apply is wrong, or the rotation that it is given"
        if errors.max() > allowed:
            return "the new x of apply is wrong, or a value that make hands on"
    return ""


def _easy_problem(is_complex: bool) -> tuple[Floats, Floats]:
    """Return a well-conditioned factor with entries near 1, and rows of either sign that can be removed from it."""
    random = np.random.default_rng(0)
    data = random.normal(size=(3 * _ORDER, _ORDER))
    if is_complex:
        data = data + 1j * random.normal(size=data.shape)
    data /= 2
    rows = np.vstack([data[: _ROWS - 1], -data[0]])
    gram = data.conj().T @ data + np.eye(_ORDER)
    return np.linalg.cholesky(gram).conj().T, rows
