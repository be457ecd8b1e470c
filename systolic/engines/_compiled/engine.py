"""Runs batches of rows through the kernels, and counts what they did."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from itertools import accumulate, pairwise, product

import numpy as np

from ...model import Indices, Wave, flattened, spans
from ...numbers import Floats
from .._interface import Fault, work_of
from .._machine import Machine, Streams
from .._options import RunOptions
from .._state import State
from .calls import Calls
from .driver import Driver, threads_for
from .fault import first_fault

_FEWEST_FLAT = 64


class CompiledEngine:
    """It keeps nothing of a run, so the runs of one machine share it."""

    def __init__(self, machine: Machine, wave: Wave, ranges: bool) -> None:
        self._wave, self._machine, self.calls = wave, machine, Calls(wave, machine.format, ranges)
        layout, threads = self.calls.layout, threads_for(work_of(wave), machine.threads)
        self.batch_rows = max(1, min(4096, threads * 100_000_000 // work_of(wave)))
        self._clock = machine.run_clock.clock(wave.flag)
        self.ties = [machine.datapath.rounded(port, value) for _, port, value in wave.design.ties]
        self._inputs, self._outputs = _columns(wave.inputs), _columns(wave.outputs | wave.probes)
        # For each value that feeds back, its lag and its column among the inputs.
        lags = np.concatenate([np.empty(0, np.intp), *(np.full(len(t.readers), t.lag) for t in wave.feedback)])
        self._width, self._taken = len(layout.input_slots), len(layout.output_slots) - len(lags)
        columns = np.arange(self._width - len(lags), self._width)
        routes = np.column_stack([layout.output_slots[self._taken :], lags * self._width + columns])
        self._driver = Driver(self.calls, self._taken, routes, threads, machine.format.dtype == np.float32)
        self._lag, self._tied = (
            int(lags.max(initial=0)),
            slice(self._width - len(lags) - len(self.ties), self._width - len(lags)),
        )
        # Where in the inputs of the next rows each waiting value belongs.
        self._places = np.concatenate([np.empty(0, np.intp), *(t.places.ravel() for t in wave.feedback)])
        self._ahead = spans(np.zeros_like(lags), lags), np.repeat(columns, lags)
        # For each column of flags, the operations that a +1 takes beyond those of a −1.
        self._extra = defaultdict[int, Counter[str]](Counter)
        for program, uses in zip(wave.programs, layout.flag_uses, strict=True):
            for (column, firings), (flag, operation) in product(uses, program.operations.items()):
                self._extra[column].update({name: (flag or 0) * firings * n for name, n in operation.counts.items()})
        # Rows that leave each other nothing need not wait for each other, though a cell fires several times.
        plain = not (ranges or machine.datapath.signals or any(program.format for program in wave.programs))
        flat = wave.design.derived(("flat", wave.flag), lambda: flattened(wave)) if plain else None
        self._flat = flat and Machine.of(flat, RunOptions(format=machine.format, threads=machine.threads))
        self._flat_engine = self._flat and CompiledEngine(self._flat, self._flat.waves[None], False)

    def run(self, state: State, inputs: Streams, rows: int) -> Streams | Fault:
        if self._flat and self._flat_engine and rows > _FEWEST_FLAT and len(state.registers) == 1:
            outputs = self._flat_engine.run(State.of(self._flat, ranges=False), inputs, rows)
            if not isinstance(outputs, Fault):
                # The last row leaves the registers as they should be.
                state.count_work(self._clock, rows - 1)
                self.run(state, {name: values[-1:] for name, values in inputs.items()}, 1)
                return outputs
        state.timeline, channels = None, len(state.registers)
        taken, faults = self._driver.outputs(rows, state.registers), []
        for first in range(min(rows, channels)):
            channel, count = (state.rows + first) % channels, len(range(first, rows, channels))
            fed = np.empty((count + self._lag, self._width), taken.dtype)
            for name, columns in self._inputs.items():
                fed[:count, columns] = inputs[name][first::channels]
            if self.ties:
                fed[:, self._tied] = self.ties
            if self._lag:
                fed[self._ahead] = state.waiting[channel, self._places]
            part = taken if channels == 1 else self._driver.outputs(count, taken)
            passed = self._driver.drive(fed, part, state.registers[channel], state)
            if passed < count:
                faults.append((first + passed * channels, channel, fed[passed]))
            elif channels > 1:
                taken[first::channels] = part
            if self._lag:
                state.waiting[channel, self._places] = fed[count:][self._ahead]
            self._count_updates(state, fed[:count])
        if faults:
            return self._fault(state, *min(faults, key=lambda fault: fault[0]))
        state.count_work(self._clock, rows)
        return {name: taken[:, columns] for name, columns in self._outputs.items()}

    def stepper(self) -> Callable[[State, Streams], Streams | None]:
        """A quicker `run` of one row, for one simulation, whose buffers it holds.

        For a row that breaks down it gives None, and leaves the state alone.
        """
        design = self._wave.design
        fed, taken = np.empty((1, self._width)), np.empty((1, self._taken))
        registers, overflows = np.empty((1, len(design.registers), len(design.names))), np.zeros(len(design.names))
        fed[:, self._tied], call = self.ties, self._driver.one_row(fed, taken, registers, overflows)
        inputs = [(name, fed[:, columns]) for name, columns in self._inputs.items()]
        outputs = [(name, taken[:, columns]) for name, columns in self._outputs.items()]

        def step(state: State, given: Streams) -> Streams | None:
            for name, place in inputs:
                place[...] = given[name]
            registers[...] = state.registers
            if not call():
                return None
            state.registers[...], state.timeline = registers, None
            state.count_work(self._clock, 1)
            self._count_updates(state, fed)
            return {name: values.copy() for name, values in outputs}

        return step

    def _count_updates(self, state: State, fed: Floats) -> None:
        for column, extra in self._extra.items():
            updates = int(np.count_nonzero(fed[:, column] > 0)) if len(fed) > 1 else fed.item(column) > 0
            for name, more in extra.items():
                state.operations[name] += updates * more

    def _fault(self, state: State, row: int, channel: int, fed: Floats) -> Fault:
        state.count(self._wave.flag, row + 1)
        starts, registers = self._machine.run_clock.last_starts(state.bursts()), state.registers[channel]
        return first_fault(self._wave, self.calls.layout, self._machine.datapath, registers, fed, starts)._replace(
            row=row
        )


def _columns(streams: Mapping[str, Indices]) -> dict[str, slice]:
    ends = pairwise(accumulate(map(len, streams.values()), initial=0))
    return {name: slice(*pair) for name, pair in zip(streams, ends, strict=True)}
