"""The block's ports."""

from __future__ import annotations

from typing import NamedTuple

from .._text import Module, Range, Signal
from .beats import Beat

_USER_BITS = Range.of_bits(2)


class StreamPorts(NamedTuple):
    """The ports of one stream, apart from a `tkeep`, which is constant."""

    beat: Beat
    tvalid: Signal
    tready: Signal
    tdata: Signal
    tlast: Signal
    tuser: Signal | None  # None for a DMA engine
    tid: Signal | None = None  # only in an output with several channels


class StreamNotes(NamedTuple):
    """The comments beside a stream's ports."""

    tdata: str
    tlast: str
    tuser: str


def declare_clock(module: Module) -> None:
    """AXI names the clock and the reset, so the module's `clk` and `rst` become wires."""
    module.ports.clear()
    clock = module.input("aclk", note="rising edge")
    reset = module.input("aresetn", note="synchronous, active low")
    module.add(f"wire {module.clk.name} = {clock};")
    module.add(f"wire {module.rst.name} = !{reset};")


def input_stream(module: Module, beat: Beat, *, dma: bool) -> StreamPorts:
    notes = StreamNotes(
        tdata="a header, {ask, restart, downdates}, or an entry of a row" if dma else "an entry of a row",
        tlast="ends a packet" if dma else "with a row's last entry: send the result",
        tuser="with a row's first entry: {restart, downdate}",
    )
    return StreamPorts(
        beat,
        tvalid=module.input("s_axis_tvalid"),
        tready=module.output("s_axis_tready"),
        tdata=module.input("s_axis_tdata", Range.of_bits(beat.data_width), note=notes.tdata),
        tuser=None if dma else module.input("s_axis_tuser", _USER_BITS, note=notes.tuser),
        tlast=module.input("s_axis_tlast", note=notes.tlast),
    )


def output_stream(
    module: Module, name: str, beat: Beat, notes: StreamNotes, *, channels: int, dma: bool
) -> StreamPorts:
    stream = StreamPorts(
        beat,
        tvalid=module.output(f"{name}_tvalid"),
        tready=module.input(f"{name}_tready"),
        tdata=module.output(f"{name}_tdata", Range.of_bits(beat.data_width), note=notes.tdata),
        tlast=module.output(f"{name}_tlast", note=notes.tlast),
        tuser=None if dma else module.output(f"{name}_tuser", _USER_BITS, note=notes.tuser),
        tid=module.output(f"{name}_tid", Range.of_index(channels), note="the channel") if channels > 1 else None,
    )
    if dma:
        keep = module.output(f"{name}_tkeep", Range.of_bits(beat.data_width // 8))
        module.assign(keep, f"{{{keep.width}{{1'b1}}}}")
    return stream
