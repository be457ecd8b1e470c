"""Chooses the data among a file's variables, which are its named arrays, and makes a table of them.

The choice is made from names and shapes alone, so that only the chosen values are read, and only within the limits.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...numbers import Floats
from .._fields.words import FLAG_NAMES
from .._source import Role, Source
from .._table import Table

Shape = tuple[int, ...]
# Reads the values of the variable of a given name, in the type that the file has them in.
Loader = Callable[[str], NDArray[Any]]

# The names, in any case, that mark a variable as the data. Messages suggest the first.
_DATA_NAMES: dict[Role, tuple[str, ...]] = {
    "rows": ("rows", "X"),
    "table": ("data",),
    "factor": ("factor", "R", "U"),
    "matrix": ("matrix", "A"),
}
# Truth values, signed and unsigned integers, floats and complex numbers.
_NUMERIC_DTYPE_KINDS = "biufc"


class _Size(NamedTuple):
    rows: int
    columns: int


def check_numeric(dtype: np.dtype[Any], source: Source) -> None:
    """Refuse an array of anything but numbers or truth values."""
    if dtype.kind == "O":
        raise source.error("holds Python objects, which are never unpickled. Save array.astype(float).")
    if dtype.kind not in _NUMERIC_DTYPE_KINDS:
        raise source.error(f"holds values of type {dtype}. Save a plain array of numbers, or CSV.")


def check_other_variables(kinds: Mapping[str, str], shapes: Mapping[str, Shape], source: Source) -> None:
    """Refuse a variable that is not numeric if it may be the flags or the data. Any other is passed over.

    `kinds` has the type of each such variable, as the file names it. `shapes` has the numeric variables.
    """
    only_scalars = all(map(_is_scalar, shapes.values()))
    lacks_named_data = source.role != "table" and not any(_names_data(name, source) for name in shapes)
    for name, kind in kinds.items():
        if name.lower() in FLAG_NAMES:
            raise source.error(f"{name} is not numeric. Save the flags as +1 and -1.")
        can_hold_numbers = not any(word in kind for word in ("char", "string", "function"))
        is_best_candidate = only_scalars or (lacks_named_data and _names_data(name, source))
        if not shapes or (can_hold_numbers and is_best_candidate):
            raise source.error(f"{name} is of type {kind}, which is not read. Save a plain numeric matrix.")


def table_of_variables(shapes: Mapping[str, Shape], load: Loader, source: Source) -> Table:
    """Return the variables that the source's role calls for, side by side. Rows get their flags as a last column."""
    flag_names = [name for name in shapes if name.lower() in FLAG_NAMES]
    data_names = _choose_data({name: shape for name, shape in shapes.items() if name not in flag_names}, source)
    # Only a table to fit can be made of several variables.
    first_name = data_names[0]
    if source.is_square and len(shapes[first_name]) == 3:
        return _table_of_channels(first_name, shapes[first_name], load, source)

    sizes = {name: _size_as_matrix(shapes[name], source) for name in data_names}
    if source.role == "rows" and flag_names:
        if len(flag_names) > 1:
            raise source.error(f"has several variables of flags ({', '.join(flag_names)}). Save only one of them.")
        size = _size_beside_flags(sizes[first_name], shapes[flag_names[0]], source)
        source.check_size(size.rows, size.columns)
        sizes[first_name] = size
        sizes[flag_names[0]] = _Size(size.rows, 1)
    width = sum(size.columns for size in sizes.values())
    source.check_size(sizes[first_name].rows, width, spare_columns=len(flag_names))

    blocks = []
    header = []
    for name, size in sizes.items():
        blocks.append(_as_floats(load(name), source).reshape(size))
        if data_names == [name]:
            header += [""] * size.columns
        elif size.columns == 1:
            header.append(name)
        else:
            header += [f"{name}{number}" for number in range(1, size.columns + 1)]
    values = blocks[0] if len(blocks) == 1 else np.hstack(blocks)  # which would copy even a single block
    return Table(source, values, header=header if any(header) else None)


def _choose_data(shapes: Mapping[str, Shape], source: Source) -> list[str]:
    """Return the name of the variable that is the data, or for a table the names of several of one length."""
    if not shapes:
        raise source.error("holds no array of numbers. Save a plain numeric matrix.")
    named = [name for name in shapes if _names_data(name, source)]
    if len(named) == 1:
        return named
    # Scalars saved beside an array, such as n or a sampling rate, are not the data.
    arrays = [name for name, shape in shapes.items() if not _is_scalar(shape)] or list(shapes)
    if len(arrays) == 1:
        return arrays
    if source.role == "table":
        lengths = {_size_as_matrix(shapes[name], source).rows for name in arrays}
        if len(lengths) == 1:
            return arrays
    data_name = _DATA_NAMES[source.role][0]
    raise source.error(
        f"holds several arrays ({', '.join(arrays)}). Save the one to read alone, or name only it {data_name}."
    )


def _names_data(name: str, source: Source) -> bool:
    return name.lower() in map(str.lower, _DATA_NAMES[source.role])


def _is_scalar(shape: Shape) -> bool:
    return math.prod(shape) == 1


def _size_as_matrix(shape: Shape, source: Source) -> _Size:
    """Return the rows and columns of a variable. In a table a vector is a column, and elsewhere it is a row."""
    if len(shape) > 2:
        raise source.error(f"holds an array of {len(shape)} dimensions. Save a matrix or a vector.")
    rows = int(shape[0]) if len(shape) == 2 else 1
    columns = int(shape[-1]) if shape else 1
    if source.role == "table" and rows == 1:
        return _Size(rows=columns, columns=1)
    return _Size(rows, columns)


def _size_beside_flags(size: _Size, flag_shape: Shape, source: Source) -> _Size:
    """Return the size at which the data has a row for each flag. A vector is turned if that makes it fit."""
    count = math.prod(flag_shape)
    if count != size.rows and count == size.columns and 1 in size:
        return _Size(rows=size.columns, columns=size.rows)
    if count != size.rows:
        raise source.error(f"has {count} flags for {size.rows} rows. Save one flag for each row, in one vector.")
    return size


def _table_of_channels(name: str, shape: Shape, load: Loader, source: Source) -> Table:
    """Return a C × n × n variable as a table of C matrices, one below the other."""
    channels, rows, columns = shape
    if rows != columns or 0 in shape:
        raise source.error(
            f"is {channels} × {rows} × {columns}, but a {source.role} for each of C channels is C × n × n. "
            "Put the channel first, as MATLAB's permute(R, [3 1 2]) does."
        )
    source.check_size(rows, columns, channels=channels)
    return Table(source, _as_floats(load(name), source).reshape(-1, columns), channels=channels)


def _as_floats(values: NDArray[Any], source: Source) -> Floats:
    check_numeric(values.dtype, source)
    # A long double that overflows becomes infinite, and is refused later with its row and column.
    with np.errstate(over="ignore"):
        return values.astype(np.complex128 if values.dtype.kind == "c" else np.float64, copy=False)
