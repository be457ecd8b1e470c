"""Runs passes that cannot overlap one after another, without a return to Python.

For `linpack` at n = 64, this is 11 times as fast as feeding each pass to the compiled engine.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...model import Indices, Passes, Stream
from ...native import Address, Integer, Kernel, Packed, Record, RecordAddress, kernel_of
from ...numbers import Floats, joined
from .._machine import Machine
from .._state import State
from .calls import write_calls
from .engine import CompiledEngine
from .records import CallList, Workspace, workspace_arrays

if TYPE_CHECKING:
    from ...native import Code, Word


class _Copy(Record):
    """A value that is copied between a slot of the row and the host's memory."""

    slot = Integer()
    memory_index = Integer()


class _Script(CallList):
    """What a pass with one flag does."""

    reads = RecordAddress(_Copy)
    read_count = Integer()
    writes = RecordAddress(_Copy)
    write_count = Integer()


class _PassParameters(Workspace):
    """The kernel returns how many passes came before any that broke down."""

    update = RecordAddress(_Script)
    downdate = RecordAddress(_Script)
    pass_count = Integer()
    flags = Address("int64")
    rows = Address("number")  # by pass, the values that are loaded into the registers
    row_length = Integer()
    memory = Address("number")
    watched_indices = Address("int64")
    watched_count = Integer()
    watched = Address("number")  # by pass, what it left at those indices of the memory


@cache
def _pass_kernel(*, single: bool) -> Kernel:
    def write(code: Code, parameters: _PassParameters) -> Word:
        with code.loop(0, parameters.pass_count) as t:
            with code.loop(0, parameters.row_length) as k:
                parameters.registers[k] = parameters.rows[t * parameters.row_length + k]
            for is_update in code.either(parameters.flags[t] > 0):
                scripts = parameters.update if is_update else parameters.downdate
                _write_pass(code, parameters, scripts[0], t)
            with code.loop(0, parameters.watched_count) as k:
                parameters.watched[t * parameters.watched_count + k] = parameters.memory[parameters.watched_indices[k]]
        return parameters.pass_count

    return kernel_of(_PassParameters, write, single=single)


def _write_pass(code: Code, parameters: _PassParameters, script: _Script, t: Word) -> None:
    reads = script.reads
    with code.loop(0, script.read_count) as k:
        parameters.block[reads[k].slot] = parameters.memory[reads[k].memory_index]
    write_calls(
        code,
        script,
        parameters,
        registers=parameters.registers,
        first_call=0,
        stop_call=script.call_count,
        row_count=1,
        live_channels=1,
        result_on_breakdown=t,
    )
    writes = script.writes
    with code.loop(0, script.write_count) as k:
        parameters.memory[writes[k].memory_index] = parameters.block[writes[k].slot]


class PassRunner:
    """Works out the values of passes on a machine whose only register is the one that each pass loads.

    The kernel has its own copy of the host's memory: the real parts, then any imaginary parts, then the ties.
    """

    def __init__(self, machine: Machine, engines: Mapping[int, CompiledEngine]) -> None:
        """`engines` has the engine for each of the two flags."""
        self._machine = machine
        self._engines = engines
        self._kernel = _pass_kernel(single=machine.format.dtype is np.float32)
        self._batch_rows = min(engine.batch_rows for engine in engines.values())
        # The flags share one block, which must hold a row of either.
        self._widest_calls = max((engine.calls for engine in engines.values()), key=lambda calls: calls.row_stride)

    def run(
        self, state: State, plan: Passes, memory: Floats, rows: Floats, flags: NDArray[np.int8]
    ) -> Iterator[Floats]:
        """Yield the watched values batch by batch, up to a pass that breaks down.

        This changes `memory`, and of `state` only the ranges and the overflows.
        """
        dtype = self._machine.format.dtype
        size = len(memory)
        parts = [memory.real, memory.imag] if np.iscomplexobj(memory) else [memory]
        ties = self._engines[1].batch_maker.ties
        kernel_memory = np.concatenate([*parts, ties]).astype(dtype)
        tie_indices = len(parts) * size + np.arange(len(ties))
        scripts = {flag: self._script(flag, plan, size, tie_indices) for flag in self._engines}

        for first in range(0, len(rows), self._batch_rows):
            batch = slice(first, first + self._batch_rows)
            row_parts, _ = self._machine.converted(plan.register, rows[batch])
            loads = np.ascontiguousarray(np.hstack(row_parts), dtype)
            watched = self._run_batch(state, plan, scripts, kernel_memory, loads, flags[batch].astype(np.int64))
            real = kernel_memory[:size]
            memory[:] = real if len(parts) == 1 else joined(real, kernel_memory[size : 2 * size])
            if len(watched):
                yield watched
            if len(watched) < len(loads):
                return

    def _run_batch(
        self,
        state: State,
        plan: Passes,
        scripts: Mapping[int, Packed],
        kernel_memory: Floats,
        loads: Floats,
        flags: NDArray[np.int64],
    ) -> Floats:
        """Run the passes before any that breaks down, and return their watched values."""
        watched = np.empty((len(loads), len(plan.watched)), loads.dtype)

        def attempt(trial: State, pass_count: int) -> int:
            with self._widest_calls.borrowed_block() as block:
                return self._kernel(
                    **workspace_arrays(block, trial.registers, trial.ranges, trial.overflows),
                    update=scripts[1],
                    downdate=scripts[-1],
                    pass_count=pass_count,
                    flags=flags,
                    rows=loads,
                    row_length=loads.shape[1],
                    memory=kernel_memory,
                    watched_indices=plan.watched,
                    watched_count=len(plan.watched),
                    watched=watched,
                )

        memory_before = kernel_memory.copy()
        trial = state.copy()
        passed = attempt(trial, len(loads))
        if passed < len(loads):
            # The broken pass has left its traces in the ranges and the overflows, so start again and stop before it.
            kernel_memory[:] = memory_before
            trial = state.copy()
            attempt(trial, passed)
        state.ranges = trial.ranges
        state.overflows = trial.overflows
        return watched[:passed]

    def _script(self, flag: int, plan: Passes, memory_size: int, tie_indices: Indices) -> Packed:
        datapath = self._machine.datapath
        calls = self._engines[flag].calls

        def indices_of(streams: Mapping[str, Stream]) -> list[Indices]:
            indices = []
            for name, stream in streams.items():
                for part in range(len(datapath.parts(stream.port))):
                    indices.append(plan.places[flag][name] + part * memory_size)
            return indices

        reads = _copies(calls.layout.input_slots, [*indices_of(datapath.source.inputs), tie_indices])
        writes = _copies(calls.layout.output_slots, indices_of(datapath.source.outputs))
        return Packed(
            _Script, **calls.call_list(), reads=reads, read_count=len(reads), writes=writes, write_count=len(writes)
        )


def _copies(slots: Indices, memory_indices: list[Indices]) -> NDArray[np.void]:
    copies = np.zeros(len(slots), _Copy.dtype)
    copies["slot"] = slots
    copies["memory_index"] = np.concatenate(memory_indices)
    return copies
