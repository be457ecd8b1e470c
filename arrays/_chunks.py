"""Goes over a long stream a chunk of rows at a time, so that the judges work in the cache and copy no whole stream."""

from collections.abc import Iterator

import numpy as np

from systolic.numbers import Floats

from ._problem import Problem

_VALUES_PER_CHUNK = 1 << 14
# With fewer rows, most of the work on a chunk would go into the n×n matrix that it is added to.
_FEWEST_ROWS_PER_CHUNK = 1024


def chunks_of(table: Floats) -> list[slice]:
    """Cut a table into stretches of rows. Only the last may be shorter than the others."""
    row_count, n = table.shape
    size = max(_FEWEST_ROWS_PER_CHUNK, _VALUES_PER_CHUNK // n)
    return [slice(first, first + size) for first in range(0, row_count, size)]


def rows_with_flag(problem: Problem, flag: int) -> Iterator[Floats]:
    """Yield the rows that have this flag, as copies that the caller may change. No copy is empty."""
    has_flag = problem.flags == flag
    for chunk in chunks_of(problem.rows):
        if has_flag[chunk].any():
            yield problem.rows[chunk].compress(has_flag[chunk], axis=0)


def column_sizes(problem: Problem) -> Floats:
    """Return the largest magnitude in each column, of the factor or of a row."""
    no_rows = slice(0)
    first, *later = chunks_of(problem.rows) or [no_rows]
    # numpy compares two whole chunks far sooner than it reduces the narrow rows of one.
    largest = np.abs(problem.rows[first])
    for chunk in later:
        magnitudes = np.abs(problem.rows[chunk])
        overlap = largest[: len(magnitudes)]
        np.maximum(overlap, magnitudes, out=overlap)
    in_factor = np.abs(problem.factor).max(axis=0)
    in_rows = largest.max(axis=0, initial=0)
    return np.asarray(np.maximum(in_factor, in_rows))
