"""Presents a fit to its caller: the figures of its `History`, and its run, which can be checked and drawn."""

from .report import Report, empty_history, targets_last
from .run import FitRun

__all__ = ["FitRun", "Report", "empty_history", "targets_last"]
