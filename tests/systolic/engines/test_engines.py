"""Both engines on graphs of any shape."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from small_networks import add
from ways import tables_allowed

from systolic import Breakdown, Network, by_flag, cell, require


@cell(registers="held")
def scale(x, y, held):
    return {"x": x, "y": 0.5 * y + x, "held": held + y}


@cell(kind="boundary", registers=["held", "other"])
def swap(x, y, held, other):
    return {"x": held, "y": x - y, "held": other, "other": abs(x)}


@cell(registers="held")
def unscale(x, y, held):
    return {"x": x, "y": y - x, "held": -held}


SWITCHED = by_flag(scale, unscale)


@given(st.data())
def test_the_engines_agree_on_any_wiring(data):
    """Fan-out, shared and private inputs, ties, delays and scripts all bear on how firings are chained."""
    network, count = Network(), data.draw(st.integers(1, 10))
    repeats, fed = data.draw(st.integers(1, 2)), {"x": [], "y": [], "flag": []}
    for k in range(count):
        plain = st.lists(st.sampled_from([scale, scale, swap]), min_size=repeats, max_size=repeats)
        script = data.draw(plain | st.just([SWITCHED] * repeats))
        network.add_cell(k, script)
        for port in script[0].inputs:
            source = data.draw(st.integers(-2, -1 if port == "flag" else k - 1))
            if source >= 0:
                network.link(source, k, (data.draw(st.sampled_from("xy")), port), delay=data.draw(st.integers(0, 2)))
            elif source == -1 and k:
                network.tie(k, **{port: -1})
            else:
                fed[port].append(k)
        network.discard(k, "x", "y")
    network.output("x", data.draw(st.lists(st.integers(0, count - 1), max_size=3)))
    network.probe("held", range(count), register="held")
    rows, random = data.draw(st.integers(0, 7)), np.random.default_rng(count)
    inputs = {port: random.normal(size=(rows, repeats * len(cells))) for port, cells in fed.items()}
    inputs["flag"] = np.sign(inputs["flag"])
    for port, cells in fed.items():
        network.input(port, cells)
    timing = {"latency": {"boundary": 3}, "interval": {"internal": data.draw(st.integers(1, 4))}}
    event, compiled = (network.run(inputs, engine=engine, **timing) for engine in ("event", "compiled"))
    np.testing.assert_equal(compiled.outputs, event.outputs)
    np.testing.assert_equal(compiled.register("held"), event.register("held"))
    assert (compiled.steps, compiled.operations) == (event.steps, event.operations)
    assert compiled.steps == compiled.check().longest_path
    with tables_allowed():
        by_tables = network.run(inputs, engine="tables", **timing)
    np.testing.assert_equal(by_tables.outputs, event.outputs)


@cell(registers="r")
def remember(w, r):
    return {"r": w}


@cell(registers="r")
def use(x, r):
    return {"x": x, "y": r * x}


@pytest.mark.parametrize("engine", ["event", "compiled"])
def test_a_firing_sees_the_register_that_the_one_before_it_left(engine):
    network = Network()
    network.add_cell(1, [remember, use])
    network.input("w", [1])
    network.input("x", [1])
    network.output("y", [1])
    assert network.run({"w": [2, 3], "x": [10, 10]}, engine=engine).outputs["y"].tolist() == [[20], [30]]


@cell()
def positive(x):
    require(x > 0, "not positive")
    return {"x": x}


@pytest.mark.parametrize("engine", ["event", "compiled"])
@pytest.mark.parametrize(("delay", "place"), [(0, ("b", 2)), (1, ("c", 2))])
def test_of_several_failures_in_a_row_the_earliest_is_reported(engine, delay, place):
    network = Network()
    network.add_cell("a", add)
    for name in "bc":
        network.add_cell(name, positive)
    network.link("a", "c", "x")
    network.link("a", "b", "x", delay=delay)
    network.input("x", ["a"])
    with pytest.raises(Breakdown) as caught:
        network.run({"x": [-1]}, engine=engine)
    assert (caught.value.cell, caught.value.step, caught.value.values) == (*place, {"x": -2})


@pytest.mark.parametrize("engine", ["event", "compiled"])
def test_overflows_in_a_script_of_programs_with_their_own_format(engine):
    narrow = cell(registers="held", format="q4.4")
    network = Network()
    network.add_cell(1, [narrow(lambda x, held: {"held": x * 0 + 5}), narrow(lambda x, held: {"held": held * x})])
    network.input("x", [1])
    assert network.run({"x": [[1e308, 2]] * 100}, engine=engine).overflows == {1: 100}
