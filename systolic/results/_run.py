"""The result of a simulation."""

import math
import time
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..engines import Drive, RunOptions, Simulation
from ..errors import MAX_TRACE_FIRINGS, Breakdown, DesignError, InputError, whole_number
from ..model import Wiring, without_formats
from ..numbers import Floats, digits_of
from ..timing import Pipeline, Sharing, pipeline_of, sharing_of
from ._accuracy import WorstResult, worst_result
from ._activity import Link, activity, longest_queues
from ._check import Check, Verdict, longest_path_of, with_verdicts
from ._critical_path import critical_path_of
from ._display import html_table
from ._host import Host
from ._pickles import Picklable
from ._ranges import Ranges, ranges_of
from ._recorder import Recorder, refuse_large_trace
from ._schedule import RunSchedule, run_schedule_of, schedule_verdicts
from ._trace import Firing, Trace
from ._warnings import warnings_of


class Run(Picklable):
    """What a simulation did. The trace and the other bulky views are made when they are asked for.

    A run stores nothing per firing. It keeps `drive`, a function that feeds a fresh simulation just as this one was
    fed, and simulates again for a view that needs more. `overlapped` is false for an array whose rows each wait until
    the row before has left.
    """

    def __init__(self, network: Wiring, simulation: Simulation, drive: Drive, *, overlapped: bool = True) -> None:
        self._simulation = simulation
        self._drive = drive
        self._overlapped = overlapped
        self._names = simulation.design.names
        self.network = network
        self.machine = simulation.machine
        self.outputs: dict[str, Floats] = {}
        self.breakdown: Breakdown | None = None
        self.seconds = 0.0
        # What to call a row in captions, where its number in the stream would mislead.
        self.row_labels: Callable[[int], str] | None = None

    def _simulate(self, work: Callable[[], object]) -> None:
        """Do the simulation's `work`, timed, and raise a breakdown with this run attached."""
        engines = self._simulation.engines
        started = time.perf_counter()
        prepared_before = engines.preparing_seconds
        try:
            work()
        except Breakdown as error:
            self.breakdown = error
            error.run = self
            raise
        finally:
            # The compiled engine leaves the steps to the clock, whose work belongs to the run's seconds too.
            _ = self._simulation.steps
            preparing = engines.preparing_seconds - prepared_before
            # The run is over, and a progress bar would keep it from being pickled.
            self._simulation.options = replace(self._simulation.options, progress=None)
            self.seconds = time.perf_counter() - started - preparing

    @cached_property
    def warnings(self) -> list[str]:
        """Reasons to doubt the result, each in words that name the remedy."""
        return self._warnings()

    @property
    def simulation_warnings(self) -> list[str]:
        """The warnings that need no judging of the result: those of constants, of timing and of overflows."""
        return warnings_of(self._simulation)

    def _warnings(self) -> list[str]:
        """Subclasses add the warnings of their own arrays."""
        warnings = self.simulation_warnings
        if self.rows == 0 and self.breakdown is None:
            warnings.insert(0, "The run has no rows, so nothing was computed. Check that the input holds data.")
        return warnings

    @cached_property
    def digits(self) -> float:
        """The right decimal digits of the worst output or register, measured against float64; NaN in float64."""
        if self.machine.datapath.is_float64:
            return math.nan
        return float(digits_of(self._worst_result.error))

    @cached_property
    def _worst_result(self) -> WorstResult:
        return worst_result(self._simulation, self.outputs, self._drive_passed_rows)

    def _drive_passed_rows(self, simulation: Simulation) -> object:
        """Feed a fresh simulation the rows that passed. A subclass leaves out a row that broke down."""
        return self._drive(simulation)

    def __repr__(self) -> str:
        return f"<{self.network.title}: {self.rows:,} rows, {self.cells:,} cells, {self.steps:,} steps>"

    def _repr_html_(self) -> str:
        entries = [("Cells", f"{self.cells:,}"), ("Rows", f"{self.rows:,}")]
        if self.channels > 1:
            entries.append(("Channels", f"{self.channels:,}"))
        entries.append(("Steps", f"{self.steps:,}"))
        if self.schedule is not None:
            entries.append(("Period", f"{self.schedule.period:,}"))
            entries.append(("Processors", f"{len(self.schedule.processors):,}"))
        entries.append(("Utilisation", f"{self.utilization:.0%} of the cells"))
        entries.append(("Format", self.format))
        if not math.isnan(self.digits):
            entries.append(("Right digits", f"{self.digits:.1f}"))
        if self.breakdown is not None:
            entries.append(("Breakdown", str(self.breakdown)))
        entries += [("Warning", text) for text in self.warnings]
        return html_table(self.network.title, entries)

    def _require_same_network(self) -> None:
        if self.network.describe() is not self.machine.datapath.source:
            raise DesignError("The network has changed since this run, which cannot be repeated. Run it again.")

    @property
    def engine(self) -> str:
        """The engine that ran: "event" or "compiled"."""
        return self._simulation.engines.name

    @property
    def format(self) -> str:
        return self._simulation.format.name

    @property
    def rows(self) -> int:
        """The number of rows that passed. After a breakdown, those before it."""
        return self._simulation.state.rows

    @property
    def channels(self) -> int:
        return self.machine.timing.channels

    @property
    def cells(self) -> int:
        return len(self._names)

    @property
    def steps(self) -> int:
        """The last step in which a cell worked. Steps count from 1."""
        return self._simulation.steps

    @property
    def firings(self) -> int:
        return self._simulation.state.firings

    @property
    def operations(self) -> dict[str, int]:
        """How many real operations of each kind the cells did: "mul", "div", "add" and "sqrt"."""
        return dict(self._simulation.state.operations)

    @property
    def utilization(self) -> float:
        """The share of all steps of all cells in which a cell was busy."""
        return int(self._simulation.state.busy.sum()) / (self.cells * max(self.steps, 1))

    @cached_property
    def cell_utilization(self) -> dict[Hashable, float]:
        """The share of the steps in which each cell was busy."""
        shares = self._simulation.state.busy / max(self.steps, 1)
        return dict(zip(self._names, shares.tolist(), strict=True))

    @cached_property
    def step_utilization(self) -> Floats:
        """The share of the cells that is busy in step 1, 2, …"""
        return np.cumsum(activity(self._simulation))[1:-1] / self.cells

    @property
    def overflows(self) -> dict[Hashable, int]:
        """The number of operations that overflowed, for each cell that had any."""
        counts = self._simulation.state.overflows
        return {self._names[index]: int(counts[index]) for index in np.flatnonzero(counts)}

    @property
    def input_overflows(self) -> int:
        """The number of input values that did not fit their format."""
        return self._simulation.state.input_overflows

    @cached_property
    def ranges(self) -> Ranges:
        """The lowest and highest value that each register of each cell held, in either part if it is complex."""
        simulation = self._simulation
        self._require_same_network()
        if simulation.state.ranges is None:
            # float64 runs do not pay for tracking ranges unless they are wanted.
            simulation = simulation.again(ranges=True)
            try:
                self._drive(simulation)
            except Breakdown:
                if self.breakdown is None:
                    raise
        return ranges_of(simulation)

    @cached_property
    def pipeline(self) -> Pipeline:
        """The rate that the array sustains with a processor per cell, what limits it, and what its links need."""
        peaks = longest_queues(self._simulation)
        pipeline = pipeline_of(
            self.machine.run_clock.unscheduled(), self._simulation.state.bursts(), self._overlapped, peaks
        )
        # The timing sees a port for each part of a complex value, but the user knows it as one value.
        whole = self.machine.datapath.whole

        def by_whole_port(counts: dict[Link, int]) -> dict[Link, int]:
            return {(source, target, whole(port)): count for (source, target, port), count in counts.items()}

        signals = dict.fromkeys(whole(signal) for signal in pipeline.loop.signals)
        return replace(
            pipeline,
            delay_registers=by_whole_port(pipeline.delay_registers),
            peak_queues=by_whole_port(peaks),
            loop=replace(pipeline.loop, signals=tuple(signals)),
        )

    @cached_property
    def sharing(self) -> Sharing:
        """How well the processors of `processors=` were used. In any other run, each cell counts as a processor.

        The processors of a fold or a projection are in `schedule`.
        """
        machine = self.machine
        state = self._simulation.state
        assigned = np.arange(self.cells) if machine.processors is None else machine.processors
        unshared, _ = machine.run_clock.unscheduled().ends(state.bursts())
        return sharing_of(machine.design, machine.processor_count, assigned, state.busy, self.steps, unshared)

    @property
    def folding(self) -> Sharing:
        """Another name of `sharing`. It says nothing of a fold."""
        return self.sharing

    @folding.setter
    def folding(self, sharing: Sharing) -> None:
        self.sharing = sharing

    @cached_property
    def schedule(self) -> RunSchedule | None:
        """The period, the processors and the cost of a fold or a projection. It is None for any other run."""
        return run_schedule_of(self._simulation)

    def register(self, name: str) -> Floats:
        """The final value of a register in every cell, in the order added. With channels, each has a row."""
        return self._simulation.read(name)

    def trace(self, steps: tuple[int, int] | None = None) -> Trace:
        """What each cell read, held and wrote, in all steps or from the first to the last of `steps`."""
        self._require_same_network()
        first, last = step_range(self, steps)
        share_of_steps = min(1, (last - first + 1) / max(self.steps, 1))
        refuse_large_trace(self.firings * share_of_steps)
        return Recorder(self._simulation, first, last, self.breakdown).record(self._drive, self.network.title)

    def float64_trace(self, steps: tuple[int, int] | None = None) -> Trace:
        """The trace of the same run with every value in float64, against which a drawing shows the digits lost."""
        self._require_same_network()
        first, last = step_range(self, steps)
        datapath = self.machine.datapath
        options = replace(self._simulation.options, format=RunOptions().format, signal_formats={})
        exact = Simulation(without_formats(datapath.source), options, datapath.complex)
        return Recorder(exact, first, last, None).record(self._drive, self.network.title)

    def row_index(self, row: int) -> int:
        """The index by which symbols refer to a row of the stream. A fit gives the number of the row's sample."""
        return row

    def critical_path(self) -> list[Firing]:
        """A longest chain of firings from step 1 to the last step, in which each firing waits for the one before.

        A firing waits for the values that it reads, for its cell, and for a processor that it shares. On a schedule
        it may start later than those allow, so the chain has pauses. After a breakdown, the chain ends there.
        """
        if self.firings > MAX_TRACE_FIRINGS:
            raise InputError(
                f"The critical path needs all {self.firings:,} firings of the run, and the limit is "
                f"{MAX_TRACE_FIRINGS:,}. Use fewer rows, or a smaller array."
            )
        return critical_path_of(self.trace(), shares_processors=self.machine.processors is not None)

    @property
    def host(self) -> Host:
        """What the Verilog needs to know beyond the network. Only the Cholesky arrays have anything to tell."""
        return Host()

    def repeat(self, prepare: Callable[[Simulation], object]) -> None:
        """Do the run again, on a fresh simulation. `prepare` gets that first, and may give it a watcher."""
        self._require_same_network()
        simulation = self._simulation.again()
        prepare(simulation)
        self._drive(simulation)

    def check(self) -> Check:
        """Compare the steps with the longest path through the dependence graph, or check the run's schedule."""
        self._require_same_network()
        if self.machine.timing.scheduling is not None:
            unchecked = Check(passed=(), failed=(), steps=self.steps, longest_path=None)
            return with_verdicts(unchecked, schedule_verdicts(self._simulation))
        path = longest_path_of(self._simulation, None if self.breakdown else self.trace)
        verdicts = []
        if path is not None:
            verdicts.append(self._steps_verdict(self.steps == path, f"the longest path is {path:,} steps"))
        if self.machine.processors is not None:
            bound = self.sharing.lower_bound
            verdicts.append(self._steps_verdict(self.steps >= bound, f"the lower bound is {bound:,} steps"))
        return with_verdicts(Check(passed=(), failed=(), steps=self.steps, longest_path=path), verdicts)

    def _steps_verdict(self, agrees: bool, fact: str) -> Verdict:
        if agrees:
            return True, fact
        return False, f"{self.steps:,} steps, but {fact}"


def step_range(run: Run, steps: tuple[int, int] | None) -> tuple[int, int]:
    """The first and the last of `steps`, cut off where the run ends."""
    end = run.steps if run.breakdown is None else run.breakdown.step
    end = end or 1  # a run of no rows is drawn as one idle step
    if steps is None:
        return 1, end
    if np.array(steps, object).shape != (2,):
        raise InputError(f"steps must be the first and the last step, as in (1, 200); got {steps!r}.")
    first, last = steps
    first = whole_number(first, "The first step", 1)
    refuse_late_step(first, end)
    last = whole_number(last, "The last step", first)
    return first, min(last, end)


def refuse_late_step(step: int, end: int) -> None:
    if step > end:
        raise InputError(f"The run ends at step {end}, before step {step}. Pick an earlier one.")
