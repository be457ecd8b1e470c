"""The event engine: cells pass values over the links of the networkx graph, on SimPy's clock."""

from __future__ import annotations

import heapq
from collections import defaultdict, deque
from collections.abc import Callable
from itertools import chain, repeat
from typing import Any

import numpy as np
import simpy

from ..model import Program, Wave, programs_for
from ..timing import Timing
from ._interface import SHARED_ROWS, Fault, Observer
from ._interpret import Interpreter
from ._machine import Machine, Streams
from ._state import State, Timeline

# Values on a link, each with the step from which it can be read.
Queue = deque[tuple[int, float]]


class _Turn:
    """One program of one cell in one channel, with the queues that it reads and writes."""

    __slots__ = (
        "busy", "fire", "interpreter", "interval", "latency", "neighbours", "probes", "reads", "registers", "writes",
    )  # fmt: skip

    def __init__(
        self, interpreter: Interpreter, steps: tuple[int, int], registers: list[float], reads: list[Queue]
    ) -> None:
        self.interpreter, self.fire, self.reads = interpreter, interpreter.fire, reads
        self.registers = registers  # followed by the count of overflows
        (self.latency, self.interval), self.busy = steps, min(steps)
        self.writes: list[tuple[Callable[[tuple[int, float]], None], int, int]] = []
        self.probes: list[tuple[Queue, int]] = []
        self.neighbours: list[_Cell] = []


class _Cell:
    __slots__ = ("busy", "fired", "free", "index", "per_row", "quota", "turn", "turns", "waiting")

    def __init__(self, index: int, per_row: int) -> None:
        self.index, self.per_row = index, per_row
        self.turns: list[_Turn] = []  # for a row of each channel
        self.turn: _Turn
        self.free = self.fired = self.busy = self.quota = 0
        self.waiting = True


class _Channel:
    """One problem's registers and queues. All channels share the cells' time."""

    def __init__(self, cells: int) -> None:
        self.registers: list[list[float]] = [[] for _ in range(cells)]
        self.scripts: list[list[_Turn]] = []
        self.inputs: dict[tuple[int, str], Queue] = defaultdict(deque)
        self.collected: dict[str, list[Queue]] = {}


class EventEngine:
    def __init__(self, machine: Machine, wave: Wave) -> None:
        self._wave, self._datapath, self._run_clock = wave, machine.datapath, machine.run_clock
        self._processors = None if machine.processors is None else machine.processors.tolist()
        self.batch_rows = SHARED_ROWS if self._processors else max(1, min(1024, 200_000 // wave.size))
        self._interpreters = {program: Interpreter(program, machine.datapath) for program in wave.programs}
        scripts = [programs_for(script, wave.flag) for script in wave.design.scripts]
        self._cells = [_Cell(index, len(script)) for index, script in enumerate(scripts)]
        self._channels = [self._wire(scripts, machine.timing) for _ in range(machine.timing.channels)]

    def _wire(self, scripts: list[tuple[Program, ...]], timing: Timing) -> _Channel:
        design, channel = self._wave.design, _Channel(len(scripts))
        steps = {program: (timing.latency(program), timing.interval(program)) for program in self._wave.programs}
        turns = [
            {
                p: _Turn(self._interpreters[p], steps[p], held, [channel.inputs[index, port] for port in p.inputs])
                for p in dict.fromkeys(script)
            }
            for index, (script, held) in enumerate(zip(scripts, channel.registers, strict=True))
        ]
        channel.scripts = [[own[program] for program in script] for own, script in zip(turns, scripts, strict=True)]

        def connect(index: int, port: str, queue: Queue, delay: int, reader: _Cell | None) -> None:
            for program, turn in turns[index].items():
                if port in program.outputs:
                    turn.writes.append((queue.append, program.outputs.index(port), turn.latency + delay))
                    if reader is not None and reader.index != index and reader not in turn.neighbours:
                        turn.neighbours.append(reader)

        for source, target, link in design.graph.edges(data=True):
            start, end = design.index[source], design.index[target]
            for output, port in link["ports"]:
                connect(start, output, channel.inputs[end, port], link["delay"], self._cells[end])
        for name, stream in (*design.outputs.items(), *design.probes.items()):
            channel.collected[name] = [deque() for _ in stream.cells]
            for index, queue in zip(stream.cells, channel.collected[name], strict=True):
                if name in design.outputs:
                    connect(index, stream.port, queue, 0, None)
                    continue
                for program, turn in turns[index].items():
                    if stream.port in program.registers:
                        turn.probes.append((queue, design.registers.index(stream.port)))
        return channel

    def run(self, state: State, inputs: Streams, rows: int, observer: Observer | None = None) -> Streams | Fault:
        """Pass `rows` rows. A cell that breaks down stops; the others go on for as long as they can."""
        line = state.timeline = state.timed(self._run_clock)
        wave, count = self._wave, len(self._channels)
        # The channels that have rows here, in the order of their first.
        numbers = [(state.rows + row) % count for row in range(min(rows, count))]
        for first, number in enumerate(numbers):
            own = {name: values[first::count] for name, values in inputs.items()}
            self._load(number, state, line, own, len(range(first, rows, count)))
        for cell, free in zip(self._cells, line.free.tolist(), strict=True):
            cell.turns = [turn for number in numbers for turn in self._channels[number].scripts[cell.index]]
            cell.free, cell.fired, cell.busy, cell.quota = free, 0, 0, rows * cell.per_row
            cell.waiting = bool(cell.turns)
            if cell.turns:
                cell.turn = cell.turns[0]
        for interpreter in self._interpreters.values():
            interpreter.reset()
        if faults := self._simulate(state, line, observer):
            return min(faults, key=lambda fault: (*fault[:2], wave.design.index[fault.cell]))
        dtype = self._datapath.format.dtype
        outputs = {name: np.empty((rows, len(each)), dtype) for name, each in (wave.outputs | wave.probes).items()}
        for first, number in enumerate(numbers):
            self._unload(number, state, line, {name: values[first::count] for name, values in outputs.items()})
        state.busy += [cell.busy for cell in self._cells]
        state.firings += sum(cell.fired for cell in self._cells)
        line.free[:] = [cell.free for cell in self._cells]
        for interpreter in self._interpreters.values():
            for name, times in interpreter.operations().items():
                state.operations[name] += times
        return outputs

    def _load(self, number: int, state: State, line: Timeline, inputs: Streams, rows: int) -> None:
        design, channel = self._wave.design, self._channels[number]
        for held, registers in zip(channel.registers, state.registers[number].T.tolist(), strict=True):
            held[:] = *registers, 0
        for queue in chain(channel.inputs.values(), *channel.collected.values()):
            queue.clear()
        waiting = list(zip(line.arrivals[number].tolist(), state.waiting[number].tolist(), strict=True))
        for end, places in design.waiting.items():
            channel.inputs[end].extend(waiting[places.start : places.stop])
        for name, stream in design.inputs.items():
            counts, column = self._wave.port("inputs", stream.port).counts, 0
            for index in stream.cells:
                values = inputs[name][:, column : column + counts[index]].ravel().tolist()
                channel.inputs[index, stream.port].extend(zip(repeat(0), values))
                column += counts[index]
        for index, port, value in design.ties:
            count = rows * self._wave.port("inputs", port).counts[index]
            channel.inputs[index, port].extend(repeat((0, self._datapath.rounded(port, value)), count))

    def _unload(self, number: int, state: State, line: Timeline, outputs: Streams) -> None:
        channel = self._channels[number]
        table = np.array(channel.registers).T
        state.registers[number] = table[:-1]
        state.overflows += table[-1]
        for end, places in self._wave.design.waiting.items():
            line.arrivals[number, places], state.waiting[number, places] = zip(*channel.inputs[end], strict=True)
        for name, lines in outputs.items():
            parts = (np.reshape([value for _, value in queue], (len(lines), -1)) for queue in channel.collected[name])
            lines[:] = np.hstack([lines[:, :0], *parts])

    def _simulate(self, state: State, line: Timeline, observer: Observer | None) -> list[Fault]:
        environment = simpy.Environment()
        # One SimPy event serves all the cells that are due in a step.
        agenda: dict[int, list[_Cell]] = {}
        faults: list[Fault] = []
        ranges = None if state.ranges is None else state.ranges.transpose(2, 1, 0).tolist()
        last_step = line.steps

        def due(step: int) -> list[_Cell]:
            if step not in agenda:
                agenda[step] = []
                environment.timeout(step - environment.now).callbacks.append(tick)
            return agenda[step]

        def offer(cell: _Cell) -> None:
            step = cell.free
            for queue in cell.turn.reads:
                if not queue:
                    return
                if queue[0][0] > step:
                    step = queue[0][0]
            cell.waiting = False
            (agenda.get(step) or due(step)).append(cell)

        def fire(cell: _Cell, step: int) -> None:
            nonlocal last_step
            turn, registers = cell.turn, cell.turn.registers
            arguments = [queue.popleft()[1] for queue in turn.reads]
            if observer is not None:
                row, place = divmod(cell.fired, cell.per_row)
                observer(cell.index, place, row, step, arguments, registers)
            outputs = turn.fire(registers, *arguments)
            if outputs is None:
                name = self._wave.design.names[cell.index]
                faults.append(turn.interpreter.fault(cell.fired // cell.per_row, step, name, registers, arguments))
                return
            for put, position, delay in turn.writes:
                put((step + delay, outputs[position]))
            for queue, position in turn.probes:
                queue.append((step, registers[position]))
            if ranges is not None:
                for extremes, value in zip(ranges[cell.index], registers, strict=False):
                    extremes[:] = min(extremes[0], value), max(extremes[1], value)
            if step + turn.latency - 1 > last_step:
                last_step = step + turn.latency - 1
            cell.free = step + turn.interval
            cell.busy += turn.busy
            cell.fired += 1
            if cell.fired < cell.quota:
                cell.turn, cell.waiting = cell.turns[cell.fired % len(cell.turns)], True
                offer(cell)
            for neighbour in turn.neighbours:
                if neighbour.waiting:
                    offer(neighbour)

        processors, processor_free = self._processors, line.processor_free.tolist()
        contenders: dict[int, list[tuple[int, int]]] = {}

        def tick(_: Any) -> None:
            step = int(environment.now)
            ready = agenda.pop(step)
            if processors is None:
                for cell in ready:
                    fire(cell, step)
                return
            # A shared processor serves the oldest row first, and then the first cell.
            for cell in ready:
                queue = contenders.setdefault(processors[cell.index], [])
                heapq.heappush(queue, (cell.fired // cell.per_row, cell.index))
            for processor, queue in list(contenders.items()):
                if processor_free[processor] <= step:
                    cell = self._cells[heapq.heappop(queue)[1]]
                    processor_free[processor] = step + cell.turn.interval
                    fire(cell, step)
                if queue:
                    due(processor_free[processor])
                else:
                    del contenders[processor]

        for cell in self._cells:
            if cell.waiting:
                offer(cell)
        environment.run()
        line.steps, line.processor_free[:] = last_step, processor_free
        if state.ranges is not None and state.ranges.size:
            state.ranges[:] = np.array(ranges).transpose(2, 1, 0)
        return faults
