"""The one way through a fit: take samples, run the arrays, judge the result."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from systolic import Breakdown, InputError
from systolic.errors import quoted
from systolic.numbers import Floats

from .._breakdown import blame_rightly
from .._digits import advice, more_digits, more_range, tolerable_error
from .._problem import Problem
from .array import Fitter, Progress, Solutions
from .history import History
from .judge import SEE_BLANKS, Concerns, Gaps, shrink_coefficients
from .results import Report, empty_history, targets_last
from .samples import Block, Columns, Intake
from .settings import Settings

# What is asked of the arrays. It is a function so that the judge can ask the same of the twin.
Work = Callable[[Fitter], Solutions | None]


class SolvedBlock(NamedTuple):
    """What `FitPipeline.run` hands to `FitPipeline.judge`."""

    block: Block
    work: Work
    solutions: Solutions | None


class FitPipeline:
    """The state of a fit whose columns are known. `fit` sends one block through it, and `StreamingFit` many.

    A block comes from `Intake.take`, and then goes through `run` and `judge`.
    """

    def __init__(self, columns: Columns, settings: Settings, *, logged: bool) -> None:
        """If `logged`, the triangle records its rows, so that the run can be checked and drawn."""
        self._columns = columns
        self._settings = settings
        self._twin: Fitter | None = None
        twin_settings = settings.twin()
        if twin_settings is None:
            self.fitter = Fitter(columns, settings, ignorable_error=tolerable_error(settings.format), logged=logged)
        else:
            # The error is then the distance from the twin plus the twin's own, so only the twin is screened.
            # Every error is below ∞, and none is below −∞.
            self.fitter = Fitter(columns, settings, ignorable_error=math.inf, logged=logged)
            self._twin = Fitter(columns, twin_settings, ignorable_error=-math.inf)
        self._concerns = Concerns(settings, is_complex=columns.is_complex)
        self._report: Report | None = None  # on the latest solutions
        dtype = complex if columns.is_complex else float
        self._last_coefficients: Floats = np.full((1, columns.targets, columns.width), np.nan, dtype)
        self.coefficients: Floats = targets_last(self._last_coefficients)[0].copy()  # the caller may change these
        self.rebuilds = 0

    @property
    def fitters(self) -> list[Fitter]:
        """The fit's own arrays, and its twin's if it has one."""
        return [self.fitter, self._twin] if self._twin else [self.fitter]

    def push(self, block: Block, progress: Progress | None) -> SolvedBlock:
        """Add a block's samples on the arrays. Only the fit's own report their `progress`."""
        return self.run(block, lambda fitter: fitter.push(block.data, progress if fitter is self.fitter else None))

    def run(self, block: Block, work: Work) -> SolvedBlock:
        """Do the work for a block on the arrays. A `Breakdown` names the caller's sample."""
        try:
            return SolvedBlock(block, work, work(self.fitter))
        except Breakdown as error:
            if self._twin and error.row < 0:
                problem = self._problem_until_failure(self._twin, removed=-error.row)
                blame_rightly(error, problem, self._settings.method, self._settings.forgetting)
            raise self._in_terms_of_samples(error, self.fitter) from None

    def _problem_until_failure(self, twin: Fitter, removed: int) -> Problem:
        """The way from the twin's factor, which has not had this block yet, to the removal that failed.

        Only the columns of x can break down, so the targets are left out.
        """
        width = self._columns.width
        start = twin.layout.unpacked(twin.triangle.stored()[None])[0, :width, :width]
        rows, flags = self.fitter.tracker.rows_until_failure(twin.tracker, removed)
        return Problem(start, rows[:, :width], flags.astype(np.int8))

    def judge(self, outcome: SolvedBlock) -> History:
        """Measure the solutions against the twin's, note what needs a warning, and make them the latest.

        The twin can break down where a saturating format did not. Nothing has been noted by then.
        """
        block, work, solutions = outcome
        twin_solutions = None
        if self._twin:
            try:
                twin_solutions = work(self._twin)
            except Breakdown as error:
                raise self._in_terms_of_samples(error, self._twin) from None
        if solutions is None:
            return empty_history(self._columns)
        report = Report(block, solutions, twin_solutions, self._last_coefficients, self._settings.forgetting.factor)
        lead = self._columns.lead  # the caller counts the samples that only fill the taps, and the arrays do not
        if twin_solutions:
            screen = twin_solutions.screen()
            self._concerns.note_errors(solutions.samples() + lead, report.twin_distance + screen.error, screen)
        for stride in solutions.strides:
            if stride.rebuilt:
                self.rebuilds += 1
            if stride.screen and not twin_solutions:
                errors = np.where(stride.unsolved, np.nan, stride.screen.error)
                self._concerns.note_errors(stride.samples + lead, errors, stride.screen)
        if any(np.count_nonzero(stride.unsolved | stride.deficient) for stride in solutions.strides):
            self._note_gaps(solutions, twin_solutions)

        self._report = report
        self._last_coefficients = solutions.strides[-1].coefficients[-1:]
        self.coefficients = targets_last(self._last_coefficients)[0].copy()
        return report.history()

    def _note_gaps(self, solutions: Solutions, twin_solutions: Solutions | None) -> None:
        """Tell the concerns of the factors that are deficient or have no solution."""
        samples = solutions.samples()
        unsolved = solutions.unsolved()
        was_unsolved = np.isnan(self._last_coefficients[0, 0, 0])
        gaps = Gaps(
            rows=samples + self._columns.lead,
            # Fewer samples than coefficients are no cause for a warning.
            unsolved=unsolved & (samples >= self._columns.width),
            skipped=solutions.skipped(),
            deficient=solutions.deficient(),
            faint=solutions.independence() == 0,
            solved_in_float64=~(twin_solutions or solutions).unsolved(),
            follows_solution=~np.append(was_unsolved, unsolved[:-1]),
        )
        self._concerns.note_gaps(gaps)

    def residual_norm(self) -> float | Floats:
        """The latest solution's residual norm: a float, or an array for several targets."""
        norms = self._report.last_residual_norms() if self._report else np.full(self._columns.targets, np.nan)
        return float(norms[0]) if len(norms) == 1 else norms

    def digits(self) -> float:
        return self._report.last_digits() if self._report else math.nan

    def standard_errors(self) -> Floats:
        return self._report.last_standard_errors() if self._report else self.coefficients.real.copy()

    def warnings(self, intake: Intake) -> list[str]:
        """All warnings so far, with those about the samples that `intake` has taken."""
        about_dates = [intake.dates.warning] if intake.dates.warning else []
        return about_dates + self._concerns.warnings(
            triangle=self.fitter.triangle.simulation,
            solver=self.fitter.solver.simulation,
            skipped=intake.skipped,
            downdated=self.fitter.tracker.has_downdated,
            rebuilds=self.rebuilds,
            residual_underflowed=self.fitter.residual_underflowed,
        )

    def no_solution(self, usable_rows: int) -> InputError:
        """The error that explains why the factor, as it stands, has no solution."""
        mistake = self._concerns.mistake(downdated=self.fitter.tracker.has_downdated)
        if mistake:
            return InputError(f"The fit has no solution. {mistake}")
        names = self._columns.names
        number_format = self._settings.format
        format_name = number_format.name
        row_count = self.fitter.tracker.count
        snapshot = self.fitter.tracker.snapshot(row_count)
        has_zero_pivot = self.fitter.layout.has_zero_pivot(snapshot.stored)[0]
        was_skipped = snapshot.measures.deficient[0] if self._settings.blank else has_zero_pivot
        if not was_skipped:
            return InputError(f"A coefficient is too large for {format_name}. {shrink_coefficients(number_format)}")
        column = self.fitter.judge.dependent_column(snapshot, row_count)
        if self.fitter.judge.is_too_small(snapshot, column):
            remedies = advice("scale it up", "add fraction bits" if number_format.fixed else more_range(number_format))
            return InputError(
                f"Column {quoted(names[column])} is so small that it underflows in {format_name}, so the fit has no "
                f"unique solution. {remedies}"
            )
        too_few = f" Only {usable_rows} rows are left that are whole and not zero." if usable_rows < len(names) else ""
        twin_solves = self._twin and not self._twin.tracker.snapshot(row_count).measures.deficient[0]
        remedies = advice("leave that column out", more_digits(number_format) if twin_solves else "")
        unblanked = "" if has_zero_pivot else f" {SEE_BLANKS}"
        return InputError(
            f"Column {quoted(names[column])} is zero or a combination of the columns before it, as far as "
            f"{format_name} can tell, so the fit has no unique solution.{too_few} {remedies}{unblanked}"
        )

    def _in_terms_of_samples(self, error: Breakdown, fitter: Fitter) -> Breakdown:
        """Reword a triangle's breakdown, whose `row` is an entry of the stream, and attach its last factor."""
        sample = abs(error.row) + self._columns.lead
        if error.row > 0:
            message = f"Adding sample {sample} failed. In the array's stream: {error}"
        else:
            message = (
                f"Removing sample {sample} failed. In the array's stream: {error} "
                "Rebuilding, which is turned off, would recover from this."
            )
        if fitter is self._twin:
            message += " This was in the float64 fit against which the digits are measured."
        breakdown = Breakdown(message, sample, error.cell, error.step, error.values, error.overflow)
        layout = fitter.layout
        breakdown.factor = layout.unpacked(layout.factors(fitter.triangle.stored()[None]))[0]
        return breakdown
