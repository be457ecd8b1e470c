"""Projection: the schedule that two vectors give a network whose cells are named by points of an integer grid."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...errors import InputError, counted
from ...model import Design, Indices, Transfers, Wave
from ...numbers import Floats
from .._clock import Clock
from .._schedule import Position, Schedule
from .._schedule_options import Projection, Vector, is_index

# With larger indices, the product of a point and a vector might not fit in 64 bits.
_LARGEST_INDEX = 10**9


def projected(clock: Clock, projection: Projection, period: int | None) -> Schedule:
    """Project the array that `clock` times with a processor per cell. A `period` of None asks for the least."""
    wave = clock.wave
    points = _points(wave.design, projection)
    offsets = (points @ projection.schedule)[wave.cell] + _steps_into_script(clock)
    offsets += 1 - offsets.min()
    processor, first_firings = _lines(points[wave.cell], projection.direction)
    for transfers in wave.transfers:
        _refuse_short_links(clock, transfers, offsets, projection)
    _refuse_simultaneous_starts(wave, offsets, processor, projection)

    # A period must meet the bounds, and must give a processor's firings different slots. A longer period can fail
    # the second test where a shorter one passed, so the user's own is tested even if it is above the least.
    bound = max(_bounds_on_period(clock, offsets), key=lambda bound: bound.period)
    least = max(bound.period, int(np.bincount(processor).max()))
    while _clash(processor, offsets % least) is not None:
        least += 1
    if period is None:
        period = least
    elif period < bound.period:
        raise InputError(f"A period of {period:,} is too short, because {bound.reason}. The least period is {least:,}.")
    _refuse_clash_between_rows(wave, offsets, processor, period, least)
    positions = _positions(points[wave.cell[first_firings]], projection.direction)
    return Schedule(period, offsets, processor, positions)


def _points(design: Design, projection: Projection) -> Indices:
    """The cells' names as a matrix, with a row for each."""
    size = len(projection.direction)
    points = [name if isinstance(name, tuple) else (name,) for name in design.names]
    for name, point in zip(design.names, points, strict=True):
        if len(point) != size or not all(is_index(index) and abs(index) <= _LARGEST_INDEX for index in point):
            raise InputError(
                f"The projection {projection.direction} is for cells whose names are tuples of "
                f"{counted(size, 'whole number')}, but there is a cell {name!r}. Name each cell by its index point, "
                "and give both vectors an entry for each index."
            )
    return np.array(points, np.intp)


def _steps_into_script(clock: Clock) -> Indices:
    """For each firing, the steps since its cell's first of the row. A cell's firings follow at their intervals."""
    wave = clock.wave
    elapsed = np.cumsum(clock.interval) - clock.interval
    return elapsed - elapsed[wave.firsts[wave.cell]]


def _lines(points: Indices, direction: Vector) -> tuple[Indices, Indices]:
    """Number the lines in `direction` on which points lie, as they first appear.

    Return each point's line, and each line's first point.
    """
    step = np.array(direction) // math.gcd(*direction)
    axis = np.flatnonzero(step)[0]
    # All points of a line slide along it to the same point: the one within the first step from zero on `axis`.
    crossings = points - np.outer(points[:, axis] // step[axis], step)
    _, first_points, line = np.unique(crossings, axis=0, return_index=True, return_inverse=True)
    # np.unique numbers the lines in sorted order. The rank of a line's first point gives the order of appearance.
    number = np.argsort(np.argsort(first_points))
    return number[line.ravel()], np.sort(first_points)


def _positions(points: Indices, direction: Vector) -> tuple[Position, ...]:
    """Where the lines through `points` appear to somebody who looks along them, with neighbours about 1 apart."""
    across = _axes_across(direction)
    if len(across) > 2:
        # More than two dimensions are left, which no drawing shows.
        return tuple((1.0, 1.0 + number) for number in range(len(points)))
    seen = np.zeros((len(points), 2))
    seen[:, 2 - len(across) :] = points @ across.T  # a single axis is drawn from left to right
    distances = np.linalg.norm(seen[1:] - seen[0], axis=1)
    spacing = distances.min() if len(distances) else 1
    seen = 1 + (seen - seen.min(axis=0)) / spacing
    return tuple((row, column) for row, column in seen.round(6).tolist())


def _axes_across(direction: Vector) -> Floats:
    """Unit vectors at right angles to `direction` and to each other, by Gram and Schmidt's method. Each is a row."""
    basis = [np.array(direction) / np.linalg.norm(direction)]
    for axis in np.eye(len(direction)):
        remainder = axis - sum((axis @ vector) * vector for vector in basis)
        if np.linalg.norm(remainder) > 1e-9:
            basis.append(remainder / np.linalg.norm(remainder))
    return np.array(basis[1:]).reshape(-1, len(direction))


def _link_in_words(wave: Wave, transfers: Transfers, index: int) -> str:
    source = wave.design.names[wave.cell[transfers.writers[index]]]
    target = wave.design.names[wave.cell[transfers.readers[index]]]
    return f"link of {transfers.input} from cell {source} to cell {target}"


def _refuse_short_links(clock: Clock, transfers: Transfers, offsets: Indices, projection: Projection) -> None:
    """Refuse a value that would be read, within its own row, before it is there."""
    wave = clock.wave
    given = offsets[transfers.readers] - offsets[transfers.writers]
    needed = clock.broadcast_gaps(transfers)
    short = np.flatnonzero(given < needed)
    if len(short) == 0:
        return
    index = int(short[0])
    source = wave.design.names[wave.cell[transfers.writers[index]]]
    target = wave.design.names[wave.cell[transfers.readers[index]]]
    edge = tuple(np.atleast_1d(np.subtract(np.array(target), np.array(source))).tolist())
    product = int(np.dot(projection.schedule, edge))
    # In cells that fire several times, the two firings' places in their scripts count as well.
    least_product = needed[index] - (given[index] - product)
    raise InputError(
        f"The schedule {projection.schedule} makes the {_link_in_words(wave, transfers, index)} too short: it needs "
        f"s·{edge} ≥ {least_product}, but {projection.schedule}·{edge} = {product}. Choose a schedule vector s that "
        "meets this."
    )


def _clash(processor: Indices, steps: Indices) -> tuple[int, int] | None:
    """Two firings with the same processor and the same step, if there are any."""
    order = np.lexsort((steps, processor))
    same = np.flatnonzero((np.diff(processor[order]) == 0) & (np.diff(steps[order]) == 0))
    if len(same) == 0:
        return None
    return int(order[same[0]]), int(order[same[0] + 1])


def _refuse_simultaneous_starts(wave: Wave, offsets: Indices, processor: Indices, projection: Projection) -> None:
    clash = _clash(processor, offsets)
    if clash is None:
        return
    first, second = (wave.design.names[wave.cell[firing]] for firing in clash)
    product = int(np.dot(projection.schedule, projection.direction))
    rule = "it needs s·d ≠ 0" if product == 0 else "|s·d| must leave room for all firings of a cell"
    raise InputError(
        f"Cells {first} and {second} share processor {processor[clash[0]] + 1}, and would both start a firing in step "
        f"{offsets[clash[0]]}: {rule}, but {projection.schedule}·{projection.direction} = {product}. Choose another "
        "schedule vector s or projection vector d."
    )


def _refuse_clash_between_rows(wave: Wave, offsets: Indices, processor: Indices, period: int, least: int) -> None:
    clash = _clash(processor, offsets % period)
    if clash is None:
        return
    early, late = sorted(clash, key=lambda firing: offsets[firing])
    row = 1 + (offsets[late] - offsets[early]) // period
    names = wave.design.names
    raise InputError(
        f"With a period of {period:,}, processor {processor[late] + 1} would start two firings in step "
        f"{offsets[late]}: row 1 of cell {names[wave.cell[late]]} and row {row} of cell {names[wave.cell[early]]}. "
        f"The least period is {least:,}."
    )


class _Bound(NamedTuple):
    """A period that the schedule cannot go below, and why."""

    period: int
    reason: str


def _bounds_on_period(clock: Clock, offsets: Indices) -> Iterator[_Bound]:
    """A cell must be free again for its next row, and a value that feeds back must be there for a later row."""
    wave = clock.wave
    work = np.bincount(wave.cell, clock.interval).astype(np.intp)
    busiest = int(work.argmax())
    yield _Bound(int(work[busiest]), f"cell {wave.design.names[busiest]} takes {work[busiest]:,} steps for each row")
    for transfers in wave.feedback:
        lag = transfers.lag * clock.timing.channels
        # The steps by which each value would be late in its writer's own row. The `lag` periods must make them up.
        missing = offsets[transfers.writers] + clock.broadcast_gaps(transfers) - offsets[transfers.readers]
        worst = int(missing.argmax())
        reason = f"the {_link_in_words(wave, transfers, worst)} needs {lag}·period ≥ {missing[worst]}"
        yield _Bound(math.ceil(missing[worst] / lag), reason)
