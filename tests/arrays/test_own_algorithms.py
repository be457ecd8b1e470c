"""A user's algorithm has all that a built-in one has."""

import numpy as np
import pytest
from own_algorithms import od, own_update, renamed, scaled

from arrays import LinearArray, TriangularArray, serial

OWN = [od, renamed, scaled, own_update]
FLAGS = [1, -1, -1, 1, 1, -1]
FORMATS = [
    {"format": "float64"},
    {"format": "float32"},
    {"format": "e6m17,truncate"},
    {"format": "q9.20"},
    {"format": "q9.23,truncate,wrap"},
    {"format": "float32", "signal_formats": {"r": "q6.18", "c": "e7m15"}},
]


def problem(n, flags, *, is_complex=False):
    """A factor that holds every row that is to be removed, and the rows."""
    random = np.random.default_rng(n)
    values = random.normal(size=(len(flags) + 3 * n, n))
    if is_complex:
        values = values + 1j * random.normal(size=values.shape)
    return np.linalg.cholesky(values.conj().T @ values).conj().T, values[: len(flags)]


def lapack(factor, rows, flags, forget=1.0):
    gram = factor.conj().T @ factor
    for row, flag in zip(rows, flags, strict=True):
        gram = (forget if flag > 0 else 1) * gram + flag * np.outer(row.conj(), row)
    return np.linalg.cholesky(gram).conj().T


@pytest.mark.parametrize("options", FORMATS, ids=lambda options: "+".join(map(str, options.values())))
@pytest.mark.parametrize("algorithm", OWN, ids=str)
def test_both_arrays_and_the_serial_loop_give_the_factor(algorithm, options):
    if algorithm is own_update and "signal_formats" in options:
        options = {"format": "float32", "signal_formats": {"into_r": "q4.18", "weight": "e7m15"}}
    for is_complex in (False,) if algorithm is od else (False, True):
        factor, rows = problem(3, FLAGS, is_complex=is_complex)
        alone = serial.apply_rows(rows, FLAGS, factor=factor, algorithm=algorithm, forget=0.97, **options)
        tolerance = 1e-13 if options["format"] == "float64" else 3e-3
        assert np.abs(alone - lapack(factor, rows, FLAGS, 0.97)).max() < tolerance
        for kind in (TriangularArray, LinearArray):
            run = kind(3, algorithm).run(rows, FLAGS, factor=factor, forget=0.97, engine="event", **options)
            assert run.check(), run.check()
            assert run.factor.tobytes() == alone.tobytes()
            assert run.algorithm == algorithm.name


@pytest.mark.parametrize(
    ("algorithm", "kind", "format"),
    [(od, TriangularArray, "float32"), (renamed, TriangularArray, "q9.20"), (own_update, LinearArray, "float64")],
)
def test_compiled_cells_and_the_compiled_serial_loop_give_the_same_bits(algorithm, kind, format, compile_serial_after):
    factor, rows = problem(10, FLAGS, is_complex=algorithm is not od)
    array = kind(10, algorithm)
    expected = array.run(rows, FLAGS, factor=factor, format=format, engine="event").factor
    compile_serial_after(0)
    run = array.run(rows, FLAGS, factor=factor, format=format, engine="compiled")
    assert run.check(), run.check()
    assert run.factor.tobytes() == expected.tobytes()
