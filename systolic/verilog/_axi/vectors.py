"""The rounds of traffic that the streams' testbench plays."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from ...numbers import Floats
from .._core import Core
from .rates import Rates
from .top import BlockTop
from .traffic import UNPACED_ROWS, BlockRow, LineKind, StreamTraffic, VectorLine

# The round with stalls gives only so many of the run's rows, and asks for so many results among them.
_STALLING_ROWS = 100
_RESULTS_IN_MID_STREAM = 4
# A limit on the downdates is reached only if that takes no more rows than this.
_MOST_WEARING_ROWS = 10_000
_MOST_BREAKDOWNS = 6  # each needs a factor of its own

Lines = Iterator[VectorLine]


class StreamVectors:
    """The rounds of the streams' proof."""

    def __init__(
        self, core: Core, top: BlockTop, traffic: StreamTraffic, rates: Rates, *, max_downdates: int | None
    ) -> None:
        datapath = core.plan.machine.datapath
        self._top = top
        self._traffic = traffic
        self._rates = rates
        self._max_downdates = max_downdates
        self._channels = core.plan.channels
        self._run_rows = _rows_of(core)
        self._order = top.order
        self._enough = top.order + 1  # rows for a factor of full rank
        self._x_format = datapath.format_of(datapath.parts("x")[0])
        self._random = random.Random(0)
        self._words = np.random.default_rng(0)

    @property
    def cycles(self) -> int:
        """About how long the lines so far take. Each reset, and the end, waits for the block to finish."""
        return self._traffic.cycles + 4 * self._rates.patience

    def text(self) -> Iterator[str]:
        """Yield the file, line by line."""
        for line in self._lines():
            yield " ".join(f"{field:x}" for field in line) + "\n"

    def _lines(self) -> Lines:
        traffic = self._traffic
        yield from self._run_without_stalls()
        yield from traffic.reset()
        yield from self._requests_without_stalls()
        yield from self._too_many_downdates()
        yield from traffic.reset()
        traffic.stalling = True
        yield from self._run_with_results_in_mid_stream()
        yield from self._flags_and_restarts()
        yield from self._backlogs()
        if traffic.is_dma:
            yield from self._odd_packets()
        yield from self._interruption()
        yield from traffic.reset()
        if traffic.is_dma:
            # Here blank rows are the first that the channels get.
            yield from traffic.packet([], downdates=False, restart=False, asks=True, first_paced=0)
        yield from self._exchange(self._ordinary(self._enough))
        yield VectorLine(LineKind.END)

    def _run_without_stalls(self) -> Lines:
        """Send all the run's rows, which must be taken at the promised rate, and ask for the result once."""
        *rows, last = self._run_rows or self._ordinary(self._order + UNPACED_ROWS)
        yield from self._traffic.rows([*rows, last._replace(asks=True)], paced=True)

    def _requests_without_stalls(self) -> Lines:
        """Ask as often as promised, until every snapshot has been used again. Neither that nor a restart costs time."""
        spacing = self._rates.result_period
        requests = math.ceil(self._top.snapshots / self._top.group) + UNPACED_ROWS + 1
        rows = self._ordinary(requests * spacing)
        for number, row in enumerate(rows):
            restarts = number == len(rows) // 2 or self._random.random() < 1 / (4 * self._enough)
            if self._traffic.is_dma:
                restarts = number == 2 * spacing  # any other row would cut a packet in two
            rows[number] = row._replace(asks=(number + 1) % spacing == 0, restart=restarts)
        yield from self._traffic.rows(rows, paced=True)

    def _too_many_downdates(self) -> Lines:
        """Ask at the limit and after it. The rows that are removed are zero, so that nothing else goes wrong."""
        limit = self._max_downdates
        if limit is None or limit * self._channels > _MOST_WEARING_ROWS:
            return
        (row,) = self._ordinary(1)
        nothing = BlockRow(np.zeros_like(row.values), downdate=True)
        yield from self._exchange([*self._ordinary(2 * self._enough), *[nothing] * limit], restart=True)
        yield from self._exchange([nothing])
        yield from self._exchange([nothing, row, nothing])
        yield from self._exchange(self._ordinary(self._enough), restart=True)

    def _run_with_results_in_mid_stream(self) -> Lines:
        """Send the run's first rows again, and ask for the result after a few of them, chosen at random."""
        rows = self._run_rows[:_STALLING_ROWS]
        for number in self._random.sample(range(len(rows)), min(len(rows), _RESULTS_IN_MID_STREAM)):
            rows[number] = rows[number]._replace(asks=True)
        yield from self._traffic.rows(rows)

    def _flags_and_restarts(self) -> Lines:
        """Raise the breakdown bit and the overflow bit, see that each stays, and clear it by a restart."""
        enough = self._enough
        (row,) = self._ordinary(1)
        largest = BlockRow(np.full_like(row.values, self._x_format.largest))

        # An impossible downdate breaks down, in one boundary cell after another. The row before it is not to blame.
        for column in self._random.sample(range(self._order), min(self._order, _MOST_BREAKDOWNS)):
            impossible = np.where(np.arange(self._order) == column, largest.values, 0)
            yield from self._exchange(self._ordinary(enough), restart=True)
            yield from self._exchange([BlockRow(impossible, downdate=True)])
        yield from self._exchange([largest._replace(downdate=True)])
        yield from self._exchange(self._ordinary(1))

        # The factor of a single row is singular, unless the block has a starting factor. More rows cure that.
        yield from self._exchange(self._ordinary(1), restart=True)
        yield from self._exchange(self._ordinary(enough))

        # An input word overflows, at the end of a row and in its middle.
        yield from self._exchange([self._with_a_word_too_large(row, -1), *self._ordinary(1)])
        yield from self._exchange(self._ordinary(1))
        too_large = self._with_a_word_too_large(row, self._order // 2)
        yield from self._exchange([*self._ordinary(enough), too_large], restart=True)

        # The cells overflow. The second time, a restart comes while those rows are still in the core.
        yield from self._exchange(self._ordinary(enough), restart=True, asks=False)
        yield from self._exchange([largest, largest])
        yield from self._exchange([largest, largest], asks=False)
        yield from self._exchange(self._ordinary(enough), restart=True)

        # A downdate overflows, in a target's column. Unless it ends a sample, the next residual must tell of it.
        only_too_large = self._with_a_word_too_large(BlockRow(np.zeros_like(row.values), downdate=True), -1)
        yield from self._exchange([only_too_large, *self._ordinary(2)])
        yield from self._exchange(self._ordinary(enough), restart=True)

    def _backlogs(self) -> Lines:
        """Let each receiver stall until the block has no room left, and must hold the rows back."""
        top = self._top
        traffic = self._traffic
        requests = math.ceil(top.snapshots / top.group) + 2
        # The source stalls too, and a DMA engine's requests need blank rows here.
        traffic.hold(LineKind.RESULT, requests * (top.group + 3) * self._rates.period + self._rates.patience)
        yield from traffic.rows([row._replace(asks=True) for row in self._ordinary(requests)])
        if top.residuals is not None:
            rows = top.residual_rows + 2
            traffic.hold(LineKind.RESIDUAL, rows * self._rates.period + self._rates.patience)
            traffic.stalling = False
            first, *others = self._ordinary(rows)
            # In a window, only the rows after a restart and the downdates give residuals.
            yield from traffic.rows([first._replace(restart=True), *others])
            traffic.stalling = True

    def _odd_packets(self) -> Lines:
        """Send every header alone, and with a packet that ends in mid-row. More rows show what each has left."""
        traffic = self._traffic
        for is_cut, restart, asks, downdates in product([False, True], repeat=4):
            count = self._random.randint(1, 3) if is_cut else 0
            # Small rows can be removed without a breakdown.
            rows = [row.values for row in self._ordinary(count, scale=1 / 8)]
            if is_cut and self._order > 1:
                rows[-1] = rows[-1][: self._random.randrange(1, self._order)]
            yield from traffic.packet(rows, downdates=downdates, restart=restart, asks=asks, first_paced=len(rows))
            yield from self._exchange(self._ordinary(self._enough if restart else 1), restart=restart and downdates)

    def _interruption(self) -> Lines:
        """Take only half of a result. Then send a row and a half, which the reset will find in the block."""
        (row,) = self._ordinary(1)
        lines = list(self._traffic.rows([row._replace(asks=True)]))
        yield from (line for line in lines if line.order != LineKind.RESULT)
        yield from [line for line in lines if line.order == LineKind.RESULT][: self._top.result_entries // 2]
        beats = [line for line in self._traffic.rows(self._ordinary(2)) if line.order == LineKind.ROW]
        yield from beats[: -math.ceil(self._order / 2)]

    def _exchange(self, rows: Sequence[BlockRow], *, restart: bool = False, asks: bool = True) -> Lines:
        """Give rows to every other channel, with a restart before them and a request after them, if so asked.

        The channels between them must not notice. They get ordinary rows, and restart and ask at random. In a DMA
        engine's packets they share the header, and their downdates are zero.
        """
        is_dma = self._traffic.is_dma
        sent = []
        for number, row in enumerate(rows):
            own = row._replace(restart=restart and number == 0, asks=asks and number == len(rows) - 1)
            for turn in range(self._channels):
                if is_dma:
                    other_values = np.zeros_like(row.values) if row.downdate else self._ordinary(1)[0].values
                    values = other_values if turn % 2 else row.values
                    is_last = turn == self._channels - 1
                    sent.append(BlockRow(values, row.downdate, own.restart and turn == 0, own.asks and is_last))
                elif turn % 2:
                    restarts = self._random.random() < 1 / (2 * self._enough)
                    sent.append(self._ordinary(1)[0]._replace(restart=restarts, asks=self._random.random() < 1 / 4))
                else:
                    sent.append(own)
        yield from self._traffic.rows(sent)

    def _ordinary(self, count: int, *, scale: float = 1) -> list[BlockRow]:
        """Return random updates, small enough that a few factors' worth of them stay within the format."""
        size = scale * self._x_format.largest / 4 / math.sqrt(self._order + 4)
        parts = self._words.uniform(-size, size, (2, count, self._order))
        real, imaginary = np.round(parts / self._x_format.epsilon) * self._x_format.epsilon
        rows = real + 1j * imaginary if self._top.rows.beat.parts == 2 else real
        return [BlockRow(values) for values in rows]

    def _with_a_word_too_large(self, row: BlockRow, column: int) -> BlockRow:
        """Put a word beyond the format into a row, if a beat has spare bits for that.

        The rotations shrink any entry but the first, so that most likely no cell overflows too.
        """
        beat = self._top.rows.beat
        values = row.values.copy()
        if beat.lane_width > beat.word_width:
            values[column] = -(self._x_format.largest + 3 * self._x_format.epsilon)
        return row._replace(values=values)


def _rows_of(core: Core) -> list[BlockRow]:
    """Return the run's rows as the cells read them. An entry that a broken row never brought to its cell is zero."""
    streams = core.plan.words.inputs

    def table(*names: str) -> Floats:
        words = [word for name in names for word in streams.get(name, [])]
        columns = np.column_stack([core.recording.inputs(None, word.place, word.name) for word in words])
        return np.asarray(np.nan_to_num(columns))

    words = table("x", "y")
    is_complex = "x" in core.plan.machine.datapath.complex
    rows = words[:, 0::2] + 1j * words[:, 1::2] if is_complex else words
    return [BlockRow(values, downdate=bool(flag < 0)) for values, (flag,) in zip(rows, table("flag"), strict=True)]
