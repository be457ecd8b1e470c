"""The rows, flags and starting factor that the commands read from files."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import click
from numpy.typing import NDArray

from ..errors import InputError
from ..numbers import Floats
from ._console import warn
from ._parameters import columns_option, file_option, together

problem_options = together(
    columns_option("The columns to use, by name or number (default: all but dates and text)."),
    file_option("--factor", "The upper triangular R to start from (default: zero)."),
    file_option("--matrix", "A positive definite matrix, whose Cholesky factor is the start."),
    click.option("--downdate", is_flag=True, help="Remove the rows, where there is no flag column."),
)


class GivenProblem(NamedTuple):
    """The data of a run, as read from the user's files."""

    rows: Floats
    flags: NDArray[Any] | int  # one for each row, or one for all
    start: Floats | None  # the starting factor; None for zero
    unused_columns: list[str]
    warnings: Sequence[str] = ()  # of the reader


def check_sources(rows: str, factor: str | None, matrix: str | None) -> None:
    """Refuse files that contradict each other, before any is read."""
    if factor and matrix:
        raise InputError("--factor and --matrix both give the start. Keep one of them.")
    if rows == "-" and "-" in (factor, matrix):
        raise InputError("Standard input can serve only one file. Name the other.")


def read_problem(
    rows: str,
    factor: str | None,
    matrix: str | None,
    *,
    columns: tuple[str, ...],
    downdate: bool,
    skip: int,
    channels: int = 1,
) -> GivenProblem:
    """Read the rows, and the start from the file of a `factor` or of a `matrix` if one is named.

    The reader's warnings are shown at once, so they are seen even if the run is then refused.
    """
    from .. import files

    start = None
    if factor:
        start = files.read_factor(factor, channels)
    elif matrix:
        start = files.read_matrix_factor(matrix, channels)
    n = None if start is None else start.shape[-1]
    stream = files.read_rows(rows, skip=skip, n=n, columns=columns)
    warn(stream.warnings)
    if downdate and stream.flags is not None and (stream.flags > 0).any():
        raise InputError(f"{rows} has a flag column with updates, which --downdate contradicts. Drop one of them.")
    common_flag = -1 if downdate else 1
    flags = common_flag if stream.flags is None else stream.flags
    return GivenProblem(stream.values, flags, start, stream.unused_columns, stream.warnings)
