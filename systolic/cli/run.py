"""`systolic run`: the rows of a file through an array."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from ..errors import Breakdown, whole_number
from . import _parameters as shared
from ._console import BROKE_DOWN, CHECK_FAILED, complain, print_facts, print_json, progress_bar, warn
from ._drawings import Drawings, drawing_options
from ._problem import GivenProblem, check_sources, problem_options, read_problem
from ._report import cholesky_document, cholesky_facts, print_factor, unused_facts

if TYPE_CHECKING:
    from arrays import Algorithm, LinearArray, TriangularArray


@click.command(cls=shared.Subcommand)
@click.argument("rows")
@problem_options
@click.option("--array", "array_kind", type=click.Choice(shared.ARRAYS), default="triangular", show_default=True)
@shared.simulation_options
@shared.forget_option
@shared.channels_option
@shared.schedule_options
@click.option("--processors", type=int, metavar="P", help="Share P processors, which choose their work as they go.")
@shared.mapping_option
@shared.file_option("--out", "Write the factor (.csv, .txt, .npy, .mtx, …). It reads back bit for bit.")
@drawing_options
@shared.json_option
@click.pass_context
def run(
    context: click.Context,
    /,
    rows: str,
    columns: tuple[str, ...],
    factor: str | None,
    matrix: str | None,
    array_kind: str,
    algorithm: str | Algorithm,
    downdate: bool,
    skip: int,
    out: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Pass the rows of a file through an array, and check the result.

    ROWS has one row per line; - is standard input. A column headed "flag" holds +1 to add a row and -1 to
    remove it. Complex rows make a complex run.

    \b
    Examples:
      systolic run rows.csv --animate run.html
      systolic run x.csv --matrix A.mtx --downdate --array linear --algorithm linpack
      systolic run rows.csv --format q8.16 --latency boundary=12 --json
      systolic run rows.csv --op-latency add=1,mul=3,div=12,sqrt=12 --period least
      systolic run csi.npz --channels 30 --algorithm sqrt-free --op-latency add=1,mul=3,div=12 --out R.npy
    """
    from arrays import LinearArray, TriangularArray
    from arrays._array import refuse_too_many_channels

    from .. import files
    from ..timing import checked_channels

    check_sources(rows, factor, matrix)
    drawings = Drawings.take(options)
    channels = checked_channels(options.get("channels"))
    if out:
        files.check_matrix_path(out, channels)
    files.check_outputs([out, *drawings.paths], [rows, factor, matrix])
    if options["processors"] is not None:
        whole_number(options["processors"], "The number of processors", 1)
    problem = read_problem(rows, factor, matrix, columns=columns, downdate=downdate, skip=skip, channels=channels)
    row_count, n = problem.rows.shape
    refuse_too_many_channels(n, channels)
    drawings.refuse_if_large(row_count * n * (n + 1) // 2)

    array = LinearArray(n, algorithm) if array_kind == "linear" else TriangularArray(n, algorithm)
    if drawings.first_step:
        _refuse_step_past_the_end(drawings.first_step, array, problem, options)
    try:
        with progress_bar("Simulating", row_count) as advance:
            result = array.run(problem.rows, problem.flags, factor=problem.start, progress=advance, **options)
    except Breakdown as error:
        result = error.run
    failure = result.breakdown
    check = None if failure else result.check()

    warn(result.warnings)
    if failure:
        complain("Error", str(failure))
    drawings.write(result)
    if out and not failure:
        files.write_matrix(out, result.factor)
    if as_json:
        document = cholesky_document(result, check) | {"warnings": [*problem.warnings, *result.warnings]}
        print_json(document | {"unused_columns": problem.unused_columns, "factor": result.factor})
    else:
        print_facts([*unused_facts(problem.unused_columns), *cholesky_facts(result, check)])
        print_factor(f"Factor before row {failure.row}" if failure else "Factor", result.factor)
    if failure:
        context.exit(BROKE_DOWN)
    if not check:
        complain("Error", f"the check {check}")
        context.exit(CHECK_FAILED)


def _refuse_step_past_the_end(
    step: int, array: LinearArray | TriangularArray, problem: GivenProblem, options: dict[str, Any]
) -> None:
    """Spare the user a long simulation, where a formula tells that it would end before the step to be drawn."""
    import numpy as np

    from ..results import refuse_late_step

    row_count = len(problem.rows)
    if row_count == 0 or options["processors"] is not None:
        return
    run_of_no_rows = array.run(problem.rows[:0], factor=problem.start, **options)
    updates = int(np.count_nonzero(np.broadcast_to(problem.flags, row_count) > 0))
    end = array.expected_steps(updates, row_count - updates, run_of_no_rows.machine.timing)
    schedule = run_of_no_rows.schedule
    if schedule is not None:
        end = schedule.row_latency + (row_count - 1) * schedule.period
    if end:
        refuse_late_step(step, end)
