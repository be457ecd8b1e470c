"""Follows each value along its wire, from the firing that wrote it to the firing that read it.

A trace records what every firing read and wrote, but not which write a read belongs to. Replaying the firings in
order, with a queue on every wire, recovers that.
"""

from bisect import bisect_right
from collections import Counter, defaultdict, deque
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

from systolic import Firing, Trace
from systolic.model import Datapath
from systolic.results import Wire

from .links import NEVER

_Port = tuple[Hashable, str]  # the name of a cell, and of one of its ports


@dataclass(slots=True)
class Crossing:
    """One value on one wire. The other fields mean what they do in a `Packet`."""

    value: complex
    row: int
    flag: int | None
    written: int
    writer: int | None = None
    read: int = NEVER
    reader: int | None = None
    earliest_read: int = 0  # the first step in which the wire's target can read the value
    is_broadcast: bool = False


class Traffic:
    """The values that one wire has delivered, and for each channel the values that are still on the wire."""

    def __init__(self, wire: Wire, trace: Trace, datapath: Datapath, *, is_scheduled: bool) -> None:
        self.wire = wire
        self._is_scheduled = is_scheduled
        self.reads_per_row = 1  # counted only where the wire has initial values
        self._channels = trace.channels
        self._delivered: list[Crossing] = []
        self._unread: dict[int, deque[Crossing]] = defaultdict(deque)
        if trace.first == 1:
            self._queue_initial_values(datapath)

    def _queue_initial_values(self, datapath: Datapath) -> None:
        """Give each channel the initial values. They count as written in the steps up to 0, in order of reading."""
        written = -len(self.wire.initial) * self._channels
        for value in self.wire.initial:
            rounded = _rounded_for_port(value, self.wire.input, datapath)
            for channel in range(1, self._channels + 1):
                written += 1
                self._unread[channel].append(Crossing(rounded, row=0, flag=None, written=written))

    @property
    def crossings(self) -> list[Crossing]:
        """Every value so far: first the delivered values, and then the unread values."""
        return self._delivered + [crossing for unread in self._unread.values() for crossing in unread]

    def write(self, index: int, firing: Firing, value: complex) -> None:
        """Put on the wire a value from `firing`, which has `index` in the trace."""
        written = firing.step + firing.latency - 1
        # Under a schedule, a value that a cell only passes on need not wait for the cell's results.
        leaves = firing.step if self._is_scheduled else written + 1
        crossing = Crossing(value, firing.row, firing.flag, written, writer=index)
        crossing.earliest_read = leaves + self.wire.delay
        self._unread[firing.channel].append(crossing)

    def read(self, index: int, firing: Firing, value: complex, load_step: int) -> int:
        """Deliver a value to `firing`, and return the first step in which the value could have been read.

        `load_step` is the step before which the host last loaded the registers.
        """
        unread = self._unread[firing.channel]
        if unread and self._is_read_by(unread[0], firing, value):
            crossing = unread.popleft()
        else:
            crossing = self._untraced_write(firing, value, load_step)
        crossing.value = value
        crossing.read = firing.step
        crossing.reader = index
        self._delivered.append(crossing)
        if crossing.writer is None:
            return load_step
        crossing.is_broadcast = self._is_scheduled and firing.step == crossing.earliest_read - self.wire.delay
        # A value that overtakes its writer's results must still be seen on the wire, just before it is read.
        crossing.written = min(crossing.written, firing.step - 1)
        return crossing.earliest_read

    def _is_read_by(self, crossing: Crossing, firing: Firing, value: complex) -> bool:
        """Whether `firing` reads the value at the head of the queue, and not a value older than the trace."""
        is_initial_value = crossing.writer is None
        if is_initial_value:
            return True
        if crossing.value != value or crossing.earliest_read > firing.step:
            return False
        # Each initial value puts a value's read one read later. Rows tell that shift only to within one row's reads.
        rows_later = (firing.row - crossing.row) // self._channels
        reads_later = rows_later * self.reads_per_row
        return abs(reads_later - len(self.wire.initial)) < self.reads_per_row

    def _untraced_write(self, firing: Firing, value: complex, load_step: int) -> Crossing:
        """A value that no traced firing wrote: it is the host's, or older than the trace.

        The host may work out a pass's input from the pass before, so no value is queued ahead of the registers' load.
        """
        rows_behind = len(self.wire.initial) // self.reads_per_row * self._channels
        row = max(0, firing.row - rows_behind)
        flag = firing.flag if row == firing.row else None
        return Crossing(value, row, flag, written=load_step - 1)


def _rounded_for_port(value: complex, port: str, datapath: Datapath) -> complex:
    """The value in the port's number format. A real port has only one part, so it takes only the real part."""
    parts = zip(datapath.parts(port), (value.real, value.imag), strict=False)
    rounded: complex = datapath.joined(port, {name: datapath.rounded(name, part) for name, part in parts})
    return rounded


def replay(trace: Trace, all_traffic: Sequence[Traffic]) -> list[int]:
    """Put every value of the trace on its wires. Return for each firing the first step in which it could start."""
    into: dict[_Port, Traffic] = {}
    out_of: dict[_Port, list[Traffic]] = defaultdict(list)
    for traffic in all_traffic:
        wire = traffic.wire
        into[wire.target, wire.input] = traffic
        out_of[wire.source, wire.output].append(traffic)
    _count_reads_per_row(trace, into)

    # All writes come first, since the reader of a broadcast may stand before its writer in the trace.
    for index, firing in enumerate(trace.firings):
        for port, value in firing.outputs.items():
            for traffic in out_of[firing.cell, port]:
                traffic.write(index, firing, value)

    load_steps = [load.step for load in trace.loads]
    free_from: dict[Hashable, int] = {}  # by cell, the step in which its interval ends
    ready_steps = []
    for index, firing in enumerate(trace.firings):
        latest_load = max(0, bisect_right(load_steps, firing.step) - 1)
        load_step = load_steps[latest_load]
        ready = max(load_step, free_from.get(firing.cell, 0))
        for port, value in firing.inputs.items():
            if (firing.cell, port) in into:  # a tied port has no wire
                arrival = into[firing.cell, port].read(index, firing, value, load_step)
                ready = max(ready, arrival)
        free_from[firing.cell] = firing.step + firing.interval
        ready_steps.append(min(ready, firing.step))
    return ready_steps


def _count_reads_per_row(trace: Trace, into: Mapping[_Port, Traffic]) -> None:
    """Tell each wire with initial values the most values that one row reads from it."""
    with_initial_values = {port for port, traffic in into.items() if traffic.wire.initial}
    reads: Counter[tuple[_Port, int]] = Counter()
    for firing in trace.firings:
        for name in firing.inputs:
            port = (firing.cell, name)
            if port in with_initial_values:
                reads[port, firing.row] += 1
    for (port, _), count in reads.items():
        into[port].reads_per_row = max(into[port].reads_per_row, count)
