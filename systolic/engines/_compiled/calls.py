"""The calls of kernels that take a block of rows through all the cells, and the memory for such a block."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray

from ...model import Indices, Wave
from ...native import CACHE_LINE_BYTES, address, addresses_of_rows, aligned_zeros
from ...numbers import Floats, Format
from .._source import constants_of
from .bands import BAND_LANES, LONGEST_BAND_CHAIN, MARGIN_ROWS, band_kernel
from .channels import channel_lanes
from .instructions import INSTRUCTION_LANES, InstructionTables
from .layout import MemoryLayout, layout_of
from .recipe import Recipe
from .records import Call, CallList, Chain, ChainParameters, Workspace
from .shape import Role
from .strips import strip_kernel, strip_lanes

if TYPE_CHECKING:
    from ...native import Code, Word

# A block has enough rows to repay loading a strip's registers, and few enough values to stay in the cache.
_BLOCK_ROWS = 256  # of all its channels together
_BLOCK_ROUNDS = 32  # if those are more rows
_MOST_BLOCK_VALUES = 1 << 19
# What a chain costs beyond its cells, in firings. It serves only to share the work out among threads.
_CHAIN_OVERHEAD = 4


class CallListFields(TypedDict):
    """The values for a `CallList`."""

    calls: NDArray[np.void]
    call_count: int
    row_stride: int


class _Band(NamedTuple):
    """Chains that one call of a band kernel takes. They are consecutive in the running order."""

    leaders: Indices  # each is followed by the chain that it leads, but the last may have none
    chains: Indices
    # Some chain of the program that these leaders lead. It tells that program even if `chains` is empty.
    example_chain: int


class Calls:
    """The calls for one wave, in running order. Making this compiles the kernels that they need."""

    def __init__(self, wave: Wave, run_format: Format, *, keeps_ranges: bool, by_tables: bool, channels: int) -> None:
        """If `by_tables`, the programs are not compiled, but run from tables of instructions."""
        self.layout = layout_of(wave)
        recipes = [
            Recipe.of(shape, program, run_format, keeps_ranges=keeps_ranges)
            for shape, program in zip(self.layout.shapes, wave.programs, strict=True)
        ]
        lanes = channel_lanes(channels, INSTRUCTION_LANES if by_tables else min(map(strip_lanes, recipes)))
        self.channel_lanes = lanes
        self._recipes = [recipe._replace(channel_lanes=lanes) for recipe in recipes]
        self.block_rows = _block_rows(wave, self.layout, lanes)
        self._dtype = np.dtype(run_format.dtype)
        self.row_stride = _row_stride(self.layout.slot_count * lanes, self._dtype.itemsize)
        # The records hold only addresses, so the arrays behind those are kept here.
        self._constants = [np.array(constants_of(program, run_format)) for program in wave.programs]
        self._offsets = self.layout.chains.offsets * lanes
        self._band_arrays: list[NDArray[np.generic]] = []
        self._tables: list[InstructionTables] = []
        self._chains = self._chain_records()
        if by_tables:
            self._use_tables(wave, run_format)

        # A table's instructions do not wait long enough for a band to gain anything, and channels fill the wait too.
        has_bands = self.block_rows > 1 and not by_tables and lanes == 1
        bands = list(_find_bands(self.layout)) if has_bands else []
        self._margin_rows = MARGIN_ROWS if bands else 0
        self._records, first_chains = self._call_records(bands)
        # For each call, roughly how many firings it is worth.
        self.work: Indices = np.add.reduceat(self.layout.chains.cell_count + _CHAIN_OVERHEAD, first_chains)
        self._spare_blocks: list[Floats] = []

    def __len__(self) -> int:
        return len(self._records)

    def call_list(self) -> CallListFields:
        """The values for a `CallList`. The addresses in them are valid for as long as this object lives."""
        return CallListFields(calls=self._records, call_count=len(self), row_stride=self.row_stride)

    def new_block(self) -> Floats:
        """Allocate a block. It starts on a cache line, and has the margins that bands need before and after it."""
        margin = self._margin_rows * self.row_stride
        size = self.block_rows * self.row_stride
        # Idle lanes compute with what they find, and stray bits could be subnormal numbers, which are slow.
        memory = aligned_zeros((margin + size + margin,), self._dtype)
        return memory[margin : margin + size]

    @contextmanager
    def borrowed_block(self) -> Iterator[Floats]:
        """Lend a block to one thread. Blocks are used again, since fresh pages slow a run by up to 1.4 times."""
        try:
            block = self._spare_blocks.pop()
        except IndexError:
            block = self.new_block()
        yield block
        self._spare_blocks.append(block)

    def _chain_records(self) -> NDArray[np.void]:
        chains = self.layout.chains
        constants_by_program = np.array([address(constants) for constants in self._constants])
        records = np.zeros(len(chains.program), Chain.dtype)
        records["cell_count"] = chains.cell_count * self.channel_lanes
        records["first_cell"] = chains.first_cell * self.channel_lanes
        records["offsets"] = addresses_of_rows(self._offsets)
        records["constants"] = constants_by_program[chains.program]
        return records

    def _use_tables(self, wave: Wave, run_format: Format) -> None:
        """Make the tables of each program, and point its recipe and its chains to them."""
        for number, program in enumerate(wave.programs):
            tables = InstructionTables(program, run_format, self._constants[number])
            self._tables.append(tables)
            self._recipes[number] = self._recipes[number]._replace(program=None, scratch_vectors=tables.scratch_vectors)
            self._chains["tables"][self.layout.chains.program == number] = address(tables.records)

    def _call_records(self, bands: list[_Band]) -> tuple[NDArray[np.void], Indices]:
        """Return the calls, and the first chain of each. A chain that is in no band has a strip kernel's call."""
        programs = self.layout.chains.program
        in_band = np.zeros(len(programs), bool)
        for band in bands:
            in_band[band.leaders] = True
            in_band[band.chains] = True

        # Each chain gets a record here, and only those of the chains that start a call are kept.
        calls = np.zeros(len(programs), Call.dtype)
        for number, recipe in enumerate(self._recipes):
            in_strips = (programs == number) & ~in_band
            if in_strips.any():
                calls["kernel"][in_strips] = strip_kernel(recipe).address
        calls["chain_count"] = 1
        calls["chains"] = addresses_of_rows(self._chains)

        starts_call = ~in_band
        for band in bands:
            first = band.leaders[0]
            starts_call[first] = True
            self._fill_band_call(calls[first], band)
        return calls[starts_call], np.flatnonzero(starts_call)

    def _fill_band_call(self, call: np.void, band: _Band) -> None:
        """Point `call` at the band's kernel, and at new records of its leaders and of its chains."""
        first_leader = band.leaders[0]
        programs = self.layout.chains.program
        leader_recipe = self._recipes[programs[first_leader]]
        chain_recipe = self._recipes[programs[band.example_chain]]

        # A lane without a leader still loads and stores, so it needs harmless memory.
        idle_offsets = np.array(
            [0 if place.role is Role.REGISTER else self.layout.padding_slot for place in leader_recipe.shape.places],
            np.int64,
        )
        leaders = self._chains[np.full(BAND_LANES, first_leader)]
        leaders["offsets"] = address(idle_offsets)
        leaders[: len(band.leaders)] = self._chains[band.leaders]

        # A last leader that leads nothing gets a chain of no cells.
        chains = self._chains[np.full(len(band.leaders), band.example_chain)]
        chains["cell_count"] = 0
        chains[: len(band.chains)] = self._chains[band.chains]

        self._band_arrays += [idle_offsets, leaders, chains]
        call["kernel"] = band_kernel(chain_recipe, leader_recipe).address
        call["chain_count"] = len(band.leaders)
        call["chains"] = address(chains)
        call["leaders"] = address(leaders)


def _block_rows(wave: Wave, layout: MemoryLayout, lanes: int) -> int:
    """How many rows of each channel a chain can take before the next chain takes any."""
    if len(wave.repeats):
        # A cell that fires several times in a row must finish that row before it starts the next.
        return 1
    rows = max(_BLOCK_ROWS // lanes, _BLOCK_ROUNDS)
    rows = max(2, min(rows, _MOST_BLOCK_VALUES // ((layout.slot_count + 1) * lanes)))
    # A value that feeds back must have left one block before the block that reads it is filled.
    return min([rows, *(transfers.lag for transfers in wave.feedback)])


def _row_stride(numbers: int, number_bytes: int) -> int:
    """The distance from one row of a block to the next, if a row holds so many numbers.

    Each row takes an odd number of whole cache lines, which keeps the rows out of each other's cache sets.
    """
    cache_lines = -(-numbers * number_bytes // CACHE_LINE_BYTES)
    return (cache_lines | 1) * CACHE_LINE_BYTES // number_bytes


def _find_bands(layout: MemoryLayout) -> Iterator[_Band]:
    """Group short chains and their leaders into bands.

    A leader is a lone cell (see `Shape.lone`) that runs just before a chain. Chains go by their number in the
    running order, so chain k has leader k − 1. Only a program whose every chain follows a lone cell of one other
    program has leaders. That keeps the number of kernels to compile small.
    """
    programs = layout.chains.program
    is_lone = np.array([shape.lone for shape in layout.shapes])[programs]
    # Whether each chain is a lone cell that is followed by another, or by nothing.
    leads_nothing = is_lone & np.append(is_lone[1:], True)
    for number, shape in enumerate(layout.shapes):
        chains = np.flatnonzero(programs == number)
        if shape.lone or chains[0] == 0:
            continue
        first_leader = chains[0] - 1
        leader_program = programs[first_leader]
        if not is_lone[first_leader] or (programs[chains - 1] != leader_program).any():
            continue
        short_chains = chains[layout.chains.cell_count[chains] <= LONGEST_BAND_CHAIN]
        if not len(short_chains):
            continue
        leaders = short_chains - 1
        # The triangle's last boundary cell leads nothing. It joins a band too, so that it needs no strip kernel.
        trailing = short_chains[-1] + 1
        if trailing < len(programs) and programs[trailing] == leader_program and leads_nothing[trailing]:
            leaders = np.append(leaders, trailing)
        # Leaders and chains alternate, so consecutive leaders are 2 apart.
        for consecutive in np.split(leaders, np.flatnonzero(np.diff(leaders) != 2) + 1):
            for start in range(0, len(consecutive), BAND_LANES):
                band_leaders = consecutive[start : start + BAND_LANES]
                band_chains = band_leaders[band_leaders != trailing] + 1
                yield _Band(band_leaders, band_chains, example_chain=int(short_chains[0]))


def write_calls(
    code: Code,
    call_list: CallList,
    workspace: Workspace,
    *,
    registers: Word,
    first_call: Word | int,
    stop_call: Word,
    row_count: Word | int,
    live_channels: Word | int,
    result_on_breakdown: Word | bool,
) -> None:
    """Within another kernel, write the loop that makes the calls in `range(first_call, stop_call)`.

    `registers` are those of the block's channels, within the workspace's.
    If a firing breaks down, that kernel returns `result_on_breakdown` as soon as the firing's call ends.
    """
    calls = call_list.calls
    row_stride = call_list.row_stride
    with code.loop(first_call, stop_call) as number:
        call = calls[number]
        all_sound = code.call(
            call.kernel,
            ChainParameters,
            call=call,
            row_count=row_count,
            live_channels=live_channels,
            row_stride=row_stride,
            block=workspace.block,
            registers=registers,
            lowest=workspace.lowest,
            highest=workspace.highest,
            overflows=workspace.overflows,
        )
        with code.when(all_sound == 0):
            code.finish(result_on_breakdown)
