"""One register of all the cells of a bank, as a memory."""

from __future__ import annotations

from collections.abc import Sequence

from .._array import Write
from .._text import Module, Range, Signal, literal, unsigned
from .slots import Slots


class RegisterMemory:
    """Declares the storage. `start_units` has the value after a reset, for each address.

    A register that is not `writable` needs no storage, and always has its starting values. With a single writer, the
    memory has one write port, so that it maps to RAM. An address may be None where the memory has only one.
    """

    def __init__(
        self, module: Module, wanted: str, values: Range, start_units: Sequence[int], *, writable: bool
    ) -> None:
        self._module = module
        self._depth = len(start_units)
        self._starts = [literal(units, values.width) for units in start_units]
        self._start_table: str | None = None  # only where the addresses start with different values
        self.values = values
        self.address_width = Range.of_index(self._depth).width
        self.writes: list[Write] = []
        self.name: str | None = None  # of the storage

        if len(set(start_units)) > 1:
            self._start_table = module.table(f"{wanted}_start", values, self._starts)
        if writable:
            self.name = module.memory(wanted, values, self._depth)

    def index(self, address: Signal | None) -> str:
        """Return `address` with the width of this memory's addresses. A wider address has zeros in its other bits."""
        if address is None or self._depth == 1:
            return unsigned(0, self.address_width)
        return address.bits(self.address_width - 1, 0)

    def read(self, address: Signal | None) -> str:
        """Return an expression for the value at an address, which needs no edge."""
        if self.name is None:
            return self.start(address)
        return f"{self.name}[{self.index(address)}]"

    def start(self, address: Signal | None) -> str:
        """Return an expression for the value that an address has after a reset."""
        if self._start_table is None:
            return self._starts[0]
        return f"{self._start_table}[{self.index(address)}]"

    def finish(self, slots: Slots) -> None:
        """Write the logic that stores values. Call it once, when `writes` is complete."""
        if self.name is None:
            return
        module = self._module
        loads = slots.loading
        if self._depth < slots.reset_cycles:
            is_inside = f"{slots.load_address} < {unsigned(self._depth, slots.load_address.width)}"
            loads = module.wire(f"{self.name}_loads", expression=f"{loads} && {is_inside}")

        # The reset borrows the first writer's port.
        first, *others = self.writes
        address = f"{slots.loading} ? {self.index(slots.load_address)} : {self.index(first.channel)}"
        value = f"{slots.loading} ? {self.start(slots.load_address)} : {first.value}"
        module.add(f"always @(posedge {module.clk}) begin")
        for write in others:
            module.add(f"    if ({write.when}) {self.name}[{self.index(write.channel)}] <= {write.value};")
        module.add(f"    if ({loads} || {first.when}) {self.name}[{address}] <= {value};")
        module.add("end")
