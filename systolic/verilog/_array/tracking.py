"""Restarts and snapshots in an array that is never empty, as the core of a block with streams needs them.

The array always holds several rows, so there is no cycle in which all its registers could be reset or read together.
Whatever concerns one row therefore goes through the cells with that row.

A row is taken together with its *tags*, and each cell obeys them when the row reaches it:

- `restart`: the cell reads its registers' starting values, in place of those that it has stored.
- `keep`, `snapshot`: the cell also writes its new values to the snapshot with that number. So when the row has left,
  the snapshot has the registers as they stood after that row, although later rows have changed them since.
- `blank`: the row only carries its other tags, and the cell writes back the values that it read.

An *alarm* is a cell's pulse for a breakdown or an overflow. Alarms travel with the row too. When it has left, the port
`done` is high, and the ports `done_…` show them.

A `step` here counts from when a row is taken, and a `cycle` from when a firing starts.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from .._cells import CellModule, CellPort, PortRole
from .._text import BIT, Case, Module, Range, Signal, concatenated
from .plan import HardwarePlan, PlannedFiring
from .ports import TrackingPorts
from .reading import Location, drive_read_port
from .registers import Write
from .words import PlacedWord


class Storage(Protocol):
    """Where one register of an instance's cells is kept. The address is None if there is only one word."""

    def read(self, address: Signal | None, /) -> str: ...

    def start(self, address: Signal | None, /) -> str: ...


class TrackedInstance(NamedTuple):
    """An instance of a cell's module. Each cell that it serves has one firing."""

    label: str
    cell_module: CellModule
    firings: Sequence[PlannedFiring]
    wires: Mapping[CellPort, Signal]  # that its output ports drive
    storage: Mapping[str, Storage]  # by register


class RegisterTraffic(NamedTuple):
    """What passes between an instance and the storage of its registers, by register."""

    reads: dict[str, str]  # an expression for the value that the instance gets
    writes: dict[str, Write]


class _SnapshotMemory(NamedTuple):
    """One register of an instance's cells. The lower bits of an address are the number of the snapshot."""

    name: str
    values: Range
    address_width: int

    def read(self, address: Signal) -> str:
        return f"{self.name}[{address.bits(self.address_width - 1, 0)}]"


class RowTracker(ABC):
    """Writes the logic that obeys the tags. A subclass knows how a row's tags and alarms keep up with the row.

    Call `connect` for every instance, and then `finish`.
    """

    def __init__(self, plan: HardwarePlan, module: Module, ports: TrackingPorts) -> None:
        self._plan = plan
        self._module = module
        self._ports = ports
        self._instances: list[TrackedInstance] = []
        self._kept_words = {word for port in ports.reads.values() for entry in port.entries for word in entry}
        self._locations: dict[PlacedWord, Location] = {}

    @abstractmethod
    def _tag(self, instance: TrackedInstance, name: str, cycle: int) -> Signal:
        """Return a tag of the row whose firing on `instance` is in its `cycle`."""

    @abstractmethod
    def _position(self, instance: TrackedInstance, cycle: int) -> Signal | None:
        """Return a wire with the index in `instance.firings` of the firing that is in its `cycle`.

        An instance with a single firing needs no index, and gets None.
        """

    @abstractmethod
    def _row_pulse(self, step: int) -> Signal | str:
        """Return a pulse that is high while a row is in its `step`."""

    @abstractmethod
    def _row_alarm(self, wanted: str, role: PortRole, instances: Sequence[TrackedInstance], step: int) -> Signal | str:
        """Return whether any of the `instances` has raised the alarm `role` for the row that is in its `step`."""

    def connect(self, instance: TrackedInstance) -> RegisterTraffic:
        """Write the logic between an instance and its registers, and the snapshots of those."""
        self._instances.append(instance)
        cell_module = instance.cell_module
        writes = {name: self._write(instance, name) for name in cell_module.written_registers}
        reads = {name: self._read(instance, name, writes.get(name)) for name in cell_module.program.registers}
        for name in cell_module.program.registers:
            if any(PlacedWord(name, firing.cell) in self._kept_words for firing in instance.firings):
                self._keep(instance, name, writes[name])
        return RegisterTraffic(reads, writes)

    def finish(self) -> None:
        """Drive the ports that read the snapshots, and those that tell of a row that has left."""
        module = self._module
        ports = self._ports
        for port in ports.reads.values():
            drive_read_port(self._plan, module, port, self._locations.__getitem__)

        step = self._plan.done_step - 1  # since the ports are registers
        module.heading(f"A row's alarms follow it until its step {step}, when all its firings have had their say.")
        module.clocked(ports.done, [Case(module.rst, "1'b0"), Case(None, self._row_pulse(step))])
        alarms = [
            ("row_broke", PortRole.FAILS, ports.breakdown),
            ("row_overflowed", PortRole.OVERFLOWS, ports.overflow),
        ]
        for wanted, role, alarm_port in alarms:
            instances = [instance for instance in self._instances if CellPort(role) in instance.wires]
            alarm = self._row_alarm(wanted, role, instances, step) if instances else "1'b0"
            module.clocked(alarm_port, [Case(None, alarm)])

    def _step(self, firing: PlannedFiring, cycle: int) -> int:
        """Return the step of its row in which a firing is in its `cycle`."""
        window = self._plan.window(firing)
        # A firing's step varies only if rows are let in early, and then wait for a slow cell. That never makes a
        # triangle finish sooner, since every kind of cell is on its longest path.
        assert window.is_fixed
        return window.earliest + cycle

    def _write(self, instance: TrackedInstance, register: str) -> Write:
        """Return the instance's write of a register. A blank row writes the old value, or restarts the register."""
        write = Write.of(instance.wires, register)
        if "blank" not in self._ports.tags:
            return write
        cycle = instance.cell_module.write_cycle(register)
        storage = instance.storage[register]
        restarts = self._tag(instance, "restart", cycle)
        unchanged = f"{restarts} ? {storage.start(write.channel)} : ({storage.read(write.channel)})"
        value = f"{self._tag(instance, 'blank', cycle)} ? ({unchanged}) : {write.value}"
        return write._replace(value=self._module.wire(f"{instance.label}_{register}_new", write.value.range, value))

    def _read(self, instance: TrackedInstance, register: str, write: Write | None) -> str:
        """Return the value that a firing reads: the start after a restart, and else the newest that was written."""
        storage = instance.storage[register]
        address = instance.wires.get(CellPort(PortRole.READ_CHANNEL, register))
        value = storage.read(address)
        if write is None:
            return value
        if instance.cell_module.forwards(register):
            is_written = str(write.when) if address is None else f"{write.when} && {write.channel} == {address}"
            value = f"{is_written} ? {write.value} : {value}"
        restarts = self._tag(instance, "restart", instance.cell_module.read_cycle(register))
        return f"{restarts} ? {storage.start(address)} : {value}"

    def _keep(self, instance: TrackedInstance, register: str, write: Write) -> None:
        """Write a register's snapshots. They are written a cycle late, which keeps them off the cell's own loop."""
        module = self._module
        cycle = instance.cell_module.write_cycle(register)
        snapshots = 1 << self._ports.tags["snapshot"].width
        depth = len(instance.firings) * snapshots
        name = module.memory(f"{instance.label}_{register}_snapshots", write.value.range, depth)
        keeps = module.register(f"{instance.label}_{register}_keeps", BIT)
        module.clocked(keeps, [Case(None, f"{write.when} && {self._tag(instance, 'keep', cycle)}")])
        snapshot = self._tag(instance, "snapshot", cycle + 1)
        position = self._position(instance, cycle + 1)
        address = concatenated([snapshot] if position is None else [snapshot, position])
        value = module.delayed(write.value, 1, from_cycle=cycle)
        module.at_edge([(keeps, f"{name}[$unsigned({address})] <= {value};")])

        memory = _SnapshotMemory(name, write.value.range, Range.of_index(depth).width)
        for index, firing in enumerate(instance.firings):
            self._locations[PlacedWord(register, firing.cell)] = Location(memory, index * snapshots)


class UnfoldedTracker(RowTracker):
    """With a processor for each cell, tags and alarms move through delay registers. `take` is high in step 0."""

    def __init__(self, plan: HardwarePlan, module: Module, ports: TrackingPorts, take: Signal) -> None:
        super().__init__(plan, module, ports)
        self._take = take

    def _tag(self, instance: TrackedInstance, name: str, cycle: int) -> Signal:
        (firing,) = instance.firings
        return self._module.delayed(self._ports.tags[name], self._step(firing, cycle))

    def _position(self, instance: TrackedInstance, cycle: int) -> Signal | None:
        return None

    def _row_pulse(self, step: int) -> Signal:
        return self._module.delayed(self._take, step, pulse=True)

    def _row_alarm(self, wanted: str, role: PortRole, instances: Sequence[TrackedInstance], step: int) -> Signal:
        pulses = []
        for instance in instances:
            (firing,) = instance.firings
            pulse_step = self._step(firing, instance.cell_module.alarm_cycles()[role])
            pulses.append((pulse_step, instance.wires[CellPort(role)]))
        return self._module.gathered(wanted, pulses, until=step)
