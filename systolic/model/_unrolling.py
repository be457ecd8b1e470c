"""Designs whose cells fire several times for a row, unrolled into designs with a cell for each firing.

The compiled engine is fastest on many rows at once, which it can take only where each cell fires once for a row. An
unrolled design gives it the same values in that form. The steps are always those of the design as it was written.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ._design import Design, Discard, Links, Script, Stream, Tie
from ._graph import Indices
from ._program import DOWNDATE, FLAG, UPDATE, Program, by_flag
from ._wave import Wave, waves_of

# A register of an unrolled design that keeps a copy of the travelling register, so that its range can be recorded.
SEEN = "seen"
_NOWHERE = (0, 0)  # the position of every unrolled cell, since none is drawn


class Passes(NamedTuple):
    """How a host runs an array in passes, one for each row.

    It loads the row into the cells' `register`, picks their scripts by the row's flag, and streams its memory through
    the array: the inputs come from places in the memory, and the outputs go back to places in it.
    """

    register: str
    places: Mapping[int, Mapping[str, Indices]]  # by flag and stream: the place in memory of each column
    watched: Indices  # the places to report after each pass


class Unrolled(NamedTuple):
    """A design with a cell for each firing of a pass.

    What moved now stays, and what stayed now moves. Each cell keeps its firing's place of the memory in a register,
    named after the port by which that place came, and the pass's register travels from cell to cell. The design's
    inputs are that register and the flag. Its probe "watched" gives the watched places.
    """

    design: Design
    cell: Indices  # for each cell, the original cell whose firing it is
    place: Indices  # for each cell, the place in memory that it keeps
    holders: Mapping[str, Indices]  # for each port of the memory, the cells that have a register of that name


class _Renumbering:
    """Numbers a wave's firings as the cells of an unrolled design.

    Every original cell's first firing comes first, then every second firing, and so on. Cells that the compiled
    engine can run together are then neighbours.
    """

    def __init__(self, wave: Wave) -> None:
        self._wave = wave
        self.turn: Indices = np.arange(wave.size) - wave.firsts[wave.cell]  # by firing: its number within its cell
        self.firings: Indices = np.lexsort((wave.cell, self.turn))  # by new cell
        self.new_cell: Indices = np.argsort(self.firings)  # by firing

    def cells(self, firings: Indices) -> list[int]:
        """The new cells of these firings."""
        cells: list[int] = self.new_cell[firings].tolist()
        return cells

    def links(self, output: str, port: str, writers: Indices, readers: Indices) -> Links:
        """Links from the new cell of each writer to the new cell of its reader."""
        return Links(((output, port),), delay=0, initial=(), sources=self.cells(writers), targets=self.cells(readers))

    def register_links(self, register: str) -> Links:
        """Links that carry what was a register from each firing to the next firing of the same original cell."""
        return self.links(register, register, writers=self._wave.repeats - 1, readers=self._wave.repeats)


def unrolled(design: Design, plan: Passes, *, ranges: bool) -> Unrolled | None:
    """Unroll a design that runs in passes. With `ranges`, the cells also get the register `SEEN`.

    The result is None unless each firing changes exactly one place in memory, which is the same under both flags.
    """
    waves = waves_of(design)
    update = waves[UPDATE]
    downdate = waves[DOWNDATE]
    if not np.array_equal(update.cell, downdate.cell) or design.registers != (plan.register,) or design.initial:
        return None
    if not all(_changes_memory_in_place(design, plan, stream) for stream in design.inputs):
        return None
    firings_by_port = {stream.port: update.inputs[name] for name, stream in design.inputs.items()}
    if sum(len(firings) for firings in firings_by_port.values()) != update.size:
        return None
    place = np.full(update.size, -1)  # by firing
    for name in design.inputs:
        place[update.inputs[name]] = plan.places[UPDATE][name]

    numbering = _Renumbering(update)
    # Firings that run the same program under each flag share a script.
    program_pairs = np.column_stack([update.program, downdate.program])[numbering.firings]
    distinct_pairs, script_numbers = np.unique(program_pairs, axis=0, return_inverse=True)
    programs = [
        _flagged_program(update.programs[up], downdate.programs[down], plan.register, tuple(firings_by_port), ranges)
        for up, down in distinct_pairs
    ]
    scripts: list[Script] = [{None: (program,)} for program in programs]

    firings_by_place = np.argsort(place)
    watched_firings = firings_by_place[np.searchsorted(place[firings_by_place], plan.watched)]
    (watched_port,) = (port for port, firings in firings_by_port.items() if watched_firings[0] in firings)

    first_firings = np.flatnonzero(numbering.turn == 0)
    new_design = replace(
        design,
        names=tuple(range(update.size)),
        positions=(_NOWHERE,) * update.size,
        scripts=tuple(scripts[number] for number in script_numbers.ravel().tolist()),
        links=_links_of_passes(design, plan, numbering),
        inputs={
            plan.register: Stream(numbering.cells(first_firings), plan.register, "top"),
            FLAG: Stream([0], FLAG, "left"),
        },
        outputs={},
        probes={"watched": Stream(numbering.cells(watched_firings), watched_port, "bottom")},
        ties=_ties_of_passes(design, numbering),
        discards=_discards_of_passes(update, programs, numbering),
    )
    return Unrolled(
        design=new_design,
        cell=update.cell[numbering.firings],
        place=place[numbering.firings],
        holders={port: numbering.new_cell[firings] for port, firings in firings_by_port.items()},
    )


def _changes_memory_in_place(design: Design, plan: Passes, input_name: str) -> bool:
    """Whether the firings that read an input stream write the same places back, and are the same under both flags."""
    port = design.inputs[input_name].port
    (output_name,) = (name for name, stream in design.outputs.items() if stream.port == port)
    waves = waves_of(design)
    firings = waves[UPDATE].inputs[input_name]
    places = plan.places[UPDATE][input_name]
    return all(
        np.array_equal(waves[flag].inputs[input_name], firings)
        and np.array_equal(waves[flag].outputs[output_name], firings)
        and np.array_equal(plan.places[flag][input_name], places)
        and np.array_equal(plan.places[flag][output_name], places)
        for flag in (UPDATE, DOWNDATE)
    )


def _links_of_passes(design: Design, plan: Passes, numbering: _Renumbering) -> tuple[Links, ...]:
    """The links of both flags' waves, links for the travelling register, and a chain that passes on the flag."""
    by_ports = {}  # where both flags use a pair of ports, they use it alike
    for wave in waves_of(design).values():
        for transfers in wave.transfers:
            if len(transfers.readers):
                ports = (transfers.output, transfers.input)
                by_ports[ports] = numbering.links(*ports, transfers.writers, transfers.readers)
    flag_chain = numbering.links(FLAG, FLAG, writers=numbering.firings[:-1], readers=numbering.firings[1:])
    return (*by_ports.values(), numbering.register_links(plan.register), flag_chain)


def _ties_of_passes(design: Design, numbering: _Renumbering) -> tuple[Tie, ...]:
    """A tie for each firing that reads a tied port under either flag."""
    ties: set[Tie] = set()
    for tie in design.ties:
        for wave in waves_of(design).values():
            readers = wave.port("inputs", tie.port).of(np.array([tie.cell]))
            ties.update(Tie(cell, tie.port, tie.value) for cell in numbering.cells(readers))
    return tuple(sorted(ties))


def _discards_of_passes(wave: Wave, programs: list[Program], numbering: _Renumbering) -> tuple[Discard, ...]:
    """Discard the outputs of each original cell's last firing, and of all firings of a cell that discarded any."""
    is_last = np.append(numbering.turn[1:] == 0, True)
    in_discarding_cell = np.isin(wave.cell, [discard.cell for discard in wave.design.discards])
    cells = numbering.cells(np.flatnonzero(is_last | in_discarding_cell))
    ports = {port for program in programs for port in program.computed}
    return tuple(Discard(cell, port) for cell in cells for port in ports)


@lru_cache(maxsize=64)
def _flagged_program(
    update: Program, downdate: Program, register: str, memory_ports: tuple[str, ...], ranges: bool
) -> Program:
    """The program of an unrolled cell, whose firing ran `update` or `downdate` as the flag said."""
    return by_flag(
        _with_memory_in_registers(update, register, memory_ports, ranges=ranges),
        _with_memory_in_registers(downdate, register, memory_ports, ranges=ranges),
    )


def _with_memory_in_registers(
    program: Program, register: str, memory_ports: tuple[str, ...], *, ranges: bool
) -> Program:
    """The same arithmetic, with the memory's ports turned into registers, and the register turned into ports."""
    (operation,) = program.operations.values()
    registers = tuple(port for port in program.inputs if port in memory_ports)
    inputs = (register, *(port for port in program.inputs if port not in registers))
    outputs = tuple(port for port in program.outputs if port not in registers)
    if register in operation.results:
        outputs += (register,)
        if ranges:
            operation = replace(operation, results={**operation.results, SEEN: operation.results[register]})
            registers += (SEEN,)
    return replace(program, inputs=inputs, outputs=outputs, registers=registers, operations={None: operation})
