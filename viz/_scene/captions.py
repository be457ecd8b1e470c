"""A sentence for each step, which says what happens in it."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import accumulate, pairwise

from systolic import Firing, Notation
from systolic.errors import counted

from .._flow import NEVER, Packet
from .processor_scene import ProcessorScene
from .scene import Scene
from .timeline import State, in_force, last_step_of


def captions(scene: Scene) -> dict[int, str]:
    """The caption of every step from `scene.first` − 1 to `scene.stop`, in that order."""
    steps = range(scene.first, scene.last + 1)
    scene = scene.of_cells  # both views of a run tell the same story
    news = _row_news(scene, steps)
    overflows = _overflow_news(scene)
    # What is lit is counted in the same unit as what is busy.
    counted_scene = ProcessorScene(scene, scene.title) if scene.processors else scene
    working = _count_boxes(counted_scene, "working", steps)
    waiting = _count_boxes(scene, "waiting", steps)

    by_step = {scene.first - 1: _opening(scene)}
    for step in steps:
        stage = in_force(scene.stages, step).name
        heading = f"Step {step:,} ({stage})" if stage else f"Step {step:,}"
        activity = _activity(scene, step, working=working[step], waiting=waiting[step])
        clauses = [*news[step], *overflows[step], activity]
        by_step[step] = f"{heading}: {'; '.join(clauses)}."
    if scene.stop > scene.last:
        by_step[scene.stop] = f"Finished after {counted(scene.last, 'step')}."
    if scene.failure:
        step = scene.failure.step
        row = scene.row_label(scene.failure.row)
        by_step[step] = f"Step {step:,}: {row} breaks down in cell {scene.failure.cell}."
    if scene.critical_path:
        for step, caption in by_step.items():
            by_step[step] = f"{caption} {in_force(scene.critical_path.tallies, step).text}".rstrip()
    return by_step


def _opening(scene: Scene) -> str:
    """The caption of the array before the first step that is shown."""
    facts = []
    if any(cell.registers for cell in scene.trace.cells):
        facts.append("the registers are set")
    if any(link.initial for link in scene.flow.links):
        facts.append("initial values wait on the links")
    if any(link.source is None for link in scene.flow.links):
        facts.append("the input is queued")
    if scene.first > 1 or not facts:
        return f"Before step {scene.first:,}."
    *other_facts, last_fact = facts
    listed = f"{', '.join(other_facts)} and {last_fact}" if other_facts else last_fact
    return f"Before step 1: {listed}."


def _activity(scene: Scene, step: int, *, working: int, waiting: int) -> str:
    """How many cells or processors are busy. A pipelined cell is still at work, and lit, when it is no longer busy."""
    busy = in_force(scene.busy, step).number
    capacity = counted(scene.capacity, scene.unit)
    if working <= busy:
        activity = f"{busy:,} of {capacity} busy"
    elif scene.run.schedule is not None:
        activity = f"{working:,} of {capacity} at work, {busy or 'none'} starting a firing"
    else:
        activity = f"{working:,} of {capacity} at work, {working - busy:,} of them with room in the pipeline"
    if waiting:
        activity += f", {counted(waiting, 'cell')} waiting"
    return activity


def _overflow_news(scene: Scene) -> dict[int, list[str]]:
    """For each step, a clause about the cells that overflow in it, if any do."""
    cells_by_step: dict[int, set[int]] = defaultdict(set)
    for cell, spans in enumerate(scene.overflows):
        for span in spans:
            for step in range(max(span.first, scene.first), min(span.last, scene.last) + 1):
                cells_by_step[step].add(cell)
    news = defaultdict(list)
    for step, cells in cells_by_step.items():
        name = scene.trace.cells[min(cells)].name
        news[step].append(f"cell {name} overflows" if len(cells) == 1 else f"{len(cells):,} cells overflow")
    return news


def _count_boxes(scene: Scene, state: State, steps: range) -> dict[int, int]:
    """For each step, how many boxes are in `state`."""
    rises: Counter[int] = Counter()
    for phases in scene.phases:
        for phase, following in pairwise(phases):
            if phase.state == state:
                rises[max(phase.step, scene.first)] += 1
                rises[max(following.step, scene.first)] -= 1
    return dict(zip(steps, accumulate(rises[step] for step in steps), strict=True))


def _row_news(scene: Scene, steps: range) -> dict[int, list[str]]:
    """For each step, clauses about the rows that enter or finish, or else about the rows that are in the array."""
    first_firings: dict[int, Firing] = {}
    last_steps: dict[int, int] = {}
    for firing in scene.trace.firings:
        first_firings.setdefault(firing.row, firing)
        last_steps[firing.row] = max(last_steps.get(firing.row, 0), last_step_of(firing))
    entering: dict[int, list[int]] = defaultdict(list)
    leaving: dict[int, list[int]] = defaultdict(list)
    for row, firing in first_firings.items():
        if last_steps[row] >= scene.first:
            entering[max(firing.step, scene.first)].append(row)
            leaving[last_steps[row]].append(row)
    entered_earlier = _rows_entered_earlier(scene)
    unfinished = _unfinished_rows(scene)

    news = {}
    inside: set[int] = set()
    for step in steps:
        inside.update(entering[step])
        clauses = [_entrance(scene, first_firings[row]) for row in entering[step] if row not in entered_earlier]
        clauses += [f"{scene.row_label(row)} is done" for row in leaving[step] if row not in unfinished]
        if inside and not clauses:
            outermost_rows = sorted({min(inside), max(inside)})
            clauses.append(" to ".join(map(scene.row_label, outermost_rows)) + " in the array")
        inside.difference_update(leaving[step])
        news[step] = clauses
    return news


def _entrance(scene: Scene, first_firing: Firing) -> str:
    has_input = bool(scene.run.machine.design.inputs)
    return f"{scene.row_label(first_firing.row)} {'enters' if has_input else 'starts'}{_manner(scene, first_firing)}"


def _manner(scene: Scene, firing: Firing) -> str:
    """How a row enters: " as an update" if its flag has a name, or else " with flag +1"."""
    if firing.flag is None:
        return ""
    name = scene.flags[firing.flag]
    if name == Notation().flag_name(firing.flag):
        return f" with {name}"
    return f" as {'an' if name.startswith(tuple('aeiou')) else 'a'} {name}"


def _packets_within_rows(scene: Scene) -> Sequence[Packet]:
    """The packets that a row sends between cells, to a later firing of the same row."""
    links = [link for link in scene.flow.links if not link.side and not link.initial]
    return [packet for link in links for packet in link.packets]


def _rows_entered_earlier(scene: Scene) -> set[int]:
    """The rows that entered the array before the first step that is shown."""
    rows = {packet.row for packet in _packets_within_rows(scene) if packet.written < scene.first}
    return rows | {firing.row for firing in scene.trace.firings if firing.step < scene.first}


def _unfinished_rows(scene: Scene) -> set[int]:
    """The rows that break down, or that go on after the trace ends."""
    rows = {packet.row for packet in _packets_within_rows(scene) if packet.read == NEVER}
    return rows | {firing.row for firing in scene.trace.firings if firing.failure}
