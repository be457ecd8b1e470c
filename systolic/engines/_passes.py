"""Runs rows that each take the whole array for a pass, as on the linear array.

A pass loads its row into a register, streams the host's memory through the cells, and stores what comes out.
Many passes on the compiled engine go in bulk: their values are worked out first, and their work is counted after.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..model import Passes, unrolled
from ..numbers import Floats
from ._simulation import Simulation
from ._stand_in import StandIn

# Fewer rows than this do not repay setting up a quicker way.
_FEWEST_IN_BULK = 8


def in_passes(
    simulation: Simulation, plan: Passes, memory: Floats, rows: Floats, flags: NDArray[np.int8]
) -> Iterator[Floats]:
    """Make a pass for each row, and yield the watched values of `memory` after each, some passes at a time.

    `memory` is changed in place. Its values must already be in the formats of the ports that they enter by.
    """
    first_flag = int(flags[0]) if len(flags) else 1
    simulation.expect(len(rows) * simulation.machine.waves[first_flag].size, first_flag)
    done = 0
    if len(rows) >= _FEWEST_IN_BULK and _can_go_in_bulk(simulation):
        # The last row, and a row that breaks down, pass singly. That leaves the registers as they should be.
        for watched in _values_in_bulk(simulation, plan, memory, rows[:-1], flags[:-1]):
            passed = slice(done, done + len(watched))
            _count_in_bulk(simulation, plan, rows[passed], flags[passed])
            done = passed.stop
            yield watched
    for row, flag in zip(rows[done:], flags[done:].tolist(), strict=True):
        _single_pass(simulation, plan, memory, row, flag)
        yield memory[plan.watched][np.newaxis]


def _single_pass(simulation: Simulation, plan: Passes, memory: Floats, row: Floats, flag: int) -> None:
    places = plan.places[flag]
    simulation.load(plan.register, row)
    inputs = {name: memory[places[name]][np.newaxis] for name in simulation.machine.datapath.source.inputs}
    for outputs in simulation.batches(inputs, flag):
        for name, values in outputs.items():
            memory[places[name]] = values[0]


def _can_go_in_bulk(simulation: Simulation) -> bool:
    is_compiled = simulation.engines.name == "compiled"
    return is_compiled and simulation.machine.processors is None and simulation.watcher is None


def _values_in_bulk(
    simulation: Simulation, plan: Passes, memory: Floats, rows: Floats, flags: NDArray[np.int8]
) -> Iterator[Floats]:
    """Yield the watched values up to a row that breaks down. Of the state, only the ranges and overflows change."""
    from ._compiled.passes import PassRunner

    engines = simulation.engines
    source = simulation.machine.datapath.source
    keeps_ranges = simulation.state.ranges is not None
    unroll = partial(unrolled, source, plan, ranges=keeps_ranges)
    unrolling = engines.prepared("unrolling", lambda: source.derived(("unrolled", keeps_ranges), unroll))
    if unrolling is not None:
        stand_in = engines.prepared("stand-in", lambda: StandIn(simulation, plan, unrolling))
        return stand_in.run(simulation.state, memory, rows, flags)
    by_flag = {flag: engines.compiled(flag) for flag in (1, -1)}
    runner = engines.prepared("pass runner", lambda: PassRunner(simulation.machine, by_flag))
    return runner.run(simulation.state, plan, memory, rows, flags)


def _count_in_bulk(simulation: Simulation, plan: Passes, rows: Floats, flags: NDArray[np.int8]) -> None:
    """Add to the state all that single passes would have added, besides what `_values_in_bulk` has."""
    state = simulation.state
    machine = simulation.machine
    state.timeline = None
    state.count_passes(flags)
    updates = int(np.count_nonzero(flags > 0))
    state.count_work(machine.run_clock.clock(1), updates)
    state.count_work(machine.run_clock.clock(-1), len(flags) - updates)

    parts, overflows = machine.converted(plan.register, rows)
    state.input_overflows += overflows
    if state.ranges is not None:
        for place, part in zip(simulation.places(plan.register), parts, strict=True):
            state.widen_ranges(place, part.min(axis=0), part.max(axis=0))
    if simulation.options.progress:
        simulation.options.progress(len(flags))
