"""What a designer asks of a schedule: its rate, what limits it, and the registers that its links need."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ._clock import Clock
from ._loops import Loop, busiest_cell_loop, limiting_loop
from ._queues import Link, peak_queues
from ._run_clock import RunClock
from ._timing import Burst


@dataclass(frozen=True)
class Pipeline:
    """The array with a processor per cell, fed at the rate that it can sustain."""

    period: int | float  # steps from one row to the next
    row_latency: int
    limiting_cell: Hashable
    # (source, target, input port): the most values that wait there at once. Links that need none are left out.
    delay_registers: dict[Link, int]
    loop: Loop  # the one that sets the period
    peak_queues: dict[Link, int]  # as `delay_registers`, but in the run itself, where nothing holds rows back

    @property
    def throughput(self) -> float:
        """Rows per step."""
        return 1 / self.period


def pipeline_of(run_clock: RunClock, bursts: Sequence[Burst], overlapped: bool, peaks: dict[Link, int]) -> Pipeline:
    """Where cells have a script per flag, this is for the slowest kind of row that ran."""
    flags = {burst.flag for burst in bursts} or set(run_clock.waves)
    clock = max((run_clock.clock(flag) for flag in flags), key=lambda each: each.ends(1))
    latency, occupied = clock.ends(1)
    limiting, names = busiest_cell_loop(clock).cells[0], clock.wave.design.names
    if not overlapped:
        loop = Loop(names, (), occupied, 1, "a pass ends before the next begins")
        return Pipeline(occupied, latency, limiting, peak_queues(clock, clock.timetable, 1), loop, peaks)
    loop, period = limiting_loop(clock), Fraction(int(clock.steady.slope.max()), len(clock.steady.starts))
    paced = Clock(clock.wave, clock.timing, period)
    # By this row every queue has filled.
    rows = paced.steady.first + int(paced.steady.starts.max()) + len(paced.steady.starts)
    return Pipeline(
        int(period) if period.denominator == 1 else float(period),
        latency,
        loop.cells[0] if clock.wave.feedback else limiting,
        peak_queues(clock, paced.timetable, rows),
        loop,
        peaks,
    )
