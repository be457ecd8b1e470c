"""The traffic that the streams' testbench plays, and the beats that it expects back."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...numbers import Floats
from .._core import Core
from .model import Model, entry_units
from .top import Top

# The round with stalls gives only so many of the run's rows, and asks for so many results among them.
_STALLING_ROWS = 100
_RESULTS_IN_MID_STREAM = 4
# The first row waits for the core's reset and for a slot, and holds up the second. Later rows must keep the pace.
_UNPACED_ROWS = 2

# The bits of `s_axis_tuser`.
_DOWNDATE_BIT = 0b01
_RESTART_BIT = 0b10
# The bits of `m_axis_tuser`.
_BREAKDOWN_BIT = 0b01
_OVERFLOW_BIT = 0b10


class Order(IntEnum):
    """What a line of the vectors tells the testbench to do."""

    ROW = 0  # a beat to send
    RESULT = 1  # a beat to expect
    BROKEN = 2  # a beat to expect after a breakdown, whose data and overflow bit mean nothing
    RESET = 3  # reset the block, once all earlier beats have passed
    END = 4


class Line(NamedTuple):
    """The fields of a line of the vectors, in their order."""

    order: Order
    stall: int = 0  # the cycles for which the testbench holds the beat up
    patience: int = 0  # the most cycles for which the design may hold up a beat of a row
    user: int = 0  # the beat's tuser
    last: int = 0  # its tlast
    data: int = 0  # its tdata


class Rows(NamedTuple):
    """Rows for the block, each with its flag: +1 for an update, or -1 for a downdate."""

    values: Floats
    flags: Floats

    def part(self, start: int, stop: int) -> Rows:
        return Rows(self.values[start:stop], self.flags[start:stop])


class Vectors:
    """The rounds of the streams' proof. `cycles` estimates the length of what `text` has yielded so far.

    The block promises a row every `period` cycles, and never stands still for more than `patience` cycles.
    """

    def __init__(self, core: Core, top: Top, model: Model, *, period: int, patience: int) -> None:
        self._machine = core.plan.machine
        self._top = top
        self._model = model
        self._period = period
        self._patience = patience
        self._run_rows = _rows_of(core)
        self._row_length = self._run_rows.values.shape[1]
        self._x_format = self._machine.datapath.format_of(self._machine.datapath.parts("x")[0])
        self._random = random.Random(0)
        self._stalling = False
        self.cycles = 0

    def text(self) -> Iterator[str]:
        """Yield the file, line by line."""
        for line in self._lines():
            yield " ".join(f"{field:x}" for field in line) + "\n"

    def _lines(self) -> Iterator[Line]:
        yield from self._round_without_stalls()
        self._stalling = True
        yield from self._reset()
        yield from self._round_with_results_in_mid_stream()
        yield from self._round_with_restarts()
        yield from self._interrupted_result()
        yield from self._reset()
        yield from self._exchange(self._ordinary_rows(self._row_length + 1))
        yield Line(Order.END)

    def _round_without_stalls(self) -> Iterator[Line]:
        """Send all the run's rows, which must be taken at the promised rate, and ask for the result once."""
        rows = self._run_rows if len(self._run_rows.flags) else self._ordinary_rows(self._row_length + _UNPACED_ROWS)
        for beat, line in enumerate(self._row_lines(rows, restart=False)):
            row, column = divmod(beat, self._row_length)
            # Only a row's first beat may be held up, and only for the rest of the period.
            patience = self._period - self._row_length if column == 0 else 0
            yield line if row < _UNPACED_ROWS else line._replace(patience=patience)
        yield from self._result_lines()

    def _round_with_results_in_mid_stream(self) -> Iterator[Line]:
        """Send the run's first rows again, and ask for the result after a few of them, chosen at random."""
        count = min(len(self._run_rows.flags), _STALLING_ROWS)
        stops = self._random.sample(range(1, count + 1), min(count, _RESULTS_IN_MID_STREAM))
        for start, stop in pairwise([0, *sorted(stops)]):
            yield from self._exchange(self._run_rows.part(start, stop))

    def _round_with_restarts(self) -> Iterator[Line]:
        """Raise the breakdown bit and the overflow bit, see that each stays, and clear it by a restart."""
        enough = self._row_length + 1  # rows for a factor of full rank
        largest = np.full((1, self._row_length), self._x_format.largest)

        # An impossible downdate breaks down.
        yield from self._exchange(self._ordinary_rows(enough), restart=True)
        yield from self._exchange(Rows(largest, flags=-np.ones(1)))
        yield from self._exchange(self._ordinary_rows(1))

        # The factor of a single row is singular, unless the block has a starting factor. More rows cure that.
        yield from self._exchange(self._ordinary_rows(1), restart=True)
        yield from self._exchange(self._ordinary_rows(enough))

        # An input word overflows.
        yield from self._exchange(self._with_a_word_too_large(self._ordinary_rows(2)))
        yield from self._exchange(self._ordinary_rows(1))

        # The cells overflow. The second time, a restart comes while those rows are still in the core.
        overflowing = Rows(np.vstack([largest, largest]), flags=np.ones(2))
        yield from self._row_lines(self._ordinary_rows(enough), restart=True, asks=False)
        yield from self._exchange(overflowing)
        yield from self._row_lines(overflowing, restart=False, asks=False)
        yield from self._exchange(self._ordinary_rows(enough), restart=True)

    def _interrupted_result(self) -> Iterator[Line]:
        """Take only half of a result, and send only half of the next row."""
        yield from self._row_lines(self._ordinary_rows(1), restart=False)
        result = list(self._result_lines())
        yield from result[: len(result) // 2]
        row = list(self._row_lines(self._ordinary_rows(1), restart=False))
        yield from row[: len(row) // 2]

    def _reset(self) -> Iterator[Line]:
        self._model.restart()
        yield Line(Order.RESET)

    def _exchange(self, rows: Rows, *, restart: bool = False) -> Iterator[Line]:
        """Send rows, and expect the result after the last."""
        yield from self._row_lines(rows, restart=restart)
        yield from self._result_lines()

    def _row_lines(self, rows: Rows, *, restart: bool, asks: bool = True) -> Iterator[Line]:
        """Give rows to the model, and yield their beats.

        With `restart`, the first row restarts the block. With `asks`, the last row asks for the result.
        """
        if restart:
            self._model.restart()
        self._model.feed(rows.values, rows.flags)
        self.cycles += len(rows.flags) * self._period
        for number, (row, flag) in enumerate(zip(rows.values, rows.flags, strict=True)):
            row_user = _DOWNDATE_BIT if flag < 0 else 0
            if restart and number == 0:
                row_user |= _RESTART_BIT
            row_asks = asks and number == len(rows.flags) - 1
            for column, entry in enumerate(row):
                # Where the design must not read tuser or tlast, they are random.
                yield Line(
                    Order.ROW,
                    stall=self._stall(),
                    patience=self._patience,
                    user=row_user if column == 0 else self._random.getrandbits(2),
                    last=int(row_asks) if column == self._row_length - 1 else self._random.getrandbits(1),
                    data=self._top.row_beat.data(entry_units(self._machine, "x", entry)),
                )

    def _result_lines(self) -> Iterator[Line]:
        """Yield the beats that the model expects for the rows so far."""
        result = self._model.result()
        self.cycles += self._patience
        count = self._top.result_entries
        for index in range(count):
            line = Line(Order.BROKEN, stall=self._stall(), user=_BREAKDOWN_BIT, last=int(index == count - 1))
            if result.broke_down:
                yield line
            else:
                user = _OVERFLOW_BIT if result.overflowed else 0
                yield line._replace(
                    order=Order.RESULT, user=user, data=self._top.result_beat.data(result.entries[index])
                )

    def _stall(self) -> int:
        """Draw a stall: mostly none, often short, and sometimes longer than a period and than the shell's buffer."""
        if not self._stalling:
            return 0
        long_stall = self._period + 16
        # A long stall comes about once in a row, however long the rows are.
        if self._random.random() < 1 / (self._row_length + 4):
            stall = self._random.randint(1, long_stall)
        else:
            stall = self._random.choice([0, 0, 0, 1, 2])
        self.cycles += stall + 1
        return stall

    def _ordinary_rows(self, count: int) -> Rows:
        """Return random updates, small enough that all those of a round stay within the format."""
        size = self._x_format.largest / 4 / math.sqrt(self._row_length + 4)
        generator = np.random.default_rng(self._random.getrandbits(32))
        parts = generator.uniform(-size, size, (2, count, self._row_length))
        real, imaginary = np.round(parts / self._x_format.epsilon) * self._x_format.epsilon
        values = real + 1j * imaginary if self._top.row_beat.parts == 2 else real
        return Rows(values, flags=np.ones(count))

    def _with_a_word_too_large(self, rows: Rows) -> Rows:
        """Put a word beyond the format into the first row, if a beat has spare bits for that.

        It is the row's last entry, which the rotations shrink, so that most likely no cell overflows too.
        """
        beat = self._top.row_beat
        values = rows.values.copy()
        if beat.lane_width > beat.word_width:
            values[0, -1] = -(self._x_format.largest + 3 * self._x_format.epsilon)
        return rows._replace(values=values)


def _rows_of(core: Core) -> Rows:
    """Return the run's rows as the cells read them. An entry that a broken row never brought to its cell is zero."""
    recording = core.recording

    def stream(name: str) -> Floats:
        columns = [recording.inputs(None, word.place, word.name) for word in core.plan.words.inputs[name]]
        table: Floats = np.nan_to_num(np.column_stack(columns))
        return table

    words = stream("x")
    is_complex = "x" in core.plan.machine.datapath.complex
    values = words[:, 0::2] + 1j * words[:, 1::2] if is_complex else words
    return Rows(values, flags=stream("flag")[:, 0])
