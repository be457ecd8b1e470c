"""A network as plain, frozen data: all that the other layers know of it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeVar

import numpy as np

from ._graph import Indices
from ._program import Program

if TYPE_CHECKING:
    import networkx as nx

T = TypeVar("T")
Side = Literal["top", "bottom", "left", "right", "top-left", "top-right", "bottom-left", "bottom-right"]
# The programs that a cell runs for one row, in order. They are listed by the row's flag, or under None for any row.
Script = Mapping[int | None, tuple[Program, ...]]
Number = float | complex


class Links(NamedTuple):
    """All the links that join the same ports, with the same delay and the same initial values.

    Link k leads from cell `sources[k]` to cell `targets[k]`.
    """

    ports: tuple[tuple[str, str], ...]  # pairs of an output port of the source and an input port of the target
    delay: int  # the steps that a value takes beyond its writer's latency
    initial: tuple[Number, ...]  # the values that wait on each pair of ports before step 1
    sources: Sequence[int]
    targets: Sequence[int]


class Stream(NamedTuple):
    """Ports at the edge of the array, which the host feeds or collects.

    A row of the stream has a column for each use of the port: cell by cell, and within a cell in the order of firing.
    """

    cells: Sequence[int]
    port: str  # for a probe, the register
    side: Side  # where it is drawn


class Tie(NamedTuple):
    """An input port that always reads the same value."""

    cell: int
    port: str
    value: Number


class Discard(NamedTuple):
    """A computed output port that may lead nowhere."""

    cell: int
    port: str


class InitialValue(NamedTuple):
    """A value that waits on a link before step 1, and the input port that will read it."""

    port: str
    value: Number


@dataclass(frozen=True, eq=False)
class Design:
    """The cells, links and streams of a network.

    A cell is known by its index in `names`, `positions` and `scripts`. There is no object for a cell or a link,
    because half a million cells must fit in memory. Only building the design's waves checks its wiring.
    """

    title: str
    names: tuple[Hashable, ...]
    positions: tuple[tuple[float, float], ...]  # the row and the column at which each cell is drawn
    scripts: tuple[Script, ...]
    links: tuple[Links, ...]
    inputs: Mapping[str, Stream]
    outputs: Mapping[str, Stream]
    probes: Mapping[str, Stream]
    ties: tuple[Tie, ...]
    discards: tuple[Discard, ...]
    _derived: dict[Hashable, Any] = field(default_factory=dict, init=False)

    def __getstate__(self) -> dict[str, Any]:
        # What is derived may point at machine code, which a copy or another process must not take along.
        state = {attribute.name: getattr(self, attribute.name) for attribute in fields(self)}
        state["_derived"] = {}
        return state

    def __deepcopy__(self, memo: dict[int, Any]) -> Design:
        # A design never changes, so the copy of a run can share it, with all that has been derived from it.
        return self

    def derived(self, key: Hashable, make: Callable[[], T]) -> T:
        """The result of `make`, which is called only the first time that any run of this design asks for `key`."""
        if key not in self._derived:
            self._derived[key] = make()
        value: T = self._derived[key]
        return value

    @cached_property
    def index(self) -> dict[Hashable, int]:
        """The index of each cell, by its name."""
        return {name: index for index, name in enumerate(self.names)}

    @cached_property
    def script_numbers(self) -> Indices:
        """For each cell, the index of its script in `distinct_scripts`."""
        identities = np.fromiter(map(id, self.scripts), np.uintp, len(self.scripts))
        _, first_cells, by_identity = np.unique(identities, return_index=True, return_inverse=True)
        # The scripts are numbered by their first cells, so that nothing depends on where they lie in memory.
        ranks = np.argsort(np.argsort(first_cells))
        return ranks[by_identity]

    @cached_property
    def distinct_scripts(self) -> list[Script]:
        """The script objects, each once. Cells that were added with the same single program share theirs."""
        _, first_cells = np.unique(self.script_numbers, return_index=True)
        return [self.scripts[cell] for cell in first_cells.tolist()]

    @cached_property
    def programs(self) -> tuple[Program, ...]:
        """The programs that any cell runs, each once."""
        return tuple(dict.fromkeys(program for script in self.distinct_scripts for program in programs_in(script)))

    @cached_property
    def registers(self) -> tuple[str, ...]:
        """The names of the registers that any program has."""
        return tuple(dict.fromkeys(name for program in self.programs for name in program.registers))

    @cached_property
    def signals(self) -> tuple[str, ...]:
        """The names of all ports and registers."""
        return tuple(dict.fromkeys(name for program in self.programs for name in program.signals))

    @cached_property
    def initial(self) -> list[InitialValue]:
        """All the values that wait on links before step 1: queue after queue, and each queue in the order read."""
        return [InitialValue(port, value) for _, port, values in self._initial_queues() for value in values]

    @cached_property
    def waiting(self) -> dict[tuple[int, str], range]:
        """For each cell and input port whose link has initial values, the indices of those values in `initial`."""
        places = {}
        start = 0
        for cell, port, values in self._initial_queues():
            places[cell, port] = range(start, start + len(values))
            start += len(values)
        return places

    def _initial_queues(self) -> Iterator[tuple[int, str, tuple[Number, ...]]]:
        """The reading cell, the input port and the initial values of each queue that has any."""
        for links in self.links:
            if links.initial:
                for _, port in links.ports:
                    for target in links.targets:
                        yield target, port, links.initial

    @cached_property
    def graph(self) -> nx.MultiDiGraph[Hashable]:
        """The cells and links as a read-only networkx graph, whose nodes are the cells' names."""
        import networkx as nx

        graph: nx.MultiDiGraph[Hashable] = nx.MultiDiGraph(title=self.title)
        for index, name in enumerate(self.names):
            graph.add_node(name, index=index, position=self.positions[index], script=self.scripts[index])
        for links in self.links:
            for source, target in zip(links.sources, links.targets, strict=True):
                graph.add_edge(
                    self.names[source], self.names[target], ports=links.ports, delay=links.delay, initial=links.initial
                )
        nx.freeze(graph)
        return graph


def programs_for(script: Script, flag: int | None) -> tuple[Program, ...]:
    """The programs that a script runs for a row with this flag. There may be none."""
    return script.get(flag) or script.get(None, ())


def programs_in(script: Script) -> Collection[Program]:
    """The programs that a script runs under any flag, each once."""
    return dict.fromkeys(chain.from_iterable(script.values()))
