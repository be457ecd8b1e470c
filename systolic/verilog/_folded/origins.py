"""Where each value that a firing reads first appears: on which wire, and in which step of the row."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

from ...errors import counted
from ...model import Transfers
from .._array import Firing, Word, initial_units, queue_parameters
from .._text import Module, Signal
from .plan import FoldedPlan
from .slots import Slots


class Origin(NamedTuple):
    """A wire, and the step in which it has a value. A constant has its value in every step."""

    signal: Signal
    step: int
    giver: str  # in words, for the comments
    is_host: bool = False  # then the wire keeps the value for a whole period, from step 1 on


class _Link(NamedTuple):
    """One of the values of some transfers."""

    transfers: Transfers
    position: int
    writer: Firing
    reader: Firing


class Origins:
    """Finds the origin of every input of every firing, and writes the queues for values that feed back.

    `row` has the registers that hold the host's row, and `output_wire` gives the wire of a firing's output.
    """

    def __init__(
        self,
        plan: FoldedPlan,
        module: Module,
        slots: Slots,
        row: Mapping[Word, Signal],
        output_wire: Callable[[Firing, str], Signal],
    ) -> None:
        self._plan = plan
        self._module = module
        self._slots = slots
        self._output_wire = output_wire
        self._origins: dict[tuple[Firing, str], Origin] = {}
        # For an input that a broadcast reaches: the firing that passes it on, and that firing's input.
        self._passed_on: dict[tuple[Firing, str], tuple[Firing, str]] = {}

        for word, register in row.items():
            self._origins[plan.stream_firing(word), word.name] = Origin(register, 1, "the host", is_host=True)
        for firing, port, value in plan.tied_inputs():
            self._origins[firing, port] = Origin(value, plan.step(firing), "a tie")
        (pace,) = plan.paces.values()
        for link in self._links(pace.clock.wave.transfers):
            self._add_link(link)

        feedback = self._links(pace.clock.wave.feedback)
        if feedback:
            module.heading("Values for later rows. They wait in queues, since the host may leave out a period.")
        # A value may go from one queue into another, so all are declared before any is filled.
        queues = [self._declare_queue(link) for link in feedback]
        for link, oldest in zip(feedback, queues, strict=True):
            self._fill_queue(link, oldest)

    def of(self, firing: Firing, port: str) -> Origin:
        """Return the origin of an input. That of a broadcast is where the first of its readers has it from."""
        passed_on = []
        key = (firing, port)
        while key not in self._origins:
            passed_on.append(key)
            key = self._passed_on[key]
        origin = self._origins[key]
        self._origins |= dict.fromkeys(passed_on, origin)
        return origin

    def _links(self, all_transfers: list[Transfers]) -> list[_Link]:
        firings = self._plan.all_firings()
        links = []
        for transfers in all_transfers:
            pairs = zip(transfers.writers.tolist(), transfers.readers.tolist(), strict=True)
            for position, (writer, reader) in enumerate(pairs):
                links.append(_Link(transfers, position, firings[writer], firings[reader]))
        return links

    def _end_step(self, firing: Firing) -> int:
        return self._plan.step(firing) + self._plan.latency(firing)

    def _in_words(self, firing: Firing) -> str:
        plan = self._plan
        return f"cell {plan.design.names[firing.cell]} on {plan.labels[plan.instance_of[firing]]}"

    def _add_link(self, link: _Link) -> None:
        key = (link.reader, link.transfers.input)
        written = self._end_step(link.writer)
        if written <= self._plan.step(link.reader):
            wire = self._output_wire(link.writer, link.transfers.output)
            self._origins[key] = Origin(wire, written, self._in_words(link.writer))
        else:
            # Only an output that passes on the input of the same name may be read so early.
            self._passed_on[key] = (link.writer, link.transfers.output)

    def _declare_queue(self, link: _Link) -> Signal:
        """Declare the wire that has a queue's oldest value."""
        plan = self._plan
        port = link.transfers.input
        oldest = self._module.wire(f"{port}_for_cell_{plan.design.names[link.reader.cell]}", plan.ranges.arriving(port))
        giver = f"{self._in_words(link.writer)}, {counted(link.transfers.lag, 'row')} before, through {oldest.name}"
        self._origins[link.reader, port] = Origin(oldest, plan.step(link.reader), giver)
        return oldest

    def _fill_queue(self, link: _Link, oldest: Signal) -> None:
        plan = self._plan
        module = self._module
        initial = initial_units(plan, link.transfers, link.position)
        goes = plan.step(link.reader)
        # If the host never pauses, the value is read in this step of the row that writes it.
        deadline = goes + len(initial) * plan.slot_count
        comes = self._end_step(link.writer)
        if comes <= deadline:
            newest = self._output_wire(link.writer, link.transfers.output)
        else:
            comes = deadline
            origin = self.of(link.writer, link.transfers.output)
            newest = module.delayed(origin.signal, comes - origin.step, from_cycle=origin.step)

        depth = len(initial) + self._slots.age(max(0, goes - comes))
        there = module.wire(f"{oldest.name}_there")  # which the schedule makes sure of
        module.part(
            "queue",
            f"queue_{oldest.name}",
            queue_parameters(oldest.width, depth, initial),
            inputs=[module.rst, self._slots.pulse(comes), newest.fitted(oldest.range), self._slots.pulse(goes)],
            outputs=[there, oldest],
        )
