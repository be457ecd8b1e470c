"""`systolic fit`: least squares on the columns of a file."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import click
from click.core import ParameterSource

from ..errors import Breakdown, InputError
from . import _parameters as shared
from ._console import (
    BROKE_DOWN,
    CHECK_FAILED,
    complain,
    note,
    number_text,
    print_facts,
    print_json,
    print_table,
    progress_bar,
    warn,
)
from ._drawings import Drawings, drawing_options
from ._fit_files import (
    TextColumn,
    checked_sample_rate,
    is_sound,
    plot_history,
    write_history,
    write_plain_fit,
    write_sound,
)
from ._report import check_document, error_document, run_document, run_facts, unused_facts

if TYPE_CHECKING:
    from arrays import Fit

    from ..files import Table
    from ..numbers import Floats

# `--out` refuses these endings, since other commands write those formats under them.
_NOT_CSV = (".xlsx", ".npy", ".npz", ".mat", ".mtx", ".json")
_MOST_REBUILDS_LISTED = 20


class _Roles(NamedTuple):
    """What each column of the file is for. Each list has the columns' indices."""

    regressors: list[int]  # the same as `targets` if those are fitted by their own past
    targets: list[int]
    weights: list[int]  # one column, or none
    unused: list[int]


class _Samples(NamedTuple):
    """The numbers of the file, as `arrays.fit` takes them."""

    x: Floats | None
    y: Floats
    weights: Floats | None


@click.command(cls=shared.Subcommand)
@click.argument("data")
@click.option(
    "--target",
    "targets",
    required=True,
    multiple=True,
    metavar="COLUMN",
    help="The column to predict, by name or number. Repeat it for several.",
)
@shared.columns_option("The columns to predict it from (default: all other numbers).")
@click.option("--intercept", is_flag=True, help="Add a constant term.")
@click.option("--window", type=int, metavar="M", help="Fit every run of M rows, by updating and downdating.")
@click.option(
    "--taps",
    type=int,
    metavar="N",
    help="Filter each column's last N values; the targets' own past, if the columns are the targets.",
)
@click.option("--forget", type=float, default=1.0, metavar="λ", help="Weigh a row of age k by λ^k.")
@click.option(
    "--ridge", type=float, default=0.0, metavar="δ", help="Add δ times the squared coefficients to the misfit."
)
@click.option("--weights", metavar="COLUMN", help="Multiply each row's squared residual by this column.")
@shared.list_option("--drop", metavar="ROWS", parse=shared.whole_numbers, help="Remove these rows, counted from 1.")
@click.option("--missing", type=click.Choice(["error", "skip"]), default="error", show_default=True)
@click.option("--rebuild/--no-rebuild", default=True, help="Rebuild a factor that downdating has worn out (default).")
@click.option(
    "--blank/--no-blank",
    default=True,
    help="Leave out coefficients that rounding may have decided (default), or give whatever the cells compute.",
)
@click.option("--history", is_flag=True, help="Solve after every row, also without a window, taps or forgetting.")
@shared.simulation_options
@shared.schedule_options
@shared.file_option("--out", "Write each solution as CSV (see --history), or the residual as sound (.wav).")
@shared.file_option("--plot", "Plot coefficients and error over time (.svg, .png, .pdf).")
@drawing_options
@shared.json_option
@click.pass_context
def fit(
    context: click.Context,
    /,
    data: str,
    targets: tuple[str, ...],
    columns: tuple[str, ...],
    weights: str | None,
    drop: list[int] | None,
    history: bool,
    skip: int,
    out: str | None,
    plot: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Fit by least squares on the triangular array.

    \b
    Examples:
      systolic fit stackloss.csv --target STACKLOSS --intercept --drop 1,3,4,21
      systolic fit prices.csv --target y --columns a,b --window 60 --out rolling.csv
      systolic fit prices.csv --target y --columns a,b --history --out growing.csv
      systolic fit audio.csv --target mic --columns noise --taps 16 --forget 0.995 --plot taps.png
      systolic fit ecg.wav --target 2 --taps 2 --intercept --forget 0.99 --out cleaned.wav
    """
    import arrays

    from .. import files

    drawings = Drawings.take(options)
    _check_output_names(out, plot)
    files.check_outputs([out, plot, *drawings.paths], [data])
    window: int | None = options["window"]
    taps: int | None = options["taps"]
    is_plain = not window and not taps and options["forget"] == 1

    table = files.read_table(data, skip=skip)
    warn(table.warnings)
    roles = _roles(table, targets, columns, weights, has_taps=taps is not None)
    target_names = [table.names[index] for index in roles.targets]
    unused_names = [table.names[index] for index in roles.unused]
    warnings = [] if is_plain else files.date_warnings(table)
    samples = _samples(table, roles, allow_missing=options["missing"] == "skip")
    sample_rate = None
    if out and is_sound(out):
        sample_rate = checked_sample_rate(
            out, table, targets=len(target_names), is_complex=samples.y.dtype.kind == "c", drops_rows=bool(drop)
        )
    drawings.refuse_if_large(_firings(len(table), roles, taps=taps, window=window, intercept=options["intercept"]))

    try:
        with progress_bar("Fitting", len(table)) as advance:
            result = arrays.fit(
                samples.x,
                samples.y,
                weights=samples.weights,
                drop=drop or (),
                history=bool(history or plot or sample_rate),
                names=[table.names[index] for index in roles.regressors],
                progress=advance,
                **options,
            )
    except Breakdown as error:
        complain("Error", str(error))
        drawings.write(error.run)
        if as_json:
            about_input = {"warnings": table.warnings + warnings, "unused_columns": unused_names}
            print_json({"error": error_document(error), "factor": error.factor, **about_input})
        context.exit(BROKE_DOWN)
    check = result.check()
    warnings += result.warnings
    if history and drop and out:
        warnings.append(f"{out} has the solutions as the rows were added, before any was dropped.")
    warn(warnings)

    drawings.write(result.run)
    if out and sample_rate:
        about_sound = write_sound(out, result.history, samples=len(table), rate=sample_rate, windowed=bool(window))
        warn(about_sound)
        warnings += about_sound
    elif out:
        unused = [TextColumn(table.names[index], table.text(index)) for index in roles.unused]
        if is_plain and not history:
            write_plain_fit(out, result, target_names, unused, rows_used=_rows_used(samples, drop or []))
            if context.get_parameter_source("forget") is ParameterSource.COMMANDLINE:
                note(f"Note: --forget 1 forgets nothing, so {out} has one solution. Add --history for one per row.")
        else:
            write_history(out, result.history, target_names, unused)
    if plot:
        plot_history(plot, result.history, target_names)

    if as_json:
        document = _document(result)
        document.update(
            targets=target_names,
            warnings=table.warnings + warnings,
            unused_columns=unused_names,
            check=check_document(check),
        )
        print_json(document)
    else:
        _print_coefficients(result, target_names)
        click.echo()
        print_facts([*unused_facts(unused_names), *_facts(result, window), *run_facts(result.run), ("Check", check)])
    if not check:
        complain("Error", f"the check {check}")
    context.exit(0 if check else CHECK_FAILED)


def _check_output_names(out: str | None, plot: str | None) -> None:
    from viz.suffixes import PICTURE, check_suffix

    if plot:
        check_suffix(plot, PICTURE)
    if out and out.lower().endswith(_NOT_CSV):
        raise InputError(f"--out writes CSV, so {out} would mislead. End the name in .csv or .tsv, or .wav for sound.")


def _roles(
    table: Table, targets: tuple[str, ...], columns: tuple[str, ...], weights: str | None, *, has_taps: bool
) -> _Roles:
    """Find the columns that the options name. Without `--columns`, all other columns of numbers are regressors."""
    every_column = range(len(table.names))
    target_columns = list(dict.fromkeys(table.columns(targets)))
    weight_columns = [] if weights is None else [table.column(weights)]
    reserved = {*target_columns, *weight_columns}
    if columns:
        regressors = table.columns(columns)
    else:
        regressors = [index for index in every_column if index not in reserved and index not in table.labels]

    if has_taps and (not regressors or set(regressors) == set(target_columns)):
        regressors = target_columns
    elif set(regressors) & set(target_columns):
        if has_taps:
            fix = "list only the targets, to fit them by their own past"
        else:
            fix = "add --taps to fit it by its own past"
        raise InputError(f"The target is also in --columns. Take it out, or {fix}.")
    unused = [index for index in every_column if index not in reserved and index not in regressors]
    return _Roles(regressors, target_columns, weight_columns, unused)


def _samples(table: Table, roles: _Roles, *, allow_missing: bool) -> _Samples:
    # x and y are read together, so that both are complex if either is.
    values = table.numbers([*roles.regressors, *roles.targets], allow_missing=allow_missing)
    x_count = len(roles.regressors)
    return _Samples(
        x=None if roles.regressors == roles.targets else values[:, :x_count],
        y=values[:, x_count:],
        weights=table.numbers(roles.weights, allow_missing=allow_missing) if roles.weights else None,
    )


def _firings(samples: int, roles: _Roles, *, taps: int | None, window: int | None, intercept: bool) -> int:
    """About how many firings the triangle will take, so that too large a drawing is refused before the fit."""
    n = (taps or 1) * len(roles.regressors) + int(intercept) + len(roles.targets)
    cells = n * (n + 1) // 2
    rows_per_sample = 2 if window else 1
    return samples * rows_per_sample * cells


def _rows_used(samples: _Samples, dropped: list[int]) -> int:
    """How many rows a plain fit rests on: those that are whole, have some weight, and were not dropped."""
    import numpy as np

    used = np.ones(len(samples.y), bool)
    for values in (samples.x, samples.y):
        if values is not None:
            used &= ~np.isnan(values).any(axis=1)
    if samples.weights is not None:
        used &= samples.weights[:, 0] > 0
    used[np.array(dropped, int) - 1] = False
    return int(used.sum())


def _document(result: Fit) -> dict[str, object]:
    """The part of the JSON output that comes from the fit alone."""
    return {
        **run_document(result.run),
        "names": result.names,
        "coefficients": _nan_as_null(result.coefficients),
        "residual_norm": _nan_as_null(result.residual_norm),
        "standard_errors": _nan_as_null(result.standard_errors),
        "digits": _nan_as_null(result.digits),
        "solve_steps": result.solve_steps,
        "rebuilds": result.rebuilds,
        "rebuild_rows": result.rebuild_rows,
    }


def _nan_as_null(values: Floats | float) -> object:
    """A number or nested lists, with None for each NaN, which JSON lacks."""
    import numpy as np

    return np.where(np.isnan(values), np.array(None), values).tolist()


def _print_coefficients(result: Fit, targets: list[str]) -> None:
    header = [""]
    rows = [[name] for name in result.names]
    coefficients = result.coefficients.reshape(len(rows), -1)
    standard_errors = result.standard_errors.reshape(len(rows), -1)
    for target, name in enumerate(targets):
        header += [name if len(targets) > 1 else "coefficient", "standard error"]
        for regressor, row in enumerate(rows):
            row.append(number_text(coefficients[regressor, target], 12))
            row.append(number_text(standard_errors[regressor, target], 6))
    print_table(header, rows)


def _facts(result: Fit, window: int | None) -> list[tuple[str, object]]:
    """The named figures that are printed below the coefficients."""
    facts: list[tuple[str, object]] = []
    if window:
        facts.append(("Windows", f"{len(result.history):,} of {window:,} rows; above is the last"))
    norms = [result.residual_norm] if isinstance(result.residual_norm, float) else result.residual_norm
    facts.append(("Residual norm", "  ".join(number_text(norm, 12) for norm in norms)))
    facts.append(("Digits", "" if math.isnan(result.digits) else f"{result.digits:.1f}"))
    if window or result.rebuilds:
        facts.append(("Rebuilds", _rebuilds_text(result)))
    facts.append(("Solve steps", f"{result.solve_steps:,} on the back-substitution array"))
    return facts


def _rebuilds_text(result: Fit) -> str:
    if not result.rebuilds:
        return "0"
    rows = [str(row) for row in result.rebuild_rows[:_MOST_REBUILDS_LISTED]]
    if result.rebuilds > _MOST_REBUILDS_LISTED:
        rows.append("…")
    return f"{result.rebuilds:,}, at row {', '.join(rows)}"
