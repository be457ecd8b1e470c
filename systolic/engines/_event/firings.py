"""The firing rule, on SimPy's clock: a cell fires once it is free and a value has arrived on each of its inputs.

Nothing can be read in the step that wrote it, so the order of the firings within a step cannot matter.
"""

from __future__ import annotations

import heapq
from collections.abc import Hashable, Sequence

import numpy as np
import simpy

from ...numbers import Floats
from .._interface import Fault, Observer
from .._state import Timeline
from .wiring import Cell


class EventFirings:
    """Fires the cells of one batch, each on its own processor, until none can fire any more.

    A cell that breaks down stops, and the others go on for as long as they can.
    """

    def __init__(
        self, names: Sequence[Hashable], timeline: Timeline, ranges: Floats | None, observer: Observer | None
    ) -> None:
        """`timeline` and `ranges` are brought up to date at the end of `run`, except for the cells' free steps."""
        self._names = names
        self._timeline = timeline
        self._ranges = ranges
        self._observer = observer
        self._environment = simpy.Environment()
        # The cells that are booked for each step. One SimPy event serves them all.
        self._agenda: dict[int, list[Cell]] = {}
        self._faults: list[Fault] = []
        self._last_step = timeline.steps
        # By cell and register: the lowest and the highest value. Lists are quicker than numpy for single values.
        self._extremes: list[list[list[float]]] | None = None if ranges is None else ranges.T.tolist()

    def run(self, cells: Sequence[Cell]) -> list[Fault]:
        """Return the firings that broke down."""
        for cell in cells:
            if cell.is_waiting:
                self._offer(cell)
        self._environment.run()
        self._timeline.steps = self._last_step
        if self._ranges is not None and self._ranges.size:
            self._ranges[:] = np.array(self._extremes).T
        return self._faults

    def _offer(self, cell: Cell) -> None:
        """If all the inputs of a waiting cell are on their way, book it for the step in which it can fire."""
        step = cell.free
        for queue in cell.task.reads:
            if not queue:
                return
            arrival, _ = queue[0]
            if arrival > step:
                step = arrival
        cell.is_waiting = False
        if step not in self._agenda:
            self._add_to_agenda(step)
        self._agenda[step].append(cell)

    def _add_to_agenda(self, step: int) -> None:
        self._agenda[step] = []
        timeout = self._environment.timeout(step - self._environment.now)
        timeout.callbacks.append(lambda _: self._serve(self._agenda.pop(step), step))

    def _serve(self, ready: list[Cell], step: int) -> None:
        """Deal with the cells that become ready in a step."""
        for cell in ready:
            self._fire(cell, step)

    def _fire(self, cell: Cell, step: int) -> None:
        task = cell.task
        program = task.program
        row, place_in_script = divmod(cell.fired, len(cell.script))
        registers = cell.registers[row % len(cell.registers)]
        arguments = []
        for queue in task.reads:
            _, value = queue.popleft()
            arguments.append(value)
        if self._observer is not None:
            self._observer(cell.index, place_in_script, row, step, arguments, registers)

        outputs = program.interpreter.fire(registers, *arguments)
        if outputs is None:
            name = self._names[cell.index]
            self._faults.append(program.interpreter.fault(registers, arguments, row=row, step=step, cell=name))
            return
        for write in task.writes:
            write.queue.append((step + write.delay, outputs[write.output]))
        for probe in task.probes:
            probe.queue.append((step, registers[probe.register]))
        if self._extremes is not None:
            for extremes, value in zip(self._extremes[cell.index], registers, strict=False):
                lowest, highest = extremes
                extremes[:] = min(lowest, value), max(highest, value)

        last_step = step + program.latency - 1
        if last_step > self._last_step:
            self._last_step = last_step
        cell.free = step + program.interval
        cell.busy += program.busy
        cell.fired += 1
        if cell.fired < cell.firings_due:
            cell.task = cell.script[cell.fired % len(cell.script)]
            cell.is_waiting = True
            self._offer(cell)
        for reader in task.readers:
            if reader.is_waiting:
                self._offer(reader)


class SharedFirings(EventFirings):
    """Fires cells that share processors. A processor serves the oldest row first, and then the first cell."""

    def __init__(
        self,
        names: Sequence[Hashable],
        timeline: Timeline,
        ranges: Floats | None,
        observer: Observer | None,
        processor_of_cell: Sequence[int],
    ) -> None:
        super().__init__(names, timeline, ranges, observer)
        self._processor_of_cell = processor_of_cell
        self._processor_free: list[int] = timeline.processor_free.tolist()
        # For each processor that has ready cells: a heap of their rows, their indices and the cells themselves.
        self._queues: dict[int, list[tuple[int, int, Cell]]] = {}

    def run(self, cells: Sequence[Cell]) -> list[Fault]:
        faults = super().run(cells)
        self._timeline.processor_free[:] = self._processor_free
        return faults

    def _serve(self, ready: list[Cell], step: int) -> None:
        for cell in ready:
            queue = self._queues.setdefault(self._processor_of_cell[cell.index], [])
            row = cell.fired // len(cell.script)
            heapq.heappush(queue, (row, cell.index, cell))
        for processor, queue in list(self._queues.items()):
            if self._processor_free[processor] <= step:
                _, _, cell = heapq.heappop(queue)
                self._processor_free[processor] = step + cell.task.program.interval
                self._fire(cell, step)
            if not queue:
                del self._queues[processor]
            elif self._processor_free[processor] not in self._agenda:
                self._add_to_agenda(self._processor_free[processor])
