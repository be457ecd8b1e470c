"""One line for each step, saying what happens in it."""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise

from ._flow import NEVER
from ._scene import Scene
from ._text import counted
from ._timeline import at

_AS = {1: " as an update", -1: " as a downdate", None: ""}


def captions(scene: Scene) -> dict[int, str]:
    events, cells = _events(scene), len(scene.trace.cells)
    lines = {scene.first - 1: f"Before step {scene.first:,}: the registers are set and the input is queued."}
    changes: dict[int, int] = defaultdict(int)
    for phases in scene.phases:
        for phase, following in pairwise(phases):
            if phase.state == "waiting":
                changes[max(phase.step, scene.first)] += 1
                changes[max(following.step, scene.first)] -= 1
    waiting = 0
    for step in range(scene.first, scene.last + 1):
        waiting += changes[step]
        activity = f"{at(scene.busy, step).cells:,} of {counted(cells, 'cell')} busy"
        if waiting:
            activity += f", {waiting:,} waiting for a processor"
        stage = at(scene.stages, step).name
        lines[step] = f"Step {step:,}{stage and f' ({stage})'}: {'; '.join([*events[step], activity])}."
    if failure := scene.failure:
        row = scene.row_label(failure.row)
        lines[failure.step] = f"Step {failure.step:,}: {row} breaks down in cell {failure.cell}."
    return lines


def _events(scene: Scene) -> dict[int, list[str]]:
    starts: dict[int, tuple[int, int | None]] = {}
    ends: dict[int, int] = defaultdict(int)
    for firing in scene.trace.firings:
        starts.setdefault(firing.row, (firing.step, firing.flag))
        ends[firing.row] = max(ends[firing.row], firing.step + firing.latency - 1)
    # A row with a value on its way at either end of the trace neither enters nor finishes inside it.
    between = [packet for link in scene.flow.links if not link.side for packet in link.packets]
    begun = {packet.row for packet in between if packet.written < scene.first}
    unfinished = {packet.row for packet in between if packet.read == NEVER}
    unfinished |= {firing.row for firing in scene.trace.firings if firing.failure}

    events: dict[int, list[str]] = defaultdict(list)
    for row, (step, flag) in starts.items():
        if row not in begun:
            events[step].append(f"{scene.row_label(row)} enters{_AS[flag]}")
    for row, step in ends.items():
        if row not in unfinished:
            events[step].append(f"{scene.row_label(row)} is done")
    return events
