"""The search for the shortest word of one algorithm in one family of formats."""

from dataclasses import dataclass

from systolic.numbers import Format

from ._candidates import Candidates
from ._trials import Failure

# How many bits a curve goes on past the answer.
_EXTRA_BITS = 8


@dataclass(frozen=True)
class FormatTrial:
    """One run. `error` is the relative error of the last factor, or None if there was a `failure`."""

    format: str
    bits: int
    error: float | None
    failure: Failure | None


class Search:
    """Says which formats to run, but runs none. Call `next_formats` and `record` their runs, until it gives none.

    It first tries every split of each word length in turn, until one meets the error. The error does not fall steadily
    as bits are added, so bisection could miss the shortest word. Then it fills in the *curve*: the formats that have
    as many integer or exponent bits (the same *width*) as the most accurate format so far.
    """

    def __init__(self, candidates: Candidates, error: float) -> None:
        self._candidates = candidates
        self._allowed_error = error
        self._untried_lengths = iter(candidates.splits_by_length)
        self._trials: dict[Format, FormatTrial] = {}
        self._smallest: Format | None = None
        self._curve: list[Format] = []  # empty until the search for the smallest format has ended

    def next_formats(self) -> list[Format]:
        """Return the splits of the next word length, or else the rest of the curve, or at the end nothing."""
        if not self._curve:
            most_accurate = self._most_accurate()
            if most_accurate is not None and self._passes(most_accurate):
                # No shorter word passed, so this format is a split of the latest length.
                self._smallest = most_accurate
            elif splits := next(self._untried_lengths, None):
                return splits
            width = self._candidates.roomy_width if most_accurate is None else most_accurate.width
            self._curve = self._curve_of(width)
        return [number_format for number_format in self._curve if number_format not in self._trials]

    def record(self, number_format: Format, trial: FormatTrial) -> None:
        self._trials[number_format] = trial

    @property
    def smallest(self) -> FormatTrial | None:
        """The most accurate split of the shortest word that meets the error, if any does."""
        return None if self._smallest is None else self._trials[self._smallest]

    @property
    def curve(self) -> tuple[FormatTrial, ...]:
        """The runs of the curve, the shortest word first."""
        return tuple(self._trials[number_format] for number_format in self._curve)

    def _most_accurate(self) -> Format | None:
        """Return the format with the least error so far, or None if no run has ended without a failure."""
        errors = {tried: trial.error for tried, trial in self._trials.items() if trial.error is not None}
        return min(errors, key=lambda tried: errors[tried], default=None)

    def _passes(self, number_format: Format) -> bool:
        error = self._trials[number_format].error
        return error is not None and error <= self._allowed_error

    def _curve_of(self, width: int) -> list[Format]:
        """Return the formats of this width up to a little past the smallest that passes, or all if none passes."""
        formats = [number_format for number_format in self._candidates.family if number_format.width == width]
        if self._smallest is None:
            return formats
        most_bits = self._smallest.bits + _EXTRA_BITS
        return [number_format for number_format in formats if number_format.bits <= most_bits]
