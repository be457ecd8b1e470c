"""A run's schedule as its user sees it, and the check of that schedule."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import islice

from ..engines import Machine, Simulation
from ..model import Indices, Transfers, Wave
from ..operators import operators_of
from ..timing import Clock, Position, violations_of, waiting_values
from ._check import Verdict

_MOST_VIOLATIONS_NAMED = 3


@dataclass(frozen=True)
class Processor:
    """One processor of a schedule."""

    kind: str  # of its programs; if a projection gives it several kinds, they are joined by "+"
    cells: list[Hashable]  # the names of the cells whose firings it runs
    utilization: float  # the firings that it started, divided by the run's steps


@dataclass(frozen=True)
class RunSchedule:
    """The rate and the cost of a schedule. A run of m rows takes `row_latency` + (m − 1)·`period` steps."""

    period: int
    row_latency: int
    processors: list[Processor]
    # The real operators of all processors together, as the Verilog has them.
    multipliers: int
    dividers: int
    roots: int
    buffer_words: int  # the most values that wait between firings in one step; a complex value counts once
    positions: tuple[Position, ...]  # where each processor is drawn

    def __repr__(self) -> str:
        return (
            f"<Schedule: period {self.period:,}, {len(self.processors):,} processors, row latency {self.row_latency:,}>"
        )


def last_flag(simulation: Simulation) -> int | None:
    """The flag that picked the wave of the simulation's last row. Before any row, it is that of any wave."""
    bursts = simulation.state.bursts()
    return bursts[-1].flag if bursts else next(iter(simulation.machine.waves))


def scheduled_clock(simulation: Simulation) -> Clock | None:
    """The clock of the simulation's rows, if it has a schedule. The rows of a scheduled run all cause one wave."""
    if simulation.machine.timing.scheduling is None:
        return None
    return simulation.machine.run_clock.clock(last_flag(simulation))


def run_schedule_of(simulation: Simulation) -> RunSchedule | None:
    clock = scheduled_clock(simulation)
    if clock is None or clock.schedule is None:
        return None
    schedule = clock.schedule
    rows_per_step = simulation.state.rows / max(simulation.steps, 1)
    operators = operators_of(simulation.machine, clock.wave.flag)
    return RunSchedule(
        period=schedule.period,
        row_latency=clock.ends(1).working,
        processors=[_processor(clock.wave, firings, rows_per_step) for firings in schedule.firings_by_processor()],
        multipliers=operators.multipliers,
        dividers=operators.dividers,
        roots=operators.roots,
        buffer_words=waiting_values(clock, schedule, _whole_values(simulation.machine, clock.wave)),
        positions=schedule.positions,
    )


def _processor(wave: Wave, firings: Indices, rows_per_step: float) -> Processor:
    kinds = {wave.programs[number].kind for number in set(wave.program[firings].tolist())}
    cells = dict.fromkeys(wave.design.names[index] for index in wave.cell[firings].tolist())
    return Processor("+".join(sorted(kinds)), list(cells), len(firings) * rows_per_step)


def _whole_values(machine: Machine, wave: Wave) -> list[Transfers]:
    """The wave's transfers, with only the first part of each complex value."""
    datapath = machine.datapath
    return [
        transfers
        for transfers in wave.transfers + wave.feedback
        if transfers.input == datapath.parts(datapath.whole(transfers.input))[0]
    ]


def steps_by_schedule(simulation: Simulation) -> int | None:
    """The steps that the schedule's formula gives for the simulation's bursts, or None if there is no schedule."""
    clock = scheduled_clock(simulation)
    if clock is None or clock.schedule is None:
        return None
    row_latency = int((clock.schedule.offset + clock.latency).max()) - 1
    # Between two bursts, the array also waits for cells that are slower to take a row than to finish it.
    recovery = max(0, int((clock.schedule.offset + clock.interval).max()) - 1 - row_latency)
    bursts = simulation.state.bursts()
    steps = sum(burst.times * (row_latency + (burst.rows - 1) * clock.schedule.period + recovery) for burst in bursts)
    return steps - recovery if bursts else 0


def schedule_verdicts(simulation: Simulation) -> list[Verdict]:
    """Judge the schedule against the design, and the simulated steps against the schedule."""
    clock = scheduled_clock(simulation)
    assert clock is not None
    assert clock.schedule is not None
    violations = islice(violations_of(clock.schedule, clock.timing, clock.wave.flag), _MOST_VIOLATIONS_NAMED)
    verdicts = [(False, f"the schedule is not valid: {violation}") for violation in violations]
    expected = steps_by_schedule(simulation)
    if simulation.steps != expected:
        verdicts.append((False, f"{simulation.steps:,} steps, but the schedule gives {expected:,}"))
    return verdicts or [(True, "the schedule is valid")]


def schedule_warnings(simulation: Simulation) -> list[str]:
    clock = scheduled_clock(simulation)
    if clock is None or clock.schedule is None or clock.schedule.is_settled:
        return []
    return [
        f"The fold has {clock.schedule.processor_count:,} processors. Its loops are tight, and the network is too "
        "large to rule out fewer. A longer period loosens the loops."
    ]
