"""Making an `Algorithm`: what is refused, how a wrong one is diagnosed, and how one travels."""

import copy
import pickle
import re
import subprocess
import sys

import cloudpickle
import numpy as np
import pytest
from own_algorithms import apply_od, make_od, od

from arrays import ALGORITHMS, Algorithm, LinearArray, TriangularArray, fit, serial
from arrays._built_in import as_algorithm, as_algorithms
from arrays._cells import apply_givens, apply_hyperbolic, apply_mixed, make_bbdh, make_givens
from systolic import Breakdown, DesignError, InputError, cell, require, sqrt


def requiring(r, x, c, s):
    require(c > 0, "c must be positive")
    return apply_od(r, x, c, s)


@pytest.mark.parametrize(
    ("make", "apply", "message"),
    [
        (lambda d, x: make_od(d, x), apply_od, "make has no parameter 'r'. It takes 'd', 'x'"),
        (make_od, lambda r, z, c, s: apply_od(r, z, c, s), "apply has no parameter 'x'"),
        (lambda r, x: {"u": r, "c": r, "s": x}, apply_od, "make does not return the new 'r'"),
        (make_od, lambda r, x, c, s: {"r": r, "c": c, "s": s}, "apply does not return the new 'x'"),
        (lambda r, x: {"r": r, "c": r, "sin": x}, apply_od, "apply takes 's', which make does not return.*'sin'"),
        (lambda r, x: make_od(r, x) | {"t": x}, apply_od, "make returns 't', which neither apply nor the next make"),
        (lambda r, x: make_od(r, x) | {"x": 0}, apply_od, "make returns 'x'"),
        (lambda r, x, alpha: make_od(r, x), apply_od, "make takes 'alpha', but does not return it"),
        (lambda r, x, c: make_od(r, x), apply_od, "both make and apply take 'c'"),
        (make_od, lambda r, x, c, s: {"r": c * r, "x": s * x, "c": c}, "apply does not pass on 's'"),
        (make_od, lambda r, x, c, s: apply_od(r, x, c, -s), "apply changes 's'"),
        (make_od, lambda r, x, c, s: apply_od(r, x, c, s) | {"p": r}, "apply returns 'p', which it does not take"),
        (lambda r, x: {"r": r}, lambda r, x: {"r": r, "x": x}, "apply takes no rotation"),
        (lambda r, x: make_od(r, x) | {"flag": x}, apply_od, "make has a port 'flag'"),
        (
            lambda r, x, c: {"r": r, "t": x, "c": c},
            lambda r, x, t: {"r": r, "x": x, "t": t},
            "its update and its downdate both have the port 'c'",
        ),
        (make_od, requiring, "Move the requirement into make"),
        (lambda *ports: {}, apply_od, r"must take each port by its name, and '\*ports' does not"),
        (cell()(make_od), apply_od, "Leave out @cell"),
        (None, apply_od, "make must be a plain function"),
        (lambda r, x: {"r": max(r, x)}, apply_od, r"test_algorithm.py, line \d+\n.*max\(r, x\)"),
    ],
)
def test_functions_that_cannot_be_wired_are_refused_by_port(make, apply, message):
    with pytest.raises(DesignError, match=message):
        Algorithm("mine", make, apply)


def test_other_arguments_are_refused():
    with pytest.raises(DesignError, match="The update of algorithm mine: apply takes 's'"):
        Algorithm("mine", make_od, apply_od, update=(lambda r, x: {"r": r, "c": x}, apply_givens))
    with pytest.raises(InputError, match="pair of functions"):
        Algorithm("mine", make_od, apply_od, update=make_givens)
    with pytest.raises(InputError, match="name of one line"):
        Algorithm("two\nlines", make_od, apply_od)
    with pytest.raises(InputError, match="True or False"):
        Algorithm("mine", make_od, apply_od, stable="no")
    with pytest.raises(InputError, match=r"An algorithm is an arrays\.Algorithm"):
        TriangularArray(2, make_od)


def test_real_formulas_on_complex_data_are_refused_at_their_line():
    with pytest.raises(DesignError, match=r"require\(r \* r > x \* x"):
        TriangularArray(2, od).run([[1j, 2]])


def wrong_pivot(r, x):
    return make_bbdh(r, x) | {"r": r - abs(x)}


def wrong_new_r(r, x, c, s):
    return apply_mixed(r, x, c, s) | {"r": (r + s.conjugate() * x) / c}


def wrong_new_x(r, x, c, s):
    return apply_mixed(r, x, c, s) | {"x": c * x - s * r}


def no_conjugate(r, x, c, s):
    u = (r - s * x) / c
    return {"r": u, "x": c * x - s * u, "c": c, "s": s}


def update_without_conjugate(r, x, c, s):
    return apply_givens(r, x, c, s) | {"r": c * r + s * x}


@pytest.mark.parametrize("format", ["float64", "q8.20"])
@pytest.mark.parametrize(
    ("functions", "update", "unit", "diagnosis"),
    [
        ((wrong_pivot, apply_mixed), None, 1, "downdate of mine .* a mistake in a formula: the new r of make"),
        ((make_bbdh, wrong_new_r), None, 1, "a mistake in a formula: the new r of apply"),
        ((make_bbdh, wrong_new_x), None, 1j, "a mistake in a formula: the new x of apply"),
        ((make_bbdh, no_conjugate), None, 1j, "downdate of mine .* missing or misplaced conjugate: the new r of apply"),
        ((make_bbdh, apply_mixed), (make_givens, update_without_conjugate), 1j, "update of mine .* conjugate"),
    ],
)
def test_a_wrong_formula_fails_the_residual_and_is_named(functions, update, unit, diagnosis, format):
    algorithm = Algorithm("mine", *functions, update=update)
    rows = np.array([[1, 0.5, -1], [-1, 1, 0.5]]) * [unit, 1, 1]
    check = TriangularArray(3, algorithm).run(rows, [1, -1], factor=np.triu(np.ones(3)) + 2 * np.eye(3), format=format)
    (failure,) = check.check().failed
    assert failure.startswith("residual")
    assert re.search(diagnosis, failure)
    assert "instability" not in failure


def test_a_missing_conjugate_does_no_harm_to_real_data():
    assert (
        TriangularArray(2, Algorithm("mine", make_bbdh, no_conjugate)).run([[1, 1]], -1, factor=2 * np.eye(2)).check()
    )


def near_breakdown(cosine):
    """The problem of BBDH's Table 1, on which 1 / √(1 − ‖a‖²) is about 1 / `cosine`."""
    sine = np.sqrt(1 - cosine**2)
    half = np.arccos(cosine) / 2
    return np.array([[1, np.sin(half)], [0, np.sqrt(2) * np.cos(half)]]), np.array([sine, np.cos(half)])


def test_instability_is_told_from_a_mistake_and_its_advice_works():
    factor, row = near_breakdown(2.0**-12)

    def check(**declared):
        algorithm = Algorithm("mine", make_bbdh, apply_hyperbolic, **declared)
        return LinearArray(2, algorithm).run(row, -1, factor=factor, format="float32").check()

    (failure,) = check().failed
    assert "suggests instability. The error is within what stable=False allows" in failure
    assert check(stable=False)
    hyperbolic = LinearArray(2, "hyperbolic").run(row, -1, factor=factor, format="float32").check()
    assert check(stable=False).tolerance == hyperbolic.tolerance


def test_a_square_that_loses_its_digits_is_not_called_a_mistake():
    factor = np.array([[3e-4, 1e-4], [0, 3e-4]]) * 2
    (failure,) = TriangularArray(2, od).run([1e-4, 1e-4], -1, factor=factor / 2, format="float16").check().failed
    assert "no row is near breakdown" in failure
    assert "such as a square, that loses its digits in float16" in failure


def test_a_fit_with_a_wrong_formula_fails_its_check():
    x = np.random.default_rng(0).normal(size=(14, 2))
    algorithm = Algorithm("mine", make_bbdh, wrong_new_x)
    assert fit(x, x.sum(axis=1) ** 2, algorithm=algorithm).run.check()  # which removes no row
    assert "a mistake" in str(fit(x, x.sum(axis=1) ** 2, window=12, algorithm=algorithm).run.check())
    # Every downdate of this one breaks down, so that every window is built anew.
    breaking = Algorithm("mine", lambda r, x: make_bbdh(r, 1e6 * x), apply_mixed)
    rebuilt = fit(x, x.sum(axis=1) ** 2, window=12, algorithm=breaking)
    assert "a mistake" in str(rebuilt.run.check())
    (warning,) = rebuilt.warnings
    assert re.search("downdate of mine .* a mistake .* rebuilt 2 times", warning)


def test_a_wrong_update_is_not_blamed_on_the_columns():
    forgetful = (lambda r, x: make_givens(r, x) | {"r": r}, apply_givens)
    with pytest.raises(InputError, match=r"no solution\. The update of mine .* the new r of make"):
        fit([1, 2, 3], [2, 4, 7], algorithm=Algorithm("mine", make_od, apply_od, update=forgetful))


def test_a_row_that_nothing_refuses_is_not_called_instability():
    def make_trusting(r, x):
        u = sqrt(r * r - x * x)
        return {"r": u, "c": u / r, "s": x / r}

    def run(make, rows, **options):
        array = TriangularArray(2, Algorithm("mine", make, apply_mixed))
        return array.run(rows, -1, factor=np.eye(2), format="q8.8", **options)

    for rows in ([[0.1, 3]], [[0.1, 0.1], [0.1, 3]]):
        (failure,) = run(make_trusting, rows, channels=len(rows)).check().failed
        assert "let make refuse such a row with require" in failure
    with pytest.raises(Breakdown):
        run(make_bbdh, [[0.1, 3]])


@pytest.mark.parametrize("name", ALGORITHMS)
def test_the_declared_stability_is_the_measured_one(name):
    """Near breakdown, a stable algorithm's residual stays at a few roundings. That of an unstable one does not."""
    random = np.random.default_rng(0)
    epsilon = np.finfo(np.float32).eps
    worst = 0
    for cosine in 2 ** random.uniform(-11, -9, size=30):
        factor, row = (values.astype(np.float32).astype(float) for values in near_breakdown(cosine))
        result = serial.downdate(factor, row, name, format="float32")
        residual = factor.T @ factor - np.outer(row, row) - result.T @ result
        worst = max(worst, np.linalg.norm(residual) / np.linalg.norm(factor) ** 2 / epsilon)
    assert worst < 4 if as_algorithm(name).stable else worst > 100


def test_algorithms_of_one_name_are_never_confused(compile_serial_after, monkeypatch):
    monkeypatch.setattr("arrays.serial._functions._plain_loops", {})
    compile_serial_after(0)
    factor, row = near_breakdown(2.0**-12)
    impostor = Algorithm("mixed", make_bbdh, apply_hyperbolic, stable=False)
    twin = Algorithm("mixed", make_bbdh, apply_mixed)
    expected = {name: serial.downdate(factor, row, name).tobytes() for name in ("mixed", "hyperbolic")}
    assert expected["mixed"] != expected["hyperbolic"]
    for algorithm, like in 2 * [(impostor, "hyperbolic"), (twin, "mixed"), ("mixed", "mixed")]:
        assert serial.downdate(factor, row, algorithm).tobytes() == expected[like]
        run = TriangularArray(2, algorithm).run(row, -1, factor=factor, engine="compiled")
        assert run.factor.tobytes() == expected[like]
    with pytest.raises(InputError, match="Two different algorithms are called 'mixed'"):
        as_algorithms(["mixed", twin])
    assert as_algorithms([twin, "pan-a", twin]) == [twin, as_algorithm("pan-a")]


def test_a_new_algorithm_traces_its_functions_anew():
    scale = 1

    def make(r, x):
        return make_od(r, scale * x)

    assert TriangularArray(1, Algorithm("od", make, apply_od)).run([3], -1, factor=[[5]]).factor == 4
    scale = 0
    assert TriangularArray(1, Algorithm("od", make, apply_od)).run([3], -1, factor=[[5]]).factor == 5


def test_copies_are_the_same_algorithm():
    for algorithm in (od, as_algorithm("cordic")):
        assert pickle.loads(pickle.dumps(algorithm)) is copy.deepcopy(algorithm) is algorithm
        assert pickle.loads(cloudpickle.dumps(algorithm)) is algorithm


def test_a_run_and_a_fit_of_a_users_algorithm_can_be_pickled():
    rows = np.random.default_rng(0).normal(size=(9, 2))
    for result in (TriangularArray(2, od).run(rows), fit(rows[:, :1], rows[:, 1], window=5, algorithm=od).run):
        assert pickle.loads(pickle.dumps(result)).check()


def test_an_algorithm_of_local_functions_travels_to_another_process():
    half = 0.5
    algorithm = Algorithm("half", lambda r, x: make_bbdh(r, half * x), lambda r, x, c, s: apply_mixed(r, x, c, s))
    program = """if True:
        import pickle, sys
        from arrays import TriangularArray
        sent = sys.stdin.buffer.read()
        algorithm = pickle.loads(sent)
        run = TriangularArray(1, algorithm).run([6], -1, factor=[[5]])
        print(run.algorithm, run.factor, pickle.loads(sent) is algorithm)
    """
    worker = subprocess.run(
        [sys.executable, "-c", program], input=pickle.dumps(algorithm), capture_output=True, check=True
    )
    assert worker.stdout.split() == [b"half", b"[[4.]]", b"True"]
