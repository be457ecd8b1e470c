"""The cells' view of a run: a scene with a box for each cell."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

from .._flow import Flow
from .._geometry import Box, cell_label
from . import timeline
from .critical_path import CriticalPath
from .excerpt import Excerpt
from .factor import factor_of
from .lost_digits import is_plain_float64, is_reference, lost_digits
from .processors import processors_of
from .scene import Scene
from .symbols import Labeller
from .templates import Templates
from .timeline import Histories, Labelling, Phase


class CellScene(Scene):
    view = "cells"

    def __init__(
        self,
        excerpt: Excerpt,
        title: str,
        *,
        clock_end: int = 0,
        templates: Templates | None = None,
        marks_critical_path: bool = False,
    ) -> None:
        """`templates` are the user's own symbols."""
        super().__init__(excerpt, title, clock_end)
        run = self.run
        trace = self.trace
        self.of_cells = self
        self.processors = processors_of(run, trace)
        self.factor = factor_of(run, self.notation, trace)
        self.critical_path = CriticalPath(run.critical_path(), trace, self.notation) if marks_critical_path else None
        self._templates = templates or {}

    @cached_property
    def symbols(self) -> Labeller:
        return Labeller(
            self.run, self.trace, self.flow.links, notation=self.notation, factor=self.factor, templates=self._templates
        )

    @cached_property
    def boxes(self) -> Sequence[Box]:
        return [Box(cell.name, cell.position, cell.kinds, cell.registers, cell.processor) for cell in self.trace.cells]

    @cached_property
    def firings_by_box(self) -> list[list[int]]:
        indices: list[list[int]] = [[] for _ in self.boxes]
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
        return timeline.phases(self.trace, self.firings_by_box, ready_steps)

    @cached_property
    def holdings(self) -> list[Histories]:
        return timeline.holdings(self.trace)

    @cached_property
    def labellings(self) -> list[list[list[Labelling]]]:
        return [self.symbols.registers(cell, self.firings_of(index)) for index, cell in enumerate(self.trace.cells)]

    def name_shown(self, box: int, step: int) -> str:
        return cell_label(self.boxes[box].name)

    def compare_with(self, other: Scene) -> None:
        """Set `lost` to the digits that the cells have lost, if this run is in a narrow format.

        They are measured against `other` if that shows the same array in float64. Beside another narrow run, they are
        measured against this run done again in float64.
        """
        if is_reference(other.run, self.run):
            self.lost = lost_digits(self.run, self.trace, reference=other.trace)
        elif not is_plain_float64(self.run) and not is_plain_float64(other.run):
            reference = self.run.float64_trace((self.trace.first, self.trace.last))
            self.lost = lost_digits(self.run, self.trace, reference)
