"""Decides whether a factor determines the coefficients."""

import numpy as np

from systolic.model import Indices
from systolic.numbers import Floats

from ..layout import FactorLayout
from ..settings import Settings
from .loops import LONGEST_NORM, SHORTEST_NORM, Measurer
from .snapshots import Measures, Snapshots


class Judge:
    """Measures factors, and marks those whose columns of x are dependent as far as the format can tell."""

    def __init__(self, layout: FactorLayout, settings: Settings) -> None:
        method = settings.method
        self.layout = layout
        self.epsilon = method.rotation_error
        self._least_diagonal = _least_diagonal(settings)
        self._squares_can_underflow = method.form.squares_pivots and not method.pivot_format.fixed
        # A factor whose independence is above this is taken to have full rank without a closer look.
        self._clearly_independent = self.epsilon**0.25
        self._measurer = Measurer(layout, self._least_diagonal, self._clearly_independent)

    def snapshots(self, samples: Indices, stored: Floats, residuals: Floats, row_counts: Indices | int) -> Snapshots:
        """Measure the stored factors after some samples. `row_counts` says how many rows each rests on."""
        factors = self.layout.factors(stored)
        return Snapshots(samples, stored, factors, residuals, self.measure(factors, row_counts))

    def measure(self, factors: Floats, row_counts: Indices | int, norms: Floats | None = None) -> Measures:
        """Measure factors that rest on `row_counts` rows. `norms`, if given, replace the lengths of their columns."""
        if norms is None:
            measures, all_clear = self._measurer.measure(factors)
            if all_clear:
                return measures
            norms = measures.norms
            # The sum of a column's squares may have left the range. `hypot` is slower, but does not.
            extreme = ((norms > LONGEST_NORM) | (norms < SHORTEST_NORM)).any(axis=1)
            norms[extreme] = np.hypot.reduce(np.abs(self.layout.unpacked(factors[extreme])), axis=1)
        measures, _ = self._measurer.measure(factors, norms)
        self._mark_deficient(factors, measures, row_counts)
        return measures

    def dependent_column(self, snapshot: Snapshots, row_count: int) -> int:
        """The first column of a single deficient snapshot that depends on the columns before it."""
        triangle = np.nan_to_num(self.layout.scaled_triangles(snapshot.factors, snapshot.measures.norms)[0])
        diagonal = snapshot.factors[0, self.layout.x_diagonal].real
        for column, entry in enumerate(diagonal):
            if entry < self._least_diagonal:
                return column
            columns_so_far = triangle[: column + 1, : column + 1]
            least_singular_value = np.linalg.norm(columns_so_far, ord=-2)
            if least_singular_value <= self._tolerance(row_count):
                return column
        return self.layout.width - 1

    def is_too_small(self, snapshot: Snapshots, column: int) -> bool:
        """Whether a column of a single snapshot is not zero, but so short that its diagonal entry counts as zero."""
        return bool(0 < snapshot.measures.norms[0, column] < self._least_diagonal)

    def residual_underflowed(self, snapshots: Snapshots) -> bool:
        """Whether a residual norm that is more than rounding may have been lost, since the cells hold its square."""
        if not self._squares_can_underflow:
            return False
        y_norms = snapshots.measures.norms[:, self.layout.width :]
        would_matter = (y_norms > 0) & (self.epsilon * y_norms < self._least_diagonal)
        too_small = self.layout.residual_norms(snapshots.factors) < self._least_diagonal
        return bool((would_matter & too_small)[~snapshots.measures.deficient].any())

    def _mark_deficient(self, factors: Floats, measures: Measures, row_counts: Indices | int) -> None:
        """Fill in `measures.deficient`: from the diagonal where that settles it, and else from singular values."""
        tolerances = np.broadcast_to(self._tolerance(row_counts), len(factors))
        measures.deficient[:] = measures.independence <= tolerances
        # A small column can be the difference of two large ones, and then the diagonal overstates its independence.
        doubtful = np.flatnonzero(~measures.deficient & (measures.independence < self._clearly_independent))
        if not len(doubtful):
            return
        triangles = self.layout.scaled_triangles(factors[doubtful], measures.norms[doubtful])
        finite = np.isfinite(triangles).all(axis=(1, 2))
        doubtful = doubtful[finite]
        least_singular_values = np.linalg.svd(triangles[finite], compute_uv=False)[:, -1]
        measures.deficient[doubtful] = least_singular_values <= tolerances[doubtful]

    def _tolerance(self, row_counts: Indices | int) -> Floats:
        """The singular value that rounding alone can give to dependent columns of length 1."""
        roundings = 4 * np.maximum(self.layout.width + 1, np.sqrt(row_counts))
        return np.asarray(self.epsilon * np.minimum(roundings, self.epsilon**-0.25))


def _least_diagonal(settings: Settings) -> float:
    """The diagonal entry of R below which it counts as zero.

    A smaller pivot has lost digits to underflow, or is so few last places that rounding outweighs the forgetting.
    """
    pivot_format = settings.method.pivot_format
    forgetting = settings.forgetting
    last_places = 4 / (1 - forgetting.weight) if forgetting.active else 2
    if pivot_format.fixed:
        least_pivot = pivot_format.epsilon * last_places
    else:
        smallest_normal = pivot_format.smallest_normal
        least_pivot = max(smallest_normal, pivot_format.epsilon * smallest_normal * last_places)
    return float(settings.method.form.diagonal_of(np.array(least_pivot)))
