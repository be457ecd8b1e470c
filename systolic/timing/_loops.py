"""The loop that sets an array's period, and loops that a timing leaves too few steps."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..errors import counted
from ..model import Indices, Program, Transfers, programs_for
from ._clock import Clock
from ._run_clock import RunClock


@dataclass(frozen=True)
class Loop:
    """A way round through `cells`, which takes `steps`. The period is that over the `values` on it.

    For a loop within one cell, that is rounded up.
    """

    cells: tuple[Hashable, ...]
    signals: tuple[str, ...]  # its registers, or the input ports of its links
    steps: int
    values: int
    equation: str

    def __str__(self) -> str:
        cells = (
            f"cell{'s' * (len(self.cells) > 1)} {', '.join(map(str, self.cells[:6]))}{', …' * (len(self.cells) > 6)}"
        )
        where = f"{', '.join(dict.fromkeys(self.signals))} in {cells}" if self.signals else cells
        share = f" for {self.values:,} values" * (self.values > 1)
        return f"{where} ({counted(self.steps, 'step')}{share})" + f": {self.equation}" * bool(self.equation)


def cell_loop(clock: Clock) -> Loop:
    """The cell whose intervals add up to most, waiting for itself."""
    wave, timing = clock.wave, clock.timing
    work = np.bincount(wave.cell, clock.interval)
    index = int(work.argmax())
    script = programs_for(wave.design.scripts[index], wave.flag)
    program = max(script, key=timing.interval)
    loop, cells = timing.paths(program).loop, (wave.design.names[index],)
    if loop is None:
        return Loop(cells, (), int(work[index]), 1, "")
    pairs = pairwise([*loop.registers, loop.registers[0]])
    equation = "; ".join(dict.fromkeys(timing.paths(program).equation(*pair) for pair in pairs))
    if len(script) == 1 and program.kind not in timing.intervals:
        return Loop(cells, loop.registers, timing.loop(program), timing.channels, equation)
    return Loop(cells, loop.registers, int(work[index]), 1, equation)


def limiting_loop(clock: Clock) -> Loop:
    """Once rows have settled, the firings on that loop are the slowest, and never wait for anything else."""
    own, wave = cell_loop(clock), clock.wave
    if not wave.feedback and not len(wave.repeats):
        return own
    steady = clock.steady
    cycle, slope = len(steady.starts), int(steady.slope.max())
    if -(-own.steps // own.values) * cycle >= slope:
        return own
    import networkx as nx

    firsts = np.flatnonzero(np.diff(wave.cell, prepend=-1))
    lasts = np.append(firsts[1:], wave.size) - 1
    edges: list[tuple[Indices, Indices, Indices, int, Transfers | None]] = [
        (wave.repeats - 1, wave.repeats, clock.interval[wave.repeats - 1], 0, None)
    ]
    edges += [(lasts, firsts, clock.interval[lasts], 1, None)]
    edges += [
        (t.writers, t.readers, clock.gaps(t), t.lag * clock.timing.channels, t) for t in wave.transfers + wave.feedback
    ]
    total = steady.starts.sum(axis=0)
    tight: nx.DiGraph[int] = nx.DiGraph()
    for before, after, gaps, lag, link in edges:
        slowest = (steady.slope[before] == slope) & (steady.slope[after] == slope)
        for k in np.flatnonzero(slowest & (total[after] + lag * slope == total[before] + gaps * cycle)).tolist():
            tight.add_edge(int(before[k]), int(after[k]), steps=int(gaps[k]), values=lag, link=link)
    way = [(edge[1], tight[edge[0]][edge[1]]) for edge in nx.find_cycle(tight)]
    equations = [
        clock.timing.paths(wave.programs[wave.program[firing]]).equation(entry["link"].input, leaving["link"].output)
        for (firing, entry), (_, leaving) in pairwise([*way, way[0]])
        if entry["link"] and leaving["link"]
    ]
    return Loop(
        tuple(dict.fromkeys(wave.design.names[wave.cell[firing]] for firing, _ in way)),
        tuple(edge["link"].input for _, edge in way if edge["link"]),
        sum(edge["steps"] for _, edge in way),
        sum(edge["values"] for _, edge in way),
        "; ".join(dict.fromkeys(equations)),
    )


def unbuildable(run_clock: RunClock) -> list[str]:
    """Why no hardware could keep this timing, if that is so."""
    timing = run_clock.timing
    if not (timing.intervals or timing.operators):
        return []
    clocks = map(run_clock.clock, run_clock.waves)
    found = (_why_not(program, clock) for clock in clocks for program in clock.wave.programs)
    return list(dict.fromkeys(filter(None, found)))


def _why_not(program: Program, clock: Clock) -> str:
    timing, kind = clock.timing, program.kind
    paths, interval, depth = timing.paths(program), timing.interval(program), timing.depth(program)
    if paths.loop and interval * depth < (loop := timing.loop(program)):
        channels = (
            f"It would take {-(-loop // interval)} channels, or" if program not in timing.sequenced else "It needs"
        )
        unless = "" if timing.operators else " Operator latencies may show that the loop is shorter."
        return (
            f"No hardware keeps an interval of {interval} in {kind} cells: register {paths.loop.registers[0]} "
            f"depends on itself through {loop} steps. {channels} an interval of {-(-loop // depth)}.{unless}"
        )
    if not timing.operators:
        return ""
    needed = paths.until(program.signals, paths.read_steps(max(interval * depth, timing.loop(program))))
    if needed > timing.latency(program) >= paths.latency and program not in timing.sequenced:
        # Slower cells may keep this one's firings far enough apart.
        pace = int(clock.steady.slope.max()) // len(clock.steady.starts)
        needed = paths.until(program.outputs, paths.read_steps(max(interval, pace) * depth))
    if needed > timing.latency(program):
        return (
            f"No hardware keeps a latency of {timing.latency(program)} in {kind} cells: with these operators, and "
            f"their registers' wait for the firing before, they take {needed} steps. Give that latency."
        )
    return ""
