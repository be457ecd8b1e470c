"""Folding: a schedule that takes a row every T steps on the fewest processors, each for one kind of program.

A processor starts at most T firings in a period, so a kind with N firings needs at least ⌈N ÷ T⌉ processors. Where no
loop runs through several firings, any firing can wait for a free slot, and that many are always enough. A tight loop
may force two firings into one slot, and so cost more.
"""

from __future__ import annotations

import math
import sys

import numpy as np

from ...errors import PeriodTooShort
from ...model import Indices, Wave
from .._clock import Clock
from .._dependences import dependences_of
from .._loops import limiting_loop
from .._schedule import Schedule
from .exact import solved
from .placing import Placer

# How often a placement is tried again for the sake of values that feed back, before it is given up.
_ROUNDS = 30


def folded(clock: Clock, period: int | None) -> Schedule:
    """Fold the array that `clock` times with a processor per cell. A `period` of None asks for the least."""
    period = _checked_period(clock, period)
    wave = clock.wave
    kind = _kinds(wave)
    dependences = dependences_of(wave, clock.timing)
    placer = Placer(wave, dependences, clock.latency, period)
    fewest = [math.ceil(firings / period) for firings in np.bincount(kind).tolist()]

    processor = _regular_assignment(wave, kind, fewest)
    offsets = placer.offsets(processor, [1] * sum(fewest), np.ones(wave.size, np.intp), _ROUNDS)
    if offsets is not None:
        return _schedule(period, offsets, processor, is_settled=True)

    # A loop leaves too little freedom for that, so let each firing take any processor of its kind.
    offsets = _offsets_in_growing_pools(placer, kind, fewest)
    processor = _assignment_by_slot(offsets % period, kind)
    is_settled = processor.max() + 1 == sum(fewest)
    solution = None if is_settled else solved(dependences, kind, period)
    if solution is not None:
        solvers_processor = _assignment_by_slot(solution.offsets % period, kind)
        is_settled = solution.is_proven
        if solvers_processor.max() < processor.max():
            offsets = solution.offsets
            processor = solvers_processor
    return _schedule(period, offsets, processor, is_settled=bool(is_settled))


def _checked_period(clock: Clock, period: int | None) -> int:
    loop = limiting_loop(clock)
    least = math.ceil(loop.steps / loop.values)
    if period is None:
        return least
    if period < least:
        raise PeriodTooShort(
            f"No schedule has a period of {period:,}, because of the loop through {loop}. The least period is "
            f"{least:,}. Choose that or more, or shorten the loop."
        )
    return period


def _kinds(wave: Wave) -> Indices:
    """Number the kinds of program in the order in which they first fire, and give each firing's."""
    kinds = list(dict.fromkeys(program.kind for program in wave.programs))
    return wave.per_firing([kinds.index(program.kind) for program in wave.programs])


def _regular_assignment(wave: Wave, kind: Indices, processors_by_kind: list[int]) -> Indices:
    """Give neighbouring cells to one processor, so that its inputs come from few others.

    The cells are lined up in several ways, and each line is cut into equal runs. The triangle does best along its
    diagonals: a cell's left neighbour is on the diagonal before, and the one above it on the diagonal after.
    """
    rows, columns = np.array(wave.design.positions)[wave.cell].T
    lines = [
        np.arange(wave.size),
        np.lexsort((rows, columns)),
        np.lexsort((rows, columns - rows)),
        np.lexsort((rows, columns + rows)),
    ]
    assignments = [_cut_into_runs(line, kind, processors_by_kind) for line in lines]
    return min(assignments, key=lambda processor: _routes(wave, processor))


def _cut_into_runs(line: Indices, kind: Indices, processors_by_kind: list[int]) -> Indices:
    processor = np.empty(len(line), np.intp)
    first = 0
    for number, count in enumerate(processors_by_kind):
        firings = line[kind[line] == number]
        processor[firings] = first + np.arange(len(firings)) * count // len(firings)
        first += count
    return processor


def _routes(wave: Wave, processor: Indices) -> int:
    """How many different sources the input ports of all processors have. Each costs a multiplexer's input."""
    count = int(processor.max()) + 1
    pairs_by_ports: dict[tuple[str, str], list[Indices]] = {}
    for transfers in wave.transfers + wave.feedback:
        pairs = processor[transfers.writers] * count + processor[transfers.readers]
        pairs_by_ports.setdefault((transfers.output, transfers.input), []).append(pairs)
    return sum(len(np.unique(np.concatenate(pairs))) for pairs in pairs_by_ports.values())


def _offsets_in_growing_pools(placer: Placer, kind: Indices, fewest: list[int]) -> Indices:
    """Offer each kind more processors until a placement succeeds."""
    firings = len(kind)
    # With a processor for every firing, none waits for a slot. So this settles, the period being at least the least.
    earliest = placer.offsets(kind, [firings] * len(fewest), np.ones(firings, np.intp), rounds=sys.maxsize)
    assert earliest is not None
    capacities = fewest
    while (offsets := placer.offsets(kind, capacities, earliest, _ROUNDS)) is None:
        capacities = [capacity + 1 + capacity // 8 for capacity in capacities]
    return offsets


def _assignment_by_slot(slots: Indices, kind: Indices) -> Indices:
    """Give the firings of a kind that share a slot to that kind's first, second, … processor."""
    processor = np.empty(len(slots), np.intp)
    first = 0
    for number in range(int(kind.max()) + 1):
        taken: dict[int, int] = {}
        for firing in np.flatnonzero(kind == number).tolist():
            slot = int(slots[firing])
            processor[firing] = first + taken.get(slot, 0)
            taken[slot] = taken.get(slot, 0) + 1
        first += max(taken.values())
    return processor


def _schedule(period: int, offsets: Indices, processor: Indices, *, is_settled: bool) -> Schedule:
    """Start the first firing in step 1, and lay the processors out in a grid that is twice as wide as high."""
    count = int(processor.max()) + 1
    per_row = math.ceil(math.sqrt(2 * count))
    positions = tuple((1.0 + number // per_row, 1.0 + number % per_row) for number in range(count))
    return Schedule(period, offsets - offsets.min() + 1, processor, positions, is_settled)
