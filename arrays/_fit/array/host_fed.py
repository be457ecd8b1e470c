"""A fit's triangle as hardware uses it: the host gives the rows, their flags and their channels.

Unlike in `fit`, no window is rebuilt and no rank is tested. A target's *corner* is the cell below its column of z.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from systolic import Breakdown, Run
from systolic.engines import RunOptions, Simulation
from systolic.numbers import Floats
from systolic.results import Host

from ..._array import simulation_of
from ..._forgetting import Forgetting
from ..._method import Method
from ..._problem import Problem
from ..._stored import StoredProblem
from ..._substitution import solvable_triangle
from .network import Plan, networks_for


class FitSource(NamedTuple):
    """All that a run of a triangle was given, from which a run of a fit's triangle can be made."""

    problem: Problem
    method: Method
    forgetting: Forgetting
    options: RunOptions
    restart_after: int | None  # as in `Host`

    def run(self, targets: int, residual: bool) -> HostFedRun:
        """Simulate the same rows with their last `targets` entries as targets. Return the run even if it breaks down.

        There must be a regressor too. With `residual`, the corner cells put out the residuals.
        """
        try:
            return HostFedRun(self, targets, residual=residual)
        except Breakdown as error:
            broken: HostFedRun = error.run
            return broken


class HostFedRun(Run):
    """A run of a fit's triangle on the rows of a `FitSource`. Making it simulates it."""

    def __init__(self, source: FitSource, targets: int, *, residual: bool) -> None:
        problem = source.problem
        self._source = source
        self._targets = targets
        self._width = problem.rows.shape[1] - targets
        is_complex = np.iscomplexobj(problem.rows)
        plan = Plan(
            width=self._width,
            targets=targets,
            method=source.method,
            is_complex=is_complex,
            fade=source.forgetting.weight,
            sliding=False,
            history=residual,
        )
        network = networks_for(plan).triangle
        simulation = simulation_of(network, source.method, is_complex, source.options)
        super().__init__(network, simulation, self._feed)
        self._simulate(lambda: self._feed(simulation))

    @property
    def host(self) -> Host:
        triangle = solvable_triangle(self._width + self._targets, self._source.method.form, self._targets)
        return Host(triangle=triangle._replace(as_fit=self._source.run), restart_after=self._source.restart_after)

    def _warnings(self) -> list[str]:
        return self._source.forgetting.warnings(self.machine.format) + super()._warnings()

    def _feed(self, simulation: Simulation) -> None:
        # Cell (i, j), counted from 1, holds that entry of the factor. The row below the regressors' has the corners.
        rows, columns = np.array(simulation.design.names).T - 1
        entries = self._stored_start()[..., rows, columns]
        on_diagonal = (rows == columns) | (rows == self._width)
        for register, cells in self._source.method.form.registers(on_diagonal).items():
            simulation.load(register, np.where(cells, entries, 0), "The factor")

        problem = self._source.problem
        # The triangle proper ends with the first target. The further targets have an input of their own.
        x, y = np.split(problem.rows, [self._width + 1], axis=1)
        inputs = {"x": x, "flag": problem.flags[:, None]}
        if self._targets > 1:
            inputs["y"] = y
        for _ in simulation.batches(inputs):
            pass

    def _stored_start(self) -> Floats:
        """The starting factor as the cells hold it. A corner holds the norm of its column's entries below z."""
        problem, method = self._source.problem, self._source.method
        width = self._width
        stored = StoredProblem(problem, method).start[..., : width + 1, :].copy()
        norms = np.linalg.norm(problem.factor[..., width:, width:], axis=-2)
        stored[..., width, width:] = np.vectorize(method.form.pivot_of)(norms)
        return stored
