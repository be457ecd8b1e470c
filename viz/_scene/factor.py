"""Which entry of a triangular factor each firing works on, and when the entry changes from R's to U's.

`viz` imports no particular array, so a Cholesky array is known by its wiring.
"""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import ClassVar, NamedTuple, cast

from systolic import Firing, Run, Trace
from systolic.model import Design, Program, programs_for
from systolic.results import TracedCell

from .timeline import Histories, Holding, last_step_of

_ENTRY_NAMES = ("r", "d")  # d stands on the diagonal where there are no square roots


class Entry(NamedTuple):
    """A position in the factor, counted from 1."""

    row: int
    column: int


class Factor(ABC):
    """The factor as an array holds it. An entry is *new* while it is U's, and not R's."""

    is_streamed: ClassVar[bool]  # the entries pass through the cells, and do not stay in registers

    def __init__(self, design: Design, cells: dict[Entry, int], entries: list[Entry | None]) -> None:
        self.is_sqrt_free = "d" in design.signals
        self.cells = cells  # for each entry, the index of the cell that works on it
        self.entries = entries  # for each firing, its entry if that is known
        # By entry and channel, the steps in which the entry becomes new, and old again, in turn.
        self.turns: dict[tuple[Entry, int], list[int]] = defaultdict(list)

    @property
    def order(self) -> int:
        return max(entry.column for entry in self.cells)

    def is_new(self, entry: Entry, channel: int, step: int) -> bool:
        turns_so_far = sum(turn <= step for turn in self.turns[entry, channel])
        return turns_so_far % 2 == 1

    @abstractmethod
    def names_before(self, firing: Firing) -> Mapping[str, str]:
        """What the papers call the registers that `firing` finds, where that is not the register's own name."""

    @abstractmethod
    def names_after(self, firing: Firing) -> Mapping[str, str]:
        """The same for the registers that `firing` leaves."""

    @abstractmethod
    def values(self, holdings: Sequence[Histories]) -> dict[Entry, Histories]:
        """The history of each entry, given the cells' registers. The entry is the first value of each holding."""


class TriangleFactor(Factor):
    """Cell (i, j) keeps entry (i, j) in its first register. The entry becomes new when the last row has passed."""

    is_streamed = False

    def __init__(self, run: Run, trace: Trace) -> None:
        entry_of = {cell.name: _entry_named(cell.name) for cell in trace.cells}
        cells = {entry: index for index, entry in enumerate(entry_of.values())}
        super().__init__(run.machine.datapath.source, cells, [entry_of[firing.cell] for firing in trace.firings])
        for firing in trace.firings:
            is_last_of_channel = firing.row > run.rows - trace.channels
            if is_last_of_channel and not run.breakdown:
                self.turns[entry_of[firing.cell], firing.channel].append(last_step_of(firing))

    def names_before(self, firing: Firing) -> Mapping[str, str]:
        return {}

    def names_after(self, firing: Firing) -> Mapping[str, str]:
        is_new = self.is_new(_entry_named(firing.cell), firing.channel, last_step_of(firing))
        return {"r": "u"} if is_new else {}

    def values(self, holdings: Sequence[Histories]) -> dict[Entry, Histories]:
        return {entry: holdings[cell] for entry, cell in self.cells.items()}


class StreamedFactor(Factor):
    """Column j streams through cell j of the linear array.

    An entry becomes new when its cell writes it, and is old again when the host loads the next row.
    """

    is_streamed = True

    def __init__(self, design: Design, trace: Trace, script_positions: Sequence[int | None]) -> None:
        cells = {}
        for column in range(1, len(trace.cells) + 1):
            for row in range(1, column + 1):
                cells[Entry(row, column)] = column - 1
        super().__init__(design, cells, _streamed_entries(design, trace, script_positions))
        self._firings = trace.firings

        load_steps = [load.step for load in trace.loads]
        for entry, firing in zip(self.entries, trace.firings, strict=True):
            if entry is None or _entry_port(firing.outputs) is None:
                continue
            turns = self.turns[entry, firing.channel]
            turns.append(last_step_of(firing))
            next_load = bisect_right(load_steps, firing.step)
            if next_load < len(load_steps):
                turns.append(load_steps[next_load])

    def names_before(self, firing: Firing) -> Mapping[str, str]:
        """LINPACK's second stage makes its rotation from the entry of a that the first stage left in x."""
        return {"x": "a"} if _is_staged_boundary(firing) and "beta" in firing.inputs else {}

    def names_after(self, firing: Firing) -> Mapping[str, str]:
        """LINPACK's first stage leaves an entry of a in x."""
        return {"x": "a"} if _is_staged_boundary(firing) and "a" in firing.outputs else {}

    def values(self, holdings: Sequence[Histories]) -> dict[Entry, Histories]:
        """An entry starts with the first value that the trace reads, and has no value if the trace never reads it."""
        histories: dict[Entry, list[Holding]] = {entry: [] for entry in self.cells}
        for entry, firing in zip(self.entries, self._firings, strict=True):
            port = _entry_port(firing.inputs)
            if entry is None or port is None:
                continue
            history = histories[entry]
            if not history:
                history.append(Holding(0, loaded=True, values=(firing.inputs[port],)))
            if port in firing.outputs:
                history.append(Holding(last_step_of(firing), loaded=False, values=(firing.outputs[port],)))
        unknown = [Holding(0, loaded=True, values=())]
        return {entry: [history or unknown] for entry, history in histories.items()}


def _is_staged_boundary(firing: Firing) -> bool:
    return bool(firing.stage) and firing.kind == "boundary"


def is_linear_array(design: Design) -> bool:
    """Whether R streams through cells named 1 to n, and leaves as U."""
    numbered = design.names == tuple(range(1, len(design.names) + 1))
    return numbered and "R" in design.inputs and "U" in design.outputs


def is_triangular_array(trace: Trace) -> bool:
    """Whether the cells start at the boundary cell (1, 1), and each keeps the entry that it is named after."""
    return trace.cells[0].name == (1, 1) and all(map(_keeps_an_entry, trace.cells))


def _keeps_an_entry(cell: TracedCell) -> bool:
    match cell.name, cell.registers:
        case (int(row), int(column)), (first_register, *_):
            return first_register in _ENTRY_NAMES and (0 < row < column or cell.kinds == ("boundary",))
    return False


def _entry_named(cell: Hashable) -> Entry:
    """The entry of a cell of the triangular array, given the cell's name."""
    return Entry(*cast(tuple[int, int], cell))


def _entry_port(ports: Mapping[str, complex]) -> str | None:
    """The port that carries an entry of the factor, if any does."""
    for name in _ENTRY_NAMES:
        if name in ports:
            return name
    return None


def _streamed_entries(design: Design, trace: Trace, script_positions: Sequence[int | None]) -> list[Entry | None]:
    """The entry of each firing of the linear array, or None where its position in the script is unknown."""
    scripts: dict[tuple[int, int | None], list[Entry]] = {}  # by column and flag
    entries = []
    for firing, position in zip(trace.firings, script_positions, strict=True):
        cell = design.index[firing.cell]
        column = cell + 1
        if (column, firing.flag) not in scripts:
            programs = programs_for(design.scripts[cell], firing.flag)
            scripts[column, firing.flag] = _entries_of_script(programs, column)
        entries.append(None if position is None else scripts[column, firing.flag][position])
    return entries


def _entries_of_script(programs: Sequence[Program], column: int) -> list[Entry]:
    """A cell works down its column to the diagonal, and in a second stage up again."""
    entries = []
    for position, program in enumerate(programs):
        if program.kind == "boundary":
            row = column
        elif position < column:
            row = position + 1
        else:
            row = len(programs) - position
        entries.append(Entry(row, column))
    return entries
