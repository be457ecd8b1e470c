"""Systolic arrays that update and downdate a Cholesky factor."""

from . import serial
from ._array import CholeskyRun
from ._linear import LinearArray
from ._problem import ALGORITHMS
from ._triangular import TriangularArray

__all__ = ["ALGORITHMS", "CholeskyRun", "LinearArray", "TriangularArray", "serial"]
