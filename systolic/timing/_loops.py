"""The loop of dependences that sets an array's period."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np

from ..errors import counted
from ..model import programs_for
from ._clock import Clock
from ._dependences import Dependences, dependences_of

_MOST_CELLS_NAMED = 6


@dataclass(frozen=True)
class Loop:
    """A chain of dependences that leads back to its start, and so limits how often rows can enter.

    A loop that takes 6 `steps` and holds 2 `values` lets a row in every 3 steps. For a loop within one cell, that
    quotient is rounded up.
    """

    cells: tuple[Hashable, ...]
    signals: tuple[str, ...]  # its registers, or the input ports of its links
    steps: int
    values: int
    equation: str  # the arithmetic on the loop, for people to read; it may be empty

    def __str__(self) -> str:
        names = [str(cell) for cell in self.cells[:_MOST_CELLS_NAMED]]
        if len(self.cells) > _MOST_CELLS_NAMED:
            names.append("…")
        noun = "cells" if len(self.cells) > 1 else "cell"
        place = f"{noun} {', '.join(names)}"
        if self.signals:
            place = f"{', '.join(dict.fromkeys(self.signals))} in {place}"

        length = counted(self.steps, "step")
        if self.values > 1:
            length += f" for {self.values:,} values"

        if self.equation:
            return f"{place} ({length}): {self.equation}"
        return f"{place} ({length})"


def limiting_loop(clock: Clock) -> Loop:
    """The loop that sets the clock's period. If the busiest cell is as slow as any loop, it is that cell's loop."""
    cell_loop = busiest_cell_loop(clock)
    wave = clock.wave
    if not wave.feedback and len(wave.repeats) == 0:
        # No loop can then pass through more than one cell.
        return cell_loop
    if math.ceil(Fraction(cell_loop.steps, cell_loop.values)) >= clock.period:
        return cell_loop
    return _loop_along(_critical_cycle(clock), clock)


def busiest_cell_loop(clock: Clock) -> Loop:
    """The loop in which the busiest cell waits for itself. That is the cell whose intervals add up to most."""
    wave = clock.wave
    timing = clock.timing
    steps_by_cell = np.bincount(wave.cell, weights=clock.interval)
    busiest = int(steps_by_cell.argmax())
    cells = (wave.design.names[busiest],)
    steps_per_row = int(steps_by_cell[busiest])

    programs = programs_for(wave.design.scripts[busiest], wave.flag)
    slowest = max(programs, key=timing.interval)
    paths = timing.paths(slowest)
    if paths.loop is None:
        return Loop(cells, signals=(), steps=steps_per_row, values=1, equation="")

    registers = paths.loop.registers
    equation = _joined([paths.equation(source, result) for source, result in pairwise([*registers, registers[0]])])
    if len(programs) == 1 and slowest.kind not in timing.intervals:
        # The interval was derived from the registers' loop, which holds a value for each channel.
        return Loop(cells, signals=registers, steps=timing.loop(slowest), values=timing.channels, equation=equation)
    return Loop(cells, signals=registers, steps=steps_per_row, values=1, equation=equation)


def _critical_cycle(clock: Clock) -> Dependences:
    """The dependences around a cycle that sets the period, in order.

    Once the rows have settled, the firings on such a cycle are the slowest, and wait for nothing but each other.
    So every dependence between them is tight: the firing after starts exactly its gap after the firing before.
    """
    import networkx as nx

    table = dependences_of(clock.wave, clock.timing)
    steady = clock.steady
    steps_per_round = int(steady.slope.max())
    is_slowest = steady.slope == steps_per_round

    # Slack is never negative, so a dependence is tight in every row if its slack over a whole round is 0.
    summed_starts = steady.starts.sum(axis=0)
    summed_distance = summed_starts[table.after] - summed_starts[table.before] + table.lag * steps_per_round
    is_tight = summed_distance == table.gap * steady.cycle

    graph: nx.DiGraph[int] = nx.DiGraph()
    for entry in np.flatnonzero(is_tight & is_slowest[table.before] & is_slowest[table.after]).tolist():
        graph.add_edge(int(table.before[entry]), int(table.after[entry]), entry=entry)
    entries = [graph[before][after]["entry"] for before, after, *_ in nx.find_cycle(graph)]
    return table.select(np.array(entries))


def _loop_along(cycle: Dependences, clock: Clock) -> Loop:
    """Describe a cycle of dependences by its cells, its links, and the arithmetic between those links."""
    wave = clock.wave
    links = [cycle.link_of(entry) for entry in range(len(cycle))]
    next_links = links[1:] + links[:1]
    equations = []
    for firing, entering, leaving in zip(cycle.after, links, next_links, strict=True):
        if entering is not None and leaving is not None:
            program = wave.programs[wave.program[firing]]
            equations.append(clock.timing.paths(program).equation(entering.input, leaving.output))
    cells = [wave.design.names[cell] for cell in wave.cell[cycle.after]]
    return Loop(
        cells=tuple(dict.fromkeys(cells)),
        signals=tuple(link.input for link in links if link is not None),
        steps=int(cycle.gap.sum()),
        values=int(cycle.lag.sum()),
        equation=_joined(equations),
    )


def _joined(equations: list[str]) -> str:
    """The equations as one text, in which each appears once."""
    return "; ".join(dict.fromkeys(equations))
