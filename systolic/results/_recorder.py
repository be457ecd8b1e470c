"""Makes a trace by simulating a run again, on the event engine for the steps that are wanted."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, cast

from ..engines import Interpreter, Observer, Simulation
from ..errors import MAX_TRACE_FIRINGS, Breakdown, InputError
from ..model import Design, Wave, equations, programs_for, programs_in
from ._trace import Firing, Load, Trace, TracedCell, Wire


class _Finished(Exception):
    """Every cell is past the last step wanted."""


def refuse_large_trace(firings: float) -> None:
    if firings > MAX_TRACE_FIRINGS:
        raise InputError(
            f"A trace of about {firings:,.0f} firings is past the limit of {MAX_TRACE_FIRINGS:,}. "
            "Pick a range of steps, as in --steps 1:200 or steps=(1, 200)."
        )


class Recorder:
    def __init__(self, original: Simulation, first: int, last: int, failure: Breakdown | None) -> None:
        self._simulation = original.again()
        self._machine, self._design = self._simulation.machine, original.machine.datapath.source
        self._simulation.watcher = self._watch
        self._first, self._last, self._failure = first, last, failure
        self._firings: list[Firing] = []
        self._loads: list[Load] = []
        self._recording = self._machine.processors is not None
        # Each channel's registers as the first step finds them; `_settled` ones have reached that step.
        self._at_first: list[list[list[float]]] = []
        self._settled: set[tuple[int, int]] = set()

    def record(self, drive: Callable[[Simulation], object], title: str) -> Trace:
        with contextlib.suppress(Breakdown, _Finished):
            drive(self._simulation)
        firings = sorted(self._firings, key=lambda firing: (firing.step, self._design.index[firing.cell]))
        start = self._load(self._first, self._at_first or self._registers())
        place = self._failure and (self._failure.cell, self._failure.step)
        return Trace(
            title,
            self._cells,
            _wires(self._design),
            self._first,
            self._last,
            (*start, *self._loads),
            tuple(firings),
            next((firing for firing in firings if (firing.cell, firing.step) == place), None),
            self._machine.timing.channels,
        )

    def _watch(self, wave: Wave, rows: int) -> tuple[int, Observer | None]:
        state, run_clock = self._simulation.state, self._machine.run_clock
        if not self._recording:
            # No row takes longer than it would alone, so this many end before the first step.
            longest = run_clock.clock(wave.flag).ends(1)[1] + max((t.delay for t in wave.feedback), default=0)
            safe = (self._first - 1 - run_clock.ends(state.bursts())[1]) // longest
            if safe > 0:
                return min(safe, rows), None
            self._recording = True
        now, idle = int(state.timed(run_clock).free.min()), not state.current.rows
        if self._machine.processors is None:
            # Rows behind one that breaks down belong in the picture too, so they must share its batch.
            rows = self._last - now + 1 if self._failure else min(self._last - now + 1, 1024)
        if not self._at_first or (idle and now <= self._first):
            self._at_first = self._registers()
        elif idle and now <= self._last:
            self._loads.extend(self._load(now, self._registers()))
        if now > self._last:
            raise _Finished
        machine, names, earlier_rows = self._machine, self._design.names, state.rows
        interpreters = {program: Interpreter(program, machine.datapath) for program in wave.programs}
        steps = {
            program: (machine.timing.latency(program), machine.timing.interval(program)) for program in wave.programs
        }

        def observe(index: int, place: int, row: int, step: int, arguments: list[float], held: list[float]) -> None:
            running = programs_for(machine.design.scripts[index], wave.flag)[place]
            program, (latency, interval) = machine.datapath.programs[running], steps[running]
            channel = (earlier_rows + row) % machine.timing.channels
            if step + latency <= self._first:
                # The engine is about to write this firing's results into that very list.
                self._at_first[channel][index] = held
                return
            if (channel, index) not in self._settled:
                self._at_first[channel][index] = list(self._at_first[channel][index])
                self._settled.add((channel, index))
            if step > self._last:
                return
            details = interpreters[running].details(held, arguments)
            firing = Firing(
                step=step,
                cell=names[index],
                row=earlier_rows + row + 1,
                flag=details.flag or wave.flag,
                kind=program.kind,
                stage=program.stage,
                operation=details.operation.name,
                latency=latency,
                interval=interval,
                inputs={port: details.values[port] for port in program.inputs},
                before={name: details.values[name] for name in program.registers},
                after={name: details.results[name] for name in program.registers},
                outputs={port: details.results[port] for port in program.outputs},
                equations=equations(details.operation, details.shifted),
                values=details.values,
                channel=channel + 1,
            )
            if details.failure:
                firing = replace(firing, after=firing.before, outputs={}, failure=details.failure)
            self._firings.append(firing)
            refuse_large_trace(len(self._firings))

        return rows, observe

    def _registers(self) -> list[list[list[float]]]:
        return cast(list[Any], self._simulation.state.registers.transpose(0, 2, 1).tolist())

    def _load(self, step: int, channels: list[list[list[float]]]) -> list[Load]:
        def named(cell: TracedCell, values: list[float]) -> dict[str, Any]:
            parts = dict(zip(self._machine.design.registers, values, strict=False))
            return {name: self._machine.datapath.joined(name, parts) for name in cell.registers}

        return [
            Load(step, {cell.name: named(cell, values) for cell, values in zip(self._cells, held, strict=True)}, number)
            for number, held in enumerate(channels, 1)
        ]

    @cached_property
    def _cells(self) -> tuple[TracedCell, ...]:
        cells = []
        for name, node in self._design.graph.nodes.items():
            programs = programs_in(node["script"])
            kinds = tuple(dict.fromkeys(program.kind for program in programs))
            registers = tuple(dict.fromkeys(register for program in programs for register in program.registers))
            processor = None if self._machine.processors is None else int(self._machine.processors[node["index"]]) + 1
            cells.append(TracedCell(name, node["position"], kinds, registers, processor))
        return tuple(cells)


def _wires(design: Design) -> tuple[Wire, ...]:
    names = design.names
    wires = [
        Wire(source, output, target, port, link["delay"], initial=link["initial"])
        for source, target, link in design.graph.edges(data=True)
        for output, port in link["ports"]
    ]
    for name, stream in design.inputs.items():
        wires += [Wire(None, name, names[index], stream.port, side=stream.side) for index in stream.cells]
    for name, stream in design.outputs.items():
        wires += [Wire(names[index], stream.port, None, name, side=stream.side) for index in stream.cells]
    return tuple(wires)
