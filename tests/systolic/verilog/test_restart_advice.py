"""After how many downdates an export says to restart, against `fit`'s rebuilds and the measured error."""

import numpy as np
import pytest

import systolic
from arrays import LinearArray, TriangularArray, fit


def samples(count):
    random = np.random.default_rng(0)
    x = random.uniform(-1, 1, (count, 3))
    return x, x @ [0.5, -0.25, 0.125] + 0.1 * random.normal(size=count)


def advice(tmp_path, window, array=TriangularArray, channels=1, **options):
    """Export a run in which each channel fills a window, and then slides it by one row."""
    rows = np.column_stack(samples(window + 1))[[*range(window + 1), 0]]
    flags = [1] * (window + 1) + [-1]
    if channels > 1:
        options["channels"] = channels
    run = array(4).run(np.repeat(rows, channels, axis=0), np.repeat(flags, channels), **options)
    return systolic.write_verilog(run, tmp_path).restart_after


@pytest.mark.parametrize(("window", "name"), [(64, "q4.14"), (16, "q4.20"), (256, "q5.13")])
def test_the_advice_is_when_fit_rebuilds(window, name, tmp_path):
    downdates = advice(tmp_path, window, format=name)
    rebuilds = fit(*samples(6 * downdates), window=window, format=name).rebuild_rows
    assert downdates / 2 < np.median(np.diff(rebuilds)) < 2 * downdates


def test_following_the_advice_keeps_the_error_small(tmp_path):
    window = 64
    downdates = advice(tmp_path, window, format="q4.14")
    x, y = samples(200 * downdates)
    worn = fit(x, y, window=window, rebuild=False, blank=False, format="q4.14").history.coefficients
    exact = fit(x, y, window=window).history.coefficients
    errors = np.linalg.norm(worn - exact, axis=1) / np.linalg.norm(exact, axis=1)
    assert errors[: downdates + 1].max() < 0.003
    assert errors.max() > 0.01


def test_every_kind_of_run_gives_the_same_advice(tmp_path):
    of_fit = systolic.write_verilog(fit(*samples(20), window=16, rebuild=False, format="q4.14").run, tmp_path)
    expected = of_fit.restart_after
    assert advice(tmp_path, 16, format="q4.14") == expected
    assert advice(tmp_path, 16, channels=2, format="q4.14") == expected
    assert advice(tmp_path, 16, LinearArray, format="q4.14") == expected


def test_a_starting_factor_counts_as_the_rows_that_made_it(tmp_path):
    rows = np.column_stack(samples(64))
    run = TriangularArray(4).run(rows[:16], -1, factor=np.linalg.qr(rows, mode="r"), format="q4.14")
    expected = advice(tmp_path, 64, format="q4.14")
    assert systolic.write_verilog(run, tmp_path).restart_after == pytest.approx(expected, rel=0.3)


def test_updates_need_no_restart(tmp_path):
    run = TriangularArray(2).run([[1, 0.5]], format="q4.14")
    assert systolic.write_verilog(run, tmp_path).restart_after is None
