"""Makes a trace by simulating a run again.

Rows that end before the first wanted step pass unwatched, on the run's own engine. From then on the event engine
runs, and tells the recorder of every firing. The simulation is abandoned once it is past the last wanted step.
"""

from __future__ import annotations

import contextlib
from dataclasses import dataclass, replace

from ..engines import Drive, Interpreter, Observer, Simulation
from ..errors import MAX_TRACE_FIRINGS, Breakdown, InputError
from ..model import Program, Wave, equations, programs_for
from ._outline import processors_of, traced_cells, wires_of
from ._schedule import last_flag
from ._trace import Firing, Load, Trace

# The values of all registers, by channel, then by cell, then in the order of `Design.registers`.
Registers = list[list[list[float]]]
_MOST_ROWS_IN_A_BATCH = 1024


class _Finished(Exception):
    """Every cell is past the last step wanted."""


def refuse_large_trace(firings: float) -> None:
    if firings > MAX_TRACE_FIRINGS:
        raise InputError(
            f"A trace of about {firings:,.0f} firings is past the limit of {MAX_TRACE_FIRINGS:,}. "
            "Pick a range of steps, as in --steps 1:200 or steps=(1, 200)."
        )


@dataclass(frozen=True)
class _WatchedProgram:
    """What all the firings of one program have in common."""

    source: Program  # as the user wrote it, before the datapath rewrote it
    interpreter: Interpreter
    latency: int
    interval: int

    def overflows(self, registers: list[float], arguments: list[float]) -> int:
        """How many operations overflow in a firing. It is tried on a copy of the registers, which end in that count."""
        trial = [*registers[:-1], 0]
        self.interpreter.fire(trial, *arguments)
        return int(trial[-1])


class Recorder:
    """Records steps `first` to `last` of the run that `original` simulated, and that `failure` ended, if any did."""

    def __init__(self, original: Simulation, first: int, last: int, failure: Breakdown | None) -> None:
        self._simulation = original.again()
        self._simulation.watcher = self._plan_batch
        self._machine = self._simulation.machine
        self._design = self._machine.datapath.source
        self._cells = traced_cells(self._machine, self._machine.waves[last_flag(original)])
        self._first = first
        self._last = last
        self._failure = failure
        self._firings: list[Firing] = []
        self._later_loads: list[Load] = []
        # On shared processors the sizes of batches affect the timing, so no rows can be split off and skipped.
        self._may_skip = self._machine.processors is None
        # The registers as step `first` finds them. They follow each cell until it reaches that step.
        self._starting_registers: Registers = []
        self._reached_first: set[tuple[int, int]] = set()  # by channel and cell

    def record(self, drive: Drive, title: str) -> Trace:
        """Let `drive` feed the simulation, and give the trace."""
        with contextlib.suppress(Breakdown, _Finished):
            drive(self._simulation)
        firings = sorted(self._firings, key=lambda firing: (firing.step, self._design.index[firing.cell]))
        first_loads = self._loads(self._first, self._starting_registers or self._current_registers())
        return Trace(
            title=title,
            cells=self._cells,
            wires=wires_of(self._design),
            first=self._first,
            last=self._last,
            loads=(*first_loads, *self._later_loads),
            firings=tuple(firings),
            failure=self._failed_firing(firings),
            channels=self._machine.timing.channels,
        )

    def _failed_firing(self, firings: list[Firing]) -> Firing | None:
        if self._failure is None:
            return None
        for firing in firings:
            if firing.cell == self._failure.cell and firing.step == self._failure.step:
                return firing
        return None

    def _plan_batch(self, wave: Wave, usual_rows: int) -> tuple[int, Observer | None]:
        """The simulation asks this before each batch: how many rows to take, and whom to tell of their firings."""
        if self._may_skip:
            skipped_rows = self._rows_that_end_before_first(wave)
            if skipped_rows > 0:
                return min(skipped_rows, usual_rows), None
            self._may_skip = False
        timeline = self._simulation.state.timed(self._machine.run_clock)
        next_step = int(timeline.free.min())
        self._note_registers(next_step)
        if next_step > self._last:
            raise _Finished
        return self._rows_to_watch(next_step, usual_rows), self._observer(wave)

    def _rows_that_end_before_first(self, wave: Wave) -> int:
        """A safe number, since no row adds more steps to a run than it would take alone, or than a period."""
        run_clock = self._machine.run_clock
        _, one_row = run_clock.clock(wave.flag).ends(1)
        feedback_delay = max((transfers.delay for transfers in wave.feedback), default=0)
        _, elapsed = run_clock.ends(self._simulation.state.bursts())
        schedule = run_clock.clock(wave.flag).schedule
        period = 0 if schedule is None else schedule.period
        return (self._first - 1 - elapsed) // max(one_row + feedback_delay, period)

    def _rows_to_watch(self, next_step: int, usual_rows: int) -> int:
        if self._machine.processors is not None:
            return usual_rows
        # At most one row enters in a step.
        rows_that_may_enter = self._last - next_step + 1
        if self._failure:
            # Rows behind one that breaks down belong in the picture too, so they must share its batch.
            return rows_that_may_enter
        return min(rows_that_may_enter, _MOST_ROWS_IN_A_BATCH)

    def _note_registers(self, next_step: int) -> None:
        """Keep the registers where the trace starts, and wherever the host may have set them: in an idle array."""
        is_idle = self._simulation.state.current.rows == 0
        if not self._starting_registers or (is_idle and next_step <= self._first):
            self._starting_registers = self._current_registers()
        elif is_idle and next_step <= self._last:
            self._later_loads += self._loads(next_step, self._current_registers())

    def _observer(self, wave: Wave) -> Observer:
        """The function that the event engine calls just before each firing of the coming batch."""
        machine = self._machine
        earlier_rows = self._simulation.state.rows
        first_firings = wave.firsts.tolist()
        processors = processors_of(machine, wave).tolist()
        watched_programs = {program: self._watched(program) for program in wave.programs}

        def observe(cell: int, turn: int, row: int, step: int, arguments: list[float], registers: list[float]) -> None:
            program = watched_programs[programs_for(machine.design.scripts[cell], wave.flag)[turn]]
            channel = (earlier_rows + row) % machine.timing.channels
            if step + program.latency <= self._first:
                # The engine is about to write this firing's results into that very list.
                self._starting_registers[channel][cell] = registers
                return
            self._freeze_starting_registers(channel, cell)
            if step > self._last:
                return
            details = program.interpreter.details(registers, arguments)
            source = program.source
            firing = Firing(
                step=step,
                cell=self._design.names[cell],
                row=earlier_rows + row + 1,
                flag=details.flag or wave.flag,
                kind=source.kind,
                stage=source.stage,
                operation=details.operation.name,
                latency=program.latency,
                interval=program.interval,
                inputs={port: details.values[port] for port in source.inputs},
                before={name: details.values[name] for name in source.registers},
                after={name: details.results[name] for name in source.registers},
                outputs={port: details.results[port] for port in source.outputs},
                equations=equations(details.operation, details.shifted),
                values=details.values,
                channel=channel + 1,
                processor=processors[first_firings[cell] + turn],
                overflows=program.overflows(registers, arguments),
                number=turn + 1,
            )
            if details.failure:
                firing = replace(firing, after=firing.before, outputs={}, failure=details.failure)
            self._firings.append(firing)
            refuse_large_trace(len(self._firings))

        return observe

    def _watched(self, program: Program) -> _WatchedProgram:
        datapath = self._machine.datapath
        timing = self._machine.timing
        return _WatchedProgram(
            source=datapath.programs[program],
            interpreter=Interpreter(program, datapath),
            latency=timing.latency(program),
            interval=timing.interval(program),
        )

    def _freeze_starting_registers(self, channel: int, cell: int) -> None:
        """Copy a cell's starting registers at its first traced firing, so that the engine no longer changes them."""
        if (channel, cell) not in self._reached_first:
            self._reached_first.add((channel, cell))
            self._starting_registers[channel][cell] = list(self._starting_registers[channel][cell])

    def _current_registers(self) -> Registers:
        by_channel_cell_and_name: Registers = self._simulation.state.registers.transpose(0, 2, 1).tolist()
        return by_channel_cell_and_name

    def _loads(self, step: int, registers: Registers) -> list[Load]:
        """A load for each channel, under the user's names, with the parts of complex registers joined."""
        datapath = self._machine.datapath
        loads = []
        for channel, values_by_cell in enumerate(registers, 1):
            named = {}
            for cell, values in zip(self._cells, values_by_cell, strict=True):
                # The engine's lists end in a count of overflows, which is no register.
                parts = dict(zip(datapath.design.registers, values, strict=False))
                named[cell.name] = {name: datapath.joined(name, parts) for name in cell.registers}
            loads.append(Load(step, named, channel))
        return loads
