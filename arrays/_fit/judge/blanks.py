"""Tells why coefficients are blank, and words the warnings of that."""

from typing import NamedTuple

import numpy as np

from systolic.model import Indices
from systolic.numbers import Format

from ..._digits import advice, more_digits, more_range
from ..settings import Settings
from .snapshots import Mask
from .tally import Tally

SEE_BLANKS = "To see what the cells compute all the same, use --no-blank or blank=False."


def shrink_coefficients(number_format: Format) -> str:
    """The remedy for a coefficient that is beyond the range of a floating-point format."""
    return advice("scale y down", more_range(number_format))


class Gaps(NamedTuple):
    """What is known of some solutions, among which a few are missing or doubtful. Each array has an entry for each."""

    rows: Indices
    unsolved: Mask  # whether the coefficients are blank
    skipped: Mask  # whether the factor was not given to back-substitution
    deficient: Mask  # whether the columns of x are dependent, as far as the format can tell
    faint: Mask  # whether a diagonal entry is so small that it counts as zero
    solved_in_float64: Mask
    follows_solution: Mask  # whether the solution before has coefficients


class Blanks:
    """Keeps count of the blank solutions, by their causes."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._faded = Tally()  # forgetting keeps the diagonal among the format's last places
        self._faded_after_solution = False  # whether the diagonal sank there, and did not merely start there
        self._singular = Tally()
        self._singular_by_rounding = 0  # how many of those float64 can solve
        self._too_large = Tally()
        self._not_downdated = Tally()  # not blank, but solved from a window's factor that still holds older rows

    def note(self, gaps: Gaps) -> None:
        settings = self._settings
        singular = gaps.unsolved & gaps.skipped
        if settings.forgetting.active:
            faded = singular & gaps.faint & gaps.solved_in_float64
            self._faded.add(gaps.rows[faded])
            self._faded_after_solution |= bool((faded & gaps.follows_solution).any())
            singular &= ~faded
        self._singular.add(gaps.rows[singular])
        self._singular_by_rounding += int(np.count_nonzero(singular & gaps.solved_in_float64))
        self._too_large.add(gaps.rows[gaps.unsolved & ~gaps.skipped])
        if settings.window and settings.rebuild:
            self._not_downdated.add(gaps.rows[gaps.deficient & ~gaps.unsolved])

    def warnings(self) -> list[str]:
        number_format = self._settings.format
        warnings = []
        if self._faded.count:
            warnings.append(self._faded_warning())
        if self._singular.count:
            warnings.append(self._singular_warning())
        if self._too_large.count:
            warnings.append(
                f"A coefficient is too large for {number_format.name} in {self._place(self._too_large)}. "
                f"The coefficients are blank there. {shrink_coefficients(number_format)}"
            )
        if self._not_downdated.count:
            warnings.append(
                f"The factor is too nearly singular in {number_format.name} to be downdated for "
                f"{self._place(self._not_downdated)}. The coefficients may rest on older rows there too. "
                + advice(more_digits(number_format), "leave out a column that depends on the others")
            )
        return warnings

    def _place(self, tally: Tally) -> str:
        return f"{tally.in_words(self._settings)}, first at row {tally.first_row:,}"

    def _faded_warning(self) -> str:
        settings = self._settings
        number_format = settings.format
        place = self._place(self._faded)
        forgetting = f"forgetting factor {settings.forgetting.factor}"
        if number_format.fixed:
            floor = f"the last few of the {number_format.fraction} fraction bits of {number_format.name}"
            remedies = ["add fraction bits", "scale the data up"]
        else:
            floor = f"the end of the range of {number_format.name}"
            remedies = [more_range(number_format), "scale the data up"]
        if self._faded_after_solution:
            cause = (
                f"There is no unique solution in {number_format.name} for {place}. The coefficients are blank there. "
                f"The {forgetting} has faded the factor to {floor}, as it does when an input is weak, silent or stuck."
            )
        else:
            cause = (
                f"The coefficients are blank for {place}. What the {forgetting} takes from the factor at each sample "
                f"is within {floor}, so rounding outweighs it."
            )
            remedies.append("forget faster" if number_format.fixed else "")
        warning = f"{cause} {advice(*remedies)}"
        return f"{warning} {SEE_BLANKS}" if settings.blank else warning

    def _singular_warning(self) -> str:
        settings = self._settings
        number_format = settings.format
        older_rows = ", and the residual may rest on older rows too" if settings.window else ""
        sentences = [
            f"There is no unique solution in {number_format.name} for {self._place(self._singular)}.",
            f"The coefficients are blank there{older_rows}.",
        ]
        if self._singular_by_rounding < self._singular.count and settings.forgetting.active:
            sentences.append(
                "The columns of x are zero or dependent in the samples that the forgetting factor "
                f"{settings.forgetting.factor} leaves."
            )
        if self._singular_by_rounding:
            sentences.append(f"float64 solves {self._singular_by_rounding:,} of them.")
            sentences.append(advice(more_digits(number_format) or "use finer arithmetic"))
            if settings.blank:
                sentences.append(SEE_BLANKS)
        return " ".join(sentences)
