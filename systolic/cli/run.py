"""systolic run"""

from __future__ import annotations

from typing import Any

import click

from .._errors import Breakdown, InputError
from . import _parameters as shared
from ._console import BROKE_DOWN, CHECK_FAILED, complain, print_facts, print_json, progress_bar
from ._drawings import Drawings
from ._report import check_document, cholesky_facts, error_document, print_factor, run_document


@click.command()
@click.argument("rows")
@shared.file_option("--factor", "The upper triangular R to start from (default: zero).")
@shared.file_option("--matrix", "A positive definite matrix, whose Cholesky factor is the start.")
@click.option("--array", type=click.Choice(["triangular", "linear"]), default="triangular", show_default=True)
@shared.algorithm_option
@click.option("--downdate", is_flag=True, help="Remove the rows, where there is no flag column.")
@shared.engine_option
@shared.format_option
@shared.skip_option
@shared.timing_options
@click.option("--processors", type=int, metavar="P", help="Share P processors among the cells.")
@shared.mapping_option
@shared.file_option("--out", "Write the factor (.csv, .txt, .npy, .mtx, …). It reads back bit for bit.")
@shared.drawing_options
@shared.json_option
@click.pass_context
def run(
    context: click.Context,
    /,
    rows: str,
    factor: str | None,
    matrix: str | None,
    array: str,
    algorithm: str,
    downdate: bool,
    skip: int,
    out: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Pass the rows of a file through an array, and check the result.

    ROWS has one row per line; - is standard input. A column headed "flag" holds +1 to add a row and -1 to
    remove it.

    \b
    Examples:
      systolic run rows.csv --animate run.html
      systolic run x.csv --matrix A.mtx --downdate --array linear --algorithm linpack
      systolic run rows.csv --format q8.16 --latency boundary=12 --json
    """
    from arrays import LinearArray, TriangularArray

    from .. import _files

    if factor and matrix:
        raise InputError("--factor and --matrix both give the start. Keep one of them.")
    if rows == "-" and "-" in (factor, matrix):
        raise InputError("Standard input can serve only one file. Name the other.")
    drawings = Drawings.take(options)
    if out:
        _files.check_matrix_path(out)
    _files.check_outputs([out, *drawings.paths], [rows, factor, matrix])
    start = _files.read_factor(factor) if factor else _files.read_matrix_factor(matrix) if matrix else None
    stream = _files.read_rows(rows, skip=skip, n=None if start is None else len(start))
    if downdate and stream.flags is not None and (stream.flags > 0).any():
        raise InputError(f"{rows} has a flag column with updates, which --downdate contradicts. Drop one of them.")
    flags = stream.flags if stream.flags is not None else -1 if downdate else 1
    count, n = stream.values.shape
    drawings.refuse_if_large(count * n * (n + 1) // 2)

    machine = (LinearArray if array == "linear" else TriangularArray)(n, algorithm)
    try:
        with progress_bar("Simulating", count) as advance:
            result = machine.run(stream.values, flags, factor=start, progress=advance, **options)
    except Breakdown as error:
        result = error.run
    failure, check = result.breakdown, result.check()

    for warning in result.warnings:
        complain("Warning", warning)
    if failure:
        complain("Error", str(failure))
    if as_json:
        names = ("array", "algorithm", "n", "rows", "worst_a_norm", "warnings")
        document = {name: getattr(result, name) for name in names} | run_document(result)
        verdict = {"error": error_document(failure)} if failure else {"check": check_document(check)}
        print_json(document | verdict | {"factor": result.factor.tolist()})
    else:
        print_facts(cholesky_facts(result, None if failure else check))
        print_factor(f"Factor before row {failure.row}" if failure else "Factor", result.factor)
    if out and not failure:
        _files.write_matrix(out, result.factor)
    drawings.write(result)
    if not failure and not check:
        complain("Error", f"the check {check}")
    context.exit(BROKE_DOWN if failure else 0 if check else CHECK_FAILED)
