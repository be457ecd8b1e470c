"""The check must be able to fail, in each of its parts."""

import numpy as np
import pytest

from arrays import TriangularArray, _wiring
from arrays._built_in import BUILT_IN
from arrays._cells import Rotation, apply_hyperbolic, make_bbdh
from systolic import Network


@pytest.fixture
def run_with(make_stream):
    factor, rows, flags = make_stream(5, [1, -1, -1, 1])
    return lambda **options: TriangularArray(5).run(rows, flags, factor=factor, **options)


@pytest.mark.parametrize("engine", ["event", "compiled"])
def test_a_wrong_cell_fails(run_with, monkeypatch, engine):
    def wrong_sign(r, x, c, s):
        u = (r - s * x) / c
        return {"r": u, "x": c * x + 0.01 * s * u, "c": c, "s": s}

    monkeypatch.setitem(vars(BUILT_IN["mixed"]), "downdate", Rotation(make_bbdh, wrong_sign))
    check = run_with(engine=engine).check()
    assert not check
    assert not check.identical_to_serial
    assert check.residual > 1e-3 > check.tolerance
    assert len(check.failed) == 2


def test_a_cell_that_only_rounds_differently_fails(run_with, monkeypatch):
    monkeypatch.setitem(vars(BUILT_IN["mixed"]), "downdate", Rotation(make_bbdh, apply_hyperbolic))
    assert run_with().check().failed == ("differs from serial mixed",)


@pytest.mark.parametrize("engine", ["event", "compiled"])
def test_a_link_one_step_too_slow_fails(run_with, monkeypatch, engine):
    link = Network.link

    def slow(network, source, target, *ports):
        link(network, source, target, *ports, delay=int((source, target) == ((2, 3), (2, 4))))

    monkeypatch.setattr(Network, "link", slow)
    monkeypatch.setattr(_wiring, "_outline", _wiring._outline.__wrapped__)  # without its cache
    check = run_with(engine=engine).check()
    assert check.identical_to_serial
    assert check.failed == ("13 steps, not 12",)


def test_a_miscounted_step_disagrees_with_the_longest_path(run_with):
    run = run_with(processors=3)
    assert run.check()
    run._simulation.state.timeline.steps += 1
    assert run.check().failed == (f"{run.steps} steps, but the longest path is {run.steps - 1} steps",)


def test_a_result_ruined_by_overflow_fails_though_serial_agrees():
    check = TriangularArray(2).run(np.full((9, 2), 3.0), format="q3.12").check()
    assert check.identical_to_serial
    assert not check
