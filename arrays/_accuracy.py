"""The error of a run's factor: its distance from a reference that LAPACK computes in float64.

The reference has an error of its own, which is estimated and added. All work is done on columns that have been
divided by powers of two to bring them near 1, so that no square leaves the range of float64. The first axis of every
array is the channel.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from systolic.numbers import Floats, Format

from ._chunks import ChannelGroup, channel_groups, column_sizes, rows_with_flag
from ._digits import EPSILON, advice, coarse_format, coarse_signal, more_digits, powers_of_two, underflow
from ._forgetting import with_faded_rows
from ._form import Mask
from ._method import Method
from ._problem import DOWNDATE, UPDATE, Problem


class Accuracy(NamedTuple):
    """How wrong a factor is. Of two accuracies, the worse compares as the greater."""

    error: float  # relative, in the Frobenius norm, and at most 1
    cause: str  # the likely cause if the error is large, and a remedy
    is_limited_by_iterations: bool = False


class _Sensitivity(NamedTuple):
    """How each factor responds, to first order, to changes in its data."""

    movements: Floats  # how far it moves if each column of the data moves by its own length
    cancellations: Floats  # the most that the downdates magnify a change
    conditions: Floats  # for each column, how nearly it is a combination of the columns before it


def factor_accuracy(problem: Problem, factors: Floats, method: Method, forget: float) -> Accuracy:
    """Compare each channel's factor with the exact one for the user's data and `forget`, and describe the worst."""
    return max(_worst_of_group(group, factors[group.channels], method, forget) for group in channel_groups(problem))


@np.errstate(all="ignore")
def _worst_of_group(group: ChannelGroup, factors: Floats, method: Method, forget: float) -> Accuracy:
    group = with_faded_rows(group, forget)
    sizes = column_sizes(group)
    # Data that have faded to nothing can leave a remainder in the factor, which is then all error.
    sizes = np.where(sizes > 0, sizes, np.abs(factors).max(axis=1))
    scales = powers_of_two(sizes)[:, None]
    updated = _with_rows(_divided(group.factors, scales), rows_with_flag(group, UPDATE), scales)
    references = updated.copy()
    is_downdated = (group.flags == DOWNDATE).any(axis=1)
    if is_downdated.any():
        # The rows' own triangle has their Gram matrix, in only n rows.
        removed = _with_rows(np.zeros_like(updated), rows_with_flag(group, DOWNDATE), scales)
        try:
            references[is_downdated] = _without_rows(updated[is_downdated], removed[is_downdated])
        except np.linalg.LinAlgError:
            return Accuracy(1.0, "In float64 the downdates leave no positive definite matrix. Check the rows removed.")

    # The weights undo the scaling of the columns for the norm. Dividing them by the largest keeps squares in range.
    weights = np.where(sizes[:, None] > 0, scales, 0)
    heaviest = weights.max(axis=2, keepdims=True)
    weights /= np.where(heaviest > 0, heaviest, 1)
    sensitivity = _sensitivity(updated, references, weights, is_downdated)
    distances = np.linalg.matrix_norm((_divided(factors, scales) - references) * weights)
    # The reference's own error is added, except where a channel has only the flag 0, which pads it, and so no row.
    has_rows = group.flags.any(axis=1)
    distances += np.where(has_rows, EPSILON * sensitivity.movements, 0)
    errors = np.where(distances == 0, 0, np.fmin(distances / np.linalg.matrix_norm(references * weights), 1))

    worst = errors.argmax()
    size = float(sizes[worst].max())
    error = float(errors[worst])
    if not method.format.fixed and size < method.format.smallest_normal:
        return Accuracy(error, underflow(method.format))
    in_data = _cause_in_data(sensitivity.cancellations[worst], sensitivity.conditions[worst], method.format)
    if method.is_limited_by_iterations(size):
        return Accuracy(error, f"{method.too_few_iterations} {in_data}".rstrip(), is_limited_by_iterations=True)
    return Accuracy(error, in_data or coarse_signal(method) or coarse_format(method.format, forget))


def _cause_in_data(cancellation: float, conditions: Floats, number_format: Format) -> str:
    """Say how one channel's data magnify errors. The text is empty if they do so harmlessly."""
    # A magnification by this much costs a quarter of the format's digits.
    harmful = number_format.epsilon**-0.25
    if cancellation > max(harmful, 2):
        remedies = advice("rebuild it from the rows that remain", more_digits(number_format))
        return f"The downdates cancel most of it. {remedies}"
    # The last column may depend on the others, since no row of the factor comes after it.
    is_dependent = conditions[:-1] > max(harmful**2, 10)
    if is_dependent.any():
        return (
            f"Column {is_dependent.argmax() + 1} is nearly a combination of the columns before it, so rounding decides "
            "the factor from that row on. Leave that column out, or put it last."
        )
    return ""


def _divided(tables: Floats, scales: Floats) -> Floats:
    """Divide each column by its scale. numpy's complex division would overflow if that is subnormal."""
    if not np.iscomplexobj(tables):
        return tables / scales
    parts = np.ascontiguousarray(tables).view(np.float64)
    return np.asarray(parts / scales.repeat(2, axis=-1)).view(tables.dtype)


def _with_rows(factors: Floats, chunks: Iterable[Floats], scales: Floats) -> Floats:
    """Add chunks of rows to each factor by QR factorisation. Their columns are first divided by `scales`."""
    for rows in chunks:
        # With the factor on top, a reflection leaves a zero pivot's row alone, as a rotation does.
        factors = np.asarray(np.linalg.qr(np.concatenate([factors, _divided(rows, scales)], axis=1), mode="r"))
    return np.where(np.linalg.diagonal(factors).real[..., None] < 0, -factors, factors)


def _without_rows(factors: Floats, rows: Floats) -> Floats:
    """Remove all of a channel's rows X at once: with AR = X and LLᴴ = I − AᴴA, the result is LᴴR.

    Raises `LinAlgError` if that leaves some channel no positive definite matrix.
    """
    n = factors.shape[-1]
    # Reversed, the transposed factor is upper triangular, so solving with it exchanges no rows.
    reversed_solutions = np.linalg.solve(factors.mT[:, ::-1, ::-1], rows.mT[:, ::-1])
    a = reversed_solutions[:, ::-1].mT
    remaining = np.eye(n) - a.conj().mT @ a
    try:
        lower = np.linalg.cholesky(remaining)
    except np.linalg.LinAlgError:
        # A pivot at the level of rounding can come out on either side of zero.
        lower = np.linalg.cholesky(remaining + 4 * n * EPSILON * np.eye(n))
    return np.asarray(lower.conj().mT @ factors)


def _sensitivity(updated: Floats, factors: Floats, weights: Floats, is_downdated: Mask) -> _Sensitivity:
    """Estimate the sensitivity of each factor U, which the downdates have left of the factor P in `updated`.

    A change in the data moves U directly, and also mixes each row j into the rows i ≤ j, by about gⱼκᵢ. Here
    gⱼ = ‖PU⁻¹eⱼ‖ is the cancellation, and κᵢ = ‖DU⁻¹eᵢ‖ the condition, where the diagonal matrix D has the lengths of
    P's columns. `weights` are those of the columns in the norm of the movement.
    """
    lengths = np.linalg.norm(updated, axis=1)
    divisors = np.where(lengths > 0, lengths, 1)[:, None]
    equilibrated = factors / divisors
    # A singular factor is given the least diagonal that rounding could have left, and an empty column does no harm.
    k = np.arange(factors.shape[-1])
    equilibrated[:, k, k] = np.where(lengths > 0, np.maximum(np.abs(equilibrated[:, k, k]), EPSILON), 1)
    inverses = np.linalg.inv(equilibrated)

    conditions = np.fmin(np.linalg.norm(inverses, axis=1), 1 / EPSILON)
    cancellations = np.ones(lengths.shape)
    cancellations[is_downdated] = np.linalg.norm((updated / divisors)[is_downdated] @ inverses[is_downdated], axis=1)

    squared_rows = (cancellations * np.linalg.norm(factors * weights, axis=2)) ** 2
    squares_from_row_on = np.cumsum(squared_rows[:, ::-1], axis=1)[:, ::-1]
    mixing = np.sqrt(np.vecdot(conditions**2, squares_from_row_on))
    greatest = cancellations.max(axis=1)
    direct = greatest * np.linalg.norm(lengths * weights[:, 0], axis=1)
    return _Sensitivity(direct + mixing, greatest, conditions)
