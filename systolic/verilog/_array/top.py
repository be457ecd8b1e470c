"""The top module: an instance of each program of each cell, the cells' registers, and the links between them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

from ...model import FLAG, Program, Transfers
from .._cells import CellPort, PortRole
from .._text import Case, Module, Range, Signal, choice, concatenated, literal
from .handshake import drive_alarms, drive_busy, drive_ready, row_wires, take_pulses
from .links import ROW_TAKEN, LinkWiring, Moment, cell_label, initial_units
from .plan import HardwarePlan, PlannedFiring
from .ports import Ports
from .registers import Register, Write
from .tracking import RegisterTraffic, TrackedInstance, UnfoldedTracker
from .words import Memory, PlacedWord


class Top:
    """Writes the top module of `plan`. `start_units` has each register's value after a reset, for each channel.

    Verilog wants a wire declared before it is used, so the constructor's order is the order of the file: the host's
    row, every cell's wires, the links, and only then the instances.
    """

    def __init__(self, plan: HardwarePlan, start_units: Mapping[PlacedWord, Sequence[int]]) -> None:
        self._plan = plan
        self.module = Module(plan.name, prefix=plan.name)
        self.ports = Ports(plan, self.module)
        self.reset_cycles = 0  # after `rst`, until the first row can be taken
        self._registers: dict[PlacedWord, Register] = {}
        # By cell and program: the wires that the instance's output ports drive.
        self._instance_wires: dict[tuple[int, Program], dict[CellPort, Signal]] = {}
        # By firing and input: where the value is when the firing starts.
        self._sources: dict[tuple[PlannedFiring, str], Signal] = {}

        self._row = row_wires(plan, self.module, self.ports)
        self._takes = take_pulses(plan, self.module, self.ports)
        drive_ready(plan, self.module, self.ports, self._takes)
        self._links = LinkWiring(plan, self.module, self._takes)
        for cell in plan.cells:
            self._declare_cell(cell, start_units)

        self._connect_links()
        self._connect_ties()
        if plan.memory is None:
            self._connect_input_streams()
            state = {word: register.read(self.ports.show_channel) for word, register in self._registers.items()}
        else:
            self._connect_passes()
            state = self._connect_memory(plan.memory)
        unfinished = self._links.start_waiting_firings()
        self._tracker = None
        if self.ports.tracking is not None:
            (take,) = self._takes.values()
            self._tracker = UnfoldedTracker(plan, self.module, self.ports.tracking, take)
        for cell in plan.cells:
            self._instantiate_cell(cell)
        if self._tracker is not None:
            self._tracker.finish()

        self._drive_buses(state)
        drive_busy(plan, self.module, self.ports, self._takes, unfinished)
        drive_alarms(self.module, self.ports, list(self._instance_wires.values()))

    def output_wire(self, firing: PlannedFiring, port: str) -> Signal:
        """Return the wire that has an output of `firing`, in the cycle that the firing's latency names."""
        return self._instance_wires[firing.cell, firing.module_program][CellPort(PortRole.OUTPUT, port)]

    def stored_value(self, register: PlacedWord, index: str) -> str:
        """Return an expression for what was last written to a register. The low bits of `index` have its channel."""
        storage = self._registers[register].name
        assert storage is not None, "a register that is written has storage"
        if self._plan.channels == 1:
            return storage
        return f"{storage}[{index}[{Range.of_index(self._plan.channels).width - 1}:0]]"

    def _instance_label(self, cell: int, program: Program) -> str:
        """Return the name of an instance. It names the program too if the cell has several."""
        plan = self._plan
        if len(plan.instances[cell]) == 1:
            return cell_label(plan, cell)
        return cell_label(plan, cell) + plan.modules[program].module.name.removeprefix(plan.name)

    def _declare_cell(self, cell: int, start_units: Mapping[PlacedWord, Sequence[int]]) -> None:
        """Declare a cell's registers, and a wire for each output port of its instances."""
        plan = self._plan
        self.module.heading(f"What cell {plan.design.names[cell]} holds and puts out")
        written = {name for program in plan.instances[cell] for name in plan.modules[program].written_registers}
        for name in plan.registers(cell):
            word = PlacedWord(name, cell)
            takes_the_row = plan.makes_passes and word in self._row
            self._registers[word] = Register(
                self.module,
                f"{cell_label(plan, cell)}_{name}",
                plan.ranges.of(name),
                start_units[word],
                writable=name in written or takes_the_row,
            )
        for program in plan.instances[cell]:
            label = self._instance_label(cell, program)
            wires = {}
            for port, signal in plan.modules[program].ports.items():
                if not port.role.is_input:
                    wires[port] = self.module.wire(f"{label}_{signal.name}", signal.range, signed=port.role.is_number)
            self._instance_wires[cell, program] = wires

    def _connect_links(self) -> None:
        self.module.heading("The links. A value that ends in _atN has waited for N steps.")
        for flag, firings in self._plan.firings.items():
            wave = self._plan.paces[flag].clock.wave
            for transfers in wave.transfers + wave.feedback:
                self._connect_transfers(transfers, firings)

    def _connect_transfers(self, transfers: Transfers, firings: Sequence[PlannedFiring]) -> None:
        """Carry each value of `transfers` from the firing that writes it to the firing that reads it."""
        plan = self._plan
        for index in range(len(transfers.writers)):
            writer = firings[int(transfers.writers[index])]
            reader = firings[int(transfers.readers[index])]
            value = self.output_wire(writer, transfers.output)
            initial: list[int] = []
            if transfers.lag:
                # Initial values are in the reader's format, which may hold more than the writer's.
                wide = plan.ranges.arriving(transfers.input)
                if wide != value.range:
                    value = self.module.wire(f"{value.name}_wide", wide, value.fitted(wide))
                initial = initial_units(plan, transfers, index)
            written = Moment(writer, plan.latency(writer))
            source = self._links.carried(value, written, reader, delay=transfers.delay, initial=initial)
            self._sources[reader, transfers.input] = source

    def _connect_ties(self) -> None:
        for firing, port, value in self._plan.tied_inputs():
            self._sources[firing, port] = value

    def _connect_input_streams(self) -> None:
        """Carry each word of the host's row to the firing that reads it. This is what skews the row."""
        for word, wire in self._row.items():
            reader = self._plan.stream_firing(word)
            self._sources[reader, word.name] = self._links.carried(wire, ROW_TAKEN, reader, delay=1)

    def _connect_passes(self) -> None:
        """Load the host's row into the cells' registers, and tell each joined program which pass it is in."""
        for word, wire in self._row.items():
            for take in self._takes.values():
                self._registers[word].add_write(Write(take, wire))
        for firing in self._plan.all_firings():
            if firing.flag is not None and firing.module_program != firing.program:
                self._sources[firing, FLAG] = Signal.constant(firing.flag)

    def _connect_memory(self, memory: Memory) -> dict[PlacedWord, str]:
        """Declare the memory, and connect it to the firings that use it. Return an expression for each word."""
        plan = self._plan
        module = self.module
        new_values = defaultdict(list)
        for write in memory.writes:
            writer = plan.firings[write.flag][write.firing]
            new_values[write.word].append(
                Case(self._links.end_pulse(writer), self.output_wire(writer, write.word.name))
            )

        module.heading("The memory. A word is shown from the step in which a cell puts it out.")
        current = {}
        for number, (word, start) in enumerate(memory.start.items()):
            values = plan.ranges.of(word.name)
            stored = module.register(f"memory{number}", values)
            current[word] = module.wire(f"{stored.name}_now", values, choice([*new_values[word], Case(None, stored)]))
            module.clocked(stored, [Case(module.rst, literal(start, values.width)), Case(None, current[word])])
        for read in memory.reads:
            reader = plan.firings[read.flag][read.firing]
            self._sources[reader, read.word.name] = current[read.word]
        return {word: str(wire) for word, wire in current.items()}

    def _instantiate_cell(self, cell: int) -> None:
        """Write a cell's instances, and the logic that stores what they write to its registers."""
        plan = self._plan
        self.module.heading(f"Cell {plan.design.names[cell]}")
        channel = self._channel_counter(cell) if plan.channels > 1 and plan.registers(cell) else None
        for program in plan.instances[cell]:
            cell_module = plan.modules[program]
            traffic = self._register_traffic(cell, program)
            connections = self._connections(cell, program, channel, traffic.reads)
            self.module.instance(cell_module.module.name, self._instance_label(cell, program), connections)
            for name, write in traffic.writes.items():
                self._registers[PlacedWord(name, cell)].add_write(write)
        for name in plan.registers(cell):
            self._registers[PlacedWord(name, cell)].finish()

    def _register_traffic(self, cell: int, program: Program) -> RegisterTraffic:
        cell_module = self._plan.modules[program]
        wires = self._instance_wires[cell, program]
        storage = {name: self._registers[PlacedWord(name, cell)] for name in program.registers}
        if self._tracker is not None:
            label = self._instance_label(cell, program)
            firings = self._plan.instances[cell][program]
            return self._tracker.connect(TrackedInstance(label, cell_module, firings, wires, storage))
        return RegisterTraffic(
            reads={name: storage[name].read(wires.get(CellPort(PortRole.READ_CHANNEL, name))) for name in storage},
            writes={name: Write.of(wires, name) for name in cell_module.written_registers},
        )

    def _connections(
        self, cell: int, program: Program, channel: Signal | None, registers: Mapping[str, str]
    ) -> dict[str, str]:
        """Return what each port of an instance is connected to, by the port's name in Verilog."""
        firings = self._plan.instances[cell][program]
        wires = self._instance_wires[cell, program]
        connections = {"clk": str(self.module.clk), "rst": str(self.module.rst)}
        for port, signal in self._plan.modules[program].ports.items():
            match port.role:
                case PortRole.START:
                    expression = " || ".join(str(self._links.start_pulse(firing)) for firing in firings)
                case PortRole.CHANNEL:
                    expression = str(channel)
                case PortRole.INPUT:
                    expression = self._input_value(firings, port.name, signal.range)
                case PortRole.REGISTER:
                    expression = registers[port.name]
                case _:
                    expression = wires[port].name
            connections[signal.name] = expression
        return connections

    def _input_value(self, firings: Sequence[PlannedFiring], port: str, values: Range) -> str:
        """Return an expression for an input of an instance, which picks the source of whichever firing starts."""
        cases = []
        for firing in firings:
            # Of a joined program's two halves, only one may read this input.
            if (firing, port) in self._sources:
                cases.append(Case(self._links.start_pulse(firing), self._sources[firing, port].fitted(values)))
        return choice(cases)

    def _channel_counter(self, cell: int) -> Signal:
        """Declare the channel of the row that a cell works on, or will next. It moves on with the row's last firing."""
        module = self.module
        channels = self._plan.channels
        last_firing_starts = self._links.start_pulse(self._plan.cell_firings(cell)[-1])
        channel = module.counter(f"{cell_label(self._plan, cell)}_channel", Range.of_index(channels).width)
        following = f"{channel} == {channel.width}'d{channels - 1} ? 0 : {channel} + 1'b1"
        module.clocked(channel, [Case(module.rst, "0"), Case(last_firing_starts, following)])
        return channel

    def _drive_buses(self, state: Mapping[PlacedWord, str]) -> None:
        """Drive the output streams, and the ports that show the `state`."""
        module = self.module
        module.heading("What the host sees")
        for name, bus in self.ports.outputs.items():
            values = []
            pulses = []
            for field in bus.fields:
                writer = self._plan.stream_firing(field.word)
                values.append(self.output_wire(writer, field.word.name))
                pulses.append(self._links.end_pulse(writer))
            module.assign(bus.port, concatenated(values))
            module.assign(self.ports.valid_bits[name], concatenated(pulses))
        for bus in self.ports.state.values():
            module.assign(bus.port, concatenated([state[field.word] for field in bus.fields]))
