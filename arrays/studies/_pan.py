"""Pan's random problems, and his way of finding their exact answers.

R is the factor, x the row to remove, and a the vector with aR = x.
"""

import math

import numpy as np

from systolic.numbers import Floats

from ._norms import frobenius


def pan_problem(n: int, a_norm: float, seed: int, draw: int, b: Floats | float = 1.0) -> tuple[Floats, Floats]:
    """Return R and a by procedure 4.1-2, with the weights b. A draw keeps its R as b or ‖a‖ changes."""
    random = np.random.default_rng([seed, n, draw])
    # `random` may give 0 but never 1, so this way no pivot is zero.
    direction = ((1 - random.random((n, n))) * b).sum(axis=1)
    factor = np.triu(1 - random.random((n, n)))
    return factor, direction * (a_norm / frobenius(direction))


def half_linpack(factor: Floats, a: Floats, a_norm: float) -> Floats:
    """Return Pan's reference for the downdated factor (section 4.2).

    It is the second stage of LINPACK's method, the rotations. As a is known, the condition of R does not matter.
    """
    result = np.empty_like(factor)
    z = np.zeros_like(a)  # the rotations gather x here
    beta = math.sqrt((1 - a_norm) * (1 + a_norm))
    for i in reversed(range(len(a))):
        length = math.sqrt(beta * beta + a[i] * a[i])
        cos = beta / length
        sin = a[i] / length
        result[i] = cos * factor[i] - sin * z
        z = sin * factor[i] + cos * z
        beta = length
    return result


def solve_for_a(factor: Floats, row: Floats) -> Floats:
    """Return a by forward substitution. If R is singular, some entries are not finite."""
    a = row.copy()
    with np.errstate(all="ignore"):
        for i in range(len(a)):
            a[i] /= factor[i, i]
            a[i + 1 :] -= a[i] * factor[i, i + 1 :]
    return a
