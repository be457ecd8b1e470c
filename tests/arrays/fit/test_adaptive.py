"""The residual from the array, ridge, weights, several targets and signals, standard errors and counts."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.regression.rolling import RollingWLS

from arrays import ALGORITHMS, StreamingFit, fit
from systolic import InputError


def data(samples=60, targets=2):
    random = np.random.default_rng(samples)
    x = random.normal(size=(samples, 3))
    y = x @ random.normal(size=(3, targets)) + random.normal(size=(samples, targets))
    return x, y, random.uniform(0.2, 3, samples)


def assert_lines_match_lapack(result, x, y, weights, window=None, forget=1.0, ridge=0.0):
    history = result.history
    for line, row in list(enumerate(history.rows))[3:]:
        used = np.arange(row - (window or row), row)
        roots = np.sqrt(weights[used] * forget ** (row - 1 - used))[:, None]
        a = np.vstack([x[used] * roots, np.sqrt(ridge * forget**row) * np.eye(3)])
        solution, squares = np.linalg.lstsq(a, np.vstack([y[used] * roots, np.zeros((3, y.shape[1]))]))[:2]
        np.testing.assert_allclose(history.coefficients[line], solution, atol=1e-10)
        np.testing.assert_allclose(history.residual_norm[line], np.sqrt(squares), rtol=1e-8)
        np.testing.assert_allclose(history.residual[line], y[row - 1] - x[row - 1] @ solution, atol=1e-9)
        np.testing.assert_allclose(history.error[line], y[row - 1] - x[row - 1] @ history.coefficients[line - 1])
    assert result.check()


@pytest.mark.parametrize("algorithm", ALGORITHMS[1:])
@pytest.mark.parametrize(
    "options", [{"forget": 0.9}, {"window": 10}, {"window": 10, "forget": 0.95, "ridge": 2}, {"window": 2, "ridge": 1}]
)
def test_every_line_of_weighted_targets(algorithm, options):
    x, y, weights = data(24)
    x[11] *= 1000
    result = fit(x, y, weights=weights, algorithm=algorithm, engine="event", **options)
    assert_lines_match_lapack(result, x, y, weights, **options)
    assert bool(result.rebuilds) == ("window" in options)


def test_targets_are_more_columns_of_one_array():
    x, y, _ = data(targets=3)
    result = fit(x, y, intercept=True)
    assert (result.run.cells, result.steps, result.solve_steps) == (10 + 3 * 5, 60 + 2 * 5 - 2 + 2, 7 + 2 * 4)
    assert result.check()
    for k in range(3):
        alone = fit(x, y[:, [k]], intercept=True)
        assert alone.coefficients.tolist() == result.coefficients[:, k].tolist()
        assert alone.residual_norm == result.residual_norm[k]
        np.testing.assert_allclose(alone.standard_errors, result.standard_errors[:, k])


def test_the_residual_is_what_the_last_cell_writes():
    x, y, _ = data(8)
    result = fit(x, y[:, 0], history=True)
    written = [firing.outputs["residual"] for firing in result.run.trace().firings if firing.cell == (4, 4)]
    assert written == result.history.residual.tolist()
    # One product for each cosine, and one with what is left of y.
    assert result.run.operations["mul"] - fit(x, y[:, 0]).run.operations["mul"] == 8 * 4


@pytest.mark.parametrize("options", [{"forget": 0.99}, {"window": 100}])
def test_a_pure_tone_is_cancelled_without_coefficients(options):
    phase = 2 * np.pi * (np.arange(400) % 8) / 8
    history = fit(np.sin(phase), 3 * np.cos(phase + 1), taps=8, **options).history
    assert np.isnan(history.coefficients).all()
    assert np.isnan(history.digits).all()
    assert np.abs(history.residual).max() < 1e-13


def test_standard_errors_and_counts_against_statsmodels():
    x, y, weights = data()
    y, kept = y[:, 0], np.arange(60) > 2
    x[2, 0] = np.nan
    result = fit(x, y, weights=weights, missing="skip", drop=[1, 2, 3])
    np.testing.assert_allclose(result.standard_errors, sm.WLS(y[kept], x[kept], weights[kept]).fit().bse)
    assert result.history.count.tolist() == [57]
    x[30, 1] = np.nan
    history, other = (
        fit(x, y, weights=weights, missing="skip", window=12).history,
        RollingWLS(y, x, 12, weights=weights),
    )
    np.testing.assert_allclose(history.standard_errors, other.fit().bse[11:])
    np.testing.assert_array_equal(history.count, other.fit().nobs[11:])
    assert history.rows[np.isnan(history.residual)].tolist() == [31]


def test_a_weight_of_zero_leaves_its_row_out():
    x, y, _ = data(8)
    result, without = (
        fit(x, y, weights=[1, 1, 0, 1, 1, 1, 1, 1], history=True),
        fit(np.delete(x, 2, 0), np.delete(y, 2, 0)),
    )
    assert result.history.count.tolist() == [1, 2, 2, 3, 4, 5, 6, 7]
    np.testing.assert_allclose(result.standard_errors, without.standard_errors)


def test_a_ridge_solves_what_has_too_few_rows():
    result = fit([[1, 1]], [3], ridge=1)
    np.testing.assert_allclose(result.coefficients, [1, 1])
    assert np.isnan(result.standard_errors).all()


def test_taps_on_several_signals():
    x = pd.DataFrame(data()[0][:, :2], columns=["a", "b"])
    result = fit(x, x.a + 2 * x.a.shift(1, fill_value=0) + 4 * x.b.shift(1, fill_value=0), taps=2)
    assert result.names == ["a[t]", "a[t-1]", "b[t]", "b[t-1]"]
    np.testing.assert_allclose(result.coefficients, [1, 2, 0, 4], atol=1e-14)
    own = fit(None, x, taps=1)
    assert own.names == ["a[t-1]", "b[t-1]"]
    np.testing.assert_allclose(own.coefficients, np.linalg.lstsq(x[:-1], x[1:])[0])


@settings(max_examples=10)
@given(cuts=st.lists(st.integers(0, 59), max_size=5), window=st.sampled_from([None, 15]))
def test_blocks_on_the_event_engine_equal_a_compiled_batch(cuts, window):
    x, y, weights = data()
    x[20] *= 1000
    y[30, 1], weights[33] = np.nan, 0
    options = {"taps": 2, "ridge": 0.1, "window": window, "missing": "skip"}
    batch, stream = fit(x, y, weights=weights, engine="compiled", **options), StreamingFit(engine="event", **options)
    blocks = zip(*(np.split(each[:-1], sorted(cuts)) for each in (x, y, weights)), strict=True)
    parts = [*(stream.push(*block) for block in blocks), stream.push(x[-1], y[-1], weights[-1])]
    for name in ("rows", "coefficients", "residual_norm", "error", "count", "residual", "digits", "standard_errors"):
        np.testing.assert_array_equal(np.concatenate([getattr(p, name) for p in parts]), getattr(batch.history, name))
    assert (stream.steps, stream.warnings) == (batch.steps, batch.warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ridge": -1}, "The ridge must be a finite number, 0 or more"),
        ({"ridge": 1e-9, "format": "q8.8"}, "q8.8 cannot hold the root of the ridge"),
        ({"weights": [1, 2]}, r"The weights have shape \(2,\), but y has 4 values"),
        ({"weights": [1, 2, -1, 1]}, "The weight of row 3 is -1"),
        ({"weights": [1, np.nan, 1, 1]}, "weights has no value in row 2"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        fit(*data(4)[:2], **options)


def test_samples_that_the_intake_refuses_leave_no_trace():
    x, y, weights = data(targets=1)
    options = {"window": 12, "taps": 2, "intercept": True}
    stream = StreamingFit(**options)
    with pytest.raises(InputError, match="cannot determine 19 coefficients"):
        stream.push(np.tile(x, 3), y)
    stream.push(x[:30], y[:30], weights[:30])
    for bad_x, bad_weights in ((x * np.nan, weights), (x * 1j, weights), (x[:, :2], weights), (x, -weights)):
        with pytest.raises(InputError):
            stream.push(bad_x, y, bad_weights)
    latest = stream.push(x[30:], y[30:], weights[30:])
    whole = fit(x, y, weights=weights, **options)
    np.testing.assert_array_equal(latest.coefficients, whole.history.coefficients[-30:])
    assert (stream.names, stream.steps, stream.warnings) == (whole.names, whole.steps, whole.warnings)
