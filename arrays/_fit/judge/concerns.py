"""Gathers what a fit must warn of, in a few numbers however many solutions there are, and words the warnings."""

from typing import NamedTuple

import numpy as np

from systolic.engines import Simulation
from systolic.errors import counted
from systolic.model import Indices
from systolic.numbers import Floats
from systolic.results import overflow_warnings, warnings_of

from ..._digits import advice, coarse_format, coarse_signal, few_digits, more_digits, tolerable_error
from ...serial._diagnosis import wrong_formula
from ..settings import Settings
from .accuracy import Screen
from .blanks import Blanks, Gaps
from .tally import Tally


class _Worst(NamedTuple):
    """The solution with the largest error so far."""

    error: float
    row: int
    independence: float
    explained: float


class Concerns:
    """Keeps count of the solutions that are blank or have too few digits. Rows are numbered as the caller's are."""

    def __init__(self, settings: Settings, *, is_complex: bool) -> None:
        self._is_complex = is_complex
        self._settings = settings
        self._tolerable = tolerable_error(settings.format)
        self._blanks = Blanks(settings)
        self._inexact = Tally()
        self._worst: _Worst | None = None

    def note_gaps(self, gaps: Gaps) -> None:
        self._blanks.note(gaps)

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
        self,
        *,
        triangle: Simulation,
        solver: Simulation,
        skipped: int,
        downdated: bool,
        rebuilds: int,
        residual_underflowed: bool,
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
        mistake = self.mistake(downdated=downdated)
        if self._worst:
            overflowed = bool(overflow_warnings(triangle) or overflow_warnings(solver))
            verdict = few_digits(self._worst.error, "the coefficients")
            cause = mistake or self._likely_cause(self._worst, overflowed=overflowed, downdated=downdated)
            warnings.append(f"{verdict}{self._place_of(self._worst)}. {cause}")
        elif mistake:
            hidden = f" The factor was rebuilt {counted(rebuilds, 'time')}, which can hide that." if rebuilds else ""
            warnings.append(mistake + hidden)
        return warnings + self._blanks.warnings()

    def mistake(self, *, downdated: bool) -> str:
        """Say which formula of a user's algorithm is wrong, or return "" if none that the fit has used is."""
        method = self._settings.method
        return wrong_formula(method.algorithm, self._is_complex, allowed=method.epsilon, downdates=downdated)

    def _place_of(self, worst: _Worst) -> str:
        """Where digits are lacking, as the end of a sentence. The one solution of a plain fit needs no place."""
        inexact = self._inexact
        if inexact.count > 1:
            solutions = inexact.in_words(self._settings)
            return f" at row {worst.row:,}, the worst of {solutions} with too few from row {inexact.first_row:,}"
        return f" at row {worst.row:,}" if self._settings.ordered else ""

    def _likely_cause(self, worst: _Worst, *, overflowed: bool, downdated: bool) -> str:
        """Why the worst solution has few digits although the formulas are right, and what to do about it."""
        settings = self._settings
        small = min(0.1, settings.method.epsilon**0.25)
        method = settings.method
        if overflowed:
            return "Overflow is the likely cause. Scale the data, or widen the format."
        # The size of the factor is not known here. A count that the user chose is judged for values of middle size.
        size = 1 if settings.method.iterations is None else settings.format.largest**0.5
        if settings.method.is_limited_by_iterations(size):
            dependent = " The columns of x are also nearly dependent." if worst.independence < small else ""
            return settings.method.too_few_iterations + dependent
        if coarse_signal(method):
            return coarse_signal(method)
        if worst.independence < small:
            return self._dependent_columns()
        if worst.explained < small:
            return "They are close to zero, since x explains almost nothing of y. Go by their standard errors."
        if downdated and not settings.rebuild:
            return "Without rebuilds, the errors of downdating stay in the factor. Turn rebuilding on."
        return coarse_format(settings.format, settings.forgetting.factor)

    def _dependent_columns(self) -> str:
        """Blame the columns. Forgetting fades a ridge away, so a ridge is no remedy there."""
        number_format = self._settings.format
        cause = "The columns of x are nearly dependent"
        if not self._settings.forgetting.active:
            centring = "centre them" if self._settings.intercept else ""
            return f"{cause}. {advice('leave one out', centring, 'use a ridge', more_digits(number_format))}"
        remedies = advice(more_digits(number_format), "leave a column out")
        if number_format.fixed:
            # Rounding errors last as long as the samples do, so forgetting more slowly would cost more digits.
            return f"{cause}, which magnifies the roundings of {number_format.name}. {remedies}"
        return (
            f"{cause}, as when forgetting meets an input that is stuck. {remedies} If it is stuck, forget more slowly."
        )
