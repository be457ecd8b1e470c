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
from .._dependences import Dependences, dependences_of
from .._loops import limiting_loop
from .._schedule import Schedule
from .exact import solve_for_fewest_processors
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
    # Each processor is a pool of its own, so the placer only chooses the steps.
    offsets = placer.offsets(
        pool=processor, capacities=[1] * sum(fewest), earliest=np.ones(wave.size, np.intp), rounds=_ROUNDS
    )
    if offsets is not None:
        return _schedule(period, offsets, processor, is_settled=True)
    return _folded_with_tight_loops(placer, dependences, kind, fewest, period)


def _folded_with_tight_loops(
    placer: Placer, dependences: Dependences, kind: Indices, fewest: list[int], period: int
) -> Schedule:
    """Let each firing take any processor of its kind, since loops leave too little freedom for a regular assignment.

    If that takes more processors than the `fewest` of each kind, an integer program tries to do better.
    """
    offsets = _offsets_in_growing_pools(placer, kind, fewest)
    processor = _assignment_by_slot(offsets % period, kind)
    if processor.max() + 1 == sum(fewest):
        return _schedule(period, offsets, processor, is_settled=True)

    solution = solve_for_fewest_processors(dependences, kind, period)
    if solution is None:
        return _schedule(period, offsets, processor, is_settled=False)
    processor_in_solution = _assignment_by_slot(solution.offsets % period, kind)
    if processor_in_solution.max() < processor.max():
        offsets = solution.offsets
        processor = processor_in_solution
    return _schedule(period, offsets, processor, is_settled=bool(solution.is_proven))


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

    The firings are put in several orders, and each order is cut into equal shares. The triangle does best along its
    diagonals: a cell's left neighbour is on the diagonal before, and the one above it on the diagonal after.
    """
    rows, columns = np.array(wave.design.positions)[wave.cell].T
    orders = [
        np.arange(wave.size),  # as the cells were added
        np.lexsort((rows, columns)),  # by columns
        np.lexsort((rows, columns - rows)),  # by diagonals
        np.lexsort((rows, columns + rows)),  # by antidiagonals
    ]
    assignments = [_cut_evenly(order, kind, processors_by_kind) for order in orders]
    return min(assignments, key=lambda processor: _source_count(wave, processor))


def _cut_evenly(order: Indices, kind: Indices, processors_by_kind: list[int]) -> Indices:
    """Give each processor an equal share of its kind's firings, consecutive in `order`. Return each firing's."""
    processor = np.empty(len(order), np.intp)
    first = 0
    for number, count in enumerate(processors_by_kind):
        firings = order[kind[order] == number]
        processor[firings] = first + np.arange(len(firings)) * count // len(firings)
        first += count
    return processor


def _source_count(wave: Wave, processor: Indices) -> int:
    """How many different sources the input ports of all processors have. Each costs a multiplexer's input."""
    count = int(processor.max()) + 1
    pairs_by_ports: dict[tuple[str, str], list[Indices]] = {}
    for transfers in wave.transfers + wave.feedback:
        # One number stands for each pair of a writing and a reading processor.
        pairs = processor[transfers.writers] * count + processor[transfers.readers]
        pairs_by_ports.setdefault((transfers.output, transfers.input), []).append(pairs)
    return sum(len(np.unique(np.concatenate(pairs))) for pairs in pairs_by_ports.values())


def _offsets_in_growing_pools(placer: Placer, kind: Indices, fewest: list[int]) -> Indices:
    """Offer each kind more processors until a placement succeeds."""
    firings = len(kind)
    # With a processor for every firing, none waits for a slot. The period suits every loop, so these rounds do end.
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
        taken: dict[int, int] = {}  # by slot: how many processors of this kind have a firing in it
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
