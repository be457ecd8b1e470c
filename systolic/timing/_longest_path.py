"""The longest path through the graph of all of a run's firings, which checks the run's steps.

The graph is built from the design's cells and links, and networkx finds the path. On purpose, this shares nothing
with either engine, the wave or the table of dependences.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from functools import cache, lru_cache, partial
from itertools import accumulate, pairwise, product

from ..model import Design, Links, Script, programs_for
from ._timing import Burst, Timing

# A firing: the name of its cell, and how many firings of that cell came before it.
FiringName = tuple[Hashable, int]
# An edge of the graph: the numbers of its two ends, and the least gap between their starts.
_Edge = tuple[int, int, int]
# Callers leave runs with more firings than this unchecked, or check them by bursts.
MAX_GRAPH_FIRINGS = 25_000


def longest_path(
    design: Design, timing: Timing, bursts: Sequence[Burst], processor_orders: Iterable[Sequence[FiringName]] = ()
) -> int:
    """The steps that the bursts must take. `processor_orders` lists each shared processor's firings in order."""
    graph = _FiringGraph(design, timing)
    single_bursts = [burst for burst in bursts for _ in range(burst.times)]
    for number, burst in enumerate(single_bursts, start=1):
        graph.add_burst(burst, is_last=number == len(single_bursts))
    for order in processor_orders:
        graph.add_order(order)
    return _longest_path_through(frozenset(graph.edges))


# `steps` compares many algorithms, whose graphs are mostly the same. At n = 100, this spares networkx 12 graphs of 17.
@lru_cache(maxsize=4)
def _longest_path_through(edges: frozenset[_Edge]) -> int:
    import networkx as nx

    graph: nx.DiGraph[int] = nx.DiGraph()
    # Of several edges between two nodes, networkx keeps the last, which in this order has the largest gap.
    graph.add_weighted_edges_from(sorted(edges))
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
        steps_if_followed[flag, rows] = twice - once  # what the burst adds when another follows it
    steps = sum(burst.times * steps_if_followed[burst.flag, burst.rows] for burst in bursts)
    last = (bursts[-1].flag, bursts[-1].rows)
    return steps - steps_if_followed[last] + steps_if_last[last]


class _ScriptTurns:
    """The firings that a script makes of one burst. A firing's *turn* is its place among them, from 0."""

    def __init__(self, script: Script, burst: Burst, timing: Timing) -> None:
        self.latencies: list[int] = []  # by turn
        self.intervals: list[int] = []
        # The turns that read a port, and those that write it, by the port and then by the channel.
        self.reading: dict[str, dict[int, list[int]]] = defaultdict(partial(defaultdict, list))
        self.writing: dict[str, dict[int, list[int]]] = defaultdict(partial(defaultdict, list))
        for turn, (row, program) in enumerate(product(range(burst.rows), programs_for(script, burst.flag))):
            self.latencies.append(timing.latency(program))
            self.intervals.append(timing.interval(program))
            for port in program.inputs:
                self.reading[port][row % timing.channels].append(turn)
            for port in program.outputs:
                self.writing[port][row % timing.channels].append(turn)


def _waits_on_link(links: Links, source: _ScriptTurns, target: _ScriptTurns) -> set[_Edge]:
    """The edges that one of the links makes, from turns of its source to turns of its target."""
    waits = set()
    for output, port in links.ports:
        for channel, writes in source.writing[output].items():
            # The first reads take the link's initial values, and as many of the last writes stay on it.
            reads = target.reading[port][channel][len(links.initial) :]
            for write, read in zip(writes, reads, strict=False):
                waits.add((write, read, source.latencies[write] + links.delay))
    return waits


class _FiringGraph:
    """A node for each firing, numbered up from 0, and one for each moment at which the array is idle, down from −1."""

    def __init__(self, design: Design, timing: Timing) -> None:
        self._design = design
        self._timing = timing
        self._idle = -1  # the latest idle moment
        self._intervals: list[int] = []  # by firing
        self._firings_of: list[list[int]] = [[] for _ in design.names]  # by cell
        self.edges: list[_Edge] = []

    def add_burst(self, burst: Burst, *, is_last: bool) -> None:
        """Add the burst once, between the latest idle moment and a new one."""
        design = self._design
        turns_by_script = [_ScriptTurns(script, burst, self._timing) for script in design.distinct_scripts]
        turns = [turns_by_script[number] for number in design.script_numbers.tolist()]
        first_firings = list(accumulate((len(each.latencies) for each in turns), initial=len(self._intervals)))
        for cell, cell_turns in enumerate(turns):
            self._add_firings(cell, cell_turns, is_last)
        self._idle -= 1

        for links in design.links:
            # Most links join cells of the same two scripts.
            waits_between = cache(partial(_waits_on_link, links))
            for source, target in zip(links.sources, links.targets, strict=True):
                for write, read, gap in waits_between(turns[source], turns[target]):
                    self.edges.append((first_firings[source] + write, first_firings[target] + read, gap))

    def add_order(self, order: Sequence[FiringName]) -> None:
        """Make the firings of one processor follow each other."""
        firings = [self._firings_of[self._design.index[cell]][earlier] for cell, earlier in order]
        for before, after in pairwise(firings):
            self.edges.append((before, after, self._intervals[before]))

    def _add_firings(self, cell: int, turns: _ScriptTurns, is_last_burst: bool) -> None:
        """Add a cell's firings of one burst. They follow each other, and all end before the array is idle again."""
        before = self._idle
        gap = 0
        for latency, interval in zip(turns.latencies, turns.intervals, strict=True):
            firing = len(self._intervals)
            self._intervals.append(interval)
            self._firings_of[cell].append(firing)
            self.edges.append((before, firing, gap))
            # The next burst also waits until every cell can fire again.
            self.edges.append((firing, self._idle - 1, latency if is_last_burst else max(latency, interval)))
            before = firing
            gap = interval
