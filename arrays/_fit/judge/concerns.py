"""Gathers what a fit must warn of, in a few numbers however many solutions there are, and words the warnings."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from systolic.engines import Simulation
from systolic.errors import counted
from systolic.model import Indices
from systolic.numbers import Floats
from systolic.results import overflow_warnings, warnings_of

from ..._digits import coarse_format, few_digits, tolerable_error
from ..settings import Settings
from .accuracy import Screen


@dataclass
class _Tally:
    """How many solutions have some fault, and the row of the first."""

    count: int = 0
    first_row: int = 0

    def add(self, rows: Indices) -> None:
        if len(rows) and not self.count:
            self.first_row = int(rows[0])
        self.count += len(rows)


class _Worst(NamedTuple):
    """The solution with the largest error so far."""

    error: float
    row: int
    independence: float
    explained: float


class Concerns:
    """Keeps count of the solutions that are blank or have too few digits. Rows are numbered as the caller's are."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._tolerable = tolerable_error(settings.format)
        self._solution_noun = "window" if settings.window else "sample"
        self._unsolved = _Tally()
        self._inexact = _Tally()
        self._worst: _Worst | None = None

    def note_unsolved(self, rows: Indices) -> None:
        self._unsolved.add(rows)

    def note_errors(self, rows: Indices, errors: Floats, screen: Screen) -> None:
        """Note the relative error of the solution at each row. It is NaN where there are no coefficients."""
        errors = np.minimum(errors, 1)
        inexact = np.flatnonzero(errors > self._tolerable)
        if not len(inexact):
            return
        self._inexact.add(rows[inexact])
        worst = inexact[errors[inexact].argmax()]
        if self._worst is None or errors[worst] > self._worst.error:
            self._worst = _Worst(errors[worst], rows[worst], screen.independence[worst], screen.explained[worst])

    def warnings(
        self, *, triangle: Simulation, solver: Simulation, skipped: int, residual_underflowed: bool
    ) -> list[str]:
        """Word the warnings, with those of the two arrays. `skipped` counts the rows that had a missing value."""
        settings = self._settings
        warnings = settings.forgetting.warnings(settings.format)
        warnings += warnings_of(triangle)
        warnings += [f"In back-substitution: {text}" for text in warnings_of(solver)]
        if residual_underflowed:
            warnings.append(
                f"{settings.method.algorithm} holds the square of the residual norm, which is below the range of "
                f"{settings.format.name}, so that norm and the standard errors are too small. Scale y up."
            )
        if skipped:
            warnings.append(f"Left out {counted(skipped, 'row')} with a missing value.")
        if self._worst:
            overflowed = bool(overflow_warnings(triangle) or overflow_warnings(solver))
            verdict = few_digits(self._worst.error, "the coefficients")
            cause = self._likely_cause(self._worst, overflowed=overflowed)
            warnings.append(f"{verdict}{self._place_of(self._worst)}. {cause}")
        if self._unsolved.count:
            warnings.append(self._unsolved_warning())
        return warnings

    def _place_of(self, worst: _Worst) -> str:
        """Where digits are lacking, as the end of a sentence. The one solution of a plain fit needs no place."""
        inexact = self._inexact
        if inexact.count > 1:
            solutions = counted(inexact.count, self._solution_noun)
            return f" at row {worst.row:,}, the worst of {solutions} with too few from row {inexact.first_row:,}"
        return f" at row {worst.row:,}" if self._settings.ordered else ""

    def _likely_cause(self, worst: _Worst, *, overflowed: bool) -> str:
        """Why the worst solution has few digits, and what to do about it."""
        settings = self._settings
        small = min(0.1, settings.method.epsilon**0.25)
        if overflowed:
            return "Overflow is the likely cause. Scale the data, or widen the format."
        # The size of the factor is not known here. A count that the user chose is judged for values of middle size.
        size = 1 if settings.method.iterations is None else settings.format.largest**0.5
        if settings.method.is_limited_by_iterations(size):
            dependent = " The columns of x are also nearly dependent." if worst.independence < small else ""
            return settings.method.too_few_iterations + dependent
        if worst.independence < small and settings.forgetting.active:
            return (
                "The columns of x are nearly dependent, as when forgetting meets an input that is stuck. "
                "Forget more slowly, leave one out, or use a ridge."
            )
        if worst.independence < small:
            return "The columns of x are nearly dependent. Leave one out, centre them, or use a ridge."
        if worst.explained < small:
            return "They are close to zero, since x explains almost nothing of y. Go by their standard errors."
        if not settings.rebuild:
            return "Without rebuilds, the errors of downdating stay in the factor. Turn rebuilding on."
        if settings.method.epsilon > settings.format.epsilon:
            return "A signal's own format is too coarse. Widen it."
        return coarse_format(settings.format)

    def _unsolved_warning(self) -> str:
        solutions = counted(self._unsolved.count, self._solution_noun)
        older_rows = ", and the residual may rest on older rows too" if self._settings.window else ""
        return (
            f"There is no unique solution in {self._settings.format.name} for {solutions}, first at row "
            f"{self._unsolved.first_row:,}. The coefficients are blank there{older_rows}."
        )
