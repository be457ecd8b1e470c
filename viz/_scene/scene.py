"""The scene: everything that is shown of one run, behind one object.

A scene draws *boxes*. In a `CellScene` they are the array's cells, and in a `ProcessorScene` its processors.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import ClassVar

from systolic import Firing

from .._flow import Flow
from .._geometry import Box, Contents, SceneLayout, lay_out
from .._text import letters_needed
from . import timeline
from .critical_path import CriticalPath
from .excerpt import Excerpt
from .factor import Factor
from .loop import LimitingLoop, limiting_loop
from .lost_digits import LostDigits
from .processors import DrawnProcessor
from .symbols import Labeller
from .timeline import Busy, CurrentStage, Histories, Holding, Labelling, Phase, Span, in_force, last_step_of


class Scene(ABC):
    """Steps `first` to `last` of a run. Step `first` − 1 is shown as well: the array before anything happens.

    Making a scene traces the run. All else is worked out on first use. A box is given by its index in `boxes`.
    """

    view: ClassVar[str]  # "cells" or "processors"
    # Each subclass sets these.
    of_cells: Scene  # the scene of the same steps whose boxes are the cells
    processors: list[DrawnProcessor]  # empty if every cell has its own
    factor: Factor | None  # which the player's panel shows as a matrix
    critical_path: CriticalPath | None  # if it is to be marked
    lost: LostDigits | None = None

    def __init__(self, excerpt: Excerpt, title: str, clock_end: int) -> None:
        """`clock_end` is the last step on the player's clock. It is after `last` if a longer run plays beside this."""
        self.excerpt = excerpt
        self.run = excerpt.run
        self.trace = excerpt.trace
        self.notation = excerpt.notation
        self.title = title
        self.clock_end = clock_end
        self.first = excerpt.first
        self.last = excerpt.last
        self.end = excerpt.end  # of the whole run
        # The picture stands still from step `stop` on. A run that finishes early gets one more step, to come to rest.
        finishes_early = self.last < clock_end and not self.run.breakdown
        self.stop = self.last + 1 if finishes_early else self.last
        # Only a cell that shares a processor can be ready and have to wait. A schedule leaves nothing to wait for.
        self.shares_processors = self.run.machine.processors is not None
        # The trace's margin may hold a breakdown that comes after the last step shown.
        failure = self.trace.failure
        self.failure = failure if failure and failure.step <= self.last else None

    # What the two kinds of scene work out each in their own way

    @property
    @abstractmethod
    def boxes(self) -> Sequence[Box]: ...

    @property
    @abstractmethod
    def firings_by_box(self) -> list[list[int]]:
        """For each box, the indices of its firings in the trace."""

    @property
    @abstractmethod
    def flow(self) -> Flow:
        """The links between the boxes, with their packets."""

    @property
    @abstractmethod
    def phases(self) -> list[list[Phase]]:
        """For each box, the changes in what it does."""

    @property
    @abstractmethod
    def holdings(self) -> list[Histories]:
        """For each box and channel, the changes in the values of its registers."""

    @property
    @abstractmethod
    def labellings(self) -> list[list[list[Labelling]]]:
        """For each box and channel, the changes in the symbols that can stand in place of its registers."""

    @property
    @abstractmethod
    def symbols(self) -> Labeller: ...

    @abstractmethod
    def name_shown(self, box: int, step: int) -> str:
        """The name of a cell that is written in a box."""

    # The run as a whole

    @cached_property
    def firing_cells(self) -> list[int]:
        """For each firing, the index of its cell in the trace."""
        index_of = self.run.machine.design.index
        return [index_of[firing.cell] for firing in self.trace.firings]

    @cached_property
    def rows(self) -> dict[int, int | None]:
        """The flag of each row that is at work in the steps shown, in the order of the rows."""
        at_work = [firing for firing in self.trace.firings if firing.step <= self.last]
        flags = {firing.row: firing.flag for firing in at_work if last_step_of(firing) >= self.first}
        return dict(sorted(flags.items()))

    def row_name(self, row: int) -> str:
        """What a row is called in a cell, such as "row 3" or "sample 12"."""
        return self.notation.row_name(row) if self.run.row_labels is None else str(self.run.row_labels(row))

    def row_label(self, row: int) -> str:
        """What a row is called in a caption or a list, where its channel is added."""
        if self.trace.channels == 1:
            return self.row_name(row)
        return f"{self.row_name(row)} (channel {(row - 1) % self.trace.channels + 1})"

    @cached_property
    def flags(self) -> dict[int | None, str]:
        """The flags that occur in the trace, with their names for a legend."""
        names = {1: self.notation.flag_name(1), -1: self.notation.flag_name(-1), None: "working"}
        occurring = {firing.flag for firing in self.trace.firings}
        return {flag: name for flag, name in names.items() if flag in occurring}

    @cached_property
    def stages(self) -> list[CurrentStage]:
        return timeline.stages(self.trace)

    @cached_property
    def loop(self) -> LimitingLoop:
        return limiting_loop(self.run, self.flow.links)

    @property
    def highlight(self) -> int:
        """The step most worth a picture: the breakdown, the critical path's end, or the first of the busiest steps."""
        if self.failure:
            return self.failure.step
        if self.critical_path:
            return self.last
        later_changes = [busy.step for busy in self.busy if self.first < busy.step <= self.last]
        return max([self.first, *later_changes], key=lambda step: in_force(self.busy, step).number)

    # Utilisation

    @cached_property
    def busy_cells(self) -> list[Busy]:
        """The busy cells as `Run.step_utilization` counts them, but with the rows that entered after a failing row."""
        return timeline.count_busy(map(timeline.busy_span, self.trace.firings))

    @cached_property
    def busy(self) -> list[Busy]:
        """How many of the `capacity` are busy. A processor of a schedule is busy when it starts a firing."""
        if self.run.schedule is None:
            return self.busy_cells  # a busy cell has a processor to itself, shared or not
        return timeline.count_busy(Span(firing.step, firing.step) for firing in self.trace.firings)

    @property
    def unit(self) -> str:
        """What the utilisation counts."""
        return "processor" if self.processors else "cell"

    @property
    def capacity(self) -> int:
        """How many of the `unit` there are."""
        return self.run.sharing.processors if self.shares_processors else len(self.processors or self.trace.cells)

    @property
    def utilization(self) -> float:
        """The share of the `capacity` that is busy, over the whole run."""
        if not self.processors:
            return self.run.utilization
        return sum(processor.utilization for processor in self.processors) / self.capacity

    # Where things are drawn

    @cached_property
    def layout(self) -> SceneLayout:
        """The layout for all the steps of the scene."""
        return self._lay_out(self.first - 1, self.stop)

    def layout_for(self, steps: Sequence[int]) -> SceneLayout:
        """A layout whose queues are no longer than these steps need."""
        first = min(*steps, self.stop)
        last = min(max(steps), self.stop)
        return self.layout if (first, last) == (self.first - 1, self.stop) else self._lay_out(first, last)

    def _lay_out(self, first_step: int, last_step: int) -> SceneLayout:
        links = self.flow.links
        has_tags = self.processors or self.trace.channels > 1 or self.lost or self.critical_path
        contents = Contents(
            complex_names=self.run.machine.datapath.complex,
            number_letters=letters_needed(self._all_values()),
            name_letters=self._name_letters,
            names=[*(str(box.name) for box in self.boxes), *(str(cell.name) for cell in self.trace.cells)],
            has_pipelines=any(firing.latency > 1 for firing in self.trace.firings),
            has_tags=bool(has_tags),
        )
        return lay_out(self.boxes, links, self.flow.queue_extents(first_step, last_step), contents)

    @cached_property
    def _name_letters(self) -> list[int]:
        """For each link, the letters of the longest name that stands beside a number on it."""
        names_by_link = [{self.symbols.names(packet) for packet in link.packets} for link in self.flow.links]
        return [max((len(name) for names in all_names for name in names), default=0) for all_names in names_by_link]

    # One box in one step. A `channel` of None means that of the box's present or latest row.

    def channel(self, box: int, step: int) -> int:
        """The channel of a box's present or latest row."""
        firing = in_force(self.phases[box], step).firing
        return 1 if firing is None else self.trace.firings[firing].channel

    def registers(self, box: int, step: int, channel: int | None = None) -> tuple[complex, ...]:
        """The values that a box shows at the end of `step`."""
        history = self.holdings[box][(channel or self.channel(box, step)) - 1]
        return in_force(history, step).values

    def register_symbols(self, box: int, step: int, channel: int | None = None) -> list[str]:
        """The labels that can stand in place of `registers`."""
        history = self.labellings[box][(channel or self.channel(box, step)) - 1]
        return list(in_force(history, step).labels)

    def digits_lost(self, box: int, step: int, channel: int | None = None) -> float:
        """The digits that a box has lost by the end of `step`, or 0 if they are not measured."""
        if self.lost is None:
            return 0
        history = self.lost.cells[box][(channel or self.channel(box, step)) - 1]
        (digits,) = in_force(history, step).values
        return digits.real

    def processor_of(self, box: int, step: int) -> DrawnProcessor | None:
        """The processor of a box's present or latest firing. A fold may spread a cell's firings over several."""
        first_processor = self.boxes[box].processor
        if first_processor is None:
            return None
        firing = in_force(self.phases[box], step).firing
        number = first_processor if firing is None else self.trace.firings[firing].processor
        return self.processors[number - 1]

    def firings_of(self, box: int) -> list[Firing]:
        return [self.trace.firings[index] for index in self.firings_by_box[box]]

    def under_way(self, box: int, step: int) -> list[Firing]:
        """The firings that are in a box's pipeline in `step`, the oldest first."""
        return [firing for firing in self.firings_of(box) if firing.step <= step <= last_step_of(firing)]

    @cached_property
    def overflows(self) -> list[list[Span]]:
        """For each box, the steps of each firing in which an operation overflows."""
        return [
            [Span(firing.step, last_step_of(firing)) for firing in self.firings_of(box) if firing.overflows]
            for box in range(len(self.boxes))
        ]

    def overflows_in(self, box: int, step: int) -> bool:
        """Whether an operation overflows in any firing that the box has under way."""
        return any(span.first <= step <= span.last for span in self.overflows[box])

    @cached_property
    def path_tags(self) -> list[list[Labelling]]:
        """For each box, the changes in the tag that numbers its firings on the critical path. Most tags are empty."""
        if self.critical_path is None:
            return [[Labelling(0, ("",))] for _ in self.boxes]
        return [self.critical_path.tags(indices) for indices in self.firings_by_box]

    @cached_property
    def path_links(self) -> dict[int, int]:
        """By the index of each link on the critical path, the step from which it is marked."""
        return {} if self.critical_path is None else self.critical_path.link_steps(self.flow.links)

    # The heat map

    @cached_property
    def hottest(self) -> float:
        """The top of the heat map's scale, which shows the size of each box's first register."""
        return max((abs(holding.values[0]) for holding in self._all_holdings() if holding.values), default=0)

    @property
    def heat_label(self) -> str:
        """What the heat map shows, such as |r|. It is empty if no box has a register."""
        names = {box.registers[0] for box in self.boxes if box.registers}
        if not names:
            return ""
        return f"|{names.pop()}|" if len(names) == 1 else "|first register|"

    def _all_holdings(self) -> Iterator[Holding]:
        for histories in self.holdings:
            for history in histories:
                yield from history

    def _all_values(self) -> Iterator[complex]:
        """Every value that is ever shown on a link or in a box."""
        for link in self.flow.links:
            for packet in link.packets:
                yield from packet.values.values()
        for holding in self._all_holdings():
            yield from holding.values


def twin_of(scene: Scene, scenes: Sequence[Scene]) -> Scene | None:
    """The other view of the same run, if that is among `scenes`."""
    return next((other for other in scenes if other is not scene and other.of_cells is scene.of_cells), None)
