"""The studies' numbers, against the papers and against other ways of working them out."""

import math
from pathlib import Path

import mpmath
import numpy as np
import pytest
from own_algorithms import make_od
from scipy.linalg import orthogonal_procrustes

from arrays import Algorithm, LinearArray, TriangularArray, fit, serial, studies
from arrays._built_in import as_algorithm
from arrays._problem import checked_problem
from arrays.studies._goals import residual_loss
from arrays.studies._pan import half_linpack, pan_problem
from arrays.studies._trials import attempt
from arrays.studies.bounds import m_n
from arrays.studies.published import M_N_NORMS, TABLE_1_4_26
from systolic import Breakdown, InputError
from systolic.numbers import parse_format

STREAM = np.loadtxt(Path(__file__).parents[3] / "examples" / "rows.csv", delimiter=",", skiprows=1)
FLAGS, ROWS = STREAM[:, 0], STREAM[:, 1:]
# A search for a word length makes dozens of runs, so most are made on fewer columns.
THREE, TWO = ROWS[:, :3], ROWS[:, :2]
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
    for result in studies.conditioning(n=[4], a_norms=[0.5, 1 - 1e-8], algorithms=names, draws=20, seed=3):
        errors, unsolvable = [], 0
        for draw in range(20):
            factor, a = pan_problem(4, result.a_norm, 3, draw)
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
    bounds, linpack_bounds, above = [], [], 0
    for draw in range(20):
        factor, a = pan_problem(20, 0.5, 0, draw)
        factor, x = single(factor), single(a @ factor)
        left = 1 - norm(np.linalg.solve(factor.T, x)) ** 2
        bound = 120 * 2**-24 * (norm(factor) + norm(x)) * (1 + (1 - left**0.05) ** 0.5) ** 20 / left**0.5
        exact = exact_downdate(factor, x)
        above += norm(serial.downdate(factor, x, "pan-hy", format="float32") - exact) > bound
        bounds.append(bound / norm(exact))
        linpack_bound = (20**0.5 * 307 * np.linalg.cond(factor) / left**0.5 + 120) * 2**-24 * norm(factor)
        linpack_bounds.append(linpack_bound / norm(exact))
    assert result.above_bound == above > 0
    assert result.bound == pytest.approx(np.median(bounds))
    assert result.published == 0.35e-4
    assert result.linpack_bound == pytest.approx(np.median(linpack_bounds), rel=1e-5)
    assert result.above_linpack_bound == 0


def test_a_wrong_algorithm_exceeds_the_bound_for_linpack():
    careless = Algorithm("careless", make_od, lambda r, x, c, s: {"r": r, "x": x, "c": c, "s": s})
    [result] = studies.conditioning(n=3, a_norms=0.5, algorithms=careless, draws=5)
    assert result.above_linpack_bound == 5 - result.breakdowns > 0


def test_pans_weights_and_his_half_linpack_column():
    random = np.random.default_rng([0, 10, 0])
    q = (1 - random.random((10, 10))) @ [10, 2, *[1] * 8]
    factor = np.triu(1 - random.random((10, 10)))
    a = 0.9 * q / norm(q)
    exact = half_linpack(factor, a, 0.9)
    found = serial.downdate(single(factor), a @ factor, "pan-a", format="float32")
    case = {"n": 10, "a_norms": 0.9, "algorithms": "pan-a", "draws": 1}
    [weighted] = studies.conditioning(b=["n", 2], **case)
    assert weighted.median == pytest.approx(norm(found - exact) / norm(exact))
    assert (weighted.published, weighted.published_half_linpack) == (None, None)

    [plain] = studies.conditioning(**case)
    factor, a = pan_problem(10, 0.9, 0, 0)
    with mpmath.workdps(80):
        R, x, U = map(mpmath.matrix, (factor, (a[:, None] * factor).sum(axis=0), half_linpack(factor, a, 0.9)))
        gram = R.T * R - x * x.T
        residual = mpmath.mnorm(gram - U.T * U, "f") / mpmath.mnorm(gram, "f")
    assert plain.half_linpack == pytest.approx(float(residual), rel=1e-9, abs=0)
    assert plain.published_half_linpack == 0.54e-15


def error_of(array, format, rows):
    try:
        run = array.run(rows, FLAGS, format=format + ",saturate", engine="event")
    except Breakdown:
        return None
    exact = np.linalg.cholesky(rows.T @ (FLAGS[:, None] * rows.conj())).T
    return None if run.overflows or run.input_overflows else norm(run.factor - exact) / norm(exact)


@pytest.mark.parametrize(
    ("algorithm", "truncate", "rows"),
    [
        ("linpack", False, TWO),
        ("pan-hy", False, THREE),
        ("pan-a", True, TWO),
        ("mixed", False, TWO * [1j, 1 - 2j]),
        ("sqrt-free", False, TWO / 4),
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
            expected = errors[each.format] if each.format in errors else error_of(array, each.format, rows)
            assert each.error == pytest.approx(expected)
            assert (each.failure is None) == (each.error is not None)


SAMPLES = np.random.default_rng(4).uniform(-1, 1, (13, 3))
ADAPTIVE = {"forget": 0.9, "window": 10}
FIXED_PAN_HY = {"algorithms": "pan-hy", "families": "fixed"}


def test_a_window_that_forgets():
    chip = {"add": 1, "mul": 3, "div": 9, "sqrt": 9}
    [result] = studies.wordlength(SAMPLES, error=0.01, op_latency=chip, **ADAPTIVE, **FIXED_PAN_HY)
    weight = parse_format(result.smallest.format).constant(0.9**0.5)
    rows, flags = list(SAMPLES[:10]), [1] * 10
    for new, old in zip(SAMPLES[10:], SAMPLES, strict=False):
        rows += [new, old * weight**10]
        flags += [1, -1]
    options = {"forget": 0.9, "format": result.smallest.format, "op_latency": chip, "period": "least"}
    run = TriangularArray(3, "pan-hy").run(rows, flags, **options)
    last = SAMPLES[-10:]
    exact = np.linalg.cholesky(last.T * 0.9 ** np.arange(10)[::-1] @ last).T
    assert result.smallest.error == pytest.approx(norm(run.factor - exact) / norm(exact))
    assert (result.period, result.multipliers) == (run.schedule.period, run.schedule.multipliers)


def test_a_target_is_judged_by_its_coefficients_or_its_residuals():
    x, y = SAMPLES[:, :2], SAMPLES @ [0.5, -0.25, 0.01]
    roots = 0.9 ** (np.arange(10)[::-1] / 2)
    exact = np.linalg.lstsq(x[-10:] * roots[:, None], y[-10:] * roots)[0]
    [result] = studies.wordlength(x, target=y, error=0.01, **ADAPTIVE, **FIXED_PAN_HY)
    found = fit(x, y, format=result.smallest.format, algorithm="pan-hy", rebuild=False, blank=False, **ADAPTIVE)
    assert 0.01 >= result.smallest.error == pytest.approx(norm(found.coefficients - exact) / norm(exact))
    [by_loss] = studies.wordlength(x, target=y, loss=0.1, algorithms=["linpack", "pan-hy"], families="fixed")
    shorter = [each for each in by_loss.curve if each.bits < by_loss.smallest.bits]
    assert by_loss.smallest.loss <= 0.1 < min(each.loss for each in shorter if not each.failure)


def test_a_residual_that_rounding_has_swallowed_or_replaced_is_no_gain():
    exact = np.array([1.0, -1, 1, -1])
    assert residual_loss(exact + np.array([1, 1, -1, -1]), exact) == pytest.approx(3.0103)
    assert residual_loss(exact / 10, exact) == pytest.approx(20)
    assert residual_loss(-exact, exact) > 6
    assert residual_loss(0 * exact, exact) == math.inf


def test_sqrt_free_is_not_ruled_out_by_a_factor_that_its_cells_never_hold():
    """R = √2 is near no number of so short a word, but d = 2 is one."""
    [result] = studies.wordlength([[1], [1]], error=1e-9, algorithms="sqrt-free", families="fixed")
    assert (result.smallest.format, result.smallest.error) == ("q2.0", 0)
    assert (result.widest_format, result.widest_bits) == ("q4.0", 4)


def test_cordic_says_how_wide_its_guard_bits_make_it():
    [result] = studies.wordlength(TWO, FLAGS, error=0.05, algorithms="cordic", families="fixed")
    assert result.smallest.error == pytest.approx(error_of(TriangularArray(2, "cordic"), result.smallest.format, TWO))
    network = TriangularArray(2, "cordic").run(TWO, FLAGS, format=result.smallest.format).network
    assert {program.format.name for program in network.describe().programs} == {result.widest_format}
    assert result.widest_bits >= result.smallest.bits + 6


def test_a_format_that_a_run_refuses_is_a_failure():
    assert attempt(checked_problem(1, [1e6], None, None), as_algorithm("sqrt-free"), "float16", "event") == "refused"


def test_the_arrays_that_get_built_are_stable():
    results = studies.stability(k=[12], algorithms=["sqrt-free", "cordic"], draws=10)
    assert [each.widest_format for each in results] == ["float32", "e9m29"]
    assert all(each.breakdowns == 0 and each.worst_residual < 5e-7 for each in results)


def test_data_too_large_for_any_fixed_point_word():
    fixed, floating = studies.wordlength(TWO * 2.0**60, FLAGS, algorithms=["mixed"])
    assert fixed.smallest is None
    assert {each.failure for each in fixed.curve} == {"overflow"}
    assert floating.smallest.format.startswith(("e7", "e8"))


def test_an_error_that_no_format_meets_still_has_a_curve():
    [result] = studies.wordlength(TWO, FLAGS, error=2e-14, algorithms=["mixed"], families=["float"])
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
        (studies.conditioning, {"n": 2, "b": [1, 2, 3]}, "b has 3 entries"),
        (studies.conditioning, {"b": [-1]}, "0 or more"),
        (studies.conditioning, {"n": 1, "b": 0}, "b is zero"),
        (studies.wordlength, {"rows": ROWS, "loss": 1}, "needs a target"),
        (studies.wordlength, {"rows": ROWS, "target": ROWS[:, 0], "loss": 0}, "above 0"),
        (studies.wordlength, {"rows": ROWS, "target": 2}, "the values to fit"),
        (studies.wordlength, {"rows": ROWS, "target": ROWS[:, 0], "loss": 1}, "cannot be measured"),
        (studies.wordlength, {"rows": ROWS, "flags": FLAGS, "target": ROWS[:, 0]}, "have downdates"),
        (studies.wordlength, {"rows": ROWS, "target": ROWS[:, 0], "algorithms": "linpack"}, "cannot fit"),
        (studies.wordlength, {"rows": ROWS, "flags": FLAGS, "window": 5}, "downdates already"),
        (studies.wordlength, {"rows": ROWS, "window": 99}, "Narrow it"),
        (studies.wordlength, {"rows": ROWS, "window": 2}, "Widen it"),
        (studies.wordlength, {"rows": ROWS, "forget": 2}, "at most 1"),
        (studies.wordlength, {"rows": ROWS, "op_latency": {"pow": 2}}, "pow"),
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
