"""Runs the arrays: the triangle keeps the factor, and the back-substitution array solves it for the coefficients."""

from .fitter import Fitter, FitterCheckpoint, Progress
from .host_fed import FitSource
from .solutions import Solutions
from .triangle import FitTriangle, SampleRows

__all__ = ["FitSource", "FitTriangle", "Fitter", "FitterCheckpoint", "Progress", "SampleRows", "Solutions"]
