"""Each warning that gives advice is provoked, each of its remedies is followed, and the result must improve."""

import re
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest

from arrays import TriangularArray, fit
from systolic import Breakdown, InputError, Network, cell
from systolic.timing._scheduling import exact

RANDOM = np.random.default_rng(0)
X = RANDOM.uniform(-1, 1, (1500, 2))
NOISE = RANDOM.uniform(-1, 1, 1500)
# The second column is nearly the first.
ALIKE = np.c_[X[:, 0], X[:, 0] + X[:, 1] / 30]


def run_of(rows, flags=None, scale=1, algorithm="mixed", **options):
    rows = np.array(rows, float).reshape(len(rows), -1) * scale
    return TriangularArray(rows.shape[1], algorithm).run(rows, flags, **options)


def fit_of(x, scale=1, y_scale=1, noise=0.01, **options):
    y = x @ [0.5, -0.25][: x.shape[1]] + noise * NOISE[: len(x)]
    return fit(x * scale, y * scale * y_scale, **options)


def cell_run(function, scale=1, own_format=None, tie=None, **options):
    """A run of one cell, whose input is `a` and whose output is `y`."""
    network = Network()
    network.add_cell(1, cell(format=own_format)(function))
    network.input("a", [1])
    network.output("y", [1])
    if tie:
        network.tie(1, b=tie)
    return network.run({"a": X[:20, 0] * scale}, **options)


def digits(result):
    """The right digits of a run, or the mean over a fit's history, in which a blank has none."""
    return np.nan_to_num(result.history.digits).mean() if hasattr(result, "history") else result.digits


def stuck(since):
    return np.r_[X[:since], np.tile(X[since], (120 - since, 1))]


def silent(since):
    return np.r_[X[:since], np.zeros((300 - since, 2))]


def with_outlier(size):
    return np.r_[X[:5], X[5:6] * size, X[6:40]]


SINKING = np.sqrt(0.75 * 0.25 ** np.arange(7))
A, B, C = RANDOM.normal(size=(3, 20))

# By the words that tell a warning: what provokes it, and for each remedy in it the keywords that follow the remedy.
CASES = {
    # Runs of the Cholesky arrays
    "float16 is too coarse for these values, or": (
        partial(run_of, rows=np.ones(1500), format="float16"),
        {"use a wider format": {"format": "float32"}, "take fewer rows": {"rows": np.ones(100)}},
    ),
    "q4.6 is too coarse for these values, or": (
        partial(run_of, X[:40], scale=1 / 16, format="q4.6"),
        {"add fraction bits": {"format": "q4.12"}, "scale the data up": {"scale": 1}},
    ),
    "bfloat16 is too coarse for these values, with the forgetting": (
        partial(run_of, X, format="bfloat16", forget=0.995),
        {"use a wider format": {"format": "float32"}, "forget faster": {"forget": 0.9}},
    ),
    "values underflow": (
        partial(run_of, X[:40], scale=1e-7, format="float16"),
        {"scale the data up": {"scale": 1}, "more exponent bits": {"format": "e8m10"}},
    ),
    "factor .* own format is too coarse": (
        partial(run_of, X[:40], signal_formats={"c": "q2.4"}),
        {"widen it": {"signal_formats": {"c": "q2.20"}}},
    ),
    "Column 3 is nearly a combination": (
        partial(run_of, rows=np.c_[A, B, A + B, C]),
        {"leave that column out": {"rows": np.c_[A, B, C]}, "put it last": {"rows": np.c_[A, B, C, A + B]}},
    ),
    "Row 3 loses most": (
        partial(run_of, rows=[1, 1000, 1000], flags=[1, 1, -1], format="float32"),
        {"rebuild the factor": {"rows": [1], "flags": 1}, "use a wider format": {"format": "float64"}},
    ),
    "the downdates have lost most": (
        partial(run_of, rows=[1, *SINKING], flags=[1] + [-1] * 7, format="q4.16"),
        {"rebuild the factor": {"rows": [2**-7], "flags": 1}, "add fraction bits": {"format": "q4.28"}},
    ),
    "downdates cancel most of it": (
        partial(run_of, rows=[0.6, *[0.3] * 120], flags=[1] * 61 + [-1] * 60, format="q4.6"),
        {"rebuild it": {"rows": [0.6], "flags": 1}, "add fraction bits": {"format": "q4.16"}},
    ),
    "iterations of cordic limit": (
        partial(run_of, X[:10], algorithm="cordic", format="q4.20", iterations=4, engine="event"),
        {"take more": {"iterations": 16}},
    ),
    "operations overflowed": (
        partial(run_of, [3] * 9, format="q3.12"),
        {"scale the data": {"scale": 1 / 4}, "widen the format": {"format": "q5.12"}},
    ),
    "input value overflowed": (
        partial(run_of, [9], format="q3.12"),
        {"scale the data": {"scale": 1 / 4}, "widen it": {"format": "q5.12"}},
    ),
    # Runs of a user's network
    "q4.4 is too coarse": (
        partial(cell_run, lambda a: {"y": a * a}, scale=1 / 3, format="q4.4"),
        {"add fraction bits": {"format": "q4.12"}, "scale the data up": {"scale": 2}},
    ),
    "e4m3 is too coarse": (
        partial(cell_run, lambda a: {"y": a * a}, scale=1 / 16, format="e4m3"),
        {"use a wider format": {"format": "float32"}, "scale the data up": {"scale": 4}},
    ),
    "constant 16 .* saturated": (
        partial(cell_run, function=lambda a: {"y": a / 16}, format="q4.12"),
        {
            "more integer bits": {"format": "q6.12"},
            "a format of its own": {"own_format": "q6.12"},
            "shift": {"function": lambda a: {"y": a >> 4}},
        },
    ),
    "constant 0.01 .* rounds to zero in q": (
        partial(cell_run, lambda a: {"y": a * 0.01}, scale=100, format="q8.4"),
        {"more fraction bits": {"format": "q8.12"}},
    ),
    "constant 1.06 ": (
        partial(cell_run, lambda a: {"y": a * 1.06}, format="e5m3"),
        {"more mantissa bits": {"format": "e5m9"}},
    ),
    "constant 1e-09 ": (
        partial(cell_run, lambda a: {"y": a * 1e-9}, scale=1e4, format="float16"),
        {"more exponent bits": {"format": "e8m10"}},
    ),
    "constant 20 that is tied": (
        partial(cell_run, lambda a, b: {"y": a / b}, tie=20, format="q4.12"),
        {"the port's format more integer bits": {"format": "q6.12"}},
    ),
    "division by zero": (
        partial(cell_run, function=lambda a: {"y": 1 / (a * a)}, format="q20.6"),
        {
            "keep the divisor from zero": {"function": lambda a: {"y": a / (a * a + 0.5)}},
            "widen the format": {"format": "q20.24"},
        },
    ),
    # Fits
    "nearly dependent, which magnifies": (
        partial(fit_of, x=ALIKE, forget=0.99, format="q5.12"),
        {"add fraction bits": {"format": "q5.18"}, "leave a column out": {"x": ALIKE[:, :1]}},
    ),
    "an input that is stuck": (
        partial(fit_of, x=stuck(10), forget=0.8, format="float32"),
        {
            "use a wider format": {"format": "float64"},
            "leave a column out": {"x": stuck(10)[:, :1]},
            "forget more slowly": {"forget": 0.98},
        },
    ),
    r"nearly dependent\. Leave": (
        partial(fit_of, x=X[:60] + np.array([30, 0]), intercept=True, format="float16", noise=1),
        {
            "leave one out": {"intercept": False},
            "centre them": {"x": X[:60]},
            "use a ridge": {"ridge": 30},
            "use a wider format": {"format": "float32"},
        },
    ),
    "Without rebuilds": (
        partial(fit_of, with_outlier(1000), window=8, format="float32", rebuild=False),
        {"turn rebuilding on": {"rebuild": True}},
    ),
    "coefficients .* own format is too coarse": (
        partial(fit_of, X[:40], signal_formats={"c": "q2.8"}),
        {"widen it": {"signal_formats": {"c": "q2.20"}}},
    ),
    "q4.10 is too coarse for these values, with the forgetting": (
        partial(fit_of, X[:200], y_scale=1 / 200, forget=0.9, format="q4.10"),
        {"add fraction bits": {"format": "q4.16"}, "scale the data up": {"y_scale": 1}},
    ),
    "Overflow is the likely cause": (
        partial(fit_of, X[:200], format="q3.12"),
        {"scale the data": {"scale": 1 / 4}, "widen the format": {"format": "q6.12"}},
    ),
    "holds the square of the residual norm": (
        partial(fit_of, X[:20], y_scale=1e-25, algorithm="sqrt-free", format="float32"),
        {"scale y up": {"y_scale": 1}},
    ),
    "forgetting factor 0.999 takes .* 12 fraction bits": (
        partial(fit_of, X[:600], scale=0.1, forget=0.999, format="q4.12"),
        {
            "add fraction bits": {"format": "q4.18"},
            "scale the data up": {"scale": 0.5},
            "forget faster": {"forget": 0.95},
            "blank=False": {"blank": False},
        },
    ),
    "forgetting factor 0.9 has faded .* 12 fraction bits": (
        partial(fit_of, silent(30), noise=0, scale=0.25, forget=0.9, format="q4.12"),
        {"add fraction bits": {"format": "q4.18"}, "scale the data up": {"scale": 2}},
    ),
    "has faded the factor to the end of the range": (
        partial(fit_of, silent(30), noise=0, forget=0.8, format="float16"),
        {"more exponent bits": {"format": "e8m10"}, "scale the data up": {"scale": 1000}},
    ),
    "float64 solves": (
        partial(fit_of, ALIKE[:60], noise=0, window=8, format="bfloat16"),
        {"use a wider format": {"format": "float32"}, "blank=False": {"blank": False}},
    ),
    "too nearly singular .* to be downdated": (
        partial(fit_of, x=ALIKE[:60], window=8, format="bfloat16", blank=False),
        {"use a wider format": {"format": "float32"}, "leave out a column": {"x": ALIKE[:60, :1]}},
    ),
    "coefficient is too large": (
        partial(fit_of, X[:30], scale=1e-3, y_scale=1e6, window=8, format="float16"),
        {"scale y down": {"y_scale": 1}, "more exponent bits": {"format": "e8m10"}},
    ),
}


def warning_with(words, result):
    return next((text for text in result.warnings if re.search(words, text)), None)


@cache
def provoked(words):
    provoke, _ = CASES[words]
    return provoke()


@pytest.mark.parametrize(("words", "remedy"), [(words, remedy) for words in CASES for remedy in CASES[words][1]])
def test_following_a_remedy_helps(words, remedy):
    provoke, remedies = CASES[words]
    before = provoked(words)
    warning = warning_with(words, before)
    assert warning, before.warnings
    assert remedy.lower() in warning.lower()
    after = provoke(**remedies[remedy])
    if "residual norm" in words:
        assert before.residual_norm == 0
        assert after.residual_norm == pytest.approx(fit_of(X[:20]).residual_norm, rel=1e-3)
    else:
        assert digits(after) > digits(before) + 0.2


def test_forgetting_more_slowly_is_not_advised_in_fixed_point_where_it_costs_digits():
    words = "nearly dependent, which magnifies"
    provoke, _ = CASES[words]
    assert "slowly" not in warning_with(words, provoked(words))
    assert digits(provoke(forget=0.997)) < digits(provoked(words))


def test_sorting_the_dates_lets_the_newest_rows_count_most():
    frame = pd.DataFrame({"x": 1.0, "y": [0.0] * 20 + [1.0] * 20}, pd.date_range("2024-01-01", periods=40))[::-1]
    before = fit(frame.x, frame.y, forget=0.5)
    assert "sort them with the oldest first" in before.warnings[0]
    frame = frame.sort_index()
    after = fit(frame.x, frame.y, forget=0.5)
    assert not after.warnings
    assert before.coefficients[0] < 0.01 < 0.99 < after.coefficients[0]


def test_the_timing_that_a_warning_names_can_be_built():
    slow = {"latency": {"boundary": 12}, "interval": {"boundary": 1}}
    (warning,) = run_of(X[:24], **slow).warnings
    channels, interval = map(int, re.search(r"take (\d+) channels, or an interval of (\d+)", warning).groups())
    assert not run_of(X[:24], **slow, channels=channels).warnings
    assert not run_of(X[:24], **slow | {"interval": {"boundary": interval}}).warnings

    (warning,) = run_of(X[:24], op_latency={"mul": 3}, latency={"internal": 2}).warnings
    latency = int(re.search(r"take (\d+) steps. Give that latency", warning)[1])
    assert not run_of(X[:24], op_latency={"mul": 3}, latency={"internal": latency}).warnings


def test_a_longer_period_settles_a_fold(monkeypatch):
    monkeypatch.setattr(exact, "_MOST_SLOT_VARIABLES", 0)  # so that a small ring counts as too large to search
    network = Network()
    program = cell()(lambda x: {"x": x + 1})
    for k in range(4):
        network.add_cell(k, program)
    for k in range(3):
        network.link(k, k + 1, "x")
    network.link(3, 0, "x", initial=[0.0] * 2)
    tight = network.run(rows=9, latency={"internal": 2}, period="least")
    assert "A longer period loosens the loops" in tight.warnings[0]
    loose = network.run(rows=9, latency={"internal": 2}, period=tight.schedule.period + 1)
    assert not loose.warnings
    assert len(loose.schedule.processors) < len(tight.schedule.processors)


@pytest.mark.parametrize(
    ("refused", "remedies"),
    [
        (partial(run_of, [1, 0.999], [1, -1], format="q4.6"), {"Add fraction bits": {"format": "q4.16"}}),
        (
            partial(fit_of, with_outlier(300), window=8, format="float16", rebuild=False),
            {"Use a wider format": {"format": "float32"}, "Rebuilding": {"rebuild": True}},
        ),
        (
            partial(fit_of, X[:20], scale=1e-6, format="float16"),
            {"Scale it up": {"scale": 1}, "more exponent bits": {"format": "e8m10"}},
        ),
        (
            partial(fit_of, x=ALIKE[:20] @ [[1, 1], [0, 0.01]] + 5, format="float16"),
            {"Leave that column out": {"x": ALIKE[:20, :1] + 5}, "wider format": {"format": "float32"}},
        ),
    ],
)
def test_following_the_remedy_of_an_error_gives_a_result(refused, remedies):
    with pytest.raises((Breakdown, InputError)) as caught:
        refused()
    for remedy, keywords in remedies.items():
        assert remedy in str(caught.value)
        assert refused(**keywords).digits > 1
