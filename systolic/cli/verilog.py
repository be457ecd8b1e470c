"""systolic verilog"""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..errors import MAX_ORDER, Breakdown, InputError, counted, whole_number
from ..timing import checked_channels
from . import _parameters as shared
from ._console import BROKE_DOWN, CHECK_FAILED, complain, note, print_facts, print_json, progress_bar, warn
from ._problem import Problem, check_sources, problem_options, read_problem
from ._report import error_document, period_text, unused_facts

if TYPE_CHECKING:
    from ..results import Run
    from ..verilog import Cost, Verification


@click.command(cls=shared.Subcommand)
@click.argument("rows", required=False)
@click.option("--n", type=int, metavar="N", help="The size of the array, where no file gives it.")
@click.option("--folder", required=True, metavar="DIR", help="For the design, its testbench and the vectors.")
@problem_options
@click.option("--array", type=click.Choice(shared.ARRAYS), default="triangular", show_default=True)
@shared.simulation_options
@shared.channels_option
@click.option("--complex", "is_complex", is_flag=True, help="Make complex cells, whatever the rows are.")
@click.option("--forget", type=float, default=1.0, metavar="λ", help="Each update first multiplies R by √λ.")
@click.option("--name", default="systolic_array", metavar="MODULE", help="That of the top module.")
@click.option("--verify", is_flag=True, help="Run the testbench, in Icarus Verilog or Verilator.")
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
    array: str,
    algorithm: str,
    is_complex: bool,
    forget: float,
    name: str,
    verify: bool,
    simulator: str | None,
    synthesize: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Write an array as Verilog that matches its run, bit for bit and cycle for cycle.

    It needs a fixed-point --format. The testbench's vectors come from ROWS, which is read as `run` reads it, or
    else from seeded updates and downdates.

    \b
    Examples:
      systolic verilog --n 4 --format q4.14 --folder rtl --verify
      systolic verilog rows.csv --format q8.16 --op-latency add=1,mul=3,div=12,sqrt=12 --folder rtl
      systolic verilog --n 3 --complex --channels 30 --forget 0.99 --format q4.14 --folder rtl --synthesize
    """
    from arrays import LinearArray, TriangularArray
    from arrays.hardware import forgetting

    from .. import files
    from .. import verilog as hardware

    verify = verify or simulator is not None
    hardware.check_options(name, options["format"], options["processors"])
    if verify:
        hardware.simulators_for(simulator)
    if synthesize:
        hardware.tool_versions()
    if Path(folder).is_dir():
        files.check_outputs(hardware.paths_in(folder), [rows, options["factor"], options["matrix"]])
    kind = forgetting(LinearArray if array == "linear" else TriangularArray, forget, options["format"])
    values, flags, start, unused = _problem(rows, n, is_complex, options)
    try:
        with progress_bar("Simulating", len(values)) as advance:
            run = kind(values.shape[1], algorithm).run(values, flags, factor=start, progress=advance, **options)
    except Breakdown as error:
        run = error.run
    export = hardware.write_verilog(run, folder, name=name)

    warnings = _warnings(run, seeded=rows is None, forgets=forget != 1)
    warn(warnings)
    verification = export.verify(simulator) if verify else None
    cost = None
    if synthesize and (verification is None or verification):
        note("Synthesizing and routing…")
        cost = export.synthesize()

    if as_json:
        names = ("array", "algorithm", "n", "rows", "channels", "format", "steps")
        document = {each: getattr(run, each) for each in names} | {"warnings": warnings, "unused_columns": unused}
        document |= {each: getattr(export, each) for each in ("module", "ports", "period")}
        document |= {"files": list(map(str, export.files))}
        document |= {key: asdict(each) for key, each in (("verify", verification), ("cost", cost)) if each is not None}
        print_json(document | ({"error": error_document(run.breakdown)} if run.breakdown else {}))
    else:
        facts = [
            ("Array", f"{run.network.title}, in {run.format}"),
            ("Module", export.module),
            ("Files", ", ".join(map(str, export.files))),
            ("Vectors", f"{counted(run.rows, 'row' if rows else 'seeded row')} in {counted(run.steps, 'step')}"),
            ("Period", period_text(export.period)),
        ]
        print_facts([*unused_facts(unused), *facts, *_verification_facts(verification), *_cost_facts(cost)])
    if verification is not None and not verification:
        complain("Error", f"the Verilog differs from the run: {verification.message}.")
        context.exit(CHECK_FAILED)
    if run.breakdown and rows:
        complain("Error", f"{run.breakdown} The vectors end with that row.")
        context.exit(BROKE_DOWN)


def _problem(rows: str | None, n: int | None, is_complex: bool, options: dict[str, Any]) -> Problem:
    """Takes its own out of the `options`."""
    from arrays.hardware import seeded_rows

    from .. import files

    factor, matrix, channels = options.pop("factor"), options.pop("matrix"), checked_channels(options.get("channels"))
    reading = {name: options.pop(name) for name in ("columns", "downdate", "skip")}
    check_sources(rows or "", factor, matrix)
    if rows is not None:
        problem = read_problem(rows, factor, matrix, channels=channels, **reading)
    else:
        for name in filter(reading.get, reading):
            raise InputError(f"--{name} is about a file of rows, and there is none. Name one, or leave it out.")
        read, path = (files.read_factor, factor) if factor else (files.read_matrix_factor, matrix)
        start = read(path, channels) if path else None
        if (size := n if start is None else start.shape[-1]) is None:
            raise InputError("Nothing says how large the array is. Give --n, a file of rows, or --factor.")
        whole_number(size, "n", 1, MAX_ORDER)
        is_complex = is_complex or (start is not None and start.dtype.kind == "c")
        problem = Problem(*seeded_rows(size, channels, options["format"], is_complex=is_complex), start, [])
    if n not in (None, problem.rows.shape[1]):
        raise InputError(f"--n is {n}, but the data has {counted(problem.rows.shape[1], 'column')}. Leave --n out.")
    return problem._replace(rows=problem.rows.astype(complex)) if is_complex else problem


def _warnings(run: Run, *, seeded: bool, forgets: bool) -> list[str]:
    """A run's own speak of the user's data, and judge the factor as if nothing were forgotten."""
    if seeded and run.breakdown:
        return [f"The seeded rows break down in {run.format}, so the vectors end with row {run.breakdown.row}."]
    if seeded:
        return []
    if not forgets:
        return run.warnings
    lost = sum(run.overflows.values()) + run.input_overflows
    return [f"{counted(lost, 'value')} overflowed {run.format}. Scale the data, or widen the format."] * bool(lost)


def _verification_facts(verification: Verification | None) -> list[tuple[str, str]]:
    if verification is None:
        return []
    verdict = "passed" if verification else "FAILED"
    return [("Verification", f"{verdict} in {verification.simulator.capitalize()}: {verification.message}")]


def _cost_facts(cost: Cost | None) -> list[tuple[str, str]]:
    if cost is None:
        return []
    size = f"{cost.luts:,} LUTs, {cost.dsps} DSPs, {cost.flip_flops:,} flip-flops, {cost.block_rams} block RAMs"
    facts = [("Size", size + ("" if cost.fits else "; that does not fit the ECP5-85, so it was not routed"))]
    if cost.clock_mhz and cost.rows_per_second:
        facts += [("Clock", f"{cost.clock_mhz:.1f} MHz, for {cost.rows_per_second / 1e6:.3g} M rows/s")]
        facts += [("Critical path", cost.critical_path)]
    return [*facts, ("Flow", cost.flow)]
