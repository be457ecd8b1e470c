"""The arrays that get built: complex, free of square roots, CORDIC, and with a format per signal."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from arrays import ALGORITHMS, LinearArray, TriangularArray, serial
from systolic import Breakdown, InputError

PAIRS = [(LinearArray, name) for name in ALGORITHMS] + [(TriangularArray, name) for name in ALGORITHMS[1:]]


def lapack(rows):
    factor = np.linalg.qr(rows, mode="r")
    return factor * np.sign(np.diag(factor).real)[:, None]


def samples(m, n, is_complex, seed=0):
    parts = np.random.default_rng(seed).normal(size=(2, m, n))
    return parts[0] + 1j * parts[1] if is_complex else parts[0]


def distance(found, exact):
    return np.linalg.norm(found - exact) / np.linalg.norm(exact)


@pytest.mark.parametrize(("kind", "algorithm"), PAIRS)
def test_complex_rows_give_lapacks_factor(kind, algorithm):
    rows, flags = samples(12, 4, True), [1] * 12 + [-1] * 3
    run = kind(4, algorithm).run(rows[[*range(12), 0, 1, 2]], flags, engine="event")
    assert distance(run.factor, lapack(rows[3:])) < 2e-14
    assert not np.diag(run.factor).imag.any()
    assert run.steps == kind(4, algorithm).run(rows.real[[*range(12), 0, 1, 2]], flags, engine="event").steps
    assert run.check()
    assert run.digits > 13
    with pytest.raises(Breakdown, match="Row 1 breaks down") as caught:
        kind(4, algorithm).run(9j * rows[0], -1, factor=run.factor, engine="event")
    assert (caught.value.factor == run.factor).all()


def test_the_real_diagonal_saves_operations():
    run = TriangularArray(2).run([[1j, 2]])
    assert run.operations == {"mul": 2 * 3 + 12, "div": 2 * 3, "add": 2 * 2 + 8, "sqrt": 2}


def test_a_starting_factor_may_have_any_phases():
    factor = lapack(samples(5, 3, True))
    turned = np.exp(1j * np.array([[1], [2], [3]])) * factor
    assert distance(serial.update(turned, np.zeros(3)), factor) < 1e-15


@pytest.mark.parametrize(
    ("kind", "algorithm", "name", "is_complex", "signals"),
    [
        (TriangularArray, "mixed", "float64", True, {}),
        (TriangularArray, "mixed", "q5.14", True, {"c": "q2.16", "s": "q2.9,truncate"}),
        (TriangularArray, "pan-b", "float32", True, {}),
        (TriangularArray, "pan-a", "float32", False, {"alpha": "q2.30", "x": "float16"}),
        (TriangularArray, "sqrt-free", "q6.12", True, {}),
        (TriangularArray, "sqrt-free", "float16", False, {"r": "float32"}),
        (TriangularArray, "cordic", "q5.6", False, {}),
        (TriangularArray, "cordic", "bfloat16", False, {"x": "q6.9"}),
        (LinearArray, "cordic", "q5.4,wrap", True, {}),
        (LinearArray, "sqrt-free", "float32", True, {}),
        (LinearArray, "linpack", "q6.14", True, {"radicand": "q2.8", "root": "q2.12", "beta": "q2.10", "a": "e4m6"}),
    ],
)
def test_both_engines_and_both_serial_loops_have_the_same_bits(
    kind, algorithm, name, is_complex, signals, compile_serial_after
):
    rows = samples(30, 11, is_complex) * np.where(np.arange(30) % 7, 1, 0)[:, None]
    stream, flags = rows[[29, 0, 1, 28, 2]], [1, -1, -1, 1, -1]
    options = {"factor": lapack(rows[:28]), "format": name, "signal_formats": signals}
    event, compiled = (kind(11, algorithm).run(stream, flags, engine=e, **options) for e in ("event", "compiled"))
    assert event.factor.tobytes() == compiled.factor.tobytes()
    assert (event.operations, event.overflows, event.ranges) == (
        compiled.operations,
        compiled.overflows,
        compiled.ranges,
    )
    for most in (np.inf, 0):
        compile_serial_after(most)
        assert serial.apply_rows(stream, flags, algorithm=algorithm, **options).tobytes() == event.factor.tobytes()
    assert event.check()
    assert distance(event.factor, lapack(rows[3:])) < 0.1


@settings(max_examples=40)
@given(
    algorithm=st.sampled_from(["sqrt-free", "cordic"]),
    name=st.sampled_from(
        ["float64", "float32", "float16", "bfloat16", "e6m13,truncate", "q8.16", "q16.32", "q12.12,wrap"]
    ),
    n=st.integers(1, 4),
    seed=st.integers(0, 99),
)
def test_the_check_passes_in_every_format(make_stream, algorithm, name, n, seed):
    factor, rows, flags = make_stream(n, [1, -1, 1, -1], seed)
    run = TriangularArray(n, algorithm).run(rows, flags, factor=factor, format=name, engine="event")
    assert run.check()
    assert not run.warnings


@pytest.mark.parametrize("algorithm", ["sqrt-free", "cordic"])
def test_a_singular_start(algorithm):
    factor, rows = np.array([[0, 3, 1], [0, 4, 2], [0, 0, 0]]), samples(3, 3, False)
    run = TriangularArray(3, algorithm).run(rows, factor=factor)
    assert distance(run.factor, lapack(np.vstack([factor, rows]))) < 1e-14
    assert run.check()


def test_sqrt_free_takes_no_root_and_survives_a_long_window():
    rows = samples(100_032, 4, False)
    stream = np.stack([rows[32:], rows[:-32]], axis=1).reshape(-1, 4)
    run = TriangularArray(4, "sqrt-free").run(stream, [1, -1] * 100_000, factor=lapack(rows[:32]))
    assert run.operations["sqrt"] == 0
    assert distance(run.factor, lapack(rows[-32:])) < 1e-12


@pytest.mark.parametrize("is_complex", [False, True])
def test_cordic_multiplies_only_by_the_gain(is_complex):
    operations = TriangularArray(2, "cordic").run(samples(1, 2, is_complex), format="q4.14", engine="event").operations
    assert (operations["mul"], operations["div"], operations["sqrt"]) == (2 * 2 + 6 if is_complex else 2 + 2, 0, 0)


@pytest.mark.parametrize("a_norm", [0.5, 0.9])
def test_cordic_is_about_as_accurate_as_mixed(a_norm):
    errors, arrays = {}, {name: TriangularArray(4, name) for name in ("mixed", "cordic")}
    for seed in range(20):
        factor, a = lapack(samples(8, 4, False, seed)), samples(1, 4, False, seed + 99)
        row = a * (a_norm / np.linalg.norm(a)) @ factor
        exact = np.linalg.cholesky(factor.T @ factor - row.T @ row).T
        for name, array in arrays.items():
            run = array.run(row, -1, factor=factor, format="q4.14", engine="event")
            errors.setdefault(name, []).append(distance(run.factor, exact))
    assert max(np.divide(errors["cordic"], errors["mixed"])) < 2


@pytest.mark.parametrize(("name", "unit"), [("q4.14", 2.0**-14), ("float64", 2.0**-50)])
def test_cordic_covers_every_hyperbolic_angle_that_the_format_has(name, unit):
    array, r = TriangularArray(1, "cordic"), 7.5
    for gap in [3, 1, 0.1, 2**-9, unit]:
        found = array.run([gap - r], -1, factor=[[r]], format=name, engine="event").factor[0, 0]
        exact = np.sqrt((gap := r - round((r - gap) / unit) * unit) * (2 * r - gap))
        assert found == pytest.approx(exact, abs=8 * unit, rel=0)


def test_cordic_breaks_down_past_its_range():
    with pytest.raises(Breakdown, match="past the range of these CORDIC cells"):
        TriangularArray(1, "cordic").run([1 - 2**-6], -1, factor=[[1]], format="q2.2", signal_formats={"x": "q2.9"})


def test_more_iterations_give_more_digits():
    array, rows = TriangularArray(3, "cordic"), samples(6, 3, False)
    runs = [array.run(rows, iterations=count, engine="event") for count in (8, 16, 24)]
    assert np.diff([run.digits for run in runs]) == pytest.approx([2.4, 2.4], abs=0.5)
    assert all(run.check() for run in runs)
    with pytest.raises(InputError, match="leaves room for 30 iterations"):
        array.run(rows, format="q16.32", iterations=40)


def test_wifi_subcarriers(shared):
    rows = np.load(shared / "data/signals/wifi_csi.npz")["rows"]
    array = TriangularArray(3)
    whole = array.run(rows, channels=30)
    rest = array.run(rows[:30_000], -1, factor=whole.factor, channels=30)
    for channel in range(30):
        assert distance(whole.factor[channel], lapack(rows[channel::30].astype(complex))) < 1e-12
        assert distance(rest.factor[channel], lapack(rows[30_000 + channel :: 30].astype(complex))) < 1e-12
    assert whole.check()
    assert rest.check()


def test_sqrt_free_gives_no_infinite_factor():
    assert TriangularArray(1, "sqrt-free").run([9e307, 1.2e308]).factor == pytest.approx(1.5e308)
    with pytest.raises(Breakdown, match="Row 2 overflows"):
        TriangularArray(1, "sqrt-free").run([1.5e308, 1.5e308])
    with pytest.raises(InputError, match="beyond the range of float64"):
        TriangularArray(2, "sqrt-free").run([[1, 1.5e308], [1, 1.5e308]])
