"""Runs inside Icarus: drives the streams with cocotbext-axi, a client that knows nothing of the design.

It sends each frame of `frames.json`, with random stalls on both sides, and writes the answers to `answers.json`.
"""

import json
import random
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource


def stalls(seed):
    chance = random.Random(seed)
    while True:
        yield from [chance.random() < 0.3] * chance.choice([1, 1, 1, 2, 12])


@cocotb.test(timeout_time=100_000, timeout_unit="us")
async def exchange(dut):
    dut.aresetn.value = 0
    Clock(dut.aclk, 1, unit="us").start(start_high=False)
    await ClockCycles(dut.aclk, 2)
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.aclk, dut.aresetn, reset_active_level=False)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.aclk, dut.aresetn, reset_active_level=False)
    source.set_pause_generator(stalls(1))
    sink.set_pause_generator(stalls(2))
    await ClockCycles(dut.aclk, 2)
    dut.aresetn.value = 1

    frames = json.loads(Path("frames.json").read_text())
    for frame in frames:
        source.send_nowait(AxiStreamFrame(bytes.fromhex(frame["data"]), tuser=frame["user"]))
    answers = []
    for _ in frames:
        answer = await sink.recv(compact=False)
        answers.append({"data": answer.tdata.hex(), "user": sorted(set(answer.tuser))})
    Path("answers.json").write_text(json.dumps(answers))
