"""The processors' view of a run: a scene whose cells are the processors."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import zip_longest
from typing import TypeVar

from systolic.results import TracedCell

from .._flow import NEVER, Flow, align_queues, links_between_processors
from .._geometry import cell_label
from . import timeline
from .processors import is_projected
from .scene import Scene
from .timeline import Change, Histories, Holding, Labelling, Phase, in_force

_Item = TypeVar("_Item")


class ProcessorScene(Scene):
    """Shows the firings and the packets of a scene of cells, each where its processor is.

    A processor shows its newest firing, and the registers of that firing's cell.

    The members that `Scene` names after cells, such as `cells` and `firings_by_cell`, are about processors here.
    `of_cells` and the trace have the real cells.
    """

    view = "processors"

    def __init__(self, of_cells: Scene, title: str) -> None:
        super().__init__(of_cells.excerpt, title, of_cells.clock_end, of_cells.templates)
        self.of_cells = of_cells
        self.symbols = of_cells.symbols
        self.processors = of_cells.processors
        self.factor = None  # its entries belong to cells

    @cached_property
    def cells(self) -> Sequence[TracedCell]:
        """The processors, each described as a cell that has the registers of all the cells that it serves."""
        as_cells = []
        for number, processor in enumerate(self.processors, 1):
            served = [self.trace.cells[cell] for cell in processor.cells]
            kinds = dict.fromkeys(kind for cell in served for kind in cell.kinds)
            if processor.kind in kinds:
                kinds = {processor.kind: None}  # its cells' programs of other kinds run on other processors
            registers = dict.fromkeys(register for cell in served for register in cell.registers)
            as_cells.append(TracedCell(processor.name, processor.position, tuple(kinds), tuple(registers), number))
        return as_cells

    @cached_property
    def firings_by_cell(self) -> list[list[int]]:
        return [[start.firing for start in processor.starts] for processor in self.processors]

    @cached_property
    def flow(self) -> Flow:
        links = links_between_processors(self.trace, self.of_cells.flow.links, loop_per_port=is_projected(self.run))
        if is_projected(self.run):
            # A projection turns the array, so the sides that suit the cells may not suit the processors.
            align_queues(links, [processor.position for processor in self.processors])
        return Flow(links, self.of_cells.flow.ready_steps)

    @property
    def flags(self) -> dict[int | None, str]:
        return self.of_cells.flags

    @cached_property
    def phases(self) -> list[list[Phase]]:
        """A processor never waits: it is its cells that wait for it."""
        return timeline.phases(self.trace, self.firings_by_cell, [firing.step for firing in self.trace.firings])

    @cached_property
    def holdings(self) -> list[Histories]:
        def history(index: int, channel: int) -> list[Holding]:
            changes = self._changes_while_served(index, channel, self.of_cells.holdings)
            cell_items = [(step, cell, holding.values) for step, cell, holding in changes]
            return [Holding(step, False, values) for step, values in self._by_processor_register(index, cell_items)]

        return [[history(index, channel) for channel in self._channels] for index in range(len(self.processors))]

    @cached_property
    def labellings(self) -> list[list[list[Labelling]]]:
        def history(index: int, channel: int) -> list[Labelling]:
            changes = self._changes_while_served(index, channel, self.of_cells.labellings)
            cell_items = [(step, cell, labelling.labels) for step, cell, labelling in changes]
            return [Labelling(step, labels) for step, labels in self._by_processor_register(index, cell_items)]

        return [[history(index, channel) for channel in self._channels] for index in range(len(self.processors))]

    def name_shown(self, cell: int, step: int) -> str:
        """The name of the cell that a processor serves, or served last. `cell` is the processor's index."""
        firing = in_force(self.phases[cell], step).firing
        return super().name_shown(cell, step) if firing is None else cell_label(self.trace.firings[firing].cell)

    def _changes_while_served(
        self, index: int, channel: int, histories: Sequence[Sequence[Sequence[Change]]]
    ) -> Iterator[tuple[int, int, Change]]:
        """Yield the step, the cell and the change, for each change in the cell that processor `index` is serving.

        A cell is served from the start of its firing until the processor's next start in that channel. The change that
        is in force at the start is yielded too. `histories` has a list of changes for each cell and channel.
        """
        processor = self.processors[index]
        # Step 0 gives every register a value. The first cell comes last, so that its values are the ones shown.
        for cell in reversed(processor.cells):
            yield 0, cell, histories[cell][channel - 1][0]
        starts = [start for start in processor.starts if self.trace.firings[start.firing].channel == channel]
        for start, following in zip_longest(starts, starts[1:]):
            cell = self.firing_cells[start.firing]
            history = histories[cell][channel - 1]
            end = NEVER if following is None else following.step
            first = bisect_right(history, start.step, key=lambda change: change.step) - 1
            stop = bisect_right(history, end - 1, key=lambda change: change.step)
            for change in history[first:stop]:
                yield max(change.step, start.step), cell, change

    def _by_processor_register(
        self, index: int, changes: Sequence[tuple[int, int, tuple[_Item, ...]]]
    ) -> Iterator[tuple[int, tuple[_Item, ...]]]:
        """Yield each step that has changes, with an item for each register of processor `index`.

        An item is a value or a label. Each change is a step, a cell, and an item for each of that cell's registers.
        A register that the cell lacks keeps the item of the last cell that had it.
        """
        latest: dict[str, _Item] = {}
        by_step: dict[int, dict[str, _Item]] = {0: {}}
        for step, cell, items in changes:
            latest.update(zip(self.trace.cells[cell].registers, items, strict=True))
            by_step[step] = dict(latest)
        for step, items_by_name in by_step.items():
            yield step, tuple(items_by_name[name] for name in self.cells[index].registers)
