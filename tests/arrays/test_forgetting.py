"""A run with `forget=`: its factor against the definition in mpmath, and its check, digits and warnings."""

import numpy as np
import pytest
from exact import mp, right_digits

from arrays import ALGORITHMS, LinearArray, TriangularArray, serial
from systolic import Breakdown, InputError

PAIRS = [(TriangularArray, name) for name in ALGORITHMS[1:]]
PAIRS += [(LinearArray, name) for name in ("linpack", "mixed", "sqrt-free")]


def exact_factor(start, rows, flags, forget):
    """By the definition: an update fades the Gram matrix and adds its row, and a downdate only removes its row."""
    start = mp.matrix(start.tolist())
    gram = start.H * start
    for row, flag in zip(rows.tolist(), flags, strict=True):
        x = mp.matrix([row])
        gram = mp.mpf(forget) * gram + x.H * x if flag > 0 else gram - x.H * x
    return mp.cholesky(gram, tol=0).H


def stream(count, n, seed=0, is_complex=False):
    """Every third row removes half of the row before it, which is always possible."""
    real, imaginary = np.random.default_rng(seed).uniform(-1, 1, (2, count, n))
    rows = real + 1j * imaginary if is_complex else real
    flags = np.where(np.arange(count) % 3 == 2, -1, 1)
    rows[flags < 0] = rows[np.flatnonzero(flags < 0) - 1] / 2
    return rows, flags


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize(("kind", "algorithm"), PAIRS)
def test_the_factor_is_that_of_the_faded_rows(kind, algorithm, is_complex):
    rows, flags = stream(8, 3, is_complex=is_complex)
    start = np.triu(np.full((3, 3), 0.5)) + np.eye(3)
    run = kind(3, algorithm).run(rows, flags, factor=start, forget=0.8, engine="event")
    assert right_digits(run.factor, exact_factor(start, rows, flags, 0.8)) > 13
    assert run.check()
    assert run.digits > 13
    assert run.warnings == []
    assert run.forget == 0.8
    by_serial = serial.apply_rows(rows, flags, factor=start, algorithm=algorithm, forget=0.8)
    assert by_serial.tobytes() == run.factor.tobytes()


@pytest.mark.parametrize("algorithm", ["mixed", "sqrt-free"])
@pytest.mark.parametrize("name", ["float64", "float32", "float16", "q8.16", "q8.12,truncate"])
@pytest.mark.parametrize("forget", [0.5, 0.99])
def test_digits_against_mpmath(algorithm, name, forget):
    rows, flags = stream(150, 2)
    run = TriangularArray(2, algorithm).run(rows, flags, factor=np.eye(2), forget=forget, format=name, engine="event")
    right = right_digits(run.factor, exact_factor(np.eye(2), rows, flags, forget))
    assert right - 1.5 < run.digits < right + 0.3
    assert run.check()


@pytest.mark.parametrize(("kind", "channels"), [(TriangularArray, 2), (LinearArray, 1)])
def test_a_long_compiled_run_keeps_a_tight_check(kind, channels):
    rows = np.random.default_rng(0).normal(size=(6000, 3))
    run = kind(3).run(rows, forget=0.9, channels=channels, engine="compiled")
    check = run.check()
    assert check
    assert check.tolerance < 1e-13
    own_rows = rows[::channels]
    weights = np.sqrt(0.9) ** np.arange(len(own_rows))[::-1]
    lapack = np.linalg.qr(own_rows * weights[:, None], mode="r")
    np.testing.assert_allclose(np.abs(run.factor.reshape(-1, 3, 3)[0]), np.abs(lapack), atol=1e-13)


def test_cells_that_do_not_forget_fail_the_check(monkeypatch):
    monkeypatch.setattr("arrays._array.faded", lambda cells, weight: cells)
    run = TriangularArray(2).run(*stream(12, 2), factor=np.eye(2), forget=0.9)
    check = run.check()
    assert not check.identical_to_serial
    assert check.residual > 0.1 > check.tolerance
    assert run.digits < 1


def test_fading_is_not_taken_for_a_loss_of_digits():
    rows = [1e9, *[1.0] * 80, 0.5]
    run = TriangularArray(1).run(rows, [*[1] * 81, -1], forget=0.25)
    assert run.warnings == []
    assert run.worst_a_norm == pytest.approx(0.5 / np.sqrt(4 / 3))
    assert run.check()


def test_downdates_that_cancel_the_faded_factor_are_still_named():
    # The updates leave r² = 1 + 1/4, and each downdate then leaves a thousandth of r².
    removed = np.sqrt(1.25 * 0.999 * 0.001 ** np.arange(3))
    run = TriangularArray(1).run([1, 1, *removed], [1, 1, -1, -1, -1], forget=0.25)
    (warning,) = run.warnings
    assert warning.startswith("By row 5 the downdates have lost most of the digits of diagonal entry 1")
    assert "down to 3.2e-05 of its peak" in warning


def test_a_row_that_has_faded_cannot_be_removed_whole():
    with pytest.raises(Breakdown, match="Row 3") as caught:
        TriangularArray(1).run([4, 1, 4], [1, 1, -1], forget=0.25)
    assert caught.value.factor.tolist() == [[np.sqrt(5)]]
    assert caught.value.run.digits > 15


def test_a_factor_that_stalls_as_it_fades_has_no_digits():
    run = TriangularArray(1).run(np.append(1, np.zeros(4000)), forget=0.64, format="q4.8", engine="event")
    assert run.factor[0, 0] > 0
    assert run.digits == 0
    assert "No digit of the factor can be trusted" in run.warnings[0]
    assert not run.check()


def test_a_coarsely_rounded_forgetting_factor_is_named():
    run = TriangularArray(1).run([1, 1], forget=0.98, format="q4.6")
    assert run.warnings == [f"In q4.6 the forgetting factor is {(63 / 64) ** 2:.6g}, not 0.98."]
    assert run.check()


def test_only_the_run_that_forgets_has_the_forgetting_network():
    array = TriangularArray(2)
    assert array.run(np.eye(2), forget=0.9).network.title.endswith("forgetting factor 0.9")
    assert array.run(np.eye(2), forget=1).network is array.network


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"forget": 0}, "above 0 and at most 1"),
        ({"forget": 1.5}, "above 0 and at most 1"),
        ({"forget": np.nan}, "above 0 and at most 1"),
        ({"forget": "0.9"}, "above 0 and at most 1"),
        ({"forget": 0.9999, "format": "q4.6"}, "rounds to 1"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        TriangularArray(1).run([1], **options)
    with pytest.raises(InputError, match=message):
        serial.apply_rows([1], **options)


def test_the_verilog_command_gives_the_runs_warnings(command):
    np.savetxt("rows.csv", np.full((9, 2), 7.0), delimiter=",")
    result = command("verilog", "rows.csv", "--format", "q4.8", "--forget", 0.9, "--folder", "rtl")
    (warning,) = TriangularArray(2).run(np.full((9, 2), 7.0), forget=0.9, format="q4.8").warnings
    assert "overflowed q4.8" in warning
    assert warning in " ".join(result.stderr.split())
