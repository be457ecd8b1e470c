"""The mixed error, the stability study on a user's own problems, and the search for the worst problem."""

import mpmath
import numpy as np
import pytest
from own_algorithms import apply_od, make_od, od

from arrays import ALGORITHMS, Algorithm, serial, studies
from arrays.studies._exact_rotations import exact_cosines
from arrays.studies.own_problems import downdates_in
from arrays.studies.published import bbdh_problem
from systolic import Breakdown, InputError, require
from systolic.numbers import parse_format

UNSTABLE = ("hyperbolic", "pan-hy", "pan-b")


def procrustes_distance(R, x, U):
    with mpmath.workdps(120):
        before = mpmath.matrix(R.tolist())
        after = mpmath.matrix(np.vstack([x, U]).tolist())
        nuclear_norm = sum(mpmath.svd(after * before.H, compute_uv=False))
        size = mpmath.mnorm(before, "f")
        return float(mpmath.sqrt(abs(size**2 + mpmath.mnorm(after, "f") ** 2 - 2 * nuclear_norm)) / size)


def random_downdate(n, seed, is_complex=False):
    real, imaginary = np.random.default_rng([n, seed]).normal(size=(2, n + 1, n))
    values = real + 1j * imaginary if is_complex else real
    R = np.triu(values[1:], 1) + np.diag(abs(real[1:].diagonal()))
    return R, 0.99 * values[0] / np.linalg.norm(values[0])


@pytest.mark.parametrize("format", ["float32", "float64"])
@pytest.mark.parametrize(("n", "is_complex"), [(1, False), (3, True), (6, False)])
def test_the_mixed_error_is_that_of_120_digits(n, is_complex, format):
    R, a = random_downdate(n, 0, is_complex)
    grades = np.logspace(0, -11, n)
    for factor in (R, R * grades, R * grades[:, None], R * grades[::-1]):
        U, _overflows = parse_format(format).convert(serial.downdate(factor, a @ factor, "hyperbolic"))
        expected = procrustes_distance(factor, a @ factor, U)
        assert studies.mixed_error(factor, a @ factor, U) == pytest.approx(expected, rel=1e-4, abs=0)


def test_the_mixed_error_of_results_that_are_exact_wrong_singular_or_extreme():
    assert studies.mixed_error([[5, 5], [0, 2]], [3, 3], [[4, 4], [0, 2]]) == 0
    R, a = random_downdate(4, 1)
    x = a @ R
    U = serial.downdate(R, x, format="float32").astype(float)
    first_is_zero = np.array([0, 1, 1, 1])
    for case in ((R, x, R.T), (R, x, 0 * R), (R * first_is_zero, x * first_is_zero, U * first_is_zero)):
        assert studies.mixed_error(*case) == pytest.approx(procrustes_distance(*case), rel=1e-9)
    for scale in (2.0**-900, 2.0**1000):
        assert studies.mixed_error(R * scale, x * scale, U * scale) == studies.mixed_error(R, x, U)


def test_own_problems_get_the_figures_of_table_1():
    papers = bbdh_problem(2.0**-12, parse_format("float64"))
    R, a = random_downdate(5, 2, is_complex=True)
    results = studies.stability(problems=[(papers.factor, papers.rows[0]), (R, a @ R), (np.eye(2), [2, 0])])
    assert [each.problem for each in results] == [1, 1, 1, 2, 2, 2, 3, 3, 3]
    for own, table in zip(results[:3], studies.stability(k=12, draws=0), strict=True):
        assert (own.residual, own.mixed_error, own.bound) == (table.residual, table.mixed_error, table.bound)
        assert (own.k, own.published) == (None, None)
    rounded = [values.astype(np.complex64).astype(complex) for values in (R, a @ R)]
    for each in results[3:6]:
        U = serial.downdate(*rounded, each.algorithm, format="float32")
        assert each.mixed_error == pytest.approx(procrustes_distance(*rounded, U))
        assert each.bound is None
    assert [each.mixed_error for each in results[6:]] == [None] * 3


def test_each_downdate_of_a_stream_has_the_factor_before_it():
    rows = np.array([[3, 0], [0, 4], [1, 1], [1, 1], [2, 0], [1, 0.5]])
    flags = np.array([1, 1, 1, -1, 1, -1])
    for (R, x), position in zip(downdates_in(rows, flags, None), (3, 5), strict=True):
        np.testing.assert_allclose(R.T @ R, rows[:position].T * flags[:position] @ rows[:position], atol=1e-14)
        assert (x == rows[position]).all()
    with pytest.raises(Breakdown, match="Row 3 cannot be removed even in float64"):
        downdates_in([[2], [1], [3], [1]], [1, -1, -1, -1], None)


def test_the_exact_cosines():
    R, a = random_downdate(5, 3)
    U = np.linalg.cholesky(R.T @ R - np.outer(a @ R, a @ R)).T
    np.testing.assert_allclose(exact_cosines(R, a @ R), U.diagonal() / R.diagonal(), rtol=1e-6)
    assert exact_cosines(R, 1.02 * a @ R) is None


def test_the_search_separates_the_unstable_algorithms():
    # Each has another seed, since the factor of 100 must not rest on one.
    found = {str(each): studies.worst_case(each, seed=seed) for seed, each in enumerate([*ALGORITHMS, od])}
    stable_errors = [case.mixed_error for name, case in found.items() if name not in UNSTABLE]
    assert min(found[name].mixed_error for name in UNSTABLE) > 100 * max(stable_errors)
    for name in ALGORITHMS:
        case = found[name]
        U = serial.downdate(case.factor, case.row, name, format="float32")
        assert case.mixed_error == studies.mixed_error(case.factor, case.row, U) == case.worst_so_far[-1]
        assert case.roundoffs == case.mixed_error * 2**24
        assert np.linalg.norm(np.linalg.solve(case.factor.T, case.row)) < 1


def test_an_algorithm_with_a_papers_name_gets_none_of_its_figures():
    [result] = studies.stability(k=3, draws=0, algorithms=Algorithm("mixed", make_od, apply_od))
    assert (result.algorithm, result.published, result.bound, result.equation) == ("mixed", None, None, None)
    [result] = studies.conditioning(n=10, a_norms=0.5, draws=1, algorithms=Algorithm("pan-hy", make_od, apply_od))
    assert (result.published, result.bound) == (None, None)


def test_a_search_in_which_every_row_breaks_down(monkeypatch):
    def make_nothing(r, x):
        require(r < 0, "no row will do")
        return make_od(r, x)

    monkeypatch.setattr("arrays.studies._worst_case._FRESH_DRAWS", 3)
    monkeypatch.setattr("arrays.studies._worst_case._VARIATIONS", 3)
    with pytest.raises(InputError, match="never removed none"):
        studies.worst_case(Algorithm("never", make_nothing, apply_od), n=2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: studies.mixed_error(np.eye(2), [1, 2, 3], np.eye(2)), "n = 2"),
        (lambda: studies.mixed_error(np.eye(2), np.eye(2), np.eye(2)), "a downdate removes one"),
        (lambda: studies.mixed_error(np.eye(2), [0, 0], np.eye(3)), "U has shape"),
        (lambda: studies.mixed_error([[0]], [0], [[0]]), "R is zero"),
        (lambda: studies.stability(problems=[]), "is empty"),
        (lambda: studies.stability(problems=(np.eye(2), [0, 0])), "Problem 1: It is not a pair"),
        (lambda: studies.stability(problems=[([[1]], [0]), ([[1e9]], [1])], format="float16"), "2: float16 cannot"),
        (lambda: studies.worst_case("mixed", n=1), "2 or more"),
        (lambda: studies.worst_case("mixed", format="q4.14"), "floating point"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
