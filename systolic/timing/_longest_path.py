"""The longest path through the graph of all of a run's firings, which checks the run's steps.

The graph is built from the design's cells and links, and networkx finds the path. On purpose, this shares nothing
with either engine, the wave or the table of dependences.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import pairwise, product
from typing import NamedTuple

from ..model import Design, Program, programs_for
from ._timing import Burst, Timing

# A firing: the name of its cell, and how many firings of that cell came before it.
Node = tuple[Hashable, int]
# Callers leave runs with more firings than this unchecked, or check them by bursts.
MAX_GRAPH_FIRINGS = 25_000
_START = "start"
_END = "end"


def longest_path(
    design: Design, timing: Timing, bursts: Sequence[Burst], processor_orders: Iterable[Sequence[Node]] = ()
) -> int:
    """The steps that the bursts must take. `processor_orders` lists each shared processor's firings in order."""
    graph = _FiringGraph(design, timing)
    single_bursts = [burst for burst in bursts for _ in range(burst.times)]
    idle_before = _START
    for number, burst in enumerate(single_bursts, start=1):
        idle_after = _END if number == len(single_bursts) else f"idle {number}"
        graph.add_burst(burst, idle_before, idle_after)
        idle_before = idle_after
    for order in processor_orders:
        graph.add_order(order)
    return graph.longest_path()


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


class _PortUse(NamedTuple):
    """One channel's use of one port of one cell."""

    cell: Hashable
    port: str
    channel: int


class _FiringGraph:
    """Firings, and the moments at which the array is idle. An edge's weight is the least gap between two starts."""

    def __init__(self, design: Design, timing: Timing) -> None:
        self._design = design
        self._timing = timing
        self._gaps: dict[tuple[Hashable, Hashable], int] = {}
        self._programs: dict[Node, Program] = {}
        self._firing_counts: Counter[Hashable] = Counter()  # by cell

    def add_burst(self, burst: Burst, idle_before: str, idle_after: str) -> None:
        """Add the burst once, between two nodes that stand for the idle array."""
        readers: dict[_PortUse, list[Node]] = defaultdict(list)
        writers: dict[_PortUse, list[Node]] = defaultdict(list)
        for cell, attributes in self._design.graph.nodes.items():
            firings = []
            for row, program in product(range(burst.rows), programs_for(attributes["script"], burst.flag)):
                firing = self._add_firing(cell, program, idle_after)
                firings.append(firing)
                channel = row % self._timing.channels
                for port in program.inputs:
                    readers[_PortUse(cell, port, channel)].append(firing)
                for port in program.outputs:
                    writers[_PortUse(cell, port, channel)].append(firing)
            if firings:
                self._depend(idle_before, firings[0], gap=0)
            self.add_order(firings)

        channels = range(min(burst.rows, self._timing.channels))
        for source, target, link in self._design.graph.edges(data=True):
            for (output, port), channel in product(link["ports"], channels):
                # The first reads take the link's initial values, and as many of the last writes stay on it.
                link_readers = readers[_PortUse(target, port, channel)][len(link["initial"]) :]
                link_writers = writers[_PortUse(source, output, channel)]
                for writer, reader in zip(link_writers, link_readers, strict=False):
                    self._depend(writer, reader, gap=self._timing.latency(self._programs[writer]) + link["delay"])

    def add_order(self, firings: Sequence[Node]) -> None:
        """Make the firings follow each other, as those of one cell or of one processor do."""
        for before, after in pairwise(firings):
            self._depend(before, after, gap=self._timing.interval(self._programs[before]))

    def longest_path(self) -> int:
        import networkx as nx

        graph: nx.DiGraph[Hashable] = nx.DiGraph()
        graph.add_weighted_edges_from((before, after, gap) for (before, after), gap in self._gaps.items())
        return int(nx.dag_longest_path_length(graph))

    def _add_firing(self, cell: Hashable, program: Program, idle_after: str) -> Node:
        firing = (cell, self._firing_counts[cell])
        self._firing_counts[cell] += 1
        self._programs[firing] = program
        steps = self._timing.latency(program)
        if idle_after != _END:
            # The next burst also waits until every cell can fire again.
            steps = max(steps, self._timing.interval(program))
        self._depend(firing, idle_after, gap=steps)
        return firing

    def _depend(self, before: Hashable, after: Hashable, gap: int) -> None:
        self._gaps[before, after] = max(gap, self._gaps.get((before, after), 0))
