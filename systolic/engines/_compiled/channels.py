"""Puts channels side by side in the lanes of a vector.

The channels take the rows in turn, so a *round* of consecutive rows has one row for each. A row's *position* is its
place in its round, from 0. A batch may begin with any channel, so position 0 need not be the first channel's.

Channels share no values, and up to 16 in neighbouring positions form a *group* that fires together. Each slot and each
register then has a lane for each channel of the group. To a kernel, a chain of 3 cells in 8 channels is thus a chain
of 24 lanes. A run without channels is a single group of one.
"""

import numpy as np

from ...numbers import Floats
from .._state import State
from .records import workspace_arrays

_MOST_CHANNEL_LANES = 16
# The last group of a round may have idle lanes, up to this share of the lanes of all groups.
_MOST_IDLE_SHARE = 1 / 4


def channel_lanes(channels: int, strip_lanes: int) -> int:
    """The lanes of a group: the largest power of two that leaves few lanes idle.

    It is at most `strip_lanes`, the lanes that a kernel fires at once.
    """
    lanes = min(_MOST_CHANNEL_LANES, strip_lanes)
    while True:
        idle = -channels % lanes
        if idle <= _MOST_IDLE_SHARE * (channels + idle):
            return lanes
        lanes //= 2


class LaneState:
    """A copy of what some rows will change in a `State`, in lanes. The state changes only when this is saved."""

    def __init__(self, state: State, rows: range, lanes: int) -> None:
        """`rows` are some of a batch, whose row 0 is the next row that `state` will count."""
        self._state = state
        channels, register_count, cells = state.registers.shape
        self._channel_count = min(len(rows), channels)  # of those that get a row
        group_count = -(-self._channel_count // lanes)
        # Idle lanes get the registers of the next channels in turn, so that they compute with ordinary numbers.
        self._channels = state.channels_of(np.arange(rows.start, rows.start + group_count * lanes))
        in_turn = state.registers.take(self._channels, axis=0).reshape(group_count, lanes, register_count, cells)

        self.registers = np.ascontiguousarray(in_turn.transpose(0, 2, 3, 1))  # by group, register, cell and lane
        # A state keeps these two by cell alone, so all groups share them.
        self.overflows = np.zeros((cells, lanes), state.overflows.dtype)
        self.ranges: Floats | None = None
        if state.ranges is not None:
            self.ranges = state.ranges[..., np.newaxis].repeat(lanes, axis=-1)

    def workspace(self, block: Floats) -> dict[str, Floats]:
        """The arguments for a `Workspace`, whose registers are those of the first group."""
        return workspace_arrays(block, self.registers, self.ranges, self.overflows)

    def save(self) -> None:
        """Store the registers, the ranges and the overflows in the state."""
        state = self._state
        group_count, register_count, cells, lanes = self.registers.shape
        in_turn = self.registers.transpose(0, 3, 1, 2).reshape(group_count * lanes, register_count, cells)
        state.registers[self._channels[: self._channel_count]] = in_turn[: self._channel_count]
        state.overflows += self.overflows.sum(axis=-1)
        if state.ranges is not None and self.ranges is not None:
            lowest, highest = self.ranges
            np.minimum.reduce(lowest, axis=-1, out=state.ranges[0])
            np.maximum.reduce(highest, axis=-1, out=state.ranges[1])
