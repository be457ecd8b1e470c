"""The numbered firings of one row, and which of them use each port. `Wave` adds the links between them."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ..errors import DesignError
from ._design import Design, programs_for
from ._graph import Indices, spans

# The ways in which a program can use a signal. Each is the name of the program's attribute that lists such signals.
Role = Literal["inputs", "outputs", "registers", "computed", "forwarded"]


@dataclass(frozen=True, eq=False)
class Port:
    """The firings that use the ports or registers of one name."""

    firings: Indices  # in ascending order, so by cell
    counts: Indices  # for each cell, how many of these firings are its own
    starts: Indices  # for each cell, where its own begin in `firings`

    def of(self, cells: Indices) -> Indices:
        """The firings of the given cells that use the port, cell after cell."""
        return self.firings[spans(self.starts[cells], self.counts[cells])]


@dataclass(frozen=True)
class Transfers:
    """The values that each row sends over a group of links that join the same two ports.

    In row t, firing `readers[k]` reads on its port `input` what firing `writers[k]` wrote to its port `output` in
    row t − `lag` of the same channel.
    """

    output: str
    input: str
    delay: int  # the steps that the links add to the writer's latency
    writers: Indices
    readers: Indices
    lag: int = 0
    # A reader's first `lag` rows have no writer. By reader and row, the index in `Design.initial` of what it reads.
    places: Indices = field(default_factory=lambda: np.empty((0, 0), np.intp))


class Firings:
    """The firings that one row causes, numbered from 0: cell by cell, and within a cell in the order of its script."""

    def __init__(self, design: Design, flag: int | None) -> None:
        self.design = design
        self.flag = flag
        # Most cells share their script with others, so each script is read only once.
        programs_by_script = [programs_for(script, flag) for script in design.distinct_scripts]
        entries = list(chain.from_iterable(programs_by_script))
        if not entries:
            raise DesignError("The network has no cell that fires. Add cells with add_cell.")
        self.programs = list(dict.fromkeys(entries))

        program_numbers = {program: number for number, program in enumerate(self.programs)}
        program_of_entry = np.fromiter(map(program_numbers.__getitem__, entries), np.intp, len(entries))
        script_lengths = np.fromiter(map(len, programs_by_script), np.intp)
        first_entries = np.cumsum(script_lengths) - script_lengths
        firing_counts = script_lengths[design.script_numbers]
        # For each firing, its program as an index into `programs`, and its cell as an index into the design.
        self.program: Indices = program_of_entry[spans(first_entries[design.script_numbers], firing_counts)]
        self.cell: Indices = np.repeat(np.arange(len(firing_counts)), firing_counts)
        self.size = len(self.cell)
        # The firings that are not their cell's first. Each follows the firing whose number is 1 less.
        self.repeats: Indices = np.flatnonzero(self.cell[1:] == self.cell[:-1]) + 1
        self._ports: dict[tuple[bool, ...], Port] = {}  # by whether each of `programs` has the signal

    @cached_property
    def firsts(self) -> Indices:
        """Cell c has the firings from `firsts[c]` up to `firsts[c + 1]`. The last entry is the number of firings."""
        return np.searchsorted(self.cell, np.arange(len(self.design.names) + 1))

    def per_firing(self, values: list[Any]) -> NDArray[Any]:
        """Turn a value for each of `programs` into an array with a value for each firing."""
        return np.array(values)[self.program]

    def port(self, role: Role, name: str) -> Port:
        """The firings whose programs have a signal of this name in this role."""
        # Signals that the same programs have, such as c and s, share one `Port`.
        users = tuple(name in getattr(program, role) for program in self.programs)
        if users not in self._ports:
            firings = np.flatnonzero(self.per_firing(list(users)))
            counts = np.bincount(self.cell[firings], minlength=len(self.design.names))
            self._ports[users] = Port(firings, counts, starts=np.cumsum(counts) - counts)
        return self._ports[users]

    def names(self, role: Role) -> list[str]:
        """The names of the signals that any of the programs has in this role."""
        return list(dict.fromkeys(name for program in self.programs for name in getattr(program, role)))
