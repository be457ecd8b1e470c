"""The storage of one register of one cell: a constant, a plain register, or a small memory with a word per channel."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .._cells import CellPort, PortRole
from .._text import Case, Module, Range, Signal, literal


class Write(NamedTuple):
    """The wires by which an instance writes one of its registers."""

    when: Signal
    value: Signal
    channel: Signal | None = None  # the address; in a folded design it picks the cell as well as the channel

    @classmethod
    def of(cls, wires: Mapping[CellPort, Signal], register: str) -> Write:
        """Return an instance's write of a register, given the wires that its output ports drive."""
        return cls(
            when=wires[CellPort(PortRole.WRITE, register)],
            value=wires[CellPort(PortRole.NEXT, register)],
            channel=wires.get(CellPort(PortRole.WRITE_CHANNEL, register)),
        )


class Register:
    """Declares the storage. `start_units` has the register's value after a reset, for each channel.

    A register that is not `writable` needs no storage, and always has its starting values.
    A memory cannot be loaded in one cycle. So with several channels, a reset only clears a bit for each channel, and
    a channel reads as its starting value until it has been written.
    """

    def __init__(
        self, module: Module, wanted: str, values: Range, start_units: Sequence[int], *, writable: bool
    ) -> None:
        self._module = module
        self._values = values
        self._starts = [literal(units, values.width) for units in start_units]
        self._writes: list[Write] = []
        self._start_table: str | None = None  # only where the channels start with different values
        self._written_bits: Signal | None = None  # only for a memory
        self.name: str | None = None  # of the storage

        channels = len(start_units)
        if len(set(start_units)) > 1:
            self._start_table = module.table(f"{wanted}_start", values, self._starts)
        if writable and channels == 1:
            self.name = module.register(wanted, values).name
        elif writable:
            self.name = module.memory(wanted, values, channels)
            self._written_bits = module.register(f"{wanted}_written", Range.of_bits(channels), signed=False)

    def start(self, channel: Signal | None) -> str:
        """Return an expression for the register's value after a reset."""
        return self._starts[0] if self._start_table is None else f"{self._start_table}[{channel}]"

    def read(self, channel: Signal | None) -> str:
        """Return an expression for the register's value. `channel` is None if there is only one."""
        start = self.start(channel)
        if self.name is None:
            return start
        if self._written_bits is None:
            return str(Signal(self.name, self._values))
        return f"{self._written_bits}[{channel}] ? {self.name}[{channel}] : {start}"

    def add_write(self, write: Write) -> None:
        """Add a way to write the register. If two writes fall in one cycle, the write that was added first wins."""
        self._writes.append(write)

    def finish(self) -> None:
        """Write the logic that stores values. Call it once, after the last `add_write`."""
        module = self._module
        if self.name is None:
            return
        if self._written_bits is None:
            cases = [Case(module.rst, self._starts[0])]
            cases += [Case(write.when, write.value) for write in self._writes]
            module.clocked(Signal(self.name, self._values), cases)
            return
        written = self._written_bits.name
        marks = [(write.when, f"{written}[{write.channel}] <= 1'b1;") for write in self._writes]
        module.at_edge([(module.rst, f"{written} <= 0;"), *marks])
        module.at_edge([(write.when, f"{self.name}[{write.channel}] <= {write.value};") for write in self._writes])
