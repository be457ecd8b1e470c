"""The mixed error and the residual of a computed downdate.

With M = [0; R] and N = [x; U], the mixed error is the least ‖QM − N‖ over all unitary Q, which is an orthogonal
Procrustes problem. Solved as it stands, its answer would drown in float64's own rounding. So the Procrustes problem
only says roughly where QM lies, and the size of the error comes from E = NᴴN − MᴴM, which is worked out exactly.

For the best Q, let D = N − QM, and let S be midway between N and QM. Then SᴴD + DᴴS = E, and D is the shortest
solution of that equation. If S has the singular values σ and the right singular vectors V, that makes

    ‖D‖² = ½ Σ |(VᴴEV)ᵢⱼ|² / (σᵢ² + σⱼ²)

which subtracts nothing, and needs only a few digits of S.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from systolic import InputError
from systolic.labels import check_same_names, labels_of
from systolic.numbers import Floats, number_array

from .._problem import DOWNDATE, checked_problem
from ._norms import frobenius

# Each number is cut into so many slices of so many bits. Together they reach 108 bits below the largest number, and
# float64 adds up the products of slices exactly, for as many rows as a factor may have.
_SLICES = 6
_SLICE_BITS = 18
# Beside the largest singular value, a smaller one than this is only rounding.
_NEGLIGIBLE = 2.0**-50


def mixed_error(R: ArrayLike, x: ArrayLike, U: ArrayLike) -> float:
    """Return the least change to x and U that makes U the exact downdate of R by x, divided by ‖R‖.

    That is the least ‖Q [0; R] − [x; U]‖ / ‖R‖ over all orthogonal or unitary Q, in the Frobenius norm. A stable
    algorithm keeps it to a few units of roundoff. Give R and x as the algorithm got them, after any rounding.
    """
    factor, rows, _flags = checked_problem(None, x, DOWNDATE, R)
    n = len(factor)
    if len(rows) != 1:
        raise InputError(f"x has {len(rows):,} rows, but a downdate removes one. Give one row of {n} values.")
    check_same_names({"R": labels_of(R).columns, "U": labels_of(U).columns})
    computed = number_array(U, "U")
    if computed.shape != factor.shape:
        raise InputError(f"U has shape {computed.shape}, but R is {n}×{n}. Give the factor after the downdate.")
    if not factor.any():
        raise InputError("R is zero, so no error is relative to it. Give the factor before the downdate.")
    return downdate_mixed_error(factor, rows[0], computed)


def downdate_mixed_error(factor: Floats, row: Floats, computed: Floats) -> float:
    """Return `mixed_error` for arguments that need no checks."""
    before, after = _before_and_after(factor, row, computed)
    _, singular_values, directions = np.linalg.svd(_midway(before, after), full_matrices=False)
    difference = directions @ _gram_difference(after, before) @ directions.conj().T
    sizes = np.hypot.outer(singular_values, singular_values)
    is_significant = sizes > _NEGLIGIBLE * singular_values[0]
    distance = frobenius(difference[is_significant] / sizes[is_significant]) / math.sqrt(2)
    return _ratio(distance, frobenius(before))


def downdate_residual(factor: Floats, row: Floats, computed: Floats) -> float:
    """Return ‖RᴴR − xᴴx − UᴴU‖ / ‖UᴴU‖."""
    before, after = _before_and_after(factor, row, computed)
    new_factor = after[1:]
    gram = np.einsum("ki,kj->ij", new_factor.conj(), new_factor)  # without BLAS, whose last bit varies with threads
    return _ratio(frobenius(_gram_difference(after, before)), frobenius(gram))


def _ratio(error: float, size: float) -> float:
    return error / size if size else math.inf


def _before_and_after(factor: Floats, row: Floats, computed: Floats) -> tuple[Floats, Floats]:
    """Return R and [x; U], divided by a power of two that brings all their parts below 1, which changes no digit.

    R stands for M, whose row of zeros changes neither its Gram matrix nor where Q can take it.
    """
    values = np.vstack([factor, row, computed])
    _, exponent = math.frexp(max(np.abs(values.real).max(), np.abs(values.imag).max()))
    # It takes two steps, since the power itself may overflow.
    half = exponent // 2
    scaled = values * 2.0**-half * 2.0 ** (half - exponent)
    return scaled[: len(factor)], scaled[len(factor) :]


def _gram_difference(added: Floats, removed: Floats) -> Floats:
    """Return addedᴴ·added − removedᴴ·removed, right to the last place however much cancels. Entries are below 1."""
    signs = np.repeat([1, -1], [len(added), len(removed)])[:, None]
    rest = np.vstack([added, removed])
    slices = []
    for _ in range(_SLICES):
        rest = rest * 2.0**_SLICE_BITS
        slices.append(np.round(rest))
        rest = rest - slices[-1]

    # The product of slices i and j has the level i + j, which sets its place value. The largest come first, and their
    # sum is exact for as long as they cancel.
    total = np.zeros((rest.shape[1], rest.shape[1]), rest.dtype)
    for level in range(_SLICES + 1):
        pairs = [(slices[i], slices[level - i]) for i in range(_SLICES) if 0 <= level - i < _SLICES]
        products = sum(left.conj().T @ (signs * right) for left, right in pairs)
        total += products * 2.0 ** (-_SLICE_BITS * (level + 2))
    return total


def _midway(before: Floats, after: Floats) -> Floats:
    """Return the matrix midway between `after` and the nearest rotation of `before`."""
    from scipy.linalg import svd

    _, singular_values, directions = np.linalg.svd(before)
    # In these coordinates the columns fall in size, which lets this driver keep the digits of the small ones.
    product = (after @ directions.conj().T) * singular_values
    left, _, right = svd(product, full_matrices=False, lapack_driver="gesvd")
    nearest = ((left @ right) * singular_values) @ directions
    return np.asarray((nearest + after) / 2)
