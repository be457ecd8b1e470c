"""Shares a batch's blocks out among threads. Two threads are about 1.6 times as fast as one at n = 512."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...model import Indices
from ...numbers import Floats
from .calls import Calls

_FEWEST_ROWS_PER_THREAD = 16
_FIRINGS_PER_THREAD = 16_000  # in a row: so many keep one more thread busy
_FIRINGS_TO_START_A_THREAD = 10_000_000  # in a batch: with fewer, starting it costs more than it gains
_MOST_THREADS_UNASKED = 8
_STAGES_PER_THREAD = 8


class Rounds(NamedTuple):
    """Rows of a batch: in each of some rounds of the channels, those with certain turns."""

    first_row: int  # the row that has position 0 in the first of these rounds
    round_count: int
    positions: range


# Takes some rows, in a block's memory, through a stage. It returns whether no firing broke down.
PassStage = Callable[[Floats, Rounds, range], bool]


class Threads(NamedTuple):
    """How many threads share a batch, and the fewest rows that a group of channels must have in it to be shared."""

    number: int
    fewest_rows: int


ONE_THREAD = Threads(number=1, fewest_rows=0)


def threads_for(row_work: int, requested: int | None) -> Threads:
    """The threads that the user asked for, or else those that pay off for rows of so many firings."""
    if requested is not None:
        return Threads(requested, requested * _FEWEST_ROWS_PER_THREAD)
    number = _useful_threads(row_work)
    rows_per_thread = max(_FEWEST_ROWS_PER_THREAD, _FIRINGS_TO_START_A_THREAD // row_work)
    return Threads(number, number * rows_per_thread)


def _useful_threads(row_work: int) -> int:
    useful = row_work // _FIRINGS_PER_THREAD
    if useful < 2:
        return 1
    # Whoever shares the cores out among processes says so here, as a study does for its workers.
    limit = os.environ.get("OMP_NUM_THREADS", "")
    allowed = int(limit) if limit.isdecimal() else _MOST_THREADS_UNASKED
    return max(1, min(useful, allowed, _cores()))


@cache
def _cores() -> int:
    import loky

    return int(loky.cpu_count())


def stages_of(work: Indices, threads: int) -> list[range]:
    """Cut the calls, which have so much `work` each, into stages of about equal work."""
    work_so_far = np.cumsum(work)
    stages_so_far = work_so_far * (_STAGES_PER_THREAD * threads) // work_so_far[-1]
    stops = np.flatnonzero(np.diff(stages_so_far, prepend=0)) + 1
    return [range(start, stop) for start, stop in pairwise([0, *stops.tolist()])]


class Relay:
    """Threads take the blocks of one batch in turn. A block enters a stage once the block before has left it.

    Each cell therefore sees the rows in their order, and the results are those of a single thread. A relay runs once.
    """

    def __init__(self, calls: Calls, stages: list[range], threads: int, pass_stage: PassStage) -> None:
        """`pass_stage` must keep the batch's arrays alive, since Ctrl-C can end `run` before the threads end."""
        self._calls = calls
        self._stages = stages
        self._threads = threads
        self._pass_stage = pass_stage
        # For each thread, the stages that it has left and that the next thread has not yet entered.
        self._stages_left = [threading.Semaphore(0) for _ in range(threads)]
        self._stopped = False
        self._errors: list[BaseException] = []

    def run(self, rounds: Rounds, channels: int) -> bool:
        """Pass the rows, and return whether no firing broke down. An error in a thread is raised here."""
        blocks = self._blocks(rounds, channels)
        threads = [
            threading.Thread(target=self._work, args=(number, blocks[number :: self._threads]), daemon=True)
            for number in range(self._threads)
        ]
        try:
            for thread in threads:
                thread.start()
            for thread in threads:
                thread.join()
        except BaseException:
            self._stop()
            raise
        if self._errors:
            raise self._errors[0]
        return not self._stopped

    def _blocks(self, rounds: Rounds, channels: int) -> list[Rounds]:
        """Cut rounds into blocks. These are made smaller, so that every thread has about the same number of rows."""
        blocks_per_thread = -(-rounds.round_count // (self._threads * self._calls.block_rows))
        block_rounds = -(-rounds.round_count // (self._threads * blocks_per_thread))
        lanes = self._calls.channel_lanes
        blocks = []
        for first in range(0, rounds.round_count, block_rounds):
            first_row = rounds.first_row + first * channels
            round_count = min(block_rounds, rounds.round_count - first)
            for position in rounds.positions[::lanes]:
                blocks.append(Rounds(first_row, round_count, rounds.positions[position : position + lanes]))
        return blocks

    def _work(self, number: int, blocks: list[Rounds]) -> None:
        try:
            with self._calls.borrowed_block() as memory:
                for index, rows in enumerate(blocks):
                    if not self._pass_block(number, memory, rows, is_first_block=number == 0 and index == 0):
                        self._stop()
                        return
        except BaseException as error:
            self._errors.append(error)
            self._stop()

    def _pass_block(self, number: int, memory: Floats, rows: Rounds, *, is_first_block: bool) -> bool:
        """Take a block through all the stages on thread `number`, and return whether it got through."""
        for stage in self._stages:
            if not is_first_block and not self._stopped:
                self._stages_left[number - 1].acquire()
            if self._stopped or not self._pass_stage(memory, rows, stage):
                return False
            self._stages_left[number].release()
        return True

    def _stop(self) -> None:
        """Make every thread end before its next stage, and wake those that wait."""
        self._stopped = True
        for semaphore in self._stages_left:
            semaphore.release()
