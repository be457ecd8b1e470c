"""The schedule, as the engines, the check, the player and the Verilog all read it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..model import Indices

# A processor's row and column in a drawing.
Position = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Schedule:
    """A processor and an offset for each firing of a wave, and a period.

    In row t, counted from 1, firing f starts on processor `processor[f]` in step `offset[f] + (t − 1)·period`.
    A processor is pipelined: it can start one firing in every step, of any of its cells.
    """

    period: int
    offset: Indices  # the least is 1
    processor: Indices  # counted from 0
    positions: tuple[Position, ...]  # of each processor
    # False for a fold whose search gave up before it had ruled out fewer processors.
    is_settled: bool = True

    def __post_init__(self) -> None:
        # All runs of a design share these arrays.
        self.offset.setflags(write=False)
        self.processor.setflags(write=False)

    @property
    def processor_count(self) -> int:
        return len(self.positions)

    def firings_by_processor(self) -> list[Indices]:
        """The firings of each processor, in the order in which the wave numbers them."""
        order = np.argsort(self.processor, kind="stable")
        ends = np.cumsum(np.bincount(self.processor, minlength=self.processor_count))
        return np.split(order, ends[:-1])
