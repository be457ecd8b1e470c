"""How busy the cells are in each step of a run, and how full its links get."""

from collections.abc import Hashable, Iterable

import numpy as np

from ..engines import Simulation, shared_timetables
from ..model import Indices
from ..timing import Timetable, peak_queues

# A link's source cell, its target cell, and the target's input port.
Link = tuple[Hashable, Hashable, str]


def activity(simulation: Simulation) -> Indices:
    """For each step, how many more cells are busy than in the step before. Index 0 is unused."""
    machine = simulation.machine
    bursts = simulation.state.bursts(in_order=True)
    if machine.processors is None:
        return machine.run_clock.activity(bursts)
    changes = np.zeros(simulation.steps + 2, np.intp)
    for flag, rows, timetable in shared_timetables(machine, bursts):
        timetable.activity(rows, machine.run_clock.clock(flag).busy, changes)
    return changes


def longest_queues(simulation: Simulation) -> dict[Link, int]:
    """The most values that waited on each link at once. Links on which nothing waited are left out."""
    longest: dict[Link, int] = {}
    for flag, rows, timetable in _timetables_that_fill_queues(simulation):
        clock = simulation.machine.run_clock.clock(flag)
        for link, peak in peak_queues(clock, timetable, rows).items():
            longest[link] = max(peak, longest.get(link, 0))
    return longest


def _timetables_that_fill_queues(simulation: Simulation) -> Iterable[tuple[int | None, int, Timetable]]:
    """The flag, the number of rows and the timetable of each burst in which a queue may have been longest."""
    machine = simulation.machine
    if machine.processors is not None:
        return shared_timetables(machine, simulation.state.bursts(in_order=True))
    # With a processor per cell, a burst starts just as a longer one with the same flag does.
    shortest_first = sorted(simulation.state.bursts(), key=lambda burst: burst.rows)
    most_rows = {burst.flag: burst.rows for burst in shortest_first}
    return [(flag, rows, machine.run_clock.clock(flag).timetable) for flag, rows in most_rows.items()]
