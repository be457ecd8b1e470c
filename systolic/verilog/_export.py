"""A run as a folder of Verilog: the design, its testbench and the vectors."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..results import Run
from ._array import Plan, Top, design_text
from ._files import DESIGN_FILE, TESTBENCH_FILE, VECTORS_FILE, paths_in
from ._proof import Probes, Recording, Vectors, testbench_text
from ._refusals import check_machine
from ._tools import Cost, Verification, cost_of, run_testbench


@dataclass(frozen=True)
class Export:
    """What `write_verilog` wrote."""

    folder: Path
    module: str  # the name of the top module
    ports: dict[str, int]  # the width of each of its ports
    period: int | float  # the cycles from one row to the next; where that depends on the flag, the most
    cycles: int  # for which the testbench runs
    comparisons: int  # of values, that the testbench makes

    @property
    def files(self) -> list[Path]:
        """The paths of the design, the testbench and the vectors."""
        return paths_in(self.folder)

    def verify(self, simulator: str | None = None) -> Verification:
        """Run the testbench in "icarus" or "verilator". The default is whichever is installed and likely quicker."""
        return run_testbench(self.folder, self.cycles, simulator)

    def synthesize(self) -> Cost:
        """Place and route the design for a Lattice ECP5. That takes minutes."""
        return cost_of(self.folder, self.module, self.period)


def write_verilog(run: Run, folder: str | Path, *, name: str = "systolic_array") -> Export:
    """Write a fixed-point run's array as Verilog-2005, with a testbench that checks it against the run.

    `name` names the top module. A run that no hardware can match raises InputError, and nothing is written.
    """
    if not isinstance(run, Run):
        raise InputError(f"write_verilog takes a run, such as array.run(rows) or fit.run; got {type(run).__name__}.")
    check_machine(name, run.machine)
    recording = Recording(run)
    plan = Plan(run.machine, run.host, _flags_to_build(run, recording), name)

    start_registers = recording.loaded_registers[0]
    if plan.makes_passes:
        # The registers then hold only the row, which is no part of the design.
        start_registers = np.zeros_like(start_registers)
    top = Top(plan, plan.register_units(start_registers))
    probes = Probes(plan, top)
    vectors = Vectors(run, plan, top.ports, probes, recording)
    texts: dict[str, Iterable[str]] = {
        DESIGN_FILE: [design_text(plan, top)],
        TESTBENCH_FILE: [testbench_text(top.module, top.ports, probes.numbers)],
        VECTORS_FILE: vectors.text(),
    }
    _write_files(folder, texts)

    period = max(pace.period for pace in plan.paces.values())
    return Export(
        folder=Path(folder),
        module=name,
        ports={port.signal.name: port.signal.width for port in top.module.ports},
        period=int(period) if period.denominator == 1 else float(period),
        cycles=vectors.cycles,
        comparisons=vectors.comparisons,
    )


def _flags_to_build(run: Run, recording: Recording) -> list[int | None]:
    """Return the flags whose waves the hardware runs: that of every pass, or else the one wave that the run used."""
    if run.host.passes is not None:
        return list(run.host.passes.places)
    if recording.flags:
        return [recording.flags[0]]
    return list(run.machine.waves)  # a run without rows was refused unless it has just one


def _write_files(folder: str | Path, texts: Mapping[str, Iterable[str]]) -> None:
    """Write each file from the pieces of its text. No file is replaced until all have been written."""
    from ..files import whole_file

    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}. Choose another.") from error
    with ExitStack() as unfinished_files:
        for name, pieces in texts.items():
            draft = unfinished_files.enter_context(whole_file(Path(folder, name)))
            with draft.open("w", encoding="ascii", newline="\n") as file:
                file.writelines(pieces)
