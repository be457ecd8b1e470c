"""What the block promises about time. Its testbench holds it to each figure."""

from __future__ import annotations

import math
from typing import NamedTuple

from .._array import HardwarePlan
from .._core import Core
from .solver import SolverModule
from .top import BlockTop

# The shell's own registers, from a row's leaving the core until its snapshot is free again, take fewer cycles.
_SHELL_CYCLES = 8


class Rates(NamedTuple):
    period: int  # the cycles from one row to the next, if no side stalls
    result_period: int  # requests that are at least so many rows apart never hold up a row
    patience: int  # the most cycles for which the block stands still, although it has work


def row_period(plan: HardwarePlan, order: int) -> int:
    """Return the cycles from one row to the next. A row takes a cycle for each of its `order` entries."""
    core_period = math.ceil(plan.period)
    if plan.schedule is None:
        return max(core_period, order)
    # A folded core takes a row only in its slots.
    return core_period * math.ceil(order / core_period)


def rates_of(core: Core, top: BlockTop, solver: SolverModule | None, period: int) -> Rates:
    # The cycles from a request until its first beat, not counting the solver's.
    passage = core.plan.done_step + _SHELL_CYCLES
    # The spacing is the cycles from one request to the next. Only a DMA engine asks for a group of results at once.
    if top.group > 1:
        spacing = max(top.group * period, passage + _group_cycles(top, solver))
    elif solver is None:
        spacing = max(top.result_beats, math.ceil((passage + top.result_beats) / top.snapshots))
    else:
        batches = range(1, solver.walk.largest_batch + 1)
        spacing = min(_least_spacing(top, solver, batch, passage) for batch in batches)

    solving = 0 if solver is None else solver.walk.cycles(solver.walk.largest_batch) + solver.latency
    # A row waits for the reset and for a slot, and a DMA engine's request may wait for a blank row of each channel.
    waiting = core.top.reset_cycles + (2 + top.group) * period
    return Rates(period, math.ceil(spacing / period), patience=waiting + passage + solving)


def _least_spacing(top: BlockTop, solver: SolverModule, batch: int, passage: int) -> int:
    """Return the cycles between requests at which the solver's batches stay this small, and a snapshot is always free.

    If no more than `batch` snapshots arrive during such a batch, the next is no larger. A snapshot then waits for one
    batch at most, and is solved in the next. With batches of one, it does not wait at all.
    """
    walking = solver.walk.cycles(batch)
    waiting = walking if batch > 1 else 0
    held = passage + waiting + walking + solver.latency + top.result_beats
    return math.ceil(max(top.result_beats, walking / batch, held / top.snapshots))


def _group_cycles(top: BlockTop, solver: SolverModule | None) -> int:
    """Return the cycles in which a group of snapshots is solved and sent.

    The group must be gone by the next request, since the packet after that begins to keep its rows at once.
    """
    if solver is None:
        return top.group * top.result_beats
    solved = solver.latency
    sent = 0
    for first in range(0, top.group, solver.walk.largest_batch):
        batch = min(solver.walk.largest_batch, top.group - first)
        solved += solver.walk.cycles(batch)
        sent = max(sent, solved) + batch * top.result_beats
    return sent
