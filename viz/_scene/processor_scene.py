"""The processors' view of a run: a scene with a box for each processor."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import zip_longest
from typing import NamedTuple

from .._flow import NEVER, Flow, align_queues, links_between_processors
from .._geometry import Box, cell_label
from . import timeline
from .processors import is_projected
from .scene import Scene
from .symbols import Labeller
from .timeline import Change, Histories, Holding, Labelling, Phase, in_force


class _Service(NamedTuple):
    """From `start` until before `end`, a processor shows the registers of the cell with this index."""

    cell: int
    start: int
    end: int


class ProcessorScene(Scene):
    """Shows the firings and the packets of a scene of cells, each where its processor is.

    A processor's box has the registers of all the cells that it serves. It shows the values of the cell whose firing it
    started last. A register that this cell lacks keeps the value of the last cell that had it.
    """

    view = "processors"

    def __init__(self, of_cells: Scene, title: str) -> None:
        super().__init__(of_cells.excerpt, title, of_cells.clock_end)
        self.of_cells = of_cells
        self.processors = of_cells.processors
        self.critical_path = of_cells.critical_path
        self.factor = None  # its entries belong to cells

    @property
    def symbols(self) -> Labeller:
        return self.of_cells.symbols

    @cached_property
    def boxes(self) -> Sequence[Box]:
        boxes = []
        for number, processor in enumerate(self.processors, 1):
            served = [self.trace.cells[cell] for cell in processor.cells]
            kinds = dict.fromkeys(kind for cell in served for kind in cell.kinds)
            if processor.kind in kinds:
                kinds = {processor.kind: None}  # its cells' programs of other kinds run on other processors
            registers = dict.fromkeys(register for cell in served for register in cell.registers)
            boxes.append(Box(processor.name, processor.position, tuple(kinds), tuple(registers), number))
        return boxes

    @cached_property
    def firings_by_box(self) -> list[list[int]]:
        return [[start.firing for start in processor.starts] for processor in self.processors]

    @cached_property
    def flow(self) -> Flow:
        links = links_between_processors(self.trace, self.of_cells.flow.links, loop_per_port=is_projected(self.run))
        if is_projected(self.run):
            # A projection turns the array, so the sides that suit the cells may not suit the processors.
            align_queues(links, [processor.position for processor in self.processors])
        return Flow(links, self.of_cells.flow.ready_steps)

    @cached_property
    def phases(self) -> list[list[Phase]]:
        """A processor never waits: it is its cells that wait for it."""
        return timeline.phases(self.trace, self.firings_by_box, [firing.step for firing in self.trace.firings])

    @cached_property
    def holdings(self) -> list[Histories]:
        def history(box: int, channel: int) -> list[Holding]:
            values: dict[str, complex] = {}
            by_step = {}
            for step, registers, holding in self._changes_shown(box, channel, self.of_cells.holdings):
                values.update(zip(registers, holding.values, strict=True))
                by_step[step] = dict(values)
            names = self.boxes[box].registers
            return [Holding(step, False, tuple(shown[name] for name in names)) for step, shown in by_step.items()]

        return [[history(box, channel) for channel in self._channels] for box in range(len(self.boxes))]

    @cached_property
    def labellings(self) -> list[list[list[Labelling]]]:
        def history(box: int, channel: int) -> list[Labelling]:
            labels: dict[str, str] = {}
            by_step = {}
            for step, registers, labelling in self._changes_shown(box, channel, self.of_cells.labellings):
                labels.update(zip(registers, labelling.labels, strict=True))
                by_step[step] = dict(labels)
            names = self.boxes[box].registers
            return [Labelling(step, tuple(shown[name] for name in names)) for step, shown in by_step.items()]

        return [[history(box, channel) for channel in self._channels] for box in range(len(self.boxes))]

    def name_shown(self, box: int, step: int) -> str:
        """The name of the cell that a processor serves, or served last. Until it has served one, its own."""
        firing = in_force(self.phases[box], step).firing
        return cell_label(self.boxes[box].name if firing is None else self.trace.firings[firing].cell)

    @property
    def _channels(self) -> range:
        return range(1, self.trace.channels + 1)

    def _services(self, box: int, channel: int) -> Iterator[_Service]:
        """A cell is served from the start of its firing until the processor's next start in that channel."""
        processor = self.processors[box]
        # Step 0 gives every register a value. The first cell comes last, so that its values are the ones shown.
        for cell in reversed(processor.cells):
            yield _Service(cell, start=0, end=1)
        starts = [start for start in processor.starts if self.trace.firings[start.firing].channel == channel]
        for start, following in zip_longest(starts, starts[1:]):
            yield _Service(self.firing_cells[start.firing], start.step, NEVER if following is None else following.step)

    def _changes_shown(
        self, box: int, channel: int, histories: Sequence[Sequence[Sequence[Change]]]
    ) -> Iterator[tuple[int, tuple[str, ...], Change]]:
        """Of the cells' `histories`, yield each change that a processor shows, after its step and its registers."""
        for service in self._services(box, channel):
            history = histories[service.cell][channel - 1]
            in_force_at_start = bisect_right(history, service.start, key=lambda change: change.step) - 1
            first_after_end = bisect_right(history, service.end - 1, key=lambda change: change.step)
            for change in history[in_force_at_start:first_after_end]:
                yield max(change.step, service.start), self.trace.cells[service.cell].registers, change
