"""Least squares against certified values, LAPACK and statsmodels."""

import gc
import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from statsmodels.regression.rolling import RollingOLS

from arrays import ALGORITHMS, StreamingFit, fit
from systolic import Breakdown, InputError

EPSILON = np.finfo(float).eps


def noisy(samples, width=3, noise=1.0):
    random = np.random.default_rng(samples)
    x = random.normal(size=(samples, width))
    return x, x @ np.arange(1.0, width + 1) + noise * random.normal(size=samples)


def with_ones(x):
    return np.column_stack([np.ones(len(x)), x])


def assert_windows_match_lapack(result, x, y, window, *, forget=1.0):
    """Within a multiple of the perturbation bound for least squares, with columns scaled to length 1."""
    history, weights = result.history, np.sqrt(forget) ** np.arange(window)[::-1]
    assert history.rows[-1] == len(y)
    assert len(history) == len(y) - history.rows[0] + 1
    # The first axis of every array is the window. A row with a missing value counts as zeros.
    samples = np.column_stack([x, y])
    samples[np.isnan(samples).any(axis=1)] = 0
    blocks = sliding_window_view(samples, window, axis=0).mT[history.rows - window] * weights[:, None]
    lengths = np.maximum(np.linalg.norm(blocks[..., :-1], axis=1), 1e-300)
    a, b = blocks[..., :-1] / lengths[:, None], blocks[..., -1]
    left, singular, right = np.linalg.svd(a, full_matrices=False)
    solvable = singular[:, -1] > 1e-13 * singular[:, 0]
    np.testing.assert_array_equal(np.isnan(history.coefficients).all(axis=1), ~solvable)

    a, b, left, singular, right = (each[solvable] for each in (a, b, left, singular, right))
    solutions = np.vecdot(right.mT, (np.vecdot(left.mT, b[:, None]) / singular)[:, None])
    conditions = singular[:, 0] / singular[:, -1]
    misfits = np.linalg.norm(np.vecdot(a, solutions[:, None]) - b, axis=1)
    bounds = EPSILON * conditions * (np.linalg.norm(solutions, axis=1) + conditions * misfits / singular[:, 0])
    errors = np.linalg.norm((history.coefficients * lengths)[solvable] - solutions, axis=1)
    assert (errors <= 400 * bounds).all()
    assert (np.abs(history.residual_norm[solvable] - misfits) <= 1e-9 * np.linalg.norm(b, axis=1)).all()
    assert result.check()


@pytest.mark.parametrize(
    ("name", "degree", "digits"),
    [("Longley", 0, 10.5), ("Norris", 1, 11), ("Pontius", 2, 11), ("Wampler1", 5, 9), ("Wampler3", 5, 9)],
)
def test_certified_coefficients(shared, name, degree, digits):
    path = shared / "data" / "strd" / f"{name}.dat"
    certified = [float(text) for text in re.findall(r"^ +B\d +(\S+) +\S+ *$", path.read_text(), re.MULTILINE)]
    data = np.loadtxt(path, skiprows=60)
    x = data[:, 1:] ** np.arange(1, degree + 1) if degree else data[:, 1:]
    np.testing.assert_allclose(fit(x, data[:, 0], intercept=True).coefficients, certified, rtol=10**-digits)


def test_stack_loss_without_its_outliers(shared):
    frame = pd.read_csv(shared / "data" / "series" / "stackloss.csv")
    result = fit(frame.iloc[:, 1:], frame["STACKLOSS"], intercept=True, drop=[1, 3, 4, 21])
    assert result.names == ["intercept", "AIRFLOW", "WATERTEMP", "ACIDCONC"]
    np.testing.assert_allclose(result.coefficients, [-37.6524589, 0.79768556, 0.57734046, -0.06706018], atol=5e-8)
    assert (result.steps, result.solve_steps, result.rebuilds) == (21 + 4 + 2 * 5 - 2, 2 * 4 - 1, 0)


def test_real_series(shared):
    def table(name):
        return pd.read_csv(shared / "data" / "series" / f"{name}.csv").to_numpy(float)

    spots = table("sunspots")[:, 1]
    past = with_ones(sliding_window_view(np.r_[np.zeros(9), spots[:-1]], 9)[:, ::-1])
    assert_windows_match_lapack(fit(None, spots, taps=9, intercept=True, window=30), past, spots, 30)
    macro = table("macrodata")
    result = fit(macro[:, 3:], macro[:, 2], intercept=True, window=20)
    assert_windows_match_lapack(result, with_ones(macro[:, 3:]), macro[:, 2], 20)
    date, co2 = table("co2").T
    for window in (8, 52):
        result = fit(date, co2, intercept=True, window=window, missing="skip")
        assert_windows_match_lapack(result, with_ones(date), co2, window)


def test_cases_that_break_other_libraries(cases):
    for name in ("window_off_by_one", "singular_window", "expired_outlier"):
        series = np.array(cases[name]["series"], float)
        expected = [line or [np.nan] * 2 for line in cases[name]["window_coefficients"]]
        result = fit(series[:, :-1], series[:, -1], window=cases[name]["window"])
        np.testing.assert_allclose(result.history.coefficients, expected, rtol=1e-13)
    case = cases["silent_input"]
    rows = np.array(case["rows"], float)
    result = fit(rows[:, :-1], rows[:, -1], forget=case["forgetting"])
    np.testing.assert_allclose(result.coefficients, case["coefficients_with_forgetting"], rtol=1e-13)


@pytest.mark.parametrize("algorithm", ALGORITHMS[1:])
def test_ordinary_windows_are_one_pipelined_stream(algorithm):
    x, y = noisy(60)
    result = fit(x, y, window=25, algorithm=algorithm, engine="event")
    np.testing.assert_allclose(result.history.coefficients, RollingOLS(y, x, 25).fit().params[24:], rtol=1e-11)
    assert_windows_match_lapack(result, x, y, 25)
    assert (result.rebuilds, result.steps) == (0, 60 + 35 + 2 * 4 - 2)


def outliers(x, y):
    x[100] *= 1e9
    y[300] = 1e13


def fade(x, y):
    envelope = 0.97 ** np.arange(len(y))
    x *= envelope[:, None]
    y *= envelope


def trend(x, y):
    x[:, 0], x[:, 1] = 1, np.arange(len(y))


def exact(x, y):
    y[:] = x @ [1, 2, 3]


def singular_stretches(x, y):
    x[:60, 0] = 0
    x[200:400, 2] = 3 * x[200:400, 1]
    x[500:600] = y[500:600] = 0


def gaps(x, y):
    y[50] = x[70, 1] = y[300:330] = np.nan


TROUBLES = [outliers, fade, trend, exact, singular_stretches, gaps]


@pytest.mark.parametrize("forget", [1.0, 0.95])
@pytest.mark.parametrize("trouble", TROUBLES)
def test_every_window_is_right_where_downdating_alone_is_not(trouble, forget):
    x, y = noisy(800)
    trouble(x, y)
    result = fit(x, y, window=20, forget=forget, missing="skip", engine="compiled")
    assert_windows_match_lapack(result, x, y, 20, forget=forget)
    assert (result.rebuilds == 0) == (trouble is exact)
    assert result.rebuilds == len(result.rebuild_rows) < 50
    assert sum("no unique solution" in text for text in result.warnings) == (trouble in (singular_stretches, gaps))


def test_without_rebuilding_the_drift_shows():
    x, y = noisy(400)
    x[100] *= 1e6
    errors = [
        np.abs(fit(x, y, window=20, rebuild=rebuild).coefficients - np.linalg.lstsq(x[-20:], y[-20:])[0]).max()
        for rebuild in (True, False)
    ]
    assert errors[0] < 1e-13
    assert errors[1] > 1e-8


def test_without_rebuilding_a_breakdown_names_the_sample():
    with pytest.raises(Breakdown, match="Removing sample 2 failed") as caught:
        fit([1, 2, 0, 0, 0], [1, 2, 3, 4, 5], window=1, rebuild=False)
    assert caught.value.row == 2
    assert caught.value.run.row_labels(caught.value.run.trace().failure.row) == "sample 2"


@settings(max_examples=25)
@given(
    trouble=st.sampled_from(TROUBLES),
    cuts=st.lists(st.integers(0, 650), max_size=8),
    options=st.sampled_from([{"window": 20}, {"forget": 0.9}, {"window": 12, "taps": 3, "intercept": True}]),
)
def test_blocks_give_the_bits_of_one_batch(trouble, cuts, options):
    x, y = noisy(650)
    trouble(x, y)
    x, options = x[:, 0] if "taps" in options else x, options | {"missing": "skip", "engine": "compiled"}
    batch, stream = fit(x, y, **options), StreamingFit(**options)
    parts = [stream.push(*block) for block in zip(np.split(x, sorted(cuts)), np.split(y, sorted(cuts)), strict=True)]
    for name in ("rows", "coefficients", "residual_norm", "error", "rebuilt"):
        np.testing.assert_array_equal(np.concatenate([getattr(p, name) for p in parts]), getattr(batch.history, name))
    for name in ("steps", "solve_steps", "rebuilds", "warnings"):
        assert getattr(stream, name) == getattr(batch, name)


@pytest.mark.parametrize("name", ["float64", "q12.20"])
def test_single_samples_on_the_event_engine_equal_a_compiled_batch(name):
    x, y = noisy(80)
    x[20] *= 300
    options = {"window": 10, "format": name, "latency": {"boundary": 4}}
    batch, stream = fit(x, y, engine="compiled", **options), StreamingFit(engine="event", **options)
    lines = [stream.push(row, value).coefficients for row, value in zip(x, y, strict=True)]
    np.testing.assert_array_equal(np.concatenate(lines), batch.history.coefficients)
    assert (stream.steps, stream.rebuilds) == (batch.steps, batch.rebuilds)
    assert batch.rebuilds > 0
    assert batch.check()


def test_a_stream_needs_bounded_memory():
    x, y = noisy(1000)
    stream, held = StreamingFit(window=50, engine="compiled"), []
    stream.push(x, y)
    tracemalloc.start()
    for pushes in (6, 44):
        for _ in range(pushes):
            stream.push(x, y)
        gc.collect()  # garbage and Python's free lists are not the stream's
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] - held[0] < x.nbytes


def test_a_million_samples():
    random = np.random.default_rng(0)
    x = random.normal(size=10**6)
    y = np.convolve(x, random.normal(size=16))[: len(x)] + 0.1 * random.normal(size=len(x))
    stream = StreamingFit(taps=16, window=256)
    for block in zip(np.split(x, 10), np.split(y, 10), strict=True):
        stream.push(*block)
    fresh = np.linalg.lstsq(sliding_window_view(x, 16)[-256:, ::-1], y[-256:])[0]
    np.testing.assert_allclose(stream.coefficients, fresh, rtol=0, atol=1e-9)


def test_forgetting_and_the_a_priori_error():
    x, y = noisy(60, width=1)
    result = fit(x, y, taps=3, forget=0.9)
    lags = sliding_window_view(x[:, 0], 3)[:, ::-1]
    weights = np.sqrt(0.9) ** np.arange(57)[::-1]
    before = np.linalg.lstsq(lags[:-1] * weights[:, None], y[2:-1] * weights)[0]
    assert (result.names, result.history.rows[0]) == (["x[t]", "x[t-1]", "x[t-2]"], 3)
    np.testing.assert_allclose(result.history.coefficients[-2], before, rtol=1e-12)
    assert result.history.error[-1] == pytest.approx(y[-1] - lags[-1] @ before)
    assert result.warnings == []
    assert result.check()


def test_a_factor_that_fades_into_underflow_gives_blanks_not_garbage():
    x, y = noisy(4000, noise=0)
    x[20:] = y[20:] = 0
    found = fit(x, y, forget=0.6).history.coefficients[2:]
    assert np.isnan(found[-1]).all()
    np.testing.assert_allclose(found[~np.isnan(found[:, 0])] - [1, 2, 3], 0, atol=1e-12)


@pytest.mark.parametrize("size", [1e4, 1e12])
def test_dropping_a_huge_outlier_rebuilds(size):
    x, y = noisy(30)
    x[4] *= size
    result = fit(x, y, drop=[5, 9])
    kept = np.delete(np.arange(30), [4, 8])
    np.testing.assert_allclose(result.coefficients, np.linalg.lstsq(x[kept], y[kept])[0], rtol=1e-13)
    assert result.rebuilds == 1
    assert result.check()


def test_badly_scaled_columns_are_solved():
    x, y = noisy(30)
    scales = np.array([1e-200, 1, 1e200])
    for options in ({}, {"window": 12}):
        np.testing.assert_allclose(
            fit(x * scales, y, **options).coefficients * scales, fit(x, y, **options).coefficients
        )


def test_dependent_columns_are_refused_by_name():
    x, y = noisy(50)
    frame = pd.DataFrame({"a": 1e5 + x[:, 0], "b": 1e5 + x[:, 1]}).assign(gap=lambda f: f.a - f.b, c=x[:, 2])
    with pytest.raises(InputError, match="Column 'gap' is zero or a combination of the columns before it"):
        fit(frame, y)


def test_pandas_missing_values():
    frame = pd.DataFrame({"a": pd.array([1, None, 3, 4], "Int64"), "b": [1.0, 5, 2, 7]})
    with pytest.raises(InputError, match="x has no value in row 2, column a"):
        fit(frame, [2, 0, 5, 11])
    np.testing.assert_allclose(fit(frame, [2, 0, 5, 11], missing="skip").coefficients, [1, 1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 2}, "A window of 2 rows cannot determine 3 coefficients"),
        ({"window": 11}, "The window has 11 rows, but the data only 10"),
        ({"forget": 1.5}, "forgetting factor must be above 0 and at most 1"),
        ({"drop": [11]}, "Cannot drop row 11"),
        ({"drop": [0]}, "A row to drop must be a whole number, 1 or more"),
        ({"drop": [2, 2]}, "listed twice"),
        ({"drop": range(1, 9)}, "2 rows cannot determine 3 coefficients"),
        ({"drop": [1], "window": 5}, "only from a plain fit"),
        ({"algorithm": "linpack"}, "linpack cannot run on the triangular array"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        fit(*noisy(10), **options)


@pytest.mark.parametrize(("name", "forget"), [("q8.16", 0.9), ("q8.8", 0.95), ("q8.16,truncate", 0.9)])
def test_a_fixed_point_factor_that_fades_in_silence_gives_blanks(name, forget):
    x, _ = noisy(500, width=2)
    x[100:] = 0
    result = fit(x, x @ [1, 2], forget=forget, format=name)
    found = result.history.coefficients[20:]
    assert not np.isnan(found[:80]).any()
    assert np.isnan(found[-1]).all()
    # The last lines before the blanks rest on a few bits, and are that coarse.
    assert np.nanmax(np.abs(found - [1, 2])) < 0.5
    assert "no unique solution" in result.warnings[-1]


def test_a_forgetting_factor_that_the_format_cannot_hold():
    with pytest.raises(InputError, match=r"forgetting factor 0.997 rounds to 1"):
        fit(*noisy(10), forget=0.997, format="bfloat16")
    warnings = fit(*noisy(10), forget=0.995, format="bfloat16").warnings
    assert warnings[0] == "In bfloat16 the forgetting factor is 0.992203, not 0.995."


def test_single_rows_of_a_frame_keep_their_labels():
    stream = StreamingFit()
    stream.push(pd.Series({"a": 1, "b": 0}), 1)
    with pytest.raises(InputError, match="columns of x differ"):
        stream.push(pd.Series({"b": 1, "a": 0}), 2)
    stream.push(pd.Series({"a": 0, "b": 1}), 2)
    assert (stream.names, stream.coefficients.tolist()) == (["a", "b"], [1, 2])
