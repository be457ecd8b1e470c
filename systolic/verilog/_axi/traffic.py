"""Rows and packets as lines of the streams' vectors, each followed by the lines that the model expects for it."""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

from ...engines import Machine
from ...numbers import Floats
from .model import BlockAnswer, BlockModel, entry_units
from .rates import Rates
from .streams import StreamPorts
from .top import BlockTop

# The first row waits for the core's reset and for a slot, and holds up the second. Later rows must keep the pace.
UNPACED_ROWS = 2

# The bits of `s_axis_tuser`, and of a packet's header, which has one more.
_DOWNDATE_BIT = 0b001
_RESTART_BIT = 0b010
_ASK_BIT = 0b100
# The bits of an output's `tuser`, and of a packet's status, which has one more.
_BREAKDOWN_BIT = 0b001
_OVERFLOW_BIT = 0b010
_CUT_BIT = 0b100


class LineKind(IntEnum):
    """What a line of the vectors tells the testbench to do. The first two also number its sinks."""

    RESULT = 0  # a beat to expect
    RESIDUAL = 1  # a beat to expect
    ROW = 2  # a beat to send
    RESET = 3  # reset the block, once all earlier beats have passed
    END = 4


class VectorLine(NamedTuple):
    """The fields of a line of the vectors, in their order."""

    order: LineKind
    stall: int = 0  # the cycles for which the testbench holds the beat up
    deadline: int = 0  # unless it is 0, the design must take the beat within so many cycles
    channel: int = 0  # the beat's tid
    last: int = 0  # its tlast
    user: int = 0  # its tuser
    data: int = 0  # its tdata
    user_ignored: int = 0  # the bits that have no meaning, after a breakdown
    data_ignored: int = 0


class BlockRow(NamedTuple):
    """A row for the block. In a DMA engine's packets, its restart and its request are for every channel."""

    values: Floats
    downdate: bool = False
    restart: bool = False
    asks: bool = False


class StreamTraffic:
    """Makes the lines, and keeps the model in step with them. `cycles` estimates the length of those made so far."""

    def __init__(self, top: BlockTop, machine: Machine, model: BlockModel, rates: Rates) -> None:
        self._top = top
        self._machine = machine
        self._model = model
        self._period = rates.period
        self._order = top.order
        # In about half of the cases, a result holds up the rows.
        self._result_cycles = rates.result_period * rates.period // (2 * top.group)
        self._channels = machine.timing.channels
        self._random = random.Random(1)
        self._cut = False  # whether a packet has ended in mid-row since the restart
        self._holds: dict[LineKind, int] = {}  # the stall of each sink's next beat
        self.is_dma = top.rows.tuser is None
        self.stalling = False
        self.cycles = 0

    def reset(self) -> Iterator[VectorLine]:
        self._model.reset()
        self._cut = False
        yield VectorLine(LineKind.RESET)

    def hold(self, sink: LineKind, cycles: int) -> None:
        """Make a sink stall its next beat for so many cycles."""
        self._holds[sink] = cycles
        self.cycles += cycles

    def rows(self, rows: Sequence[BlockRow], *, paced: bool = False) -> Iterator[VectorLine]:
        """Send rows. If they are `paced`, they must be taken at the promised rate."""
        if not self.is_dma:
            for number, row in enumerate(rows):
                yield from self._row_with_tuser(row, paced=paced and number >= UNPACED_ROWS)
            return
        headers_keep_pace = self._period > self._order  # a header needs a spare cycle
        sent = 0
        for packet in _packets_of(rows):
            first_paced = UNPACED_ROWS - sent if headers_keep_pace else UNPACED_ROWS
            yield from self.packet(
                [row.values for row in packet],
                downdates=packet[0].downdate,
                restart=packet[0].restart,
                asks=packet[-1].asks,
                first_paced=first_paced if paced else len(packet),
            )
            sent += len(packet)

    def packet(
        self, rows: Sequence[Floats], *, downdates: bool, restart: bool, asks: bool, first_paced: int
    ) -> Iterator[VectorLine]:
        """Send a DMA engine's packet, whose last row may be too short. Rows from `first_paced` on are paced."""
        header = downdates * _DOWNDATE_BIT | restart * _RESTART_BIT | asks * _ASK_BIT
        unused_bits = self._random.getrandbits(self._top.rows.tdata.width - 3) << 3
        yield VectorLine(LineKind.ROW, self._stall(LineKind.ROW), last=int(not rows), data=header | unused_bits)
        if restart:
            self._cut = False
            for channel in range(self._channels):
                self._model.restart(channel)
        for number, values in enumerate(rows):
            *beats, last_beat = self._beats(values, paced=number >= first_paced)
            yield from beats
            yield last_beat._replace(last=int(number == len(rows) - 1))
            if len(values) == self._order:
                yield from self._residuals(self._model.take(values, downdate=downdates))
            else:
                self._cut = True
        if asks:
            for channel in range(self._channels):
                yield from self._result(self._model.result(channel))

    def _row_with_tuser(self, row: BlockRow, *, paced: bool) -> Iterator[VectorLine]:
        user = row.downdate * _DOWNDATE_BIT | row.restart * _RESTART_BIT
        for column, beat in enumerate(self._beats(row.values, paced=paced)):
            # Where the design must not read tuser or tlast, they are random. So a short packet changes nothing.
            yield beat._replace(
                user=user if column == 0 else self._random.getrandbits(2),
                last=int(row.asks) if column == self._order - 1 else self._random.getrandbits(1),
            )
        channel = self._model.turn
        if row.restart:
            self._model.restart(channel)
        yield from self._residuals(self._model.take(row.values, downdate=row.downdate))
        if row.asks:
            yield from self._result(self._model.result(channel))

    def _beats(self, values: Floats, *, paced: bool) -> Iterator[VectorLine]:
        self.cycles += self._period
        for column, entry in enumerate(values):
            # At the promised rate only a row's first beat may be held up, and only for the rest of the period.
            deadline = 1 + self._period - self._order if column == 0 else 1
            data = self._top.rows.beat.data(entry_units(self._machine, "x", entry))
            yield VectorLine(LineKind.ROW, self._stall(LineKind.ROW), deadline if paced else 0, data=data)

    def _residuals(self, answer: BlockAnswer | None) -> Iterator[VectorLine]:
        if answer is not None:
            assert self._top.residuals is not None
            yield from self._entries(LineKind.RESIDUAL, self._top.residuals, answer, self._top.targets)

    def _result(self, answer: BlockAnswer) -> Iterator[VectorLine]:
        lines = list(self._entries(LineKind.RESULT, self._top.results, answer, self._top.result_entries))
        if self.is_dma:
            flags, ignored = _flags_of(answer)
            status = VectorLine(LineKind.RESULT, self._stall(LineKind.RESULT), channel=answer.channel, last=1)
            lines[-1] = lines[-1]._replace(last=0)
            lines.append(status._replace(data=flags | self._cut * _CUT_BIT, data_ignored=ignored))
        self.cycles += max(len(lines), self._result_cycles)
        yield from lines

    def _entries(self, sink: LineKind, stream: StreamPorts, answer: BlockAnswer, count: int) -> Iterator[VectorLine]:
        flags, ignored = (0, 0) if stream.tuser is None else _flags_of(answer)
        for index in range(count):
            line = VectorLine(sink, self._stall(sink), channel=answer.channel, last=int(index == count - 1))
            line = line._replace(user=flags, user_ignored=ignored)
            if answer.entries is None:
                yield line._replace(data_ignored=(1 << stream.tdata.width) - 1)
            else:
                yield line._replace(data=stream.beat.data(answer.entries[index]))

    def _stall(self, side: LineKind) -> int:
        """Draw a stall: mostly none, often short, and sometimes longer than a period and than the shell's buffer."""
        if side in self._holds:
            return self._holds.pop(side)
        if not self.stalling:
            return 0
        long_stall = self._period + 16
        # A long stall comes about once in a row, however long the rows are.
        if self._random.random() < 1 / (self._order + 4):
            stall = self._random.randint(1, long_stall)
        else:
            stall = self._random.choice([0, 0, 0, 1, 2])
        self.cycles += stall
        return stall


def _flags_of(answer: BlockAnswer) -> tuple[int, int]:
    """Return an answer's flags, and the bits among them that have no meaning."""
    if answer.entries is None:
        return _BREAKDOWN_BIT, _OVERFLOW_BIT
    return answer.worn_out * _BREAKDOWN_BIT | answer.overflowed * _OVERFLOW_BIT, 0


def _packets_of(rows: Sequence[BlockRow]) -> list[list[BlockRow]]:
    """Put as many rows into each packet as one header can describe."""
    packets: list[list[BlockRow]] = []
    for row in rows:
        before = packets[-1][-1] if packets else None
        if before is None or before.asks or row.restart or row.downdate != before.downdate:
            packets.append([])
        packets[-1].append(row)
    return packets
