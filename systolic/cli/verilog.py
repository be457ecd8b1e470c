"""`systolic verilog`: an array as Verilog, with a testbench that compares it with a run."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import click

from ..errors import MAX_ORDER, Breakdown, InputError, counted, whole_number
from . import _parameters as shared
from ._console import BROKE_DOWN, CHECK_FAILED, complain, note, print_facts, print_json, progress_bar, warn
from ._problem import GivenProblem, check_sources, problem_options, read_problem
from ._report import Document, Fact, error_document, period_text, run_document, run_facts, unused_facts

if TYPE_CHECKING:
    from arrays import CholeskyRun, LinearArray, TriangularArray

    from ..verilog import Cost, Export, Verification

# What `systolic run` says of a schedule that also describes the folded core.
_SCHEDULE_FACTS = ("Row latency", "Processors", "Operators")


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
@click.option("--forget", type=float, default=1.0, metavar="λ", help="Each update first multiplies R by √λ.")
@click.option("--name", default="systolic_array", metavar="MODULE", help="That of the top module.")
@click.option("--axi", is_flag=True, help="Add MODULE_axi, with rows in and the factor out over AXI4-Stream.")
@click.option("--solve", is_flag=True, help="As --axi, but send the coefficients that fit a row's last entry.")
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
    algorithm: str,
    is_complex: bool,
    name: str,
    axi: bool,
    solve: bool,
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
    """
    from .. import files
    from .. import verilog as hardware
    from ..timing import checked_channels

    verify = verify or verify_anyway or simulator is not None
    axi = axi or solve
    channels = checked_channels(run_options.get("channels"))

    # Refuse bad options, missing tools and outputs that would replace inputs now, since the simulation may be long.
    hardware.check_options(name, run_options["format"], run_options["processors"])
    if axi:
        hardware.check_streams(is_triangle=array_kind == "triangular", channels=channels, order=n, solve=solve)
    if verify:
        hardware.simulators_for(simulator)  # raises if there is none
    if synthesize:
        hardware.tool_versions()  # raises if a tool is missing
    in_existing_folders = [path for path in hardware.paths_in(folder, axi=axi) if path.parent.is_dir()]
    files.check_outputs(in_existing_folders, [rows, factor, matrix])

    source = _Source(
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
    problem = source.problem(run_options["format"])
    array = _array_of(array_kind, algorithm, problem)
    run = _simulate(array, problem, run_options)
    trials = _seeded_trials(array, problem, run_options) if rows is None else []
    export = hardware.write_with_trials(run, trials, folder, name=name, axi=axi, solve=solve)
    warnings = _seeded_warnings(run) if rows is None else run.warnings
    warn(warnings)
    warnings = [*problem.warnings, *warnings]  # the reader's were shown as the file was read

    verification = export.verify(simulator, anyway=verify_anyway, progress=note) if verify else None
    differs = verification is not None and not verification
    cost = None
    if synthesize and not differs:
        note("Synthesizing…")
        cost = export.synthesize(progress=note)

    report = _Report(run, trials, export, verification, cost, warnings, problem.unused_columns, is_seeded=rows is None)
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
class _Source:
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

    def problem(self, number_format: str) -> GivenProblem:
        """Read the file of rows, or if there is none, make seeded rows that suit the format."""
        check_sources(self.rows or "", self.factor, self.matrix)
        problem = self._seeded(number_format) if self.rows is None else self._read(self.rows)
        width = problem.rows.shape[1]
        if self.n is not None and self.n != width:
            raise InputError(f"--n is {self.n}, but the data has {counted(width, 'column')}. Leave --n out.")
        if self.is_complex:
            return problem._replace(rows=problem.rows.astype(complex))
        return problem

    def _read(self, path: str) -> GivenProblem:
        return read_problem(
            path,
            self.factor,
            self.matrix,
            columns=self.columns,
            downdate=self.downdate,
            skip=self.skip,
            channels=self.channels,
        )

    def _seeded(self, number_format: str) -> GivenProblem:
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
        whole_number(n, "n", 1, MAX_ORDER)
        is_complex = self.is_complex or (start is not None and start.dtype.kind == "c")
        rows, flags = seeded_rows(n, self.channels, number_format, is_complex=is_complex)
        return GivenProblem(rows, flags, start, unused_columns=[])


def _array_of(array_kind: str, algorithm: str, problem: GivenProblem) -> LinearArray | TriangularArray:
    from arrays import LinearArray, TriangularArray

    n = problem.rows.shape[1]
    return LinearArray(n, algorithm) if array_kind == "linear" else TriangularArray(n, algorithm)


def _simulate(array: LinearArray | TriangularArray, problem: GivenProblem, run_options: dict[str, Any]) -> CholeskyRun:
    """Return the run even if a row breaks down, since the hardware must break down in the same way."""
    try:
        with progress_bar("Simulating", len(problem.rows)) as advance:
            return array.run(problem.rows, problem.flags, factor=problem.start, progress=advance, **run_options)
    except Breakdown as error:
        run: CholeskyRun = error.run
        return run


def _seeded_trials(
    array: LinearArray | TriangularArray, problem: GivenProblem, run_options: dict[str, Any]
) -> list[CholeskyRun]:
    from arrays.hardware import seeded_trials

    return seeded_trials(array, is_complex=problem.rows.dtype.kind == "c", factor=problem.start, **run_options)


def _seeded_warnings(run: CholeskyRun) -> list[str]:
    """Seeded rows overflow on purpose, so the run's own warnings would only mislead."""
    if run.breakdown is None:
        return []
    return [f"The seeded rows break down in {run.format}, so they end with row {run.breakdown.row}."]


@dataclass(frozen=True)
class _Report:
    """What the command did, for people or as JSON. `verification` and `cost` are None if they were not worked out."""

    run: CholeskyRun
    trials: list[CholeskyRun]
    export: Export
    verification: Verification | None
    cost: Cost | None
    warnings: list[str]
    unused_columns: list[str]
    is_seeded: bool

    def document(self) -> Document:
        run = self.run
        document: Document = {
            "array": run.array,
            "algorithm": run.algorithm,
            "n": run.n,
            "rows": run.rows,
            "channels": run.channels,
            "format": run.format,
            "steps": run.steps,
            "warnings": self.warnings,
            "unused_columns": self.unused_columns,
            "module": self.export.module,
            "ports": self.export.ports,
            "period": self.export.period,
            "files": [str(path) for path in self.export.files],
        }
        if run.schedule is not None:
            document["schedule"] = run_document(run)["schedule"]
        if self.verification is not None:
            document["verify"] = asdict(self.verification)
        if self.cost is not None:
            document["cost"] = asdict(self.cost)
        if run.breakdown is not None:
            document["error"] = error_document(run.breakdown)
        return document

    def facts(self) -> list[Fact]:
        run = self.run
        rows = counted(run.rows, "seeded row" if self.is_seeded else "row")
        facts: list[Fact] = [
            *unused_facts(self.unused_columns),
            ("Array", f"{run.network.title}, in {run.format}"),
            ("Module", self.export.module),
            ("Files", ", ".join(str(path) for path in self.export.files)),
            ("Vectors", f"{rows} in {counted(run.steps, 'step')}"),
        ]
        if self.trials:
            breakdowns = sum(trial.breakdown is not None for trial in self.trials)
            facts.append(
                ("Trials", f"{counted(len(self.trials), 'short run')}, {breakdowns} to a breakdown on purpose")
            )
        facts.append(("Period", period_text(self.export.period)))
        if run.schedule is not None:
            facts += [(label, text) for label, text in run_facts(run) if label in _SCHEDULE_FACTS]
        if self.verification is not None:
            facts.append(_verification_fact(self.verification))
        if self.cost is not None:
            facts += _cost_facts(self.cost)
        return facts


def _verification_fact(verification: Verification) -> Fact:
    verdict = "passed" if verification else "FAILED"
    return "Verification", f"{verdict} in {verification.simulator.capitalize()}: {verification.message}"


def _cost_facts(cost: Cost) -> list[Fact]:
    size = f"{cost.luts:,} LUTs, {cost.dsps} DSPs, {cost.flip_flops:,} flip-flops, {cost.block_rams} block RAMs"
    if not cost.fits:
        size += "; that does not fit the ECP5-85, so it was not routed"
    facts: list[Fact] = [("Size", size)]
    if cost.clock_mhz and cost.rows_per_second:
        facts.append(("Clock", f"{cost.clock_mhz:.1f} MHz, for {cost.rows_per_second / 1e6:.3g} M rows/s"))
        facts.append(("Critical path", cost.critical_path))
    facts.append(("Flow", cost.flow))
    return facts
