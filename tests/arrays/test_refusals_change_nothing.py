"""A network or an array that has refused a call behaves as one that never got it."""

import numpy as np
import pytest
from numpy.testing import assert_equal

from arrays import LinearArray, TriangularArray
from systolic import Breakdown, DesignError, InputError, Network, cell


@cell()
def scale(x, gain):
    return {"x": x * gain, "spare": x + gain}


STEPS = [
    lambda network: network.add_cell("a", scale),
    lambda network: network.add_cell("b", scale),
    lambda network: network.link("a", "b", "x"),
    lambda network: network.tie("a", gain=2),
    lambda network: network.tie("b", gain=3),
    lambda network: network.discard("a", "spare"),
    lambda network: network.discard("b", "spare"),
    lambda network: network.input("x", ["a"]),
    lambda network: network.output("x", ["b"]),
]
# Where it can, each call has a good argument before the bad one.
REFUSED = [
    lambda network: network.add_cell("a", scale),
    lambda network: network.add_cell("b", [scale, print]),
    lambda network: network.add_cell("b", {1: [scale], -1: None}),
    lambda network: network.add_cell("b", scale, at=(1, 2, 3)),
    lambda network: network.link("a", "nowhere", "x"),
    lambda network: network.link("a", "a", "x", ["x", "gain"]),
    lambda network: network.link("a", "a", "x", delay=-1),
    lambda network: network.link("a", "a", "x", initial=[1, np.nan]),
    lambda network: network.tie("a", gain=5, x="five"),
    lambda network: network.tie("nowhere", gain=5),
    lambda network: network.discard("nowhere", "x"),
    lambda network: network.input("x", ["a", "nowhere"]),
    lambda network: network.output("x", ["a"], side="behind"),
    lambda network: network.probe("x", ["a", "nowhere"], register="r"),
]


def test_refused_wiring_changes_nothing():
    network = Network()
    reference = Network()
    for step in STEPS:
        for refused in REFUSED if network.graph else []:
            with pytest.raises(DesignError):
                refused(network)
        if step is STEPS[-2]:
            with pytest.raises((DesignError, InputError)):
                network.run(rows=1)  # it is not fully wired yet
        step(network)
        step(reference)
    for part in ("names", "positions", "scripts", "links", "inputs", "outputs", "probes", "ties", "discards"):
        assert getattr(network.describe(), part) == getattr(reference.describe(), part)
    assert network.run({"x": [[1.0], [2.0]]}).outputs["x"].tolist() == [[6], [12]]


def test_a_position_is_copied():
    network = Network()
    position = [1, 2]
    network.add_cell("a", scale, at=position)
    position[1] = 3
    network.add_cell("b", scale, at=iter(position))
    assert network.describe().positions == ((1, 2), (1, 3))


@pytest.mark.parametrize("engine", ["event", "compiled"])
@pytest.mark.parametrize("kind", [TriangularArray, LinearArray])
def test_an_array_is_as_new_after_a_refusal(kind, engine):
    rows = np.random.default_rng(0).normal(size=(12, 3))
    options = {"format": "float32", "engine": engine}
    expected = kind(3).run(rows, **options)
    array = kind(3)
    for error, last_row, last_flag in [(InputError, [1e39, 0, 0], 1), (Breakdown, [0, 99, 0], -1)]:
        with pytest.raises(error):
            array.run([*rows, last_row], [1] * len(rows) + [last_flag], **options)
        run = array.run(rows, **options)
        assert_equal(run.factor, expected.factor)
        assert (run.steps, run.warnings) == (expected.steps, expected.warnings)
