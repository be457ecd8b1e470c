"""How the studies measure an error."""

import math

import numpy as np

from systolic.numbers import Floats

# Errors are measured against float64, so a format under study must be much less precise than that.
MOST_MANTISSA_BITS = 40


def frobenius(values: Floats) -> float:
    """Return the Frobenius norm, safe from overflow.

    It does not use BLAS, whose last bit can depend on the number of threads.
    """
    sizes = np.abs(values)
    largest = float(sizes.max(initial=0))
    if largest == 0:
        return 0.0
    return largest * math.sqrt(np.sum(np.square(sizes / largest)))


def relative_error(computed: Floats, exact: Floats) -> float:
    return frobenius(computed - exact) / frobenius(exact)
