"""The ways out: from the snapshots or the solver to the stream of results, and from the core to that of residuals."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .._text import Module, Range, Signal, concatenated, unsigned
from .flags import ChannelFlags
from .options import StreamOptions
from .solver import SolverModule
from .streams import StreamPorts
from .wiring import BlockWiring


class ResultSource(NamedTuple):
    """The wires through which results are read. The entry comes `latency` cycles after its snapshot and address."""

    ready: Signal  # a pulse: one more result may be read
    snapshot: Signal
    address: Signal
    entry: Signal
    latency: int
    flags: Signal | None = None  # with `ready`: those that the solver adds


def factor_source(wiring: BlockWiring, flags: ChannelFlags) -> ResultSource:
    """Return the core's own port, for a block that sends the factor."""
    port = wiring.tracking.reads["factor"]
    assert port.channel is not None
    snapshot, address, entry = map(wiring.at, (port.channel, port.address, port.data))
    return ResultSource(flags.asked, snapshot, address, entry, port.latency)


def solver_source(wiring: BlockWiring, solver: SolverModule, flags: ChannelFlags) -> ResultSource:
    """Instantiate the solver, which reads the core's ports, and return its port."""
    wiring.module.heading("The solver")
    given = {"arrives": flags.asked}
    for name, port in wiring.tracking.reads.items():
        assert port.channel is not None
        given[f"{name}_address"] = wiring.at(port.address)
        given[f"{name}_snapshot"] = wiring.at(port.channel)
        given[f"{name}_data"] = wiring.at(port.data)
    wires = wiring.instantiate(solver.module, "solver", given)
    return ResultSource(
        wires["solved"],
        wires["snapshot"],
        wires["index"],
        wires["coefficient"],
        solver.READ_LATENCY,
        wires["flags"],
    )


def send_results(
    wiring: BlockWiring,
    stream: StreamPorts,
    source: ResultSource,
    flags: ChannelFlags,
    row: Mapping[str, Signal],
    *,
    options: StreamOptions,
    beats: int,
) -> Signal:
    """Drive the stream of results. Return the bit that says whether the snapshot that `row` would keep is free."""
    module = wiring.module
    group = options.group(wiring.plan.channels)
    core_flags = flags.result_flags(options.max_downdates)
    module.heading("The results")
    address = module.wire("result_address", Range.of_index(beats), signed=False)
    module.assign(source.address, address.bits(source.address.width - 1, 0))
    entry = module.wire("result_entry", source.entry.range, signed=False)
    room = module.wire("snapshot_is_free")
    sent = module.wire("sent")
    note = _note(module, "result_note", core_flags, flags.channel)
    oldest = module.wire("oldest_result_note", note.range, signed=False)
    member = unsigned(0, source.snapshot.width)
    if group > 1:
        channel, _ = wiring.shell.turns(module, "next", wiring.taken, group)
        member = channel.zero_extended(source.snapshot.width)
    # The solver finishes the snapshots of a group one by one.
    counts = {"SNAPSHOT": source.snapshot.width, "GROUP": group, "READY": group if source.flags is None else 1}
    sizes = {"ENTRIES": beats, "ADDRESS": address.width, "WIDTH": entry.width, "NOTE": note.width}
    wiring.shell.instance(
        module,
        "results",
        {**counts, **sizes, "LATENCY": source.latency},
        inputs={
            "member": member,
            "asked": f"{wiring.taken} && {row['asks']}",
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
        solver_flags = wiring.shell.fifo(
            module, "solver_notes", source.flags, depth=1 << source.snapshot.width, push=source.ready, pop=sent
        )
        status += f" | {solver_flags.zero_extended(len(core_flags))}"
    status_wire = module.wire("status", Range.of_bits(len(core_flags)), status, signed=False)
    data = stream.beat.lanes(entry)
    if stream.tuser is None:
        data = f"{stream.tlast} ? {status_wire.zero_extended(stream.tdata.width)} : {data}"
    else:
        module.assign(stream.tuser, status_wire)
    module.assign(stream.tdata, data)
    _drive_channel(module, stream, oldest)
    return room


def send_residuals(wiring: BlockWiring, stream: StreamPorts, flags: ChannelFlags, *, most_rows: int) -> Signal:
    """Drive the stream of residuals. Return the bit that says whether there is room for those of one more row."""
    module = wiring.module
    ports = wiring.ports
    module.heading("The residuals")
    wanted = flags.gives_residuals(wiring.triangle.window)
    note = _note(module, "residual_note", [] if stream.tuser is None else flags.residual_flags(wanted), flags.channel)
    oldest = module.wire("oldest_residual_note", note.range, signed=False)
    entry = module.wire("residual", Range.of_bits(stream.beat.entry_width), signed=False)
    room = module.wire("room_for_residuals")
    valid_bits = wiring.at(ports.valid_bits["residual"])  # one for each word
    arrives = [valid_bits.bit(bit) for bit in range(0, valid_bits.width, stream.beat.parts)]
    sizes = {"TARGETS": len(arrives), "WIDTH": entry.width, "NOTE": note.width}
    wiring.shell.instance(
        module,
        "residuals",
        {**sizes, "BITS": Range.of_index(most_rows).width},
        inputs={
            "taken": wiring.taken,
            "arrives": concatenated(arrives),
            "values": wiring.at(ports.outputs["residual"].port),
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
    _drive_channel(module, stream, oldest)
    return room


def _note(module: Module, wanted: str, flags: Sequence[Signal], channel: Signal) -> Signal:
    """Declare the *note* that waits beside a result or a residual: the flags from bit 0, and then the channel."""
    bits = Range.of_bits(len(flags) + channel.width)
    return module.wire(wanted, bits, concatenated([*flags, channel]), signed=False)


def _drive_channel(module: Module, stream: StreamPorts, note: Signal) -> None:
    if stream.tid is not None:
        module.assign(stream.tid, note.bits(note.width - 1, note.width - stream.tid.width))
