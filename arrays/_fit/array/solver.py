"""Solves snapshots for their coefficients on the back-substitution array."""

import numpy as np

from systolic import Breakdown
from systolic.engines import RunOptions
from systolic.model import Design
from systolic.numbers import Floats

from ..._substitution import substitution_after
from ..judge import Mask
from ..layout import FactorLayout


class FitSolver:
    """One simulation of the back-substitution array, which takes one system of equations after another."""

    def __init__(self, design: Design, layout: FactorLayout, options: RunOptions, *, is_complex: bool) -> None:
        """`options` are the triangle's."""
        self.simulation = substitution_after(design, options, is_complex=is_complex)
        self._layout = layout

    def solve(self, stored: Floats, skipped: Mask) -> Floats:
        """The coefficients by stored factor, target and regressor. Those of a `skipped` factor are NaN."""
        matrices, right_sides = self._layout.equations(stored)
        if not np.count_nonzero(skipped):
            return self._substitute(matrices, right_sides)
        coefficients = np.full(right_sides.shape, np.nan, right_sides.dtype)
        coefficients[~skipped] = self._substitute(matrices[~skipped], right_sides[~skipped])
        return coefficients

    def _substitute(self, matrices: Floats, right_sides: Floats) -> Floats:
        """Simulate a system of equations for each target of each matrix."""
        _, targets, width = right_sides.shape
        if targets > 1:
            matrices = np.repeat(matrices, targets, axis=0)
        z = right_sides.reshape(-1, width)
        w = np.empty(z.shape, z.dtype)
        unsolved_systems = {"R": matrices, "z": z}
        done = 0
        while done < len(w):
            try:
                for outputs in self.simulation.batches(unsolved_systems):
                    solved = outputs["w"]
                    w[done : done + len(solved)] = solved
                    done += len(solved)
            except Breakdown:
                # A coefficient beyond the format's range is no solution either. It blanks all targets of its snapshot.
                first_target = done - done % targets
                done = first_target + targets
                w[first_target:done] = np.nan
                unsolved_systems = {"R": matrices[done:], "z": z[done:]}
        return w.reshape(right_sides.shape)
