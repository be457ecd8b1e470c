"""Where each value that a firing reads first appears: on which wire, and in which step of the row."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

from ...errors import counted
from ...model import Transfers
from .._array import PlacedWord, PlannedFiring, initial_units, queue_parameters
from .._text import Module, Signal
from .plan import FoldedPlan
from .slots import Slots


class Origin(NamedTuple):
    """A wire, and the step in which it has a value. A constant has its value in every step."""

    signal: Signal
    step: int
    giver: str  # in words: for the comments, and to tell which inputs travel together
    is_host: bool = False  # then the wire keeps the value for a whole period, from step 1 on


class _Link(NamedTuple):
    """One value that a firing sends to another. `position` is its index among the values of `transfers`."""

    transfers: Transfers
    position: int
    writer: PlannedFiring
    reader: PlannedFiring


class ValueOrigins:
    """Finds the origin of every input of every firing, and writes the queues for values that feed back.

    `row` has the registers that hold the host's row, and `output_wire` gives the wire of a firing's output.
    """

    def __init__(
        self,
        plan: FoldedPlan,
        module: Module,
        slots: Slots,
        row: Mapping[PlacedWord, Signal],
        output_wire: Callable[[PlannedFiring, str], Signal],
    ) -> None:
        self._plan = plan
        self._module = module
        self._slots = slots
        self._output_wire = output_wire
        self._origins: dict[tuple[PlannedFiring, str], Origin] = {}
        # For an input that a broadcast reaches: the firing that passes it on, and that firing's input.
        self._passed_on: dict[tuple[PlannedFiring, str], tuple[PlannedFiring, str]] = {}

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

    def of(self, firing: PlannedFiring, port: str) -> Origin:
        """Return the origin of an input.

        A broadcast is followed back, from reader to reader, to the wire on which it first appeared. Every reader on the
        way remembers that origin, so that a long broadcast is followed only once.
        """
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

    def _end_step(self, firing: PlannedFiring) -> int:
        """Return the step in which a firing's outputs are on its instance's wires."""
        return self._plan.step(firing) + self._plan.latency(firing)

    def _in_words(self, firing: PlannedFiring) -> str:
        plan = self._plan
        return f"cell {plan.design.names[firing.cell]} on {plan.labels[plan.instance_of[firing]]}"

    def _add_link(self, link: _Link) -> None:
        """Note where the reader finds a value of its own row: at the writer's output, or further back."""
        key = (link.reader, link.transfers.input)
        written = self._end_step(link.writer)
        if written <= self._plan.step(link.reader):
            wire = self._output_wire(link.writer, link.transfers.output)
            self._origins[key] = Origin(wire, written, self._in_words(link.writer))
        else:
            # A broadcast: only an output that passes on the input of the same name is read before its writer ends.
            self._passed_on[key] = (link.writer, link.transfers.output)

    def _declare_queue(self, link: _Link) -> Signal:
        """Declare the wire that has a queue's oldest value, and make it the origin of the reader's input."""
        plan = self._plan
        port = link.transfers.input
        oldest = self._module.wire(f"{port}_for_cell_{plan.design.names[link.reader.cell]}", plan.ranges.arriving(port))
        giver = f"{self._in_words(link.writer)}, {counted(link.transfers.lag, 'row')} before, through {oldest.name}"
        self._origins[link.reader, port] = Origin(oldest, plan.step(link.reader), giver)
        return oldest

    def _fill_queue(self, link: _Link, oldest: Signal) -> None:
        """Write the queue behind `oldest`. The writer's row pushes a value, and the reader's row pops one."""
        plan = self._plan
        module = self._module
        initial = initial_units(plan, link.transfers, link.position)
        pop_step = plan.step(link.reader)
        # If the host never pauses, the value is read in this step of the row that writes it.
        deadline = pop_step + len(initial) * plan.slot_count
        push_step = self._end_step(link.writer)
        if push_step <= deadline:
            newest = self._output_wire(link.writer, link.transfers.output)
        else:
            # A broadcast to a later row: the writer would end too late, so the value is taken from the writer's input.
            push_step = deadline
            origin = self.of(link.writer, link.transfers.output)
            newest = module.delayed(origin.signal, push_step - origin.step, from_cycle=origin.step)

        # If a row pushes before it pops, the queue needs one more place for each period between the two.
        depth = len(initial) + self._slots.age(max(0, pop_step - push_step))
        pushes = self._slots.pulse(push_step)
        pops = self._slots.pulse(pop_step)
        has_value = module.wire(f"{oldest.name}_there")  # nothing reads it: on a schedule, a value is always in time
        module.part(
            "queue",
            f"queue_{oldest.name}",
            queue_parameters(oldest.width, depth, initial),
            inputs=[module.rst, pushes, newest.fitted(oldest.range), pops],
            outputs=[has_value, oldest],
        )
