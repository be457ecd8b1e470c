"""The members of Pan's family that no array runs, and the matrices behind them all.

The numbers in parentheses are those of the equations in Pan's paper. These forms are for real data only.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from systolic import InputError
from systolic.errors import one_of
from systolic.numbers import ARRAYS, Floats, parse_format, real_array

from .._formulas.operations import Operations
from .._problem import DOWNDATE, Problem, checked_problem
from ._blame import blaming_the_format
from ._sliced import breakdown


class PanMatrices(NamedTuple):
    """With Rᵀa = x and U the downdated factor. Q and H have the row x last, and δ = +√(1 − ‖a‖²)."""

    A: Floats  # (1.2-2): upper triangular, AᵀA = I − aaᵀ, and AR = U
    Q: Floats  # (1.3-17): orthogonal, and Q [R; 0] = [U; xᵀ]
    H: Floats  # (1.3-18): HᵀSH = S = diag(1, …, 1, −1), and H [R; xᵀ] = [U; 0]


class _Solution(NamedTuple):
    """The a with Rᵀa = x, and for each of its entries β = √(1 − Σ a²), summed without that entry and with it."""

    a: Floats
    beta_before: Floats
    beta_after: Floats


def pan_downdate(factor: ArrayLike, rows: ArrayLike, variant: str, *, format: str = "float64") -> Floats:
    """Like `downdate`, by Algorithm AR (1.2-5) if `variant` is "ar", or by "1,7" or "2,5" of table 3.2-4."""
    problem = _real_problem(rows, factor)
    downdated = _VARIANTS[one_of(variant, tuple(_VARIANTS), "variant")]
    number_format = parse_format(format)
    ops = Operations(number_format, ARRAYS, float)
    current, _ = number_format.convert(problem.factor, "The factor")
    with np.errstate(all="ignore"), blaming_the_format(number_format.name, problem):
        for row_number, row in enumerate(problem.rows, 1):
            x, _ = number_format.convert(row)
            result = downdated(ops, current, _solve(ops, current, x, row_number))
            if not np.isfinite(result).all():
                raise breakdown(row_number, current, overflowed=number_format)
            current = result
    return current.astype(np.float64)


def pan_matrices(factor: ArrayLike, row: ArrayLike) -> PanMatrices:
    """Return the explicit matrices that remove one row, in float64. Raises `Breakdown` if it cannot be removed."""
    problem = _real_problem(row, factor)
    if len(problem.rows) != 1:
        raise InputError(f"A, Q and H belong to one row, but there are {len(problem.rows)}. Give one.")
    ops = Operations(parse_format("float64"), ARRAYS, float)
    with np.errstate(all="ignore"):
        solution = _solve(ops, problem.factor, problem.rows[0], row_number=1)
    a, beta_before, beta_after = solution
    delta = beta_after[-1]
    beta_products = beta_before * beta_after

    A = _matrix_a(ops, solution)
    inverse_of_a = np.triu(np.outer(a, a / beta_products), 1) + np.diag(beta_before / beta_after)  # (1.2-7)
    # This is Aa / δ, without the cancellation of forming Aa.
    column = (delta * a / beta_products)[:, None]
    Q = np.block([[A, -column], [a, delta]])
    H = np.block([[inverse_of_a.T, -column / delta], [-a / delta, 1 / delta]])

    # The problem has R's rows with a negative diagonal entry negated, but the identities must hold for R as given.
    signs = np.sign(np.diag(real_array(factor, "The factor")))
    signs_with_x = np.append(signs, 1)
    # Adding zero clears the negative zeros.
    return PanMatrices(A * signs + 0.0, Q * signs_with_x + 0.0, H * signs_with_x + 0.0)


def _real_problem(rows: ArrayLike, factor: ArrayLike) -> Problem:
    problem = checked_problem(None, rows, DOWNDATE, factor)
    if np.iscomplexobj(problem.rows):
        raise InputError("The data are complex, and these forms of Pan's are for real data. Use serial.downdate.")
    return problem


def _solve(ops: Operations, factor: Floats, x: Floats, row_number: int) -> _Solution:
    """Do steps 1 and 2 of (1.2-5). Raises `Breakdown` if the row cannot be removed."""
    a = x.copy()
    beta = np.full(len(x) + 1, ops.one, x.dtype)
    for i in range(len(a)):
        a[i] = ops.div(a[i], factor[i, i])
        radicand = ops.sub(ops.mul(beta[i], beta[i]), ops.mul(a[i], a[i]))
        if not (factor[i, i] > 0 and radicand > 0):
            raise breakdown(row_number, factor)
        beta[i + 1] = ops.sqrt(radicand)
        a[i + 1 :] = ops.sub(a[i + 1 :], ops.mul(a[i], factor[i, i + 1 :]))
    return _Solution(a, beta_before=beta[:-1], beta_after=beta[1:])


def _matrix_a(ops: Operations, solution: _Solution) -> Floats:
    """Return A, the Cholesky factor of I − aaᵀ (1.2-2)."""
    a, beta_before, beta_after = solution
    outer_product = ops.mul(a[:, None], a)
    above_diagonal = ops.neg(ops.div(outer_product, ops.mul(beta_before, beta_after)[:, None]))
    matrix: Floats = np.triu(above_diagonal, 1) + np.diag(ops.div(beta_after, beta_before))
    return matrix


def _algorithm_ar(ops: Operations, factor: Floats, solution: _Solution) -> Floats:
    """Return U = AR, with each sum taken from left to right."""
    A = _matrix_a(ops, solution)
    result = np.zeros_like(factor)
    for k in range(len(factor)):
        block = result[: k + 1, k:]
        block[:] = ops.add(block, ops.mul(A[: k + 1, k, None], factor[k, k:]))
    return result


class _Rotations(NamedTuple):
    """For each row of the factor, the circular and the hyperbolic form of its rotation."""

    cos: Floats
    sin: Floats
    cosh: Floats
    sinh: Floats


def _rotations(ops: Operations, solution: _Solution) -> _Rotations:
    a, beta_before, beta_after = solution
    return _Rotations(
        cos=ops.div(beta_after, beta_before),
        sin=ops.div(a, beta_before),
        cosh=ops.div(beta_before, beta_after),
        sinh=ops.div(a, beta_after),
    )


def _formulas_1_and_7(ops: Operations, factor: Floats, solution: _Solution) -> Floats:
    """Apply (1) and (7) of (3.2-3) from the last row to the first, while z grows from 0 back into x."""
    cos, sin, cosh, sinh = _rotations(ops, solution)
    result = np.zeros_like(factor)
    z = np.zeros_like(solution.a)
    for i in reversed(range(len(factor))):
        result[i, i:] = ops.sub(ops.mul(cos[i], factor[i, i:]), ops.mul(sin[i], z[i:]))
        z[i:] = ops.add(ops.mul(sinh[i], result[i, i:]), ops.mul(cosh[i], z[i:]))
    return result


def _formulas_2_and_5(ops: Operations, factor: Floats, solution: _Solution) -> Floats:
    """Apply (5) and (2) of (3.2-3) from the last row to the first, while z grows from 0 back into x."""
    cos, sin, cosh, sinh = _rotations(ops, solution)
    result = np.zeros_like(factor)
    z = np.zeros_like(solution.a)
    for i in reversed(range(len(factor))):
        z[i:] = ops.add(ops.mul(sin[i], factor[i, i:]), ops.mul(cos[i], z[i:]))
        result[i, i:] = ops.sub(ops.mul(cosh[i], factor[i, i:]), ops.mul(sinh[i], z[i:]))
        # On the diagonal, (2) could cancel to below zero. Algorithm B, which also uses (2), avoids it in this way.
        result[i, i] = ops.mul(cos[i], factor[i, i])
    return result


_VARIANTS = {"ar": _algorithm_ar, "1,7": _formulas_1_and_7, "2,5": _formulas_2_and_5}
