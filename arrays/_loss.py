"""Watches the factor's diagonal for downdates that cancel most of its digits.

With aR = x, removing the row x leaves a factor U with det(UᴴU) = (1 − ‖a‖²)·det(RᴴR). So the diagonals before and
after a row give its *margin*, 1 − ‖a‖², whatever the algorithm. A downdate loses about as many digits as its margin
has leading zeros.

The channels take the rows one after another. A *turn* is one round in which each channel gets a row.
"""

import math
from typing import NamedTuple

import numpy as np

from systolic.errors import counted
from systolic.numbers import Floats

from ._digits import advice, more_digits
from ._forgetting import Forgetting
from ._method import Method
from ._problem import DOWNDATE, UPDATE, Flags

_MOST_ROWS_NAMED = 5
_LONG_RUN = 1024  # of values that lie side by side
_NEVER = np.iinfo(np.intp).max  # stands for the row of a loss that has not happened


class _SuddenLoss(NamedTuple):
    """One downdate that lost most of the digits by itself."""

    row: int
    margin: float


class _Turns(NamedTuple):
    """Consecutive rows in which each of some neighbouring channels has the same number of turns."""

    channels: slice
    first_row: int  # its number in the whole stream, from 1
    diagonals: Floats  # after each row, by turn, channel and column
    flags: Flags  # by turn and channel


def _over_turns(extreme: np.ufunc, values: Floats) -> Floats:
    """Reduce values by turn, channel and so on to the least or the greatest of all turns.

    Numpy is quick only along long runs of values. So turns of a few channels are first joined into longer stretches,
    and those are compared with each other.
    """
    turn_count, channel_count = values.shape[:2]
    stretch = _LONG_RUN // channel_count  # in turns
    if channel_count > 1 and 1 < stretch < turn_count:
        whole = turn_count - turn_count % stretch
        stretches = values[:whole].reshape(-1, stretch, *values.shape[1:])
        values = np.concatenate([extreme.reduce(stretches, axis=0), values[whole:]])
    return np.asarray(extreme.reduce(values, axis=0))


class LossMonitor:
    """Follows the diagonal of every channel's factor, a batch of rows at a time, and keeps a few numbers for each.

    `diagonals` are those of the starting factors, by channel, and `flags` are those of the whole stream. `method` sets
    how many digits there are to lose. Only the first `rows_watched` rows need to be shown to it.
    """

    def __init__(self, diagonals: Floats, flags: Flags, *, method: Method, forgetting: Forgetting) -> None:
        downdates = np.flatnonzero(flags == DOWNDATE)
        self.rows_watched = int(downdates[-1]) + 1 if len(downdates) else 0
        self._flags = flags
        self._forgetting = forgetting
        coarsest = max(method.chosen_formats, key=lambda number_format: number_format.epsilon)
        is_limited = method.is_limited_by_iterations(size=1)
        remedy = "take more --iterations" if is_limited else more_digits(coarsest)
        self._advice = advice("rebuild the factor from the rows that remain", remedy)
        # Below this margin, more than half the digits are gone.
        self._least_safe_margin = math.sqrt(method.epsilon)
        # The same holds for the square of a diagonal entry's share of its peak.
        self._least_safe_share = math.sqrt(self._least_safe_margin)

        self._rows_seen = 0
        self._first_sudden_losses: list[_SuddenLoss] = []
        self._sudden_loss_count = 0
        # The arrays from here on have an entry for each channel.
        count = len(diagonals)
        self._diagonals: Floats = diagonals.astype(np.float64)
        self._peaks = self._diagonals.copy()
        self._least_margins = np.full(count, math.inf)  # infinite until the first downdate
        self._sudden_rows = np.full(count, _NEVER)  # of the first sudden loss
        # A gradual loss is the first time that downdates together have brought a diagonal entry far below its peak.
        self._gradual_rows = np.full(count, _NEVER)
        self._gradual_columns = np.zeros(count, np.intp)
        self._gradual_shares = np.zeros(count)

    @property
    def worst_a_norm(self) -> float | None:
        """The largest ‖a‖ of a downdate, or None if there was no downdate."""
        least_margin = self._least_margins.min()
        if least_margin == math.inf:
            return None
        return math.sqrt(max(0.0, 1 - least_margin))

    @property
    def growths(self) -> Floats:
        """For each channel, 1 / √(1 − ‖a‖²) at its worst, which is how far an unstable algorithm can magnify errors."""
        return np.asarray(1 / np.sqrt(np.clip(self._least_margins, 1e-300, 1)))

    def look(self, diagonals: Floats) -> None:
        """Take in the next batch: `diagonals[t]` is the diagonal of the factor that the batch's row t has changed."""
        channel_count, n = self._diagonals.shape
        while len(diagonals):
            # A batch may begin or end in the middle of the channels' turn, and then has up to three parts.
            first = self._rows_seen % channel_count
            width = min(channel_count - first, len(diagonals))
            turn_count = len(diagonals) // width if width == channel_count else 1
            size = turn_count * width
            by_turn = diagonals[:size].reshape(turn_count, width, n)
            flags = self._flags[self._rows_seen : self._rows_seen + size].reshape(turn_count, width)
            self._look_at(_Turns(slice(first, first + width), self._rows_seen + 1, by_turn, flags))
            self._rows_seen += size
            diagonals = diagonals[size:]

    def _look_at(self, turns: _Turns) -> None:
        unfaded_peaks = np.maximum(self._peaks[turns.channels], _over_turns(np.maximum, turns.diagonals))
        if (turns.flags == DOWNDATE).any():
            self._find_sudden_losses(turns)
            # The extremes nearly always rule a loss out, without a peak for every row.
            may_have_sunk = _over_turns(np.minimum, turns.diagonals) < self._least_safe_share * unfaded_peaks
            if may_have_sunk[self._gradual_rows[turns.channels] == _NEVER].any():
                self._find_gradual_losses(turns)
        self._peaks[turns.channels] = self._peaks_so_far(turns)[-1] if self._forgetting.active else unfaded_peaks
        self._diagonals[turns.channels] = turns.diagonals[-1]

    def _find_sudden_losses(self, turns: _Turns) -> None:
        margins = self._margins(turns)
        # fmin skips the NaN of a zero diagonal entry, which can pass only in fixed point and says nothing of ‖a‖.
        least_margins = np.fmin(self._least_margins[turns.channels], _over_turns(np.fmin, margins))
        self._least_margins[turns.channels] = least_margins
        if least_margins.min() >= self._least_safe_margin:
            return

        unsafe = np.flatnonzero(margins < self._least_safe_margin)
        rows = turns.first_row + unsafe
        np.minimum.at(self._sudden_rows, (rows - 1) % len(self._sudden_rows), rows)
        self._sudden_loss_count += len(unsafe)
        room = _MOST_ROWS_NAMED - len(self._first_sudden_losses)
        for index in unsafe[:room]:
            self._first_sudden_losses.append(_SuddenLoss(turns.first_row + index, margins.flat[index]))

    @np.errstate(all="ignore")
    def _margins(self, turns: _Turns) -> Floats:
        """Return the margin of each downdate, and infinity for each update.

        A margin is the square of a ratio: the factor's determinant after the row, to the determinant before it.
        Dividing entry by entry before multiplying stays in range where the determinants would not.
        """
        diagonals = turns.diagonals
        ratios = np.empty_like(diagonals, np.float64)
        ratios[0] = diagonals[0] / self._diagonals[turns.channels]
        np.divide(diagonals[1:], diagonals[:-1], out=ratios[1:], dtype=np.float64)
        margins: Floats = np.multiply.reduce(ratios, axis=2)
        margins *= margins
        np.putmask(margins, turns.flags != DOWNDATE, math.inf)
        return margins

    def _find_gradual_losses(self, turns: _Turns) -> None:
        peaks = self._peaks_so_far(turns)
        # An entry that has never been positive had no digits to lose. A user's algorithm can make it negative.
        has_sunk = (turns.diagonals < self._least_safe_share * peaks) & (peaks > 0)
        if self._forgetting.active:
            # Fading can round a small entry down to zero, which is not the doing of a downdate.
            has_sunk[turns.flags == UPDATE] = False
        sinks_in_turn = np.asarray(has_sunk.any(axis=2))
        is_new = sinks_in_turn.any(axis=0) & (self._gradual_rows[turns.channels] == _NEVER)
        # These have an entry for each channel that has its first loss among these turns.
        places = np.flatnonzero(is_new)
        turn = sinks_in_turn[:, places].argmax(axis=0)
        column = has_sunk[turn, places].argmax(axis=1)
        channels = turns.channels.start + places
        self._gradual_rows[channels] = turns.first_row + turn * len(is_new) + places
        self._gradual_columns[channels] = column + 1
        self._gradual_shares[channels] = turns.diagonals[turn, places, column] / peaks[turn, places, column]

    @np.errstate(all="ignore")
    def _peaks_so_far(self, turns: _Turns) -> Floats:
        """Return each diagonal entry's peak up to each row. A peak fades as R does, and so do its rounding errors."""
        earlier_peaks = self._peaks[turns.channels]
        if not self._forgetting.active:
            return np.asarray(np.maximum(np.maximum.accumulate(turns.diagonals), earlier_peaks))
        # Undo the fading, take the running maximum, and fade again. Logarithms keep a long batch within range.
        log_fading = np.cumsum(turns.flags == UPDATE, axis=0)[..., None] * math.log(self._forgetting.weight)
        log_unfaded = np.log(np.maximum(turns.diagonals, 0), dtype=np.float64) - log_fading
        log_peaks = np.maximum(np.maximum.accumulate(log_unfaded), np.log(earlier_peaks))
        return np.asarray(np.exp(log_peaks + log_fading))

    def warnings(self) -> list[str]:
        """Name the first few rows that lost digits, and count the others."""
        return self._gradual_warnings() + self._sudden_warnings()

    def _gradual_warnings(self) -> list[str]:
        """A channel's gradual loss counts only if it came before that channel's sudden ones."""
        channels = np.flatnonzero(self._gradual_rows < self._sudden_rows)
        named = channels[self._gradual_rows[channels].argsort()[:_MOST_ROWS_NAMED]]
        warnings = [
            f"By row {self._gradual_rows[channel]} the downdates have lost most of the digits of diagonal entry "
            f"{self._gradual_columns[channel]}: it is down to {self._gradual_shares[channel]:.2g} of its peak. "
            f"{self._advice}"
            for channel in named
        ]
        if len(channels) > len(named):
            warnings.append(f"The same happens later in {counted(len(channels) - len(named), 'more channel')}.")
        return warnings

    def _sudden_warnings(self) -> list[str]:
        warnings = [
            f"Row {loss.row} loses most of the factor's digits: 1 − ‖a‖² = {loss.margin:.2g}. {self._advice}"
            for loss in self._first_sudden_losses
        ]
        unnamed = self._sudden_loss_count - len(warnings)
        if unnamed:
            warnings.append(f"{unnamed:,} later rows lose most of the digits too.")
        return warnings
