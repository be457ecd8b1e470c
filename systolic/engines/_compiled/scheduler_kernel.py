"""The kernel that finds the step of each firing on shared processors. It computes no value.

It is a simulation of events. The agenda is a heap that gives them in the order of their steps. There are two kinds:

- A cell has all its inputs, and joins its processor's queue.
- A processor is free, and fires the first cell in its queue.
"""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

from ...native import Address, Integer, Kernel, Record, RecordAddress, kernel_of

if TYPE_CHECKING:
    from ...native import Code, Word

# An entry of a heap is one integer, whose parts are compared from the highest bits down.
# In the agenda: a step, a bit that puts the processors after the cells of that step, and the index of either.
# In a processor's queue: a row and the index of a cell.
_INDEX_BITS = 23
_PROCESSOR_BIT = 1 << _INDEX_BITS
_STEP_SHIFT = _INDEX_BITS + 1
LARGEST_INDEX = _PROCESSOR_BIT - 1
STEP_LIMIT = 1 << (62 - _STEP_SHIFT)
# A heap's memory has its size in the first place, and a spare place at the end, which `_Heap.pop` may read.
HEAP_SIZE_PLACE = 0
HEAP_OVERHEAD = 2


class Need(Record):
    """A firing in row t starts at least `gap` steps after the firing `writer` in row t − `lag`."""

    writer = Integer()
    lag = Integer()
    gap = Integer()


class FiringRecord(Record):
    """One firing of the wave, which happens once for each row."""

    latency = Integer()
    interval = Integer()
    # Its part of `needs`.
    first_need = Integer()
    stop_need = Integer()
    # Its part of `dependents`: the cells that it may make ready, its own among them.
    first_dependent = Integer()
    stop_dependent = Integer()
    rows_done = Integer()  # and so the row of the batch that it takes next; the kernel changes this


class CellRecord(Record):
    """A cell makes the firings in `range(first_firing, stop_firing)` in turn, and starts again for the next row."""

    processor = Integer()
    first_firing = Integer()
    stop_firing = Integer()
    # The kernel changes these.
    next_firing = Integer()
    is_waiting = Integer()  # for inputs, and so neither on the agenda nor in a queue


class ProcessorRecord(Record):
    queue_start = Integer()  # where its heap is in `queues`
    is_booked = Integer()  # whether it is on the agenda; the kernel changes this


class _SchedulerParameters(Record):
    """The kernel goes on where its last call stopped. It returns the last step of work among the firings it starts."""

    is_first_call = Integer()
    most_firings = Integer()  # in this call
    row_count = Integer()
    firings = RecordAddress(FiringRecord)
    firing_count = Integer()
    cells = RecordAddress(CellRecord)
    cell_count = Integer()
    processors = RecordAddress(ProcessorRecord)
    needs = RecordAddress(Need)
    dependents = Address("int64")
    # The first step in which each cell, and each processor, can start a firing.
    cell_free = Address("int64")
    processor_free = Address("int64")
    # The step of each firing in the latest rows. Row t is at t modulo `ring_rows`, which is a power of two.
    starts = Address("int64")
    ring_rows = Integer()
    agenda = Address("int64")
    queues = Address("int64")


@cache
def scheduling_kernel() -> Kernel:
    return kernel_of(_SchedulerParameters, lambda code, parameters: _SchedulerWriter(code, parameters).write())


class _SchedulerWriter:
    """Writes the kernel. Each method emits the instructions for what its docstring describes."""

    def __init__(self, code: Code, parameters: _SchedulerParameters) -> None:
        self._code = code
        self._parameters = parameters
        self._agenda = _Heap(code, parameters.agenda)
        self._last_step = code.variable(0)
        self._firings_left = code.variable(parameters.most_firings)

    def write(self) -> Word:
        code = self._code
        with code.when(self._parameters.is_first_call != 0), code.loop(0, self._parameters.cell_count) as cell_index:
            self._book_cell_if_ready(cell_index)
        with code.repeat(lambda: (self._agenda.size() > 0) & (self._firings_left.value > 0)):
            event = self._agenda.pop()
            step = event >> _STEP_SHIFT
            index = event & LARGEST_INDEX
            with code.if_else((event & _PROCESSOR_BIT) == 0) as is_cell:
                with is_cell.then:
                    self._join_queue(index, step)
                with is_cell.otherwise:
                    self._serve(index, step)
        return self._last_step.value

    def _book_cell_if_ready(self, cell_index: Word) -> None:
        """If a cell waits, and the writers of all its inputs have started, put it on the agenda.

        Its step there is the first in which the cell is free and all those inputs have arrived.
        """
        code = self._code
        parameters = self._parameters
        cell = parameters.cells[cell_index]
        with code.when(cell.is_waiting != 0):
            firing = parameters.firings[cell.next_firing]
            row = firing.rows_done
            step = code.variable(parameters.cell_free[cell_index])
            is_ready = code.variable(row < parameters.row_count)
            with code.loop(firing.first_need, firing.stop_need) as k:
                need = parameters.needs[k]
                writing_row = row - need.lag
                # How many rows the writer has started, from `writing_row` on.
                rows_since = parameters.firings[need.writer].rows_done - writing_row
                is_ready.value &= rows_since > 0
                arrival = parameters.starts[self._start_index(writing_row, need.writer)] + need.gap
                # A start that the ring has lost is so long ago that its value has arrived.
                is_in_ring = rows_since <= parameters.ring_rows
                step.value = code.where(is_in_ring & (arrival > step.value), arrival, step.value)
            with code.when(is_ready.value):
                cell.is_waiting = 0
                self._agenda.push(step.value << _STEP_SHIFT | cell_index)

    def _join_queue(self, cell_index: Word, step: Word) -> None:
        """Put a ready cell in its processor's queue, and see that the processor is on the agenda."""
        parameters = self._parameters
        cell = parameters.cells[cell_index]
        processor_index = cell.processor
        row = parameters.firings[cell.next_firing].rows_done
        self._queue_of(processor_index).push(row << _INDEX_BITS | cell_index)
        with self._code.when(parameters.processors[processor_index].is_booked == 0):
            self._book_processor(processor_index, step)

    def _book_processor(self, processor_index: Word, step: Word) -> None:
        """Put a processor on the agenda, for the first step from `step` on in which it is free."""
        self._parameters.processors[processor_index].is_booked = 1
        free = self._code.maximum(step, self._parameters.processor_free[processor_index])
        self._agenda.push(free << _STEP_SHIFT | _PROCESSOR_BIT | processor_index)

    def _serve(self, processor_index: Word, step: Word) -> None:
        """Start the firing that is first in a processor's queue."""
        code = self._code
        parameters = self._parameters
        queue = self._queue_of(processor_index)
        cell_index = queue.pop() & LARGEST_INDEX
        cell = parameters.cells[cell_index]
        firing_index = cell.next_firing
        firing = parameters.firings[firing_index]

        parameters.starts[self._start_index(firing.rows_done, firing_index)] = step
        firing.rows_done += 1
        self._firings_left.value -= 1
        self._last_step.value = code.maximum(step + firing.latency - 1, self._last_step.value)
        free = step + firing.interval
        parameters.cell_free[cell_index] = free
        parameters.processor_free[processor_index] = free
        cell.next_firing = code.where(firing_index + 1 < cell.stop_firing, firing_index + 1, cell.first_firing)
        cell.is_waiting = 1
        parameters.processors[processor_index].is_booked = 0

        with code.loop(firing.first_dependent, firing.stop_dependent) as k:
            self._book_cell_if_ready(parameters.dependents[k])
        with code.when(queue.size() > 0):
            self._book_processor(processor_index, step)

    def _queue_of(self, processor_index: Word) -> _Heap:
        start = self._parameters.processors[processor_index].queue_start
        return _Heap(self._code, self._parameters.queues.offset(start))

    def _start_index(self, row: Word, firing_index: Word) -> Word:
        """Where `starts` has the step of a firing in a row."""
        ring_row = row & (self._parameters.ring_rows - 1)
        return ring_row * self._parameters.firing_count + firing_index


class _Heap:
    """Writes the operations of a binary heap of integers, which gives the least first.

    Place 0 of its memory holds its size, and the entry in place k has its children in places 2k and 2k + 1.
    """

    def __init__(self, code: Code, memory: Word) -> None:
        self._code = code
        self._memory = memory

    def size(self) -> Word:
        return self._memory[HEAP_SIZE_PLACE]

    def push(self, entry: Word) -> None:
        code = self._code
        memory = self._memory
        hole = code.variable(self.size() + 1)
        memory[HEAP_SIZE_PLACE] = hole.value
        with code.repeat(lambda: (hole.value > 1) & (memory[hole.value >> 1] > entry)):
            parent = hole.value >> 1
            memory[hole.value] = memory[parent]
            hole.value = parent
        memory[hole.value] = entry

    def pop(self) -> Word:
        """Remove and return the least entry. The heap must not be empty."""
        code = self._code
        memory = self._memory
        least = memory[1]
        last = memory[self.size()]
        size = self.size() - 1
        memory[HEAP_SIZE_PLACE] = size
        hole = code.variable(1)
        smaller_child = code.variable(0)

        def child_is_less_than_last() -> Word:
            # Both sides of & are evaluated, so a child that does not exist is replaced by a place that does.
            left = code.minimum(2 * hole.value, size)
            smaller_child.value = code.where((left < size) & (memory[left + 1] < memory[left]), left + 1, left)
            return (2 * hole.value <= size) & (memory[smaller_child.value] < last)

        with code.repeat(child_is_less_than_last):
            memory[hole.value] = memory[smaller_child.value]
            hole.value = smaller_child.value
        memory[hole.value] = last
        return least
