"""How many values wait on each link at once.

A value waits from the step in which it arrives, so that it could be read, until the step in which it is read. A value
that is read in the step of its arrival does not wait.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass

import numpy as np

from ..model import Indices
from ._clock import Clock
from ._timetable import Timetable

# A link's source, target and input port.
Link = tuple[Hashable, Hashable, str]
_VALUES_AT_ONCE = 1_000_000  # bounds the size of the temporary arrays


def peak_queues(clock: Clock, timetable: Timetable, rows: int) -> dict[Link, int]:
    """The longest queue on each link, when `rows` rows of the clock's wave start as the timetable says.

    Links on which nothing waits are left out.
    """
    names = clock.wave.design.names
    candidate_rows = _rows_that_may_peak(timetable, rows, clock.memory)
    longest = {}
    for queues in _queue_groups(clock, timetable, rows):
        peaks = queues.peaks(candidate_rows)
        for link in np.flatnonzero(peaks).tolist():
            source = names[queues.sources[link]]
            target = names[queues.targets[link]]
            longest[source, target, queues.port] = int(peaks[link])
    return longest


def _rows_that_may_peak(timetable: Timetable, rows: int, memory: int) -> Indices:
    """The rows at both ends of each stretch.

    Within a stretch a queue grows or shrinks evenly from round to round, so it peaks at an end. An end is a whole
    round, and the `memory` rows over which a write and its read may lie in different stretches.
    """
    candidates: set[int] = set()
    for stretch in timetable.until(rows):
        rows_at_end = min(stretch.rows, stretch.cycle + memory)
        candidates.update(range(stretch.first, stretch.first + rows_at_end))
        candidates.update(range(stretch.end - rows_at_end, stretch.end))
    return np.array(sorted(candidates), np.intp)


def _queue_groups(clock: Clock, timetable: Timetable, rows: int) -> Iterator[_Queues]:
    """The queues of all links that carry values, in groups that numpy can work on together."""
    wave = clock.wave
    for links in wave.design.links:
        sources = np.array(links.sources)
        targets = np.array(links.targets)
        for output, port in links.ports:
            writes = wave.port("outputs", output)
            reads = wave.port("inputs", port)
            values_per_row = reads.counts[targets]
            for count in np.unique(values_per_row[values_per_row > 0]).tolist():
                in_group = values_per_row == count
                writers = writes.of(sources[in_group]).reshape(-1, count)
                yield _Queues(
                    port=port,
                    sources=sources[in_group],
                    targets=targets[in_group],
                    writers=writers,
                    readers=reads.of(targets[in_group]).reshape(-1, count),
                    gaps=clock.latency[writers] + links.delay,
                    initial=len(links.initial) * clock.timing.channels,
                    timetable=timetable,
                    run_rows=rows,
                )


@dataclass(frozen=True)
class _Queues:
    """The queues of links that join the same ports, and carry the same number of values in each row.

    A link's writes are numbered from 0 through the whole run, and so are its reads. The private methods take two
    arrays of equal length, and answer for each pair: `_read_steps(links, numbers)[k]` is the step of read
    `numbers[k]` on link `links[k]`. With initial values, a read does not take the write of the same number.
    """

    port: str  # the input port
    sources: Indices  # cells, by link
    targets: Indices
    writers: Indices  # firings, by link and by the value's turn within a row
    readers: Indices
    gaps: Indices  # the steps from each writer's start until its value arrives
    initial: int  # the values on each link before step 1, of all channels together
    timetable: Timetable
    run_rows: int  # how many rows the whole run has

    @property
    def values_per_row(self) -> int:
        return int(self.writers.shape[1])

    def peaks(self, candidate_rows: Indices) -> Indices:
        """For each link, its longest queue at a write or a read of the given rows."""
        link_count = len(self.sources)
        peaks = np.zeros(link_count, np.intp)
        chunk_count = 1 + len(candidate_rows) * self.writers.size // _VALUES_AT_ONCE
        for chunk in np.array_split(candidate_rows, chunk_count):
            numbers_in_chunk = (chunk[:, np.newaxis] * self.values_per_row + np.arange(self.values_per_row)).ravel()
            # Pair every link with every one of those numbers.
            links = np.repeat(np.arange(link_count), len(numbers_in_chunk))
            numbers = np.tile(numbers_in_chunk, link_count)
            np.maximum.at(peaks, links, self._lengths(links, numbers))
        return peaks

    def _lengths(self, links: Indices, numbers: Indices) -> Indices:
        """The longer of two queues: just after the write of this number arrives, and just before the read of it."""
        arrivals = self._arrival_steps(links, numbers)
        reads = self._read_steps(links, numbers)
        if self.initial == 0 and not (reads > arrivals).any():
            # As a rule, no value waits in a systolic array. Skipping the searches is 7× faster at n = 200.
            return np.zeros_like(numbers)

        # A queue holds its initial values, plus those that have arrived, less those that have been read.
        # When write k arrives, k + 1 values have arrived. Until read k, k values have been read.
        read_so_far = self._count_until(self._read_steps, links, arrivals)
        after_arrival = self.initial + (numbers + 1) - read_so_far

        arrived_so_far = self._count_until(self._arrival_steps, links, reads - 1)
        before_read = self.initial + arrived_so_far - numbers
        before_read[reads == 1] = 0  # there is no step before the first
        lengths: Indices = np.maximum(after_arrival, before_read)
        return lengths

    def _arrival_steps(self, links: Indices, numbers: Indices) -> Indices:
        rows, turns = np.divmod(numbers, self.values_per_row)
        return self.timetable.at(rows, self.writers[links, turns]) + self.gaps[links, turns]

    def _read_steps(self, links: Indices, numbers: Indices) -> Indices:
        rows, turns = np.divmod(numbers, self.values_per_row)
        return self.timetable.at(rows, self.readers[links, turns])

    def _count_until(self, steps_of: Callable[[Indices, Indices], Indices], links: Indices, steps: Indices) -> Indices:
        """How many of a link's arrivals or reads have happened by the end of a step.

        `steps_of` is `_arrival_steps` or `_read_steps`, and so chooses which of the two are counted.

        This is a binary search for all pairs at once, which settles the counts one bit at a time.
        """
        total = self.run_rows * self.values_per_row
        counts = np.zeros(len(links), np.intp)
        for bit in reversed(range(total.bit_length())):
            trial_counts = np.minimum(counts + (1 << bit), total)
            have_happened = steps_of(links, trial_counts - 1) <= steps
            counts = np.where(have_happened, trial_counts, counts)
        return counts
