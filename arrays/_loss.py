"""Watches the factor's diagonal for downdates that cancel most of its digits.

With aR = x, removing the row x leaves a factor U with det(UᴴU) = (1 − ‖a‖²)·det(RᴴR). So the diagonals before and
after a row give its *margin*, 1 − ‖a‖², whatever the algorithm. A downdate loses about as many digits as its margin
has leading zeros.
"""

import math
from typing import NamedTuple

import numpy as np

from systolic.numbers import Floats

from ._forgetting import Forgetting
from ._method import Method
from ._problem import DOWNDATE, UPDATE, Flags

_MOST_ROWS_NAMED = 5


class _SuddenLoss(NamedTuple):
    """One downdate that lost most of the digits by itself."""

    row: int
    margin: float


class _GradualLoss(NamedTuple):
    """The first time that downdates together had brought a diagonal entry far below its peak."""

    row: int
    column: int
    share_of_peak: float


class LossMonitor:
    """Follows the diagonal of one channel's factor, a batch of rows at a time, in constant memory.

    `diagonal` is that of the starting factor, and `flags` are those of all the channel's rows. `row_numbers` are
    their numbers in the whole stream, for the warnings. `method` sets how many digits there are to lose.
    """

    def __init__(
        self, diagonal: Floats, flags: Flags, *, row_numbers: range, method: Method, forgetting: Forgetting
    ) -> None:
        self._flags = flags
        self._row_numbers = row_numbers
        self._forgetting = forgetting
        remedy = "take more --iterations" if method.is_limited_by_iterations(size=1) else "use a wider format"
        self._advice = f"Rebuild the factor from the rows that remain, or {remedy}."
        # Below this margin, more than half the digits are gone.
        self._least_safe_margin = math.sqrt(method.epsilon)
        # The same holds for the square of a diagonal entry's share of its peak.
        self._least_safe_share = math.sqrt(self._least_safe_margin)

        self._rows_seen = 0
        self._diagonal: Floats = diagonal.astype(np.float64)
        self._peak = self._diagonal
        self._least_margin = math.inf
        self._first_sudden_losses: list[_SuddenLoss] = []
        self._sudden_loss_count = 0
        self._gradual_loss: _GradualLoss | None = None

    @property
    def worst_a_norm(self) -> float | None:
        """The largest ‖a‖ of a downdate, or None if there was no downdate."""
        if self._least_margin == math.inf:
            return None
        return math.sqrt(max(0.0, 1 - self._least_margin))

    @property
    def growth(self) -> float:
        """1 / √(1 − ‖a‖²) at its worst, which is how far the unstable algorithms can magnify an error."""
        margin = min(self._least_margin, 1.0)  # it is infinite until the first downdate
        return 1 / math.sqrt(max(margin, 1e-300))

    def look(self, diagonals: Floats) -> None:
        """Take in the next batch: `diagonals[t]` is the factor's diagonal after the batch's row t."""
        batch = slice(self._rows_seen, self._rows_seen + len(diagonals))
        flags = self._flags[batch]
        unfaded_peak = np.maximum(self._peak, diagonals.max(axis=0))
        if (flags == DOWNDATE).any():
            self._find_sudden_losses(diagonals, flags, self._row_numbers[batch])
            # The batch's extremes nearly always rule a loss out, without a peak for every row.
            may_have_sunk = (diagonals.min(axis=0) < self._least_safe_share * unfaded_peak).any()
            if may_have_sunk and self._gradual_loss is None:
                self._find_gradual_loss(diagonals, flags, self._row_numbers[batch])
        self._peak = self._peaks(diagonals, flags)[-1] if self._forgetting.active else unfaded_peak
        self._diagonal = diagonals[-1].astype(np.float64)
        self._rows_seen = batch.stop

    def _find_sudden_losses(self, diagonals: Floats, flags: Flags, row_numbers: range) -> None:
        downdates = np.flatnonzero(flags == DOWNDATE)
        margins = self._determinant_ratios(diagonals)[downdates] ** 2
        # fmin skips the NaN of a zero diagonal entry, which can pass only in fixed point and says nothing of ‖a‖.
        self._least_margin = float(np.fmin.reduce(margins, initial=self._least_margin))
        unsafe = np.flatnonzero(margins < self._least_safe_margin)
        self._sudden_loss_count += len(unsafe)
        room = _MOST_ROWS_NAMED - len(self._first_sudden_losses)
        for index in unsafe[:room]:
            self._first_sudden_losses.append(_SuddenLoss(row_numbers[downdates[index]], margins[index]))

    def _determinant_ratios(self, diagonals: Floats) -> Floats:
        """Return for each row the factor's determinant after it, divided by the determinant before it.

        Dividing entry by entry before multiplying stays in range where the determinants would not.
        """
        ratios = np.empty(diagonals.shape, order="F")
        with np.errstate(all="ignore"):
            ratios[0] = diagonals[0] / self._diagonal
            np.divide(diagonals[1:], diagonals[:-1], out=ratios[1:], dtype=np.float64)
            return np.asarray(np.multiply.reduce(ratios, axis=1))

    def _find_gradual_loss(self, diagonals: Floats, flags: Flags, row_numbers: range) -> None:
        peaks = self._peaks(diagonals, flags)
        has_sunk = diagonals < self._least_safe_share * peaks
        if self._forgetting.active:
            # Fading can round a small entry down to zero, which is not the doing of a downdate.
            has_sunk[flags == UPDATE] = False
        if has_sunk.any():
            row, column = np.argwhere(has_sunk)[0]
            share = diagonals[row, column] / peaks[row, column]
            self._gradual_loss = _GradualLoss(row_numbers[row], column + 1, share)

    def _peaks(self, diagonals: Floats, flags: Flags) -> Floats:
        """Return each diagonal entry's peak up to each row. A peak fades as R does, and so do its rounding errors."""
        if not self._forgetting.active:
            return np.asarray(np.maximum(np.maximum.accumulate(diagonals), self._peak))
        # Undo the fading, take the running maximum, and fade again. Logarithms keep a long batch within range.
        log_fading = np.cumsum(flags == UPDATE)[:, None] * math.log(self._forgetting.weight)
        with np.errstate(all="ignore"):
            log_unfaded = np.log(np.maximum(diagonals, 0), dtype=np.float64) - log_fading
            log_peaks = np.maximum(np.maximum.accumulate(log_unfaded), np.log(self._peak))
            return np.asarray(np.exp(log_peaks + log_fading))

    def warnings(self) -> list[str]:
        """Name the first rows that lost digits. A gradual loss is named only if it came before them."""
        warnings = []
        sudden = self._first_sudden_losses
        gradual = self._gradual_loss
        if gradual is not None and (not sudden or gradual.row < sudden[0].row):
            warnings.append(
                f"By row {gradual.row} the downdates have lost most of the digits of diagonal entry {gradual.column}: "
                f"it is down to {gradual.share_of_peak:.2g} of its peak. {self._advice}"
            )
        for loss in sudden:
            warnings.append(
                f"Row {loss.row} loses most of the factor's digits: 1 − ‖a‖² = {loss.margin:.2g}. {self._advice}"
            )
        unnamed = self._sudden_loss_count - len(sudden)
        if unnamed:
            warnings.append(f"{unnamed:,} later rows lose most of the digits too.")
        return warnings
