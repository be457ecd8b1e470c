"""How a row's tags and alarms (`_array/tracking.py`) keep up with it in a folded core.

A row's *age* is the number of periods since it was taken, rounded up. No two rows have the same age, so each tag and
each alarm is a shift register with a place for each age, which moves on once in a period.
"""

from __future__ import annotations

from collections.abc import Sequence

from .._array import RowTracker, TrackedInstance, TrackingPorts
from .._cells import CellPort, PortRole
from .._text import Case, Module, Signal
from .plan import FoldedPlan
from .slots import Slots, of_age


class FoldedTracker(RowTracker):
    """Call `pick_tags` for an instance before `connect`."""

    def __init__(self, plan: FoldedPlan, module: Module, ports: TrackingPorts, slots: Slots) -> None:
        super().__init__(plan, module, ports)
        self._slots = slots
        module.heading("By age: the row's tags")
        self._tags_by_age = {name: slots.by_age(f"{name}_tags", port) for name, port in ports.tags.items()}
        self._starting_tags: dict[tuple[str, str], Signal] = {}  # by the instance's label and the tag's name
        self._positions: dict[tuple[str, int], Signal] = {}  # by the instance's label and the firing's cycle

    def pick_tags(self, label: str, age: Signal) -> None:
        """Declare registers with a firing's tags as it starts. One cycle earlier, `age` must have its row's age."""
        for name, port in self._ports.tags.items():
            tag = self._module.register(f"{label}_{name}", port.range, signed=False)
            self._module.clocked(tag, [Case(None, of_age(self._tags_by_age[name], age, port.width))])
            self._starting_tags[label, name] = tag

    def _tag(self, instance: TrackedInstance, name: str, cycle: int) -> Signal:
        return self._module.delayed(self._starting_tags[instance.label, name], cycle)

    def _position(self, instance: TrackedInstance, cycle: int) -> Signal | None:
        if len(instance.firings) == 1:
            return None
        key = (instance.label, cycle)
        if key not in self._positions:
            positions = {self._step(firing, cycle): position for position, firing in enumerate(instance.firings)}
            self._positions[key] = self._slots.by_step(f"{instance.label}_position_at{cycle}", positions)
        return self._positions[key]

    def _row_pulse(self, step: int) -> str:
        return self._slots.pulse(step)

    def _row_alarm(self, wanted: str, role: PortRole, instances: Sequence[TrackedInstance], step: int) -> str:
        """Declare a bit for each age. A pulse sets the bit of the age that its row has in the next cycle."""
        module = self._module
        slots = self._slots
        last_age = slots.age(step)
        alarms = module.counter(wanted, last_age + 1)
        terms = [f"({slots.in_slot_zero} ? {alarms} << 1 : {alarms})"]
        for instance in instances:
            cycle = instance.cell_module.alarm_cycles()[role]
            steps = [self._step(firing, cycle) for firing in instance.firings]
            ages = {pulse_step: slots.age(pulse_step + 1) for pulse_step in steps}
            age = slots.by_step(f"{instance.label}_{wanted}_age", ages)
            terms.append(f"({instance.wires[CellPort(role)].zero_extended(alarms.width)} << {age})")
        module.clocked(alarms, [Case(module.rst, "0"), Case(None, " | ".join(terms))])
        return alarms.bit(last_age)
