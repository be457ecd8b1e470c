"""Writes the loops that copy a block's values in from numpy arrays, and out to them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from ...native import CACHE_LINE_BYTES
from .records import HostArray

if TYPE_CHECKING:
    from ...native import Code, RecordArray, Word


class BlockRows(NamedTuple):
    """Says which rows of a batch a block holds. Row t of the block has those of round t, one in each lane."""

    block: Word
    row_stride: Word  # the numbers from one row of the block to the next
    round_count: Word
    first_row: Word  # the row of the batch that is in round 0 and lane 0
    channels: Word  # the rows of the batch from one round to the next
    lanes: int  # of each slot
    live_lanes: Word  # the first so many lanes have a channel


class _Addresses(NamedTuple):
    """Where one column's values for one round are, in the block and in an array."""

    in_block: Word
    in_array: Word  # of the first lane's value


def write_copies_in(code: Code, arrays: RecordArray[HostArray], count: Word, rows: BlockRows) -> None:
    """Write the copying of so many arrays' values into a block."""
    with code.loop(0, count) as number:
        array = arrays[number]
        # An idle lane reads the last live lane's row, since the array may have no row after that.
        distances = [code.word(0)]
        distances += [code.minimum(rows.live_lanes - 1, lane) * array.row_bytes for lane in range(1, rows.lanes)]
        for place in _each_slot(code, array, rows):
            values = [_number_at(place.in_array + distance)[0] for distance in distances]
            place.in_block.store_lanes(0, code.vector(values))


def write_copies_out(code: Code, arrays: RecordArray[HostArray], count: Word, rows: BlockRows) -> None:
    """Write the copying of a block's values into so many arrays."""
    with code.loop(0, count) as number:
        array = arrays[number]
        row_bytes = array.row_bytes
        # A single store serves all the lanes if their values are neighbours in the array.
        is_vector = code.word(rows.lanes == 1) | ((row_bytes == code.number_bytes) & (rows.live_lanes == rows.lanes))
        for place in _each_slot(code, array, rows):
            with code.if_else(is_vector) as as_vector:
                with as_vector.then:
                    _number_at(place.in_array).store_lanes(0, place.in_block.load_lanes(0, rows.lanes))
                with as_vector.otherwise, code.loop(0, rows.live_lanes) as lane:
                    _number_at(place.in_array + lane * row_bytes)[0] = place.in_block[lane]


def _number_at(address: Word) -> Word:
    return address.as_address_of("number")


def _each_slot(code: Code, array: HostArray, rows: BlockRows) -> Iterator[_Addresses]:
    """Write the loops over rounds and columns in both orders, and yield within each.

    This yields twice, so the body of the caller's loop is written once for each order. When the kernel runs, it takes
    one of them: column by column unless a row takes several cache lines, since a long inner loop is the quicker.
    """
    slots = array.slots
    column_count = array.column_count
    column_bytes = array.column_bytes
    round_bytes = rows.channels * array.row_bytes
    start = array.start + rows.first_row * array.row_bytes

    def addresses(t: Word, column: Word, slot: Word) -> _Addresses:
        in_block = rows.block.offset(t * rows.row_stride + slot * rows.lanes)
        return _Addresses(in_block, in_array=start + t * round_bytes + column * column_bytes)

    with code.if_else(array.row_bytes <= CACHE_LINE_BYTES) as by_column:
        with by_column.then, code.loop(0, column_count) as column:
            slot = slots[column]
            with code.loop(0, rows.round_count) as t:
                yield addresses(t, column, slot)
        with by_column.otherwise, code.loop(0, rows.round_count) as t, code.loop(0, column_count) as column:
            yield addresses(t, column, slots[column])
