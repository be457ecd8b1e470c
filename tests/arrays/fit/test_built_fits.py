"""Fits on complex data, on the sqrt-free and CORDIC cells, and with a designer's formats and timing."""

import numpy as np
import pandas as pd
import pytest

from arrays import ALGORITHMS, BackSubstitutionArray, StreamingFit, TriangularArray, fit
from systolic import Breakdown, InputError
from systolic.engines import RunOptions, Simulation


def data(samples=30, is_complex=False):
    values = np.random.default_rng(samples).uniform(-1, 1, (samples, 4, 2))
    return np.split(values @ [1, 1j] if is_complex else values[..., 0], 2, axis=1)


@pytest.mark.parametrize("algorithm", ALGORITHMS[1:])
@pytest.mark.parametrize("options", [{"window": 6, "forget": 0.9, "ridge": 0.5}, {"history": True}])
def test_every_complex_line(algorithm, options):
    (x, y), weights = data(11, True), np.linspace(1, 2, 11)
    x[3] *= 1000
    result = fit(x, y, weights=weights, algorithm=algorithm, engine="event", **options)
    history, forget = result.history, options.get("forget", 1)
    for line, row in list(enumerate(history.rows))[3:]:
        used = np.arange(row - options.get("window", row), row)
        roots = np.sqrt(weights[used] * forget ** (row - 1 - used))[:, None]
        a = np.vstack([x[used] * roots, np.sqrt(options.get("ridge", 0) * forget**row) * np.eye(2)])
        solution, squares = np.linalg.lstsq(a, np.vstack([y[used] * roots, np.zeros((2, 2))]))[:2]
        error = np.linalg.norm(history.coefficients[line] - solution) / np.linalg.norm(solution)
        assert 8 < history.digits[line] < 1 - np.log10(error)
        np.testing.assert_allclose(history.residual[line], y[row - 1] - x[row - 1] @ solution, atol=1e-10)
        variances = np.outer(np.diag(np.linalg.inv(a.conj().T @ a)).real, squares)
        freedom = np.sum(forget ** np.arange(len(used))) - 2
        np.testing.assert_allclose(history.standard_errors[line], np.sqrt(variances / freedom))
    assert (bool(result.rebuilds), result.warnings) == ("window" in options, [])
    assert result.check()


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("algorithm", ["sqrt-free", "cordic"])
def test_exact_fits_tones_and_dropped_rows(algorithm, is_complex):
    (x, y), options = data(12, is_complex), {"algorithm": algorithm, "engine": "event"}
    exact = fit(x, x @ [1, 2], window=8, **options)
    assert (exact.rebuilds, np.abs(exact.history.residual).max() < 1e-13) == (0, True)
    np.testing.assert_allclose(fit(x, y, drop=[1, 2], **options).coefficients, np.linalg.lstsq(x[2:], y[2:])[0])
    tone = np.exp(2j * np.pi * (np.arange(14) % 8) / 8)
    tone = tone if is_complex else tone.imag
    history = fit(tone, 3 * tone, taps=3, forget=0.9, **options).history
    assert np.isnan(history.coefficients).all()
    assert np.abs(history.residual).max() < 1e-13


def test_the_cells_keep_their_algorithms_promise():
    x, y = data(12, True)
    free = fit(x, y, window=6, forget=0.9, algorithm="sqrt-free")
    assert free.run.operations["sqrt"] == 0
    cordic = fit(x, y, window=6, algorithm="cordic", format="q6.10").run
    assert cordic.operations["sqrt"] == cordic.operations["div"] == 0
    products = [value for program in cordic.machine.design.programs for value in program.values if value.op == "mul"]
    assert products
    assert all(any(operand.op == "constant" for operand in value.operands) for value in products)


@pytest.mark.parametrize(
    "options",
    [
        {"signal_formats": {"c": "q2.10", "r": "q8.20", "gamma": "q2.10"}},
        {"format": "float32", "algorithm": "sqrt-free"},
        {"format": "q8.16", "algorithm": "sqrt-free", "ridge": 0.1, "signal_formats": {"s": "q8.12"}},
        {"format": "q6.16", "algorithm": "cordic", "iterations": 12},
    ],
)
def test_narrow_numbers_are_checked_and_measured(options):
    x, y = data()
    mode = {"window": 10, "forget": 0.95, "ridge": options.get("ridge", 0)}
    result, wide = fit(x, y[:, 0], engine="event", **mode | options), fit(x, y[:, 0], **mode)
    error = np.linalg.norm(result.coefficients - wide.coefficients) / np.linalg.norm(wide.coefficients)
    assert 1e-9 < error < 0.03
    assert result.digits == pytest.approx(-np.log10(error), abs=0.01)
    np.testing.assert_allclose(result.history.residual, wide.history.residual, atol=0.02)
    assert result.check()


def test_timing_and_its_warnings():
    x, y = data()
    latencies = {"add": 1, "mul": 3, "div": 12, "sqrt": 12}
    mixed, free = (fit(x, y, forget=0.9, op_latency=latencies, algorithm=name) for name in ("mixed", "sqrt-free"))
    assert mixed.steps > free.steps > fit(x, y, forget=0.9).steps
    assert (bool(mixed.check()), bool(free.check()), mixed.warnings) == (True, True, [])
    assert "channels" in fit(x, y, latency={"boundary": 12}, interval={"boundary": 1}).warnings[0]


def test_sqrt_free_says_when_a_square_underflows():
    x, y = data()
    assert "Scale y up" in fit(x, y * 1e-170, algorithm="sqrt-free").warnings[0]


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("options", [{"forget": 0.9}, {"taps": 2, "intercept": True, "window": 9}])
def test_single_samples_equal_a_batch(options, is_complex):
    x, y = data(is_complex=is_complex)
    batch, stream = fit(x, y[:, 0], **options), StreamingFit(**options)
    parts = [stream.push(x[k] if k % 2 else x[k].tolist(), y[k, 0]) for k in range(len(x))]
    for part in parts:
        part.coefficients[:] = 0  # what is worked out later must not rest on the caller's copy
    frames = [part.to_pandas().iloc[:, len(batch.names) :] for part in parts]
    pd.testing.assert_frame_equal(pd.concat(frames), batch.history.to_pandas().iloc[:, len(batch.names) :], atol=1e-12)
    np.testing.assert_array_equal(stream.coefficients, batch.coefficients)
    assert (stream.steps, stream.solve_steps, stream.warnings) == (batch.steps, batch.solve_steps, batch.warnings)
    with pytest.raises(InputError, match="x has no value in row 31"):
        stream.push(np.array([1, np.nan]), 1.0)


def test_rows_one_by_one_are_counted_like_a_batch_and_can_break_down():
    x, y = data()
    network, flags = TriangularArray(2).network, np.where(np.arange(30) % 3 == 2, -1.0, 1)[:, None]
    rows = np.where(flags < 0, np.roll(x, 1, axis=0) / 2, x)
    whole, single = (Simulation(network.describe(), RunOptions(engine="compiled")) for _ in range(2))
    [expected] = whole.batches({"x": rows, "flag": flags})
    found = [out["diagonal"] for k in range(30) for out in single.batches({"x": rows[[k]], "flag": flags[[k]]})]
    with pytest.raises(Breakdown) as caught:
        list(single.batches({"x": 100 * y[:1], "flag": -flags[:1]}))
    assert caught.value.row == 31
    np.testing.assert_array_equal(np.concatenate(found), expected["diagonal"])
    for field in ("registers", "busy", "firings", "rows", "operations"):
        np.testing.assert_equal(getattr(single.state, field), getattr(whole.state, field))
    assert single.steps == whole.steps


def test_turning_every_phase_changes_no_rebuild():
    x = np.vander(np.arange(1.0, 301), 3, increasing=True)
    y = data(300)[1][:, 0]
    real, turned = fit(x, y, window=40), fit(x * np.exp([1j, 2j, 3j]), 1j * y, window=40)
    assert real.rebuild_rows == turned.rebuild_rows != []
    np.testing.assert_allclose(real.history.digits, turned.history.digits, atol=0.01)


def test_a_real_stream_cannot_turn_complex():
    stream = StreamingFit()
    stream.push(1.0, 2.0)
    with pytest.raises(InputError, match="began with real ones"):
        stream.push(1j, 2.0)
    assert stream.push(2.0, 4.0).rows.tolist() == [2]


def test_a_coefficient_out_of_range_blanks_only_its_line():
    y = np.array([[1, 1], [1, 1e300], [2, 3], [4, 5]])
    history = fit([1, 1e-100, 1, 0], y, window=1).history
    np.testing.assert_allclose(history.coefficients[:, 0], [[1, 1], [np.nan] * 2, [2, 3], [np.nan] * 2])


def test_complex_back_substitution():
    factor, z = np.triu(np.hstack(data(4, True))), np.array([1, 2j, 3, 4])
    run = BackSubstitutionArray(4).run(factor, z)
    np.testing.assert_allclose(run.register("w"), np.linalg.solve(factor, z))
    assert (run.steps, run.operations["div"]) == (7, 2 * 4)


def test_a_changed_network_is_not_passed_on():
    fit(*data()).run.network.add_cell("stray", BackSubstitutionArray(1).network.describe().programs[0])
    assert fit(*data()).check()


def test_frames_and_notebooks_keep_names_as_text():
    x, y = data()
    result = fit(pd.DataFrame(x, columns=["<b>", "error"]), pd.DataFrame(y, columns=["u", "<i>"]), window=10)
    frame = result.history.to_pandas()
    assert list(frame)[:5] == ["u:<b>", "u:error_", "<i>:<b>", "<i>:error_", "u:residual_norm"]
    assert frame.loc[30, "<i>:se_<b>"] == result.standard_errors[0, 1]
    for page in (result._repr_html_(), result.history._repr_html_()):
        assert ("<b>" in page, "<i>" in page, "&lt;b&gt;" in page) == (False, False, True)
        assert f"{result.coefficients[1, 1]:.6g}" in page
