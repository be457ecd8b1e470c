"""A machine in motion: feeds rows to an engine in batches, and rewinds to before a row that breaks down."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from ..errors import one_of
from ..model import Design, Wave
from ..numbers import Floats, joined
from ._choice import Engines
from ._interface import Fault, Observer
from ._machine import Machine, Streams
from ._options import RunOptions
from ._state import State

# Asked before each batch, with its usual size: how many rows to take, and whom to tell of their firings.
Watcher = Callable[[Wave, int], tuple[int, Observer | None]]


@dataclass(frozen=True)
class Checkpoint:
    """A moment of a simulation, to which `Simulation.roll_back` returns. Only the simulation looks inside."""

    state: State


class Simulation:
    """Rows fed in several calls pipeline exactly as if they had been fed in one, until `drain`."""

    def __init__(
        self, source: Design, options: RunOptions, given: Collection[str] = (), *, ranges: bool = False
    ) -> None:
        """`given` names the ports and registers that get complex data."""
        self.options, self.machine = options, Machine.of(source, options, given)
        self.design, self.format = self.machine.design, self.machine.format
        self.state = State.of(self.machine, ranges=ranges or self.format.name != "float64")
        self.engines = Engines(self.machine, options.engine, self.state.ranges is not None)
        self.watcher: Watcher | None = None
        self._step: Callable[[State, Streams], Streams | None] | None = None

    def again(self, options: RunOptions | None = None, *, ranges: bool = False) -> Simulation:
        """A fresh simulation of the same design, on the engine that this one has come to, and without progress."""
        datapath = self.machine.datapath
        options = replace(options or self.options, engine=self.engines.name, progress=None)
        return Simulation(datapath.source, options, datapath.complex, ranges=ranges)

    def checkpoint(self) -> Checkpoint:
        """Remember the registers, the values on links, the time and the counts as they are now."""
        return Checkpoint(self.state.copy())

    def roll_back(self, checkpoint: Checkpoint) -> None:
        """Undo all that happened since `checkpoint`, which stays good for another time."""
        self.state = checkpoint.state.copy()

    @property
    def steps(self) -> int:
        line = self.state.timeline
        return self.machine.run_clock.ends(self.state.bursts())[0] if line is None else line.steps

    def load(self, register: str, values: Floats, what: str = "The input") -> None:
        """Drain the array and set a register in every cell. This takes no steps."""
        self.state.drain()
        rows, (parts, lost) = self.places(register), self.machine.converted(register, values, what)
        self.state.input_overflows += lost
        for row, part in zip(rows, parts, strict=True):
            self.state.registers[:, row] = part
            if self.state.ranges is not None:
                self.state.widen_ranges(
                    row, self.state.registers[:, row].min(axis=0), self.state.registers[:, row].max(axis=0)
                )

    def read(self, register: str) -> Floats:
        """By cell. With several channels, there is a line for each."""
        parts = [np.array(self.state.registers[:, row], np.float64) for row in self.places(register)]
        values: Floats = parts[0] if len(parts) == 1 else joined(*parts)
        return values[0] if len(values) == 1 else values

    def places(self, register: str) -> list[int]:
        one_of(register, self.machine.datapath.source.registers, "register")
        return [self.design.registers.index(part) for part in self.machine.datapath.parts(register)]

    def expect(self, firings: int) -> None:
        """Tell `auto` of work to come."""
        self.engines.expect(self.state.firings, firings)

    def batches(self, inputs: Streams, flag: int | None = None, rows: int | None = None) -> Iterator[Streams]:
        """Feed rows, and yield their outputs batch by batch. `flag` picks the cells' scripts.

        At a breakdown, the rows before it are yielded first and the state is the one they left.
        """
        rows = len(next(iter(inputs.values()))) if rows is None else rows
        if rows == 1 and flag is None and (outputs := self._stepped(inputs)) is not None:
            yield outputs
            return
        wave, first = self.machine.waves[flag], 0
        self.expect(rows * wave.size)
        if self.state.current.flag != flag:
            self.state.drain()
        while first < rows:
            usual = self.engines.chosen(flag).batch_rows
            size, observer = self.watcher(wave, usual) if self.watcher else (usual, None)
            size, before = min(size, rows - first), self.state.copy()
            outcome = self._advance(wave, inputs, first, size, observer)
            if isinstance(outcome, Fault):
                self.state = before
                if outcome.row:
                    yield cast(Streams, self._advance(wave, inputs, first, outcome.row, None))
                raise outcome.breakdown(self.state.rows + 1, self.machine.timing.channels)
            yield outcome
            first += size
            if progress := self.options.progress:
                progress(size)

    @cached_property
    def _plain(self) -> bool:
        machine, datapath = self.machine, self.machine.datapath
        unusual = datapath.complex, datapath.signals, self.design.initial, self.options.progress
        simple = machine.timing.channels == 1 and machine.processors is None and self.state.ranges is None
        return simple and not any(unusual) and not any(program.format for program in self.design.programs)

    def _stepped(self, inputs: Streams) -> Streams | None:
        """The short way for a stream that comes row by row, in float64 on the compiled engine, with nobody watching."""
        state = self.state
        if self.watcher or not state.current.rows or state.current.flag is not None:
            return None
        if not self._step and self.engines.name == "compiled" and self._plain:
            self._step = self.engines.compiled(None).stepper()
        if (outputs := self._step and self._step(state, inputs)) is not None:
            state.count(None, 1)
        return outputs

    def _advance(
        self, wave: Wave, inputs: Streams, first: int, rows: int, observer: Observer | None
    ) -> Streams | Fault:
        state, (batch, lost) = self.state, self.machine.taken(inputs, slice(first, first + rows))
        if observer is None:
            outcome = self.engines.chosen(wave.flag).run(state, batch, rows)
        else:
            outcome = self.engines.event(wave.flag).run(state, batch, rows, observer)
        state.input_overflows += lost
        state.count(wave.flag, rows)
        return outcome if isinstance(outcome, Fault) else self.machine.given(outcome)


# Feeds a simulation. Given a fresh one, it must repeat the run.
Drive = Callable[[Simulation], object]
