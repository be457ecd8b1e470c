"""How busy the cells are in each step of a run, and how full its links get."""

from collections import Counter
from collections.abc import Hashable, Iterable

import numpy as np

from ..engines import Simulation, shared_timetables
from ..model import Indices
from ..timing import Timetable, peak_queues


def activity(simulation: Simulation) -> Indices:
    """Indexed by step: how many more cells are busy than in the step before."""
    run_clock = simulation.machine.run_clock
    if simulation.machine.processors is None:
        return run_clock.activity(simulation.state.bursts(in_order=True))
    changes = np.zeros(simulation.steps + 2, np.intp)
    for flag, rows, timetable in shared_timetables(simulation.machine, simulation.state.bursts(in_order=True)):
        timetable.activity(rows, run_clock.clock(flag).busy, changes)
    return changes


def longest_queues(simulation: Simulation) -> dict[tuple[Hashable, Hashable, str], int]:
    run_clock, longest = simulation.machine.run_clock, Counter[tuple[Hashable, Hashable, str]]()
    if simulation.machine.processors is None:
        # Of two bursts of one kind, the longer has all that the other has.
        most = {flag: rows for flag, rows, _ in sorted(simulation.state.bursts(), key=lambda burst: burst.rows)}
        bursts: Iterable[tuple[int | None, int, Timetable]] = [
            (flag, rows, run_clock.clock(flag).timetable) for flag, rows in most.items()
        ]
    else:
        bursts = shared_timetables(simulation.machine, simulation.state.bursts(in_order=True))
    for flag, rows, timetable in bursts:
        longest |= Counter(peak_queues(run_clock.clock(flag), timetable, rows))
    return dict(longest)
