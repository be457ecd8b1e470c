"""What each cell does and holds over time, as lists of changes.

A list of changes is in the order of its steps, and starts at step 0. A change is in force until the next change.
"""

from bisect import bisect_right
from collections import Counter, defaultdict, deque
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import groupby
from typing import Literal, NamedTuple, TypeVar

from systolic import Firing, Trace
from systolic.results import TracedCell

# A cell is waiting when it could fire, but its processor is at work on another cell.
State = Literal["idle", "waiting", "working", "failed"]


class Phase(NamedTuple):
    """What a cell does from `step` on.

    `firing` is an index into the trace: the firing at work, the firing waited for, or an idle cell's latest firing.
    """

    step: int
    state: State
    firing: int | None


class Holding(NamedTuple):
    """The values that a cell holds from the end of `step` on, or from the start of `step` if the host `loaded` them."""

    step: int
    loaded: bool
    values: tuple[complex, ...]


class Busy(NamedTuple):
    """How many cells, or processors, count towards the utilisation from `step` on."""

    step: int
    number: int


class Labelling(NamedTuple):
    """The symbols that stand for a cell's registers from the end of `step` on."""

    step: int
    labels: tuple[str, ...]


class Span(NamedTuple):
    """Consecutive steps, with both ends included."""

    first: int
    last: int


class CurrentStage(NamedTuple):
    """The part of the algorithm that runs from `step` on. The name is empty where there is none."""

    step: int
    name: str


class PathTally(NamedTuple):
    """A sentence that counts the firings of the critical path so far. It holds from `step` on."""

    step: int
    text: str


Change = TypeVar("Change", Phase, Holding, Labelling, Busy, CurrentStage, PathTally)
Histories = list[list[Holding]]  # a list of changes for each channel


def in_force(changes: Sequence[Change], step: int) -> Change:
    """The latest change up to and including `step`."""
    return changes[bisect_right(changes, step, key=lambda change: change.step) - 1]


def last_step_of(firing: Firing) -> int:
    """The step at whose end a firing's results appear."""
    return firing.step + firing.latency - 1


def phases(trace: Trace, firings_by_cell: Sequence[Sequence[int]], ready_steps: Sequence[int]) -> list[list[Phase]]:
    """The phases of each cell. A firing is waited for from its entry in `ready_steps` until it starts."""
    return [_cell_phases(trace.firings, indices, ready_steps) for indices in firings_by_cell]


def _cell_phases(firings: Sequence[Firing], indices: Sequence[int], ready_steps: Sequence[int]) -> list[Phase]:
    """The phases of the cell whose firings have these `indices`. A pipelined cell shows its newest firing."""
    ends = {index: firings[index].step + firings[index].latency for index in indices}
    eventful_steps: set[int] = set()
    for index in indices:
        eventful_steps.update((ready_steps[index], firings[index].step, ends[index]))

    changes = [Phase(0, "idle", None)]
    coming = deque(indices)
    under_way: list[int] = []
    latest = None
    for step in sorted(eventful_steps):
        if coming and firings[coming[0]].step <= step:
            latest = coming.popleft()
            if firings[latest].failure:
                changes.append(Phase(step, "failed", latest))
                break
            under_way.append(latest)
        while under_way and ends[under_way[-1]] <= step:
            under_way.pop()

        if under_way:
            phase = Phase(step, "working", under_way[-1])
        elif coming and ready_steps[coming[0]] <= step:
            phase = Phase(step, "waiting", coming[0])
        else:
            phase = Phase(step, "idle", latest)
        previous = changes[-1]
        if phase.state != previous.state or phase.firing != previous.firing:
            changes.append(phase)
    return changes


class _RegisterWrite(NamedTuple):
    """New values for some of a cell's registers. `step` and `loaded` mean what they do in a `Holding`."""

    step: int
    loaded: bool
    registers: Mapping[str, complex]


def holdings(trace: Trace) -> list[Histories]:
    """The values of each cell's registers, in the order of the cell's `registers`."""
    writes: dict[tuple[Hashable, int], list[_RegisterWrite]] = defaultdict(list)  # by cell and channel
    for number, load in enumerate(trace.loads):
        # Each channel's first load is the state in which the trace starts.
        step = 0 if number < trace.channels else load.step
        for name, registers in load.registers.items():
            writes[name, load.channel].append(_RegisterWrite(step, loaded=True, registers=registers))
    for firing in trace.firings:
        if not firing.failure:
            write = _RegisterWrite(last_step_of(firing), loaded=False, registers=firing.after)
            writes[firing.cell, firing.channel].append(write)

    channels = range(1, trace.channels + 1)
    return [[_history(cell, writes[cell.name, channel]) for channel in channels] for cell in trace.cells]


def _history(cell: TracedCell, writes: Sequence[_RegisterWrite]) -> list[Holding]:
    """A holding for each write that changes a value."""
    registers: dict[str, complex] = {}
    history: list[Holding] = []
    for write in sorted(writes, key=lambda write: write.step):
        registers.update(write.registers)
        values = tuple(registers[name] for name in cell.registers)
        if not history or values != history[-1].values:
            history.append(Holding(write.step, write.loaded, values))
    return history


def busy_span(firing: Firing) -> Span:
    """The steps in which `Run.step_utilization` counts a firing's cell as busy."""
    return Span(firing.step, firing.step + min(firing.latency, firing.interval) - 1)


def count_busy(spans: Iterable[Span]) -> list[Busy]:
    """How many of the spans cover each step."""
    rises: Counter[int] = Counter()
    for span in spans:
        rises[span.first] += 1
        rises[span.last + 1] -= 1
    changes = [Busy(0, 0)]
    for step, rise in sorted(rises.items()):
        if rise:
            changes.append(Busy(step, changes[-1].number + rise))
    return changes


def stages(trace: Trace) -> list[CurrentStage]:
    """The stages of the algorithm. Where cells start different stages in one step, the first cell's stage counts."""
    changes = [CurrentStage(0, "")]
    for step, firings in groupby(trace.firings, lambda firing: firing.step):
        name = next((firing.stage for firing in firings if firing.stage), "")
        if name != changes[-1].name:
            changes.append(CurrentStage(step, name))
    return changes
