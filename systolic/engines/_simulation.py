"""A machine in motion: feeds rows to an engine in batches, and rewinds to before a row that breaks down."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..errors import one_of
from ..model import Design, Wave
from ..numbers import Floats, joined
from ._engines import Engines
from ._inquiry import FoundMishap, Inquiry
from ._interface import Fault, Observer
from ._machine import Machine, Streams
from ._options import RunOptions
from ._state import PastBatch, State

if TYPE_CHECKING:
    from ._compiled.stepper import Stepper

# A watcher is called before each batch, with the wave and the most rows that the engine takes at once. It returns
# how many rows the batch may have, and an observer of their firings or None. Only the event engine is observed.
Watcher = Callable[[Wave, int], tuple[int, Observer | None]]


@dataclass(frozen=True)
class Checkpoint:
    """A moment of a simulation, to which `Simulation.roll_back` returns. Only the simulation looks inside."""

    state: State


class Simulation:
    """Rows that are fed in several calls pipeline exactly as if they had been fed in one.

    The array drains only when a register is loaded, or when the flag that picks the cells' scripts changes.
    """

    def __init__(
        self, source: Design, options: RunOptions, given: Collection[str] = (), *, ranges: bool = False
    ) -> None:
        """`given` names the ports and registers that get complex data.

        The registers' ranges are tracked if `ranges`, and in any format but float64.
        """
        self.options = options
        self.machine = Machine.of(source, options, given)
        self.design = self.machine.design
        self.format = self.machine.format
        keeps_ranges = ranges or self.format.name != "float64"
        self._state = State.of(self.machine, ranges=keeps_ranges)
        self.engines = Engines(self.machine, options.engine, keeps_ranges=keeps_ranges)
        self.watcher: Watcher | None = None
        self._inquiry = Inquiry(self.machine, self.engines)

    def __getstate__(self) -> dict[str, object]:
        # The stepper holds machine code, and is made again on demand.
        attributes = vars(self) | {"_state": self.state}
        attributes.pop("_stepper", None)
        return attributes

    @property
    def state(self) -> State:
        """The present state. Ask again after feeding rows or `roll_back`, which can leave this object out of date."""
        if self._state.uncounted_rows and self._stepper is not None:
            self._stepper.count(self._state)
        return self._state

    @property
    def steps(self) -> int:
        """The last step of work so far."""
        if self._state.timeline is not None:
            return self._state.timeline.steps
        steps, _ = self.machine.run_clock.ends(self._state.bursts())
        return steps

    def first_mishap(self) -> FoundMishap | None:
        """The first operation that was counted as an overflow, if there was any and it can be found."""
        return self._inquiry.first_mishap(self._state)

    def again(self, *, ranges: bool = False) -> Simulation:
        """A fresh simulation of the same design, on the engine that this one has come to, and without progress."""
        datapath = self.machine.datapath
        options = replace(self.options, engine=self.engines.way, progress=None)
        return Simulation(datapath.source, options, datapath.complex, ranges=ranges)

    def checkpoint(self) -> Checkpoint:
        """Remember the registers, the values on links, the time and the counts as they are now."""
        return Checkpoint(self._state.copy())

    def roll_back(self, checkpoint: Checkpoint) -> None:
        """Undo all that happened since `checkpoint`, which stays good for another time."""
        self._state = checkpoint.state.copy()

    def load(self, register: str, values: Floats, what: str = "The input") -> None:
        """Drain the array and set a register in every cell. This takes no steps. Errors call the values `what`."""
        state = self._state
        state.drain()
        places = self.places(register)
        parts, overflows = self.machine.converted(register, values, what)
        state.input_overflows += overflows
        for place, part in zip(places, parts, strict=True):
            by_channel = state.registers[:, place]
            by_channel[:] = part
            if state.ranges is not None:
                by_channel = np.asfortranarray(by_channel)  # numpy is quick only along long runs of values
                state.widen_ranges(place, by_channel.min(axis=0), by_channel.max(axis=0))

    def read(self, register: str) -> Floats:
        """A copy of a register's values by cell or, with several channels, by channel and cell."""
        parts = [np.array(self._state.registers[:, place], np.float64) for place in self.places(register)]
        values: Floats = parts[0] if len(parts) == 1 else joined(*parts)
        return values[0] if len(values) == 1 else values

    def places(self, register: str) -> list[int]:
        """The indices of a register's real part, and of any imaginary part, among the state's registers."""
        one_of(register, self.machine.datapath.source.registers, "register")
        return [self.design.registers.index(part) for part in self.machine.datapath.parts(register)]

    def expect(self, firings: int, flag: int | None = None) -> None:
        """Tell `auto` of firings to come, so that it can compile before the first of many small batches."""
        self.engines.expect(self.state.firings + firings, flag)

    def batches(self, inputs: Streams, flag: int | None = None, rows: int | None = None) -> Iterator[Streams]:
        """Feed rows, and yield their outputs batch by batch. `flag` picks the cells' scripts.

        `rows` is needed only if there is no input. If a row breaks down, the outputs of the rows before it are
        yielded, and then a `Breakdown` is raised. The state is then as those rows left it.
        """
        if rows is None:
            rows = len(next(iter(inputs.values())))
        if rows == 1 and flag is None:
            outputs = self._try_step(inputs)
            if outputs is not None:
                yield outputs
                return

        wave = self.machine.waves[flag]
        self.expect(rows * wave.size, flag)
        if self._state.current.flag != flag:
            self._state.drain()
        first = 0
        while first < rows:
            most_rows = self.engines.chosen(flag).batch_rows
            observer = None
            if self.watcher is not None:
                most_rows, observer = self.watcher(wave, most_rows)
            batch = range(first, min(first + most_rows, rows))
            yield from self._feed_batch(flag, inputs, batch, observer)
            first = batch.stop
            if self.options.progress:
                self.options.progress(len(batch))

    def _feed_batch(
        self, flag: int | None, inputs: Streams, batch: range, observer: Observer | None
    ) -> Iterator[Streams]:
        """Yield the outputs of a batch. At a breakdown, go back, yield those of the rows before it, and raise."""
        before = self._state.copy()
        outcome = self._advance(flag, inputs, batch, observer)
        if not isinstance(outcome, Fault):
            self._keep_if_first_overflowing(before, flag, inputs, batch)
            yield outcome
            return
        self._state = before.copy()
        if outcome.row > 0:
            passed = batch[: outcome.row]
            outputs = self._advance(flag, inputs, passed, observer=None)
            assert not isinstance(outputs, Fault)
            self._keep_if_first_overflowing(before, flag, inputs, passed)
            yield outputs
        cause = self._inquiry.earlier_cause(outcome, self.machine.waves[flag], self._state, inputs, batch[outcome.row])
        raise outcome.breakdown(self._state.rows + 1, self.machine.timing.channels, cause)

    def _keep_if_first_overflowing(self, before: State, flag: int | None, inputs: Streams, batch: range) -> None:
        """Keep the rows in which overflows began, so that the first can be looked into if anybody asks."""
        if np.count_nonzero(self._state.overflows) and not np.count_nonzero(before.overflows):
            kept_inputs = {name: values[batch.start : batch.stop].copy() for name, values in inputs.items()}
            self._state.first_overflowing = PastBatch(before, flag, kept_inputs, len(batch))

    def _advance(self, flag: int | None, inputs: Streams, batch: range, observer: Observer | None) -> Streams | Fault:
        state = self._state
        engine_inputs, overflows = self.machine.engine_inputs(inputs, slice(batch.start, batch.stop))
        if observer is None:
            outcome = self.engines.chosen(flag).run(state, engine_inputs, len(batch))
        else:
            outcome = self.engines.event(flag).run(state, engine_inputs, len(batch), observer)
        if isinstance(outcome, Fault):
            return outcome
        state.input_overflows += overflows
        state.count_rows(flag, len(batch))
        return self.machine.design_outputs(outcome)

    def _try_step(self, inputs: Streams) -> Streams | None:
        """Pass one row with the `Stepper`. If that cannot be done, or the row goes wrong, nothing changes."""
        burst = self._state.current
        continues_burst = burst.rows > 0 and burst.flag is None
        if not continues_burst or self.watcher is not None or self.engines.way != "compiled" or self._stepper is None:
            return None
        engine_inputs, overflows = self.machine.engine_inputs(inputs, slice(1))
        outputs = self._stepper.step(self._state, engine_inputs)
        if outputs is None:
            return None
        self._state.input_overflows += overflows
        self._state.count_rows(None, 1)
        return self.machine.design_outputs(outputs)

    @cached_property
    def _stepper(self) -> Stepper | None:
        """The stepper, or None if this simulation needs something that a stepper leaves out."""
        from ._compiled.stepper import Stepper

        machine = self.machine
        shares_time = machine.timing.channels > 1 or machine.processors is not None
        if shares_time or self.options.progress or self.design.initial:
            return None
        return Stepper(self.engines.compiled(None), self._state)


# A drive feeds a simulation. Given a fresh simulation, it must repeat the run.
Drive = Callable[[Simulation], object]
