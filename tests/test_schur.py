"""The Schur algorithm, against scipy and against the serial downdate that it amounts to."""

import numpy as np
import pytest
from own_algorithms import apply_od, make_od, od, renamed, scaled
from scipy.linalg import cho_solve, cholesky, solve_toeplitz, toeplitz

from arrays import ALGORITHMS, Algorithm, serial
from arrays.classics import schur
from systolic import Breakdown, InputError

LINE = {"projection": (1, 1), "schedule": (1, 1)}
ONE_STAGE = [name for name in ALGORITHMS if name != "linpack"]


def autocorrelation(signal, n):
    return np.array([np.vdot(signal[: len(signal) - lag], signal[lag:]) for lag in range(n)]) / len(signal)


def first_row(n, is_complex=False):
    real, imaginary = np.random.default_rng(n).normal(size=(2, 3 * n))
    t = autocorrelation(real + 1j * imaginary if is_complex else real, n)
    t[0] = t[0].real
    return t


def expected(t):
    return cholesky(toeplitz(t.conj(), t))


@pytest.mark.parametrize("algorithm", [*ONE_STAGE, od, renamed, scaled], ids=str)
def test_every_one_stage_algorithm_gives_the_cholesky_factor(algorithm):
    for t in [first_row(2), first_row(6), *([] if algorithm is od else [first_row(2, True), first_row(4, True)])]:
        given = t.copy()
        U, _ = schur.factor(given, algorithm, engine="event")
        np.testing.assert_allclose(U, expected(t), atol=1e-13)
        assert (given == t).all()


@pytest.mark.parametrize("n", [2, 3, 8])
def test_the_line_has_a_firing_for_each_entry_and_no_other(n):
    U, run = schur.factor(first_row(n), **LINE)
    assert sorted(firing.cell for firing in run.trace().firings) == [
        (i, j) for i in range(2, n + 1) for j in range(i, n + 1)
    ]
    assert [processor.kind for processor in run.schedule.processors] == ["boundary"] + ["internal"] * (n - 2)
    assert run.steps == 2 * n - 3
    assert run.check()
    assert (schur.factor(first_row(n), engine="compiled")[0] == U).all()


@pytest.mark.parametrize(("algorithm", "format"), [("pan-hy", "float16"), ("cordic", "q3.9"), (scaled, "q3.9")])
def test_it_has_the_bits_of_a_downdate_of_its_own_result(algorithm, format):
    U, _ = schur.factor(first_row(6), algorithm, format=format)
    assert (U[1:, 1:] == serial.downdate(U[:-1, :-1], U[0, 1:], algorithm, format=format)).all()


def test_the_yule_walker_equations_of_the_sunspots(shared):
    sunspots = np.loadtxt(shared / "data" / "series" / "sunspots.csv", delimiter=",", skiprows=1)[:, 1]
    t = autocorrelation(sunspots - sunspots.mean(), 31)
    for algorithm in ("mixed", "pan-a", "sqrt-free"):
        U, _ = schur.factor(t[:-1], algorithm, **LINE)
        np.testing.assert_allclose(U, expected(t[:-1]), atol=1e-11)
        np.testing.assert_allclose(cho_solve((U, False), t[1:]), solve_toeplitz(t[:-1], t[1:]), atol=1e-12)


@pytest.mark.parametrize("algorithm", ["mixed", "pan-a", "sqrt-free"])
def test_each_symbol_names_one_value_and_u_is_the_factor(algorithm):
    U, run = schur.factor(first_row(5), algorithm)
    notation = run.network.notation
    named = {}
    for firing in run.trace().firings:
        for symbols, values in ((notation.read(firing), firing.inputs), (notation.written(firing), firing.outputs)):
            for port, value in values.items():
                assert named.setdefault(symbols[port], value) == value
    meanings = {"u": lambda i, j: U[i, j], "ū": lambda i, j: U[i, j] / U[i, i], "d": lambda i: U[i, i] ** 2}
    entries = {symbol: value for symbol, value in named.items() if symbol.letter in meanings}
    assert len(entries) == 14  # all but the last of the first row, which enters only as x
    for symbol, value in entries.items():
        assert value == pytest.approx(meanings[symbol.letter](*np.subtract(symbol.indices, 1)))


def test_a_matrix_that_is_not_positive_definite():
    with pytest.raises(Breakdown, match="leading 3 × 3 block of the Toeplitz matrix is not positive definite"):
        schur.factor([1, 0.9, 0, 0])


def test_a_wrong_formula_is_named_and_not_blamed_on_the_matrix():
    assert not schur.factor([4, 1, 0.5], od)[1].warnings
    _, run = schur.factor([4, 1, 0.5], Algorithm("mine", lambda r, x: make_od(r, -x), apply_od))
    assert "a mistake in a formula" in run.warnings[-1]
    with pytest.raises(Breakdown, match="a mistake in a formula") as caught:
        schur.factor([4, 1, 0.5], Algorithm("mine", lambda r, x: make_od(r, 100 * x), apply_od))
    assert "Toeplitz" not in str(caught.value)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([2, 1], "linpack"), "needs the whole factor"),
        (([2],), "has 1 value"),
        (([0, 1],), "real and above 0"),
        (([2 + 1j, 1],), "real and above 0"),
        ((np.eye(2),), "one row or one column"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        schur.factor(*arguments)
