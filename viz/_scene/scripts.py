"""Works out which program of its cell's script each firing runs. A trace does not record that."""

from collections import defaultdict
from collections.abc import Hashable

from systolic import Trace
from systolic.model import Design, programs_for


def script_positions(trace: Trace, design: Design, *, reaches_end: bool) -> list[int | None]:
    """For each firing, its position in its cell's script, from 0.

    A trace may cut a row short. Positions are then counted from whichever end of the row the trace is known to have,
    and are None if it may have neither. `reaches_end` says that the trace goes on to the end of a complete run.
    """
    indices_by_row: dict[tuple[Hashable, int], list[int]] = defaultdict(list)
    for index, firing in enumerate(trace.firings):
        indices_by_row[firing.cell, firing.row].append(index)
    # Each channel's first load is only the state in which the trace starts. No row spans a later load.
    reloads = trace.loads[trace.channels :]

    positions: list[int | None] = [None] * len(trace.firings)
    for (cell, row), indices in indices_by_row.items():
        first_firing = trace.firings[indices[0]]
        programs = programs_for(design.scripts[design.index[cell]], first_firing.flag)
        missing = len(programs) - len(indices)
        follows_reload = bool(reloads) and first_firing.step >= reloads[0].step
        has_start = trace.first == 1 or (cell, row - 1) in indices_by_row or follows_reload
        has_end = reaches_end or (cell, row + 1) in indices_by_row or bool(reloads)
        if has_start or not missing:
            first_position = 0
        elif has_end:
            first_position = missing
        else:
            continue
        for position, index in enumerate(indices, first_position):
            positions[index] = position
    return positions
