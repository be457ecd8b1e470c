"""A fit's run of the triangular array, which can be checked and drawn."""

from collections.abc import Callable
from functools import cached_property
from typing import TypeVar

import numpy as np

from systolic import Check, Run
from systolic.engines import Simulation
from systolic.model import Indices
from systolic.numbers import Floats
from systolic.results import Host, steps_by_schedule, with_verdicts

from ..._check import formula_verdicts, serial_verdict, steps_verdict, triangle_steps
from ..._problem import Problem
from ..._substitution import solvable_triangle
from ..._wear import downdates_until_worn
from ...serial._stream import swept
from ..array import FitSource, Fitter, FitTriangle
from ..samples import Block
from ..settings import Settings

Result = TypeVar("Result")


class FitRun(Run):
    """The triangular array's part in a fit. Its rows are the stream's: updates, downdates and rebuilds."""

    def __init__(self, fitter: Fitter, block: Block, settings: Settings) -> None:
        """The fitter must keep a log, and `block` must have all of the fit's samples."""
        super().__init__(fitter.network, fitter.triangle.simulation, self._replay)
        assert fitter.triangle.log is not None
        self._bursts = fitter.triangle.log
        self._triangle = fitter.triangle
        self._tracker = fitter.tracker
        self._layout = fitter.layout
        self._rows = fitter.tracker.rows(block.data)
        self._lead = block.columns.lead
        self._settings = settings
        self.row_labels = self._label

    def perform(self, work: Callable[[], Result]) -> Result:
        """Do and time the work that feeds the triangle. A `Breakdown` is raised with this run attached."""
        results = []
        self._simulate(lambda: results.append(work()))
        return results[0]

    @property
    def host(self) -> Host:
        layout = self._layout
        settings = self._settings
        restart_after = None
        if self._has_downdates:
            rows_held = settings.window or len(self._rows.data)
            restart_after = downdates_until_worn(settings.method.rotation_error, rows_held, layout.width)
        triangle = solvable_triangle(layout.columns, settings.method.form, layout.targets)
        triangle = triangle._replace(window=settings.window)
        # A host can give the same rows, unless they slide through a window or the factor was rebuilt.
        if settings.window is None and len(self._bursts) == 1:
            stored = self._last_burst()
            problem = stored._replace(factor=settings.method.form.factor_of(stored.factor))
            source = FitSource(problem, settings.method, settings.forgetting, settings.run_options, restart_after)
            triangle = triangle._replace(as_fit=source.run)
        return Host(triangle=triangle, restart_after=restart_after)

    @property
    def _has_downdates(self) -> bool:
        """The stream cannot tell, since it leaves out a downdate that broke down and was made up for by a rebuild."""
        return self._settings.window is not None or self._tracker.has_downdated

    def check(self) -> Check:
        """Compare the last factor with the serial algorithm's, and the steps with m + 2n − 2 per burst."""
        stored = self._layout.unpacked(self._triangle.stored()[None])[0, : self._layout.width]
        verdicts = [serial_verdict(self._serial_factor, stored, self._settings.method.algorithm.name, "last factor ")]
        is_complex = np.iscomplexobj(self._rows.data)
        verdicts += formula_verdicts(self._settings.method, is_complex, downdates=self._has_downdates)
        expected = self._expected_steps()
        if expected is not None:
            verdicts.append(steps_verdict(self.steps, expected))
        return with_verdicts(super().check(), verdicts)

    def _serial_factor(self) -> Floats:
        """The last burst's factor by the serial algorithm, as the cells would hold it.

        The serial algorithms have no step that survives an exact fit, so the residual norms are left out.
        """
        settings = self._settings
        width = self._layout.width
        return swept(self._last_burst(), settings.method, weight=settings.forgetting.weight, pivots=width)[:width]

    def _last_burst(self) -> Problem:
        """What the triangle has been given since it was last cleared. The factor is a stored factor."""
        layout = self._layout
        burst = self._bursts[-1]
        stream = burst.stream()
        start = np.zeros((layout.columns, layout.columns), self._rows.data.dtype)
        start[: layout.width + 1] = layout.unpacked(layout.cleared(burst.start)[None])[0]
        return Problem(start, self._rows.of(stream), np.sign(stream).astype(np.int8))

    def _expected_steps(self) -> int | None:
        """The steps by the triangle's formula, or None for a timing that the formula does not cover."""
        timing = self.machine.timing
        if timing.scheduling is not None:
            return steps_by_schedule(self._simulation)
        further_targets = self._layout.targets - 1
        if further_targets and not timing.unit:
            return None
        # After a rebuild the array also waits for cells that are slower to accept a row than to finish it.
        if any(timing.interval(program) > timing.latency(program) for program in self.machine.design.programs):
            return None
        total = 0
        for burst in self._bursts:
            rows = len(burst.stream())
            if rows:
                steps = triangle_steps(self._layout.width + 1, rows, timing)
                if steps is None:
                    return None
                total += steps + further_targets
        return total

    def _offered_streams(self) -> list[Indices]:
        """The stream of each burst. If the run ended in a breakdown, the last goes on past the row that failed."""
        streams = [burst.stream() for burst in self._bursts]
        streams[-1] = np.concatenate([streams[-1], self._bursts[-1].stopped])
        return streams

    @cached_property
    def _whole_stream(self) -> Indices:
        return np.concatenate(self._offered_streams())

    def row_index(self, row: int) -> int:
        return abs(int(self._whole_stream[row - 1])) + self._lead

    def _label(self, row: int) -> str:
        return f"sample {self.row_index(row)}"

    def _replay(self, simulation: Simulation) -> None:
        triangle = FitTriangle(simulation, self._layout)
        for burst, stream in zip(self._bursts, self._offered_streams(), strict=True):
            triangle.clear(burst.start)
            triangle.feed(self._rows, stream)
