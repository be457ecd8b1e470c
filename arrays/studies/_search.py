"""The search for the shortest word of one algorithm in one family of formats."""

from systolic.numbers import Format

from ._candidates import Candidates
from ._goals import FormatTrial, Goal

# How many bits a curve goes on past the answer.
_EXTRA_BITS = 8


class Search:
    """Says which formats to run, but runs none. Call `next_formats` and `record` their runs, until it gives none.

    It first tries every split of each word length in turn, until one meets the goal. Errors do not fall steadily
    as bits are added, so bisection could miss the shortest word. Then it fills in the *curve*: the formats that have
    as many integer or exponent bits (the same *width*) as the most accurate format so far.
    """

    def __init__(self, candidates: Candidates, goal: Goal) -> None:
        self._candidates = candidates
        self._goal = goal
        self._untried_lengths = iter(candidates.splits_by_length)
        self._trials: dict[Format, FormatTrial] = {}
        self._smallest: Format | None = None
        self._curve: list[Format] = []  # empty until the search for the smallest format has ended

    def next_formats(self) -> list[Format]:
        """Return the splits of the next word length, or else the rest of the curve, or at the end nothing."""
        if not self._curve:
            most_accurate = self._most_accurate()
            if most_accurate is not None and self._figure(most_accurate) <= self._goal.allowed:
                # No shorter word passed, so this format is a split of the latest length.
                self._smallest = most_accurate
            elif splits := next(self._untried_lengths, None):
                return self._worth_trying(splits)
            width = self._candidates.roomy_width if most_accurate is None else most_accurate.width
            self._curve = self._curve_of(width)
        return [number_format for number_format in self._curve if number_format not in self._trials]

    def record(self, number_format: Format, trial: FormatTrial) -> None:
        self._trials[number_format] = trial

    @property
    def smallest(self) -> FormatTrial | None:
        """The most accurate split of the shortest word that meets the goal, if any does."""
        return None if self._smallest is None else self._trials[self._smallest]

    @property
    def curve(self) -> tuple[FormatTrial, ...]:
        """The runs of the curve, the shortest word first."""
        return tuple(self._trials[number_format] for number_format in self._curve)

    def _worth_trying(self, splits: list[Format]) -> list[Format]:
        """Leave out the splits with integer bits to spare, if the goal allows it. That about halves a fit's runs."""
        bits = splits[0].bits
        one_shorter = [tried for tried, trial in self._trials.items() if tried.bits == bits - 1 and not trial.failure]
        if self._goal.tries_every_split or not one_shorter or not splits[0].fixed:
            return splits
        # With one more fraction bit, a value that just fitted may just overflow.
        most_width = min(tried.width for tried in one_shorter) + 1
        return [split for split in splits if split.width <= most_width] or splits

    def _most_accurate(self) -> Format | None:
        """Return the format with the least error or loss so far, or None if every run has failed."""
        passed = [tried for tried, trial in self._trials.items() if trial.failure is None]
        return min(passed, key=self._figure, default=None)

    def _figure(self, number_format: Format) -> float:
        figure = self._goal.figure_of(self._trials[number_format])
        assert figure is not None, "only a trial that has failed lacks its figure"
        return figure

    def _curve_of(self, width: int) -> list[Format]:
        """Return the formats of this width up to a little past the smallest that passes, or all if none passes."""
        formats = [number_format for number_format in self._candidates.family if number_format.width == width]
        if self._smallest is None:
            return formats
        most_bits = self._smallest.bits + _EXTRA_BITS
        return [number_format for number_format in formats if number_format.bits <= most_bits]
