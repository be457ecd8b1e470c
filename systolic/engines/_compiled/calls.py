"""The calls of kernels that take a block of rows through all the cells."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ...model import Indices, Wave
from ...native import address
from ...numbers import Floats, Format
from .._source import numbers_of
from .firing import Recipe
from .kernels import BAND, LINE, SKEW, band_kernel, strip_kernel
from .layout import STRIP, Layout

if TYPE_CHECKING:
    from ...native import Code, Word

# Rows per block: enough to repay loading a strip's registers, and few enough to stay in the cache.
_BLOCK, _BLOCK_VALUES = 256, 1 << 19
# The signature of `Calls.table`.
CALLS = "I i i D"


class Calls:
    """A line starts with its kernel's address, the lines that the call takes, and how many of those have cells."""

    def __init__(self, wave: Wave, number_format: Format, ranges: bool) -> None:
        self.layout = layout = wave.design.derived(("layout", wave.flag), lambda: Layout(wave))
        # A cell that fires several times per row must finish one row before it starts the next.
        self.block = 1 if len(wave.repeats) else max(2, min(_BLOCK, _BLOCK_VALUES // (layout.slots + 1)))
        self.block = min([self.block, *(t.lag for t in wave.feedback)])
        # An odd number of whole cache lines per row keeps vectors aligned, and rows out of each other's cache sets.
        self._dtype, size = number_format.dtype, np.dtype(number_format.dtype).itemsize
        self.stride = (-(-layout.slots * size // LINE) | 1) * LINE // size
        numbers = [numbers_of(program, number_format) for program in wave.programs]
        self._recipes = [Recipe.of(shape, number_format, ranges) for shape in layout.shapes]
        self._numbers, self._spare_rows = np.concatenate(numbers), 0
        own = np.column_stack([np.cumsum([0, *map(len, numbers)])[layout.chains[:, 0]], layout.chains[:, 1:]])
        self._spare: list[tuple[Floats, int]] = []
        self.lines = self._banded(*self._led(own))
        self.table = [address(self.lines), self.lines.shape[1], self.stride, address(self._numbers)]

    def room(self) -> tuple[Floats, int]:
        """New memory for a block, and the address at which the block starts."""
        memory = np.empty((self.block + 2 * self._spare_rows) * self.stride + LINE, self._dtype)
        return memory, (address(memory) + self._spare_rows * self.stride * memory.itemsize + LINE - 1) & -LINE

    @contextmanager
    def memory(self) -> Iterator[int]:
        """The address of room for a block. It is used again, since fresh pages cost as much as many rows."""
        try:
            memory, start = self._spare.pop()
        except IndexError:
            memory, start = self.room()
        yield start
        self._spare.append((memory, start))

    def _led(self, own: Indices) -> tuple[Indices, Indices, Indices]:
        """The lines, each chain joined with its leader; their programs; and their leaders' programs, or −1."""
        shapes, (program, count, cell) = self.layout.shapes, self.layout.chains[:, :3].T
        lines, leaders, kept = np.pad(own, ((0, 0), (3, own.shape[1]))), np.full(len(own), -1), np.ones(len(own), bool)
        for number, shape in enumerate(shapes):
            chains = np.flatnonzero(program == number)
            previous = program[chains[0] - 1]
            led = not shape.lone and chains[0] and shapes[previous].lone and (program[chains - 1] == previous).all()
            # A chain loads its registers before its leader stores any, so the two must not share a cell.
            offset = cell[chains - 1] - cell[chains]
            if not (led and ((offset < 0) | (offset >= count[chains])).all()):
                continue
            leaders[chains], kept[chains - 1], at = previous, False, 6 + len(shape.places)
            lines[chains, at : at + own.shape[1]] = own[chains - 1]
            # A last leader with nobody to lead still has a lane in a band.
            if self.block > 1 and (last := chains[-1] + 1) < len(own) and program[last] == previous:
                lines[last], leaders[last] = lines[chains[-1]], previous
                lines[last, 4], lines[last, at : at + own.shape[1]] = 0, own[last]
                program = np.where(np.arange(len(own)) == last, number, program)
        return lines[kept], program[kept], leaders[kept]

    def _banded(self, lines: Indices, programs: Indices, leaders: Indices) -> Indices:
        lines[:, 1:3], parts = 1, []
        short = (
            (leaders >= 0)
            & (lines[:, 4] <= np.array([each.band_cells for each in self._recipes])[programs])
            & (self.block > 1)
        )
        cuts = np.flatnonzero(np.diff(np.column_stack([programs, leaders, short]), axis=0, prepend=-1).any(axis=1))
        for first, last in pairwise([*cuts.tolist(), len(lines)]):
            recipe, leader = self._recipes[programs[first]], self._recipes[leaders[first]]
            if not short[first]:
                lines[first:last, 0] = strip_kernel(recipe, leader if leaders[first] >= 0 else None).address
                parts.append(lines[first:last])
                continue
            self._spare_rows, at = BAND * SKEW, 9 + len(recipe.shape.places) + len(leader.shape.program.registers)
            for start in range(first, last, BAND):
                band = lines[np.minimum(np.arange(start, start + BAND), last - 1)]
                band[:, :3] = band_kernel(recipe, leader).address, BAND, min(BAND, last - start)
                # Lanes without a cell use a slot of the padding.
                band[last - start :, 4], band[last - start :, at:] = 0, self.layout.slots - STRIP // 2
                parts.append(band)
        return np.ascontiguousarray(np.vstack(parts), np.int64)


def make_calls(
    code: Code, table: Sequence[Word], first: Word | int, last: Word, rows: Word | int, failed: Word, *arrays: Word
) -> None:
    """Write the calls from line `first` to before `last`. If one is not sound, the function returns `failed`."""
    lines, width, slots, numbers = table
    number = code.variable(first)
    with code.repeat(lambda: number.value < last):
        line = lines.offset(number.value * width)
        with code.when(code.call(line[0], rows, slots, line[2], width, line.offset(3), *arrays, numbers) == 0):
            code.finish(failed)
        number.value += line[1]
