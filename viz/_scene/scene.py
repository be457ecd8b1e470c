"""The scene: everything that is shown of one run, behind one object."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from .._flow import Flow
from .._geometry import Layout, lay_out
from .._text import letters_needed
from . import timeline
from .excerpt import Excerpt
from .factor import Factor, StreamedFactor, TriangleFactor, is_linear_array, is_triangular_array
from .loop import LimitingLoop, limiting_loop
from .lost_digits import LostDigits, is_reference, lost_digits, sound_firings
from .scripts import script_positions
from .symbols import Symbols
from .timeline import Holding, in_force


class Scene:
    """Steps `first` to `last` of a run. Step `first` − 1 is shown as well: the array before anything happens.

    Making a scene traces the run. What only some outputs need, such as the layout, is worked out on first use.
    A cell is given by its index in `trace.cells`.
    """

    def __init__(self, excerpt: Excerpt, title: str, clock_end: int = 0) -> None:
        """`clock_end` is the last step that is shown of a longer run beside this run."""
        self.run = excerpt.run
        self.title = title
        self.first = excerpt.first
        self.last = excerpt.last
        self.end = excerpt.end  # of the whole run
        # The picture stands still from step `stop` on. A run that finishes early gets one more step, to come to rest.
        finishes_early = self.last < clock_end and not self.run.breakdown
        self.stop = self.last + 1 if finishes_early else self.last

        trace = excerpt.trace()
        self.trace = trace
        self.shares_processors = trace.cells[0].processor is not None
        # The trace's margin may hold a breakdown that comes after the last step shown.
        self.failure = trace.failure if trace.failure and trace.failure.step <= self.last else None
        self.flow = Flow(trace, self.run.machine.datapath)
        # A cell with a processor of its own never waits for it.
        ready_steps = self.flow.ready_steps if self.shares_processors else [firing.step for firing in trace.firings]
        self.phases = timeline.phases(trace, ready_steps)
        self.holdings = timeline.holdings(trace)
        self.busy = timeline.busy_cells(trace)
        self.stages = timeline.stages(trace)
        self.lost: LostDigits | None = None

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
        return Symbols(self.trace, self.flow.links, self.factor)

    @cached_property
    def flags(self) -> dict[int | None, str]:
        """The flags that occur in the trace, with their names for a legend."""
        if self.factor:
            names = {1: "update", -1: "downdate", None: "working"}
        else:
            names = {1: "flag +1", -1: "flag −1", None: "working"}
        occurring = {firing.flag for firing in self.trace.firings}
        return {flag: name for flag, name in names.items() if flag in occurring}

    @cached_property
    def layout(self) -> Layout:
        complex_names = self.run.machine.datapath.complex
        return lay_out(self.trace.cells, self.flow.links, complex_names, letters_needed(self._all_values()))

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
        name = self.trace.cells[cell].name
        new = self.factor is not None and self.factor.holds_new_entry(name, self.channel(cell, step), step)
        return self.symbols.registers(cell, new=new)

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
        names = {cell.registers[0] for cell in self.trace.cells if cell.registers}
        if not names:
            return ""
        return f"|{names.pop()}|" if len(names) == 1 else "|first register|"

    @property
    def highlight(self) -> int:
        """The step most worth a picture: the breakdown, or else the first of the busiest steps."""
        if self.failure:
            return self.failure.step
        later_changes = [busy.step for busy in self.busy if self.first < busy.step <= self.last]
        return max([self.first, *later_changes], key=lambda step: in_force(self.busy, step).cells)

    def row_label(self, row: int) -> str:
        """What a row is called in a caption or a list, such as "row 3" or "sample 12 (channel 2)"."""
        label = f"row {row}" if self.run.row_labels is None else str(self.run.row_labels(row))
        if self.trace.channels == 1:
            return label
        return f"{label} (channel {(row - 1) % self.trace.channels + 1})"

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
