"""The streams, driven by cocotbext-axi with numpy's bytes, against the arrays and fits that users call."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from cocotb_tools.runner import get_runner

import systolic
from arrays import TriangularArray, fit

DOWNDATE, RESTART = 1, 2
BREAKDOWN, OVERFLOW = 1, 2
PIPELINED = {"add": 1, "mul": 2, "div": 4, "sqrt": 4}


class Answer(NamedTuple):
    values: np.ndarray
    user: int


@pytest.fixture
def exchange(tmp_path, monkeypatch):
    """Sends frames, each a pair of rows and their tuser, to an export. Returns the answer to each frame."""
    monkeypatch.syspath_prepend(Path(__file__).parent)

    def send(export, frames, *, fraction, lane):
        encoded = []
        for rows, users in frames:
            words = np.round(np.ascontiguousarray(rows).view(float) * 2**fraction).astype(lane)
            encoded.append({"data": words.tobytes().hex(), "user": np.repeat(users, words[0].nbytes).tolist()})
        (tmp_path / "frames.json").write_text(json.dumps(encoded))

        runner = get_runner("icarus")
        runner.build(sources=export.files[:1], hdl_toplevel=export.module, build_dir=tmp_path, timescale=("1ns", "1ns"))
        runner.test("axi_client", export.module, test_dir=tmp_path)

        answers = []
        for answer in json.loads((tmp_path / "answers.json").read_text()):
            (user,) = answer["user"]  # the same in every beat
            values = np.frombuffer(bytes.fromhex(answer["data"]), lane) / 2**fraction
            answers.append(Answer(values.view(rows.dtype), user))
        return answers

    return send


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
    first, second, impossible, too_large, restarted = exchange(export, frames, fraction=10, lane="<i2")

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
    answers = exchange(export, frames, fraction=13, lane="<i4")

    expected = fit(rows[:, :-1], rows[:, -1], window=window, rebuild=False, algorithm=algorithm, **options)
    np.testing.assert_array_equal([answer.values for answer in answers], expected.history.coefficients)
    assert {answer.user for answer in answers} == {0}
    exact, *_ = np.linalg.lstsq(rows[-window:, :-1], rows[-window:, -1])
    np.testing.assert_allclose(answers[-1].values, exact, atol=5e-3)


def test_a_zero_pivot_and_an_overflow_mark_only_their_own_solve(exchange, tmp_path):
    run = TriangularArray(2).run([[1.0, 0.5]], format="q4.10")
    export = systolic.write_verilog(run, tmp_path / "rtl", solve=True)
    frames = [(np.array([row]), [0]) for row in ([0.0, 1.0], [0.0625, 2.0], [1.0, 0.5])]
    singular, too_large, ordinary = exchange(export, frames, fraction=10, lane="<i2")
    assert singular.user & BREAKDOWN
    assert too_large.user == OVERFLOW
    assert ordinary.user == 0
    assert ordinary.values == pytest.approx([(0.0625 * 2 + 0.5) / (0.0625**2 + 1)], abs=5e-3)
