"""The papers' error bounds, each to first order in the unit roundoff.

BBDH is Bojanczyk, Brent, Van Dooren and de Hoog. Numbers in brackets are those of the papers' equations.
"""

import math

import numpy as np

from systolic.numbers import Floats, Format

from ._norms import frobenius

# The equation of BBDH that bounds the mixed error of each algorithm.
EQUATIONS = {"linpack": "(20)", "hyperbolic": "(33)", "mixed": "(38)"}
# The algorithm that Pan's bound (2.3-6) is about.
PAN_BOUND_ALGORITHM = "pan-hy"


def unit_roundoff(number_format: Format) -> float:
    """Return the largest relative error of one operation: BBDH's ε and Pan's μ."""
    return number_format.epsilon if number_format.truncate else number_format.epsilon / 2


def mixed_error_bound(algorithm: str, factor: Floats, cosines: Floats | None, roundoff: float) -> float | None:
    """Return BBDH's bound on ‖[Δxᵀ; ΔU]‖ / ‖R‖, or None if they give no bound for this algorithm.

    `cosines` are those of the exact rotations, or None if the problem has no answer. Only (33) needs them.
    """
    n = len(factor)
    if algorithm == "linpack":
        return (n * n / 2 + 9 * math.pow(n, 1.5)) * roundoff  # without the O(n) that (20) leaves open
    if algorithm == "mixed":
        return 4 * math.pow(n, 1.5) * roundoff
    if algorithm != "hyperbolic" or cosines is None:
        return None
    sines = np.sqrt(1 - cosines**2)
    growth = np.max((1 + sines) / cosines)
    return float(5 * math.pow(n, 1.5) * growth * roundoff * np.linalg.norm(factor, 2) / frobenius(factor))


def m_n(n: int, a_norm: float) -> float:
    """Return M_n of Pan (1.4-2). M_n / √(1 − ‖a‖²) bounds the product of the norms of the hyperbolic rotations."""
    return float((1 + math.sqrt(1 - _margin(a_norm) ** (1 / n))) ** n)


def forward_error_bound(factor: Floats, row: Floats, a_norm: float, roundoff: float) -> float:
    """Return the bound on ‖U − Û‖ in the first line of Pan (2.3-6). The second line does not follow from it."""
    n = len(factor)
    data_size = frobenius(factor) + frobenius(row)
    return 6 * n * roundoff * data_size * m_n(n, a_norm) / math.sqrt(_margin(a_norm))


def linpack_error_bound(factor: Floats, a_norm: float, roundoff: float) -> float:
    """Return Pan's (2.3-5): how large ‖U − Û‖ can be for LINPACK's method, which is stable."""
    n = len(factor)
    sensitivity = _condition_number(factor) / math.sqrt(_margin(a_norm))
    return (math.sqrt(n) * (15 * n + 7) * sensitivity + 6 * n) * roundoff * frobenius(factor)


def _condition_number(factor: Floats) -> float:
    """Return κ₂ to six digits, since the last bits of LAPACK's can depend on the number of threads.

    A triangle's inverse is accurate even where its least singular value is lost in rounding.
    """
    return float(f"{np.linalg.norm(factor, 2) * np.linalg.norm(np.linalg.inv(factor), 2):.5e}")


def _margin(a_norm: float) -> float:
    """Return 1 − ‖a‖², in a form that loses no digits near ‖a‖ = 1."""
    return (1 - a_norm) * (1 + a_norm)
