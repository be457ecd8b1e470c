"""The serial algorithms: useful alone, and what the arrays are checked against.

The loops are here. They run a built-in algorithm's formulas from `arrays._formulas`, which are written apart from its
cells, and a user's own functions by way of `_traced`.
"""

from ._functions import apply_rows, downdate, update
from ._pan import PanMatrices, pan_downdate, pan_matrices

__all__ = ["PanMatrices", "apply_rows", "downdate", "pan_downdate", "pan_matrices", "update"]
