"""Passes that cannot overlap, one after another without a return to Python."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...model import Indices, Passes, Stream
from ...native import Kernel, address, kernel_of
from ...numbers import Floats, joined
from .._machine import Machine
from .._state import State
from .calls import CALLS, make_calls
from .engine import CompiledEngine

if TYPE_CHECKING:
    from ...native import Code, Word


@cache
def pass_kernel(single: bool) -> Kernel:
    """It gives how many rows passed. A flag's table has its calls, and pairs of a slot and a place in memory."""

    def write(code: Code) -> Word:
        update, downdate, count, width, watches, flags, rows, memory, watched, seen, *arrays = code.arguments
        work, registers = arrays[:2]
        with code.loop(0, count) as t:
            *calls, lines, reads, writes, read, written = code.table(
                code.where(flags[t] > 0, update, downdate).pointer(flags[t].element), CALLS + "iii II"
            )
            with code.loop(0, width) as k:
                registers[k] = rows[t * width + k]
            with code.loop(0, 2 * reads, 2) as k:
                work[read[k]] = memory[read[k + 1]]
            make_calls(code, calls, 0, lines, 1, t, *arrays)
            with code.loop(0, 2 * writes, 2) as k:
                memory[written[k + 1]] = work[written[k]]
            with code.loop(0, watches) as k:
                seen[t * watches + k] = memory[watched[k]]
        return count

    return kernel_of("ii iii I FF I F F FFF D", write, single=single)


def in_one_kernel(
    machine: Machine,
    engines: Mapping[int, CompiledEngine],
    state: State,
    plan: Passes,
    memory: Floats,
    rows: Floats,
    flags: NDArray[np.int8],
) -> Iterator[Floats]:
    """Yields the watched values of the rows before any that breaks down."""
    datapath, kernel = machine.datapath, pass_kernel(machine.format.dtype == np.float32)
    # The real parts of the memory, then any imaginary ones, then the ties.
    size, planes = len(memory), 1 + np.iscomplexobj(memory)
    words = np.concatenate([*(memory.real, memory.imag)[:planes], engines[1].ties]).astype(machine.format.dtype)

    def places(flag: int, streams: Mapping[str, Stream]) -> list[Indices]:
        return [
            plan.places[flag][name] + k * size
            for name, each in streams.items()
            for k in range(len(datapath.parts(each.port)))
        ]

    routes, tables = [], []
    for flag, engine in engines.items():
        layout = engine.calls.layout
        read = np.column_stack(
            [
                layout.input_slots,
                np.concatenate([*places(flag, datapath.source.inputs), np.arange(planes * size, len(words))]),
            ]
        )
        written = np.column_stack([layout.output_slots, np.concatenate(places(flag, datapath.source.outputs))])
        routes += [read, written]
        tables.append(
            np.array(
                [*engine.calls.table, len(engine.calls.lines), len(read), len(written), address(read), address(written)]
            )
        )
    widest = max((engine.calls for engine in engines.values()), key=lambda calls: calls.stride)
    batch = min(engine.batch_rows for engine in engines.values())
    for first in range(0, len(rows), batch):
        loads = np.ascontiguousarray(
            np.hstack(machine.converted(plan.register, rows[first : first + batch])[0]), words.dtype
        )
        count, before, seen = len(loads), words.copy(), np.empty((len(loads), len(plan.watched)), words.dtype)
        while True:
            trial = state.copy()
            low, high = (trial.registers, trial.registers) if trial.ranges is None else trial.ranges
            sizes, own = (count, loads.shape[1], seen.shape[1]), flags[first : first + batch].astype(np.int64)
            with widest.memory() as work:
                passed = kernel(
                    *tables,
                    *sizes,
                    own,
                    loads,
                    words,
                    plan.watched,
                    seen,
                    work,
                    trial.registers,
                    low,
                    high,
                    trial.overflows,
                )
            if passed == count:
                break
            words[:], count = before, passed
        state.overflows, state.ranges = trial.overflows, trial.ranges
        memory[:] = words[:size] if planes == 1 else joined(words[:size], words[size : 2 * size])
        if count:
            yield seen[:count]
        if count < len(loads):
            return
