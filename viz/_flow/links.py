"""Links and packets: what a drawing shows as an arrow, and as a label that moves along the arrow."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

from systolic.model import Side

# The step of a read that the trace does not have. It is the largest step that JavaScript can count to.
NEVER = 2**53


@dataclass(eq=False, slots=True)
class Packet:
    """Values that cross a link together. They lie on it from the end of step `written` until step `read`."""

    row: int  # 0 for initial values, which belong to no row
    flag: int | None
    written: int
    read: int
    writer: int | None  # an index into the trace's firings, or None if no traced firing wrote the packet
    reader: int | None  # likewise
    values: dict[str, complex]  # by port


@dataclass(eq=False)
class Link:
    """The wires that are drawn as one arrow, and their packets in the order in which they are read."""

    source: int | None  # the index of a cell, or None for the host
    target: int | None  # likewise
    delay: int
    initial: int  # how many values wait on the link before step 1
    side: Side | None  # where the host is; None between two cells
    stream: str  # the name of the host's stream; empty between two cells
    ports: set[str]  # the target's ports
    read_as: dict[str, str]  # the target's port for each name in a packet's `values`
    packets: list[Packet]
    is_broadcast: bool = False  # some packets are read in the very step in which their writer starts

    @cached_property
    def most_waiting(self) -> int:
        """The largest number of packets that lie on the link at once."""
        arrivals = [(packet.written, +1) for packet in self.packets]
        departures = [(packet.read, -1) for packet in self.packets]
        return max(accumulate(change for _, change in sorted(arrivals + departures)), default=0)
