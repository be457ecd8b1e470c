"""A network in motion: feeds rows to an engine in batches, and rewinds to before a row that breaks down."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._clock import Clock
from ._errors import Breakdown, InputError
from ._formats import Floats, parse_format
from ._network import Network, derived, distinct_scripts, register_names
from ._numbers import counted
from ._options import ENGINES, MAPPINGS, Options, assign_processors, one_of, refuse_unknown, timing_of, whole_number
from ._program import FLAG
from ._state import Burst, Fault, State, Timeline
from ._wave import Indices, Wave, wave_of

if TYPE_CHECKING:
    from ._compiled.engine import CompiledEngine
    from ._event import EventEngine, Observer

Inputs = Mapping[str, NDArray[Any]]

# Batches bound the memory, and the time until Ctrl-C or a progress bar is heard.
_BATCH_FIRINGS = {"event": 200_000, "compiled": 100_000_000}
_BATCH_ROWS = {"event": 1024, "compiled": 4096}
# What `auto` weighs, in seconds: a firing on the event engine, and getting one kernel ready.
_FIRING_SECONDS = {True: 2e-6, False: 8e-6}
_NUMBA_SECONDS, _COMPILE_SECONDS = 0.6, {True: 0.35, False: 0.6}


class Simulation:
    """Rows fed in several calls pipeline exactly as if they had been fed in one, until `drain`."""

    def __init__(self, network: Network, options: Options, *, ranges: bool = False) -> None:
        refuse_unknown(options, Options)
        self.network, self.options = network, options
        self.format = parse_format(options.get("format", "float64"))
        self.engine = one_of(options.get("engine", "auto"), ENGINES, "engine")
        flags = {flag for script in distinct_scripts(network) for flag in script}
        self.waves = {flag: wave_of(network, flag) for flag in flags - {None} or [None]}
        self.timing = timing_of(options, {p.kind for wave in self.waves.values() for p in wave.programs})
        self.processor_count, self.processors = self._share_processors()
        self._automatic = self.engine == "auto" and self.processors is None
        if self.engine == "auto":
            self.engine = "event"

        cells, dtype = len(network._names), self.format.dtype
        self.register_names = register_names(network)
        registers = np.zeros((len(self.register_names), cells), dtype)
        extremes = None
        if ranges or self.format.name != "float64":
            extremes = np.stack([registers + np.inf, registers - np.inf])
        shared = 0 if self.processors is None else self.processors.max() + 1
        timeline = Timeline(np.ones(cells, np.intp), np.ones(shared, np.intp))
        self.state = State(registers, extremes, np.zeros(cells), np.zeros(cells, np.intp), timeline)
        programs = {program for wave in self.waves.values() for program in wave.programs}
        constants = {value for program in programs for value in program.constants}
        constants |= {value for _, port, value in network._ties if port != FLAG}
        self.state.input_overflows = self.format.convert(np.array([*constants]), "A cell program")[1]
        self.preparing_seconds = 0.0
        self._event_engines: dict[int | None, EventEngine] = {}
        self._compiled_engines: dict[int | None, CompiledEngine] = {}
        self._ready: set[int | None] = set()

    def _share_processors(self) -> tuple[int, Indices | None]:
        count, mapping = self.options.get("processors"), self.options.get("mapping", "balanced")
        if count is None:
            if callable(mapping) or one_of(mapping, MAPPINGS, "mapping") != "balanced":
                raise InputError("A mapping shares processors among the cells. Give their number too.")
            return len(self.network._names), None
        count = whole_number(count, "The number of processors", 1, 10**7)
        if self.engine == "compiled":
            raise InputError("Only the event engine shares processors. Use the engine auto or event.")
        work = np.zeros(len(self.network._names), np.intp)
        for wave in self.waves.values():
            np.add.at(work, wave.cell, wave.per_firing([self.timing.interval(p.kind) for p in wave.programs]))
        return count, assign_processors(self.network, work, count, mapping)

    def load(self, register: str, values: Floats, what: str = "The input") -> None:
        """Drain the array and set a register in every cell. This takes no steps."""
        self.drain()
        row = self.register_names.index(one_of(register, self.register_names, "register"))
        self.state.registers[row], lost = self.format.convert(values, what)
        self.state.input_overflows += lost
        self.state.widen_ranges(row)

    def read(self, register: str) -> Floats:
        row = self.register_names.index(one_of(register, self.register_names, "register"))
        return np.array(self.state.registers[row], np.float64)

    def drain(self) -> None:
        """Let every cell finish before the next row enters."""
        self.state.finish_burst()

    def expect(self, firings: int) -> None:
        """Tell `auto` of work to come. It moves to the compiled engine, for good, once that is sooner."""
        waiting = (self.state.firings + firings) * _FIRING_SECONDS[self.format.name == "float64"]
        if not self._automatic or waiting < 0.005:
            return
        kernels = {kernel for flag in self.waves for kernel in self._compiled(flag).kernels if not kernel.loaded}
        cold = sum(not kernel.stored for kernel in kernels) if waiting > _NUMBA_SECONDS else 0
        if waiting > _NUMBA_SECONDS * bool(kernels) + cold * _COMPILE_SECONDS[self.format.native]:
            self.engine, self._automatic = "compiled", False

    def feed(self, inputs: Inputs) -> dict[str, Floats]:
        parts = list(self.batches(inputs))
        wave = self.waves[None]
        return {
            name: np.concatenate([np.empty((0, len(firings))), *(part[name] for part in parts)])
            for name, firings in (wave.outputs | wave.probes).items()
        }

    def batches(self, inputs: Inputs, flag: int | None = None) -> Iterator[dict[str, Floats]]:
        """Feed rows, and yield their outputs batch by batch. `flag` picks the cells' scripts.

        At a breakdown, the rows before it are yielded first and the state is the one they left.
        """
        wave = self.waves[flag]
        rows = len(next(iter(inputs.values())))
        self.expect(rows * wave.size)
        if self.state.current.flag != flag:
            self.drain()
        first = 0
        while first < rows:
            size = min(self._batch_rows(wave), rows - first)
            before = self.state.copy()
            outputs, fault = self._attempt(wave, inputs, first, size)
            if fault is not None:
                self.state = before
                if fault.row:
                    yield self._advance(wave, inputs, first, fault.row, self.engine)[0]
                raise self._breakdown(wave, inputs, first, fault)
            yield outputs
            first += size
            if progress := self.options.get("progress"):
                progress(size)

    def _batch_rows(self, wave: Wave) -> int:
        if self.processors is not None:
            # Here batches affect the timing, so their size must be the documented one.
            return _BATCH_ROWS["event"]
        return max(1, min(_BATCH_ROWS[self.engine], _BATCH_FIRINGS[self.engine] // wave.size))

    def _attempt(self, wave: Wave, inputs: Inputs, first: int, rows: int) -> tuple[dict[str, Floats], Fault | None]:
        return self._advance(wave, inputs, first, rows, self.engine)

    def _rounded(self, wave: Wave, inputs: Inputs, first: int, rows: int) -> tuple[dict[str, Floats], int]:
        batch, overflows = {name: values[first : first + rows] for name, values in inputs.items()}, 0
        for name in (name for name in inputs if name not in wave.flag_streams):
            batch[name], lost = self.format.convert(batch[name])
            overflows += lost
        return batch, overflows

    def _advance(
        self, wave: Wave, inputs: Inputs, first: int, rows: int, engine: str, observer: Observer | None = None
    ) -> tuple[dict[str, Floats], Fault | None]:
        state, (batch, lost) = self.state, self._rounded(wave, inputs, first, rows)
        state.input_overflows += lost
        if engine == "compiled":
            compiled = self._compiled(wave.flag)
            if wave.flag not in self._ready:
                with self._preparing():
                    _ = compiled.chains
                self._ready.add(wave.flag)
            state.timeline = None
            outputs, passed = compiled.run(state, batch, rows)
            # The step and the rest are found once the rows before have been run.
            fault = None if passed == rows else Fault(passed, 0, None, "", False, {})
        else:
            state.timeline = self.timeline()
            outputs, fault = self._event(wave.flag).run(state, batch, rows, observer)
        state.rows += rows
        state.current = Burst(wave.flag, state.current.rows + rows)
        return outputs, fault

    def _breakdown(self, wave: Wave, inputs: Inputs, first: int, fault: Fault) -> Breakdown:
        if not fault.step:
            earlier, clock = self.state.current.rows, self.clock(wave.flag)
            idle = self.clocked()[1] - (clock.ends(earlier)[1] if earlier else 0)
            batch = self._rounded(wave, inputs, first + fault.row, 1)[0]
            fault = self._compiled(wave.flag).fault(self.state, batch, idle + clock.last_starts(earlier + 1))
        row = self.state.rows + 1
        values = ", ".join(f"{name} = {value:.9g}" for name, value in fault.values.items() if name != "flag")
        verb = "overflows" if fault.overflow else "breaks down"
        message = f"Row {row} {verb} in cell {fault.cell} at step {fault.step} ({values}): {fault.message}."
        return Breakdown(message, row, fault.cell, fault.step, fault.values, fault.overflow)

    @contextmanager
    def _preparing(self) -> Iterator[None]:
        """Importing, wiring and compiling are no part of a run's seconds."""
        started = time.perf_counter()
        yield
        self.preparing_seconds += time.perf_counter() - started

    def _event(self, flag: int | None) -> EventEngine:
        if flag not in self._event_engines:
            with self._preparing():
                from ._event import EventEngine

                self._event_engines[flag] = EventEngine(self.waves[flag], self.format, self.timing, self.processors)
        return self._event_engines[flag]

    def _compiled(self, flag: int | None) -> CompiledEngine:
        if flag not in self._compiled_engines:
            with self._preparing():
                from ._compiled.engine import CompiledEngine

                ranges = self.state.ranges is not None
                self._compiled_engines[flag] = CompiledEngine(self.waves[flag], self.format, self.timing, ranges)
        return self._compiled_engines[flag]

    def overflow_warnings(self) -> list[str]:
        state, name, found = self.state, self.format.name, []
        if state.input_overflows:
            found.append(
                f"{counted(state.input_overflows, 'input value')} overflowed {name}. Scale the data, or widen it."
            )
        if state.overflows.any():
            found.append(
                f"{counted(int(state.overflows.sum()), 'operation')} overflowed {name}, most often in cell "
                f"{self.network._names[int(state.overflows.argmax())]}. Scale the data, or widen the format."
            )
        return found

    def clock(self, flag: int | None) -> Clock:
        # A clock is large and most runs of a network want the same one, so the network keeps the latest.
        clocks: dict[int | None, Clock] = derived(self.network, "clocks", dict)
        if flag not in clocks or clocks[flag].timing != self.timing or clocks[flag].wave is not self.waves[flag]:
            clocks[flag] = Clock(self.waves[flag], self.timing)
        return clocks[flag]

    def timeline(self) -> Timeline:
        """The event engine's account of time, or the Clock's where the compiled engine ran last."""
        state = self.state
        if state.timeline is not None:
            return state.timeline
        steps, idle = self.clocked()
        free = np.full(len(self.network._names), idle + 1)
        if state.current.rows:
            clock = self.clock(state.current.flag)
            free = clock.free(clock.last_starts(state.current.rows)) + idle - clock.ends(state.current.rows)[1]
        return Timeline(free, np.empty(0, np.intp), steps)

    @property
    def steps(self) -> int:
        return self.clocked()[0] if self.state.timeline is None else self.state.timeline.steps

    def clocked(self) -> tuple[int, int]:
        """With a processor per cell: the last step of work so far, and the last in which a cell is not free."""
        steps = idle = 0
        for flag, rows, times in self.state.bursts():
            working, occupied = self.clock(flag).ends(rows)
            idle += occupied * times
            steps = idle - occupied + working
        return steps, idle
