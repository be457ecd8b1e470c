"""How the cells of one program use memory. A kernel is written for a shape, and serves arrays of any size."""

from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import NamedTuple


class Role(Enum):
    REGISTER = "register"
    INPUT = "input"
    OUTPUT = "output"
    PROBE = "probe"  # a copy of a register, made for each row


class Place(NamedTuple):
    """Something that a firing reads or writes in memory.

    A chain has an offset for each place: for a register an index into the flattened `State.registers` of one
    channel, and otherwise a slot. The offset is that of the chain's first cell, and the next cells follow it.
    """

    role: Role
    name: str


@dataclass(frozen=True)
class Shape:
    """All that a kernel's code depends on besides the arithmetic. Different programs can have one shape."""

    # These three are the program's.
    registers: tuple[str, ...]
    inputs: tuple[str, ...]
    computed: tuple[str, ...]
    flags: tuple[int | None, ...]  # those of its operations
    lone: bool  # whether each of its chains is a single cell, as a boundary cell is
    broadcast: frozenset[str]  # the inputs on which all cells of a chain read one slot
    in_place: frozenset[str]  # the outputs that overwrite the input of the same name
    probed: tuple[str, ...]  # the registers that are probed
    # The written places at which some chain is followed by values that are still needed, which idle lanes must spare.
    crowded: frozenset[Place] = frozenset()

    @cached_property
    def places(self) -> list[Place]:
        """The places, in the order in which a chain lists their offsets."""
        return [
            *(Place(Role.REGISTER, name) for name in self.registers),
            *(Place(Role.INPUT, port) for port in self.inputs),
            *(Place(Role.OUTPUT, port) for port in self.computed if port not in self.in_place),
            *(Place(Role.PROBE, name) for name in self.probed),
        ]

    @cached_property
    def written(self) -> list[Place]:
        """The places in a row that a firing writes. Each gets the result of the same name."""
        ports = [self.place_of_output(port) for port in self.computed]
        return ports + [Place(Role.PROBE, name) for name in self.probed]

    def place_of_output(self, port: str) -> Place:
        return Place(Role.INPUT if port in self.in_place else Role.OUTPUT, port)

    def spacing(self, place: Place) -> int:
        """How far a cell's offset is from that of the cell before it in the chain."""
        return 0 if place.role is Role.INPUT and place.name in self.broadcast else 1
