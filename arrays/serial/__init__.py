"""The serial algorithms: useful alone, and what the arrays are checked against.

They are written from the papers, apart from the cells, and share with them only each number format's operations.
"""

from ._functions import apply_rows, downdate, update
from ._pan import PanMatrices, pan_downdate, pan_matrices

__all__ = ["PanMatrices", "apply_rows", "downdate", "pan_downdate", "pan_matrices", "update"]
