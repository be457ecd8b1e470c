"""The format of the vectors, on which the testbench and their writer agree.

Each line of the file is an *event* of four hexadecimal numbers. The events are in *rounds*. A round begins after a
reset, counts its cycles from 0, and has its events in the order of their cycles.
"""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...model import Indices


class BenchOrder(IntEnum):
    """What an event tells the testbench to do. Any higher number names a probe to compare with the event's value."""

    END = 0  # the vectors are complete
    RESET = 1  # reset the design, and begin the next round
    WORD = 2  # put the value on the input word that the index names
    OFFER = 3  # hold `in_valid` high until the row is taken, which must be in the cycle that the value names
    BUSY = 4  # from now on, expect the value on `busy`
    BREAKDOWN = 5  # from now on, expect the value on `breakdown`
    OVERFLOW = 6  # from now on, expect the value on `overflow`, if there is such a port
    READ = 7  # ask the read port for the address that the value names, in the channel that the index names


FIRST_PROBE = len(BenchOrder)
EITHER = 2  # as the value of a BREAKDOWN or OVERFLOW event: the port may be low or high
# A probe of a folded design serves many cells. From this bit up, an event's index has the cell's number, from 1.
CELL_BIT = 32
# The host of each round, as a failure's message describes it.
ROUND_HOSTS = ("that never pauses", "that pauses and then resets", "that pauses, after a reset in mid-stream")

# An array of events has a row for each, with the fields of `Event` as its columns.
CYCLE_COLUMN = 0
ORDER_COLUMN = 1
_EVENTS_AT_ONCE = 50_000


class Event(NamedTuple):
    cycle: int
    order: int  # a `BenchOrder`, or the number of a probe
    position: int = 0  # the index: of the input word for WORD, and of the channel or address for a probe
    value: int = 0


def event_array(events: Sequence[Event]) -> Indices:
    return np.array(events, np.intp).reshape(-1, len(Event._fields))


def event_table(cycles: ArrayLike, orders: ArrayLike, positions: ArrayLike, values: ArrayLike) -> Indices:
    """Return an array of events, from fields that are broadcast together. The last axis varies fastest."""
    fields = np.broadcast_arrays(cycles, orders, positions, values)
    return np.stack([field.ravel() for field in fields], axis=1).astype(np.intp)


def event_text(events: Indices) -> Iterator[str]:
    """Yield the lines of an array of events, in large pieces. A negative value is written in two's complement."""
    for first in range(0, len(events), _EVENTS_AT_ONCE):
        rows = events[first : first + _EVENTS_AT_ONCE].astype(np.uint64).tolist()
        yield "".join(f"{cycle:x} {order:x} {position:x} {value:x}\n" for cycle, order, position, value in rows)
