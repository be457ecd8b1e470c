"""`systolic demo`: both arrays on a small stream, with nothing to prepare."""

from pathlib import Path
from typing import Any

import click

from . import _parameters as shared
from ._console import CHECK_FAILED, heading, print_facts, print_json, print_table, warn
from ._report import cholesky_document, cholesky_facts, print_factor

# Five rows build a factor from nothing; then old rows leave as a new one comes.
_ROWS = [[4, 1, -2, 2], [3, 5, 1, -1], [1, -2, 4, 1], [2, 1, 1, 5], [1, 2, -1, 1], [-2, 3, 2, 2]]
_ORDER = [0, 1, 2, 3, 4, 4, 5, 0]
_FLAGS = [1, 1, 1, 1, 1, -1, 1, -1]
_STREAM = [_ROWS[index] for index in _ORDER]


@click.command(cls=shared.Subcommand)
@click.option("--folder", default=".", metavar="DIR", help="Where to write the two players (default: here).")
@shared.algorithm_option
@shared.format_options
@shared.timing_options
@shared.json_option
@click.pass_context
def demo(context: click.Context, /, folder: str, algorithm: str, as_json: bool, **options: Any) -> None:
    """Run both arrays on a small flagged stream, check them, and write their players."""
    from arrays import LinearArray, TriangularArray
    from viz import animate

    from ..files import check_outputs, make_folder

    paths = {name: Path(folder, f"systolic-{name}.html") for name in ("triangular", "linear")}
    make_folder(folder)
    check_outputs(paths.values(), [])
    runs = [kind(4, algorithm).run(_STREAM, _FLAGS, **options) for kind in (TriangularArray, LinearArray)]
    checks = [run.check() for run in runs]
    warn(warning for run in runs for warning in run.warnings)
    for run in runs:
        animate(run).save(paths[run.array])
    if as_json:
        documents = [
            cholesky_document(run, check) | {"player": str(paths[run.array])}
            for run, check in zip(runs, checks, strict=True)
        ]
        print_json({"runs": documents})
    else:
        _print_stream()
        for run, check in zip(runs, checks, strict=True):
            click.echo()
            print_facts(cholesky_facts(run, check))
        print_factor("Factor", runs[0].factor)
        heading("Open these in a browser to watch the two runs")
        for path in paths.values():
            click.echo(path.resolve())
    context.exit(0 if all(checks) else CHECK_FAILED)


def _print_stream() -> None:
    click.secho("Eight rows, from R = 0", bold=True)
    table = []
    for number, (flag, row) in enumerate(zip(_FLAGS, _STREAM, strict=True), 1):
        table.append([number, f"{flag:+}", *row])
    print_table(["row", "flag", "x1", "x2", "x3", "x4"], table, left=0)
