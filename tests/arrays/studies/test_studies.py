"""The studies' numbers, against the papers and against other ways of working them out."""

import math
from pathlib import Path

import mpmath
import numpy as np
import pytest
from scipy.linalg import orthogonal_procrustes

from arrays import LinearArray, TriangularArray, serial, studies
from arrays._built_in import as_algorithm
from arrays._problem import checked_problem
from arrays.studies._pan import half_linpack, pan_problem
from arrays.studies._trials import attempt
from arrays.studies.bounds import m_n
from arrays.studies.published import M_N_NORMS, TABLE_1_4_26
from systolic import Breakdown, InputError

STREAM = np.loadtxt(Path(__file__).parents[3] / "examples" / "rows.csv", delimiter=",", skiprows=1)
FLAGS, ROWS = STREAM[:, 0], STREAM[:, 1:]
norm = np.linalg.norm


def single(values):
    return np.asarray(values, np.float32).astype(float)


@pytest.fixture(scope="module")
def table_1():
    return studies.stability(draws=10)


def test_table_1_in_float32(table_1):
    """The expected figures are those of a separate implementation."""
    assert [f"{each.residual:.1e}" for each in table_1] == [
        *("8.3e-08", "2.3e-07", "1.3e-07"),
        *("4.1e-08", "1.2e-06", "4.9e-08"),
        *("5.1e-08", "3.2e-05", "1.1e-07"),
        *("7.7e-08", "1.0e-04", "4.0e-08"),
    ]
    for each in table_1[1::3]:
        assert each.residual == pytest.approx(each.published, rel=0.08)


def test_the_mixed_error_is_the_procrustes_distance_and_within_its_bound(table_1):
    for each in table_1:
        theta = math.acos(2.0**-each.k)
        factor = single([[1, math.sin(theta / 2)], [0, math.sqrt(2) * math.cos(theta / 2)]])
        x = single([math.sin(theta), math.cos(theta / 2)])
        before = np.vstack([[0, 0], factor])
        after = np.vstack([x, serial.downdate(factor, x, each.algorithm, format="float32")])
        rotation = orthogonal_procrustes(before.T, after.T)[0].T
        assert each.mixed_error == pytest.approx(norm(rotation @ before - after) / norm(factor), rel=1e-6)
        growth = (1 + x[0]) / math.sqrt(1 - x[0] ** 2) * norm(factor, 2) / norm(factor)
        bounds = {"linpack": 2 + 18 * 2**0.5, "hyperbolic": 10 * 2**0.5 * growth, "mixed": 8 * 2**0.5}
        assert each.bound == pytest.approx(bounds[each.algorithm] * 2**-24)
        assert each.mixed_error < each.bound
        assert 0 < each.worst_share_of_bound < 1


def test_stability_is_measured_in_float64_too():
    hyperbolic, mixed = studies.stability(k=20, algorithms=["hyperbolic", "mixed"], format="float64", draws=10)
    assert mixed.worst_residual < 1e-15 < 1e-12 < hyperbolic.worst_residual
    assert max(hyperbolic.worst_share_of_bound, mixed.worst_share_of_bound) < 1


def test_a_breakdown_is_a_data_point():
    [result] = studies.stability(k=[12], algorithms="mixed", format="float16", draws=3)
    assert (result.residual, result.worst_residual, result.breakdowns) == (None, None, 3)
    [result] = studies.conditioning(n=[30], a_norms=[0.9], algorithms="pan-hy", format="e2m2", draws=3)
    assert (result.median, result.bound, result.breakdowns) == (None, None, 3)


def test_m_n_gives_pans_table_but_for_its_misprints():
    differing = [
        (n, a_norm)
        for n, line in TABLE_1_4_26.items()
        for a_norm, printed in zip(M_N_NORMS, line, strict=True)
        if not (abs(m_n(n, a_norm) - printed) < 1.5 or f"{m_n(n, a_norm):.0e}" == f"{printed:.0e}")
    ]
    assert differing == [(40, 0.99), (60, 0.99), (100, 0.99999999)]


def exact_downdate(factor, x):
    with mpmath.workdps(80):
        factor, x = mpmath.matrix(factor.tolist()), mpmath.matrix(list(x))
        return np.array(mpmath.cholesky(factor.T * factor - x * x.T).T.tolist(), float)


def test_pans_generator_and_reference():
    factor, a = pan_problem(10, 0.9999, seed=1, draw=2)
    assert norm(a) == pytest.approx(0.9999, rel=1e-15)
    assert (a > 0).all()
    assert np.array_equal((factor > 0) & (factor <= 1), np.triu(np.ones((10, 10))))
    with mpmath.workdps(80):
        x = mpmath.matrix(factor.T.tolist()) * mpmath.matrix(a.tolist())
    np.testing.assert_allclose(half_linpack(factor, a, 0.9999), exact_downdate(factor, x), atol=1e-13)


def test_conditioning_sums_up_the_serial_algorithms():
    names = ["pan-hy", "chambers", "linpack", "pan-a", "sqrt-free"]
    for result in studies.conditioning(n=[6], a_norms=[0.5, 1 - 1e-8], algorithms=names, draws=20, seed=3):
        errors, unsolvable = [], 0
        for draw in range(20):
            factor, a = pan_problem(6, result.a_norm, 3, draw)
            unsolvable += norm(np.linalg.solve(single(factor).T, single(a @ factor))) >= 1
            exact = half_linpack(factor, a, result.a_norm)
            try:
                found = serial.downdate(single(factor), a @ factor, result.algorithm, format="float32")
            except Breakdown:
                continue
            errors.append(norm(found - exact) / norm(exact))
        assert [result.p10, result.median, result.p90] == pytest.approx(np.percentile(errors, [10, 50, 90]))
        assert (result.breakdowns, result.unsolvable) == (20 - len(errors), unsolvable)
        assert (5 <= result.breakdowns <= 15) if result.a_norm > 0.5 else result.breakdowns == 0


def test_pans_bound_fails_where_r_is_ill_conditioned():
    [result] = studies.conditioning(n=[20], a_norms=[0.5], algorithms=["pan-hy"], draws=20)
    bounds, above = [], 0
    for draw in range(20):
        factor, a = pan_problem(20, 0.5, 0, draw)
        factor, x = single(factor), single(a @ factor)
        left = 1 - norm(np.linalg.solve(factor.T, x)) ** 2
        bound = 120 * 2**-24 * (norm(factor) + norm(x)) * (1 + (1 - left**0.05) ** 0.5) ** 20 / left**0.5
        exact = exact_downdate(factor, x)
        above += norm(serial.downdate(factor, x, "pan-hy", format="float32") - exact) > bound
        bounds.append(bound / norm(exact))
    assert result.above_bound == above > 0
    assert result.bound == pytest.approx(np.median(bounds))
    assert result.published == 0.35e-4


def error_of(array, format, rows=ROWS):
    try:
        run = array.run(rows, FLAGS, format=format + ",saturate", engine="event")
    except Breakdown:
        return None
    exact = np.linalg.cholesky(rows.T @ (FLAGS[:, None] * rows.conj())).T
    return None if run.overflows or run.input_overflows else norm(run.factor - exact) / norm(exact)


@pytest.mark.parametrize(
    ("algorithm", "truncate", "rows"),
    [
        ("linpack", False, ROWS),
        ("pan-hy", False, ROWS),
        ("pan-a", True, ROWS),
        ("mixed", False, ROWS * [1j, 1, 1 - 2j, 0.5j]),
        ("sqrt-free", False, ROWS / 4),
    ],
)
def test_no_shorter_word_meets_the_error(algorithm, truncate, rows):
    kind, mode = LinearArray if algorithm == "linpack" else TriangularArray, ",truncate" * truncate
    array = kind(rows.shape[1], algorithm)
    for result in studies.wordlength(rows, FLAGS, error=0.01, algorithms=[algorithm], truncate=truncate):
        most = result.smallest.bits
        if result.family == "fixed":
            names = {f"q{i}.{bits - i}{mode}": bits for bits in range(2, most + 1) for i in range(1, bits + 1)}
        else:
            names = {f"e{e}m{m}{mode}": 1 + e + m for e in range(2, 10) for m in range(1, most - e)}
        errors = {name: error_of(array, name, rows) for name in names}
        bits, error, name = min((names[name], e, name) for name, e in errors.items() if e and e <= 0.01)
        assert result.smallest == studies.FormatTrial(name, bits, pytest.approx(error), None)
        assert result.smallest in result.curve
        assert [each.bits for each in result.curve] == list(range(result.curve[0].bits, most + 9))
        for each in result.curve:
            assert each.error == pytest.approx(error_of(array, each.format, rows))
            assert (each.failure is None) == (each.error is not None)


def test_sqrt_free_is_not_ruled_out_by_a_factor_that_its_cells_never_hold():
    """R = √2 is near no number of so short a word, but d = 2 is one."""
    [result] = studies.wordlength([[1], [1]], error=1e-9, algorithms="sqrt-free", families="fixed")
    assert (result.smallest.format, result.smallest.error) == ("q2.0", 0)
    assert (result.widest_format, result.widest_bits) == ("q4.0", 4)


def test_cordic_says_how_wide_its_guard_bits_make_it():
    [result] = studies.wordlength(ROWS, FLAGS, error=0.05, algorithms="cordic", families="fixed")
    assert result.smallest.error == pytest.approx(error_of(TriangularArray(4, "cordic"), result.smallest.format))
    network = TriangularArray(4, "cordic").run(ROWS, FLAGS, format=result.smallest.format).network
    assert {program.format.name for program in network.describe().programs} == {result.widest_format}
    assert result.widest_bits >= result.smallest.bits + 6


def test_a_format_that_a_run_refuses_is_a_failure():
    assert attempt(checked_problem(1, [1e6], None, None), as_algorithm("sqrt-free"), "float16", "event") == "refused"


def test_the_arrays_that_get_built_are_stable():
    results = studies.stability(k=[12], algorithms=["sqrt-free", "cordic"], draws=10)
    assert [each.widest_format for each in results] == ["float32", "e9m29"]
    assert all(each.breakdowns == 0 and each.worst_residual < 5e-7 for each in results)


def test_data_too_large_for_any_fixed_point_word():
    fixed, floating = studies.wordlength(ROWS * 2.0**60, FLAGS, algorithms=["mixed"])
    assert fixed.smallest is None
    assert {each.failure for each in fixed.curve} == {"overflow"}
    assert floating.smallest.format.startswith(("e7", "e8"))


def test_an_error_that_no_format_meets_still_has_a_curve():
    [result] = studies.wordlength(ROWS, FLAGS, error=2e-14, algorithms=["mixed"], families=["float"])
    assert result.smallest is None
    assert 2e-14 < result.curve[-1].error < 1e-11


def test_rows_that_float64_cannot_remove_raise():
    with pytest.raises(Breakdown, match="Row 1"):
        studies.wordlength([2, 0], -1, factor=np.eye(2))


@pytest.mark.parametrize(
    ("study", "options", "message"),
    [
        (studies.stability, {"k": [0]}, "k must be a whole number"),
        (studies.stability, {"k": []}, "list of values of k is empty"),
        (studies.stability, {"format": "q8.8"}, "for floating point"),
        (studies.stability, {"algorithms": ["fast"]}, "Unknown algorithm"),
        (studies.stability, {"seed": -1}, "The seed must be"),
        (studies.stability, {"draws": 10**400}, "past the limit"),
        (studies.stability, {"workers": 10**6}, "past the limit of 256"),
        (studies.stability, {"workers": 2, "scheduler": ""}, "not both"),
        (studies.conditioning, {"n": [10**6]}, "past the limit"),
        (studies.conditioning, {"draws": 10**9}, "past the limit"),
        (studies.conditioning, {"draws": 0}, "1 or more"),
        (studies.conditioning, {"a_norms": [1]}, "between 0 and 1"),
        (studies.conditioning, {"a_norms": [math.nan]}, "between 0 and 1"),
        (studies.conditioning, {"format": "float64"}, "measured against float64"),
        (studies.wordlength, {"rows": ROWS, "error": 0}, "between 0 and 1"),
        (studies.wordlength, {"rows": ROWS, "families": ["posit"]}, "Unknown family"),
        (studies.wordlength, {"rows": np.zeros((3, 2))}, "factor of these rows is zero"),
        (studies.wordlength, {"rows": np.ones((1, 3000))}, "past the limit"),
        (studies.wordlength, {"rows": ROWS, "error": 1e-16}, "cannot be measured"),
        (studies.wordlength, {"rows": ROWS[:, [0, 1, 1, 2]] * [1, 1, 0.3, 1]}, "depend on others"),
    ],
)
def test_refusals(study, options, message):
    with pytest.raises(InputError, match=message):
        study(**options)
