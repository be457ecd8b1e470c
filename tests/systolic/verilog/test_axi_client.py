"""The streams, driven by cocotbext-axi with numpy's bytes, against the arrays and fits that users call."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from cocotb_tools.runner import get_runner

import systolic
from arrays import TriangularArray, fit

DOWNDATE, RESTART, SEND = 1, 2, 4  # the last only in a packet's header
BREAKDOWN, OVERFLOW, SHORT_PACKET = 1, 2, 4  # the last only in a packet's status
PIPELINED = {"add": 1, "mul": 2, "div": 4, "sqrt": 4}
FOLDINGS = [{}, {"period": "least", "op_latency": PIPELINED}]


class Answer(NamedTuple):
    values: np.ndarray
    user: int | None
    channel: int | None


class Answers(NamedTuple):
    results: list[Answer]
    residuals: list[Answer]
    sending_cycles: float


@pytest.fixture
def exchange(tmp_path, monkeypatch):
    """Sends frames to an export, and returns all that comes back.

    A frame is a pair of rows and their tuser. For a block without tuser, it is a pair of entries and None.
    """
    monkeypatch.syspath_prepend(Path(__file__).parent)

    def send(export, frames, *, fraction, lane, stalls=True):
        encoded = []
        for rows, users in frames:
            words = np.round(np.ascontiguousarray(rows).view(float) * 2**fraction).astype(lane)
            users_by_byte = None if users is None else np.repeat(users, words[0].nbytes).tolist()
            encoded.append({"data": words.tobytes().hex(), "user": users_by_byte})
        outputs = [prefix for prefix in ("m_axis", "m_axis_residual") if f"{prefix}_tdata" in export.ports]
        (tmp_path / "job.json").write_text(json.dumps({"frames": encoded, "outputs": outputs, "stalls": stalls}))

        runner = get_runner("icarus")
        runner.build(sources=export.files[:1], hdl_toplevel=export.module, build_dir=tmp_path, timescale=("1ns", "1ns"))
        runner.test("axi_client", export.module, test_dir=tmp_path)

        def decoded(frame):
            assert all(frame["keep"] or [])
            (user,) = set(frame["user"] or [None])  # the same in every beat
            (channel,) = set(frame["id"] or [None])
            values = np.frombuffer(bytes.fromhex(frame["data"]), lane) / 2**fraction
            return Answer(values.view(rows.dtype), user, channel)

        answers = json.loads((tmp_path / "answers.json").read_text())
        results, residuals = ([*map(decoded, answers.get(prefix, []))] for prefix in ("m_axis", "m_axis_residual"))
        return Answers(results, residuals, answers["sending_cycles"])

    return send


def random_rows(count, entries, dtype=float):
    """Rows that every format here holds exactly."""
    parts = np.random.default_rng(1).integers(-256, 256, (2, count, entries)) / 256
    return parts[0] + 1j * parts[1] if dtype is complex else parts[0]


def frames_of(rows, users, requests):
    """Cut rows into frames that end with the rows whose numbers, from 0, are in `requests`."""
    ends = np.add(requests, 1)
    assert ends[-1] == len(rows)
    return list(zip(np.split(rows, ends[:-1]), np.split(np.broadcast_to(users, len(rows)), ends[:-1]), strict=True))


def test_the_factor_and_its_flags(exchange, tmp_path):
    rows = np.random.default_rng(0).uniform(-1, 1, (8, 3))
    start = np.eye(3) / 2
    array = TriangularArray(3)
    export = systolic.write_verilog(array.run(rows, factor=start, format="q4.10"), tmp_path / "rtl", axi=True)

    frames = [
        (rows[:5], [0] * 5),
        (rows[[5, 0]], [0, DOWNDATE]),
        (np.full((1, 3), 7.0), [DOWNDATE]),
        (np.full((2, 3), 7.0), [RESTART, 0]),
        (rows[6:], [RESTART, 0]),
    ]
    first, second, impossible, too_large, restarted = exchange(export, frames, fraction=10, lane="<i2").results

    def factor(rows, flags=None):
        return array.run(rows, flags, factor=start, format="q4.10").factor[np.triu_indices(3)]

    np.testing.assert_array_equal(first.values, factor(rows[:5]))
    np.testing.assert_array_equal(second.values, factor(rows[[0, 1, 2, 3, 4, 5, 0]], [1] * 6 + [-1]))
    np.testing.assert_array_equal(too_large.values, factor(np.full((2, 3), 7.0)))
    np.testing.assert_array_equal(restarted.values, factor(rows[6:]))
    assert [first.user, second.user, too_large.user, restarted.user] == [0, 0, OVERFLOW, 0]
    assert impossible.user & BREAKDOWN


@pytest.mark.parametrize(
    ("algorithm", "dtype", "folding"), [("pan-hy", complex, {"period": "least"}), ("mixed", float, {})]
)
def test_a_sliding_window_has_the_bits_of_fit(algorithm, dtype, folding, exchange, tmp_path):
    window = 8
    parts = np.random.default_rng(1).uniform(-1, 1, (2, 20, 4))
    rows = parts[0] + 1j * parts[1] if dtype is complex else parts[0]
    options = {"format": "q5.13", "op_latency": PIPELINED}
    run = TriangularArray(4, algorithm).run(rows[:2], **options, **folding)
    export = systolic.write_verilog(run, tmp_path / "rtl", solve=True)

    frames = [(rows[:window], [0] * window)]
    frames += [(rows[[newest, newest - window]], [0, DOWNDATE]) for newest in range(window, len(rows))]
    answers = exchange(export, frames, fraction=13, lane="<i4").results

    expected = fit(rows[:, :-1], rows[:, -1], window=window, rebuild=False, algorithm=algorithm, **options)
    np.testing.assert_array_equal([answer.values for answer in answers], expected.history.coefficients)
    assert {answer.user for answer in answers} == {0}
    exact, *_ = np.linalg.lstsq(rows[-window:, :-1], rows[-window:, -1])
    np.testing.assert_allclose(answers[-1].values, exact, atol=5e-3)


def test_a_zero_pivot_and_an_overflow_mark_only_their_own_solve(exchange, tmp_path):
    run = TriangularArray(2).run([[1.0, 0.5]], format="q4.10")
    export = systolic.write_verilog(run, tmp_path / "rtl", solve=True)
    frames = [(np.array([row]), [0]) for row in ([0.0, 1.0], [0.0625, 2.0], [1.0, 0.5])]
    singular, too_large, ordinary = exchange(export, frames, fraction=10, lane="<i2").results
    assert singular.user & BREAKDOWN
    assert too_large.user == OVERFLOW
    assert ordinary.user == 0
    assert ordinary.values == pytest.approx([(0.0625 * 2 + 0.5) / (0.0625**2 + 1)], abs=5e-3)


@pytest.mark.parametrize(("dtype", "targets", "folding"), [(complex, 2, FOLDINGS[1]), (float, 1, FOLDINGS[0])], ids=str)
def test_residuals_and_targets_have_the_bits_of_fit(dtype, targets, folding, exchange, tmp_path):
    rows = random_rows(24, 2 + targets, dtype)
    options = {"format": "q4.12", "forget": 0.9}
    run = TriangularArray(2 + targets, "pan-hy").run(rows[:1], **options, **folding)
    export = systolic.write_verilog(run, tmp_path / "rtl", residual=True, targets=targets)
    requests = [4, 5, 6, 15, 23]
    answers = exchange(export, frames_of(rows, 0, requests), fraction=12, lane="<i2")

    history = fit(rows[:, :2], rows[:, 2:], algorithm="pan-hy", blank=False, **options).history
    np.testing.assert_array_equal(
        [answer.values for answer in answers.residuals], history.residual.reshape(-1, targets)
    )
    target_by_target = (
        history.coefficients[requests].reshape(-1, 2, targets).transpose(0, 2, 1).reshape(len(requests), -1)
    )
    np.testing.assert_array_equal([answer.values for answer in answers.results], target_by_target)
    assert {answer.user for answer in answers.results + answers.residuals} == {0}


def test_a_window_gives_a_residual_for_each_sample(exchange, tmp_path):
    window = 5
    rows = random_rows(14, 3)
    expected = fit(rows[:, :-1], rows[:, -1], window=window, rebuild=False, format="q4.12")
    export = systolic.write_verilog(expected.run, tmp_path / "rtl", residual=True)
    frames = [(rows[:window], [0] * window)]
    frames += [(rows[[newest, newest - window]], [0, DOWNDATE]) for newest in range(window, len(rows))]
    answers = exchange(export, frames, fraction=12, lane="<i2")
    residuals = np.concatenate([answer.values for answer in answers.residuals])
    assert len(residuals) == len(rows)
    np.testing.assert_array_equal(residuals[window - 1 :], expected.history.residual)
    np.testing.assert_array_equal([answer.values for answer in answers.results], expected.history.coefficients)


@pytest.mark.parametrize("folding", FOLDINGS, ids=str)
def test_the_flags_of_a_residual(folding, exchange, tmp_path):
    run = TriangularArray(2).run([[1.0, 0.5]], format="q4.10", **folding)
    export = systolic.write_verilog(run, tmp_path / "rtl", residual=True)
    ordinary, unfit, impossible = [0.5, 0.25], [0.5, 20.0], [4.0, 0.0]
    rows = np.array([ordinary, unfit, ordinary, ordinary, impossible, ordinary, ordinary, ordinary])
    users = [0, 0, RESTART, 0, DOWNDATE, 0, 0, RESTART]
    residuals = exchange(export, frames_of(rows, users, [7]), fraction=10, lane="<i2").residuals
    flags = [answer.user for answer in residuals]
    assert flags[:4] == [0, OVERFLOW, 0, 0]
    assert [user & BREAKDOWN for user in flags[4:]] == [BREAKDOWN, BREAKDOWN, 0]


@pytest.mark.parametrize("folding", FOLDINGS, ids=str)
def test_each_channel_has_its_own_restart_requests_and_flags(folding, exchange, tmp_path):
    channels = 3
    rows = random_rows(8 * channels, 3)
    users = np.zeros(len(rows), int)
    rows[9], users[9] = 7.0, DOWNDATE  # channel 0 breaks down,
    users[15] = RESTART  # and restarts two rows later
    users[13] = RESTART  # channel 1 restarts
    rows[14] = 20.0  # channel 2 gets words that are too large
    run = TriangularArray(3).run(rows[:channels], format="q4.10", channels=channels, **folding)
    export = systolic.write_verilog(run, tmp_path / "rtl", residual=True)
    requests = [7, 8, 10, 11, 12, 19, 20, 21, 22, 23]
    answers = exchange(export, frames_of(rows, users, requests), fraction=10, lane="<i2")

    def fitted(first, last):
        own_rows = rows[first : last + 1 : channels]
        return fit(own_rows[:, :-1], own_rows[:, -1], history=True, blank=False, format="q4.10")

    results = dict(zip(requests, answers.results, strict=True))
    assert [answer.channel for answer in answers.results] == [row % channels for row in requests]
    for last, first in {7: 1, 8: 2, 10: 1, 11: 2, 19: 13, 21: 15, 22: 13}.items():
        np.testing.assert_array_equal(results[last].values, fitted(first, last).coefficients)
        assert results[last].user == 0
    assert results[12].user & BREAKDOWN
    assert results[20].user == results[23].user == OVERFLOW

    updates = np.flatnonzero(users != DOWNDATE)
    assert [answer.channel for answer in answers.residuals] == list(updates % channels)
    of_channel_1 = [answer.values.item() for answer in answers.residuals if answer.channel == 1]
    np.testing.assert_array_equal(
        of_channel_1, np.append(fitted(1, 10).history.residual, fitted(13, 22).history.residual)
    )


def test_too_many_downdates_are_flagged(exchange, tmp_path):
    start = 2 * np.eye(2)
    array = TriangularArray(2)
    run = array.run(np.zeros((2, 2)), factor=start, format="q4.10", channels=2)
    export = systolic.write_verilog(run, tmp_path / "rtl", axi=True, max_downdates=2)
    rows = random_rows(12, 2) / 2
    # Channel 0 has the even rows.
    users = [DOWNDATE, 0, DOWNDATE, DOWNDATE, DOWNDATE, DOWNDATE, 0, 0, RESTART | DOWNDATE, DOWNDATE, DOWNDATE, RESTART]
    results = exchange(export, frames_of(rows, users, range(12)), fraction=10, lane="<i2").results
    assert [answer.user for answer in results] == [0, 0, 0, 0, 1, 0, 1, 0, 0, 1, 0, 0]
    expected = array.run(rows[[8, 10]], -1, factor=start, format="q4.10").factor
    np.testing.assert_array_equal(results[10].values, expected[np.triu_indices(2)])


@pytest.mark.parametrize(("streams", "folding"), [("axi", FOLDINGS[0]), ("residual", FOLDINGS[1])], ids=str)
def test_results_a_result_period_apart_hold_up_no_row(streams, folding, exchange, tmp_path):
    run = TriangularArray(3).run(random_rows(1, 3), format="q4.10", forget=0.9, **folding)
    export = systolic.write_verilog(run, tmp_path / "rtl", **{streams: True})
    rows = random_rows(8 * export.result_period, 3)
    every_result_period = range(export.result_period - 1, len(rows), export.result_period)
    asking, silent = (
        exchange(export, frames_of(rows, 0, requests), fraction=10, lane="<i2", stalls=False)
        for requests in (every_result_period, [len(rows) - 1])
    )
    assert len(asking.results) == 8
    assert asking.sending_cycles == silent.sending_cycles


def packet(header, entries=()):
    """A frame for a DMA block in a format with 10 fraction bits."""
    return np.append(header / 2**10, entries), None


def status_of(answer):
    return round(answer.values[-1] * 2**10)


@pytest.mark.parametrize("folding", FOLDINGS, ids=str)
def test_dma_packets(folding, exchange, tmp_path):
    rows = random_rows(12, 3)
    run = TriangularArray(3).run(rows[:1], format="q4.10", **folding)
    export = systolic.write_verilog(run, tmp_path / "rtl", residual=True, dma=True)
    assert not [port for port in export.ports if "tuser" in port]
    assert {"m_axis_tkeep", "m_axis_residual_tkeep"} <= set(export.ports)
    frames = [
        packet(0, rows[:3]),
        packet(SEND, rows[3:6]),
        packet(SEND),
        packet(SEND, np.append(rows[6], rows[7, :2])),
        packet(SEND, rows[8]),
        packet(DOWNDATE | SEND, np.full(3, 7.0)),
        packet(RESTART),
        packet(SEND, rows[9:]),
        packet(RESTART | SEND, np.append(rows[:3], [0.5, 0.5, 20.0])),
    ]
    whole, again, cut, after_the_cut, broken, restarted, too_large = exchange(
        export, frames, fraction=10, lane="<i2"
    ).results

    def coefficients(numbers):
        return fit(rows[numbers, :-1], rows[numbers, -1], format="q4.10").coefficients

    np.testing.assert_array_equal(whole.values[:-1], coefficients([*range(6)]))
    np.testing.assert_array_equal(again.values, whole.values)
    np.testing.assert_array_equal(cut.values[:-1], coefficients([*range(7)]))
    np.testing.assert_array_equal(after_the_cut.values[:-1], coefficients([*range(7), 8]))
    np.testing.assert_array_equal(restarted.values[:-1], coefficients([9, 10, 11]))
    statuses = [status_of(answer) for answer in (whole, cut, after_the_cut, restarted, too_large)]
    assert statuses == [0, SHORT_PACKET, SHORT_PACKET, 0, OVERFLOW]
    assert status_of(broken) & BREAKDOWN


def test_a_dma_header_applies_to_every_channel(exchange, tmp_path):
    rows = random_rows(16, 2)
    array = TriangularArray(2)
    run = array.run(rows[:2], format="q4.10", channels=2)
    export = systolic.write_verilog(run, tmp_path / "rtl", dma=True)
    frames = [packet(0, rows[:4]), packet(RESTART | SEND, rows[4:]), packet(DOWNDATE | SEND, rows[4:6])]
    results = exchange(export, frames, fraction=10, lane="<i2").results

    added = array.run(rows[4:], format="q4.10", channels=2).factor
    removed = array.run(rows[4:6], -1, factor=added, format="q4.10", channels=2).factor
    expected = [factor[np.triu_indices(2)] for factor in (*added, *removed)]
    np.testing.assert_array_equal([answer.values[:-1] for answer in results], expected)
    assert [(answer.channel, status_of(answer)) for answer in results] == [(0, 0), (1, 0), (0, 0), (1, 0)]
