"""Runs rows that each take the whole array for a pass."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from ..errors import Breakdown
from ..model import FLAG, SEEN, Passes, unrolled
from ..numbers import Floats
from ._options import RunOptions
from ._simulation import Simulation

# Fewer rows than this do not repay setting up a quicker way.
_FEWEST_IN_BULK = 8


def in_passes(
    simulation: Simulation, plan: Passes, memory: Floats, rows: Floats, flags: NDArray[np.int8]
) -> Iterator[Floats]:
    """Change `memory`, whose values are already in their ports' formats, and yield lines of the watched ones."""
    machine, done = simulation.machine, 0
    simulation.expect(len(rows) * machine.waves[1].size)
    if (
        len(rows) >= _FEWEST_IN_BULK
        and simulation.engines.name == "compiled"
        and machine.processors is None
        and not simulation.watcher
    ):
        # The last row, and one that breaks down, go the plain way. That leaves the registers as they should be.
        for watched in _in_bulk(simulation, plan, memory, rows[:-1], flags[:-1]):
            part = slice(done, done := done + len(watched))
            _account(simulation, plan, rows[part], flags[part])
            yield watched
    for row, flag in zip(rows[done:], flags[done:].tolist(), strict=True):
        places = plan.places[flag]
        simulation.load(plan.register, row)
        inputs = {name: memory[places[name]][None] for name in machine.datapath.source.inputs}
        for outputs in simulation.batches(inputs, flag):
            for name, values in outputs.items():
                memory[places[name]] = values[0]
        yield memory[plan.watched][None]


def _account(simulation: Simulation, plan: Passes, rows: Floats, flags: NDArray[np.int8]) -> None:
    state, machine, updates = simulation.state, simulation.machine, int(np.count_nonzero(flags > 0))
    state.timeline = None
    state.count_passes(flags)
    for flag, count in ((1, updates), (-1, len(flags) - updates)):
        state.count_work(machine.run_clock.clock(flag), count)
    parts, lost = machine.converted(plan.register, rows)
    state.input_overflows += lost
    if state.ranges is not None:
        for place, part in zip(simulation.places(plan.register), parts, strict=True):
            state.widen_ranges(place, part.min(axis=0), part.max(axis=0))
    if progress := simulation.options.progress:
        progress(len(flags))


def _in_bulk(
    simulation: Simulation, plan: Passes, memory: Floats, rows: Floats, flags: NDArray[np.int8]
) -> Iterator[Floats]:
    """The values alone, up to a row that breaks down."""
    state, source, ranges = simulation.state, simulation.machine.datapath.source, simulation.state.ranges is not None
    pipelined = simulation.engines.once(
        "unrolled", lambda: source.derived(("unrolled", ranges), lambda: unrolled(source, plan, ranges=ranges))
    )
    if pipelined is None:
        from ._compiled.passes import in_one_kernel, pass_kernel

        engines = {flag: simulation.engines.compiled(flag) for flag in (1, -1)}
        simulation.engines.once("passes", lambda: pass_kernel(simulation.format.dtype == np.float32))
        yield from in_one_kernel(simulation.machine, engines, state, plan, memory, rows, flags)
        return

    def make() -> Simulation:
        formats = dict(simulation.options.signal_formats)
        if SEEN in pipelined.design.registers and plan.register in formats:
            formats[SEEN] = formats[plan.register]
        options = RunOptions("compiled", simulation.options.format, formats, threads=simulation.machine.threads)
        made = Simulation(pipelined.design, options, simulation.machine.datapath.complex, ranges=ranges)
        made.engines.chosen(None)
        return made

    twin = simulation.engines.once("twin", make)
    for port, cells in pipelined.holders.items():
        if len(cells):
            values = np.zeros(len(pipelined.cell), memory.dtype)
            values[cells] = memory[pipelined.place[cells]]
            twin.load(port, values)
    with suppress(Breakdown):
        yield from (each["watched"] for each in twin.batches({plan.register: rows, FLAG: flags[:, None]}))
    for port, cells in pipelined.holders.items():
        if len(cells):
            memory[pipelined.place[cells]] = twin.read(port)[cells]
    np.add.at(state.overflows, pipelined.cell, twin.state.overflows)
    if twin.state.ranges is not None and SEEN in pipelined.design.registers:
        for place, seen in zip(simulation.places(plan.register), twin.places(SEEN), strict=True):
            low, high = np.full((2, len(state.busy)), [[np.inf], [-np.inf]])
            np.minimum.at(low, pipelined.cell, twin.state.ranges[0, seen])
            np.maximum.at(high, pipelined.cell, twin.state.ranges[1, seen])
            state.widen_ranges(place, low, high)
