"""The way in: from the beats of the input stream to a row on the core's ports."""

from __future__ import annotations

from .._text import BIT, Range, Signal
from .streams import StreamPorts
from .wiring import BlockWiring


def collect_rows(wiring: BlockWiring, stream: StreamPorts, *, dma: bool) -> tuple[Signal, dict[str, Signal]]:
    """Put each row on the core's inputs. Return the bit that says it is there, and the wires that describe it.

    These are the core's tags (`_array/tracking.py`), and:

    - `downdate`: the row is one.
    - `asks`: a result is wanted after this row.
    - `clipped`: one of its words did not fit the format.
    - `cut`, only for a DMA engine: since the restart, a packet has ended in mid-row.
    """
    module = wiring.module
    ports = wiring.ports
    beat = stream.beat
    module.heading("The row that is being collected")
    user_bits = ["downdate", "restart", "blank", "cut", "kept"] if dma else ["downdate", "restart"]
    entries = module.wire("row", Range.of_bits(wiring.triangle.order * beat.entry_width), signed=False)
    user = module.wire("user", Range.of_bits(len(user_bits)), signed=False)
    outputs = {name: module.wire(name) for name in ("ends_row", "full", "asks", "clipped")}
    drop: Signal | str = "1'b0"
    if dma:
        stream, drop = _unpack(wiring, stream, user.range, outputs["ends_row"])
    assert stream.tuser is not None

    datapath = wiring.plan.machine.datapath
    wraps = datapath.format_of(datapath.parts("x")[0]).overflow == "wrap"
    inputs = {"tvalid": stream.tvalid, "tdata": stream.tdata, "tuser": stream.tuser, "tlast": stream.tlast}
    wiring.shell.instance(
        module,
        "rows",
        {"ENTRIES": wiring.triangle.order, "USER": user.width, **beat.parameters, "WRAPS": int(wraps)},
        inputs={**inputs, "drop": drop, "taken": wiring.taken},
        outputs={"tready": stream.tready, "row": entries, "user": user, **outputs},
        label="collector",
    )

    row = {name: module.wire(name, BIT, user.bit(bit)) for bit, name in enumerate(user_bits)}
    row |= {"asks": outputs["asks"], "clipped": outputs["clipped"]}
    keep = f"{row['asks']} || {row.pop('kept')}" if dma else str(row["asks"])
    row["keep"] = module.wire("keep", BIT, keep)
    row["snapshot"] = module.wire("free_snapshot", wiring.tracking.tags["snapshot"].range, signed=False)
    x = wiring.at(ports.inputs["x"].port)
    module.assign(x, entries.bits(x.width - 1, 0))
    if "y" in ports.inputs:
        module.assign(wiring.at(ports.inputs["y"].port), entries.bits(entries.width - 1, x.width))
    module.assign(wiring.at(ports.inputs["flag"].port), row["downdate"])
    for name, tag in wiring.tracking.tags.items():
        module.assign(wiring.at(tag), row[name])
    return outputs["full"], row


def _unpack(
    wiring: BlockWiring, packets: StreamPorts, user_bits: Range, ends_row: Signal
) -> tuple[StreamPorts, Signal]:
    """Return the stream of rows that a DMA engine's packets make, and the pulse that drops a part of a row."""
    module = wiring.module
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
    wiring.shell.instance(
        module,
        "packets",
        {"CHANNELS": wiring.plan.channels, "DATA": packets.tdata.width},
        inputs={**inputs, "row_tready": rows.tready, "ends_row": ends_row},
        outputs={"tready": packets.tready, **outputs, "drop": drop},
    )
    return rows, drop
