"""The kernel that takes a block of rows through one chain. It serves a chain of any length, and a lone cell."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

from ...native import Kernel, kernel_of
from .firing import FiringWriter
from .instructions import INSTRUCTION_LANES
from .layout import MOST_LANES
from .recipe import Recipe
from .records import ChainParameters

if TYPE_CHECKING:
    from ...native import Code, Word

# A program with more values fills the processor by itself, and takes long to compile for several vectors.
_LONG_PROGRAM_VALUES = 100


def strip_lanes(recipe: Recipe) -> int:
    """How many lanes of a chain fire at once.

    A strip is several of the processor's vectors, so that each fills the others' wait for their registers.
    """
    if recipe.program is None:
        return INSTRUCTION_LANES
    if len(recipe.program.values) > _LONG_PROGRAM_VALUES:
        vectors = 1
    elif recipe.rules[0].fixed:
        vectors = 2  # with more, the processor runs out of registers
    else:
        vectors = 4
    return min(vectors * recipe.vector_lanes, MOST_LANES)


@cache
def strip_kernel(recipe: Recipe) -> Kernel:
    """The kernel cuts the chain into strips of cells, and takes all the rows through one strip before the next.

    A strip's registers therefore stay out of memory for the whole block.
    """
    has_channels = recipe.channel_lanes > 1
    lone_lanes = recipe.channel_lanes if has_channels else 0  # a lone cell in one channel needs no vector
    lanes = lone_lanes if recipe.shape.lone else strip_lanes(recipe)

    def write(code: Code, parameters: ChainParameters) -> Word:
        chain = parameters.call[0].chains[0]
        writer = FiringWriter(code, recipe, chain, lanes)
        cell_count = chain.cell_count
        offsets = writer.offsets(chain)
        homes = writer.homes(chain, parameters)
        with code.loop(0, cell_count, lanes or 1) as first:
            mask = code.within(first, cell_count, lanes) if lanes else None
            if mask is not None and has_channels:
                mask &= code.within(0, parameters.live_channels, recipe.channel_lanes).repeated(lanes)
            from_homes = {key: home.load(first, mask) for key, home in homes.items()}
            carried = {key: code.variable(value) for key, value in writer.start_block(from_homes).items()}
            with code.loop(0, parameters.row_count * parameters.row_stride, parameters.row_stride) as row_start:
                row = parameters.block.offset(row_start)
                if mask is not None and has_channels:
                    inputs = writer.load_inputs(row, offsets, first)
                    writer.store_results(writer.fire_by_flags(inputs, carried, mask), row, offsets, first, mask)
                else:
                    for flag in writer.flags(row, offsets):
                        writer.fire_in_row(flag, carried, row=row, offsets=offsets, first=first, mask=mask)
            writer.end_block(carried, mask)
            for key, home in homes.items():
                home.store(first, mask, carried[key].value)
        return writer.all_sound()

    return kernel_of(ChainParameters, write, single=recipe.single)
