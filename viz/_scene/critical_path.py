"""A run's critical path as a drawing shows it: numbered firings, the links between them, and a count of each kind."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Literal

from systolic import Firing, Notation, Trace
from systolic.errors import counted

from .._flow import Link
from .timeline import Labelling, PathTally

# How a firing follows the one before it on the path. The first firing of the path, or of a stage, is a "start".
_Advance = Literal["start", "hop", "move", "turn", "wait"]

_COUNTED_BY_NAME: tuple[_Advance, ...] = ("hop", "move", "turn", "wait")
_MEANINGS: dict[_Advance, str] = {
    "hop": "a hop goes to another cell",
    "turn": "a turn is the same cell's next firing",
    "wait": "a wait is for a processor, or for the array to empty",
}
_MEANINGS_WITH_FACTOR: dict[_Advance, str] = _MEANINGS | {
    "hop": "a hop goes along a row of R",
    "move": "a move goes to the next row of R",
    "turn": "a turn is the same cell's next row of input",
}
_MOST_SPANS_IN_TAG = 3  # as many as a cell has in one downdate by linpack


class CriticalPath:
    """The `firings` of a whole run's critical path, and what a trace of some of its steps shows of them."""

    def __init__(self, firings: Sequence[Firing], trace: Trace, notation: Notation) -> None:
        self._firings = firings
        self._notation = notation
        self._joined_cells = {(wire.source, wire.target) for wire in trace.wires}
        self._advances: list[_Advance] = ["start"] if firings else []
        self._advances += [self._advance(before, after) for before, after in pairwise(firings)]

        # No cell starts two firings in one step.
        number_by_start = {(firing.cell, firing.step): number for number, firing in enumerate(firings, 1)}
        self.numbers: dict[int, int] = {}  # on the path, from 1, by the firing's index in the trace
        for index, firing in enumerate(trace.firings):
            if (firing.cell, firing.step) in number_by_start:
                self.numbers[index] = number_by_start[firing.cell, firing.step]
        self._trace = trace

    def _advance(self, before: Firing, after: Firing) -> _Advance:
        if before.stage != after.stage:
            return "start"
        is_same_cell = before.cell == after.cell
        if not is_same_cell and (before.cell, after.cell) not in self._joined_cells:
            return "wait"
        entry_before = self._notation.entry(before)
        entry_after = self._notation.entry(after)
        if entry_before is None or entry_after is None:  # the array has no factor
            return "turn" if is_same_cell else "hop"
        if before.row != after.row:  # these are rows of the input
            return "turn" if is_same_cell else "wait"
        stays_in_row_of_factor = entry_before[0] == entry_after[0]
        return "hop" if stays_in_row_of_factor else "move"

    @property
    def text(self) -> str:
        """The count of the whole path, and what its words mean."""
        if not self._firings:
            return "The run has no firings, and so no critical path."
        return f"{self.tallies[-1].text} {self.glossary}".rstrip()

    @property
    def glossary(self) -> str:
        """A sentence that says what the words in the tallies mean. It is empty if they have no words."""
        meanings = _MEANINGS if self._notation.factor is None else _MEANINGS_WITH_FACTOR
        used = "; ".join(meanings[advance] for advance in _COUNTED_BY_NAME if advance in self._advances)
        return f"{used[0].upper()}{used[1:]}." if used else ""

    @cached_property
    def tallies(self) -> list[PathTally]:
        """A tally for each firing, such as "Critical path: 1 + 2 hops + 1 move = 4 of its 7 firings."."""
        total = len(self._firings)
        counts_by_stage: dict[str, Counter[_Advance]] = defaultdict(Counter)
        tallies = [PathTally(0, "")]
        for number, (firing, advance) in enumerate(zip(self._firings, self._advances, strict=True), 1):
            counts_by_stage[firing.stage][advance] += 1
            result = counted(total, "firing") if number == total else f"{number:,} of its {total:,} firings"
            addition = "" if number == 1 else f"{_addition(list(counts_by_stage.values()))} = "
            tallies.append(PathTally(firing.step, f"Critical path: {addition}{result}."))
        return tallies

    def tags(self, firing_indices: Sequence[int]) -> list[Labelling]:
        """The changes in the tag of a cell or a processor that has these firings. It lists their numbers so far."""
        history = [Labelling(0, ("",))]
        spans: list[range] = []
        for index in filter(self.numbers.__contains__, firing_indices):
            number = self.numbers[index]
            if spans and spans[-1].stop == number:
                spans[-1] = range(spans[-1].start, number + 1)
            else:
                spans.append(range(number, number + 1))
            history.append(Labelling(self._trace.firings[index].step, (_tag(spans),)))
        return history

    def link_steps(self, links: Sequence[Link]) -> dict[int, int]:
        """By the index of each link that the path goes over, the first step in which it does so."""
        steps: dict[int, int] = {}
        for index, link in enumerate(links):
            for packet in link.packets:
                if packet.writer in self.numbers and packet.reader in self.numbers:
                    is_next = self.numbers[packet.reader] == self.numbers[packet.writer] + 1
                    if is_next:
                        steps.setdefault(index, packet.read)
        return steps


def _addition(counts_by_stage: Sequence[Counter[_Advance]]) -> str:
    """The counts as a sum, such as "1 + 2 hops". With several stages, the terms of each stand in brackets."""
    sums = []
    for counts in counts_by_stage:
        terms = [f"{counts['start']:,}"]
        terms += [counted(counts[advance], advance) for advance in _COUNTED_BY_NAME if counts[advance]]
        needs_brackets = len(counts_by_stage) > 1 and len(terms) > 1
        sums.append(f"({' + '.join(terms)})" if needs_brackets else " + ".join(terms))
    return " + ".join(sums)


def _tag(spans: Sequence[range]) -> str:
    """The latest of some spans of numbers, as in "6–9, 15"."""
    shown = [str(span[0]) if len(span) == 1 else f"{span[0]}–{span[-1]}" for span in spans[-_MOST_SPANS_IN_TAG:]]
    earlier = "…" if len(spans) > _MOST_SPANS_IN_TAG else ""
    return earlier + ", ".join(shown)
