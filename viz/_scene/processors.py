"""The processors of a run whose cells are folded or projected onto them, or share them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from systolic import Run, Trace

_FIRST_HUE = 265  # violet, which no flag has
_GOLDEN_ANGLE = 137.5  # in degrees; hues this far apart never come back to an earlier hue
_LONGEST_LINE = 8  # of processors that have no positions of their own


class Start(NamedTuple):
    """A firing, and the steps for which it keeps its processor from starting another."""

    step: int
    length: int
    firing: int  # an index into the trace


@dataclass(frozen=True)
class DrawnProcessor:
    name: str
    kind: str
    cells: list[int]  # indices into the trace's cells
    utilization: float  # over the whole run
    position: tuple[float, float]  # row, column
    hue: float  # of its colour, in degrees
    starts: list[Start]


class _Outline(NamedTuple):
    """What the run says of a processor, whichever steps are traced."""

    kind: str
    cells: list[int]
    utilization: float
    position: tuple[float, float]


def is_projected(run: Run) -> bool:
    """Whether the run's processors come from a projection, which gives them positions."""
    scheduling = run.machine.timing.scheduling
    return scheduling is not None and scheduling.projection is not None


def processors_of(run: Run, trace: Trace) -> list[DrawnProcessor]:
    """The processors in the order of their numbers. There are none if every cell has its own."""
    outlines = _outlines(run, trace)
    if not outlines:
        return []
    starts: list[list[Start]] = [[] for _ in outlines]
    for index, firing in enumerate(trace.firings):
        # The processors of a schedule are pipelined. A shared processor is held for its cell's interval.
        length = firing.interval if run.schedule is None else 1
        starts[firing.processor - 1].append(Start(firing.step, length, index))
    return [
        DrawnProcessor(
            name=f"P{index + 1}",
            kind=outline.kind,
            cells=outline.cells,
            utilization=outline.utilization,
            position=outline.position,
            hue=(_FIRST_HUE + index * _GOLDEN_ANGLE) % 360,
            starts=starts[index],
        )
        for index, outline in enumerate(outlines)
    ]


def _outlines(run: Run, trace: Trace) -> Sequence[_Outline]:
    if run.schedule is not None:
        index_of = run.machine.design.index
        positions = run.schedule.positions if is_projected(run) else _chain(len(run.schedule.processors))
        return [
            _Outline(processor.kind, [index_of[name] for name in processor.cells], processor.utilization, position)
            for processor, position in zip(run.schedule.processors, positions, strict=True)
        ]
    if run.machine.processors is None:
        return []

    cells_by_processor: list[list[int]] = [[] for _ in range(int(run.machine.processors.max()) + 1)]
    for cell, processor in enumerate(run.machine.processors.tolist()):
        cells_by_processor[processor].append(cell)
    positions = _chain(len(cells_by_processor))
    outlines = []
    for index, cells in enumerate(cells_by_processor):
        kinds = dict.fromkeys(kind for cell in cells for kind in trace.cells[cell].kinds)
        outlines.append(_Outline(", ".join(kinds), cells, run.sharing.utilization[index], positions[index]))
    return outlines


def _chain(count: int) -> list[tuple[float, float]]:
    """Positions in a line, which winds to and fro if it is long. Most values go to a processor with the next number."""
    columns = count if count <= _LONGEST_LINE else math.ceil(math.sqrt(2 * count))
    positions: list[tuple[float, float]] = []
    for index in range(count):
        row, column = divmod(index, columns)
        positions.append((row, columns - 1 - column if row % 2 else column))
    return positions
