"""What a designer asks about an array: its rate, what limits it, and the registers that its links need."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from ._clock import Clock
from ._loops import Loop, busiest_cell_loop, limiting_loop
from ._queues import Link, peak_queues
from ._run_clock import RunClock
from ._timing import Burst


@dataclass(frozen=True)
class Pipeline:
    """The array with a processor per cell, fed at the rate that it can sustain."""

    period: int | float  # the steps from one row to the next
    row_latency: int  # the steps that one row takes alone
    limiting_cell: Hashable  # the busiest cell, or with feedback on links, the first cell of `loop`
    # By source, target and input port: the most values that wait there at once. Links that need none are left out.
    delay_registers: dict[Link, int]
    loop: Loop  # the loop that sets the period
    peak_queues: dict[Link, int]  # as `delay_registers`, but in the run itself, where nothing holds rows back

    @property
    def throughput(self) -> float:
        """Rows per step."""
        return 1 / self.period


def pipeline_of(run_clock: RunClock, bursts: Sequence[Burst], overlapped: bool, peaks: dict[Link, int]) -> Pipeline:
    """The pipeline of a run, whose own peak queues were `peaks`.

    Where cells have a script for each flag, it describes the slowest kind of row among the `bursts`. Unless rows
    are `overlapped`, each is a pass that leaves the array before the next enters.
    """
    flags = {burst.flag for burst in bursts} or set(run_clock.waves)
    clocks = [run_clock.clock(flag) for flag in flags]
    slowest = max(clocks, key=lambda clock: clock.ends(1))
    if overlapped:
        return _pipeline_of_overlapped_rows(slowest, peaks)
    return _pipeline_of_passes(slowest, peaks)


def _pipeline_of_overlapped_rows(clock: Clock, peaks: dict[Link, int]) -> Pipeline:
    loop = limiting_loop(clock)
    cell_loop = loop if clock.wave.feedback else busiest_cell_loop(clock)
    paced = Clock(clock.wave, clock.timing, pace=clock.period)
    # A row takes at least a step, so once this many have entered, a settled round has left and every queue is full.
    rows_to_fill = paced.steady.first + int(paced.steady.starts.max()) + paced.steady.cycle
    return Pipeline(
        period=int(clock.period) if clock.period.denominator == 1 else float(clock.period),
        row_latency=clock.ends(1).working,
        limiting_cell=cell_loop.cells[0],
        delay_registers=peak_queues(clock, paced.timetable, rows_to_fill),
        loop=loop,
        peak_queues=peaks,
    )


def _pipeline_of_passes(clock: Clock, peaks: dict[Link, int]) -> Pipeline:
    ends = clock.ends(1)
    all_cells = clock.wave.design.names
    return Pipeline(
        period=ends.occupied,
        row_latency=ends.working,
        limiting_cell=busiest_cell_loop(clock).cells[0],
        delay_registers=peak_queues(clock, clock.timetable, rows=1),
        loop=Loop(all_cells, signals=(), steps=ends.occupied, values=1, equation="a pass ends before the next begins"),
        peak_queues=peaks,
    )
