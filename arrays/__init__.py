"""Systolic arrays that update and downdate a Cholesky factor, and least squares on them.

Two files are the papers: `_cells.py` has what each cell computes, and `_wiring.py` joins the cells into the linear and
the triangular array. `_built_in.py` lists the algorithms. The rest feeds the arrays, and judges their results.
"""

from . import serial
from ._algorithm import Algorithm
from ._built_in import ALGORITHMS
from ._fit.batch import Fit, fit
from ._fit.history import History
from ._fit.stream import StreamingFit
from ._linear import LinearArray
from ._run import CholeskyRun
from ._substitution import BackSubstitutionArray
from ._triangular import TriangularArray

__all__ = [
    "ALGORITHMS",
    "Algorithm",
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
