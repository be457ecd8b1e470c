"""Cells, the links between them, and the streams that the host feeds and collects."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeGuard, get_args

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MAX_LATENCY, DesignError, InputError
from ..numbers import number_array
from ._design import Design, Discard, Links, Number, Script, Side, Stream, Tie
from ._program import Program

if TYPE_CHECKING:
    import networkx as nx

_REAL = (int, float, Real)  # the plain types first, as they are the quickest to test


@dataclass(slots=True)
class _GrowingLinks:
    """A group of `Links` to which more can be added."""

    ports: tuple[tuple[str, str], ...]
    delay: int
    initial: tuple[Number, ...]
    sources: list[int] = field(default_factory=list)
    targets: list[int] = field(default_factory=list)

    def frozen(self) -> Links:
        return Links(self.ports, self.delay, self.initial, sources=tuple(self.sources), targets=tuple(self.targets))


class Wiring:
    """The methods by which a `Network` is put together. `describe` freezes the result for the other layers.

    Each method checks all its arguments before it changes anything, so a call that is refused leaves no trace.
    Whether the ports fit together is checked when the network first runs.
    """

    def __init__(self, title: str = "Systolic array") -> None:
        self.title = title
        self._index: dict[Hashable, int] = {}
        self._positions: list[tuple[float, float]] = []
        self._scripts: list[Script] = []
        self._links: dict[Hashable, _GrowingLinks] = {}  # by the ports, delay and initial values of `link`
        self._inputs: dict[str, Stream] = {}
        self._outputs: dict[str, Stream] = {}
        self._probes: dict[str, Stream] = {}
        self._ties: list[Tie] = []
        self._discards: list[Discard] = []
        self._shared_scripts: dict[Program, Script] = {}  # one for all the cells that run just that program
        self._design: Design | None = None  # what `describe` last gave, until the next change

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
        if at is not None:
            pair = tuple(at) if isinstance(at, Iterable) else at
            if not _is_position(pair):
                raise DesignError(f"Cell {name} is at {at!r}. Give its row and column, as in at=(1, 2).")
            position = pair
        elif _is_position(name):
            position = name
        else:
            position = (1, len(self._index) + 1)
        self._scripts.append(self._script(name, program))
        self._index[name] = len(self._index)
        self._positions.append(position)
        self._design = None

    def link(
        self,
        source: Hashable,
        target: Hashable,
        *ports: str | tuple[str, str],
        delay: int = 0,
        initial: ArrayLike | None = None,
    ) -> None:
        """Join output ports of `source` to input ports of `target`.

        A port is a name that both ends share, or an (output, input) pair. A value written in one step can be
        read in the next, or `delay` steps after that. `initial` values wait on each port before step 1, and
        are read first: that is z⁻¹, which a delay is not.
        """
        initial_values: tuple[Number, ...] = ()
        if initial is not None:
            initial_values = _checked_initial(initial, f"initial= on the link from cell {source} to {target}")
        # A large array has a million links, so the usual case makes no further call. That gains about 1.4× in wiring.
        try:
            source_index = self._index[source]
            target_index = self._index[target]
            links = self._links[ports, delay, initial_values]
        except (KeyError, TypeError):  # a cell is unknown, the group is new, or a port is a list and has no hash
            source_index = self._find(source)
            target_index = self._find(target)
            if not ports or not isinstance(delay, int | np.integer) or not 0 <= delay <= MAX_LATENCY:
                raise DesignError(
                    f"The link from cell {source} to cell {target} needs ports and a delay from 0 to {MAX_LATENCY:,}."
                ) from None
            links = _GrowingLinks(tuple(_checked_pair(port) for port in ports), int(delay), initial_values)
            self._links[ports, delay, initial_values] = links
        links.sources.append(source_index)
        links.targets.append(target_index)
        self._design = None

    def input(self, name: str, cells: Iterable[Hashable], *, port: str = "", side: Side = "top") -> None:
        """Feed the columns of the input `name` to `port` (by default `name`) of `cells`."""
        _check_stream_name(name, self._inputs)
        self._inputs[name] = self._stream(name, cells, port, side)
        self._design = None

    def output(self, name: str, cells: Iterable[Hashable], *, port: str = "", side: Side = "bottom") -> None:
        """Collect `port` (by default `name`) of `cells` as the columns of the output `name`."""
        _check_stream_name(name, self._outputs | self._probes)
        self._outputs[name] = self._stream(name, cells, port, side)
        self._design = None

    def probe(self, name: str, cells: Iterable[Hashable], *, register: str) -> None:
        """Collect a register after each firing, as the output `name`. A probe is not part of the hardware."""
        _check_stream_name(name, self._outputs | self._probes)
        self._probes[name] = self._stream(name, cells, register, "bottom")
        self._design = None

    def tie(self, cell: Hashable, **constants: complex) -> None:
        """Hold input ports of a cell at constant values."""
        self._ties += [Tie(self._find(cell), port, _checked_tie(value, port)) for port, value in constants.items()]
        self._design = None

    def discard(self, cell: Hashable, *ports: str) -> None:
        """Let computed outputs of a cell go nowhere. Outputs that it only passes on may be left open anyway."""
        self._discards += [Discard(self._find(cell), port) for port in ports]
        self._design = None

    def fill_in(
        self, outline: Wiring, programs: Mapping[Program, Program], bundles: Mapping[str, Sequence[str]]
    ) -> None:
        """Give this empty network the cells and links of `outline`, which is much quicker than wiring them again.

        The outline has stand-ins. Each of its cells runs a key of `programs`, and gets that key's program. A link whose
        port is a key of `bundles` gets that key's ports, and is left out if there are none.
        """
        design = outline.describe()
        scripts = [self._script(self.title, programs[script[None][0]]) for script in design.distinct_scripts]
        self._index = design.index.copy()
        self._positions = list(design.positions)
        self._scripts = [scripts[number] for number in design.script_numbers.tolist()]
        for old in design.links:
            stand_in, _ = old.ports[0]
            ports = tuple(map(_checked_pair, bundles[stand_in])) if stand_in in bundles else old.ports
            if ports:
                key = (ports, old.delay, old.initial)
                links = self._links.setdefault(key, _GrowingLinks(ports, old.delay, old.initial))
                links.sources += old.sources
                links.targets += old.targets
        self._design = None

    @property
    def graph(self) -> nx.MultiDiGraph[Hashable]:
        """A read-only graph. Nodes have `index`, `position` and `script`; edges `ports`, `delay` and `initial`."""
        return self.describe().graph

    def describe(self) -> Design:
        """The network as frozen data. It is the same object until the network changes, so runs share its caches."""
        if self._design is None:
            self._design = Design(
                title=self.title,
                names=tuple(self._index),
                positions=tuple(self._positions),
                scripts=tuple(self._scripts),
                links=tuple(links.frozen() for links in self._links.values()),
                inputs=dict(self._inputs),
                outputs=dict(self._outputs),
                probes=dict(self._probes),
                ties=tuple(self._ties),
                discards=tuple(self._discards),
            )
        return self._design

    def _find(self, name: Hashable) -> int:
        """The index of the cell with this name."""
        try:
            return self._index[name]
        except KeyError:
            raise DesignError(f"There is no cell {name}. Add it with add_cell before wiring it.") from None

    def _script(self, name: Hashable, program: object) -> Script:
        """The script for any of the three forms that `add_cell` takes as its `program`."""
        if isinstance(program, Program):
            if program not in self._shared_scripts:
                self._shared_scripts[program] = {None: (program,)}
            return self._shared_scripts[program]
        lists_by_flag = program if isinstance(program, Mapping) else {None: program}
        script = {}
        for flag, programs in lists_by_flag.items():
            if not isinstance(programs, Sequence) or not all(isinstance(entry, Program) for entry in set(programs)):
                raise DesignError(f"Cell {name} needs a cell program. Decorate its function with @cell().")
            script[flag] = tuple(programs)
        return script

    def _stream(self, name: str, cells: Iterable[Hashable], port: str, side: Side) -> Stream:
        if side not in get_args(Side):
            raise DesignError(f"Stream {name!r} has side {side!r}. Use one of: {', '.join(get_args(Side))}.")
        if not isinstance(cells, Iterable):
            raise DesignError(f"Stream {name!r} needs a list of cells, as in [{cells!r}].")
        return Stream([self._find(cell) for cell in cells], port or name, side)


def _check_stream_name(name: str, names_in_use: Collection[str]) -> None:
    if name in names_in_use:
        raise DesignError(f"There is already a stream {name!r}. List all of its cells in one call.")


def _is_position(candidate: object) -> TypeGuard[tuple[float, float]]:
    """Whether it is a pair of real numbers."""
    if not isinstance(candidate, tuple) or len(candidate) != 2:
        return False
    row, column = candidate
    return isinstance(row, _REAL) and isinstance(column, _REAL)


def _checked_pair(port: str | tuple[str, str]) -> tuple[str, str]:
    """The output port and the input port that an argument of `link` names."""
    if isinstance(port, str):
        return (port, port)
    if not isinstance(port, tuple) or len(port) != 2:
        raise DesignError(f'{port!r} is not a port. Give a name, or an (output, input) pair such as ("y", "x").')
    return port


def _checked_tie(value: Any, port: str) -> Number:
    try:
        return complex(value) if np.iscomplexobj(value) else float(value)
    except (TypeError, ValueError, OverflowError):
        raise DesignError(f"Input {port!r} is tied to {value!r}. Tie it to one number.") from None


def _checked_initial(initial: ArrayLike, what: str) -> tuple[Number, ...]:
    """A link's initial values as Python numbers. `what` names them in an error."""
    try:
        values = number_array(initial, what)
    except InputError as error:
        raise DesignError(str(error)) from None
    if values.ndim > 1:
        raise DesignError(f"{what} has shape {values.shape}. Give a flat list, as in initial=[0.0].")
    return tuple(values.ravel().tolist())
