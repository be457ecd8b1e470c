"""The errors of a 2 × 2 downdate, measured to 90 digits.

The mixed error is the root of a difference of nearly equal numbers, so float64 cannot measure it. All the measures
here depend only on Gram matrices, such as RᵀR, which are kept as arrays of `Decimal`.
"""

from decimal import Context, Decimal, localcontext

import numpy as np
from numpy.typing import NDArray

from systolic.numbers import Floats

from .._problem import Problem

_Gram = NDArray[np.object_]
_PRECISE = Context(prec=90)


class PreciseDowndate:
    """The removal of one row x from a 2 × 2 factor R, against which a computed factor U is measured."""

    def __init__(self, problem: Problem) -> None:
        with localcontext(_PRECISE):
            self._before = _gram(problem.factor)
            self._removed = _gram(problem.rows)
            self._after = self._before - self._removed

    def cosines(self) -> Floats | None:
        """Return the cosines u_jj / r_jj of the exact rotations, or None if there is no exact factor."""
        # A leading minor of a Gram matrix is the product of the squares of its factor's pivots.
        with localcontext(_PRECISE):
            first_square = self._after[0, 0] / self._before[0, 0]
            product_of_squares = _determinant(self._after) / _determinant(self._before)
            if first_square <= 0 or product_of_squares <= 0:
                return None
            squares = [float(first_square), float(product_of_squares / first_square)]
        return np.sqrt(np.minimum(squares, 1))

    def residual(self, computed: Floats) -> float:
        """Return ‖RᵀR − xxᵀ − UᵀU‖ / ‖UᵀU‖."""
        with localcontext(_PRECISE):
            gram = _gram(computed)
            square = np.sum((self._after - gram) ** 2) / np.sum(gram**2)
            return float(square.sqrt())

    def mixed_error(self, computed: Floats) -> float:
        """Return the least ‖QM − N‖ / ‖M‖ over all orthogonal Q, where M = [0; R] and N = [xᵀ; U].

        That is the orthogonal Procrustes problem. The square of its minimum is ‖M‖² + ‖N‖² − 2(σ₁ + σ₂), with σ the
        singular values of NMᵀ, and (σ₁ + σ₂)² = tr(MᵀM·NᵀN) + 2√det(MᵀM·NᵀN).
        """
        with localcontext(_PRECISE):
            gram_m = self._before
            gram_n = self._removed + _gram(computed)
            product = gram_m @ gram_n
            singular_sum = (product.trace() + 2 * abs(_determinant(product)).sqrt()).sqrt()
            squared_distance = abs(gram_m.trace() + gram_n.trace() - 2 * singular_sum)
            return float((squared_distance / gram_m.trace()).sqrt())


def _gram(rows: Floats) -> _Gram:
    exact = np.array([[Decimal(value) for value in row] for row in rows.tolist()])
    return np.asarray(exact.T @ exact)


def _determinant(matrix: _Gram) -> Decimal:
    determinant: Decimal = matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0]
    return determinant
