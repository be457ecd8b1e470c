"""The kernel that takes a block of rows through several short chains at once, together with their leaders.

A leader is the lone cell that runs just before a chain, such as the boundary cell of a row of the triangle. Its
square root and divisions take long, and a short chain has too little work to fill the wait. In a band, each leader
and its chain are some rows behind the pair before, as in the array itself. The leaders then do not wait for each
other, and fire together in the lanes of one vector.

A tick is one round of the kernel's loop, and has nothing to do with the simulation's steps. In tick t, leader i is
at row t − SKEW·i of the block, and chain i is one row behind its leader. A skew of 2 thus lets each leader read what
the chain before it wrote in the tick before.

A cell *carries* some things from row to row, such as its registers. Between calls, each of them lies in memory, at its
*home*. `firing.py` lists them.

On the triangle, bands are 2.1 times as fast as strips at n = 16, and 1.4 times at n = 64.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from ...native import Kernel, kernel_of
from .firing import Carried, FiringWriter
from .recipe import Recipe
from .records import ChainParameters
from .shape import Place, Role

if TYPE_CHECKING:
    from ...native import Code, Variable, Word

BAND_LANES = 8  # the most leaders and chains in a band
LONGEST_BAND_CHAIN = 96  # a longer chain is quicker in strips
_SKEW_BITS = 1  # so that a shift divides by the skew
SKEW = 1 << _SKEW_BITS
# Leaders that have not begun, or have ended, load and store outside the block: up to so many rows from each end.
MARGIN_ROWS = BAND_LANES * SKEW


@cache
def band_kernel(chain_recipe: Recipe, leader_recipe: Recipe) -> Kernel:
    """The kernel for any band of these two programs. It returns whether no firing broke down."""

    def write(code: Code, parameters: ChainParameters) -> Word:
        chain_count = parameters.call[0].chain_count
        leaders = _Leaders(code, leader_recipe, parameters)
        chains = _BandChains(code, chain_recipe, parameters)
        # The last chain is SKEW·(chain_count − 1) + 1 rows behind the tick, and must reach the last row.
        tick_count = parameters.row_count + SKEW * chain_count - 1
        with code.loop(0, tick_count) as tick:
            tick_row = parameters.block.offset(tick * parameters.row_stride)
            # The chains need nothing from this tick's leaders, so their work fills the leaders' wait.
            leader_results = leaders.fire(tick, tick_row)
            chains.fire(tick, tick_row)
            leaders.store_results(tick_row, leader_results)
        leaders.save()
        chains.save()
        return leaders.writer.all_sound() & chains.writer.all_sound()

    return kernel_of(ChainParameters, write, single=chain_recipe.single)


class _Leaders:
    """Writes the code for a band's leaders, with a lane for each. Making it writes the loading of their registers."""

    def __init__(self, code: Code, recipe: Recipe, parameters: ChainParameters) -> None:
        self._code = code
        self._shape = recipe.shape
        self._row_count = parameters.row_count
        call = parameters.call[0]
        self._count = call.chain_count
        self._has_leader = code.within(0, self._count, BAND_LANES)
        leaders = [call.leaders[lane] for lane in range(BAND_LANES)]
        self.writer = FiringWriter(code, recipe, leaders[0], BAND_LANES)

        # By lane: where that leader keeps each thing that it carries, between calls.
        self._homes = [self.writer.homes(leader, parameters) for leader in leaders]
        from_homes = {key: code.vector([homes[key][0] for homes in self._homes]) for key in self._homes[0]}
        self._carried = {key: code.variable(value) for key, value in self.writer.start_block(from_homes).items()}
        # By place and lane: the offset from `tick_row`, the address of the row whose number is the tick.
        self._offsets: dict[Place, list[Word]] = {place: [] for place in self._shape.places}
        for lane, leader in enumerate(leaders):
            for place, offset in self.writer.offsets(leader).items():
                self._offsets[place].append(offset - SKEW * lane * parameters.row_stride)

    def fire(self, tick: Word, tick_row: Word) -> dict[str, Word]:
        """Fire the leaders that are within the block, and return what they write, for `store_results`."""
        code = self._code
        # Leader i is within the block if 0 ≤ tick − SKEW·i < row_count.
        in_block = code.within(tick, self._row_count, BAND_LANES, step=-SKEW) & self._has_leader
        inputs = {
            port: code.vector([tick_row[offset] for offset in self._offsets[Place(Role.INPUT, port)]])
            for port in self._shape.inputs
        }
        # The leaders are at different rows, and so may have different flags.
        return self.writer.fire_by_flags(inputs, self._carried, in_block)

    def store_results(self, tick_row: Word, results: dict[str, Word]) -> None:
        """Every lane stores. An idle lane's zero falls in the block's margin, or in a padding slot."""
        for place in self._shape.written:
            for lane, offset in enumerate(self._offsets[place]):
                tick_row[offset] = results[place.name].lane(lane)

    def save(self) -> None:
        """End the block: make its last checks, and store what the leaders carry for the next call."""
        self.writer.end_block(self._carried, self._has_leader)
        for lane, homes in enumerate(self._homes):
            with self._code.when(self._count > lane):
                for key, home in homes.items():
                    home[0] = self._carried[key].value.lane(lane)


class _Vector(NamedTuple):
    """Neighbouring cells of a chain that fire together."""

    first: Word  # the number of the first cell within its chain
    mask: Word  # the lanes that have a cell
    carried: dict[Carried, Variable]


class _BandChains:
    """Writes the code for a band's chains. Making it writes the loading of their registers.

    The registers of all these cells do not fit in the processor's own, so they are copied to arrays of vectors.
    """

    def __init__(self, code: Code, recipe: Recipe, parameters: ChainParameters) -> None:
        self._code = code
        self._parameters = parameters
        self._lanes = recipe.vector_lanes
        self._vectors_per_chain = -(-LONGEST_BAND_CHAIN // self._lanes)
        call = parameters.call[0]
        self._chains = call.chains
        self._count = call.chain_count
        self.writer = FiringWriter(code, recipe, self._chains[0], self._lanes)

        # These two are indexed by chain. An offset counts from `tick_row`, as those of the leaders do.
        self._cell_counts = code.variables(code.word(0), BAND_LANES)
        self._offsets = {place: code.variables(code.word(0), BAND_LANES) for place in recipe.shape.places}
        # Loading no lanes reads nothing, and gives a word of the right type for each thing carried.
        no_lanes = code.word(False, lanes=self._lanes)
        homes = self.writer.homes(self._chains[0], parameters)
        examples = self.writer.start_block({key: home.load(0, no_lanes) for key, home in homes.items()})
        # This is indexed by vector. Each chain has room for as many vectors as the longest needs.
        self._carried = {
            key: code.variables(example, BAND_LANES * self._vectors_per_chain) for key, example in examples.items()
        }
        self._load()

    def _load(self) -> None:
        code = self._code
        with code.loop(0, self._count) as i:
            chain = self._chains[i]
            self._cell_counts[i].value = chain.cell_count
            rows_behind = SKEW * i + 1
            for place, offset in self.writer.offsets(chain).items():
                self._offsets[place][i].value = offset - rows_behind * self._parameters.row_stride
            homes = self.writer.homes(chain, self._parameters)
            with self._vectors(i) as vector:
                from_homes = {key: home.load(vector.first, vector.mask) for key, home in homes.items()}
                for key, value in self.writer.start_block(from_homes).items():
                    vector.carried[key].value = value

    def fire(self, tick: Word, tick_row: Word) -> None:
        """Fire the chains that are within the block."""
        code = self._code
        # Chain i is at row tick − 1 − SKEW·i. It has begun if that is ≥ 0, and has ended if that is ≥ `row_count`.
        begun_count = (tick + SKEW - 1) >> _SKEW_BITS
        ended_count = (tick - self._parameters.row_count + SKEW - 1) >> _SKEW_BITS
        with code.loop(code.maximum(ended_count, 0), code.minimum(begun_count, self._count)) as i:
            offsets = {place: by_chain[i].value for place, by_chain in self._offsets.items()}
            for flag in self.writer.flags(tick_row, offsets):
                with self._vectors(i) as vector:
                    self.writer.fire_in_row(
                        flag, vector.carried, row=tick_row, offsets=offsets, first=vector.first, mask=vector.mask
                    )

    def save(self) -> None:
        """End the block: make its last checks, and store what the chains carry for the next call."""
        with self._code.loop(0, self._count) as i:
            homes = self.writer.homes(self._chains[i], self._parameters)
            with self._vectors(i) as vector:
                self.writer.end_block(vector.carried, vector.mask)
                for key, home in homes.items():
                    home.store(vector.first, vector.mask, vector.carried[key].value)

    @contextmanager
    def _vectors(self, i: Word) -> Iterator[_Vector]:
        """Loop over the vectors of chain i."""
        index = self._code.variable(i * self._vectors_per_chain)
        cell_count = self._cell_counts[i].value
        with self._code.loop(0, cell_count, self._lanes) as first:
            carried = {key: by_vector[index.value] for key, by_vector in self._carried.items()}
            yield _Vector(first, self._code.within(first, cell_count, self._lanes), carried)
            index.value += 1
