"""Runs inside Icarus: drives the streams with cocotbext-axi, a client that knows nothing of the design.

It sends the frames of `job.json`, with random stalls on every side unless the job forbids them. Once the block has been
silent for a while, it writes every frame that came back to `answers.json`.
"""

import json
import random
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotb.utils import get_sim_time
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

SILENT_CYCLES = 300


def stalls(seed):
    chance = random.Random(seed)
    while True:
        yield from [chance.random() < 0.3] * chance.choice([1, 1, 1, 2, 12])


def described(frame):
    """The signals of a frame. All but the data have an entry for each byte, or none if the port is missing."""
    return {"data": frame.tdata.hex(), "user": frame.tuser, "id": frame.tid, "keep": frame.tkeep}


@cocotb.test(timeout_time=100_000, timeout_unit="us")
async def exchange(dut):
    job = json.loads(Path("job.json").read_text())
    dut.aresetn.value = 0
    Clock(dut.aclk, 1, unit="us").start(start_high=False)
    await ClockCycles(dut.aclk, 2)

    def attached(kind, prefix):
        return kind(AxiStreamBus.from_prefix(dut, prefix), dut.aclk, dut.aresetn, reset_active_level=False)

    source = attached(AxiStreamSource, "s_axis")
    sinks = {prefix: attached(AxiStreamSink, prefix) for prefix in job["outputs"]}
    for seed, end in enumerate([source, *sinks.values()], start=1):
        end.log.setLevel("WARNING")
        if job["stalls"]:
            end.set_pause_generator(stalls(seed))
    await ClockCycles(dut.aclk, 2)
    dut.aresetn.value = 1

    started = get_sim_time("us")
    for frame in job["frames"]:
        source.send_nowait(AxiStreamFrame(bytes.fromhex(frame["data"]), tuser=frame["user"]))
    await source.wait()
    answers = {"sending_cycles": get_sim_time("us") - started}

    received = None
    while received != (received := sum(sink.count() for sink in sinks.values())):
        await ClockCycles(dut.aclk, SILENT_CYCLES)
    for prefix, sink in sinks.items():
        assert not sink.active, "a frame has no end"
        answers[prefix] = [described(sink.recv_nowait(compact=False)) for _ in range(sink.count())]
    Path("answers.json").write_text(json.dumps(answers))
