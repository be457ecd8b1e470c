"""What the block promises about time. Its testbench holds it to each figure."""

from __future__ import annotations

import math
from typing import NamedTuple

from .._array import Plan
from .solver import Solver

# The shell's own registers, from a row's leaving the core until its snapshot is free again, take fewer cycles.
_SHELL_CYCLES = 8


class Rates(NamedTuple):
    period: int  # the cycles from one row to the next, if no side stalls
    result_period: int  # requests that are at least so many rows apart never hold up a row
    patience: int  # the most cycles for which the block stands still, although it has work


def row_period(plan: Plan, order: int) -> int:
    """Return the cycles from one row to the next. A row takes a cycle for each of its `order` entries."""
    core_period = math.ceil(plan.period)
    if plan.schedule is None:
        return max(core_period, order)
    # A folded core takes a row only in its slots.
    return core_period * math.ceil(order / core_period)


def rates_of(plan: Plan, solver: Solver | None, *, period: int, beats: int, snapshots: int, idle_cycles: int) -> Rates:
    """Work out the rates of a block whose results have so many `beats`.

    `idle_cycles` is the longest that the core may take over things other than rows, such as its reset.
    """
    passage = plan.done_step + beats + _SHELL_CYCLES  # from a request to its last beat, but for the solver
    if solver is None:
        spacing = max(beats, passage / snapshots)
        solving = 0
    else:
        spacing = min(_least_spacing(solver, batch, passage, snapshots) for batch in range(1, solver.batch + 1))
        spacing = max(beats, spacing)
        solving = solver.walking_cycles(solver.batch) + solver.latency
    return Rates(period, math.ceil(spacing / period), patience=passage + solving + idle_cycles + 2 * period)


def _least_spacing(solver: Solver, batch: int, passage: int, snapshots: int) -> float:
    """Return the cycles between requests at which the solver's batches stay this small, and a snapshot is always free.

    If no more than `batch` snapshots arrive during such a batch, the next is no larger. A snapshot then waits for one
    batch at most, and is solved in the next. With batches of one, it does not wait at all.
    """
    walking = solver.walking_cycles(batch)
    waiting = walking if batch > 1 else 0
    held = passage + waiting + walking + solver.latency
    return max(walking / batch, held / snapshots)
