"""The error of a run's factor: its distance from a reference that LAPACK computes in float64.

The reference has an error of its own, which is estimated and added. All work is done on columns that have been
divided by powers of two to bring them near 1, so that no square leaves the range of float64.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from systolic.numbers import Floats, Format

from ._chunks import column_sizes, rows_with_flag
from ._digits import EPSILON, coarse_format, powers_of_two
from ._method import Method
from ._problem import DOWNDATE, UPDATE, Problem


class Accuracy(NamedTuple):
    """How wrong a factor is. Of two accuracies, the worse compares as the greater."""

    error: float  # relative, in the Frobenius norm, and at most 1
    cause: str  # the likely cause if the error is large, and a remedy
    is_limited_by_iterations: bool = False


class _Sensitivity(NamedTuple):
    """How a factor responds, to first order, to changes in its data."""

    movement: float  # how far it moves if each column of the data moves by its own length
    cancellation: float  # the most that the downdates magnify a change
    conditions: Floats  # for each column, how nearly it is a combination of the columns before it


def factor_accuracy(problem: Problem, factor: Floats, method: Method) -> Accuracy:
    """Judge `factor` as the answer to a problem of one channel, in which nothing is forgotten."""
    sizes = column_sizes(problem)
    # Data that have faded to nothing can leave a remainder in the factor, which is then all error.
    sizes = np.where(sizes > 0, sizes, np.abs(factor).max(axis=0))
    scales = powers_of_two(sizes)
    with np.errstate(all="ignore"):
        updated = _with_rows(problem.factor / scales, rows_with_flag(problem, UPDATE), scales)
        reference = updated
        try:
            if (problem.flags == DOWNDATE).any():
                # The rows' own triangle has their Gram matrix, in only n rows.
                removed = _with_rows(np.zeros_like(updated), rows_with_flag(problem, DOWNDATE), scales)
                reference = _without_rows(updated, removed)
        except np.linalg.LinAlgError:
            return Accuracy(1.0, "In float64 the downdates leave no positive definite matrix. Check the rows removed.")

        # In the norm, columns count by their true sizes, which are taken relative to the largest.
        weights = np.where(sizes > 0, scales, 0)
        weights /= weights.max() or 1
        sensitivity = _sensitivity(updated, reference, weights)
        distance = np.linalg.norm((factor / scales - reference) * weights)
        if len(problem.rows):
            distance += EPSILON * sensitivity.movement
        error = 0.0 if distance == 0 else float(np.fmin(distance / np.linalg.norm(reference * weights), 1))
    is_limited = method.is_limited_by_iterations(float(sizes.max()))
    return Accuracy(error, _likely_cause(sensitivity, method, is_limited_by_iterations=is_limited), is_limited)


def _likely_cause(sensitivity: _Sensitivity, method: Method, *, is_limited_by_iterations: bool) -> str:
    cause_in_data = _cause_in_data(sensitivity, method.format)
    if is_limited_by_iterations:
        return f"{method.too_few_iterations} {cause_in_data}".rstrip()
    return cause_in_data or coarse_format(method.format)


def _cause_in_data(sensitivity: _Sensitivity, number_format: Format) -> str:
    """Say how the data magnify errors. The text is empty if they do so harmlessly."""
    # A magnification by this much costs a quarter of the format's digits.
    harmful = number_format.epsilon**-0.25
    if sensitivity.cancellation > max(harmful, 2):
        return "The downdates cancel most of it. Rebuild it from the rows that remain, or use a wider format."
    # The last column may depend on the others, since no row of the factor comes after it.
    is_dependent = sensitivity.conditions[:-1] > max(harmful**2, 10)
    if is_dependent.any():
        return (
            f"Column {is_dependent.argmax() + 1} is nearly a combination of the columns before it, so rounding decides "
            "the factor from that row on. Leave that column out, or put it last."
        )
    return ""


def _with_rows(factor: Floats, chunks: Iterable[Floats], scales: Floats) -> Floats:
    """Add chunks of rows to a factor by QR factorisation. Their columns are first divided by `scales`, in place."""
    for rows in chunks:
        rows /= scales
        # With the factor on top, a reflection leaves a zero pivot's row alone, as a rotation does.
        factor = np.asarray(np.linalg.qr(np.concatenate([factor, rows]), mode="r"))
    return np.where(np.diag(factor).real[:, None] < 0, -factor, factor)


def _without_rows(factor: Floats, rows: Floats) -> Floats:
    """Remove all the rows X at once: with AR = X and LLᴴ = I − AᴴA, the result is LᴴR.

    Raises `LinAlgError` if that leaves no positive definite matrix.
    """
    n = len(factor)
    # Reversed, the transposed factor is upper triangular, so solving with it exchanges no rows.
    reversed_solution = np.linalg.solve(factor.T[::-1, ::-1], rows.T[::-1])
    a = reversed_solution[::-1].T
    remaining = np.eye(n) - a.conj().T @ a
    try:
        lower = np.linalg.cholesky(remaining)
    except np.linalg.LinAlgError:
        # A pivot at the level of rounding can come out on either side of zero.
        lower = np.linalg.cholesky(remaining + 4 * n * EPSILON * np.eye(n))
    return np.asarray(lower.conj().T @ factor)


def _sensitivity(updated: Floats, factor: Floats, weights: Floats) -> _Sensitivity:
    """Estimate the sensitivity of the factor U, which the downdates have left of the factor P, `updated`.

    A change in the data moves U directly, and also mixes each row j into the rows i ≤ j, by about gⱼκᵢ. Here
    gⱼ = ‖PU⁻¹eⱼ‖ is the cancellation, and κᵢ = ‖DU⁻¹eᵢ‖ the condition, where the diagonal matrix D has the lengths of
    P's columns. `weights` are those of the columns in the norm of the movement.
    """
    lengths = np.linalg.norm(updated, axis=0)
    divisors = np.where(lengths > 0, lengths, 1)
    equilibrated = factor / divisors
    # A singular factor is given the least diagonal that rounding could have left, and an empty column does no harm.
    invertible_diagonal = np.where(lengths > 0, np.maximum(np.abs(np.diag(equilibrated)), EPSILON), 1)
    np.fill_diagonal(equilibrated, invertible_diagonal)
    inverse = np.linalg.inv(equilibrated)

    conditions = np.fmin(np.linalg.norm(inverse, axis=0), 1 / EPSILON)
    cancellations = np.ones(len(factor))
    if factor is not updated:  # they are one object if no row was removed
        cancellations = np.linalg.norm(updated / divisors @ inverse, axis=0)

    squared_rows = (cancellations * np.linalg.norm(factor * weights, axis=1)) ** 2
    squares_from_row_on = np.cumsum(squared_rows[::-1])[::-1]
    mixing = math.sqrt(conditions**2 @ squares_from_row_on)
    direct = cancellations.max() * np.linalg.norm(lengths * weights)
    return _Sensitivity(float(direct + mixing), float(cancellations.max()), conditions)
