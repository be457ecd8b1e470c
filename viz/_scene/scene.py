"""The scene: everything that is shown of one run, behind one object."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import ClassVar

from systolic import Firing
from systolic.results import TracedCell

from .._flow import Flow
from .._geometry import Contents, Layout, cell_label, lay_out
from .._text import letters_needed
from . import timeline
from .excerpt import Excerpt
from .factor import Factor, StreamedFactor, TriangleFactor, is_linear_array, is_triangular_array
from .loop import LimitingLoop, limiting_loop
from .lost_digits import LostDigits, is_reference, lost_digits, sound_firings
from .processors import Processor, processors_of
from .scripts import script_positions
from .symbols import Symbols
from .templates import Templates
from .timeline import Busy, Histories, Holding, Labelling, Phase, Span, Stage, in_force, last_step_of


class Scene:
    """Steps `first` to `last` of a run. Step `first` − 1 is shown as well: the array before anything happens.

    Making a scene traces the run. All else is worked out on first use. A cell is given by its index in `cells`.
    """

    view: ClassVar[str] = "cells"

    def __init__(self, excerpt: Excerpt, title: str, clock_end: int = 0, templates: Templates | None = None) -> None:
        """`clock_end` is the last step that is shown of a longer run beside this run. `templates` are the user's."""
        self.excerpt = excerpt
        self.run = excerpt.run
        self.title = title
        self.clock_end = clock_end
        self.templates = templates or {}
        self.first = excerpt.first
        self.last = excerpt.last
        self.end = excerpt.end  # of the whole run
        # The picture stands still from step `stop` on. A run that finishes early gets one more step, to come to rest.
        finishes_early = self.last < clock_end and not self.run.breakdown
        self.stop = self.last + 1 if finishes_early else self.last

        trace = excerpt.trace
        self.trace = trace
        self.of_cells = self  # the scene of the same steps whose cells are the array's own
        # Only then can a cell be ready and have to wait. A schedule leaves nothing to wait for.
        self.shares_processors = self.run.machine.processors is not None
        # The trace's margin may hold a breakdown that comes after the last step shown.
        self.failure = trace.failure if trace.failure and trace.failure.step <= self.last else None
        self.lost: LostDigits | None = None
        self._channels = range(1, trace.channels + 1)

    @cached_property
    def cells(self) -> Sequence[TracedCell]:
        """The cells that are drawn."""
        return self.trace.cells

    @cached_property
    def firing_cells(self) -> list[int]:
        """For each firing, the index of its cell in the trace."""
        index_of = self.run.machine.design.index
        return [index_of[firing.cell] for firing in self.trace.firings]

    @cached_property
    def firings_by_cell(self) -> list[list[int]]:
        """For each of `cells`, the indices of its firings."""
        indices: list[list[int]] = [[] for _ in self.cells]
        for index, cell in enumerate(self.firing_cells):
            indices[cell].append(index)
        return indices

    @cached_property
    def flow(self) -> Flow:
        return Flow.of(self.trace, self.run.machine.datapath, is_scheduled=self.run.schedule is not None)

    @cached_property
    def phases(self) -> list[list[Phase]]:
        starts = [firing.step for firing in self.trace.firings]
        ready_steps = self.flow.ready_steps if self.shares_processors else starts
        return timeline.phases(self.trace, self.firings_by_cell, ready_steps)

    @cached_property
    def holdings(self) -> list[Histories]:
        return timeline.holdings(self.trace)

    @cached_property
    def labellings(self) -> list[list[list[Labelling]]]:
        """For each cell and channel, the changes in the symbols that can stand in place of its registers."""
        return [self.symbols.registers(cell, self._firings_of(index)) for index, cell in enumerate(self.cells)]

    @cached_property
    def stages(self) -> list[Stage]:
        return timeline.stages(self.trace)

    @cached_property
    def overflows(self) -> list[list[Span]]:
        """For each cell, the steps of each firing in which an operation overflows."""
        return [
            [Span(firing.step, last_step_of(firing)) for firing in self._firings_of(cell) if firing.overflows]
            for cell in range(len(self.cells))
        ]

    @cached_property
    def processors(self) -> list[Processor]:
        """The run's processors. The list is empty if every cell has its own."""
        return processors_of(self.run, self.trace)

    @cached_property
    def busy_cells(self) -> list[Busy]:
        """The busy cells as `Run.step_utilization` counts them, but with the rows behind a breakdown too."""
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
        return self.run.folding.processors if self.shares_processors else len(self.processors or self.cells)

    @property
    def utilization(self) -> float:
        """The share of the `capacity` that is busy, over the whole run."""
        if not self.processors:
            return self.run.utilization
        return sum(processor.utilization for processor in self.processors) / self.capacity

    @cached_property
    def script_positions(self) -> list[int | None]:
        """For each firing, its position in its cell's script, where that is known."""
        reaches_end = self.trace.last == self.end and not self.run.breakdown
        return script_positions(self.trace, self.run.machine.datapath.source, reaches_end=reaches_end)

    def compare_with(self, other: Scene) -> None:
        """Set `lost` to the digits that the cells have lost, if `other` shows a float64 reference for this run."""
        if is_reference(other.run, self.run):
            firings = sound_firings(self.trace, self.script_positions)
            reference_firings = sound_firings(other.trace, other.script_positions)
            self.lost = lost_digits(self.run, self.trace, firings, reference_firings)

    @cached_property
    def factor(self) -> Factor | None:
        """The factor that a Cholesky array works on. Any other array has none."""
        design = self.run.machine.datapath.source
        if is_linear_array(design):
            return StreamedFactor(design, self.trace, self.script_positions)
        if is_triangular_array(self.trace):
            return TriangleFactor(self.run, self.trace)
        return None

    @cached_property
    def symbols(self) -> Symbols:
        return Symbols(self.trace, self.flow.links, self.factor, self.templates)

    @property
    def flags(self) -> dict[int | None, str]:
        """The flags that occur in the trace, with their names for a legend."""
        if self.factor:
            names = {1: "update", -1: "downdate", None: "working"}
        else:
            names = {1: "flag +1", -1: "flag −1", None: "working"}
        return {flag: name for flag, name in names.items() if flag in self._occurring_flags}

    @cached_property
    def _occurring_flags(self) -> set[int | None]:
        return {firing.flag for firing in self.trace.firings}

    @cached_property
    def layout(self) -> Layout:
        """The layout for all the steps of the scene."""
        return self._lay_out(self.first - 1, self.stop)

    def layout_for(self, steps: Sequence[int]) -> Layout:
        """A layout whose queues are no longer than these steps need."""
        first = min(*steps, self.stop)
        last = min(max(steps), self.stop)
        return self.layout if (first, last) == (self.first - 1, self.stop) else self._lay_out(first, last)

    def _lay_out(self, first_step: int, last_step: int) -> Layout:
        contents = Contents(
            complex_names=self.run.machine.datapath.complex,
            number_letters=letters_needed(self._all_values()),
            names=[str(cell.name) for cell in (*self.cells, *self.trace.cells)],
            has_pipelines=any(firing.latency > 1 for firing in self.trace.firings),
            has_tags=bool(self.processors) or self.trace.channels > 1 or self.lost is not None,
        )
        return lay_out(self.cells, self.flow.links, self.flow.queue_extents(first_step, last_step), contents)

    @cached_property
    def loop(self) -> LimitingLoop:
        return limiting_loop(self.run, self.flow.links)

    def channel(self, cell: int, step: int) -> int:
        """The channel whose registers a cell shows: the channel of its present or latest row."""
        firing = in_force(self.phases[cell], step).firing
        return 1 if firing is None else self.trace.firings[firing].channel

    def registers(self, cell: int, step: int) -> tuple[complex, ...]:
        """The values that a cell shows at the end of `step`."""
        history = self.holdings[cell][self.channel(cell, step) - 1]
        return in_force(history, step).values

    def register_symbols(self, cell: int, step: int) -> list[str]:
        """The labels that can stand in place of `registers`."""
        history = self.labellings[cell][self.channel(cell, step) - 1]
        return list(in_force(history, step).labels)

    def name_shown(self, cell: int, step: int) -> str:
        """The name at the top of a cell."""
        return cell_label(self.cells[cell].name)

    def processor_of(self, cell: int, step: int) -> Processor | None:
        """The processor of a cell's present or latest firing. A fold may spread a cell's firings over several."""
        first_processor = self.cells[cell].processor
        if first_processor is None:
            return None
        firing = in_force(self.phases[cell], step).firing
        number = first_processor if firing is None else self.trace.firings[firing].processor
        return self.processors[number - 1]

    def under_way(self, cell: int, step: int) -> list[Firing]:
        """The firings that are in a cell's pipeline in `step`, the oldest first."""
        return [firing for firing in self._firings_of(cell) if firing.step <= step <= last_step_of(firing)]

    def overflows_in(self, cell: int, step: int) -> bool:
        """Whether an operation overflows in any firing that the cell has under way."""
        return any(span.first <= step <= span.last for span in self.overflows[cell])

    def digits_lost(self, cell: int, step: int) -> float:
        """The digits that a cell has lost by the end of `step`, or 0 if there is no reference run."""
        if self.lost is None:
            return 0
        history = self.lost.cells[cell][self.channel(cell, step) - 1]
        (digits,) = in_force(history, step).values
        return digits.real

    @cached_property
    def hottest(self) -> float:
        """The top of the heat map's scale, which shows the size of each cell's first register."""
        return max((abs(holding.values[0]) for holding in self._all_holdings() if holding.values), default=0)

    @property
    def heat_label(self) -> str:
        """What the heat map shows, such as |r|. It is empty if no cell has a register."""
        names = {cell.registers[0] for cell in self.cells if cell.registers}
        if not names:
            return ""
        return f"|{names.pop()}|" if len(names) == 1 else "|first register|"

    @property
    def highlight(self) -> int:
        """The step most worth a picture: the breakdown, or else the first of the busiest steps."""
        if self.failure:
            return self.failure.step
        later_changes = [busy.step for busy in self.busy if self.first < busy.step <= self.last]
        return max([self.first, *later_changes], key=lambda step: in_force(self.busy, step).number)

    def row_label(self, row: int) -> str:
        """What a row is called in a caption or a list, such as "row 3" or "sample 12 (channel 2)"."""
        label = f"row {row}" if self.run.row_labels is None else str(self.run.row_labels(row))
        if self.trace.channels == 1:
            return label
        return f"{label} (channel {(row - 1) % self.trace.channels + 1})"

    def _firings_of(self, cell: int) -> list[Firing]:
        return [self.trace.firings[index] for index in self.firings_by_cell[cell]]

    def _all_holdings(self) -> Iterator[Holding]:
        for histories in self.holdings:
            for history in histories:
                yield from history

    def _all_values(self) -> Iterator[complex]:
        """Every value that is ever shown on a link or in a cell."""
        for link in self.flow.links:
            for packet in link.packets:
                yield from packet.values.values()
        for holding in self._all_holdings():
            yield from holding.values
