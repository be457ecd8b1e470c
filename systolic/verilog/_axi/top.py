"""The top module with the streams' ports. It joins the shell's modules, the core and the solver."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .._core import Core
from .._text import BIT, Case, Module, Range, Signal, concatenated, unsigned
from .beats import Beat
from .flags import ChannelFlags, Departure
from .options import StreamOptions
from .shell import Shell
from .solver import Solver
from .streams import StreamNotes, StreamPorts, declare_clock, input_stream, output_stream

# A row's residuals begin to leave fewer cycles than this after the row has left the core.
_RESIDUAL_CYCLES = 4
_RESIDUAL_NOTES = StreamNotes("a residual", "with a sample's last target", "{overflow, breakdown}")
_RESULT_NOTES = StreamNotes("an entry of the result", "with the result's last entry", "{overflow, breakdown}")
_PACKET_NOTES = StreamNotes("an entry of the result, or its status: {cut, overflow, breakdown}", "with the status", "")


class _ResultSource(NamedTuple):
    """The wires through which results are read. The entry comes `latency` cycles after its snapshot and address."""

    ready: Signal  # a pulse: one more result may be read
    snapshot: Signal
    address: Signal
    entry: Signal
    latency: int
    flags: Signal | None = None  # with `ready`: those that the solver adds


class BlockTop:
    """Writes the module. Without a `solver`, its result is the factor. It takes a row every `period` cycles."""

    def __init__(self, core: Core, options: StreamOptions, solver: Solver | None, shell: Shell, *, period: int) -> None:
        plan = core.plan
        assert plan.host.triangle is not None
        assert core.top.ports.tracking is not None
        self._core = core
        self._triangle = plan.host.triangle
        self._tracking = core.top.ports.tracking
        self._options = options
        self._shell = shell
        self._period = period
        self.order = self._triangle.order
        self.targets = self._triangle.targets
        self.group = options.group(plan.channels)
        self.snapshots = 1 << self._tracking.tags["snapshot"].width
        self.rows_in_core = plan.done_step // period + 2
        # So many rows can be in the core, or wait for their residuals to be sent.
        sending_rows = math.ceil((_RESIDUAL_CYCLES + self.targets) / period)
        self.residual_rows = 1 << (self.rows_in_core + sending_rows - 1).bit_length()

        module = Module(shell.prefix, prefix=shell.prefix)
        self.module = module
        self._declare_ports(solver)
        module.heading("The core")
        self._core_wires = self._instantiate(core.top.module, "core", {"clk": module.clk, "rst": module.rst})
        self._tie_unused_inputs()

        in_valid = self._at(core.top.ports.in_valid)
        self._taken = module.wire("taken", BIT, f"{in_valid} && {self._at(core.top.ports.in_ready)}")
        full, row = self._collect_rows()
        tracking = self._tracking
        departure = Departure(*map(self._at, (tracking.done, tracking.breakdown, tracking.overflow)))
        flags = ChannelFlags(
            module, shell, row, departure, taken=self._taken, channels=plan.channels, rows_in_core=self.rows_in_core
        )
        source = self._factor_source(flags) if solver is None else self._solver_source(solver, flags)
        snapshot_is_free = self._send_results(source, flags, row)
        conditions = [str(full), f"({snapshot_is_free} || !{row['keep']})"]
        if self.residuals is not None:
            conditions.append(str(self._send_residuals(self.residuals, flags)))
        if any(pace.lead for pace in plan.paces.values()):
            conditions.append(self._period_is_over())
        module.heading("A row is offered to the core once there is room for all that it will cause.")
        module.assign(in_valid, " && ".join(conditions))

    def _declare_ports(self, solver: Solver | None) -> None:
        module = self.module
        plan = self._core.plan
        dma = self._options.dma
        declare_clock(module)
        self.rows = input_stream(module, self._beat_of("x"), dma=dma)
        if solver is None:
            port = self._tracking.reads["factor"]
            result_beat = Beat(port.word_width, self.rows.beat.parts)
            self.result_entries = len(port.entries)
        else:
            result_beat = solver.beat
            self.result_entries = solver.coefficients
        # A status is read like one more entry, and then put in that entry's place.
        self.result_beats = self.result_entries + 1 if dma else self.result_entries
        notes = _PACKET_NOTES if dma else _RESULT_NOTES
        self.results = output_stream(module, "m_axis", result_beat, notes, channels=plan.channels, dma=dma)
        self.residuals = None
        if self._options.residual:
            beat = self._beat_of("residual")
            self.residuals = output_stream(
                module, "m_axis_residual", beat, _RESIDUAL_NOTES, channels=plan.channels, dma=dma
            )

    def _beat_of(self, cell_port: str) -> Beat:
        plan = self._core.plan
        parts = plan.machine.datapath.parts(cell_port)
        return Beat(plan.ranges.of(parts[0]).width, len(parts))

    def _instantiate(self, inner: Module, label: str, given: Mapping[str, Signal]) -> dict[str, Signal]:
        """Instantiate a generated module, with a new wire for each port that is not `given`. Return all by port."""
        wires = dict(given)
        connections = {}
        for port in inner.ports:
            name = port.signal.name
            if name not in wires:
                wires[name] = self.module.wire(f"{label}_{name}", port.signal.range, signed=False)
            connections[name] = str(wires[name]) if port.is_input else wires[name].name
        self.module.instance(inner.name, label, connections)
        return wires

    def _at(self, core_port: Signal) -> Signal:
        """Return the wire at a port of the core."""
        return self._core_wires[core_port.name]

    def _tie_unused_inputs(self) -> None:
        """The shell reads only snapshots, and never the registers themselves."""
        ports = self._core.top.ports
        unused = [ports.show_channel] if ports.read is None else [ports.read.address, ports.read.channel]
        for port in unused:
            if port is not None:
                self.module.assign(self._at(port), unsigned(0, port.width))

    def _collect_rows(self) -> tuple[Signal, dict[str, Signal]]:
        """Put each row on the core's inputs. Return the bit that says it is there, and the wires that describe it."""
        module = self.module
        ports = self._core.top.ports
        beat = self.rows.beat
        module.heading("The row that is being collected")
        user_bits = ["downdate", "restart", "blank", "cut", "kept"] if self._options.dma else ["downdate", "restart"]
        entries = module.wire("row", Range.of_bits(self.order * beat.entry_width), signed=False)
        user = module.wire("user", Range.of_bits(len(user_bits)), signed=False)
        outputs = {name: module.wire(name) for name in ("ends_row", "full", "asks", "clipped")}
        stream = self.rows
        drop: Signal | str = "1'b0"
        if self._options.dma:
            stream, drop = self._unpack(user.range, outputs["ends_row"])
        assert stream.tuser is not None

        datapath = self._core.plan.machine.datapath
        wraps = datapath.format_of(datapath.parts("x")[0]).overflow == "wrap"
        inputs = {"tvalid": stream.tvalid, "tdata": stream.tdata, "tuser": stream.tuser, "tlast": stream.tlast}
        self._shell.instance(
            module,
            "rows",
            {"ENTRIES": self.order, "USER": user.width, **beat.parameters, "WRAPS": int(wraps)},
            inputs={**inputs, "drop": drop, "taken": self._taken},
            outputs={"tready": stream.tready, "row": entries, "user": user, **outputs},
            label="collector",
        )

        row = {name: module.wire(name, BIT, user.bit(bit)) for bit, name in enumerate(user_bits)}
        row |= {"asks": outputs["asks"], "clipped": outputs["clipped"]}
        keep = f"{row['asks']} || {row.pop('kept')}" if self._options.dma else str(row["asks"])
        row["keep"] = module.wire("keep", BIT, keep)
        row["snapshot"] = module.wire("free_snapshot", self._tracking.tags["snapshot"].range, signed=False)
        x = self._at(ports.inputs["x"].port)
        module.assign(x, entries.bits(x.width - 1, 0))
        if "y" in ports.inputs:
            module.assign(self._at(ports.inputs["y"].port), entries.bits(entries.width - 1, x.width))
        module.assign(self._at(ports.inputs["flag"].port), row["downdate"])
        for name, tag in self._tracking.tags.items():
            module.assign(self._at(tag), row[name])
        return outputs["full"], row

    def _unpack(self, user_bits: Range, ends_row: Signal) -> tuple[StreamPorts, Signal]:
        """Return the stream of rows that a DMA engine's packets make, and the pulse that drops a part of a row."""
        module = self.module
        packets = self.rows
        user = module.wire("row_tuser", user_bits, signed=False)
        rows = StreamPorts(
            packets.beat,
            tvalid=module.wire("row_tvalid"),
            tready=module.wire("row_tready"),
            tdata=module.wire("row_tdata", packets.tdata.range, signed=False),
            tlast=module.wire("row_tlast"),
            tuser=user,
        )
        drop = module.wire("drop")
        inputs = {"tvalid": packets.tvalid, "tdata": packets.tdata, "tlast": packets.tlast}
        outputs = {"row_tvalid": rows.tvalid, "row_tdata": rows.tdata, "row_tuser": user, "row_tlast": rows.tlast}
        self._shell.instance(
            module,
            "packets",
            {"CHANNELS": self._core.plan.channels, "DATA": packets.tdata.width},
            inputs={**inputs, "row_tready": rows.tready, "ends_row": ends_row},
            outputs={"tready": packets.tready, **outputs, "drop": drop},
        )
        return rows, drop

    def _period_is_over(self) -> str:
        """Return whether a period has passed since the last row. Tags keep up only with rows that never wait."""
        module = self.module
        module.heading("The core would take some rows early, but they would then wait in it.")
        rest = module.counter("rest", self._period.bit_length())
        cases = [
            Case(module.rst, "0"),
            Case(self._taken, unsigned(self._period - 1, rest.width)),
            Case(f"{rest} != 0", f"{rest} - 1'b1"),
        ]
        module.clocked(rest, cases)
        return f"{rest} == 0"

    def _factor_source(self, flags: ChannelFlags) -> _ResultSource:
        port = self._tracking.reads["factor"]
        assert port.channel is not None
        snapshot, address, entry = map(self._at, (port.channel, port.address, port.data))
        return _ResultSource(flags.asked, snapshot, address, entry, port.latency)

    def _solver_source(self, solver: Solver, flags: ChannelFlags) -> _ResultSource:
        module = self.module
        module.heading("The solver")
        given = {"clk": module.clk, "rst": module.rst, "arrives": flags.asked}
        for name, port in self._tracking.reads.items():
            assert port.channel is not None
            given[f"{name}_address"] = self._at(port.address)
            given[f"{name}_snapshot"] = self._at(port.channel)
            given[f"{name}_data"] = self._at(port.data)
        wires = self._instantiate(solver.module, "solver", given)
        return _ResultSource(
            wires["solved"],
            wires["snapshot"],
            wires["index"],
            wires["coefficient"],
            solver.READ_LATENCY,
            wires["flags"],
        )

    def _send_results(self, source: _ResultSource, flags: ChannelFlags, row: Mapping[str, Signal]) -> Signal:
        """Drive the stream of results. Return the bit that says whether the snapshot that `row` would keep is free."""
        module = self.module
        stream = self.results
        core_flags = flags.result_flags(self._options.max_downdates)
        module.heading("The results")
        address = module.wire("result_address", Range.of_index(self.result_beats), signed=False)
        module.assign(source.address, address.bits(source.address.width - 1, 0))
        entry = module.wire("result_entry", source.entry.range, signed=False)
        room = module.wire("snapshot_is_free")
        sent = module.wire("sent")
        note = self._note("result_note", core_flags, flags.channel)
        oldest = module.wire("oldest_result_note", note.range, signed=False)
        member = unsigned(0, source.snapshot.width)
        if self.group > 1:
            channel, _ = self._shell.turns(module, "next", self._taken, self.group)
            member = channel.zero_extended(source.snapshot.width)
        # The solver finishes the snapshots of a group one by one.
        counts = {"SNAPSHOT": source.snapshot.width, "GROUP": self.group, "READY": 1 if source.flags else self.group}
        sizes = {"ENTRIES": self.result_beats, "ADDRESS": address.width, "WIDTH": entry.width, "NOTE": note.width}
        self._shell.instance(
            module,
            "results",
            {**counts, **sizes, "LATENCY": source.latency},
            inputs={
                "member": member,
                "asked": f"{self._taken} && {row['asks']}",
                "notes": flags.kept,
                "noted_snapshot": flags.snapshot,
                "note": note,
                "ready": source.ready,
                "entry": source.entry,
                "tready": stream.tready,
            },
            outputs={
                "room": room,
                "free_snapshot": row["snapshot"],
                "snapshot": source.snapshot,
                "address": address,
                "tvalid": stream.tvalid,
                "tdata": entry,
                "tlast": stream.tlast,
                "tnote": oldest,
                "sent": sent,
            },
        )

        status = oldest.bits(len(core_flags) - 1, 0)
        if source.flags is not None:
            solver_flags = self._shell.fifo(
                module, "solver_notes", source.flags, depth=self.snapshots, push=source.ready, pop=sent
            )
            status += f" | {solver_flags.zero_extended(len(core_flags))}"
        status_wire = module.wire("status", Range.of_bits(len(core_flags)), status, signed=False)
        data = stream.beat.lanes(entry)
        if stream.tuser is None:
            data = f"{stream.tlast} ? {status_wire.zero_extended(stream.tdata.width)} : {data}"
        else:
            module.assign(stream.tuser, status_wire)
        module.assign(stream.tdata, data)
        self._drive_channel(stream, oldest)
        return room

    def _send_residuals(self, stream: StreamPorts, flags: ChannelFlags) -> Signal:
        """Drive the stream of residuals. Return the bit that says whether there is room for those of one more row."""
        module = self.module
        ports = self._core.top.ports
        module.heading("The residuals")
        wanted = flags.gives_residuals(self._triangle.window)
        note = self._note("residual_note", [] if stream.tuser is None else flags.residual_flags(wanted), flags.channel)
        oldest = module.wire("oldest_residual_note", note.range, signed=False)
        entry = module.wire("residual", Range.of_bits(stream.beat.entry_width), signed=False)
        room = module.wire("room_for_residuals")
        valid_bits = self._at(ports.valid_bits["residual"])  # one for each word
        arrives = [valid_bits.bit(bit) for bit in range(0, valid_bits.width, stream.beat.parts)]
        sizes = {"TARGETS": len(arrives), "WIDTH": entry.width, "NOTE": note.width}
        self._shell.instance(
            module,
            "residuals",
            {**sizes, "BITS": Range.of_index(self.residual_rows).width},
            inputs={
                "taken": self._taken,
                "arrives": concatenated(arrives),
                "values": self._at(ports.outputs["residual"].port),
                "done": flags.done,
                "wanted": wanted,
                "note": note,
                "tready": stream.tready,
            },
            outputs={"room": room, "tvalid": stream.tvalid, "tdata": entry, "tlast": stream.tlast, "tnote": oldest},
        )
        module.assign(stream.tdata, stream.beat.lanes(entry))
        if stream.tuser is not None:
            module.assign(stream.tuser, oldest.bits(1, 0))
        self._drive_channel(stream, oldest)
        return room

    def _note(self, wanted: str, flags: Sequence[Signal], channel: Signal) -> Signal:
        """Declare a wire with the flags in its lowest bits, and the channel in its highest."""
        bits = Range.of_bits(len(flags) + channel.width)
        return self.module.wire(wanted, bits, concatenated([*flags, channel]), signed=False)

    def _drive_channel(self, stream: StreamPorts, note: Signal) -> None:
        if stream.tid is not None:
            self.module.assign(stream.tid, note.bits(note.width - 1, note.width - stream.tid.width))
