"""Least squares on samples as they arrive."""

import math
from typing import Any, Unpack

import numpy as np

from systolic.numbers import Floats
from systolic.results import Picklable

from .history import History
from .pipeline import FitPipeline
from .rewind import Rewinder
from .samples import Data, Intake
from .settings import FitOptions, Settings


class StreamingFit(Picklable):
    """A fit that takes its samples one at a time, or in blocks. It keeps one window of rows.

    However the samples are split, the answers are those of `fit` on all of them, bit for bit. The attributes
    describe the latest solution.
    """

    def __init__(self, **options: Unpack[FitOptions]) -> None:
        self._settings = Settings.of(options, history=True)
        self._progress = options.get("progress")
        self._intake = Intake(self._settings)
        self._pipeline: FitPipeline | None = None  # the first samples decide the size of its arrays
        self._rewinder = Rewinder([])
        # NaN while there is no solution. With several targets, there is a column for each.
        self.coefficients: Floats = np.empty(0)
        self.rebuilds = 0

    def push(self, x: Data, y: Data, weights: Data = None) -> History:
        """Take one sample, or a block with a row of x for each y. Return a solution per sample, or per full window.

        A push that raises, even with a `Breakdown`, takes none of its samples, and the fit can go on.
        """
        block, intake = self._intake.take(x, y, weights)
        pipeline = self._pipeline
        rewinder = self._rewinder
        if pipeline is None:
            pipeline = FitPipeline(block.columns, self._settings, logged=False)
            rewinder = Rewinder(pipeline.fitters)
        rebuilds_before = pipeline.rebuilds
        try:
            history = pipeline.judge(pipeline.push(block, self._progress))
        except BaseException:
            rewinder.rewind()
            raise
        rewinder.note_pushed(block.data)
        self._intake = intake
        self._pipeline = pipeline
        self._rewinder = rewinder
        self.coefficients = pipeline.coefficients
        self.rebuilds += pipeline.rebuilds - rebuilds_before
        return history

    @property
    def names(self) -> list[str]:
        """The names of the coefficients."""
        return list(self._intake.columns.names) if self._intake.columns else []

    @property
    def residual_norm(self) -> Any:
        """A float, or an array for several targets."""
        return self._pipeline.residual_norm() if self._pipeline else math.nan

    @property
    def digits(self) -> float:
        """The estimated number of right decimal digits of the coefficients, by norm. NaN if there are none."""
        return self._pipeline.digits() if self._pipeline else math.nan

    @property
    def standard_errors(self) -> Floats:
        return self._pipeline.standard_errors() if self._pipeline else np.empty(0)

    @property
    def steps(self) -> int:
        """The steps of the triangular array so far, rebuilds included."""
        return self._pipeline.fitter.triangle.simulation.steps if self._pipeline else 0

    @property
    def solve_steps(self) -> int:
        """The steps of the back-substitution array, which takes one factor after another."""
        return self._pipeline.fitter.solver.simulation.steps if self._pipeline else 0

    @property
    def warnings(self) -> list[str]:
        """The warnings about all samples so far."""
        return self._pipeline.warnings(self._intake) if self._pipeline else []
