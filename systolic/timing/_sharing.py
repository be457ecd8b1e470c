"""Sharing, which `processors=` asks for: which processor serves each cell, and how well a run used them."""

import heapq
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from ..errors import one_of, whole_number
from ..model import Design, Indices

MAPPINGS = ("balanced", "row", "column")


@dataclass(frozen=True)
class Sharing:
    """A run's use of its shared processors. Without `processors=`, each cell counts as one, on a schedule too."""

    processors: int
    serial_steps: int  # the busy steps of all cells, which is how long a single processor would be occupied
    speedup: float  # `serial_steps` ÷ the run's steps
    lower_bound: int  # no assignment to this many processors takes fewer steps
    utilization: list[float]  # for each processor, its busy steps ÷ the run's steps
    assignment: dict[Hashable, int]  # each cell's processor, counted from 1


def assign_processors(design: Design, work: Indices, count: int, mapping: object) -> Indices:
    """The processor of each cell, counted from 0.

    `work` has the steps for which each cell would occupy a processor. `mapping` is the user's: one of `MAPPINGS`,
    or a function from a cell's name to a processor from 1 to `count`. Anything else is refused.
    """
    if callable(mapping):
        chosen = [whole_number(mapping(name), f"The processor of cell {name}", 1, count) for name in design.names]
        return np.array([processor - 1 for processor in chosen])
    match one_of(mapping, MAPPINGS, "mapping"):
        case "row":
            return _in_rotation([row for row, _ in design.positions], count)
        case "column":
            return _in_rotation([column for _, column in design.positions], count)
        case _:
            return _balanced(work, count)


def _in_rotation(coordinates: list[float], count: int) -> Indices:
    """Cells with the same coordinate share a processor, and successive coordinates take the processors in turn."""
    _, ranks = np.unique(coordinates, return_inverse=True)
    return ranks % count


def _balanced(work: Indices, count: int) -> Indices:
    """Give the heaviest cell that is left to the processor with the least work, until no cell is left."""
    loads = [(0, processor) for processor in range(min(count, len(work)))]  # a heap
    assigned = np.empty(len(work), np.intp)
    for cell in np.argsort(-work, kind="stable"):
        load, processor = loads[0]
        assigned[cell] = processor
        heapq.heapreplace(loads, (load + int(work[cell]), processor))
    return assigned


def sharing_of(design: Design, count: int, assigned: Indices, busy: Indices, steps: int, unshared: int) -> Sharing:
    """Sum up a run that took `steps` on `count` processors, and would take `unshared` with a processor per cell.

    `assigned` has each cell's processor, counted from 0, and `busy` has each cell's busy steps.
    """
    serial_steps = int(busy.sum())
    even_share = (serial_steps + count - 1) // count
    busy_by_processor = np.bincount(assigned, weights=busy, minlength=count)
    return Sharing(
        processors=count,
        serial_steps=serial_steps,
        speedup=serial_steps / steps if steps else 0.0,
        lower_bound=max(unshared, even_share),
        utilization=(busy_by_processor / max(steps, 1)).tolist(),
        assignment=dict(zip(design.names, (assigned + 1).tolist(), strict=True)),
    )
