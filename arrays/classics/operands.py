"""Checks what the classic arrays are given, measures the bands of matrices, and names entries."""

import numpy as np
from numpy.typing import ArrayLike

from systolic import InputError, Symbol
from systolic.engines import Options
from systolic.errors import counted
from systolic.labels import check_same_order, labels_of, row_names
from systolic.numbers import Floats, number_array


def matrix(values: ArrayLike, name: str) -> Floats:
    """Return a real or complex matrix that has at least one entry. Messages call it `name`."""
    array = number_array(values, name)
    if array.ndim != 2 or array.size == 0:
        raise InputError(f"{name} has shape {array.shape}. Give a matrix with at least one row and one column.")
    return array


def square(values: ArrayLike, name: str, size: int | None = None) -> Floats:
    """Return a square matrix, which must be `size` × `size` if that is given."""
    array = matrix(values, name)
    height, width = array.shape
    if size is not None and (height, width) != (size, size):
        raise InputError(f"{name} is {height} × {width}, but must be {size} × {size}, as the other matrix is.")
    if height != width:
        raise InputError(f"{name} is {height} × {width}, but must be square. Give n rows of n values, zeros included.")
    return array


def vector(values: ArrayLike, name: str, size: int | None = None) -> Floats:
    """Return a flat copy of a row or a column, which must have `size` entries if that is given."""
    array = number_array(values, name)
    if array.size == 0 or array.size != max(array.shape, default=1):
        raise InputError(f"{name} has shape {array.shape}. Give one row or one column of values.")
    if size is not None and array.size != size:
        raise InputError(f"{name} has {counted(array.size, 'value')}. Give {size}, one for each row of the matrix.")
    return array.ravel()


def check_product(left: ArrayLike, right: ArrayLike, names: tuple[str, str]) -> None:
    """Refuse factors, such as data frames, whose columns and rows have the same labels in different orders."""
    left_name, right_name = names
    orders = {
        f"the columns of {left_name}": labels_of(left).columns,
        f"the rows of {right_name}": row_names(labels_of(right)),
    }
    check_same_order(orders, "label")


def check_equations(A: ArrayLike, b: ArrayLike) -> None:
    """Refuse two sides of equations whose rows have the same labels in different orders."""
    check_same_order({"the rows of A": row_names(labels_of(A)), "b": row_names(labels_of(b))}, "label")


def check_one_channel(options: Options) -> None:
    """Refuse channels for an array whose rows are the parts of one problem, which channels would deal out in turn."""
    channels = options.get("channels")
    if channels not in (None, 1):
        raise InputError(
            f"This array cannot take channels={channels!r}: all its rows belong to one problem, and each channel would "
            "get only some of them. Leave out channels, and call it once for each problem."
        )


def entry(letter: str, indices: tuple[int, ...], n: int) -> Symbol | None:
    """Return the symbol of an entry of a vector or a matrix of order n, or None for a zero that lies outside it."""
    return Symbol(letter, indices) if all(1 <= index <= n for index in indices) else None


def band_of(array: Floats) -> tuple[int, int]:
    """Return how far the entries that are not zero reach below the main diagonal, and how far above it."""
    rows, columns = np.nonzero(array)
    below = (rows - columns).max(initial=0)
    above = (columns - rows).max(initial=0)
    return int(below), int(above)
