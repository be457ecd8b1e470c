"""Cuts a problem into pieces that fit the cache, so that the judges copy no long stream and loop over no channels.

Many channels are taken a *group* at a time, as stacks that numpy works on at once. A long stream is taken a *chunk* of
rows at a time. A problem has a channel for each factor in its stack, and the channels take its rows in turn.
"""

from collections.abc import Iterator
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from systolic.numbers import Floats

from ._problem import Flags, Problem

Scalar = TypeVar("Scalar", bound=np.generic)

_VALUES_PER_CHUNK = 1 << 14
# With fewer rows, most of the work on a chunk would go into the n×n matrix that it is added to.
_FEWEST_ROWS_PER_CHUNK = 1024
_VALUES_PER_GROUP = 1 << 15


class ChannelGroup(NamedTuple):
    """The problems of neighbouring channels. The first axis of each array is the channel.

    A channel that has a row fewer than the others ends with a row of zeros, whose flag is 0.
    """

    channels: slice  # among those of the whole problem
    factors: Floats
    rows: Floats
    flags: Flags


def channel_groups(problem: Problem) -> Iterator[ChannelGroup]:
    """Yield all the channels of a problem, in order."""
    n = problem.factor.shape[-1]
    factors = problem.factor.reshape(-1, n, n)
    rows = by_channel(problem.rows, len(factors))
    flags = by_channel(problem.flags, len(factors))
    values_per_channel = (rows.shape[1] + n) * n
    size = max(1, _VALUES_PER_GROUP // values_per_channel)
    for first in range(0, len(factors), size):
        channels = slice(first, first + size)
        yield ChannelGroup(channels, factors[channels], np.ascontiguousarray(rows[channels]), flags[channels])


def by_channel(stream: NDArray[Scalar], channels: int) -> NDArray[Scalar]:
    """Deal the entries of a stream to the channels, which become the first axis. Zeros fill up the last turn."""
    entry_shape = stream.shape[1:]
    missing = -len(stream) % channels
    if missing:
        stream = np.concatenate([stream, np.zeros((missing, *entry_shape), stream.dtype)])
    return stream.reshape(len(stream) // channels, channels, *entry_shape).swapaxes(0, 1)


def chunks_of(rows: Floats) -> list[slice]:
    """Cut a table, or each of a stack of tables, into stretches of rows. Only the last may be shorter."""
    row_count, n = rows.shape[-2:]
    size = max(_FEWEST_ROWS_PER_CHUNK, _VALUES_PER_CHUNK // n)
    return [slice(first, first + size) for first in range(0, row_count, size)]


def rows_with_flag(group: ChannelGroup, flag: int) -> Iterator[Floats]:
    """Yield each channel's rows that have this flag, in stacks that the caller may change. No stack is empty.

    Where only other channels have the flag, a channel gets a row of zeros.
    """
    has_flag = group.flags == flag
    for chunk in chunks_of(group.rows):
        wanted = has_flag[:, chunk].any(axis=0)
        if wanted.any():
            rows = group.rows[:, chunk].compress(wanted, axis=1)
            rows[~has_flag[:, chunk].compress(wanted, axis=1)] = 0
            yield rows


def column_sizes(group: ChannelGroup) -> Floats:
    """Return for each channel the largest magnitude in each column, of the factor or of a row."""
    no_rows = slice(0)
    first, *later = chunks_of(group.rows) or [no_rows]
    # numpy compares two whole chunks far sooner than it reduces the narrow rows of one.
    largest = np.abs(group.rows[:, first])
    for chunk in later:
        magnitudes = np.abs(group.rows[:, chunk])
        overlap = largest[:, : magnitudes.shape[1]]
        np.maximum(overlap, magnitudes, out=overlap)
    in_factor = np.abs(group.factors).max(axis=1)
    in_rows = largest.max(axis=1, initial=0)
    return np.asarray(np.maximum(in_factor, in_rows))
