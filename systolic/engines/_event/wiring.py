"""The event engine's cells, and the queues that join them. Each link of the graph is a queue of values."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from ...model import Design, Program, Stream, Wave, programs_for
from ...timing import Timing
from .._interpret import Interpreter

# Each entry is the step from which a value can be read, and the value. Plain tuples are the quickest to make.
Queue = deque[tuple[int, float]]


@dataclass(slots=True, eq=False)
class Write:
    """One of a program's outputs, on its way to one queue."""

    queue: Queue
    output: int  # its position among the program's outputs
    delay: int  # the steps from the firing's start until the value can be read


@dataclass(slots=True, eq=False)
class Probe:
    """A register that is copied to a queue after each firing."""

    queue: Queue
    register: int  # its position among the cell's registers


@dataclass(slots=True, eq=False)
class Task:
    """One program of one cell in one channel, with the queues that it reads and writes."""

    interpreter: Interpreter
    fire: Callable[..., tuple[float, ...] | None]  # the interpreter's
    latency: int
    interval: int
    busy: int  # the steps that a firing counts as busy
    registers: list[float]  # the cell's, as an `Interpreter` takes them
    reads: list[Queue]  # for each of the program's inputs
    writes: list[Write] = field(default_factory=list)
    probes: list[Probe] = field(default_factory=list)
    readers: list[Cell] = field(default_factory=list)  # the other cells that it writes to


class Cell:
    """A cell's progress through a batch. All channels share it, as they share the cell's time."""

    __slots__ = ("busy", "fired", "firings_due", "firings_per_row", "free", "index", "is_waiting", "task", "tasks")

    def __init__(self, index: int, firings_per_row: int) -> None:
        self.index = index
        self.firings_per_row = firings_per_row

    def start_batch(self, tasks: list[Task], rows: int, free: int) -> None:
        """`tasks` are those of a row in each channel, in the order in which the cell goes round them."""
        self.tasks = tasks
        self.free = free  # the first step in which it can fire
        self.firings_due = rows * self.firings_per_row
        self.fired = 0
        self.busy = 0  # in steps
        # Whether it has a firing left that is not yet booked. That firing's task is `task`.
        self.is_waiting = bool(tasks)
        if tasks:
            self.task = tasks[0]


class Channel:
    """The registers, queues and tasks of one channel."""

    def __init__(
        self, wave: Wave, timing: Timing, cells: list[Cell], interpreters: Mapping[Program, Interpreter]
    ) -> None:
        design = wave.design
        self._may_broadcast = timing.scheduling is not None
        self.registers: list[list[float]] = [[] for _ in cells]
        self.input_queues: dict[tuple[int, str], Queue] = defaultdict(deque)  # by cell and port
        self.output_queues: dict[str, list[Queue]] = {}  # by output or probe, with a queue for each of its cells
        self.scripts: list[list[Task]] = []  # by cell, the task of each firing in a row
        self._tasks: list[dict[Program, Task]] = []  # by cell

        latencies = {program: timing.latency(program) for program in wave.programs}
        intervals = {program: timing.interval(program) for program in wave.programs}
        for index, script in enumerate(design.scripts):
            programs = programs_for(script, wave.flag)
            tasks = {}
            for program in dict.fromkeys(programs):
                tasks[program] = Task(
                    interpreter=interpreters[program],
                    fire=interpreters[program].fire,
                    latency=latencies[program],
                    interval=intervals[program],
                    busy=min(latencies[program], intervals[program]),
                    registers=self.registers[index],
                    reads=[self.input_queues[index, port] for port in program.inputs],
                )
            self._tasks.append(tasks)
            self.scripts.append([tasks[program] for program in programs])

        self._connect_links(design, cells)
        for name, stream in design.outputs.items():
            self.output_queues[name] = self._connect_output(stream)
        for name, stream in design.probes.items():
            self.output_queues[name] = self._connect_probe(stream, design)

    def _connect_links(self, design: Design, cells: list[Cell]) -> None:
        for source_name, target_name, link in design.graph.edges(data=True):
            source = design.index[source_name]
            target = design.index[target_name]
            for output, port in link["ports"]:
                writers = self._connect(source, output, self.input_queues[target, port], link["delay"])
                for task in writers:
                    if target != source and cells[target] not in task.readers:
                        task.readers.append(cells[target])

    def _connect_output(self, stream: Stream) -> list[Queue]:
        queues: list[Queue] = [deque() for _ in stream.cells]
        for cell, queue in zip(stream.cells, queues, strict=True):
            self._connect(cell, stream.port, queue, link_delay=0)
        return queues

    def _connect_probe(self, stream: Stream, design: Design) -> list[Queue]:
        queues: list[Queue] = [deque() for _ in stream.cells]
        for cell, queue in zip(stream.cells, queues, strict=True):
            for program, task in self._tasks[cell].items():
                if stream.port in program.registers:
                    task.probes.append(Probe(queue, design.registers.index(stream.port)))
        return queues

    def _connect(self, cell: int, output: str, queue: Queue, link_delay: int) -> list[Task]:
        """Make each of a cell's tasks that has an output of this name write it to a queue. Return those tasks."""
        writers = []
        for program, task in self._tasks[cell].items():
            if output in program.outputs:
                is_broadcast = self._may_broadcast and output in program.forwarded
                steps_in_cell = 0 if is_broadcast else task.latency
                task.writes.append(Write(queue, program.outputs.index(output), steps_in_cell + link_delay))
                writers.append(task)
        return writers
