"""What a designer asks of a schedule: its rate, what limits it, and the registers that its links need."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from ._clock import Clock
from ._simulation import Simulation
from ._wave import Indices


@dataclass(frozen=True)
class Pipeline:
    """The array with a processor per cell, fed at the rate that it can sustain."""

    period: int  # steps from one row to the next
    row_latency: int
    limiting_cell: Hashable
    # (source, target, input port): the most values that wait there at once. Links that need none are left out.
    delay_registers: dict[tuple[Hashable, Hashable, str], int]

    @property
    def throughput(self) -> float:
        """Rows per step."""
        return 1 / self.period


@dataclass(frozen=True)
class Folding:
    """A run's use of its processors. `serial_steps` is its work: the time that one processor is occupied."""

    processors: int
    serial_steps: int
    speedup: float
    lower_bound: int
    utilization: list[float]
    assignment: dict[Hashable, int]


def pipeline_of(simulation: Simulation, overlapped: bool) -> Pipeline:
    """Where cells have a script per flag, this is for the slowest kind of row that ran."""
    flags = {burst.flag for burst in simulation.state.bursts()} or set(simulation.waves)
    clock = max((simulation.clock(flag) for flag in flags), key=lambda each: each.ends(1))
    names = simulation.network._names
    limiting = names[int(np.bincount(clock.wave.cell, clock.interval).argmax())]
    period = clock.ends(1)[1]
    if overlapped:
        # Far enough along that the slowest cell sets the pace everywhere.
        period = int(list(clock.stretches(10**9))[-1].slope.max())
    return Pipeline(period, clock.ends(1)[0], limiting, _delay_registers(clock, period))


def _delay_registers(clock: Clock, period: int) -> dict[tuple[Hashable, Hashable, str], int]:
    wave, starts, needed = clock.wave, clock.sweep(None), {}
    names = wave.network._names
    for t in wave.transfers:
        arrival, departure = starts[t.writers] + clock.latency[t.writers] + t.delay, starts[t.readers]
        waits = departure > arrival
        if not waits.any():
            continue
        sources, targets = wave.cell[t.writers[waits]], wave.cell[t.readers[waits]]
        firsts = np.flatnonzero(np.diff(targets, prepend=-1))
        per_link = (np.split(times[waits], firsts[1:]) for times in (arrival, departure))
        for first, come, go in zip(firsts, *per_link, strict=True):
            needed[names[sources[first]], names[targets[first]], t.input] = _most_waiting(come, go, period)
    return needed


def _most_waiting(come: Indices, go: Indices, period: int) -> int:
    """Every `period` steps the same values come and go again. The queue is longest just as one comes."""
    now = come[:, None]
    return int(((now - come) // period - (now - go) // period).sum(axis=1).max())


def folding_of(simulation: Simulation) -> Folding:
    busy, steps, count = simulation.state.busy, simulation.steps, simulation.processor_count
    assigned = np.arange(count) if simulation.processors is None else simulation.processors
    work = int(busy.sum())
    return Folding(
        processors=count,
        serial_steps=work,
        speedup=work / steps if steps else 0.0,
        lower_bound=max(simulation.clocked()[0], -(-work // count)),
        utilization=(np.bincount(assigned, busy, count) / max(steps, 1)).tolist(),
        assignment=dict(zip(simulation.network._names, (assigned + 1).tolist(), strict=True)),
    )
