"""The judges go over a long stream in chunks, and must miss no row of it."""

import numpy as np
import pytest

from arrays import TriangularArray
from arrays._chunks import channel_groups, chunks_of, column_sizes
from arrays._problem import checked_problem

N = 16
ROWS = 3_500


@pytest.mark.parametrize("row", [0, 1_500, ROWS - 1])
def test_a_large_value_is_found_in_any_chunk(row):
    rows = np.ones((ROWS, N))
    rows[row, 3] = -7
    assert len(chunks_of(rows)) > 2
    (group,) = channel_groups(checked_problem(N, rows, None, None))
    assert column_sizes(group).tolist() == [[1] * 3 + [7] + [1] * 12]


def test_a_long_stream_of_both_flags_is_judged_right():
    rows = np.random.default_rng(0).normal(size=(ROWS, N))
    flags = np.ones(ROWS)
    # The first chunks have no downdate, and the later ones have both flags.
    flags[2_500::3] = -1
    run = TriangularArray(N).run(rows, flags, format="float32", engine="compiled")
    exact = np.linalg.cholesky(rows.T @ (rows * flags[:, None])).T
    error = np.linalg.norm(run.factor - exact) / np.linalg.norm(exact)
    assert run.check()
    assert run.digits == pytest.approx(-np.log10(error), abs=0.1)
