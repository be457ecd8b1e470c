"""The result of a simulation."""

import math
import time
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from ..engines import Drive, RunOptions, Simulation, Streams
from ..errors import Breakdown, DesignError, InputError, whole_number
from ..model import Wiring, programs_in
from ..numbers import Floats
from ..timing import Folding, Pipeline, folding_of, pipeline_of
from ._activity import activity, longest_queues
from ._check import Check, longest_path_of, with_verdicts
from ._display import html_table
from ._host import Host
from ._recorder import Recorder, refuse_large_trace
from ._trace import Trace
from ._warnings import warnings_of


class Run:
    """What a simulation did. The trace and the other bulky views are made when asked for."""

    def __init__(self, network: Wiring, simulation: Simulation, drive: Drive, *, overlapped: bool = True) -> None:
        self._simulation, self._drive, self._overlapped = simulation, drive, overlapped
        self.network, self.machine, self._names = network, simulation.machine, simulation.design.names
        self.outputs: dict[str, Floats] = {}
        self.breakdown: Breakdown | None = None
        self.seconds = 0.0
        # What to call a row in captions, where its number in the stream would mislead.
        self.row_labels: Callable[[int], str] | None = None

    def _simulate(self, work: Callable[[], object]) -> None:
        """Do the simulation's `work`, timed, and raise a breakdown with this run attached."""
        simulation, started = self._simulation, time.perf_counter()
        preparing = simulation.engines.preparing_seconds
        try:
            work()
        except Breakdown as error:
            self.breakdown, error.run = error, self
            raise
        finally:
            _ = simulation.steps
            self.seconds = time.perf_counter() - started - (simulation.engines.preparing_seconds - preparing)

    @cached_property
    def warnings(self) -> list[str]:
        return self._warnings()

    def _warnings(self) -> list[str]:
        return warnings_of(self._simulation)

    @cached_property
    def digits(self) -> float:
        """The right decimal digits of the worst output or register, measured against float64; NaN in float64."""
        if self.format == "float64" and not self.machine.datapath.signals:
            return math.nan
        exact = self._simulation.again(RunOptions(timing=self._simulation.options.timing))
        try:
            outputs = cast(Streams, self._drive(exact))
        except Breakdown:
            return 0.0
        pairs = [(self.outputs[name], outputs[name]) for name in self.outputs]
        pairs += [(self.register(name), exact.read(name)) for name in self.machine.datapath.source.registers]
        with np.errstate(all="ignore"):
            scaled = ((a / (size := np.abs(b).max(initial=0) or 1), b / size) for a, b in pairs)
            errors = [np.linalg.norm(a - b) / (np.linalg.norm(b) or 1e-300) for a, b in scaled]
        return 0.0 - math.log10(np.clip(max(errors, default=0), 2.0**-53, 1))

    def __repr__(self) -> str:
        return f"<{self.network.title}: {self.rows:,} rows, {self.cells:,} cells, {self.steps:,} steps>"

    def _repr_html_(self) -> str:
        counts = {"Cells": self.cells, "Rows": self.rows, "Channels": self.channels, "Steps": self.steps}
        lines = [(name, f"{count:,}") for name, count in counts.items() if (name, count) != ("Channels", 1)]
        lines += [("Utilisation", f"{self.utilization:.0%}"), ("Format", self.format)]
        lines += [("Right digits", f"{self.digits:.1f}")] * (not math.isnan(self.digits))
        lines += [("Breakdown", str(self.breakdown))] * (self.breakdown is not None)
        return html_table(self.network.title, lines + [("Warning", text) for text in self.warnings])

    def _require_same_network(self) -> None:
        if self.network.describe() is not self.machine.datapath.source:
            raise DesignError("The network has changed since this run, which cannot be repeated. Run it again.")

    @property
    def engine(self) -> str:
        return self._simulation.engines.name

    @property
    def format(self) -> str:
        return self._simulation.format.name

    @property
    def rows(self) -> int:
        return self._simulation.state.rows

    @property
    def channels(self) -> int:
        return self.machine.timing.channels

    @property
    def cells(self) -> int:
        return len(self._names)

    @property
    def steps(self) -> int:
        return self._simulation.steps

    @property
    def firings(self) -> int:
        return self._simulation.state.firings

    @property
    def operations(self) -> dict[str, int]:
        return dict(self._simulation.state.operations)

    @property
    def utilization(self) -> float:
        return int(self._simulation.state.busy.sum()) / (self.cells * max(self.steps, 1))

    @cached_property
    def cell_utilization(self) -> dict[Hashable, float]:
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
        return self._simulation.state.input_overflows

    @cached_property
    def ranges(self) -> dict[Hashable, dict[str, tuple[float, float]]]:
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
        assert simulation.state.ranges is not None
        (low, high), datapath = simulation.state.ranges, self.machine.datapath
        extremes: dict[str, Any] = {}
        for register in datapath.source.registers:
            rows = [simulation.design.registers.index(part) for part in datapath.parts(register)]
            extremes[register] = np.column_stack([low[rows].min(axis=0) + 0.0, high[rows].max(axis=0) + 0.0]).tolist()
        found: dict[Hashable, Any] = {}
        for index, (name, script) in enumerate(zip(self._names, datapath.source.scripts, strict=True)):
            own = {register for program in programs_in(script) for register in program.registers}
            pairs = ((register, *extremes[register][index]) for register in extremes if register in own)
            found[name] = {register: (least, most) for register, least, most in pairs if least <= most}
        return found

    @cached_property
    def pipeline(self) -> Pipeline:
        peaks = longest_queues(self._simulation)
        found = pipeline_of(self.machine.run_clock, self._simulation.state.bursts(), self._overlapped, peaks)
        # A complex value is one value, though it has two ports.
        whole = self.machine.datapath.whole
        needed, peaks = (
            {(a, b, whole(port)): count for (a, b, port), count in each.items()}
            for each in (found.delay_registers, peaks)
        )
        loop = replace(found.loop, signals=tuple(dict.fromkeys(map(whole, found.loop.signals))))
        return replace(found, delay_registers=needed, peak_queues=peaks, loop=loop)

    @cached_property
    def folding(self) -> Folding:
        machine, state = self.machine, self._simulation.state
        assigned = np.arange(self.cells) if machine.processors is None else machine.processors
        unfolded = machine.run_clock.ends(state.bursts())[0]
        return folding_of(machine.design, machine.processor_count, assigned, state.busy, self.steps, unfolded)

    def register(self, name: str) -> Floats:
        """The final value of a register in every cell, in the order added; with channels, a line for each."""
        return self._simulation.read(name)

    def trace(self, steps: tuple[int, int] | None = None) -> Trace:
        """What each cell read, held and wrote, in all steps or from the first to the last of `steps`."""
        self._require_same_network()
        first, last = step_range(self, steps)
        refuse_large_trace(self.firings * min(1, (last - first + 1) / max(self.steps, 1)))
        return Recorder(self._simulation, first, last, self.breakdown).record(self._drive, self.network.title)

    @property
    def host(self) -> Host:
        return Host()

    def repeat(self, prepare: Callable[[Simulation], object]) -> None:
        """Do the run again, on a fresh simulation that `prepare` sees first, as to give it a watcher."""
        self._require_same_network()
        prepare(simulation := self._simulation.again())
        self._drive(simulation)

    def check(self) -> Check:
        """Compare the steps with the longest path through the dependence graph."""
        self._require_same_network()
        path = longest_path_of(self._simulation, None if self.breakdown else self.trace)
        facts = [] if path is None else [(path == self.steps, f"the longest path is {path:,} steps")]
        if self.machine.processors is not None:
            bound = self.folding.lower_bound
            facts.append((self.steps >= bound, f"the lower bound is {bound:,} steps"))
        verdicts = [(good, text if good else f"{self.steps:,} steps, but {text}") for good, text in facts]
        return with_verdicts(Check((), (), self.steps, path), verdicts)


def step_range(run: Run, steps: tuple[int, int] | None) -> tuple[int, int]:
    """The first and the last of `steps`, cut off where the run ends."""
    end = (run.steps if run.breakdown is None else run.breakdown.step) or 1
    if steps is None:
        return 1, end
    if np.array(steps, object).shape != (2,):
        raise InputError(f"steps must be the first and the last step, as in (1, 200); got {steps!r}.")
    first, last = steps
    first = whole_number(first, "The first step", 1)
    refuse_late_step(first, end)
    return first, min(whole_number(last, "The last step", first), end)


def refuse_late_step(step: int, end: int) -> None:
    if step > end:
        raise InputError(f"The run ends at step {end}, before step {step}. Pick an earlier one.")
