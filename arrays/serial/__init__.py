"""The serial algorithms: useful alone, and what the arrays are checked against."""

from ._pan import PanMatrices, pan_downdate, pan_matrices
from ._stream import apply_rows, downdate, update

__all__ = ["PanMatrices", "apply_rows", "downdate", "pan_downdate", "pan_matrices", "update"]
