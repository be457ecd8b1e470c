"""Takes rows through the calls in blocks: copies their values in, makes the calls, and copies the results out."""

from __future__ import annotations

import ctypes
import os
import threading
from collections.abc import Callable
from functools import cache, partial
from itertools import pairwise, product
from typing import TYPE_CHECKING

import numpy as np

from ...model import Indices
from ...native import Kernel, address, kernel_of
from ...numbers import Floats
from .._state import State
from .calls import CALLS, Calls, make_calls

if TYPE_CHECKING:
    from ...native import Code, Word

# Firings in a row that keep one more thread busy, the most threads that are used unasked, and stages for each.
_THREAD_WORK, _MOST_THREADS, _STAGES = 16_000, 8, 8
_LANES = 8


@cache
def _kernel(single: bool) -> Kernel:
    """The result is the first row of the block in which a cell broke down, or the row to stop at."""

    def write(code: Code) -> Word:
        table, start, stop, block, first_line, last_line, rows, inputs, outputs, *arrays = code.arguments
        *calls, lines, abreast, fed, taken, by_rows, returned, input_slots, output_slots, routes = code.table(
            table, CALLS + "iiiiii III"
        )
        work, slots, whole = arrays[0], calls[2], code.word(True, lanes=_LANES)
        with code.loop(start, stop, block) as first:
            size = code.where(stop - first < block, stop - first, block)
            with code.when(first_line == 0), code.loop(0, size) as t:
                source, target = inputs.offset((first + t) * fed), work.offset(t * slots)
                with code.loop(0, abreast, _LANES) as k:
                    target.store(input_slots[0] + k, whole, source.load(k, whole))
                with code.loop(abreast, fed) as k:
                    target[input_slots[k]] = source[k]
            make_calls(code, calls, first_line, last_line, size, first, *arrays)
            with code.when((last_line == lines) & (by_rows != 0)), code.loop(0, size) as t, code.loop(0, taken) as k:
                outputs[(first + t) * taken + k] = work[t * slots + output_slots[k]]
            with code.when((last_line == lines) & (by_rows == 0)), code.loop(0, taken) as k:
                source, target = work.offset(output_slots[k]), outputs.offset(k * rows + first)
                with code.loop(0, size) as t:
                    target[t] = source[t * slots]
            with code.loop(0, returned) as k, code.loop(0, size) as t:
                inputs[(first + t) * fed + routes[2 * k + 1]] = work[t * slots + routes[2 * k]]
        return stop

    return kernel_of("I iii ii i FF F FFF D", write, single=single)


def threads_for(work: int, asked: int | None) -> int:
    if asked is not None or work < 2 * _THREAD_WORK:
        return asked or 1
    # Whoever shares the cores out among processes says so here, as a study does for its workers.
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(work // _THREAD_WORK, int(limit) if limit.isdecimal() else _MOST_THREADS, _cores()))


@cache
def _cores() -> int:
    import loky

    return int(loky.cpu_count())


class Driver:
    """A route has the slot of a value that feeds back, and how far on in the inputs it is read again."""

    def __init__(self, calls: Calls, taken: int, routes: Indices, threads: int, single: bool) -> None:
        self._calls, self._routes, layout = calls, routes, calls.layout
        self._kernel: Kernel = _kernel(single)
        # numpy is quick only along long lines, so outputs lie column by column unless a row has many.
        self._taken, self._by_rows = taken, taken > max(32, len(layout.order) // 4)
        # The first inputs mostly lie side by side, and are copied as whole vectors.
        abreast = int(np.argmax(np.append(np.diff(layout.input_slots) != 1, True)) + 1) // _LANES * _LANES
        counts = len(calls.lines), abreast, len(layout.input_slots), taken, self._by_rows, len(routes)
        self._table = np.array(
            [*calls.table, *counts, *map(address, (layout.input_slots, layout.output_slots, routes))]
        )
        self._threads = 1 if len(routes) or calls.block == 1 else threads
        # Stages of about equal work, which start where calls do.
        starts, work = [0], np.cumsum(calls.lines[:, 4] + 8)
        while self._threads > 1 and starts[-1] < len(work):
            starts.append(starts[-1] + int(calls.lines[starts[-1], 1]))
        shares = work[np.array(starts[1:], np.intp) - 1] * (_STAGES * self._threads) // work[-1]
        self._stages = list(pairwise([0, *np.array(starts[1:])[np.flatnonzero(np.diff(shares, prepend=0))].tolist()]))

    def outputs(self, rows: int, like: Floats) -> Floats:
        return np.empty((rows, self._taken), like.dtype, order="C" if self._by_rows else "F")

    def one_row(self, fed: Floats, taken: Floats, registers: Floats, overflows: Floats) -> Callable[[], int]:
        """A call that passes the row in `fed`, without ranges, and gives 1 if it did."""
        memory, work = self._calls.room()
        own = address(registers)
        streams = 1, address(fed), address(taken)
        arguments = address(self._table), 0, 1, 1, 0, len(self._calls.lines), *streams, work, own, own, own
        entry = ctypes.CFUNCTYPE(ctypes.c_int64)(self._kernel.address)
        call = partial(entry, *map(ctypes.c_int64, (*arguments, address(overflows))))
        vars(call)["arrays"] = memory, fed, taken, registers, overflows  # which must live as long as it does
        return call

    def drive(self, fed: Floats, taken: Floats, registers: Floats, state: State) -> int:
        """`taken` lies as `outputs` makes it. Gives how many rows passed; the registers are those after them."""
        rows, start, block, lines = len(taken), registers.copy(), self._calls.block, len(self._calls.lines)
        own = address(registers)
        low, high = (own, own) if state.ranges is None else map(address, state.ranges)
        arrays = own, low, high, address(state.overflows)
        streams = rows, address(fed), address(taken if self._by_rows else taken.T)

        def passing(first: int, stop: int, block: int, stage: tuple[int, int], work: int) -> int:
            return int(self._kernel(self._table, first, stop, block, *stage, *streams, work, *arrays))

        if self._threads > 1 and rows >= 16 * self._threads:
            if self._in_threads(rows, passing, (fed, taken, registers, state.ranges, state.overflows)):
                return rows
            registers[:] = start
        with self._calls.memory() as work:
            passed = passing(0, rows, block, (0, lines), work)
            if passed < rows:
                if block > 1:
                    # Only blocks of one row tell which row it was.
                    registers[:] = start
                    passing(0, passed, block, (0, lines), work)
                    passed = passing(passed, rows, 1, (0, lines), work)
                registers[:] = start
                passing(0, passed, block, (0, lines), work)
        return passed

    def _in_threads(self, rows: int, passing: Callable[..., int], arrays: object) -> bool:
        """Threads take the blocks in turn. A block enters a stage once the block before has left it.

        Each holds the `arrays` that `passing` has the addresses of, since Ctrl-C may end this call before them.
        """
        count = self._threads
        block = -(-rows // (count * -(-rows // (count * self._calls.block))))
        left, stopped = [threading.Semaphore(0) for _ in range(count)], list[BaseException | None]()

        def stop_all(error: BaseException | None) -> None:
            stopped.append(error)
            for semaphore in left:
                semaphore.release()

        def take_turns(number: int, _arrays: object) -> None:
            try:
                with self._calls.memory() as work:
                    for first, stage in product(range(number * block, rows, count * block), self._stages):
                        stop = min(rows, first + block)
                        if first and not stopped:
                            left[number - 1].acquire()
                        if stopped or passing(first, stop, block, stage, work) < stop:
                            return stop_all(None)
                        left[number].release()
            except BaseException as error:
                stop_all(error)

        threads = [threading.Thread(target=take_turns, args=(number, arrays), daemon=True) for number in range(count)]
        try:
            for thread in threads:
                thread.start()
            for thread in threads:
                thread.join()
        except BaseException:
            stop_all(None)
            raise
        for error in filter(None, stopped):
            raise error
        return not stopped
