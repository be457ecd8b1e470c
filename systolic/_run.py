"""The result of a simulation, and the check of its step count."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from . import _dependence
from ._activity import busy_cells
from ._errors import Breakdown, DesignError, InputError
from ._formats import Floats
from ._network import Network
from ._numbers import counted, real_array
from ._options import Options, whole_number
from ._pipeline import Folding, Pipeline, folding_of, pipeline_of
from ._recorder import Recorder, refuse_large_trace
from ._simulation import Simulation
from ._trace import Trace

# Feeds a simulation. Given a fresh one, it must repeat the run.
Drive = Callable[[Simulation], object]
# Whether a comparison came out well, and the words for it.
Verdict = tuple[bool, str]


@dataclass(frozen=True)
class Check:
    """True if `ok`. `passed` and `failed` say in words what was compared."""

    passed: tuple[str, ...]
    failed: tuple[str, ...]
    steps: int
    longest_path: int | None  # None where the run is too large for networkx

    @property
    def ok(self) -> bool:
        return not self.failed

    def _with(self, verdicts: list[Verdict]) -> Self:
        passed = (*(text for good, text in verdicts if good), *self.passed)
        failed = (*(text for good, text in verdicts if not good), *self.failed)
        return replace(self, passed=passed, failed=failed)

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        if self.failed:
            return "FAILED: " + "; ".join(self.failed)
        return "ok: " + "; ".join(self.passed) if self.passed else "not checked: the run is too large"


class Run:
    """What a simulation did. The trace and the other bulky views are made when asked for."""

    def __init__(self, simulation: Simulation, drive: Drive, *, overlapped: bool = True) -> None:
        self._simulation, self._drive, self._overlapped = simulation, drive, overlapped
        self._names = simulation.network._names
        self.outputs: dict[str, Floats] = {}
        self.warnings: list[str] = []
        self.breakdown: Breakdown | None = None
        self.seconds = 0.0
        # What to call a row in captions, where its number in the stream would mislead.
        self.row_labels: Callable[[int], str] | None = None

    def _simulate(self, work: Callable[[], object]) -> None:
        """Do the simulation's `work`, timed, and raise a breakdown with this run attached."""
        simulation, started = self._simulation, time.perf_counter()
        preparing = simulation.preparing_seconds
        try:
            work()
        except Breakdown as error:
            self.breakdown, error.run = error, self
            raise
        finally:
            _ = simulation.steps
            self.seconds = time.perf_counter() - started - (simulation.preparing_seconds - preparing)
            self.warnings += simulation.overflow_warnings()

    def __repr__(self) -> str:
        return f"<{self.network.title}: {self.rows:,} rows, {self.cells:,} cells, {self.steps:,} steps>"

    @property
    def network(self) -> Network:
        return self._simulation.network

    def _require_same_network(self) -> None:
        if any(self.network._derived.get(("wave", flag)) is not wave for flag, wave in self._simulation.waves.items()):
            raise DesignError("The network has changed since this run, which cannot be repeated. Run it again.")

    @property
    def engine(self) -> str:
        return self._simulation.engine

    @property
    def format(self) -> str:
        return self._simulation.format.name

    @property
    def rows(self) -> int:
        return self._simulation.state.rows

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
        return {name: self._simulation.state.operations[name] for name in ("mul", "div", "add", "sqrt")}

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
        return busy_cells(self._simulation, self._drive) / self.cells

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
        """The lowest and highest value that each register of each cell held."""
        simulation = self._simulation
        self._require_same_network()
        if simulation.state.ranges is None:
            # float64 runs do not pay for tracking ranges unless they are wanted.
            simulation = Simulation(self.network, simulation.options | {"progress": None}, ranges=True)
            try:
                self._drive(simulation)
            except Breakdown:
                if self.breakdown is None:
                    raise
        assert simulation.state.ranges is not None
        extremes, found = simulation.state.ranges.transpose(2, 1, 0).tolist(), {}
        for name, script, pairs in zip(self._names, self.network._scripts, extremes, strict=True):
            own = {register for programs in script.values() for p in set(programs) for register in p.registers}
            named = zip(simulation.register_names, pairs, strict=True)
            found[name] = {
                register: (low + 0.0, high + 0.0) for register, (low, high) in named if register in own and low <= high
            }
        return found

    @cached_property
    def pipeline(self) -> Pipeline:
        return pipeline_of(self._simulation, self._overlapped)

    @cached_property
    def folding(self) -> Folding:
        return folding_of(self._simulation)

    def register(self, name: str) -> Floats:
        """The final value of a register in every cell, in the order that the cells were added."""
        return self._simulation.read(name)

    @property
    def _last_step(self) -> int:
        return (self.steps if self.breakdown is None else self.breakdown.step) or 1

    def _step_range(self, steps: tuple[int, int] | None) -> tuple[int, int]:
        """The first and the last of `steps`, cut off where the run ends."""
        end = self._last_step
        if steps is None:
            return 1, end
        if np.array(steps, object).shape != (2,):
            raise InputError(f"steps must be the first and the last step, as in (1, 200); got {steps!r}.")
        first, last = steps
        first = whole_number(first, "The first step", 1)
        if first > end:
            raise InputError(f"The run ends at step {end}, before step {first}. Pick an earlier one.")
        return first, min(whole_number(last, "The last step", first), end)

    def trace(self, steps: tuple[int, int] | None = None) -> Trace:
        """What each cell read, held and wrote, in all steps or from the first to the last of `steps`."""
        self._require_same_network()
        first, last = self._step_range(steps)
        refuse_large_trace(self.firings * min(1, (last - first + 1) / max(self.steps, 1)))
        return Recorder(self._simulation, first, last, self.breakdown).record(self._drive)

    def check(self) -> Check:
        """Compare the steps with the longest path through the dependence graph."""
        self._require_same_network()
        path = self._longest_path()
        facts = [] if path is None else [(path == self.steps, f"the longest path is {path:,} steps")]
        if self._simulation.processors is not None:
            bound = self.folding.lower_bound
            facts.append((self.steps >= bound, f"the lower bound is {bound:,} steps"))
        verdicts = [(good, text if good else f"{self.steps:,} steps, but {text}") for good, text in facts]
        return Check((), (), self.steps, path)._with(verdicts)

    def _longest_path(self) -> int | None:
        simulation = self._simulation
        network, timing, bursts = self.network, simulation.timing, simulation.state.bursts()
        if self.firings > _dependence.MAX_FIRINGS:
            distinct = sum(rows * simulation.waves[flag].size for flag, rows in {burst[:2] for burst in bursts})
            if simulation.processors is not None or 3 * distinct > _dependence.MAX_FIRINGS:
                return None
            return _dependence.longest_path_by_bursts(network, timing, bursts)
        orders: dict[int | None, list[_dependence.Node]] = defaultdict(list)
        if simulation.processors is not None:
            if self.breakdown is not None:
                return None
            fired: dict[Hashable, int] = defaultdict(int)
            for firing in self.trace().firings:
                orders[simulation.processors[network._index[firing.cell]]].append((firing.cell, fired[firing.cell]))
                fired[firing.cell] += 1
        return _dependence.longest_path(network, timing, bursts, orders.values())


def run_network(
    network: Network, inputs: Mapping[str, ArrayLike], registers: Mapping[str, ArrayLike], options: Options
) -> Run:
    simulation = Simulation(network, options)
    if None not in simulation.waves:
        raise InputError("These cells have a script per flag, which Network.run cannot choose. Use by_flag.")
    streams = _checked_inputs(simulation, inputs)
    cells = len(network._names)
    loads: dict[str, Floats] = {name: np.zeros(cells) for name in simulation.register_names}
    for name, given in registers.items():
        loads[name] = real_array(given, f"Register {name!r}").ravel()
        if len(loads[name]) != cells:
            raise InputError(
                f"Register {name!r} has {counted(len(loads[name]), 'value')} for {cells} cells. Give one per cell."
            )

    def drive(each: Simulation) -> dict[str, Floats]:
        for name, values in loads.items():
            each.load(name, values)
        return each.feed(streams)

    run = Run(simulation, drive)
    run._simulate(lambda: run.outputs.update(drive(simulation)))
    return run


def _checked_inputs(simulation: Simulation, inputs: Mapping[str, Any]) -> dict[str, Floats]:
    wave = simulation.waves[None]
    if not wave.inputs:
        raise InputError("The network has no input, so it has no rows to run. Add one with Network.input.")
    if inputs.keys() != wave.inputs.keys():
        raise InputError(f"The network takes the inputs {sorted(wave.inputs)}, but got {sorted(inputs)}.")
    streams = {}
    for name, readers in wave.inputs.items():
        values = real_array(inputs[name], f"Input {name!r}")
        if values.ndim == 1 and len(readers) == 1:
            values = values[:, None]
        if values.ndim != 2 or values.shape[1] != len(readers):
            raise InputError(f"Input {name!r} has shape {values.shape}. It must be (rows, {len(readers)}).")
        if name in wave.flag_streams and not (np.abs(values) == 1).all():
            raise InputError(f"Input {name!r} carries flags, so each value must be +1 or -1.")
        streams[name] = values
    if len({len(values) for values in streams.values()}) > 1:
        lengths = ", ".join(f"{name!r} has {len(values)}" for name, values in streams.items())
        raise InputError(f"All inputs must have the same number of rows, but {lengths}.")
    return streams
