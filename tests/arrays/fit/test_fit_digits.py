"""A fit's `digits` against mpmath and NIST, its warnings, and a residual norm that recovers."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from exact import conditioned, exact_coefficients, right_digits

from arrays import ALGORITHMS, StreamingFit, fit
from arrays._fit.array import fitter
from systolic import Breakdown, InputError
from systolic.numbers import parse_format

FORMATS = ["float64"] * 8 + [
    "float32",
    "float16",
    "bfloat16",
    "e9m50",
    "e6m13,truncate",
    "q8.16",
    "q8.40",
    "q6.10,wrap",
]
MODES = [
    {},
    {"history": True},
    {"drop": [1, 2]},
    {"drop": [1, 2], "rebuild": False},
    {"window": 12},
    {"window": 12, "rebuild": False},
    {"window": 12, "forget": 0.9},
    {"forget": 0.8},
]


def claimed_and_right(seed, samples=40, **options):
    """For some lines of an ill-conditioned fit with a residual of any size, and often an outlier, a fade or a rut."""
    random = np.random.default_rng(seed)
    name, mode, width = random.choice(FORMATS), MODES[random.integers(len(MODES))], random.integers(1, 6)
    condition, quiet, outlier = parse_format(name).epsilon ** -random.uniform(0, [0.7, 1, 0.4])
    x = conditioned(random, samples, width, condition) * 10 ** random.uniform(-2, 0, width)
    trouble = random.integers(6)
    x[0] *= outlier if trouble == 0 else 1
    x[10:] = x[10] if trouble == 1 else x[10:]
    y = x @ random.normal(size=width) + random.normal(size=samples) / quiet
    y[1] += outlier * (trouble == 2)
    fade = outlier ** -np.linspace(0, trouble == 3, samples)
    x, y = x * fade[:, None], y * fade
    try:
        result = fit(x, y, format=name, algorithm=random.choice(ALGORITHMS[1:]), **mode, **options)
    except (Breakdown, InputError):
        return []
    history, found = result.history, []
    assert (np.isnan(history.digits) == np.isnan(history.coefficients[:, 0])).all()
    least = max(1, (parse_format(name).bits - 1 if name[0] == "q" else parse_format(name).fraction + 1) * 0.30103 / 4)
    assert any("digit" in text for text in result.warnings) == (history.digits < least).any()
    for line in {*np.flatnonzero(history.digits >= 0)[-1:], *np.flatnonzero(history.digits >= 0)[:: samples // 3]}:
        row = history.rows[line]
        used = slice(row - mode.get("window", row) + len(mode.get("drop", [])), row)
        try:
            right = right_digits(
                history.coefficients[line], exact_coefficients(x[used], y[used], mode.get("forget", 1))
            )
        except ZeroDivisionError:
            right = 0  # there is no solution to agree with
        found.append((history.digits[line], right))
    return found


def test_digits_against_mpmath():
    claimed, right = np.transpose([pair for seed in range(80) for pair in claimed_and_right(seed, engine="event")])
    assert len(claimed) > 120
    assert (claimed - right).max() <= 1
    assert np.median(right - claimed) <= 2


@pytest.mark.parametrize(
    ("name", "degree"),
    {
        "Longley": 0,
        "NoInt1": 1,
        "NoInt2": 1,
        "Norris": 1,
        "Pontius": 2,
        "Wampler1": 5,
        "Wampler2": 5,
        "Wampler3": 5,
    }.items(),
)
def test_certified_sets_have_their_digits_and_standard_errors(shared, name, degree):
    path = shared / "data" / "strd" / f"{name}.dat"
    certified, errors = np.array(re.findall(r"^ +B\d +(\S+) +(\S+) *$", path.read_text(), re.MULTILINE), float).T
    data = np.loadtxt(path, skiprows=60)
    x = data[:, 1:] ** np.arange(1, degree + 1) if degree else data[:, 1:]
    result = fit(x, data[:, 0], intercept=not name.startswith("NoInt"))
    right = -np.log10(max(np.linalg.norm(result.coefficients - certified) / np.linalg.norm(certified), 1e-15))
    assert right - 3 <= result.digits <= right + 1
    assert result.warnings == []
    np.testing.assert_allclose(result.standard_errors, errors, rtol=1e-10, atol=0 if errors.all() else 1e-9)


def test_a_long_exact_line_in_float16_keeps_its_bits_and_warns():
    x = np.tile([1, -1], 2500)
    result = fit(x, 3 + 2 * x, intercept=True, format="float16")
    np.testing.assert_allclose(result.coefficients, [13.5, 8.52], rtol=0.01)
    assert result.digits == result.run.digits == result.history.digits[-1] == 0
    assert result.warnings[0].startswith("No digit of the coefficients can be trusted. float16 is too coarse")


def test_forgetting_on_a_stuck_input_warns():
    x = np.r_[0, 1, 2, 0, np.full(196, 0.7)]
    result = fit(x, 1 + 2 * x + 0.01 * (-1) ** np.arange(200), intercept=True, forget=0.75)
    assert result.digits < 1 < 12 < result.history.digits[10]
    assert "an input that is stuck" in result.warnings[0]


def test_coefficients_of_zero():
    assert fit([1, 2, 3], [0, 0, 0]).digits > 15
    assert "x explains almost nothing" in fit(None, [0.1, 0.2, -0.3], intercept=True).warnings[0]


@pytest.mark.parametrize("options", [{"window": 12}, {"forget": 0.9, "format": "float32"}])
def test_digits_are_the_same_however_they_are_reached(options, monkeypatch):
    x, y = np.split(np.random.default_rng(0).normal(size=(90, 3)), [2], axis=1)
    x[40] *= 1e4
    whole, stream = fit(x, y, **options), StreamingFit(**options)
    assert np.isnan(stream.digits)
    monkeypatch.setattr(fitter, "_MOST_KEPT", 0)
    parts = [stream.push(x[rows], y[rows]) for rows in (slice(5), slice(5, 45), slice(45, 90))]
    for name in ("digits", "standard_errors"):
        lines = [getattr(pickle.loads(pickle.dumps(part)), name) for part in parts]
        np.testing.assert_array_equal(np.concatenate(lines), getattr(whole.history, name))
        np.testing.assert_array_equal(getattr(stream, name), lines[-1][-1])
    assert (stream.steps, stream.warnings) == (whole.steps, whole.warnings)


@pytest.mark.parametrize("options", [{"drop": 1}, {"window": 7}])
@pytest.mark.parametrize("outlier", [3, 100, 1e6])
def test_the_residual_norm_recovers_beside_a_large_offset(options, outlier):
    k, noise = np.arange(8.0), np.array([outlier, -2e-3, 0, 2e-3, -1e-3, 1e-3, -2e-3, 1e-3])
    right = np.sqrt(np.polyfit(k[1:], noise[1:], 1, full=True)[1][0])
    assert fit(k, 1.7e9 + k + noise, intercept=True, **options).residual_norm == pytest.approx(right, rel=1e-3)


@pytest.mark.parametrize("offset", [0, 1e3, 1e6])
def test_exact_fits_rebuild_no_more_than_others(offset):
    random = np.random.default_rng(0)
    x = offset + random.normal(size=(2000, 2))
    exact, noisy = (fit(x, x @ [1, -1] + size * random.normal(size=2000), window=20) for size in (0, 1))
    assert exact.rebuilds <= noisy.rebuilds + 1


def test_dates_out_of_order():
    frame = pd.DataFrame({"x": 1.0, "y": np.arange(6.0)}, pd.date_range("2024-01-01", periods=6))
    for index in (frame.index, frame.index.to_period(), frame.index.date, frame.index.astype(str)):
        dated = frame.set_axis(index)
        assert fit(dated.x, dated.y, window=3).warnings == fit(dated.x[::-1], dated.y[::-1]).warnings == []
        assert "not in ascending order: row 2 (2024-01-05" in fit(dated.x[::-1], dated.y[::-1], forget=0.9).warnings[0]
    stream = StreamingFit(window=2)
    for day in (0, 1, 3, 2, 4, 0):
        stream.push(frame[["x"]].iloc[day], frame.y.iloc[day])
    assert [text[:43] for text in stream.warnings] == ["The dates are not in ascending order: row 4"]


def test_a_trend_between_rebuilds_is_allowed_for():
    x = np.vander(np.arange(1.0, 121), 3, increasing=True)
    y = x @ [0.3, -1.1, 0.7] + 0.1 * np.random.default_rng(0).normal(size=120)
    history = fit(x, y, window=4).history
    for row, found, digits in zip(history.rows, history.coefficients, history.digits, strict=True):
        assert digits <= 1 + right_digits(found, exact_coefficients(x[row - 4 : row], y[row - 4 : row]))
