"""The serial algorithms: useful alone, and what the arrays are checked against."""

from ._stream import apply_rows, downdate, update

__all__ = ["apply_rows", "downdate", "update"]
