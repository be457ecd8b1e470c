"""A stream that was refused a push goes on exactly as one that never saw it."""

import numpy as np
import pytest
from numpy.testing import assert_equal

from arrays import StreamingFit
from systolic import Breakdown, InputError

RANDOM = np.random.default_rng(0)
X = RANDOM.normal(size=(100, 2))
X[30:42, 1] = 0  # so that a window has no solution for a while, and is rebuilt
Y = X @ [1.0, -2.0] + 0.1 * RANDOM.normal(size=100)

HUGE = 1e300  # with a weight as large, a sample becomes infinite
# The options, and a push of one sample that they refuse.
REFUSALS = {
    "range": ({"format": "float16"}, ([1e6, 1.0], 1.0), InputError),
    "range once weighted": ({"format": "float16"}, ([1.0, 1.0], 1e3, 1e6), InputError),
    "missing value": ({}, ([np.nan, 1.0], 1.0), InputError),
    "negative weight": ({}, ([1.0, 1.0], 1.0, -1.0), InputError),
    "breakdown": ({}, ([HUGE, 1.0], 1.0, HUGE), Breakdown),
    "breakdown of the twin alone": ({"format": "q8.8"}, ([HUGE, 1.0], 1.0, HUGE), Breakdown),
}
KINDS = {"plain": {}, "window": {"window": 8}, "fading": {"forget": 0.9, "ridge": 0.1, "intercept": True}}


def figures(stream):
    names = ("names", "coefficients", "residual_norm", "digits", "standard_errors", "steps", "solve_steps", "rebuilds")
    return {name: getattr(stream, name) for name in (*names, "warnings")}


def assert_same_push(stream, reference, x, y):
    history = stream.push(x, y)
    expected = reference.push(x, y)
    for name in ("rows", "coefficients", "error", "residual", "count", "rebuilt", "digits"):
        assert_equal(getattr(history, name), getattr(expected, name), err_msg=name)
    assert_equal(figures(stream), figures(reference))


def refuse(stream, error, x, y, weight=1.0):
    """Push the bad sample alone, and then after good ones that are enough to move a window on."""
    with pytest.raises(error):
        stream.push(x, y, weight)
    with pytest.raises(error):
        stream.push([*X[25:45], x], [*Y[25:45], y], [*np.ones(20), weight])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("reason", REFUSALS)
def test_a_refused_push_changes_nothing(reason, kind):
    options, sample, error = REFUSALS[reason]
    stream = StreamingFit(**options, **KINDS[kind])
    reference = StreamingFit(**options, **KINDS[kind])
    # The refusals come before any sample, in a window that is not full, in a singular one, and after a long block.
    for start, stop in [(0, 3), (3, 41), (41, 42), (42, 100), (0, 70), (70, 80)]:
        refuse(stream, error, *sample)
        assert_equal(figures(stream), figures(reference))
        assert_same_push(stream, reference, X[start:stop], Y[start:stop])


@pytest.mark.parametrize("engine", ["event", "compiled"])
def test_single_samples_through_taps(engine):
    stream = StreamingFit(taps=2, window=6, engine=engine)
    reference = StreamingFit(taps=2, window=6, engine=engine)
    for t in range(100):
        if t in (2, 5, 90, 91):
            with pytest.raises(Breakdown):
                stream.push(HUGE, HUGE, HUGE)
        assert_same_push(stream, reference, X[t, 0], Y[t])


def test_a_refused_first_push_does_not_fix_the_columns():
    stream = StreamingFit(format="float16")
    with pytest.raises(InputError, match="float16 ends at"):
        stream.push([1e6, 1j, 1.0], 1.0)
    assert_same_push(stream, StreamingFit(format="float16"), X[:5], Y[:5])


def test_a_failed_downdate_is_a_refusal():
    stream = StreamingFit(window=2, rebuild=False)
    reference = StreamingFit(window=2, rebuild=False)
    assert_same_push(stream, reference, [1.0, 2.0], [1.0, 3.0])
    with pytest.raises(Breakdown, match="Removing sample"):
        stream.push([1e9, 1e-9, 1e-9], [1.0, 1.0, 1.0])
    assert_same_push(stream, reference, [3.0], [2.0])


def test_an_interrupted_push_takes_nothing_and_repeats_no_progress():
    reported = []

    def progress(samples):
        if samples == 13:
            raise KeyboardInterrupt
        reported.append(samples)

    stream = StreamingFit(window=8, progress=progress)
    reference = StreamingFit(window=8)
    assert_same_push(stream, reference, X[:10], Y[:10])
    with pytest.raises(KeyboardInterrupt):
        stream.push(X[50:63], Y[50:63])
    assert_same_push(stream, reference, X[10:20], Y[10:20])
    assert reported == [10, 10]
