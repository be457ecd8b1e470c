"""The folded top's sense of time: its long reset, the slot that it is in, and the rows that are on their way."""

from __future__ import annotations

import math
from collections.abc import Mapping

from .._array import Ports
from .._text import BIT, Case, Line, Module, Range, Signal, unsigned
from .plan import FoldedPlan

# The cycles by which a table's line comes before its firing's start. A buffer takes two cycles to answer, and the
# register before the instance's input takes the third.
TABLE_LEAD = 3


def of_age(by_age: Signal, age: Signal, width: int) -> str:
    """Return an expression that picks the value for `age`, of so many bits, from a wire that `Slots.by_age` gave."""
    return f"{by_age}[{age}]" if width == 1 else f"{by_age}[{width}*{age} +: {width}]"


class Slots:
    """Writes the counters, and drives `in_ready`.

    A row is taken only in slot 0, so its step s is always in slot s mod the period. A row's *age* is 0 in the cycle
    that takes it, 1 in the period after that, and so on. Where the host gave no row, the firings of that age stay idle.

    `take` is high in the cycle that takes a row. `rows` has a bit for each age, which says whether there is such a row.
    """

    def __init__(self, plan: FoldedPlan, module: Module, ports: Ports) -> None:
        self._plan = plan
        self._module = module
        self._period = plan.slot_count

        # The reset lasts until every memory is loaded, and until the tables have caught up.
        self.reset_cycles = max([TABLE_LEAD, *(bank.depth for bank in plan.banks)])
        module.heading(f"After rst, the memories are loaded with their starting values for {self.reset_cycles} cycles.")
        self.load_address = module.counter("load_address", Range.of_index(self.reset_cycles).width)
        self.loading = module.register("loading", BIT)
        loads_last = f"{self.load_address} == {unsigned(self.reset_cycles - 1, self.load_address.width)}"
        module.clocked(self.loading, [Case(module.rst, "1'b1"), Case(loads_last, "1'b0")])
        module.clocked(self.load_address, [Case(module.rst, "0"), Case(self.loading, f"{self.load_address} + 1'b1")])
        self.resetting = module.wire("resetting", expression=f"{module.rst} || {self.loading}")

        module.heading("The slot is the cycle within the period. A row can be taken in slot 0. The tables look ahead.")
        self._slot = self._slot_counter("slot", ahead=0)
        # Looking a line up takes a cycle of its own.
        self.slot_ahead = self._slot_counter("slot_ahead", ahead=TABLE_LEAD + 1)
        # These two reach far across the chip, so they come straight from registers.
        self.in_slot_zero = module.register("in_slot_zero", BIT)
        module.clocked(self.in_slot_zero, [Case(None, self._is_in_slot(self._period - 1))])
        ready = module.register("ready", BIT)
        will_be_ready = f"{self._is_in_slot(self._period - 1)} && (!{self.loading} || {loads_last})"
        module.clocked(ready, [Case(module.rst, "1'b0"), Case(None, will_be_ready)])
        module.assign(ports.in_ready, f"{ready} && !{module.rst}")
        self.take = module.wire("take", expression=f"{ports.in_valid} && {ports.in_ready}")

        module.heading(
            "By age: whether there is a row. Its age is 1 in the period after it is taken, then 2, and so on."
        )
        (pace,) = plan.paces.values()
        self._greatest_age = self.age(pace.row_steps + 1 if plan.tracking is None else plan.done_step)
        earlier_rows = self._earlier("rows", self.take)
        # Age 0 shows no row here. Otherwise every processor would have to wait for the host's `in_valid`.
        bit_for_each_age = Range.of_bits(self._greatest_age + 1)
        self.rows = module.wire("rows", bit_for_each_age, f"{{{earlier_rows}, 1'b0}}", signed=False)
        self._channels: Signal | None = None

    def age(self, step: int) -> int:
        """Return the age of a row that is in its `step`."""
        return math.ceil(step / self._period)

    @property
    def age_width(self) -> int:
        return Range.of_index(self._greatest_age + 1).width

    def pulse(self, step: int) -> str:
        """Return an expression that is high while a row is in its `step`, from step 1 on."""
        return f"({self._is_in_slot(step % self._period)} && {self.rows.bit(self.age(step))})"

    def channel(self, age: Signal) -> Signal:
        """Declare a wire with the channel of the row that has `age`. The first call also writes the counter."""
        module = self._module
        values = Range.of_index(self._plan.channels)
        if self._channels is None:
            next_channel = module.counter("next_channel", values.width)
            last = unsigned(self._plan.channels - 1, values.width)
            incremented = f"{next_channel} == {last} ? 0 : {next_channel} + 1'b1"
            module.clocked(next_channel, [Case(module.rst, "0"), Case(self.take, incremented)])
            self._channels = self.by_age("channels", next_channel)
        selection = of_age(self._channels, age, values.width)
        return module.wire(f"{age.name}_channel", values, selection, signed=False)

    def by_age(self, wanted: str, newest: Signal) -> Signal:
        """Declare a wire with what `newest` was as each row was taken. Age 0 has the lowest bits."""
        earlier = self._earlier(wanted, newest)
        bits = Range.of_bits(earlier.width + newest.width)
        return self._module.wire(wanted, bits, f"{{{earlier}, {newest}}}", signed=False)

    def by_step(self, wanted: str, values: Mapping[int, int]) -> Signal:
        """Declare a register that has each of the `values` in the slot of its step, and 0 in the other slots."""
        register = self._module.counter(wanted, Range.of_index(max(values.values()) + 1).width)
        lines = {(step - 1) % self._period: Line(unsigned(value, register.width)) for step, value in values.items()}
        self._module.looked_up(register, self._slot, lines, otherwise="0")
        return register

    def _is_in_slot(self, slot: int) -> str:
        return f"{self._slot} == {unsigned(slot, self._slot.width)}"

    def _slot_counter(self, wanted: str, *, ahead: int) -> Signal:
        """Declare the slot of the cycle that comes `ahead` cycles later. The first cycle after the reset has slot 0."""
        module = self._module
        width = Range.of_index(self._period).width
        counter = module.counter(wanted, width)
        first = unsigned((ahead - self.reset_cycles) % self._period, width)
        is_last = f"{counter} == {unsigned(self._period - 1, width)}"
        module.clocked(counter, [Case(module.rst, first), Case(is_last, "0"), Case(None, f"{counter} + 1'b1")])
        return counter

    def _earlier(self, wanted: str, newest: Signal) -> Signal:
        """Declare a shift register with what `newest` was in slot 0 of each past period. Age 1 has the lowest bits."""
        module = self._module
        earlier = module.counter(f"earlier_{wanted}", self._greatest_age * newest.width)
        moved = str(newest)
        if self._greatest_age > 1:
            moved = f"{{{earlier.bits(earlier.width - newest.width - 1, 0)}, {newest}}}"
        module.clocked(earlier, [Case(module.rst, "0"), Case(self.in_slot_zero, moved)])
        return earlier
