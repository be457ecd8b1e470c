"""The longest path through the graph of all of a run's firings, which checks the run's steps.

The graph is built from the design's cells and links, and networkx finds the path. On purpose, this shares nothing
with either engine, the wave or the table of dependences.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache
from itertools import pairwise, product

from ..model import Design, Program, Script, programs_for
from ._timing import Burst, Timing

# A firing: the name of its cell, and how many firings of that cell came before it.
Node = tuple[Hashable, int]
# Callers leave runs with more firings than this unchecked, or check them by bursts.
MAX_GRAPH_FIRINGS = 25_000


def longest_path(
    design: Design, timing: Timing, bursts: Sequence[Burst], processor_orders: Iterable[Sequence[Node]] = ()
) -> int:
    """The steps that the bursts must take. `processor_orders` lists each shared processor's firings in order."""
    graph = _FiringGraph(design, timing)
    single_bursts = [burst for burst in bursts for _ in range(burst.times)]
    for number, burst in enumerate(single_bursts, start=1):
        graph.add_burst(burst, is_last=number == len(single_bursts))
    for order in processor_orders:
        graph.add_order([graph.firings_of[design.index[cell]][earlier] for cell, earlier in order])
    return _longest_path_through(graph.edges())


# `steps` compares many algorithms, whose graphs are mostly the same. At n = 100, this spares networkx 12 graphs of 17.
@lru_cache(maxsize=4)
def _longest_path_through(edges: frozenset[tuple[int, int, int]]) -> int:
    import networkx as nx

    graph: nx.DiGraph[int] = nx.DiGraph()
    graph.add_weighted_edges_from(edges)
    return int(nx.dag_longest_path_length(graph))


def longest_path_by_bursts(design: Design, timing: Timing, bursts: Sequence[Burst]) -> int:
    """The same as `longest_path`, for a long run of few different bursts with a processor per cell.

    Every path crosses the idle array between bursts, so each kind of burst needs to be measured only once.
    """
    steps_if_last: dict[tuple[int | None, int], int] = {}
    steps_if_followed: dict[tuple[int | None, int], int] = {}
    for flag, rows in {(burst.flag, burst.rows) for burst in bursts}:
        once = longest_path(design, timing, [Burst(flag, rows, times=1)])
        twice = longest_path(design, timing, [Burst(flag, rows, times=2)])
        steps_if_last[flag, rows] = once
        steps_if_followed[flag, rows] = twice - once
    steps = sum(burst.times * steps_if_followed[burst.flag, burst.rows] for burst in bursts)
    last = (bursts[-1].flag, bursts[-1].rows)
    return steps - steps_if_followed[last] + steps_if_last[last]


class _Turns:
    """The firings that a script makes of one burst. A firing's *turn* is its place among them, from 0."""

    def __init__(self, script: Script, burst: Burst, channels: int) -> None:
        self.programs: list[Program] = []  # by turn
        # The turns that read a port, and those that write it, by the port and the channel.
        self.reading: dict[tuple[str, int], list[int]] = defaultdict(list)
        self.writing: dict[tuple[str, int], list[int]] = defaultdict(list)
        for turn, (row, program) in enumerate(product(range(burst.rows), programs_for(script, burst.flag))):
            self.programs.append(program)
            for port in program.inputs:
                self.reading[port, row % channels].append(turn)
            for port in program.outputs:
                self.writing[port, row % channels].append(turn)


class _FiringGraph:
    """A numbered node for each firing, and for each moment at which the array is idle.

    An edge's weight is the least gap between the starts of its two nodes.
    """

    def __init__(self, design: Design, timing: Timing) -> None:
        self._design = design
        self._channels = timing.channels
        self._latency = {program: timing.latency(program) for program in design.programs}
        self._interval = {program: timing.interval(program) for program in design.programs}
        self._gaps: dict[tuple[int, int], int] = {}
        self._programs: list[Program] = []  # by firing
        self._idle = -1  # the node of the latest idle moment; these count down, as the firings count up from 0
        self.firings_of: list[list[int]] = [[] for _ in design.names]  # by cell

    def add_burst(self, burst: Burst, *, is_last: bool) -> None:
        """Add the burst once, between the latest idle moment and a new one."""
        design = self._design
        turns_by_script = [_Turns(script, burst, self._channels) for script in design.distinct_scripts]
        turns = [turns_by_script[number] for number in design.script_numbers.tolist()]
        first_firings = [self._add_firings(cell, turns[cell].programs, is_last) for cell in range(len(turns))]
        self._idle -= 1

        channels = range(min(burst.rows, self._channels))
        for links in design.links:
            for (output, port), channel in product(links.ports, channels):
                for source, target in zip(links.sources, links.targets, strict=True):
                    # The first reads take the link's initial values, and as many of the last writes stay on it.
                    writes = turns[source].writing[output, channel]
                    reads = turns[target].reading[port, channel][len(links.initial) :]
                    for write, read in zip(writes, reads, strict=False):
                        writer = first_firings[source] + write
                        reader = first_firings[target] + read
                        self._depend(writer, reader, self._latency[self._programs[writer]] + links.delay)

    def add_order(self, firings: Sequence[int]) -> None:
        """Make the firings follow each other, as those of one cell or of one processor do."""
        for before, after in pairwise(firings):
            self._depend(before, after, self._interval[self._programs[before]])

    def edges(self) -> frozenset[tuple[int, int, int]]:
        return frozenset((before, after, gap) for (before, after), gap in self._gaps.items())

    def _add_firings(self, cell: int, programs: Sequence[Program], is_last_burst: bool) -> int:
        """Add a cell's firings of one burst, and return the number of the first."""
        first = len(self._programs)
        firings = range(first, first + len(programs))
        self._programs += programs
        self.firings_of[cell] += firings
        self.add_order(firings)
        if firings:
            self._depend(self._idle, first, 0)
        for firing, program in zip(firings, programs, strict=True):
            steps = self._latency[program]
            if not is_last_burst:
                # The next burst also waits until every cell can fire again.
                steps = max(steps, self._interval[program])
            self._depend(firing, self._idle - 1, steps)
        return first

    def _depend(self, before: int, after: int, gap: int) -> None:
        if gap > self._gaps.get((before, after), -1):
            self._gaps[before, after] = gap
