"""The event engine's cells, and the queues that join them. Each link of the graph is a queue of values.

As in hardware, the channels share the cells and the links, and take them in turn. Only the registers, and the values
that wait on a link from row to row, are kept apart for each channel.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Mapping
from dataclasses import dataclass

from ...model import Design, Program, Stream, Wave, programs_for
from ...timing import Timing
from .._interpret import Interpreter

# The step from which a value can be read, and the value. Plain tuples are the quickest to make.
Entry = tuple[int, float]


class ChannelQueues:
    """Stands for the queue of a link that has initial values, so that each channel reads only what it wrote itself."""

    def __init__(self, values_per_row: int) -> None:
        self._values_per_row = values_per_row
        self.start_batch([])

    def start_batch(self, waiting: list[deque[Entry]]) -> None:
        """`waiting` has a queue for each channel that gets a row, in turn."""
        self.by_turn = waiting
        self._reads = 0
        self._writes = 0

    def _queue_after(self, values: int) -> deque[Entry]:
        row = values // self._values_per_row
        return self.by_turn[row % len(self.by_turn)]

    def append(self, entry: Entry) -> None:
        self._queue_after(self._writes).append(entry)
        self._writes += 1

    def popleft(self) -> Entry:
        entry = self._queue_after(self._reads).popleft()
        self._reads += 1
        return entry

    def __len__(self) -> int:
        return len(self._queue_after(self._reads))

    def __getitem__(self, index: int) -> Entry:
        return self._queue_after(self._reads)[index]


Queue = deque[Entry] | ChannelQueues


@dataclass(slots=True, eq=False)
class QueuedOutput:
    """One of a program's outputs, on its way to one queue."""

    queue: Queue
    output: int  # its position among the program's outputs
    delay: int  # the steps from the firing's start until the value can be read


@dataclass(slots=True, eq=False)
class QueuedProbe:
    """A register that is copied to a queue after each firing."""

    queue: Queue
    register: int  # its position among the cell's registers


class TimedProgram:
    """What all the cells that run one program have in common."""

    __slots__ = ("busy", "interpreter", "interval", "latency", "outputs")

    def __init__(self, interpreter: Interpreter, timing: Timing) -> None:
        program = interpreter.program
        self.interpreter = interpreter
        self.latency = timing.latency(program)
        self.interval = timing.interval(program)
        self.busy = min(self.latency, self.interval)  # the steps that a firing counts as busy
        # By port: its position among the outputs, and the steps that its value takes in the cell.
        self.outputs: dict[str, tuple[int, int]] = {}
        for position, port in enumerate(program.outputs):
            is_broadcast = timing.scheduling is not None and port in program.forwarded
            self.outputs[port] = (position, 0 if is_broadcast else self.latency)


@dataclass(slots=True, eq=False)
class Task:
    """One program of one cell, with the queues that it reads and writes."""

    program: TimedProgram
    reads: list[Queue]  # for each of the program's inputs
    writes: list[QueuedOutput]
    probes: list[QueuedProbe]
    readers: list[Cell]  # the other cells that it writes to


class Cell:
    """A cell's tasks, and its progress through a batch."""

    __slots__ = ("busy", "fired", "firings_due", "free", "index", "is_waiting", "registers", "script", "task", "tasks")

    def __init__(self, index: int, tasks: list[Task], script: list[Task]) -> None:
        """`script` has the task of each firing in a row, and `tasks` has each of those once."""
        self.index = index
        self.tasks = tasks
        self.script = script

    def start_batch(self, registers: list[list[float]], rows: int, free: int) -> None:
        """`registers` are those of each channel that gets a row, in turn, and as an `Interpreter` takes them."""
        self.registers = registers
        self.free = free  # the first step in which it can fire
        self.firings_due = rows * len(self.script)
        self.fired = 0
        self.busy = 0  # in steps
        # Whether it has a firing left that is not yet booked. That firing's task is `task`.
        self.is_waiting = self.firings_due > 0
        if self.is_waiting:
            self.task = self.script[0]


class WiredCells:
    """The cells of one wave, joined by queues."""

    def __init__(self, wave: Wave, timing: Timing, interpreters: Mapping[Program, Interpreter]) -> None:
        design = wave.design
        # By cell and input port. A port whose link has initial values is in the second, and any other in the first.
        self.input_queues: dict[tuple[int, str], deque[Entry]] = defaultdict(deque)
        self.channel_queues = {
            (cell, port): ChannelQueues(int(wave.port("inputs", port).counts[cell])) for cell, port in design.waiting
        }

        timed = {program: TimedProgram(interpreters[program], timing) for program in wave.programs}
        self.cells = [
            self._new_cell(index, programs_for(script, wave.flag), timed) for index, script in enumerate(design.scripts)
        ]
        self._connect_links(design)
        # By output or probe, a queue for each of its cells.
        self.output_queues = {name: self._connect_output(stream) for name, stream in design.outputs.items()}
        self.output_queues |= {name: self._connect_probe(stream, design) for name, stream in design.probes.items()}

    def _queue_into(self, cell: int, port: str) -> Queue:
        key = (cell, port)
        return self.channel_queues[key] if key in self.channel_queues else self.input_queues[key]

    def _new_cell(self, index: int, programs: tuple[Program, ...], timed: Mapping[Program, TimedProgram]) -> Cell:
        tasks = {}
        for program in programs:
            if program not in tasks:
                reads = [self._queue_into(index, port) for port in program.inputs]
                tasks[program] = Task(timed[program], reads, writes=[], probes=[], readers=[])
        return Cell(index, list(tasks.values()), script=[tasks[program] for program in programs])

    def _connect_links(self, design: Design) -> None:
        for links in design.links:
            for source, target in zip(links.sources, links.targets, strict=True):
                reader = None if target == source else self.cells[target]
                for output, port in links.ports:
                    _connect(self.cells[source], output, self._queue_into(target, port), links.delay, reader)

    def _connect_output(self, stream: Stream) -> list[deque[Entry]]:
        queues: list[deque[Entry]] = [deque() for _ in stream.cells]
        for cell, queue in zip(stream.cells, queues, strict=True):
            _connect(self.cells[cell], stream.port, queue, link_delay=0, reader=None)
        return queues

    def _connect_probe(self, stream: Stream, design: Design) -> list[deque[Entry]]:
        queues: list[deque[Entry]] = [deque() for _ in stream.cells]
        for cell, queue in zip(stream.cells, queues, strict=True):
            for task in self.cells[cell].tasks:
                if stream.port in task.program.interpreter.program.registers:
                    task.probes.append(QueuedProbe(queue, design.registers.index(stream.port)))
        return queues


def _connect(writer: Cell, output: str, queue: Queue, link_delay: int, reader: Cell | None) -> None:
    """Make each of a cell's tasks that has an output of this name write it to a queue, and wake the `reader`."""
    for task in writer.tasks:
        if output in task.program.outputs:
            position, steps_in_cell = task.program.outputs[output]
            task.writes.append(QueuedOutput(queue, position, steps_in_cell + link_delay))
            if reader is not None and reader not in task.readers:
                task.readers.append(reader)
