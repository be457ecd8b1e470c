"""Judges a fit's factors: whether they have a solution, whether they are worn out, and how many digits are right.

The host does this work. It takes no steps of either array.
"""

from .accuracy import Estimate, Estimator, Screen, relative_errors
from .blanks import SEE_BLANKS, Gaps, shrink_coefficients
from .concerns import Concerns
from .drift import Drift
from .rank import Judge
from .snapshots import Mask, Snapshots

__all__ = [
    "SEE_BLANKS", "Concerns", "Drift", "Estimate", "Estimator", "Gaps", "Judge", "Mask", "Screen", "Snapshots",
    "relative_errors", "shrink_coefficients",
]  # fmt: skip
