"""Checks a schedule against the design itself.

It shares nothing with the code that makes schedules: it reads neither the wave's transfers nor the table of
dependences, but matches each write to its read again, from the cells' scripts and the links.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import NamedTuple

from ...model import Program, programs_for
from .._schedule import Schedule
from .._timing import Timing


class _Start(NamedTuple):
    """A firing as the schedule has it."""

    cell: Hashable
    program: Program
    offset: int
    processor: int


def violations_of(schedule: Schedule, timing: Timing, flag: int | None) -> Iterator[str]:
    """Say in words each way in which the schedule of the rows with this flag is not valid."""
    design = timing.design
    places = zip(schedule.offset.tolist(), schedule.processor.tolist(), strict=True)
    starts_by_cell = [
        [_Start(name, program, *next(places)) for program in programs_for(script, flag)]
        for name, script in zip(design.names, design.scripts, strict=True)
    ]
    yield from _double_starts(starts_by_cell, schedule.period)
    yield from _early_firings(starts_by_cell, timing, schedule.period)
    yield from _early_reads(starts_by_cell, timing, schedule.period)


def _double_starts(starts_by_cell: list[list[_Start]], period: int) -> Iterator[str]:
    """Two firings meet in some row if their offsets differ by a multiple of the period."""
    owners: dict[tuple[int, int], _Start] = {}
    for starts in starts_by_cell:
        for start in starts:
            owner = owners.setdefault((start.processor, start.offset % period), start)
            if owner is not start:
                step = max(owner.offset, start.offset)
                yield f"processor {start.processor + 1} starts cells {owner.cell} and {start.cell} in step {step}"


def _early_firings(starts_by_cell: list[list[_Start]], timing: Timing, period: int) -> Iterator[str]:
    """A cell's registers are ready for its next firing an interval after the one before."""
    intervals = {program: timing.interval(program) for program in timing.design.programs}
    for starts in filter(None, starts_by_cell):
        next_offsets = [start.offset for start in starts[1:]] + [starts[0].offset + period]
        for start, next_offset in zip(starts, next_offsets, strict=True):
            ready = start.offset + intervals[start.program]
            if next_offset < ready:
                yield f"cell {start.cell} fires in step {next_offset}, but its registers are busy until step {ready}"


def _early_reads(starts_by_cell: list[list[_Start]], timing: Timing, period: int) -> Iterator[str]:
    """A link is a queue, so write k is read k + (the number of initial values) of its channel."""
    latencies = {program: timing.latency(program) for program in timing.design.programs}
    for link in timing.design.links:
        for output, port in link.ports:
            for source, target in zip(link.sources, link.targets, strict=True):
                writes = [start for start in starts_by_cell[source] if output in start.program.outputs]
                reads = [start for start in starts_by_cell[target] if port in start.program.inputs]
                for number, write in enumerate(writes):
                    rows_later, place = divmod(number + len(link.initial), len(reads))
                    read = reads[place]
                    step = read.offset + rows_later * timing.channels * period
                    computing = 0 if output in write.program.forwarded else latencies[write.program]
                    arrival = write.offset + computing + link.delay
                    if step < arrival:
                        yield f"cell {read.cell} reads {port} in step {step}, but it is not there until step {arrival}"
