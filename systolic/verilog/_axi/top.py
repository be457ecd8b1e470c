"""The top module with the streams' ports. It joins the shell's modules, the core and the solver."""

from __future__ import annotations

import math

from .._core import Core
from .._text import Module
from .beats import Beat
from .flags import ChannelFlags
from .intake import collect_rows
from .options import StreamOptions
from .outputs import factor_source, send_residuals, send_results, solver_source
from .shell import Shell
from .solver import SolverModule
from .streams import StreamNotes, declare_clock, input_stream, output_stream
from .wiring import BlockWiring

# A row's residuals begin to leave fewer cycles than this after the row has left the core.
_RESIDUAL_CYCLES = 4
_RESIDUAL_NOTES = StreamNotes("a residual", "with a sample's last target", "{overflow, breakdown}")
_RESULT_NOTES = StreamNotes("an entry of the result", "with the result's last entry", "{overflow, breakdown}")
_PACKET_NOTES = StreamNotes("an entry of the result, or its status: {cut, overflow, breakdown}", "with the status", "")


class BlockTop:
    """Writes the module. Without a `solver`, its result is the factor. It takes a row every `period` cycles."""

    def __init__(
        self, core: Core, options: StreamOptions, solver: SolverModule | None, shell: Shell, *, period: int
    ) -> None:
        plan = core.plan
        assert plan.host.triangle is not None
        assert plan.tracking is not None
        self._core = core
        self._options = options
        self.order = plan.host.triangle.order
        self.targets = plan.host.triangle.targets
        self.group = options.group(plan.channels)
        self.snapshots = 1 << plan.tracking.snapshot_bits
        rows_in_core = plan.done_step // period + 2
        # So many rows can be in the core, or wait for their residuals to be sent.
        sending_rows = math.ceil((_RESIDUAL_CYCLES + self.targets) / period)
        self.residual_rows = 1 << (rows_in_core + sending_rows - 1).bit_length()

        module = Module(shell.prefix, prefix=shell.prefix)
        self.module = module
        self._declare_ports(solver)
        wiring = BlockWiring(module, shell, core)
        full, row = collect_rows(wiring, self.rows, dma=options.dma)
        flags = ChannelFlags(wiring, row, rows_in_core=rows_in_core)
        source = factor_source(wiring, flags) if solver is None else solver_source(wiring, solver, flags)
        snapshot_is_free = send_results(
            wiring, self.results, source, flags, row, options=options, beats=self.result_beats
        )

        conditions = [str(full), f"({snapshot_is_free} || !{row['keep']})"]
        if self.residuals is not None:
            conditions.append(str(send_residuals(wiring, self.residuals, flags, most_rows=self.residual_rows)))
        module.heading("A row is offered to the core once there is room for all that it will cause.")
        module.assign(wiring.at(wiring.ports.in_valid), " && ".join(conditions))

    def _declare_ports(self, solver: SolverModule | None) -> None:
        module = self.module
        plan = self._core.plan
        dma = self._options.dma
        declare_clock(module)
        self.rows = input_stream(module, self._beat_of("x"), dma=dma)
        if solver is None:
            assert self._core.top.ports.tracking is not None
            port = self._core.top.ports.tracking.reads["factor"]
            result_beat = Beat(port.word_width, self.rows.beat.parts)
            self.result_entries = len(port.entries)
        else:
            result_beat = solver.beat
            self.result_entries = solver.coefficients
        # A status is read like one more entry, and then put in that entry's place.
        self.result_beats = self.result_entries + 1 if dma else self.result_entries
        notes = _PACKET_NOTES if dma else _RESULT_NOTES
        self.results = output_stream(module, "m_axis", result_beat, notes, channels=plan.channels, dma=dma)
        self.residuals = None
        if self._options.residual:
            beat = self._beat_of("residual")
            self.residuals = output_stream(
                module, "m_axis_residual", beat, _RESIDUAL_NOTES, channels=plan.channels, dma=dma
            )

    def _beat_of(self, cell_port: str) -> Beat:
        plan = self._core.plan
        parts = plan.machine.datapath.parts(cell_port)
        return Beat(plan.ranges.of(parts[0]).width, len(parts))
