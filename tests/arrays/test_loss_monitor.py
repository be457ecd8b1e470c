"""The loss monitor's shortcuts find what a look at each row would."""

import warnings

import numpy as np
import pytest

from arrays._forgetting import NO_FORGETTING
from arrays._loss import LossMonitor
from arrays._method import Method
from systolic.engines import RunOptions


def monitor_of(start, flags):
    return LossMonitor(start, flags, method=Method.of("mixed", RunOptions.of({})), forgetting=NO_FORGETTING)


@pytest.mark.parametrize("channels", [1, 3, 64, 600])
@pytest.mark.parametrize("turn", [0, 350, 699])
def test_one_loss_is_found_in_any_turn_of_a_long_batch(channels, turn):
    diagonals = np.ones((700, channels, 2))
    diagonals[turn:, -1, 1] = 2.0**-20
    monitor = monitor_of(np.ones((channels, 2)), np.full(700 * channels, -1))
    monitor.look(np.asfortranarray(diagonals.reshape(-1, 2)))
    [warning] = monitor.warnings()
    assert warning.startswith(f"Row {(turn + 1) * channels} loses")
    assert monitor.growths.tolist() == [1] * (channels - 1) + [2**20]


def test_a_pivot_that_was_never_positive_has_no_digits_to_lose():
    monitor = monitor_of(np.array([[1.0, 0.0]]), np.array([-1]))
    with warnings.catch_warnings(action="error"):
        monitor.look(np.array([[1.0, -0.5]]))
    assert monitor.warnings() == []
