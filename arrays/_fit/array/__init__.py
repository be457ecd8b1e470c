"""Runs the arrays: the triangle keeps the factor, and the back-substitution array solves it for the coefficients."""

from .fitter import Fitter, FitterCheckpoint
from .solutions import Solutions
from .triangle import Rows, Triangle

__all__ = ["Fitter", "FitterCheckpoint", "Rows", "Solutions", "Triangle"]
