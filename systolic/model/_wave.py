"""The wave: everything that one row of input sets off in an array.

Each row that enters an array makes every cell run through its script, which is its list of programs, once. Those
firings, with the values that pass between them, are the row's wave: they spread through the array from the cells that
the inputs reach first. Every row with the same flag causes the same wave, so it is worked out once for a design, and a
run is that wave repeated. The waves of successive rows overlap in time.

A wave says which firing reads what which firing wrote. It holds no values and no steps: the engines add the values,
and `systolic.timing` adds the steps.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import chain

import numpy as np

from . import _checks as checks
from ._checks import Connections
from ._design import Design, Links, Stream
from ._firings import Firings, Port, Role, Transfers
from ._graph import Indices, fronts, spans
from ._program import DOWNDATE, FLAG


class Wave(Firings):
    """The firings that one row causes, and the values that pass between them.

    Building a wave checks the wiring, and raises a `DesignError` if it is wrong. So in a wave that exists, every read
    has exactly one source, and no firings wait for each other in a circle.
    """

    def __init__(self, design: Design, flag: int | None) -> None:
        super().__init__(design, flag)
        connections_by_links = [_connections_of(links) for links in design.links]
        checks.check_inputs_are_driven(self, list(chain.from_iterable(connections_by_links)))
        all_transfers = [transfers for connections in connections_by_links for transfers in self._match(connections)]
        # The values that are read in the row that wrote them, and the values that are read in a later row.
        self.transfers = [transfers for transfers in all_transfers if transfers.lag == 0]
        self.feedback = [transfers for transfers in all_transfers if transfers.lag > 0]
        checks.check_outputs_are_used(self, all_transfers)

        # For each stream, the firing that reads or writes each of its columns.
        self.inputs = self._stream_firings("inputs", design.inputs)
        self.outputs = self._stream_firings("outputs", design.outputs)
        self.probes = self._stream_firings("registers", design.probes)

        # The firings in generations: within the row, a firing waits only for firings of earlier generations.
        self.fronts = self._generations()
        checks.check_no_deadlock(self, self.transfers, self.fronts)

        # The input streams that carry flags. Unless a program switches, a port named "flag" is like any other.
        self.flag_streams: set[str] = set()
        if any(program.switches for program in self.programs):
            checks.check_flags(self, self.transfers + self.feedback)
            self.flag_streams = {name for name, stream in design.inputs.items() if stream.port == FLAG}

    @cached_property
    def operations(self) -> Counter[str]:
        """How often a row uses each operator. Programs that switch on a flag are counted as downdates."""
        counts = Counter[str]()
        for program, firing_count in zip(self.programs, np.bincount(self.program).tolist(), strict=True):
            operation = program.operations[DOWNDATE if program.switches else None]
            for operator, uses in operation.counts.items():
                counts[operator] += firing_count * uses
        return counts

    def _match(self, connections_of_links: list[Connections]) -> Iterator[Transfers]:
        """Match each read to its write. A link is a queue, so without initial values, read k takes write k."""
        # The ports of a link mostly join the same firings. Their transfers then share their arrays.
        matched: dict[tuple[Port, Port], tuple[Indices, Indices]] = {}
        for connections in connections_of_links:
            checks.check_reads_match_writes(self, connections)
            writes = self.port("outputs", connections.output)
            reads = self.port("inputs", connections.input)
            if (writes, reads) not in matched:
                matched[writes, reads] = (writes.of(connections.sources), reads.of(connections.targets))
            writers, readers = matched[writes, reads]
            in_order = Transfers(connections.output, connections.input, connections.delay, writers, readers)
            if connections.initial_count == 0:
                yield in_order
            else:
                counts = reads.counts[connections.targets]
                yield from self._behind_initial_values(in_order, counts, connections.initial_count)

    def _behind_initial_values(self, in_order: Transfers, counts: Indices, initial_count: int) -> Iterator[Transfers]:
        """Match read k to write k − `initial_count`, which may be in an earlier row, and group the pairs by lag.

        `counts` has the number of values that each link carries in a row. With 3 values in a row and 1 initial value,
        a link's first read takes the last write of the row before, and its other reads take writes of their own row.
        """
        # These arrays have an entry for each read. A turn counts a link's reads, or its writes, within one row.
        values_per_row = np.repeat(counts, counts)
        read_turn = spans(np.zeros_like(counts), counts)
        first_of_link = np.arange(len(read_turn)) - read_turn  # where the link's entries begin in `in_order`
        row_offset, write_turn = np.divmod(read_turn - initial_count, values_per_row)
        lags = -row_offset
        writers = in_order.writers[first_of_link + write_turn]

        # A read with a lag of L has no writer in the first L rows, and takes an initial value instead. Its places are
        # the indices of those values in `Design.initial`: `first_place` in row 0, and a row's values further each row.
        reading_cells = self.cell[in_order.readers].tolist()
        queue_starts = np.array([self.design.waiting[cell, in_order.input].start for cell in reading_cells], np.intp)
        first_place = queue_starts + read_turn

        for lag in np.unique(lags).tolist():
            chosen = lags == lag
            rows_without_writer = np.arange(lag)
            places = first_place[chosen, np.newaxis] + values_per_row[chosen, np.newaxis] * rows_without_writer
            yield replace(in_order, writers=writers[chosen], readers=in_order.readers[chosen], lag=lag, places=places)

    def _stream_firings(self, role: Role, streams: Mapping[str, Stream]) -> dict[str, Indices]:
        """For each stream, the firings that use its port or register, in the order of the stream's columns."""
        firings = {}
        for name, stream in streams.items():
            cells = np.array(stream.cells, np.intp)
            checks.check_port_exists(self, role, stream.port, cells)
            firings[name] = self.port(role, stream.port).of(cells)
        return firings

    def _generations(self) -> list[Indices]:
        """Sort the firings into generations. Each waits for its cell's previous firing, and for what it reads."""
        # `repeats` has the firings that are not their cell's first, and a cell's firings are numbered in order.
        before = [self.repeats - 1]
        after = [self.repeats]
        for transfers in distinct_waits(self.transfers):
            before.append(transfers.writers)
            after.append(transfers.readers)
        return fronts(self.size, np.concatenate(before), np.concatenate(after))


def distinct_waits(all_transfers: Iterable[Transfers]) -> list[Transfers]:
    """Leave out the transfers that only repeat, for another port of the same links, which firing waits for which."""
    by_arrays = {(id(transfers.writers), id(transfers.readers)): transfers for transfers in all_transfers}
    return list(by_arrays.values())


def _connections_of(links: Links) -> list[Connections]:
    """A group of links, taken apart so that each item joins one output port to one input port."""
    sources = np.fromiter(links.sources, np.intp, len(links.sources))
    targets = np.fromiter(links.targets, np.intp, len(links.targets))
    return [
        Connections(output, port, delay=links.delay, initial_count=len(links.initial), sources=sources, targets=targets)
        for output, port in links.ports
    ]


def _flags_of(design: Design) -> set[int | None]:
    flags = {flag for script in design.distinct_scripts for flag in script} - {None}
    return flags or {None}


class Waves(Mapping[int | None, Wave]):
    """A design's waves, by flag. If no cell has a script for a particular flag, there is one wave, under None.

    Each wave is built when it is first asked for, so a run of downdates alone does not pay for the wave of an update.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        self._flags = design.derived("flags", lambda: _flags_of(design))

    def __getitem__(self, flag: int | None) -> Wave:
        if flag not in self._flags:
            raise KeyError(flag)
        return self._design.derived(("wave", flag), lambda: Wave(self._design, flag))

    def __iter__(self) -> Iterator[int | None]:
        return iter(self._flags)

    def __len__(self) -> int:
        return len(self._flags)


def waves_of(design: Design) -> dict[int | None, Wave]:
    """All of the design's `Waves`. Building them checks its wiring under every flag."""
    return dict(Waves(design))
