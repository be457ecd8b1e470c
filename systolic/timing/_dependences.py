"""The table of what each firing of a row waits for.

The clock, the search for the limiting loop and shared processors all read this table. The event engine and
`_longest_path.py` do not, so that they can check it.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model import Indices, Transfers, Wave, distinct_waits
from ._timing import Timing

_NO_LINK = -1


class Cause(IntEnum):
    """Why a firing waits for another."""

    LINK = 0  # It reads a value that the other firing writes.
    NEXT_FIRING = 1  # It follows the other firing in the same cell and the same row.
    NEXT_ROW = 2  # It is its cell's first firing in a row, and the other is the cell's last in the row before.


@dataclass(frozen=True, eq=False)
class Dependences:
    """The dependences of a wave's firings, as numpy columns of equal length.

    Entry k says that firing `after[k]` of row t starts at least `gap[k]` steps after firing `before[k]` of row
    t − `lag[k]`, if there is such a row. Firings have the wave's numbers. Two firings may be joined by several
    entries, such as one for each port of a link. The entries with a lag of 0 form no cycle.

    Rows count in the order in which they enter the array, whatever their channel. So with c channels, a link
    that carries the value of its channel's row before has a lag of c. Registers have no entries, because a
    cell's interval already allows for them.
    """

    before: Indices
    after: Indices
    gap: Indices
    lag: Indices
    cause: NDArray[np.int8]  # a `Cause`
    link: NDArray[np.int32]  # an index into `transfers` where the cause is a link, and −1 elsewhere
    transfers: tuple[Transfers, ...]  # the wave's `transfers`, followed by its `feedback`

    def __len__(self) -> int:
        return len(self.before)

    def select(self, entries: Indices | NDArray[np.bool_]) -> Dependences:
        """A table of the entries that a mask or a list of indices picks, in the order picked."""
        return Dependences(
            before=self.before[entries],
            after=self.after[entries],
            gap=self.gap[entries],
            lag=self.lag[entries],
            cause=self.cause[entries],
            link=self.link[entries],
            transfers=self.transfers,
        )

    def link_of(self, entry: int) -> Transfers | None:
        """The transfers that an entry belongs to, which name its ports. It is None if a cell waits for itself."""
        if self.cause[entry] != Cause.LINK:
            return None
        return self.transfers[int(self.link[entry])]


class _Block(NamedTuple):
    """Consecutive entries of the table that have the same lag, cause and link."""

    before: Indices
    after: Indices
    gap: Indices
    lag: int
    cause: Cause
    link: int = _NO_LINK


def dependences_of(wave: Wave, timing: Timing, *, every_port: bool = True) -> Dependences:
    """Build the table: first the cells' next firings, then their next rows, then the links.

    The table is not cached. It takes 37 bytes for each entry, and a large array has millions of entries, so a
    reader should keep only the columns that it needs. Without `every_port`, one port of a link stands for those that
    join the same firings, which halves the table.
    """
    latency = wave.per_firing([timing.latency(program) for program in wave.programs])
    interval = wave.per_firing([timing.interval(program) for program in wave.programs])

    previous = wave.repeats - 1
    cell_fires = np.diff(wave.firsts) > 0
    firsts = wave.firsts[:-1][cell_fires]
    lasts = wave.firsts[1:][cell_fires] - 1
    blocks = [
        _Block(before=previous, after=wave.repeats, gap=interval[previous], lag=0, cause=Cause.NEXT_FIRING),
        _Block(before=lasts, after=firsts, gap=interval[lasts], lag=1, cause=Cause.NEXT_ROW),
    ]
    all_transfers = (*wave.transfers, *wave.feedback)
    if not every_port:
        all_transfers = tuple(distinct_waits(all_transfers))
    for number, transfers in enumerate(all_transfers):
        block = _Block(
            before=transfers.writers,
            after=transfers.readers,
            gap=latency[transfers.writers] + transfers.delay,
            lag=transfers.lag * timing.channels,
            cause=Cause.LINK,
            link=number,
        )
        blocks.append(block)

    sizes = [len(block.before) for block in blocks]
    return Dependences(
        before=np.concatenate([block.before for block in blocks]),
        after=np.concatenate([block.after for block in blocks]),
        gap=np.concatenate([block.gap for block in blocks]),
        lag=np.array([block.lag for block in blocks], np.intp).repeat(sizes),
        cause=np.array([block.cause for block in blocks], np.int8).repeat(sizes),
        link=np.array([block.link for block in blocks], np.int32).repeat(sizes),
        transfers=all_transfers,
    )
