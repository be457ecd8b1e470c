"""Decides what the triangle is fed, so that it always holds the factor of the rows that the fit rests on."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from copy import copy

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from systolic import Breakdown
from systolic.model import Indices
from systolic.numbers import Floats

from ..._digits import powers_of_two
from ..judge import Drift, Judge, Mask, Snapshots
from ..settings import Settings
from .triangle import FitTriangle, Passage, SampleRows

# A stride doubles while all goes well. Whatever follows a bad sample in it is wasted, so it starts short.
_SHORTEST_STRIDE = 16
_LONGEST_STRIDE = 2040
# A stride's snapshots have at most so many numbers, so that they are still in the cache when they are judged.
_STRIDE_VALUES = 200_000


class Tracker:
    """Feeds samples to the triangle in strides, and rebuilds a factor that can no longer be trusted.

    Until a window is full, and always without one, the factor only grows, and there is nothing to decide. After that
    each stride is tried and judged. At its first bad sample the triangle is rolled back, and the window is rebuilt.

    Every decision rests on the values alone, so the lengths of strides and blocks change no result.
    An attribute is replaced and never changed, so a shallow copy of a tracker keeps all but its triangle's state.
    """

    def __init__(self, triangle: FitTriangle, judge: Judge, settings: Settings) -> None:
        self.triangle = triangle
        self.count = 0  # the samples so far
        self._judge = judge
        self._layout = triangle.layout
        self._settings = settings
        # What forgetting has left of a row by the time that it leaves the window.
        self._faded = settings.forgetting.weight ** (settings.window or 0)
        self._rows = self.rows(np.empty((0, self._layout.columns)))
        self._drift: Drift | None = None  # None unless rebuilds are on, and the window is full and has a solution
        self._dropped = np.empty(0, np.intp)
        self._built_at = 0  # the sample at which the window was last built
        self._stride = _SHORTEST_STRIDE
        self._longest_stride = max(1, min(_LONGEST_STRIDE, _STRIDE_VALUES // self._layout.size))
        triangle.clear(math.sqrt(settings.ridge))

    @property
    def has_downdated(self) -> bool:
        """Whether a row has left the window, or has been dropped."""
        return self.count > (self._settings.window or math.inf) or len(self._dropped) > 0

    def rows(self, data: Floats, first: int = 1) -> SampleRows:
        """`data` as the rows of the samples from `first` on."""
        return SampleRows(data, first, self._faded)

    def push(self, data: Floats) -> Iterator[Snapshots]:
        """Add rows. If the fit has a history, yield a snapshot for each sample, or for each full window."""
        window = self._settings.window
        end = self.count + len(data)
        if window is not None:
            # Downdates and rebuilds need the rows that are still in the window.
            data = np.concatenate([self._rows.data[-window:], data])
        self._rows = self.rows(data, first=end - len(data) + 1)

        while self.count < end:
            if window is None:
                yield from self._grow(self._next_samples(end, self._longest_stride))
            elif self.count < window:
                yield from self._fill(self._next_samples(min(end, window), self._longest_stride), window)
            else:
                samples = self._next_samples(end, min(self._stride, self._longest_stride))
                self._stride = min(2 * self._stride, self._longest_stride)
                yield from self._slide(samples, window)

    def drop(self, data: Floats, samples: Indices) -> Snapshots:
        """Remove `samples` from a plain fit of all the `data`. If downdating spoils the factor, rebuild it."""
        self._rows = self.rows(data)
        self._dropped = samples
        remaining = np.setdiff1d(np.arange(1, self.count + 1), samples)
        before = self.snapshot(self.count)
        try:
            self.triangle.feed(self._rows, -samples)
        except Breakdown:
            if not self._settings.rebuild:
                raise
        else:
            after = self.snapshot(len(remaining))
            if not self._settings.rebuild or self._survived_drop(before, after):
                return after
        self._rebuild(remaining)
        return self.snapshot(len(remaining))._replace(rebuilt=True)

    def rows_until_failure(self, behind: Tracker, removed: int) -> tuple[Floats, Indices]:
        """The rows and flags that would take a tracker without rebuilds to the failed removal of sample `removed`.

        That tracker, `behind`, lacks this tracker's last push. It may round the forgetting factor differently.
        """
        after = behind.count
        window = self._settings.window
        if window is None:
            dropped = self._dropped[: self._dropped.tolist().index(removed) + 1]
            stream = np.concatenate([np.arange(after + 1, self.count + 1), -dropped])
        else:
            filling = np.arange(after + 1, window + 1)
            sliding = np.arange(max(after, window) + 1, removed + window + 1)
            stream = np.concatenate([filling, _sliding_stream(sliding, window)])
        return behind.rows(self._rows.data, self._rows.first).of(stream), np.sign(stream)

    def snapshot(self, row_count: int) -> Snapshots:
        """The factor as it stands, which rests on `row_count` rows."""
        stored = self.triangle.stored()[None]
        return self._judge.snapshots(np.array([self.count]), stored, self.triangle.last_residuals, row_count)

    def bookmark(self) -> Callable[[], Tracker]:
        """Return a function that makes trackers which carry on from this moment, each on a new simulation."""
        marked = copy(self)
        stored = self.triangle.stored()

        def resume() -> Tracker:
            tracker = copy(marked)
            tracker.triangle = FitTriangle(marked.triangle.simulation.again(), self._layout)
            self._layout.load(tracker.triangle.simulation, stored)
            return tracker

        return resume

    def _next_samples(self, end: int, most: int) -> Indices:
        """The numbers of up to `most` further samples, none of them after sample `end`."""
        return np.arange(self.count + 1, min(end, self.count + most) + 1)

    def _grow(self, samples: Indices) -> Iterator[Snapshots]:
        """Add samples to a fit without a window."""
        if not self._settings.history:
            self.triangle.feed(self._rows, samples)
            self.count += len(samples)
            return
        passage = self.triangle.try_feed(self._rows, samples)
        if passage.breakdown:
            raise passage.breakdown
        self.count += len(samples)
        yield self._judge.snapshots(samples, passage.stored, passage.residuals, samples)

    def _fill(self, samples: Indices, window: int) -> Iterator[Snapshots]:
        """Add samples to the first window, which has a snapshot only once it is full."""
        self.triangle.feed(self._rows, samples)
        self.count += len(samples)
        if self.count == window:
            yield self._watch_new_window(window)

    def _slide(self, samples: Indices, window: int) -> Iterator[Snapshots]:
        """Move the window over a stride, as far as its first bad sample, and rebuild the window there."""
        # A singular factor cannot be downdated, so a window without a solution takes only the updates. That is
        # safe, because a window is singular for as long as a larger set of rows that includes it is singular.
        singular = self._settings.rebuild and self._drift is None
        stream = samples if singular else _sliding_stream(samples, window)
        checkpoint = self.triangle.checkpoint()
        passage = self.triangle.try_feed(self._rows, stream)
        if passage.breakdown and not self._settings.rebuild:
            raise passage.breakdown

        judge_stride = self._still_singular if singular else self._still_sound
        good = judge_stride(samples, passage, window)
        good_count = 0 if good is None else len(good.samples)
        self.count += good_count
        if good is not None:
            yield good
        if good_count == len(samples):
            return

        # A real array would have taken the bad sample too before it could be judged, but none after it.
        rows_per_sample = len(stream) // len(samples)
        rows_kept = rows_per_sample * (good_count + 1)
        rows_passed = len(passage.stored)
        if rows_kept < rows_passed:
            self.triangle.roll_back(checkpoint)
            self.triangle.feed(self._rows, stream[:rows_kept])
        self.count += 1
        self._rebuild(np.arange(self.count - window + 1, self.count + 1))
        yield self._watch_new_window(window)._replace(rebuilt=True)

    def _still_sound(self, samples: Indices, passage: Passage, window: int) -> Snapshots | None:
        """The snapshots of a stride of updates and downdates, before the first that is singular or worn out."""
        factors = self._layout.factors(passage.stored)
        updated = factors[0::2]
        downdated = factors[1::2]
        measures = self._judge.measure(downdated, window)
        snapshots = Snapshots(samples, passage.stored[1::2], downdated, passage.residuals[1::2], measures)
        if self._drift is None:
            # Without rebuilds, every snapshot is kept.
            return snapshots
        solvable_count = _count_before(measures.deficient)
        # Bookmarks share the drift as it was, so it is copied before it changes.
        self._drift = copy(self._drift)
        sound_count = self._drift.count_sound(updated, downdated, measures.norms[:solvable_count])
        if not sound_count:
            return None
        return snapshots.select(slice(sound_count))._replace(origin=self._drift.origin)

    def _still_singular(self, samples: Indices, passage: Passage, window: int) -> Snapshots | None:
        """The snapshots of a stride of updates alone, before the first whose window may have a solution.

        The factor holds the window's rows and older ones. While it is singular, so is the window.
        """
        samples = samples[: len(passage.stored)]
        if not len(samples):
            return None
        factors = self._layout.factors(passage.stored)
        measures = self._judge.measure(factors, window, norms=self._window_norms(samples, window))
        singular_count = _count_before(~measures.deficient)
        snapshots = Snapshots(samples, passage.stored, factors, passage.residuals, measures)
        return snapshots.select(slice(singular_count)) if singular_count else None

    def _window_norms(self, samples: Indices, window: int) -> Floats:
        """The lengths of the columns in the window that ends at each sample, worked out from the rows."""
        start = samples[0] - window + 1 - self._rows.first
        data = self._rows.data[start : start + window + len(samples) - 1]
        scales = powers_of_two(np.abs(data).max(axis=0))  # so that no square leaves the range
        squares = sliding_window_view(np.abs(data / scales) ** 2, window, axis=0)
        ages = np.arange(window)[::-1]
        norms: Floats = scales * np.sqrt(squares @ self._settings.forgetting.weight ** (2.0 * ages))
        width = self._layout.width
        norms[:, :width] = np.hypot(norms[:, :width], self._ridge_after(samples[:, None]))
        return norms

    def _survived_drop(self, before: Snapshots, after: Snapshots) -> bool:
        """Whether the factor still has a solution, and is not worn out, after rows were dropped."""
        if after.measures.deficient[0]:
            return False
        drift = Drift(self._judge, before, self.count)
        return drift.count_sound(before.factors, after.factors, after.measures.norms) == 1

    def _ridge_after(self, samples: Indices | int) -> Floats:
        """The root of the ridge after so many samples. It fades with the rows, but never leaves the window."""
        return np.asarray(math.sqrt(self._settings.ridge) * self._settings.forgetting.weight ** np.asarray(samples))

    def _rebuild(self, samples: Indices) -> None:
        """Clear the triangle, and feed it these samples alone."""
        # Feeding fades the ridge once for each sample, so it starts from where it stood that many samples ago.
        self.triangle.clear(float(self._ridge_after(self.count - len(samples))))
        self.triangle.feed(self._rows, samples)

    def _watch_new_window(self, window: int) -> Snapshots:
        """Take the snapshot of a window that has just been built, and measure the drift from there."""
        built = self.snapshot(window)
        self._drift = None
        if self._settings.rebuild and not built.measures.deficient[0]:
            self._drift = Drift(self._judge, built, window)
        # The next rebuild is likely to be about as far off as the last one was.
        self._stride = max(_SHORTEST_STRIDE, (self.count - self._built_at) // 4)
        self._built_at = self.count
        return built


def _sliding_stream(samples: Indices, window: int) -> Indices:
    """The stream that adds each sample, and then removes the sample that it pushes out of the window."""
    leaving = samples - window
    return np.column_stack([samples, -leaving]).ravel()


def _count_before(mask: Mask) -> int:
    """How many entries come before the first that is set."""
    return int(mask.argmax()) if mask.any() else len(mask)
