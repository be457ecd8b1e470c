"""A record of what each cell read, held and wrote, with the drawing of the array that goes with it."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

from ..model import Equation, Side


@dataclass(frozen=True, slots=True)
class TracedCell:
    """A cell as a drawing needs it. `kinds` and `registers` are those of all its programs."""

    name: Hashable
    position: tuple[float, float]  # row, column
    kinds: tuple[str, ...]
    registers: tuple[str, ...]
    processor: int | None  # of its first firing, from 1; None where every cell has its own


@dataclass(frozen=True, slots=True)
class Wire:
    """A connection from an output port to an input port.

    An end at the host has None for its cell, and the name of its stream for its port.
    Values are read in the order written: the k-th write to `output` is the k-th read of `input`, within a row.
    """

    source: Hashable | None
    output: str
    target: Hashable | None
    input: str
    delay: int = 0
    side: Side | None = None  # where the host is
    # Each channel reads these first. After them it reads what was written len(initial) writes before.
    initial: tuple[Any, ...] = ()


@dataclass(frozen=True, slots=True)
class Firing:
    """One cell running one program once. Steps, rows and channels count from 1."""

    step: int  # in which it starts
    cell: Hashable
    row: int
    flag: int | None  # +1 for an update, −1 for a downdate, and None where the array has no flags
    kind: str  # of the program, such as "boundary"
    stage: str  # the part of an algorithm that the program belongs to, where it has several
    operation: str  # the name of the function that ran
    latency: int  # the outputs can be read in step + latency
    interval: int  # the cell can fire again in step + interval
    inputs: Mapping[str, Any]
    before: Mapping[str, Any]  # the registers
    after: Mapping[str, Any]
    outputs: Mapping[str, Any]
    equations: tuple[Equation, ...]
    values: Mapping[str, Any]  # for every name in the equations
    # Why it broke down. Such a firing changes and writes nothing.
    failure: str = ""
    channel: int = 1
    processor: int = 1  # counted from 1; where every cell has its own, that is the cell's place in `Trace.cells`
    overflows: int = 0  # how many of its operations overflowed; `Run.overflows` has the sums
    number: int = 1  # among its cell's firings for this row, counted from 1


@dataclass(frozen=True, slots=True)
class Load:
    """The registers of every cell just before `step`: where a trace starts, or after the host has set them."""

    step: int
    registers: Mapping[Hashable, Mapping[str, Any]]
    channel: int = 1


@dataclass(frozen=True)
class Trace:
    """The firings that start in steps `first` to `last`, or are still working in `first`, in order.

    Names are those of the programs as written. A value is a float, or complex.
    """

    title: str
    cells: tuple[TracedCell, ...]
    wires: tuple[Wire, ...]
    first: int
    last: int
    loads: tuple[Load, ...]
    firings: tuple[Firing, ...]
    # The firing that ended the run. A later row may have failed in an earlier step, in a cell nearer the inputs.
    failure: Firing | None
    channels: int = 1
