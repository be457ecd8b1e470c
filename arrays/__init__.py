"""Systolic arrays that update and downdate a Cholesky factor, and least squares on them."""

from . import serial
from ._fit.batch import Fit, fit
from ._fit.history import History
from ._fit.stream import StreamingFit
from ._linear import LinearArray
from ._method import ALGORITHMS
from ._run import CholeskyRun
from ._substitution import BackSubstitutionArray
from ._triangular import TriangularArray

__all__ = [
    "ALGORITHMS",
    "BackSubstitutionArray",
    "CholeskyRun",
    "Fit",
    "History",
    "LinearArray",
    "StreamingFit",
    "TriangularArray",
    "fit",
    "serial",
]
