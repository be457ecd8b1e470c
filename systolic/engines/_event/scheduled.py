"""Runs processors to a schedule. They wait for nothing, so a value that is not there ends the run."""

from __future__ import annotations

from ...errors import DesignError
from ...model import Wave
from ...timing import Schedule
from .._interface import Observer
from .._state import State, Timeline
from .firings import EventFirings
from .wiring import Cell


class ScheduledFirings(EventFirings):
    """Starts each firing in the step that its schedule gives, and raises `DesignError` if that cannot be done.

    A firing is booked only once all its inputs have been written. So a broadcast, which is read in the step that
    wrote it, reaches the cells in the order of their links.
    """

    def __init__(
        self, wave: Wave, schedule: Schedule, state: State, timeline: Timeline, observer: Observer | None
    ) -> None:
        super().__init__(wave.design.names, timeline, state.ranges, observer)
        self._period = schedule.period
        self._first_firing: list[int] = wave.firsts.tolist()  # by cell
        self._processor: list[int] = schedule.processor.tolist()  # by firing
        steps_before_batch = timeline.steps_before_burst + state.current.rows * schedule.period
        self._first_start: list[int] = (steps_before_batch + schedule.offset).tolist()  # by firing
        self._latest_start = [0] * schedule.processor_count  # by processor

    def _offer(self, cell: Cell) -> None:
        """If all the inputs of a waiting cell are on their way, book it for its scheduled step."""
        if not all(cell.task.reads):
            return
        row, place_in_script = divmod(cell.fired, len(cell.script))
        step = self._first_start[self._first_firing[cell.index] + place_in_script] + row * self._period
        if cell.free > step:
            raise self._invalid(cell, step, f"its registers are not ready until step {cell.free}")
        for port, queue in zip(cell.task.program.interpreter.program.inputs, cell.task.reads, strict=True):
            arrival, _ = queue[0]
            if arrival > step:
                raise self._invalid(cell, step, f"its input {port} is not there until step {arrival}")
        cell.is_waiting = False
        if step not in self._agenda:
            self._add_to_agenda(step)
        self._agenda[step].append(cell)

    def _serve(self, ready: list[Cell], step: int) -> None:
        """Fire the cells that are booked for a step, and refuse two of them on one processor."""
        for cell in ready:
            place_in_script = cell.fired % len(cell.script)
            processor = self._processor[self._first_firing[cell.index] + place_in_script]
            if self._latest_start[processor] == step:
                raise self._invalid(cell, step, f"processor {processor + 1} starts another firing in that step")
            self._latest_start[processor] = step
            self._fire(cell, step)

    def _invalid(self, cell: Cell, step: int, reason: str) -> DesignError:
        name = self._names[cell.index]
        return DesignError(f"The schedule is not valid: cell {name} is to fire in step {step}, but {reason}.")
