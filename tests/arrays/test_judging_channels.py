"""All channels are judged at once, and each must fare as it would in a run of its own."""

import re

import numpy as np
import pytest

from arrays import TriangularArray, _chunks
from arrays._forgetting import Forgetting
from arrays._loss import LossMonitor
from arrays._method import Method
from arrays.serial import _stream
from systolic.engines import RunOptions

N = 3


def troubled_stream(channels, seed):
    """Channels of very different sizes. Some remove a row that holds most of them, and the last turn is not whole."""
    random = np.random.default_rng(seed)
    rows = random.normal(size=(12, channels, N)) + 1j * random.normal(size=(12, channels, N))
    flags = np.ones((12, channels), int)
    for channel in range(1, channels, 2):
        rows[4, channel] *= 10 ** random.uniform(0, 2.5)
        turn = random.integers(6, 11)
        rows[turn, channel] = rows[4, channel]
        flags[turn, channel] = -1
    rows *= 2.0 ** random.integers(-45, 45, (channels, 1))
    return rows.reshape(-1, N)[:-2], flags.ravel()[:-2]


@pytest.mark.parametrize(("algorithm", "forget"), [("hyperbolic", 1), ("sqrt-free", 1), ("mixed", 1 - 2**-20)])
def test_the_verdicts_are_those_of_the_worst_channel_alone(algorithm, forget, monkeypatch):
    monkeypatch.setattr(_chunks, "_VALUES_PER_GROUP", 100)
    channels = 5
    rows, flags = troubled_stream(channels, seed=len(algorithm))
    array = TriangularArray(N, algorithm)
    options = {"format": "float32", "forget": forget, "engine": "event"}
    run = array.run(rows, flags, channels=channels, **options)
    alone = [array.run(rows[k::channels], flags[k::channels], **options) for k in range(channels)]

    np.testing.assert_array_equal(run.factor, [each.factor for each in alone])
    assert run.digits == pytest.approx(min(each.digits for each in alone), abs=1e-3)
    assert run.worst_a_norm == max(each.worst_a_norm or 0 for each in alone)
    check = run.check()
    worst = max((each.check() for each in alone), key=lambda each: each.residual / each.tolerance)
    assert check
    assert (check.residual, check.tolerance) == pytest.approx((worst.residual, worst.tolerance), rel=1e-3)


@pytest.mark.parametrize("most_slices", [0, np.inf])
def test_a_wrong_entry_in_any_channel_fails_the_check(most_slices, monkeypatch):
    monkeypatch.setattr(_stream, "_MOST_CHEAP_SLICES", most_slices)
    monkeypatch.setattr(_stream, "_MOST_ROWS_PER_CALL", 1)
    monkeypatch.setattr(_chunks, "_VALUES_PER_GROUP", 100)
    random = np.random.default_rng(0)
    starts = np.triu(random.uniform(1, 2, (7, N, N)))
    run = TriangularArray(N).run(random.normal(size=(60, N)), factor=starts, channels=7)
    assert run.check()
    for channel in (0, 3, 6):
        run.factor[channel, 1, 2] += 1e-6
        assert len(run.check().failed) == 2
        run.factor[channel, 1, 2] = run._factors[channel, 1, 2]


def test_channels_without_a_row_keep_their_factors():
    start = np.triu(np.random.default_rng(0).uniform(1, 2, (N, N)))
    run = TriangularArray(N, "sqrt-free").run(np.ones((2, N)), factor=start, channels=4)
    np.testing.assert_array_equal(run.factor[2:], [start, start])
    assert run.check()
    assert run.digits > 14


@pytest.mark.parametrize("forget", [1, 0.9])
@pytest.mark.parametrize("batch", [1, 3, 4, 11, 1000])
def test_losses_are_found_wherever_a_batch_ends(batch, forget):
    method = Method.of("mixed", RunOptions.of({"format": "float32"}))
    forgetting = Forgetting.of(forget, method.format)
    diagonals = np.ones((30, 4, 2))
    flags = np.full((30, 4), -1)
    diagonals[7:, 1, 0] = 1e-3  # in row 30, all at once
    diagonals[:, 2, 1] = 0.5 ** np.arange(30)  # by row 27, since 2⁻⁶ is the first share below ε^¼
    monitor = LossMonitor(np.ones((4, 2)), flags.ravel(), method=method, forgetting=forgetting)
    for first in range(0, 120, batch):
        monitor.look(diagonals.reshape(-1, 2)[first : first + batch])
    gradual, sudden = monitor.warnings()
    assert re.match(r"By row 27 .* entry 2: it is down to 0\.016 ", gradual)
    assert sudden.startswith("Row 30 loses most of the factor's digits: 1 − ‖a‖² = 1e-06.")
    assert monitor.growths == pytest.approx([1, 1000, 2, 1])


def test_many_channels_give_few_warnings():
    channels = 300
    slowly = np.sqrt(0.9 * 0.1 ** np.arange(10))
    rows = np.repeat(slowly, channels)
    rows[1::2] = 0
    rows[1:channels:2] = 1 - 1e-10
    warnings = TriangularArray(1).run(rows, -1, factor=[[1]], channels=channels).warnings
    assert len(warnings) == 12
    assert "145 more channels" in warnings[5]
    assert warnings[11].startswith("145 later rows")
