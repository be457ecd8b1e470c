"""Makes a trace by simulating a run again, on the event engine for the steps that are wanted."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property

from ._equations import equations
from ._errors import Breakdown, InputError
from ._formats import Floats
from ._interpret import Interpreter
from ._limits import MAX_TRACE_FIRINGS
from ._network import Network, programs_for
from ._simulation import Simulation
from ._state import Fault
from ._trace import Firing, Load, Trace, TracedCell, Wire
from ._wave import Wave


class _Finished(Exception):
    """Every cell is past the last step wanted."""


def refuse_large_trace(firings: float) -> None:
    if firings > MAX_TRACE_FIRINGS:
        raise InputError(
            f"A trace of about {firings:,.0f} firings is past the limit of {MAX_TRACE_FIRINGS:,}. "
            "Pick a range of steps, as in --steps 1:200 or steps=(1, 200)."
        )


class Recorder(Simulation):
    def __init__(self, original: Simulation, first: int, last: int, failure: Breakdown | None) -> None:
        super().__init__(original.network, original.options | {"engine": original.engine, "progress": None})
        self._first, self._last, self._failure = first, last, failure
        self._firings: list[Firing] = []
        self._loads: list[Load] = []
        self._recording = self.processors is not None
        # Each cell's registers as the first step finds them; `_settled` cells have reached that step.
        self._at_first: list[list[float]] = []
        self._settled: set[int] = set()

    def record(self, drive: Callable[[Simulation], object]) -> Trace:
        with contextlib.suppress(Breakdown, _Finished):
            drive(self)
        firings = sorted(self._firings, key=lambda firing: (firing.step, self.network._index[firing.cell]))
        start = self._load(self._first, self._at_first or self.state.registers.T.tolist())
        place = self._failure and (self._failure.cell, self._failure.step)
        return Trace(
            self.network.title,
            self._cells,
            _wires(self.network),
            self._first,
            self._last,
            (start, *self._loads),
            tuple(firings),
            next((firing for firing in firings if (firing.cell, firing.step) == place), None),
        )

    def _batch_rows(self, wave: Wave) -> int:
        if self.processors is not None:
            return super()._batch_rows(wave)
        if not self._recording:
            # No row takes longer than it would alone, so this many end before the first step.
            safe = (self._first - 1 - self.clocked()[1]) // self.clock(wave.flag).ends(1)[1]
            if safe > 0:
                return min(safe, super()._batch_rows(wave))
            self._recording = True
        # Rows behind one that breaks down belong in the picture too, so they must share its batch.
        reach = max(1, self._last - int(self.timeline().free.min()) + 1)
        return reach if self._failure else min(reach, 1024)

    def _attempt(
        self, wave: Wave, inputs: Mapping[str, Floats], first: int, rows: int
    ) -> tuple[dict[str, Floats], Fault | None]:
        if not self._recording:
            return super()._attempt(wave, inputs, first, rows)
        now, idle = int(self.timeline().free.min()), not self.state.current.rows
        if not self._at_first or (idle and now <= self._first):
            self._at_first = self.state.registers.T.tolist()
        elif idle and now <= self._last:
            self._loads.append(self._load(now, self.state.registers.T.tolist()))
        if now > self._last:
            raise _Finished
        names, earlier_rows = self.network._names, self.state.rows
        interpreters = {p: Interpreter(p, self.format, self.register_names) for p in wave.programs}

        def observe(index: int, place: int, row: int, step: int, arguments: list[float], held: list[float]) -> None:
            program = programs_for(self.network._scripts[index], wave.flag)[place]
            if step + self.timing.latency(program.kind) <= self._first:
                # The engine is about to write this firing's results into that very list.
                self._at_first[index] = held
                return
            if index not in self._settled:
                self._at_first[index] = list(self._at_first[index])
                self._settled.add(index)
            if step > self._last:
                return
            details = interpreters[program].details(held, arguments)
            firing = Firing(
                step=step,
                cell=names[index],
                row=earlier_rows + row + 1,
                flag=details.flag or wave.flag,
                kind=program.kind,
                stage=program.stage,
                operation=details.operation.name,
                latency=self.timing.latency(program.kind),
                interval=self.timing.interval(program.kind),
                inputs=dict(zip(program.inputs, arguments, strict=True)),
                before={name: details.values[name] for name in program.registers},
                after={name: details.results[name] for name in program.registers},
                outputs={port: details.results[port] for port in program.outputs},
                equations=equations(details.operation, details.shifted),
                values=details.values,
            )
            if details.failure:
                firing = replace(firing, after=firing.before, outputs={}, failure=details.failure)
            self._firings.append(firing)
            refuse_large_trace(len(self._firings))

        return self._advance(wave, inputs, first, rows, "event", observe)

    def _load(self, step: int, registers: list[list[float]]) -> Load:
        columns = zip(self._cells, registers, strict=True)
        held = {
            cell.name: {name: values[self.register_names.index(name)] for name in cell.registers}
            for cell, values in columns
        }
        return Load(step, held)

    @cached_property
    def _cells(self) -> tuple[TracedCell, ...]:
        cells = []
        for name, node in self.network.graph.nodes.items():
            programs = dict.fromkeys(program for script in node["script"].values() for program in script)
            kinds = tuple(dict.fromkeys(program.kind for program in programs))
            registers = tuple(dict.fromkeys(register for program in programs for register in program.registers))
            processor = None if self.processors is None else int(self.processors[node["index"]]) + 1
            cells.append(TracedCell(name, node["position"], kinds, registers, processor))
        return tuple(cells)


def _wires(network: Network) -> tuple[Wire, ...]:
    names = network._names
    wires = [
        Wire(source, output, target, port, link["delay"])
        for source, target, link in network.graph.edges(data=True)
        for output, port in link["ports"]
    ]
    for name, stream in network._inputs.items():
        wires += [Wire(None, name, names[index], stream.port, side=stream.side) for index in stream.cells]
    for name, stream in network._outputs.items():
        wires += [Wire(names[index], stream.port, None, name, side=stream.side) for index in stream.cells]
    return tuple(wires)
