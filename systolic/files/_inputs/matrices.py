"""Reads a starting factor, or a matrix to factor."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...numbers import Floats
from .._table import Table
from .load import load

# Relative to √(aᵢᵢ aⱼⱼ): room for the rounding in a computed XᵀX, but not for a typo.
_SYMMETRY_TOLERANCE = 1e-12


def read_factor(path: str | Path, channels: int = 1) -> Floats:
    """Read a square upper triangular factor. The result is n × n, or C × n × n if the file has each channel's."""
    return _for_each_channel(_checked_factor, load(path, "factor"), channels)


def read_matrix_factor(path: str | Path, channels: int = 1) -> Floats:
    """Read a symmetric or Hermitian positive definite A, and return R with RᴴR = A, shaped as `read_factor` does."""
    return _for_each_channel(_cholesky_factor, load(path, "matrix"), channels)


def _for_each_channel(factor_of: Callable[[Table], Floats], table: Table, channels: int) -> Floats:
    role = table.source.role
    if table.warnings:
        # Rows are still of use when a few are in doubt, but a square matrix is not.
        raise InputError(f"{table.warnings[0]} A {role} must be beyond doubt, so save it again.")
    if table.channels not in (1, channels):
        raise table.source.error(
            f"holds a {role} for each of {table.channels} channels, but the run has {channels}. "
            f"Use systolic run --channels {table.channels}, or save one {role} alone."
        )
    factors = [factor_of(channel) for channel in table.by_channel()]
    return factors[0] if len(factors) == 1 else np.array(factors)


def _checked_factor(table: Table) -> Floats:
    """Return a table as a factor, or refuse its first entry below the diagonal that is not zero."""
    factor = _square_matrix(table)
    below_diagonal = _first_entry(np.tril(factor, -1) != 0)
    if below_diagonal is None:
        return factor
    if not np.triu(factor, 1).any():
        fix = "This one is lower triangular: save its transpose."
    elif _first_asymmetry(factor) is None:
        fix = f"This matrix is {_name_of_symmetry(factor)}: give it with --matrix to have it factored."
    else:
        fix = "Set the entries below the diagonal to zero, as numpy.triu does."
    row, column = below_diagonal
    cause = f"{factor[row, column]:g} is below the diagonal, but a factor must be upper triangular."
    raise _entry_error(table, row, column, f"{cause} {fix}")


def _cholesky_factor(table: Table) -> Floats:
    """Factor a table with LAPACK, which reads the upper triangle."""
    from scipy.linalg.lapack import dpotrf, zpotrf

    matrix = _square_matrix(table)
    _check_symmetric(table, matrix)
    factorize = zpotrf if np.iscomplexobj(matrix) else dpotrf
    # LAPACK reports the order of the first leading minor that is not positive, or 0.
    factor, failed_order = factorize(matrix, lower=0, clean=1)
    finite_columns = np.isfinite(factor).all(axis=0)
    if not failed_order and not finite_columns.all():
        # Some builds of LAPACK let an overflow through as NaN.
        failed_order = int(finite_columns.argmin()) + 1
    if failed_order:
        message = (
            f"the matrix is not positive definite: its leading {failed_order} × {failed_order} minor is not positive. "
            "Check the entries up to here, or give a singular matrix's factor with --factor."
        )
        raise _entry_error(table, failed_order - 1, failed_order - 1, message)
    return np.ascontiguousarray(factor)


def _check_symmetric(table: Table, matrix: Floats) -> None:
    asymmetry = _first_asymmetry(matrix)
    if asymmetry is None:
        return
    is_triangular = not np.tril(matrix, -1).any() or not np.triu(matrix, 1).any()
    if is_triangular:
        fix = "Fill in both triangles, or give an upper factor with --factor."
    elif np.iscomplexobj(matrix):
        fix = "Make each the conjugate of the other, and the diagonal real."
    else:
        fix = "Make them equal."
    row, column = asymmetry
    cause = (
        f"the matrix is not {_name_of_symmetry(matrix)}: entry ({row + 1}, {column + 1}) is {matrix[row, column]} "
        f"but entry ({column + 1}, {row + 1}) is {matrix[column, row]}."
    )
    raise _entry_error(table, row, column, f"{cause} {fix}")


def _square_matrix(table: Table) -> Floats:
    """Return a table's numbers without its index, or refuse them if they are not square."""
    columns = _matrix_columns(table)
    table.source.check_size(len(table), len(columns))
    matrix = table.numbers(columns)
    if len(table) != len(columns) or not columns:
        raise table.source.error(
            f"is {len(table)} × {len(columns)}, but a {table.source.role} must be square and not empty. "
            "Give n rows of n values, zeros included."
        )
    return matrix


def _matrix_columns(table: Table) -> range:
    first = 1 if table.has_index else 0
    return range(first, table.width)


def _entry_error(table: Table, row: int, column: int, message: str) -> InputError:
    """Return an error at the table's cell for an entry of the matrix."""
    return table.error(row, _matrix_columns(table)[column], message)


def _name_of_symmetry(matrix: Floats) -> str:
    return "Hermitian" if np.iscomplexobj(matrix) else "symmetric"


def _first_asymmetry(matrix: Floats) -> tuple[int, int] | None:
    """Return the first entry that is not the conjugate of its mirror image, within the tolerance."""
    scale = np.sqrt(np.abs(np.diag(matrix)))
    with np.errstate(over="ignore", under="ignore"):
        tolerance = np.outer(_SYMMETRY_TOLERANCE * scale, scale)
        return _first_entry(np.abs(matrix - matrix.conj().T) > tolerance)


def _first_entry(mask: NDArray[np.bool_]) -> tuple[int, int] | None:
    """Return the row and column of the first true entry in reading order, or None if there is none."""
    entries = np.argwhere(mask)
    if not len(entries):
        return None
    row, column = entries[0].tolist()
    return row, column
