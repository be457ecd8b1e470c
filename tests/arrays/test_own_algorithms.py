"""A user's algorithm has all that a built-in one has."""

import numpy as np
import pytest
from own_algorithms import od, own_update, renamed, scaled

from arrays import Algorithm, LinearArray, TriangularArray, fit, serial
from arrays._cells import apply_pan_a, make_pan_a
from systolic import Breakdown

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
    [
        (od, TriangularArray, "float32"),
        (renamed, TriangularArray, "q9.20"),
        (renamed, LinearArray, "float32"),
        (own_update, LinearArray, "float64"),
    ],
)
def test_compiled_cells_and_the_compiled_serial_loop_give_the_same_bits(algorithm, kind, format, compile_serial_after):
    factor, rows = problem(10, FLAGS, is_complex=algorithm is not od)
    array = kind(10, algorithm)
    expected = array.run(rows, FLAGS, factor=factor, format=format, engine="event").factor
    compile_serial_after(0)
    run = array.run(rows, FLAGS, factor=factor, format=format, engine="compiled")
    assert run.check(), run.check()
    assert run.factor.tobytes() == expected.tobytes()


def regression(rows, *, is_complex):
    """Three columns and two targets."""
    _, values = problem(5, [1] * rows, is_complex=is_complex)
    return values[:, :3], values[:, 3:]


@pytest.mark.parametrize("options", [{"window": 8}, {"forget": 0.9}], ids=str)
@pytest.mark.parametrize("algorithm", OWN, ids=str)
def test_a_fit_has_the_coefficients_and_residuals_of_lapack(algorithm, options):
    x, y = regression(14, is_complex=algorithm is not od)
    result = fit(x, y, algorithm=algorithm, engine="event", **options)
    weights = np.sqrt(options.get("forget", 1) ** np.arange(13, -1, -1))[:, None]
    last = slice(-options.get("window", 14), None)
    coefficients, squares, *_ = np.linalg.lstsq((weights * x)[last], (weights * y)[last])
    assert np.allclose(result.coefficients, coefficients, rtol=1e-10)
    assert np.allclose(result.history.residual_norm[-1], np.sqrt(squares), rtol=1e-10)
    assert np.allclose(result.history.residual[-1], y[-1] - x[-1] @ coefficients, rtol=1e-10)
    assert not result.history.rebuilt.any()
    assert result.run.check(), result.run.check()


@pytest.mark.parametrize("format", ["float64", "q9.20"])
@pytest.mark.parametrize("algorithm", [od, scaled, own_update], ids=str)
def test_a_window_survives_an_exact_fit(algorithm, format):
    x, _ = regression(20, is_complex=False)
    y = x @ [1.0, -0.5, 0.25]
    y[3] += 1  # once this outlier has left, the residual norm falls to zero
    result = fit(x, y, window=8, algorithm=algorithm, format=format, rebuild=False, engine="event")
    assert np.allclose(result.coefficients, [1.0, -0.5, 0.25], atol=1e-3)
    assert np.abs(result.history.residual[-8:]).max() < 1e-3
    assert not result.run.overflows


@pytest.mark.parametrize(
    "options",
    [
        {"channels": 3},
        {"processors": 2},
        {"period": "least", "op_latency": {"add": 1, "mul": 2, "div": 5, "sqrt": 6}},
        {"projection": (1, 0), "schedule": (1, 1)},
    ],
    ids=lambda options: next(iter(options)),
)
@pytest.mark.parametrize("algorithm", [od, own_update], ids=str)
def test_channels_and_schedules(algorithm, options):
    factor, rows = problem(3, FLAGS)
    run = TriangularArray(3, algorithm).run(rows, FLAGS, factor=factor, **options)
    channels = options.get("channels", 1)
    expected = [lapack(factor, rows[first::channels], FLAGS[first::channels]) for first in range(channels)]
    assert np.allclose(run.factor, expected, rtol=1e-12)
    assert run.check(), run.check()


@pytest.mark.parametrize("kind", [TriangularArray, LinearArray])
def test_a_breakdown_has_the_users_message(kind):
    with pytest.raises(Breakdown, match="the row cannot be removed") as caught:
        kind(2, od).run([[3, 0], [0, 2], [0, 5]], [1, 1, -1])
    assert (caught.value.row, caught.value.run.algorithm) == (3, "od")
    with pytest.raises(Breakdown, match="Row 3"):
        serial.apply_rows([[3, 0], [0, 2], [0, 5]], [1, 1, -1], algorithm=od)


def test_the_functions_of_a_built_in_algorithm_give_its_bits_and_its_costs():
    factor, rows = problem(4, FLAGS, is_complex=True)
    copy = Algorithm("copy", make_pan_a, apply_pan_a)
    own, built_in = (TriangularArray(4, each).run(rows, FLAGS, factor=factor) for each in (copy, "pan-a"))
    assert own.factor.tobytes() == built_in.factor.tobytes()
    assert (own.steps, own.operations) == (built_in.steps, built_in.operations)
