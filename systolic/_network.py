"""Cells, the links between them, and the streams that the host feeds and collects."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeVar, Unpack

from ._errors import DesignError
from ._program import Program

if TYPE_CHECKING:
    import networkx as nx
    from numpy.typing import ArrayLike

    from ._options import Options
    from ._run import Run

T = TypeVar("T")
Side = Literal["top", "bottom", "left", "right"]
# The programs that a cell runs, in order, for one row: the same for every row (key None), or by its flag.
Script = Mapping[int | None, tuple[Program, ...]]


class Links(NamedTuple):
    """All the links that join the same ports with the same delay."""

    ports: tuple[tuple[str, str], ...]
    delay: int
    sources: list[int]
    targets: list[int]


@dataclass(frozen=True)
class Stream:
    """Ports at the edge of the array. The values of one row are in cell order, then in firing order."""

    cells: list[int]
    port: str
    side: Side


class Network:
    """An array: cells with registers and named ports, joined by links.

    It is kept as flat lists, because half a million cells must fit; `graph` is the networkx view of them.
    """

    def __init__(self, title: str = "Systolic array") -> None:
        self.title = title
        self._index: dict[Hashable, int] = {}
        self._names: list[Hashable] = []
        self._positions: list[tuple[float, float]] = []
        self._scripts: list[Script] = []
        self._links: dict[Hashable, Links] = {}
        self._inputs: dict[str, Stream] = {}
        self._outputs: dict[str, Stream] = {}
        self._probes: dict[str, Stream] = {}
        self._ties: list[tuple[int, str, float]] = []
        self._discards: dict[str, list[int]] = {}
        self._lone_scripts: dict[Program, Script] = {}
        # What the engines work out from the above. Every change empties it.
        self._derived: dict[Hashable, Any] = {}

    def add_cell(
        self,
        name: Hashable,
        program: Program | Sequence[Program] | Mapping[int, Sequence[Program]],
        *,
        at: tuple[float, float] | None = None,
    ) -> None:
        """Add a cell that fires `program` once per row, or a list of programs in turn.

        It is drawn `at` (row, column): by default its name if that is such a pair, else next in a line.
        """
        if name in self._index:
            raise DesignError(f"There is already a cell {name}. Give each cell a name of its own.")
        if at is None:
            pair = isinstance(name, tuple) and len(name) == 2 and not isinstance(name[0], str)
            at = name if pair else (1, len(self._names) + 1)  # type: ignore[assignment]
        self._scripts.append(self._script(name, program))
        self._index[name] = len(self._names)
        self._names.append(name)
        self._positions.append(at)  # type: ignore[arg-type]
        self._derived.clear()

    def link(self, source: Hashable, target: Hashable, *ports: str | tuple[str, str], delay: int = 0) -> None:
        """Join output ports of `source` to input ports of `target`.

        A port is a name that both ends share, or an (output, input) pair. A value written in one step can be
        read in the next, or `delay` steps after that.
        """
        # This runs a million times for a large array, so it looks each thing up once.
        try:
            start, end, alike = self._index[source], self._index[target], self._links[ports, delay]
        except KeyError:
            start, end = self._find(source), self._find(target)
            if not ports or not isinstance(delay, int) or delay < 0:
                raise DesignError(
                    f"The link from cell {source} to cell {target} needs ports and a delay of 0 or more."
                ) from None
            pairs = tuple((port, port) if isinstance(port, str) else port for port in ports)
            alike = self._links[ports, delay] = Links(pairs, delay, [], [])
        alike.sources.append(start)
        alike.targets.append(end)
        self._derived.clear()

    def input(self, name: str, cells: Iterable[Hashable], *, port: str = "", side: Side = "top") -> None:
        """Feed the columns of the input `name` to `port` (by default `name`) of `cells`."""
        self._add_stream(self._inputs, name, cells, port, side)

    def output(self, name: str, cells: Iterable[Hashable], *, port: str = "", side: Side = "bottom") -> None:
        """Collect `port` (by default `name`) of `cells` as the columns of the output `name`."""
        self._add_stream(self._outputs, name, cells, port, side)

    def probe(self, name: str, cells: Iterable[Hashable], *, register: str) -> None:
        """Collect a register after each firing, as the output `name`. A probe is not part of the hardware."""
        self._add_stream(self._probes, name, cells, register, "bottom")

    def tie(self, cell: Hashable, **constants: float) -> None:
        """Hold input ports of a cell at constant values."""
        self._ties += [(self._find(cell), port, float(value)) for port, value in constants.items()]
        self._derived.clear()

    def discard(self, cell: Hashable, *ports: str) -> None:
        """Let computed outputs of a cell go nowhere. Outputs that it only passes on need no such word."""
        for port in ports:
            self._discards.setdefault(port, []).append(self._find(cell))
        self._derived.clear()

    @property
    def graph(self) -> nx.MultiDiGraph[Hashable]:
        """A read-only graph. Nodes have `index`, `position` and `script`; edges have `ports` and `delay`."""
        import networkx as nx

        def build() -> nx.MultiDiGraph[Hashable]:
            graph: nx.MultiDiGraph[Hashable] = nx.MultiDiGraph(title=self.title)
            for index, name in enumerate(self._names):
                graph.add_node(name, index=index, position=self._positions[index], script=self._scripts[index])
            for pairs, delay, sources, targets in self._links.values():
                for source, target in zip(sources, targets, strict=True):
                    graph.add_edge(self._names[source], self._names[target], ports=pairs, delay=delay)
            nx.freeze(graph)
            return graph

        return derived(self, "graph", build)

    def run(
        self,
        inputs: Mapping[str, ArrayLike],
        *,
        registers: Mapping[str, ArrayLike] | None = None,
        **options: Unpack[Options],
    ) -> Run:
        """Simulate. Each input has a line per row. `registers` start at 0, or at one given value per cell."""
        from ._run import run_network

        return run_network(self, inputs, registers or {}, options)

    def _find(self, name: Hashable) -> int:
        try:
            return self._index[name]
        except KeyError:
            raise DesignError(f"There is no cell {name}. Add it with add_cell before wiring it.") from None

    def _script(self, name: Hashable, given: Any) -> Script:
        if isinstance(given, Program):
            if given not in self._lone_scripts:
                self._lone_scripts[given] = {None: (given,)}
            return self._lone_scripts[given]
        script = given if isinstance(given, Mapping) else {None: given}
        for programs in script.values():
            if not isinstance(programs, Sequence) or not all(isinstance(p, Program) for p in set(programs)):
                raise DesignError(f"Cell {name} needs a cell program. Decorate its function with @cell().")
        return {flag: tuple(programs) for flag, programs in script.items()}

    def _add_stream(
        self, streams: dict[str, Stream], name: str, cells: Iterable[Hashable], port: str, side: Side
    ) -> None:
        taken = self._inputs if streams is self._inputs else self._outputs | self._probes
        if name in taken:
            raise DesignError(f"There is already a stream {name!r}. List all of its cells in one call.")
        if side not in ("top", "bottom", "left", "right"):
            raise DesignError(f"Stream {name!r} has side {side!r}. Use top, bottom, left or right.")
        streams[name] = Stream([self._find(cell) for cell in cells], port or name, side)
        self._derived.clear()


def programs_for(script: Script, flag: int | None) -> tuple[Program, ...]:
    return script.get(flag) or script.get(None, ())


def derived(network: Network, key: Hashable, make: Callable[[], T]) -> T:
    """What `make` gives, worked out once until the network changes."""
    if key not in network._derived:
        network._derived[key] = make()
    value: T = network._derived[key]
    return value


def distinct_scripts(network: Network) -> list[Script]:
    return derived(network, "scripts", lambda: list({id(script): script for script in network._scripts}.values()))


def register_names(network: Network) -> tuple[str, ...]:
    def find() -> tuple[str, ...]:
        programs = dict.fromkeys(p for script in distinct_scripts(network) for each in script.values() for p in each)
        return tuple(dict.fromkeys(name for program in programs for name in program.registers))

    return derived(network, "registers", find)
