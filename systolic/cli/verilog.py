"""`systolic verilog`: an array as Verilog, with a testbench that compares it with a run."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from ..errors import MAX_ORDER, Breakdown, InputError, counted, whole_number
from . import _parameters as shared
from ._console import BROKE_DOWN, CHECK_FAILED, complain, note, print_facts, print_json, progress_bar, warn
from ._problem import GivenProblem, check_sources, problem_options, read_problem
from ._verilog_report import ExportReport

if TYPE_CHECKING:
    from arrays import Algorithm, LinearArray, TriangularArray

    from ..numbers import Floats
    from ..results import Run

# The options of a run that change its cells.
_CELL_OPTIONS = ("format", "iterations", "forget")

_stream_options = shared.together(
    click.option("--axi", is_flag=True, help="Add MODULE_axi, with rows in and the factor out over AXI4-Stream."),
    click.option("--solve", is_flag=True, help="As --axi, but send the coefficients that fit a row's last entry."),
    click.option("--residual", is_flag=True, help="As --solve, with a stream that has each sample's residual."),
    click.option("--targets", type=int, metavar="K", help="As --solve, but fit each of a row's last K entries."),
    click.option(
        "--max-downdates", type=int, metavar="N", help="Flag a result that rests on more downdates since a restart."
    ),
    click.option("--dma", is_flag=True, help="Use packets with a header or a status, and no TUSER."),
)


@click.command(cls=shared.Subcommand)
@click.argument("rows", required=False)
@click.option("--n", type=int, metavar="N", help="The size of the array, where no file gives it.")
@click.option("--folder", required=True, metavar="DIR", help="For the design, its testbench and the vectors.")
@problem_options
@click.option("--array", "array_kind", type=click.Choice(shared.ARRAYS), default="triangular", show_default=True)
@shared.simulation_options
@shared.schedule_options
@shared.channels_option
@click.option("--complex", "is_complex", is_flag=True, help="Make complex cells, whatever the rows are.")
@shared.forget_option
@click.option("--name", default="systolic_array", metavar="MODULE", help="That of the top module.")
@click.option(
    "--multiplier",
    default="18x18",
    metavar="SHAPE",
    help="Cut wide products for blocks of 18x18 (default) or 27x18 bits, or leave them whole.",
)
@_stream_options
@click.option("--verify", is_flag=True, help="Run the testbench, in Icarus Verilog or Verilator.")
@click.option("--verify-anyway", is_flag=True, help="Verify even if that is likely to take over ten minutes.")
@click.option("--simulator", metavar="NAME", help="Verify in icarus or in verilator (default: the likely sooner).")
@click.option("--synthesize", is_flag=True, help="Place and route it for a Lattice ECP5. That takes minutes.")
@click.option("--processors", type=int, hidden=True)  # so that it is refused with the reason
@shared.json_option
@click.pass_context
def verilog(
    context: click.Context,
    /,
    rows: str | None,
    n: int | None,
    folder: str,
    columns: tuple[str, ...],
    factor: str | None,
    matrix: str | None,
    downdate: bool,
    skip: int,
    array_kind: str,
    algorithm: str | Algorithm,
    is_complex: bool,
    name: str,
    multiplier: str,
    axi: bool,
    solve: bool,
    residual: bool,
    targets: int | None,
    max_downdates: int | None,
    dma: bool,
    verify: bool,
    verify_anyway: bool,
    simulator: str | None,
    synthesize: bool,
    as_json: bool,
    **run_options: Any,
) -> None:
    """Write an array as Verilog that matches its run, bit for bit and cycle for cycle.

    It needs a fixed-point --format. The testbench's vectors come from ROWS, which is read as `run` reads it, or
    else from seeded updates and downdates.

    \b
    Examples:
      systolic verilog --n 4 --format q4.14 --folder rtl --verify
      systolic verilog rows.csv --format q8.16 --op-latency add=1,mul=3,div=12,sqrt=12 --folder rtl
      systolic verilog --n 3 --complex --channels 30 --forget 0.99 --format q4.14 --folder rtl --synthesize
      systolic verilog --n 9 --format q6.12 --period 12 --solve --folder rtl --verify
      systolic verilog --n 8 --complex --forget 0.99 --format q4.20 --period 8 --residual --folder rtl
    """
    from .. import files
    from .. import verilog as hardware
    from ..timing import checked_channels

    verify = verify or verify_anyway or simulator is not None
    streams = hardware.StreamOptions.of(
        axi=axi, solve=solve, residual=residual, targets=targets, max_downdates=max_downdates, dma=dma
    )
    channels = checked_channels(run_options.get("channels"))

    # Refuse bad options, missing tools and outputs that would replace inputs now, since the simulation may be long.
    hardware.check_options(name, run_options["format"], run_options["processors"])
    hardware.check_multiplier(multiplier)
    if streams is not None:
        streams.check(is_triangle=array_kind == "triangular", order=n)
    if verify:
        hardware.simulators_for(simulator)  # raises if there is none
    if synthesize:
        hardware.tool_versions()  # raises if a tool is missing
    in_existing_folders = [path for path in hardware.paths_in(folder, axi=streams is not None) if path.parent.is_dir()]
    files.check_outputs(in_existing_folders, [rows, factor, matrix])

    source = _RowSource(
        rows=rows,
        factor=factor,
        matrix=matrix,
        columns=columns,
        downdate=downdate,
        skip=skip,
        n=n,
        is_complex=is_complex,
        channels=channels,
    )
    array, problem = source.load(_ArrayChoice(array_kind, algorithm, run_options))
    given_run = _simulate(array, problem, run_options)
    hardware.check_machine(name, given_run.machine)
    run = given_run
    trials = _seeded_trials(array, problem, run_options) if rows is None else []
    if streams is not None:
        # Residuals and further targets need other cells, and the report must be about the cells that are built.
        run = streams.run_to_build(run)
        trials = [streams.run_to_build(trial) for trial in trials]
    export = hardware.write_with_trials(run, trials, folder, name=name, streams=streams, multiplier=multiplier)
    warnings = _seeded_warnings(run) if rows is None else list(dict.fromkeys(given_run.warnings + run.warnings))
    warnings = _with_wrong_formula(warnings, algorithm, problem, run)
    warn(warnings)
    warnings = [*problem.warnings, *warnings]  # the reader's were shown as the file was read

    verification = export.verify(simulator, anyway=verify_anyway, progress=note) if verify else None
    differs = verification is not None and not verification
    cost = None
    if synthesize and not differs:
        note("Synthesizing…")
        cost = export.synthesize(progress=note)

    report = ExportReport(
        array, run, trials, export, verification, cost, warnings, problem.unused_columns, is_seeded=rows is None
    )
    if as_json:
        print_json(report.document())
    else:
        print_facts(report.facts())
    if verification is not None and differs:
        complain("Error", f"the Verilog differs from the run: {verification.message}.")
        context.exit(CHECK_FAILED)
    if run.breakdown is not None and rows is not None:
        complain("Error", f"{run.breakdown} The vectors end with that row.")
        context.exit(BROKE_DOWN)


@dataclass(frozen=True)
class _ArrayChoice:
    """The command's options that say which cells the array has."""

    kind: str
    algorithm: str | Algorithm
    run_options: dict[str, Any]

    def array_for(self, sample: Floats, rows: int, channels: int) -> LinearArray | TriangularArray:
        """Make the array for `rows` rows like those of `sample`, unless it or its vectors would be too large."""
        from arrays import LinearArray, TriangularArray

        from .. import verilog as hardware

        n = sample.shape[1]
        hardware.check_firings(n * (n + 1) // 2)  # either array has a firing for each entry of the factor
        array = LinearArray(n, self.algorithm) if self.kind == "linear" else TriangularArray(n, self.algorithm)
        # A run without rows and channels costs little, and shows how many values a row has.
        cell_options = {name: self.run_options[name] for name in _CELL_OPTIONS if name in self.run_options}
        hardware.check_vectors(array.run(sample[:0], **cell_options).machine, rows, channels)
        return array


@dataclass(frozen=True)
class _RowSource:
    """The command's options that say which rows the testbench gets, and which factor the array starts from."""

    rows: str | None
    factor: str | None
    matrix: str | None
    columns: tuple[str, ...]
    downdate: bool
    skip: int
    n: int | None
    is_complex: bool
    channels: int

    def load(self, choice: _ArrayChoice) -> tuple[LinearArray | TriangularArray, GivenProblem]:
        """Read the file of rows, or if there is none, make seeded rows. Return them with the array for them."""
        check_sources(self.rows or "", self.factor, self.matrix)
        return self._seeded(choice) if self.rows is None else self._read(self.rows, choice)

    def _read(self, path: str, choice: _ArrayChoice) -> tuple[LinearArray | TriangularArray, GivenProblem]:
        problem = read_problem(
            path,
            self.factor,
            self.matrix,
            columns=self.columns,
            downdate=self.downdate,
            skip=self.skip,
            channels=self.channels,
        )
        self._check_n(problem.rows.shape[1])
        if self.is_complex:
            problem = problem._replace(rows=problem.rows.astype(complex))
        return choice.array_for(problem.rows, len(problem.rows), self.channels), problem

    def _seeded(self, choice: _ArrayChoice) -> tuple[LinearArray | TriangularArray, GivenProblem]:
        from arrays.hardware import seeded_rows

        from .. import files

        for option, value in {"--columns": self.columns, "--downdate": self.downdate, "--skip": self.skip}.items():
            if value:
                raise InputError(f"{option} is about a file of rows, and there is none. Name one, or leave it out.")
        start = None
        if self.factor:
            start = files.read_factor(self.factor, self.channels)
        elif self.matrix:
            start = files.read_matrix_factor(self.matrix, self.channels)
        n = self.n if start is None else start.shape[-1]
        if n is None:
            raise InputError("Nothing says how large the array is. Give --n, a file of rows, or --factor.")
        self._check_n(whole_number(n, "n", 1, MAX_ORDER))
        is_complex = self.is_complex or (start is not None and start.dtype.kind == "c")
        number_format = choice.run_options["format"]

        # The rows of all channels may not fit the memory, so the limits are checked with those of one.
        sample, _ = seeded_rows(n, 1, number_format, is_complex=is_complex)
        array = choice.array_for(sample, len(sample) * self.channels, self.channels)
        rows, flags = seeded_rows(n, self.channels, number_format, is_complex=is_complex)
        return array, GivenProblem(rows, flags, start, unused_columns=[])

    def _check_n(self, columns: int) -> None:
        if self.n is not None and self.n != columns:
            raise InputError(f"--n is {self.n}, but the data has {counted(columns, 'column')}. Leave --n out.")


def _simulate(array: LinearArray | TriangularArray, problem: GivenProblem, run_options: dict[str, Any]) -> Run:
    """Return the run even if a row breaks down, since the hardware must break down in the same way."""
    try:
        with progress_bar("Simulating", len(problem.rows)) as advance:
            return array.run(problem.rows, problem.flags, factor=problem.start, progress=advance, **run_options)
    except Breakdown as error:
        run: Run = error.run
        return run


def _seeded_trials(
    array: LinearArray | TriangularArray, problem: GivenProblem, run_options: dict[str, Any]
) -> list[Run]:
    from arrays.hardware import seeded_trials

    is_complex = problem.rows.dtype.kind == "c"
    return list(seeded_trials(array, is_complex=is_complex, factor=problem.start, **run_options))


def _seeded_warnings(run: Run) -> list[str]:
    """Seeded rows overflow on purpose, so the run's own warnings would only mislead."""
    if run.breakdown is None:
        return []
    return [f"The seeded rows break down in {run.format}, so they end with row {run.breakdown.row}."]


def _with_wrong_formula(warnings: list[str], algorithm: str | Algorithm, problem: GivenProblem, run: Run) -> list[str]:
    """Add any mistake in a user's algorithm. The testbench cannot see it, and the rows may not have shown it."""
    from arrays.hardware import formula_mistake

    mistake = formula_mistake(algorithm, run, is_complex=problem.rows.dtype.kind == "c")
    if not mistake or any(mistake in warning for warning in warnings):
        return warnings
    return [f"{mistake} The Verilog has the same mistake.", *warnings]
