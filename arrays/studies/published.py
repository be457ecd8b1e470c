"""The papers' test problem, and their figures as printed. The figures are only ever shown beside ours."""

import math
from typing import Literal

import numpy as np

from systolic.numbers import Format

from .._algorithm import Algorithm
from .._problem import Problem
from ._trials import rounded_downdate

Figure = float | Literal["breakdown"]

# Bojanczyk, Brent, Van Dooren and de Hoog, Table 1, by algorithm and k, where cos θ = 2⁻ᵏ.
TABLE_1 = {
    "linpack": {3: 1.337e-8, 6: 1.210e-7, 9: 1.788e-7, 12: 1.264e-7},
    "hyperbolic": {3: 2.367e-7, 6: 1.073e-6, 9: 3.218e-5, 12: 1.011e-4},
    "mixed": {3: 1.183e-7, 6: 6.939e-8, 9: 2.946e-8, 12: 2.467e-8},
}

# Pan, table 4.3-2, by n and ‖a‖. The columns are his HY, HC, OR and A.
PAN_ALGORITHMS = ("pan-hy", "chambers", "linpack", "pan-a")
PAN_NORMS = (0.2, 0.5, 0.8, 0.9, 0.99, 0.9999, 0.999999, 0.99999999)
_PRINTED_4_3_2: dict[int, list[tuple[Figure, ...]]] = {
    10: [
        (0.49e-6, 0.11e-6, 0.11e-6, 0.11e-6),
        (0.38e-6, 0.20e-6, 0.29e-6, 0.31e-6),
        (0.15e-3, 0.13e-5, 0.60e-6, 0.58e-6),
        (0.53e-5, 0.36e-5, 0.17e-5, 0.16e-5),
        (0.22e-4, 0.15e-4, 0.46e-5, 0.45e-5),
        (0.21e-3, 0.18e-3, 0.54e-4, 0.50e-4),
        (0.15e-2, 0.77e-3, 0.60e-3, 0.57e-3),
        (0.12e-2, 0.12e-2, 0.82e-3, 0.79e-3),
    ],
    20: [
        (0.31e-3, 0.47e-5, 0.51e-5, 0.51e-5),
        (0.35e-4, 0.71e-5, 0.30e-4, 0.30e-4),
        (0.29e-3, 0.19e-4, 0.25e-4, 0.25e-4),
        (0.46e-3, 0.15e-3, 0.13e-3, 0.13e-3),
        (0.15e-2, 0.48e-3, 0.15e-3, 0.15e-3),
        (0.63e-3, "breakdown", 0.26e-2, 0.26e-2),
        (0.63e-3, "breakdown", "breakdown", "breakdown"),
        ("breakdown", "breakdown", "breakdown", "breakdown"),
    ],
}
# The same figures, by n, ‖a‖ and algorithm.
TABLE_4_3_2 = {
    (n, norm, algorithm): figure
    for n, block in _PRINTED_4_3_2.items()
    for norm, figures in zip(PAN_NORMS, block, strict=True)
    for algorithm, figure in zip(PAN_ALGORITHMS, figures, strict=True)
}
# The first column of that table, by n and ‖a‖: the residual of his reference, which he calls Half-LINPACK.
_PRINTED_HALF_LINPACK = {
    10: (0.24e-15, 0.25e-15, 0.28e-15, 0.54e-15, 0.64e-15, 0.67e-15, 0.44e-15, 0.60e-15),
    20: (0.32e-15, 0.44e-15, 0.10e-14, 0.14e-14, 0.17e-14, 0.17e-14, 0.21e-14, 0.18e-14),
}
HALF_LINPACK = {
    (n, norm): figure
    for n, figures in _PRINTED_HALF_LINPACK.items()
    for norm, figure in zip(PAN_NORMS, figures, strict=True)
}

# Pan, table 1.4-26: M_n by n and ‖a‖. Three entries are misprints: 4266, the 7e4 beside it, and 5e11.
M_N_NORMS = (0.9, 0.99, 0.9999, 0.999999, 0.99999999, 1.0)
TABLE_1_4_26 = {
    10: (27, 91, 280, 482, 649, 1024),
    20: (144, 1138, 1e4, 4e4, 9e4, 1e6),
    30: (524, 8103, 2e5, 1e6, 5e6, 1e9),
    40: (1553, 4266, 2e6, 2e7, 1e8, 1e12),
    60: (1e4, 7e4, 1e8, 4e9, 5e10, 1e18),
    80: (5e4, 7e6, 4e9, 3e11, 6e12, 1e24),
    100: (2e5, 6e7, 8e10, 1e13, 5e11, 1e30),
}


def name_in_papers(algorithm: Algorithm) -> str:
    """Return the name under which the figures and bounds are listed. A user's algorithm has none, whatever its name."""
    return algorithm.name if algorithm.built_in else ""


def bbdh_problem(cosine: float, number_format: Format) -> Problem:
    """Return the R and x of section 5 of BBDH for this cos θ, formed in float64 and then rounded."""
    sine = math.sqrt((1 - cosine) * (1 + cosine))
    half_angle_sine = math.sqrt((1 - cosine) / 2)
    half_angle_cosine = math.sqrt((1 + cosine) / 2)
    factor = np.array([[1, half_angle_sine], [0, math.sqrt(1 + cosine)]])
    row = np.array([sine, half_angle_cosine])
    return rounded_downdate(factor, row, number_format)
