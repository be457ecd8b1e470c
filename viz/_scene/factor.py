"""Which entry of a triangular factor each firing works on, and when the entry changes from R's to U's.

`viz` imports no particular array. A Cholesky array declares its factor in its `Notation`.
"""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple, cast

from systolic import Notation, Run, Trace
from systolic.results import FactorPlacement

from .timeline import Histories, Holding, last_step_of


class Entry(NamedTuple):
    """A position in the factor, counted from 1."""

    row: int
    column: int


class Factor(ABC):
    """The factor as an array holds it. An entry is *new* while it is U's, and not R's."""

    def __init__(self, declared: FactorPlacement, notation: Notation, trace: Trace, cells: dict[Entry, int]) -> None:
        self.declared = declared
        self.is_streamed = declared.is_streamed
        self.cells = cells  # for each entry, the index of the cell that works on it
        self.entries = [Entry(*cast(Entry, notation.entry(firing))) for firing in trace.firings]  # of each firing
        # By entry and channel, the steps in which the entry becomes new, and old again, in turn.
        self.turns: dict[tuple[Entry, int], list[int]] = defaultdict(list)
        self._trace = trace

    @property
    def order(self) -> int:
        return max(entry.column for entry in self.cells)

    def is_new(self, entry: Entry, channel: int, step: int) -> bool:
        turns_so_far = sum(turn <= step for turn in self.turns[entry, channel])
        return turns_so_far % 2 == 1

    def holder_among(self, names: Sequence[str] | Mapping[str, complex]) -> str | None:
        """Which of these ports or registers has an entry of the factor, if any has."""
        for name in (self.declared.pivot, self.declared.off_diagonal):
            if name in names:
                return name
        return None

    @abstractmethod
    def values(self, holdings: Sequence[Histories]) -> dict[Entry, Histories]:
        """The history of each entry, given the cells' registers. The entry is the first value of each holding."""


class TriangleFactor(Factor):
    """Cell (i, j) keeps entry (i, j) in its first register. The entry becomes new when the last row has passed."""

    def __init__(self, declared: FactorPlacement, notation: Notation, trace: Trace, run: Run) -> None:
        cells = {Entry(*cast(Entry, cell.name)): index for index, cell in enumerate(trace.cells)}
        super().__init__(declared, notation, trace, cells)
        for entry, firing in zip(self.entries, trace.firings, strict=True):
            is_last_of_channel = firing.row > run.rows - trace.channels
            if is_last_of_channel and not run.breakdown:
                self.turns[entry, firing.channel].append(last_step_of(firing))

    def values(self, holdings: Sequence[Histories]) -> dict[Entry, Histories]:
        return {entry: holdings[cell] for entry, cell in self.cells.items()}


class StreamedFactor(Factor):
    """Column j streams through cell j of the linear array.

    An entry becomes new when its cell writes it, and is old again when the host loads the next row.
    """

    def __init__(self, declared: FactorPlacement, notation: Notation, trace: Trace) -> None:
        cells = {}
        for column in range(1, len(trace.cells) + 1):
            for row in range(1, column + 1):
                cells[Entry(row, column)] = column - 1
        super().__init__(declared, notation, trace, cells)

        load_steps = [load.step for load in trace.loads]
        for entry, firing in zip(self.entries, trace.firings, strict=True):
            if self.holder_among(firing.outputs) is None:
                continue
            turns = self.turns[entry, firing.channel]
            turns.append(last_step_of(firing))
            next_load = bisect_right(load_steps, firing.step)
            if next_load < len(load_steps):
                turns.append(load_steps[next_load])

    def values(self, holdings: Sequence[Histories]) -> dict[Entry, Histories]:
        """An entry starts with the first value that the trace reads, and has no value if the trace never reads it."""
        histories: dict[Entry, list[Holding]] = {entry: [] for entry in self.cells}
        for entry, firing in zip(self.entries, self._trace.firings, strict=True):
            port = self.holder_among(firing.inputs)
            if port is None:
                continue
            history = histories[entry]
            if not history:
                history.append(Holding(0, loaded=True, values=(firing.inputs[port],)))
            if port in firing.outputs:
                history.append(Holding(last_step_of(firing), loaded=False, values=(firing.outputs[port],)))
        unknown = [Holding(0, loaded=True, values=())]
        return {entry: [history or unknown] for entry, history in histories.items()}


def factor_of(run: Run, notation: Notation, trace: Trace) -> Factor | None:
    """The factor that the array declares. Any but a Cholesky array has none."""
    declared = notation.factor
    if declared is None:
        return None
    if declared.is_streamed:
        return StreamedFactor(declared, notation, trace)
    return TriangleFactor(declared, notation, trace, run)
