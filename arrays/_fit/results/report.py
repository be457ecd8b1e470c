"""The figures of a block's solutions, each worked out only when it is asked for."""

from functools import cached_property

import numpy as np

from systolic.numbers import Floats

from ..._digits import digits_of
from ..array import Solutions
from ..history import History
from ..judge import relative_errors
from ..samples import Block, Columns


def targets_last(values: Floats) -> Floats:
    """Move the targets from the second axis to the last, as a caller gets them. A single target has no axis."""
    return values[:, 0] if values.shape[1] == 1 else np.moveaxis(values, 1, -1)


def empty_history(columns: Columns) -> History:
    """A history without solutions, whose arrays have the shapes and types that a longer one would have."""
    dtype = complex if columns.is_complex else float
    coefficients = targets_last(np.empty((0, columns.targets, columns.width), dtype))
    per_target = coefficients[:, 0]
    return History(
        rows=np.empty(0, np.intp),
        coefficients=coefficients,
        residual_norm=per_target.real,
        error=per_target,
        rebuilt=np.empty(0, bool),
        count=np.empty(0, np.intp),
        residual=per_target,
        digits=np.empty(0),
        standard_errors=coefficients.real,
        names=tuple(columns.names),
        targets=tuple(columns.target_names),
    )


class Report:
    """Works out errors, digits and standard errors for the solutions of a block's last rows."""

    def __init__(
        self, block: Block, solutions: Solutions, twin: Solutions | None, previous: Floats, forget: float
    ) -> None:
        """`twin` has the twin's solutions, and `previous` the coefficients before the first solution."""
        self._block = block
        self._solutions = solutions
        self._twin = twin
        self._previous = previous
        self._forget = forget
        # The solutions whose error can be estimated, since they come from Givens rotations in float64.
        self._estimable = twin or solutions

    def history(self) -> History:
        columns = self._block.columns
        rows = self._solutions.samples()
        if columns.lead:
            rows += columns.lead
        # The fields that are given as methods are worked out when they are first read.
        return History(
            rows=rows,
            coefficients=targets_last(self._solutions.coefficients()),
            residual_norm=self._residual_norms,
            error=self._a_priori_errors,
            rebuilt=self._solutions.rebuilt,
            count=self._block.counts[-len(rows) :].copy(),
            residual=self._residuals,
            digits=self._digits,
            standard_errors=self._all_standard_errors,
            names=tuple(columns.names),
            targets=tuple(columns.target_names),
        )

    @cached_property
    def twin_distance(self) -> Floats:
        """Each solution's relative distance from the twin's. It is 0 without a twin, and NaN without a solution."""
        distance: Floats | float = 0.0
        if self._twin:
            reference = self._twin.coefficients()
            with np.errstate(all="ignore"):
                distance = relative_errors(self._solutions.coefficients() - reference, reference)
        return np.where(self._solutions.unsolved(), np.nan, distance)

    def last_residual_norms(self) -> Floats:
        stride = self._solutions.strides[-1]
        return np.where(stride.unsolved[-1], np.nan, stride.residual_norms[-1])

    def last_digits(self) -> float:
        return float(digits_of(self.twin_distance[-1] + self._estimable.last_estimate().error[0]))

    def last_standard_errors(self) -> Floats:
        return np.asarray(self._standard_errors(self._solutions.last_estimate().spread)[0])

    def _residual_norms(self) -> Floats:
        unsolved = self._solutions.unsolved()[:, None]
        return targets_last(np.where(unsolved, np.nan, self._solutions.residual_norms()))

    def _a_priori_errors(self) -> Floats:
        """Each y minus its prediction by the solution before."""
        earlier = np.concatenate([self._previous, self._solutions.coefficients()[:-1]])
        rows = self._block.rows[-len(earlier) :]
        width = self._block.columns.width
        with np.errstate(all="ignore"):
            predictions = (rows[:, None, :width] * earlier).sum(axis=2)
            return targets_last(rows[:, width:] - predictions)

    def _residuals(self) -> Floats:
        """The residuals that the array put out, with the weights taken out again."""
        residuals = self._solutions.residuals()
        if self._block.roots is not None:
            with np.errstate(all="ignore"):
                residuals = residuals / self._block.roots[-len(residuals) :]
        return targets_last(residuals)

    def _digits(self) -> Floats:
        return digits_of(self.twin_distance + self._estimable.estimate.error)

    def _all_standard_errors(self) -> Floats:
        return self._standard_errors(self._solutions.estimate.spread)

    def _standard_errors(self, spread: Floats) -> Floats:
        """The standard errors of the last solutions, as many as `spread` covers."""
        last = slice(-len(spread), None)
        counts: Floats = self._block.counts[last].astype(float)
        if self._forget != 1:
            # Rows that have faded count for what is left of them.
            counts = (1 - self._forget**counts) / (1 - self._forget)
        freedom = counts - self._block.columns.width
        defined = (freedom > 0) & ~np.isnan(self.twin_distance[last])
        return targets_last(spread / np.sqrt(np.where(defined, freedom, np.nan))[:, None, None])
