"""Runs batches of rows through the kernels, and counts what they did."""

from __future__ import annotations

import ctypes
from collections.abc import Mapping
from functools import cache, cached_property
from typing import Any

import numpy as np

from .._formats import Floats, Format
from .._network import derived
from .._options import Timing
from .._rounding import Rules
from .._state import State
from .._wave import Indices, Wave, tied_values
from .jit import Kernel
from .kernels import DRIVER, DRIVER_SIGNATURE, KERNEL_SIGNATURE, kernel_source
from .layout import Layout

# The values of a block of rows should fit the second-level cache.
_BLOCK_BYTES = 1 << 18


@cache
def _entry(address: int, arguments: int) -> Any:
    return ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_int64] * arguments)(address)


def call(kernel: Kernel, *arguments: Any) -> int:
    """Call a kernel with integers and contiguous arrays."""
    entry = _entry(kernel.compile().address, len(arguments))
    return int(entry(*[each.ctypes.data if isinstance(each, np.ndarray) else each for each in arguments]))


class CompiledEngine:
    def __init__(self, wave: Wave, number_format: Format, timing: Timing, ranges: bool) -> None:
        self._wave, self._format = wave, number_format
        self._layout = derived(wave.network, ("layout", wave.flag), lambda: Layout(wave))
        rules = number_format.rules
        self._driver = Kernel(DRIVER, DRIVER_SIGNATURE, rules if rules.native else Rules("float64"))
        sources = [kernel_source(shape, number_format, ranges) for shape in self._layout.shapes]
        self.kernels = [*(Kernel(source, KERNEL_SIGNATURE, rules) for source in sources), self._driver]

        busy = wave.per_firing([timing.busy(program.kind) for program in wave.programs])
        self._busy = np.bincount(wave.cell, busy, len(wave.network._names)).astype(np.intp)
        self._ties = np.array(
            [value for _, _, value in tied_values(wave, number_format)], number_format.dtype
        )
        constants = [
            number_format.constant(value) for program in wave.programs for value in program.constants
        ]
        self._constants = np.array([*number_format.parameters, *constants])
        # A cell that fires several times per row must finish one row before it starts the next.
        fitting = _BLOCK_BYTES // (8 * max(1, self._layout.slots))
        self._block = 1 if len(wave.repeats) else min(max(fitting, 4), 256)
        self._work = np.zeros(self._block * self._layout.slots, number_format.dtype)

    @cached_property
    def chains(self) -> Indices:
        """The layout's chains with their kernels' addresses. Asking for them compiles the kernels."""
        addresses = np.array([kernel.compile().address for kernel in self.kernels])
        sizes = [len(self._format.parameters), *(len(program.constants) for program in self._wave.programs)]
        program = self._layout.chains[:, 0]
        table = np.column_stack([addresses[program], np.cumsum(sizes)[program], self._layout.chains[:, 1:]])
        return np.ascontiguousarray(table, np.int64)

    def run(self, state: State, inputs: Mapping[str, Floats], rows: int) -> tuple[dict[str, Floats], int]:
        """The outputs, and how many rows passed. If not all did, neither they nor `state` can be used."""
        wave, layout, chains = self._wave, self._layout, self.chains
        fed = np.empty((rows, len(layout.input_slots)), self._format.dtype)
        column = 0
        for name, readers in wave.inputs.items():
            fed[:, column : column + len(readers)] = inputs[name]
            column += len(readers)
        fed[:, column:] = self._ties
        taken = np.empty((rows, len(layout.output_slots)), self._format.dtype)
        low, high = (state.registers, state.registers) if state.ranges is None else state.ranges
        passed = call(
            self._driver,
            *(
                rows,
                self._block,
                layout.slots,
                chains.shape[1],
                len(chains),
                chains,
                fed.shape[1],
                taken.shape[1],
            ),
            *(fed, layout.input_slots, taken, layout.output_slots),
            *(self._work, state.registers, low, high, state.overflows, self._constants),
        )
        self._count(state, fed)
        outputs, column = {}, 0
        for name, firings in (wave.outputs | wave.probes).items():
            outputs[name] = taken[:, column : column + len(firings)]
            column += len(firings)
        return outputs, passed

    def _count(self, state: State, fed: Floats) -> None:
        rows = len(fed)
        state.busy += rows * self._busy
        state.firings += rows * self._wave.size
        for program, uses in zip(self._wave.programs, self._layout.flag_uses, strict=True):
            for column, firings in uses:
                updates = int(np.count_nonzero(fed[:, column] > 0)) if program.switches else 0
                taken = {None: rows, 1: updates, -1: rows - updates}
                for flag, operation in program.operations.items():
                    for name, count in operation.counts.items():
                        state.operations[name] += taken[flag] * firings * count
