"""Latencies and intervals that can be simulated, but that no hardware could keep."""

import math

from ..model import Program
from ._clock import Clock
from ._run_clock import RunClock
from ._timing import Timing


def unbuildable(run_clock: RunClock) -> list[str]:
    """A message for each reason why no hardware could keep the run's timing. The list is empty if some could."""
    timing = run_clock.timing
    if not (timing.intervals or timing.operators):
        return []
    messages: list[str] = []
    for flag, wave in run_clock.waves.items():
        clock = run_clock.clock(flag)
        for program in wave.programs:
            message = _interval_too_short(program, timing) or _latency_too_short(program, clock)
            if message is not None and message not in messages:
                messages.append(message)
    return messages


def _interval_too_short(program: Program, timing: Timing) -> str | None:
    """A message if a channel's next firing would start before the loop through its registers has come round."""
    recurrence = timing.paths(program).loop
    interval = timing.interval(program)
    depth = timing.depth(program)
    loop_steps = timing.loop(program)
    if recurrence is None or interval * depth >= loop_steps:
        return None

    least_interval = math.ceil(loop_steps / depth)
    if program in timing.sequenced:
        # The firings of one row follow each other at once, so more channels would not help.
        remedy = f"It needs an interval of {least_interval}."
    else:
        remedy = f"It would take {math.ceil(loop_steps / interval)} channels, or an interval of {least_interval}."
    if not timing.operators:
        remedy += " Operator latencies may show that the loop is shorter."
    return (
        f"No hardware keeps an interval of {interval} in {program.kind} cells: register {recurrence.registers[0]} "
        f"depends on itself through {loop_steps} steps. {remedy}"
    )


def _latency_too_short(program: Program, clock: Clock) -> str | None:
    """A message if the program's operators cannot finish within its latency.

    An operator that reads a register may have to wait for the channel's firing before to write it. So the steps
    needed depend on the span from one firing of a channel to the next.
    """
    timing = clock.timing
    if not timing.operators:
        return None
    paths = timing.paths(program)
    latency = timing.latency(program)
    interval = timing.interval(program)
    depth = timing.depth(program)

    shortest_span = max(interval * depth, timing.loop(program))
    needed = paths.until(program.signals, paths.read_steps(shortest_span))
    only_registers_delay = paths.latency <= latency < needed
    if only_registers_delay and program not in timing.sequenced:
        # Slower cells may keep this cell's firings far enough apart.
        steady_span = max(interval, math.floor(clock.period)) * depth
        needed = paths.until(program.outputs, paths.read_steps(steady_span))
    if needed <= latency:
        return None
    return (
        f"No hardware keeps a latency of {latency} in {program.kind} cells: with these operators, and "
        f"their registers' wait for the firing before, they take {needed} steps. Give that latency."
    )
