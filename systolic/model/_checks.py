"""The checks of a network's wiring. Each raises a `DesignError` that names the first cell at fault, and a remedy."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..errors import DesignError, counted
from ._design import programs_in
from ._firings import Firings, Role, Transfers
from ._graph import Indices
from ._program import FLAG


class Connections(NamedTuple):
    """One pair of ports of a group of links: `output` of cell `sources[k]` leads to `input` of cell `targets[k]`."""

    output: str
    input: str
    delay: int
    initial_count: int  # the values that wait on each link before step 1
    sources: Indices
    targets: Indices


def check_port_exists(firings: Firings, role: Role, name: str, cells: Indices) -> None:
    """Check that each of the cells has the port or register, if only in the script for another flag."""
    design = firings.design
    uses = firings.port(role, name).counts
    for cell in cells[uses[cells] == 0]:
        programs = programs_in(design.scripts[cell])
        known_names = sorted({known for program in programs for known in getattr(program, role)})
        if name not in known_names:
            raise DesignError(
                f"Cell {design.names[cell]} has no {role.removesuffix('s')} {name!r}. "
                f"Its {role} are: {', '.join(known_names) or 'none'}."
            )


def check_inputs_are_driven(firings: Firings, connections: Sequence[Connections]) -> None:
    """Check that each input port that is read has exactly one writer: a link, an input stream or a tie."""
    design = firings.design
    driven = [(group.input, group.targets) for group in connections]
    driven += [(stream.port, np.array(stream.cells, np.intp)) for stream in design.inputs.values()]
    driven += [(tie.port, np.array([tie.cell])) for tie in design.ties]

    writer_counts = {port: np.zeros(len(design.names), np.intp) for port in firings.names("inputs")}
    for port, cells in driven:
        check_port_exists(firings, "inputs", port, cells)
        if port in writer_counts:
            np.add.at(writer_counts[port], cells, 1)

    for port, counts in writer_counts.items():
        if (counts > 1).any():
            cell = np.argmax(counts > 1)
            raise DesignError(
                f"Input {port!r} of cell {design.names[cell]} has {counts[cell]} writers. Keep one link, input or tie."
            )
        is_open = (counts == 0) & (firings.port("inputs", port).counts > 0)
        if is_open.any():
            cell = np.argmax(is_open)
            raise DesignError(
                f"Input {port!r} of cell {design.names[cell]} is left open. Connect it with link, input or tie."
            )


def check_reads_match_writes(firings: Firings, connections: Connections) -> None:
    """Check that in each row, each link is read as often as it is written."""
    check_port_exists(firings, "outputs", connections.output, connections.sources)
    writes = firings.port("outputs", connections.output).counts[connections.sources]
    reads = firings.port("inputs", connections.input).counts[connections.targets]
    if (writes == reads).all():
        return
    link = np.argmax(writes != reads)
    source = firings.design.names[connections.sources[link]]
    target = firings.design.names[connections.targets[link]]
    outcome = "Deadlock" if reads[link] > writes[link] else "Values pile up"
    raise DesignError(
        f"{outcome}: for each row, cell {target} reads input {connections.input!r} {counted(reads[link], 'time')}, "
        f"but cell {source} writes output {connections.output!r} {counted(writes[link], 'time')}. "
        "Make the two counts equal."
    )


def check_outputs_are_used(firings: Firings, all_transfers: Sequence[Transfers]) -> None:
    """Check that each computed output leads to a link or an output stream, or is discarded."""
    design = firings.design
    for port in firings.names("computed"):
        is_open = firings.port("computed", port).counts > 0  # by cell
        is_open[[discard.cell for discard in design.discards if discard.port == port]] = False
        for stream in design.outputs.values():
            if stream.port == port:
                is_open[list(stream.cells)] = False
        for transfers in all_transfers:
            if transfers.output == port:
                is_open[firings.cell[transfers.writers]] = False
        if is_open.any():
            raise DesignError(
                f"Output {port!r} of cell {design.names[np.argmax(is_open)]} is left open. "
                "Connect it with link or output, or let it go with discard."
            )


def check_no_deadlock(firings: Firings, transfers_in_row: Sequence[Transfers], generations: list[Indices]) -> None:
    """Check that every firing is in one of the `generations`. If not, name cells that wait for each other."""
    is_stuck = np.ones(firings.size, bool)
    for generation in generations:
        is_stuck[generation] = False
    if not is_stuck.any():
        return

    import networkx as nx

    # An edge leads from a firing to a firing that it waits for, and has a port if the wait is for a link.
    waits: nx.DiGraph[int] = nx.DiGraph()
    for firing in firings.repeats.tolist():
        if is_stuck[firing]:
            waits.add_edge(firing, firing - 1)
    for transfers in transfers_in_row:
        for reader, writer in zip(transfers.readers.tolist(), transfers.writers.tolist(), strict=True):
            if is_stuck[writer]:
                waits.add_edge(reader, writer, port=transfers.input)

    cycle = [firing for firing, *_ in nx.find_cycle(waits)]
    reasons = []
    for reader, writer in pairwise([*cycle, cycle[0]]):
        port = waits[reader][writer].get("port")
        if port is not None:
            reading_cell = firings.design.names[firings.cell[reader]]
            writing_cell = firings.design.names[firings.cell[writer]]
            reasons.append(f"cell {reading_cell} waits on input {port!r} for cell {writing_cell}")
    raise DesignError(
        f"Deadlock: {'; '.join(reasons)}. Give one of these links an initial value, as in "
        "link(..., initial=[0.0]), so that it carries the value of the row before."
    )


def check_flags(firings: Firings, all_transfers: Sequence[Transfers]) -> None:
    """Check that flag ports get only flags. A flag is control and not data, so cells may only pass it on."""
    cell = next(_cells_with_false_flags(firings, all_transfers), None)
    if cell is not None:
        raise DesignError(
            f"Input 'flag' of cell {firings.design.names[cell]} is not a flag. "
            "Take it from an input, a neighbour's flag, or a tie to +1 or -1."
        )


def _cells_with_false_flags(firings: Firings, all_transfers: Sequence[Transfers]) -> Iterator[int]:
    """The cells whose flag port gets a computed value, or a tie or initial value other than ±1."""
    design = firings.design
    forwards_flag = firings.per_firing([FLAG in program.forwarded for program in firings.programs])
    for transfers in all_transfers:
        if transfers.input == FLAG:
            is_flag = (transfers.output == FLAG) & forwards_flag[transfers.writers]
            yield from firings.cell[transfers.readers[~is_flag]].tolist()
    for tie in design.ties:
        if tie.port == FLAG and abs(tie.value) != 1:
            yield tie.cell
    for (cell, port), places in design.waiting.items():
        if port == FLAG and any(abs(design.initial[place].value) != 1 for place in places):
            yield cell
