"""A run as a folder of Verilog: the design, its testbench and the vectors."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError
from ..results import Run
from ._core import build_core
from ._files import DESIGN_FILE, TESTBENCH_FILE, VECTORS_FILE, paths_in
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

    A run with a schedule gives a folded design. `name` names the top module.
    A run that no hardware can match raises InputError, and nothing is written.
    """
    core = build_core(run, name)
    vectors = core.vectors()
    texts: dict[str, Iterable[str]] = {
        DESIGN_FILE: [core.design_text()],
        TESTBENCH_FILE: [core.testbench_text()],
        VECTORS_FILE: vectors.text(),
    }
    _write_files(folder, texts)

    period = core.plan.period
    return Export(
        folder=Path(folder),
        module=name,
        ports={port.signal.name: port.signal.width for port in core.top.module.ports},
        period=int(period) if period.denominator == 1 else float(period),
        cycles=vectors.cycles,
        comparisons=vectors.comparisons,
    )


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
