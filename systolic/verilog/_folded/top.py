"""The folded top module: the processors with their tables and routing, and the memories of the cells' registers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from .._array import (
    Location,
    PlacedWord,
    PlannedFiring,
    Ports,
    RegisterTraffic,
    TrackedInstance,
    Write,
    drive_alarms,
    drive_busy,
    drive_read_port,
    row_wires,
)
from .._cells import CellPort, PortRole
from .._text import BIT, Case, Module, Signal, concatenated
from .memories import RegisterMemory
from .origins import ValueOrigins
from .plan import FoldedPlan, Instance, RegisterBank
from .routing import routed_inputs
from .slots import Slots
from .table import SlotTable
from .tracking import FoldedTracker


class FoldedTop:
    """Writes the top module of `plan`. `start_units` has each register's value after a reset, for each channel.

    Verilog wants a wire declared before it is used, so the constructor's order is the order of the file.
    """

    def __init__(self, plan: FoldedPlan, start_units: Mapping[PlacedWord, Sequence[int]]) -> None:
        self._plan = plan
        module = Module(plan.name, prefix=plan.name)
        self.module = module
        self.ports = Ports(plan, module)
        self._slots = Slots(plan, module, self.ports)
        self.reset_cycles = self._slots.reset_cycles  # after `rst`, until the first row can be taken
        self.ports.notes.append(
            f"After rst, in_ready stays low for {self.reset_cycles} cycles, while the memories are loaded. "
            f"From then on it is high in one cycle of every {plan.slot_count}."
        )

        row = self._held_row()
        # For each instance: the wires that its output ports drive.
        self._wires = {instance: self._declare_outputs(instance) for instance in plan.processor_instances}
        self._memories = {bank: self._declare_memories(bank, start_units) for bank in plan.banks}
        self._origins = ValueOrigins(plan, module, self._slots, row, self.output_wire)
        self._tracker = None
        if self.ports.tracking is not None:
            self._tracker = FoldedTracker(plan, module, self.ports.tracking, self._slots)
        for instance in plan.processor_instances:
            self._add_instance(instance)

        module.heading("What the processors write to the cells' registers")
        for memories in self._memories.values():
            for memory in memories.values():
                memory.finish(self._slots)
        if self.ports.read is not None:
            drive_read_port(plan, module, self.ports.read, self._location_of)
        if self._tracker is not None:
            self._tracker.finish()
        self._drive_streams()
        drive_busy(plan, module, self.ports, dict.fromkeys(plan.paces, self._slots.take), unfinished=[])
        drive_alarms(module, self.ports, list(self._wires.values()))

    def output_wire(self, firing: PlannedFiring, port: str) -> Signal:
        """Return the wire that has an output of `firing`, in the cycle that the firing's latency names."""
        return self._wires[self._plan.instance_of[firing]][CellPort(PortRole.OUTPUT, port)]

    def stored_value(self, register: PlacedWord, index: str) -> str:
        """Return an expression for what was last written to a register. The low bits of `index` have its address."""
        memory = self._memory_of(register)
        assert memory.name is not None, "a register that is written has storage"
        return f"{memory.name}[{index}[{memory.address_width - 1}:0]]"

    def _memory_of(self, register: PlacedWord) -> RegisterMemory:
        return self._memories[self._plan.bank_of[register.place]][register.name]

    def _location_of(self, register: PlacedWord) -> Location:
        cell = register.place
        return Location(self._memory_of(register), self._plan.bank_of[cell].first_addresses[cell])

    def _held_row(self) -> dict[PlacedWord, Signal]:
        """Declare registers that keep the host's row for a period."""
        module = self.module
        registers = {}
        for word, wire in row_wires(self._plan, module, self.ports).items():
            registers[word] = module.register(f"{wire.name}_held", wire.range)
            module.clocked(registers[word], [Case(self._slots.in_slot_zero, wire)])
        return registers

    def _declare_outputs(self, instance: Instance) -> dict[CellPort, Signal]:
        label = self._plan.labels[instance]
        self.module.heading(f"What {label} puts out")
        wires = {}
        for port, signal in self._plan.modules[instance.program].ports.items():
            if not port.role.is_input:
                wires[port] = self.module.wire(f"{label}_{signal.name}", signal.range, signed=port.role.is_number)
        return wires

    def _declare_memories(
        self, bank: RegisterBank, start_units: Mapping[PlacedWord, Sequence[int]]
    ) -> dict[str, RegisterMemory]:
        """Declare a memory for each register that any of the bank's cells has."""
        plan = self._plan
        labels = [plan.labels[instance] for instance in bank.instances]
        self.module.heading(f"The registers of the cells on {', '.join(labels)}")
        programs = [instance.program for instance in bank.instances]
        written = {name for program in programs for name in plan.modules[program].written_registers}
        unused = [0] * plan.channels  # for a cell that lacks the register
        memories = {}
        for name in dict.fromkeys(name for program in programs for name in program.registers):
            starts = [
                units for cell in bank.first_addresses for units in start_units.get(PlacedWord(name, cell), unused)
            ]
            wanted = f"{labels[0]}_{name}"
            memories[name] = RegisterMemory(self.module, wanted, plan.ranges.of(name), starts, writable=name in written)
        return memories

    def _add_instance(self, instance: Instance) -> None:
        """Write an instance with its routing and its table."""
        plan = self._plan
        module = self.module
        cell_module = plan.modules[instance.program]
        label = plan.labels[instance]
        table = SlotTable(plan, module, self._slots, instance)

        module.heading(f"{label}: {cell_module.title} on processor {instance.processor}")
        controls = self._start_and_address(instance, table)
        inputs = routed_inputs(plan, module, self._origins, instance, table)
        traffic = self._register_traffic(instance)
        connections = {"clk": str(module.clk), "rst": str(module.rst)}
        for port, signal in cell_module.ports.items():
            match port.role:
                case PortRole.START | PortRole.CHANNEL:
                    connections[signal.name] = str(controls[port.role])
                case PortRole.INPUT:
                    connections[signal.name] = inputs[port.name]
                case PortRole.REGISTER:
                    connections[signal.name] = traffic.reads[port.name]
                case _:
                    connections[signal.name] = self._wires[instance][port].name
        module.add("")
        module.instance(cell_module.module.name, label, connections)
        table.finish()
        for name, write in traffic.writes.items():
            self._memory_of(PlacedWord(name, instance.firings[0].cell)).writes.append(write)

    def _start_and_address(self, instance: Instance, table: SlotTable) -> dict[PortRole, Signal]:
        """Declare the registers that start an instance and, if it needs that, say whose registers it is to use."""
        plan = self._plan
        module = self.module
        slots = self._slots
        label = plan.labels[instance]
        ages = {firing: slots.age(plan.step(firing) - 1) for firing in instance.firings}
        age = table.column(f"{label}_age", ages, width=slots.age_width, early=1)
        start = module.register(f"{label}_start", BIT)
        has_row = f"{slots.rows}[{age}]"
        if 0 in ages.values():
            has_row += f" || {slots.take}"  # for the firing in step 1
        module.clocked(start, [Case(slots.resetting, "1'b0"), Case(None, has_row)])
        if self._tracker is not None:
            self._tracker.pick_tags(label, age)

        address_port = plan.modules[instance.program].ports.get(CellPort(PortRole.CHANNEL))
        if address_port is None:
            return {PortRole.START: start}
        addresses = {firing: plan.bank_of[firing.cell].first_addresses[firing.cell] for firing in instance.firings}
        address_text = str(table.column(f"{label}_cell", addresses, width=address_port.width, early=1))
        if plan.channels > 1:
            address_text += f" + {slots.channel(age).zero_extended(address_port.width)}"
        address = module.counter(f"{label}_address", address_port.width)
        module.clocked(address, [Case(None, address_text)])
        return {PortRole.START: start, PortRole.CHANNEL: address}

    def _register_traffic(self, instance: Instance) -> RegisterTraffic:
        cell_module = self._plan.modules[instance.program]
        wires = self._wires[instance]
        registers = instance.program.registers
        if self._tracker is not None:
            label = self._plan.labels[instance]
            storage = {name: self._memory_of(PlacedWord(name, instance.firings[0].cell)) for name in registers}
            return self._tracker.connect(TrackedInstance(label, cell_module, instance.firings, wires, storage))
        return RegisterTraffic(
            reads={name: self._register_value(instance, name) for name in registers},
            writes={name: Write.of(wires, name) for name in cell_module.written_registers},
        )

    def _register_value(self, instance: Instance, register: str) -> str:
        """Return an expression for the register that an instance asks for.

        A module that may read a register in the very cycle that writes it forwards its own new value. But the cell's
        firing before may have been on another processor, whose new value must be forwarded here.
        """
        plan = self._plan
        cell = instance.firings[0].cell
        memory = self._memory_of(PlacedWord(register, cell))
        address = self._wires[instance].get(CellPort(PortRole.READ_CHANNEL, register))
        value = memory.read(address)
        if plan.modules[instance.program].forwards(register):
            for other in plan.bank_of[cell].instances:
                if other is not instance and other.program is instance.program:
                    write = Write.of(self._wires[other], register)
                    is_written = f"{write.when} && {memory.index(write.channel)} == {memory.index(address)}"
                    value = f"{is_written} ? {write.value} : {value}"
        return value

    def _drive_streams(self) -> None:
        plan = self._plan
        module = self.module
        for name, bus in self.ports.outputs.items():
            module.heading(f"The output {name}")
            values = []
            pulses = []
            for field in bus.fields:
                writer = plan.stream_firing(field.word)
                values.append(self.output_wire(writer, field.word.name))
                pulses.append(self._slots.pulse(plan.step(writer) + plan.latency(writer)))
            module.assign(bus.port, concatenated(values))
            module.assign(self.ports.valid_bits[name], concatenated(pulses))
