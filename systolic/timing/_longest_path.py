"""The dependence graph of a run's firings and its longest path, found by networkx apart from both engines."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import pairwise, product
from typing import TYPE_CHECKING

from ..model import Design, Program, programs_for
from ._timing import Burst, Timing

if TYPE_CHECKING:
    import networkx as nx

# A firing: its cell, and how many of that cell's came before it.
Node = tuple[Hashable, int]
MAX_GRAPH_FIRINGS = 25_000


def dependence_graph(
    design: Design, timing: Timing, bursts: Sequence[Burst], processor_orders: Iterable[Sequence[Node]] = ()
) -> nx.DiGraph[Hashable]:
    """Firings between the nodes "start" and "end". An edge's weight is the least gap between two starts."""
    import networkx as nx

    weights: dict[tuple[Hashable, Hashable], int] = {}

    def depend(before: Hashable, after: Hashable, gap: int) -> None:
        weights[before, after] = max(gap, weights.get((before, after), 0))

    ran: dict[Node, Program] = {}
    fired: dict[Hashable, int] = defaultdict(int)
    passes = [burst for burst in bursts for _ in range(burst.times)]
    idle: Hashable = "start"
    for number, (flag, rows, _) in enumerate(passes, 1):
        reads: dict[tuple[Hashable, str, int], list[Node]] = defaultdict(list)
        writes: dict[tuple[Hashable, str, int], list[Node]] = defaultdict(list)
        following = "end" if number == len(passes) else f"idle {number}"
        for cell, attributes in design.graph.nodes.items():
            previous = None
            for row, program in product(range(rows), programs_for(attributes["script"], flag)):
                node, fired[cell] = (cell, fired[cell]), fired[cell] + 1
                ran[node] = program
                if previous is None:
                    depend(idle, node, 0)
                else:
                    depend(previous, node, timing.interval(ran[previous]))
                # The next burst also waits until every cell is free.
                recovery = 0 if following == "end" else timing.interval(program)
                depend(node, following, max(timing.latency(program), recovery))
                for port in program.inputs:
                    reads[cell, port, row % timing.channels].append(node)
                for port in program.outputs:
                    writes[cell, port, row % timing.channels].append(node)
                previous = node
        for source, target, link in design.graph.edges(data=True):
            for (output, port), channel in product(link["ports"], range(min(rows, timing.channels))):
                readers = reads[target, port, channel][len(link["initial"]) :]
                for writer, reader in zip(writes[source, output, channel], readers, strict=False):
                    depend(writer, reader, timing.latency(ran[writer]) + link["delay"])
        idle = following
    for order in processor_orders:
        for before, after in pairwise(order):
            depend(before, after, timing.interval(ran[before]))
    graph: nx.DiGraph[Hashable] = nx.DiGraph()
    graph.add_weighted_edges_from((before, after, gap) for (before, after), gap in weights.items())
    return graph


def longest_path(
    design: Design, timing: Timing, bursts: Sequence[Burst], processor_orders: Iterable[Sequence[Node]] = ()
) -> int:
    import networkx as nx

    return int(nx.dag_longest_path_length(dependence_graph(design, timing, bursts, processor_orders)))


def longest_path_by_bursts(design: Design, timing: Timing, bursts: Sequence[Burst]) -> int:
    """Every path crosses the idle array between bursts, so each kind of burst needs to be measured only once."""
    alone, followed = {}, {}
    for flag, rows in {burst[:2] for burst in bursts}:
        once, twice = (longest_path(design, timing, [Burst(flag, rows, times)]) for times in (1, 2))
        alone[flag, rows], followed[flag, rows] = once, twice - once
    last = bursts[-1][:2]
    return sum(burst.times * followed[burst[:2]] for burst in bursts) - followed[last] + alone[last]
