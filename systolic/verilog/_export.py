"""A run as a folder of Verilog: the design, its testbench and the vectors."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from ..errors import InputError
from ..results import Run
from ._axi import StreamBlock, StreamOptions
from ._cells import DEFAULT_MULTIPLIER, CellModule, check_multiplier
from ._core import Core, build_core
from ._files import DESIGN_FILE, STREAMS_TESTBENCH_FILE, STREAMS_VECTORS_FILE, TESTBENCH_FILE, VECTORS_FILE, paths_in
from ._text import Module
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
    stream_cycles: int | None = None  # for about which the streams' testbench runs; None without streams
    result_period: int | None = None  # requests that are so many rows apart hold up no row; None without streams
    restart_after: int | None = None  # the downdates of a channel that wear its factor out; None if the run has none
    # The real operators of all instances in the file, the solver's among them.
    multipliers: int = 0
    dividers: int = 0
    roots: int = 0

    @property
    def files(self) -> list[Path]:
        """The paths of the design, the testbench and the vectors, and then those of any streams' proof."""
        return paths_in(self.folder, axi=self.stream_cycles is not None)

    def verify(
        self, simulator: str | None = None, *, anyway: bool = False, progress: Callable[[str], None] | None = None
    ) -> Verification:
        """Run the testbench in "icarus" or "verilator". The default is whichever is installed and likely quicker.

        If the design has streams and its core passes, their testbench runs too. A testbench that is likely to take over
        ten minutes is refused, unless `anyway`. `progress` gets a line of text now and then. If the simulator itself
        fails, there is no verdict, and InputError is raised.
        """
        core = run_testbench(self.folder, self.cycles, simulator, anyway=anyway, progress=progress)
        if self.stream_cycles is None or not core:
            return core
        with _gathered(self.folder, [DESIGN_FILE, STREAMS_TESTBENCH_FILE, STREAMS_VECTORS_FILE]) as bench:
            streams = run_testbench(bench, self.stream_cycles, core.simulator, anyway=anyway, progress=progress)
        return replace(streams, message=f"{core.message}, and {streams.message}") if streams else streams

    def synthesize(self, *, progress: Callable[[str], None] | None = None) -> Cost:
        """Place and route the design for a Lattice ECP5, which takes minutes. `progress` gets Yosys's counts first."""
        return cost_of(self.folder, self.module, self.period, progress=progress)


def write_verilog(
    run: Run,
    folder: str | Path,
    *,
    name: str = "systolic_array",
    axi: bool = False,
    solve: bool = False,
    residual: bool = False,
    targets: int | None = None,
    max_downdates: int | None = None,
    dma: bool = False,
    multiplier: str = DEFAULT_MULTIPLIER,
) -> Export:
    """Write a fixed-point run's array as Verilog-2005, with a testbench that checks it against the run.

    A run with a schedule gives a folded design. `name` names its module, and `multiplier` the shape into which wide
    products are cut. A run that no hardware can match raises InputError, and nothing is written.

    With `axi`, the top module is `<name>_axi`, which takes a triangle's rows and sends its factor over AXI4-Stream.
    With `solve`, it sends the least-squares coefficients instead, for the last `targets` entries of a row. `residual`
    adds a stream of each sample's residuals. A result after more than `max_downdates` downdates is flagged. With
    `dma`, headers and statuses take the place of the `tuser` ports. Each of these options implies those that it needs.
    """
    if not isinstance(run, Run):
        raise InputError(f"write_verilog takes a run, such as array.run(rows) or fit.run; got {type(run).__name__}.")
    streams = StreamOptions.of(
        axi=axi, solve=solve, residual=residual, targets=targets, max_downdates=max_downdates, dma=dma
    )
    return write_with_trials(run, [], folder, name=name, streams=streams, multiplier=multiplier)


def write_with_trials(
    run: Run,
    trials: Sequence[Run],
    folder: str | Path,
    *,
    name: str,
    streams: StreamOptions | None = None,
    multiplier: str = DEFAULT_MULTIPLIER,
) -> Export:
    """Do as `write_verilog`, and add `trials` to the vectors: runs with the same array, options and starting values."""
    check_multiplier(multiplier)
    if streams is None:
        core = build_core(run, name, multiplier=multiplier)
        return _write_core(core, trials, folder, {DESIGN_FILE: [core.design_text()]})
    block = StreamBlock(streams.run_to_build(run), streams, name=name, multiplier=multiplier)
    return _write_block(block, [streams.run_to_build(trial) for trial in trials], folder)


def _write_block(block: StreamBlock, trials: Sequence[Run], folder: str | Path) -> Export:
    """Write a core inside the block with the streams' ports, which is then what the export describes."""
    core = block.core
    vectors = block.vectors()
    texts: dict[str, Iterable[str]] = {
        DESIGN_FILE: [core.design_text(block.notes(), block.module_texts())],
        STREAMS_TESTBENCH_FILE: [block.testbench_text()],
        STREAMS_VECTORS_FILE: vectors.text(),
    }
    export = _write_core(core, trials, folder, texts, block.instance_modules())
    return replace(
        export,
        module=block.module.name,
        ports=_port_widths(block.module),
        period=block.rates.period,
        stream_cycles=vectors.cycles,
        result_period=block.rates.result_period,
    )


def _write_core(
    core: Core,
    trials: Sequence[Run],
    folder: str | Path,
    texts: Mapping[str, Iterable[str]],
    other_instances: Sequence[CellModule] = (),
) -> Export:
    """Write the core's proof together with the files in `texts`, and describe the core."""
    vectors = core.vectors()
    _write_files(folder, {**texts, TESTBENCH_FILE: [core.testbench_text()], VECTORS_FILE: vectors.text(trials)})
    period = core.plan.period
    operators = [cell_module.operators for cell_module in (*core.plan.instance_modules(), *other_instances)]
    return Export(
        folder=Path(folder),
        module=core.top.module.name,
        ports=_port_widths(core.top.module),
        period=int(period) if period.denominator == 1 else float(period),
        cycles=vectors.cycles,
        comparisons=vectors.comparisons,
        restart_after=core.plan.host.restart_after,
        multipliers=sum(counts.multipliers for counts in operators),
        dividers=sum(counts.dividers for counts in operators),
        roots=sum(counts.roots for counts in operators),
    )


def _port_widths(module: Module) -> dict[str, int]:
    return {port.signal.name: port.signal.width for port in module.ports}


@contextmanager
def _gathered(folder: Path, names: Iterable[str]) -> Iterator[Path]:
    """Yield a temporary folder in which some files of `folder` lie side by side, as the tools expect them."""
    with TemporaryDirectory(prefix="systolic-") as scratch:
        for name in names:
            if not (folder / name).is_file():
                raise InputError(f"{folder / name} is gone. Write the Verilog again.")
            shutil.copy(folder / name, scratch)
        yield Path(scratch)


def _write_files(folder: str | Path, texts: Mapping[str, Iterable[str]]) -> None:
    """Write each file from the pieces of its text. No file is replaced until all have been written."""
    from ..files import whole_file

    for parent in sorted({Path(folder, name).parent for name in texts}):
        try:
            parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot make the folder {parent}: {error.strerror}. Choose another.") from error
    with ExitStack() as unfinished_files:
        for name, pieces in texts.items():
            draft = unfinished_files.enter_context(whole_file(Path(folder, name)))
            with draft.open("w", encoding="ascii", newline="\n") as file:
                file.writelines(pieces)
