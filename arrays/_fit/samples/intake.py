"""Turns checked samples into the rows [1 | x | y] that the array takes, block by block."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from systolic.model import Indices
from systolic.numbers import Floats

from ..settings import Settings
from .columns import Columns
from .dates import DateOrder
from .reading import Data, read_samples

_NO_ROWS = np.empty(0, np.intp)


class Block(NamedTuple):
    """The rows that some samples make.

    A row is unused if it has a missing value or a weight of 0. It then passes through the array as zeros, which
    keep its place in a window and change nothing.
    """

    columns: Columns
    rows: Floats  # unweighted, with NaN for a missing value
    data: Floats  # weighted, as the array takes them
    roots: Floats | None  # a column of the weights' roots, with NaN for an unused row; None if all are 1
    counts: Indices  # how many rows the fit rests on after each

    def after_dropping(self, dropped: Indices) -> Block:
        """A block of one blank row, which stands for the final solution of a plain fit without the `dropped` rows.

        That solution belongs to no sample, so it has no a-priori error and no residual.
        """
        removed = len(dropped) if self.roots is None else np.count_nonzero(self.roots[dropped - 1] > 0)
        blank = np.full_like(self.rows[:1], np.nan)
        return Block(self.columns, rows=blank, data=blank, roots=blank[:, :1].real, counts=self.counts[-1:] - removed)


class Intake(NamedTuple):
    """All that later samples need to know of earlier ones.

    An intake never changes: `take` returns its successor. So a block that is refused, here or at any later check,
    leaves no trace as long as the caller keeps the old intake.
    """

    settings: Settings
    columns: Columns | None = None  # None before the first samples
    samples: int = 0  # how many have been taken
    skipped: int = 0  # how many rows had a missing value
    unused: Indices = _NO_ROWS  # the numbers of the unused rows that are still in the window
    rows_used: int = 0  # how many rows the fit rests on
    delay_line: Floats | None = None  # the latest values of x, which the taps of later rows need
    dates: DateOrder = DateOrder()

    def take(self, x: Data, y: Data, weights: Data) -> tuple[Block, Intake]:
        """Check the next samples. Return their rows, and the intake for the samples after them."""
        settings = self.settings
        columns, rows, roots, index = read_samples(x, y, weights, settings, self.columns, self.samples)
        samples = self.samples + len(rows)

        dates = self.dates
        if index is not None and settings.ordered:
            dates = dates.after(index, self.samples)

        delay_line = None
        if settings.taps:
            rows, delay_line = self._through_taps(rows, columns, settings.taps)
            if roots is not None:
                roots = roots[len(roots) - len(rows) :]
        if settings.intercept:
            rows = np.concatenate([np.ones((len(rows), 1)), rows], axis=1)

        first_row = max(self.samples - columns.lead, 0) + 1  # samples that only fill the taps make no row
        data = rows
        skipped = self.skipped
        unused = self.unused
        if roots is not None or (settings.skip_missing and np.isnan(rows).any()):
            data, roots, missing = _weighted(rows, roots)
            skipped += missing
            unused = np.concatenate([unused, first_row + np.flatnonzero(np.isnan(roots))])

        counts, unused = self._count_rows(first_row, len(rows), unused)
        rows_used = counts.item(-1) if len(counts) else self.rows_used
        successor = Intake(settings, columns, samples, skipped, unused, rows_used, delay_line, dates)
        return Block(columns, rows, data, roots, counts), successor

    def _through_taps(self, samples: Floats, columns: Columns, taps: int) -> tuple[Floats, Floats]:
        """Replace each column of x by its latest values, newest first. Also return the new delay line.

        Samples that come before the taps are full make no row.
        """
        signals = samples[:, : columns.x_count]
        if self.delay_line is not None:
            signals = np.concatenate([self.delay_line, signals])
        count = max(len(signals) - columns.lead, 0)
        if count:
            # A prediction from y's own past spans one sample more than its taps, and leaves out the newest.
            oldest_first = sliding_window_view(signals, columns.lead + 1, axis=0)[..., :taps]
            regressors = oldest_first[..., ::-1].reshape(count, -1)
        else:
            regressors = np.empty((0, taps * columns.x_count))
        targets = samples[len(samples) - count :, columns.x_count :]
        return np.concatenate([regressors, targets], axis=1), signals[count:].copy()

    def _count_rows(self, first: int, size: int, unused: Indices) -> tuple[Indices, Indices]:
        """Count the rows in use after each of `size` rows, which are numbered from `first`.

        Also return those of the `unused` rows that later counts must still allow for.
        """
        window = self.settings.window
        if window is None:
            counts = np.arange(self.rows_used + 1, self.rows_used + size + 1)
            if len(unused):
                counts -= unused.searchsorted(np.arange(first, first + size), "right")
            return counts, _NO_ROWS

        numbers = np.arange(first, first + size)
        counts = np.minimum(numbers, window)
        if len(unused):
            unused_so_far = unused.searchsorted(numbers, "right")
            unused_before_window = unused.searchsorted(numbers - window, "right")
            counts -= unused_so_far - unused_before_window
            unused = unused[unused > first + size - window]
        return counts, unused


def _weighted(rows: Floats, roots: Floats | None) -> tuple[Floats, Floats, int]:
    """Return the rows times their roots, the roots with NaN for unused rows, and how many rows lack a value."""
    incomplete = np.isnan(rows).any(axis=1, keepdims=True)
    roots = np.where(incomplete, np.nan, 1.0 if roots is None else roots)
    used = roots > 0
    with np.errstate(over="ignore"):
        data = np.where(used, rows * roots, 0.0)
    return data, np.where(used, roots, np.nan), int(np.isnan(roots).sum())
