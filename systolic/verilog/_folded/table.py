"""The table that an instance follows: a line for each of its firings, found by the slot."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from .._array import PlannedFiring
from .._text import Line, Module, Range, Signal, unsigned
from .plan import FoldedPlan, Instance
from .slots import TABLE_LEAD, Slots


class _TableColumn(NamedTuple):
    wire: Signal
    values: Mapping[PlannedFiring, int]


class SlotTable:
    """Collects the columns of an instance's table, and the comments on its lines. Call `finish` last."""

    def __init__(self, plan: FoldedPlan, module: Module, slots: Slots, instance: Instance) -> None:
        self._plan = plan
        self._module = module
        self._slots = slots
        self._instance = instance
        self._columns: list[_TableColumn] = []
        self._notes: dict[PlannedFiring, list[str]] = defaultdict(list)

    def column(self, wanted: str, values: Mapping[PlannedFiring, int], *, width: int, early: int) -> Signal:
        """Add a column, and return a wire that has a firing's value `early` cycles before the firing starts.

        In the other slots, and for a firing that `values` leaves out, the wire is 0.
        """
        module = self._module
        bits = Range.of_bits(width)
        wire = module.wire(wanted, bits, signed=False)
        if early == TABLE_LEAD:
            self._columns.append(_TableColumn(wire, values))
            return wire
        ahead = module.wire(f"{wire.name}_ahead", bits, signed=False)
        parameters = {"WIDTH": width, "CYCLES": TABLE_LEAD - early}
        module.part("delay", f"to_{wire.name}", parameters, inputs=[ahead], outputs=[wire])
        self._columns.append(_TableColumn(ahead, values))
        return wire

    def note(self, firing: PlannedFiring, text: str) -> None:
        """Add a sentence to the comment on a firing's line."""
        self._notes[firing].append(text)

    def finish(self) -> None:
        plan = self._plan
        module = self._module
        label = plan.labels[self._instance]
        module.heading(f"The table of {label}. A line is there {TABLE_LEAD} cycles before its firing starts.")
        line = module.counter(f"{label}_line", sum(column.wire.width for column in self._columns))
        module.add(f"assign {{{', '.join(column.wire.name for column in self._columns)}}} = {line};")
        lines = {plan.step(firing) % plan.slot_count: self._line(firing) for firing in self._instance.firings}
        module.looked_up(line, self._slots.slot_ahead, lines, otherwise="0")

    def _line(self, firing: PlannedFiring) -> Line:
        plan = self._plan
        entries = [unsigned(column.values.get(firing, 0), column.wire.width) for column in self._columns]
        title = f"Step {plan.step(firing)}: cell {plan.design.names[firing.cell]}."
        notes = [title, *(f"    {note}" for note in self._notes[firing])]
        return Line(f"{{{', '.join(entries)}}}", notes)
