"""The core: the hardware of a run, folded or not, before any file is written."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from ..results import Run
from ._array import HardwarePlan, Top, Tracking, file_text, header_notes, module_texts
from ._cells import DEFAULT_MULTIPLIER
from ._folded import FoldedPlan, FoldedTop
from ._proof import Probes, RecordedValues, Vectors, testbench_text
from ._refusals import check_machine


class Core:
    """A top module with its plan and its proof. Make it with `build_core`."""

    def __init__(self, run: Run, recording: RecordedValues, plan: HardwarePlan, top: Top | FoldedTop) -> None:
        self.run = run
        self.recording = recording
        self.plan = plan
        self.top = top
        self._probes = Probes(plan, top)

    def module_texts(self) -> list[str]:
        """Return the top module, the cells' modules, and the parts that they use. All begin with the core's name."""
        return module_texts(self.plan, self.top.module)

    def design_text(self, notes: Sequence[str] = (), modules: Sequence[str] = ()) -> str:
        """Return the design's file. `notes` are further paragraphs of its header, and `modules` follow the core's."""
        return file_text([*header_notes(self.plan, self.top.ports), *notes], [*self.module_texts(), *modules])

    def testbench_text(self) -> str:
        return testbench_text(self.top, self._probes)

    def vectors(self) -> Vectors:
        return Vectors(self.run, self.plan, self.top, self._probes, self.recording)


def build_core(
    run: Run,
    name: str,
    *,
    overflow: bool = False,
    tracking: Tracking | None = None,
    multiplier: str = DEFAULT_MULTIPLIER,
) -> Core:
    """Build a run's hardware, which is folded if the run has a schedule. Raise InputError if none can match the run.

    With `overflow`, the top module has a port of that name. `tracking` is for the core of a block.
    """
    if not isinstance(run, Run):
        raise InputError(f"write_verilog takes a run, such as array.run(rows) or fit.run; got {type(run).__name__}.")
    check_machine(name, run.machine)
    recording = RecordedValues(run)
    flags = _flags_to_build(run, recording)
    start_registers = recording.loaded_registers[0]

    plan_type = HardwarePlan if run.machine.timing.scheduling is None else FoldedPlan
    plan = plan_type(run.machine, run.host, flags, name, overflow=overflow, tracking=tracking, multiplier=multiplier)
    if isinstance(plan, FoldedPlan):
        return Core(run, recording, plan, FoldedTop(plan, plan.register_units(start_registers)))
    if plan.makes_passes:
        # The registers then hold only the row, which is no part of the design.
        start_registers = np.zeros_like(start_registers)
    return Core(run, recording, plan, Top(plan, plan.register_units(start_registers)))


def _flags_to_build(run: Run, recording: RecordedValues) -> list[int | None]:
    """Return the flags whose waves the hardware runs: that of every pass, or else the one wave that the run used."""
    if run.host.passes is not None:
        return list(run.host.passes.places)
    if recording.flags:
        return [recording.flags[0]]
    return list(run.machine.waves)  # a run without rows was refused unless it has just one
