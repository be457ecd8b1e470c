"""An order for one row's firings, and a slot in memory for each value, chosen to suit vector instructions.

A value that cells only pass on is stored once. Neighbouring cells that run one program and do not wait for each
other's results form a chain, such as the internal cells in one row of the triangle. A kernel fires a chain's cells
in the lanes of a vector.

The values on one port of one program lie side by side, in running order. Those slots are a *region*.

A *place* is a register, a port or a probe that a program uses, and `shape.py` says how a chain finds each. A value
*feeds back* if a later row reads it, through a link with initial values.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import FLAG, Indices, Wave
from .shape import Place, Role, Shape
from .values import Values, concatenated

# The most cells that a kernel fires at once.
MOST_LANES = 32


class Chains(NamedTuple):
    """A table of chains, as columns of equal length."""

    program: Indices  # an index into `Wave.programs` and `MemoryLayout.shapes`
    cell_count: Indices
    first_cell: Indices
    offsets: Indices  # by chain, an offset for each of its shape's places, and then zeros


@dataclass(frozen=True)
class MemoryLayout:
    """Where one row's values lie, and in which order its firings run."""

    shapes: list[Shape]  # for each of the wave's programs
    chains: Chains  # in running order
    order: Indices  # the firings of all chains, end to end
    slot_count: int
    input_slots: Indices  # of the input streams, then the ports tied to constants, then what feeds back
    output_slots: Indices  # of the output streams, then the probed registers, then what feeds back
    # For each program: {an input of the row: how many of the program's firings take their flag from it}.
    # Updates and downdates differ in their arithmetic, so the counts of operations need this.
    flag_uses: list[dict[int, int]]

    @property
    def padding_slot(self) -> int:
        """A slot that holds no value, for idle lanes. The slots on both sides of it are unused too."""
        return self.slot_count - MOST_LANES // 2


def layout_of(wave: Wave) -> MemoryLayout:
    """The layout of a wave, which is worked out once for all the runs of its design."""
    return wave.design.derived(("layout", wave.flag), lambda: _Planner(wave).layout())


class _Planner:
    """Holds the large tables that are needed only while a layout is made. Programs go by their number."""

    def __init__(self, wave: Wave) -> None:
        self._wave = wave
        self._values = Values(wave)
        self._programs = range(len(wave.programs))
        # Firings of equal rank run one program, and do not wait for each other. Lower ranks run first.
        self._rank = self._generations() * len(wave.programs) + wave.program
        self._order = np.argsort(self._rank, kind="stable")
        self._firings_of = [self._order[wave.program[self._order] == number] for number in self._programs]
        reader_counts = self._reader_counts()
        self._in_place = [self._in_place_ports(number, reader_counts) for number in self._programs]
        self._probed = self._probed_registers()
        self._slot_of, self._region_ends = self._assign_slots()

    def layout(self) -> MemoryLayout:
        shapes = [self._shape(number) for number in self._programs]
        chains = self._chains(shapes)
        # Which places are crowded is known only once the shapes have been cut into chains.
        shapes = [replace(shape, crowded=self._crowded(number, shape, chains)) for number, shape in enumerate(shapes)]
        return MemoryLayout(
            shapes=shapes,
            chains=chains,
            order=self._order,
            slot_count=self._region_ends[-1] + MOST_LANES,
            # A view would keep the slots of all values alive.
            input_slots=self._slot_of[: self._values.input_count].copy(),
            output_slots=self._slot_of[self._values.outputs],
            flag_uses=[self._flag_uses(number) for number in self._programs],
        )

    def _generations(self) -> Indices:
        """For each firing, the length of the longest sequence of firings whose results it needs.

        A firing does not wait for the cells that merely pass a value on to it, so a whole chain has one generation.
        """
        wave = self._wave
        values = self._values
        nobody = wave.size  # stands for a firing of generation −1
        # By firing, the firings that it waits for: one for each input port, and then its cell's firing before.
        awaited = np.full((wave.size, len(values.read) + 1), nobody)
        for column, (port, read) in enumerate(values.read.items()):
            readers = wave.port("inputs", port).firings
            readers = readers[read[readers] >= values.input_count]  # the others read an input of the row
            awaited[readers, column] = values.writers(read[readers])
        awaited[wave.repeats, -1] = wave.repeats - 1  # `repeats` are the firings that are not their cell's first

        generation = np.full(wave.size + 1, -1)
        # A firing waits only for firings of earlier fronts, so their generations are known by then.
        for front in wave.fronts:
            generation[front] = generation.take(awaited[front].T).max(axis=0) + 1
        return generation[:nobody]

    def _reader_counts(self) -> Indices:
        """How often each value is read, by a firing or as an output of the row."""
        values = self._values
        uses = [values.outputs]
        for port, read in values.read.items():
            uses.append(read[self._wave.port("inputs", port).firings])
        return np.bincount(np.concatenate(uses), minlength=values.count)

    def _in_place_ports(self, number: int, reader_counts: Indices) -> frozenset[str]:
        """A program's outputs that may overwrite the input of the same name, because nothing else reads that."""
        program = self._wave.programs[number]
        ports = set()
        for port in program.computed:
            if port in program.inputs:
                read = self._values.read[port][self._firings_of[number]]
                if (reader_counts[read] == 1).all():
                    ports.add(port)
        return frozenset(ports)

    def _probed_registers(self) -> list[tuple[str, ...]]:
        """For each program, the registers that are probed in any of its cells."""
        wave = self._wave
        probed: list[list[str]] = [[] for _ in self._programs]
        for name, firings in wave.probes.items():
            for number in np.unique(wave.program[firings]):
                probed[number].append(wave.design.probes[name].port)
        return [tuple(dict.fromkeys(registers)) for registers in probed]

    def _assign_slots(self) -> tuple[Indices, list[int]]:
        """Return the slot of each value, and the slot just after each region.

        Each port of each program has a region of slots in running order, so a chain finds its values side by side.
        """
        values = self._values
        regions = self._inputs_by_first_use()
        overwrites = np.arange(values.count)  # the value whose slot each value takes, or else itself
        for number, program in enumerate(self._wave.programs):
            firings = self._firings_of[number]
            for port in program.computed:
                if port in self._in_place[number]:
                    overwrites[values.written(port, firings)] = values.read[port][firings]
                else:
                    regions.append(values.written(port, firings))
            for register in self._probed[number]:
                regions.append(values.probed(register, firings))

        slot_of = np.zeros(values.count, np.intp)
        region_ends = []
        next_slot = 0
        for region in regions:
            slot_of[region] = next_slot + np.arange(len(region))
            region_ends.append(next_slot + len(region))
            # Unused slots follow each region, for the idle lanes of its last vector.
            next_slot += len(region) + MOST_LANES
        # A value may overwrite one that overwrote another, so each is followed to the value that owns the slot.
        return slot_of[values.followed(overwrites, frozenset().union(*self._in_place))], region_ends

    def _inputs_by_first_use(self) -> list[Indices]:
        """The row's inputs: a region for each port, in the order in which firings read them, and the unread ones."""
        wave = self._wave
        regions = []
        is_left = np.ones(self._values.input_count, bool)
        for port, read in self._values.read.items():
            has_port = wave.per_firing([port in program.inputs for program in wave.programs])
            read_in_order = read[self._order[has_port[self._order]]]
            uses = read_in_order[read_in_order < self._values.input_count]
            uses = uses[is_left[uses]]
            if len(uses):
                _, first_uses = np.unique(uses, return_index=True)
                regions.append(uses[np.sort(first_uses)])
                is_left[uses] = False
        return [*regions, np.flatnonzero(is_left)]

    def _offsets(self, place: Place, firings: Indices) -> Indices:
        """The offset of a place for each of some firings."""
        design = self._wave.design
        match place.role:
            case Role.REGISTER:
                return design.registers.index(place.name) * len(design.names) + self._wave.cell[firings]
            case Role.INPUT:
                return self._slot_of[self._values.read[place.name][firings]]
            case Role.OUTPUT:
                return self._slot_of[self._values.written(place.name, firings)]
            case Role.PROBE:
                return self._slot_of[self._values.probed(place.name, firings)]

    def _may_join(self, firings: Indices, *, lone: bool) -> NDArray[np.bool_]:
        """For each two consecutive firings: whether they have one rank and neighbouring cells, as in a chain."""
        if lone:
            return np.zeros(len(firings) - 1, bool)
        joinable: NDArray[np.bool_] = np.diff(self._rank[firings]) == 0
        joinable &= np.diff(self._wave.cell[firings]) == 1
        return joinable

    def _shape(self, number: int) -> Shape:
        """Choose a program's shape. An input is broadcast if more neighbours share a slot than read adjacent ones."""
        program = self._wave.programs[number]
        firings = self._firings_of[number]
        # The cells of a chain mostly hand one value along, such as a rotation. A cell that hands on nothing but the
        # flag is likely to be a boundary cell, and fires alone. Deciding this from the program, and not from the
        # chains that an array of one size happens to have, lets one kernel serve every size.
        lone = all(port == FLAG for port in program.forwarded)
        may_join = self._may_join(firings, lone=lone)
        broadcast = set()
        for port in program.inputs:
            spacings = np.diff(self._offsets(Place(Role.INPUT, port), firings))[may_join]
            sharing_a_slot = np.count_nonzero(spacings == 0)
            side_by_side = np.count_nonzero(spacings == 1)
            if sharing_a_slot == side_by_side:
                # An array may be too small to tell. Neighbours are likely to share a value that they pass on.
                suits_broadcast = port in program.forwarded
            else:
                suits_broadcast = bool(sharing_a_slot > side_by_side)
            # All lanes of a vector run the same operation, so they must have the same flag.
            if suits_broadcast or port == FLAG:
                broadcast.add(port)
        return Shape(
            registers=program.registers,
            inputs=program.inputs,
            computed=program.computed,
            flags=tuple(program.operations),
            lone=lone,
            broadcast=frozenset(broadcast),
            in_place=self._in_place[number],
            probed=self._probed[number],
        )

    def _chains(self, shapes: list[Shape]) -> Chains:
        """Cut each program's firings into chains, wherever the next firing does not fit the program's shape."""
        most_places = max(len(shape.places) for shape in shapes)
        first_firings = []
        cell_counts = []
        offset_tables = []
        for shape, firings in zip(shapes, self._firings_of, strict=True):
            joins = self._may_join(firings, lone=shape.lone)
            for place in shape.places:
                joins &= np.diff(self._offsets(place, firings)) == shape.spacing(place)
            starts = np.flatnonzero(np.concatenate([[True], ~joins]))
            offsets = np.zeros((len(starts), most_places), np.intp)
            for column, place in enumerate(shape.places):
                offsets[:, column] = self._offsets(place, firings[starts])
            first_firings.append(firings[starts])
            cell_counts.append(np.diff(starts, append=len(firings)))
            offset_tables.append(offsets)

        firsts = concatenated(first_firings)
        running_order = np.argsort(self._rank[firsts], kind="stable")
        return Chains(
            program=self._wave.program[firsts[running_order]],
            cell_count=concatenated(cell_counts)[running_order],
            first_cell=self._wave.cell[firsts[running_order]],
            offsets=np.vstack(offset_tables)[running_order],
        )

    def _crowded(self, number: int, shape: Shape, chains: Chains) -> frozenset[Place]:
        """One program's `Shape.crowded`: the places in which idle lanes must not store.

        Idle lanes store into the slots after their chain's. In a region of outputs that is harmless, since later chains
        will write those slots afresh. In a region of inputs that are overwritten, later chains have yet to read them.
        So such a place is crowded, unless every chain ends where its region does.
        """
        if shape.lone:
            return frozenset()
        of_program = chains.program == number
        crowded = set()
        for port in shape.in_place:
            place = shape.place_of_output(port)
            ends = chains.offsets[of_program, shape.places.index(place)] + chains.cell_count[of_program]
            if not np.isin(ends, self._region_ends).all():
                crowded.add(place)
        return frozenset(crowded)

    def _flag_uses(self, number: int) -> dict[int, int]:
        """One program's entry in `MemoryLayout.flag_uses`."""
        if not self._wave.programs[number].switches:
            return {}
        flags = self._values.read[FLAG][self._firings_of[number]]
        inputs, firing_counts = np.unique(flags, return_counts=True)
        return dict(zip(inputs.tolist(), firing_counts.tolist(), strict=True))
