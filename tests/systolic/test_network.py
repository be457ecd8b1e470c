"""Users' own cells and networks: tracing, wiring errors, and both engines on graphs of any shape."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from systolic import Breakdown, DesignError, InputError, Network, by_flag, cell, require, sqrt, where


@cell(registers="total")
def add(x, total):
    return {"total": total + x, "x": 2 * x}


@cell()
def join(x, y):
    return {"x": x + y}


def line(count):
    network = Network()
    for k in range(1, count + 1):
        network.add_cell(k, add)
        if k > 1:
            network.link(k - 1, k, "x")
    network.input("x", [1])
    network.output("out", [count], port="x")
    return network


def test_values_move_one_cell_per_step():
    run = line(2).run({"x": [1, 10]}, registers={"total": [0, 100]})
    log = [(f.step, f.cell, f.row, f.inputs["x"], f.after["total"], f.outputs["x"]) for f in run.trace().firings]
    assert log == [(1, 1, 1, 1, 1, 2), (2, 1, 2, 10, 11, 20), (2, 2, 1, 2, 102, 4), (3, 2, 2, 20, 122, 40)]
    assert run.outputs["out"].tolist() == [[4], [40]]
    assert run.operations == {"mul": 4, "div": 0, "add": 4, "sqrt": 0}
    assert run.ranges == {1: {"total": (0, 11)}, 2: {"total": (100, 122)}}


def test_the_order_of_cells_changes_nothing():
    backwards = Network()
    for k in (3, 2, 1):
        backwards.add_cell(k, add)
    backwards.link(2, 3, "x")
    backwards.link(1, 2, "x")
    backwards.input("x", [1])
    backwards.output("out", [3], port="x")
    runs = [network.run({"x": [1, 2, 3]}) for network in (line(3), backwards)]
    first, second = (sorted((f.step, f.cell, f.after["total"]) for f in run.trace().firings) for run in runs)
    assert first == second


@pytest.mark.parametrize("engine", ["event", "compiled"])
@pytest.mark.parametrize("steps", [(1, 2), (5, 9), (2990, 3004)])
def test_a_range_of_steps_is_that_part_of_the_whole_trace(engine, steps):
    run = line(3).run({"x": np.arange(1500)}, engine=engine, latency={"internal": 2})
    whole, part = run.trace().firings, run.trace(steps)
    assert part.firings == tuple(f for f in whole if steps[0] - 1 <= f.step <= steps[1])
    held = {k: {"total": 0} for k in (1, 2, 3)} | {f.cell: f.after for f in whole if f.step < steps[0] - 1}
    assert part.loads[0].registers == held


def test_a_trace_past_the_limit_is_refused():
    with pytest.raises(InputError, match=r"about 400,000 firings is past the limit.*range of steps"):
        line(2).run({"x": np.zeros(200_000)}, engine="compiled").trace()


def test_equations_come_from_the_program():
    @cell(registers="r")
    def program(r, x):
        length = sqrt(r**2 + x * x)
        require(length < 9, "too long")
        return {"r": where(x > 0, length, -r) / (x - (r - 1))}

    network = Network()
    network.add_cell("only", program)
    network.input("x", ["only"])
    (firing,) = network.run({"x": [4]}, registers={"r": [3]}).trace().firings
    assert [(e.name, e.template.format(**firing.values)) for e in firing.equations] == [
        ("length", "√(3.0² + 4.0²)"),
        ("", "5.0 < 9"),
        ("r′", "(5.0 if 4.0 > 0, else −3.0) / (4.0 − (3.0 − 1))"),
    ]
    with pytest.raises(Breakdown, match=r"Row 1 breaks down in cell only at step 1 \(.*length = 12\): too long"):
        network.run({"x": [12]})


def test_an_if_on_data_shows_the_line_and_the_remedy():
    def clip(x):
        if x > 1:
            return {"y": 1}
        return {"y": x}

    with pytest.raises(
        DesignError, match=r"(?s)program clip: .*test_network.py, line \d+\n +if x > 1:\n.*systolic.where"
    ):
        cell()(clip)


@pytest.mark.parametrize(
    ("function", "remedy"),
    [
        (lambda x: {"y": np.sqrt(x)}, "systolic's sqrt"),
        (lambda x: {"y": float(x)}, "not a Python float"),
        (lambda x: {"y": x**3}, "The only power is"),
        (lambda x: {"y": x % 2}, "A program may use"),
        (lambda x: {"y": (x > 0) * x}, "A comparison is not a number"),
        (lambda x: {"y": where(x, 1, 0)}, "A condition must be a comparison"),
        (lambda x: {"y": x.real}, "A program may use"),
        (lambda x: x, "must return a dict"),
    ],
)
def test_other_programs_that_cannot_be_traced(function, remedy):
    with pytest.raises(DesignError, match=remedy):
        cell()(function)


def test_wiring_errors_name_the_cell_and_port():
    def refused(change, message):
        network = line(2)
        with pytest.raises(DesignError, match=message):  # noqa: PT012
            change(network)
            network.run({"x": [1]})

    def unread(network):
        network.add_cell(3, add)
        network.link(2, 3, "x")

    def cycle(network):
        for name in "ab":
            network.add_cell(name, join)
        for name, other in ("ab", "ba"):
            network.link(name, other, "x")
            network.tie(name, y=1)

    def starved(network):
        network.add_cell(3, [add, add])
        network.link(2, 3, "x")

    refused(lambda network: network.add_cell(3, add), "Input 'x' of cell 3 is left open")
    refused(unread, "Output 'x' of cell 3 is left open")
    refused(lambda network: network.tie(2, x=0), "Input 'x' of cell 2 has 2 writers")
    refused(lambda network: network.link(1, 2, "z"), "Cell 2 has no input 'z'. Its inputs are: x")
    refused(lambda network: network.link(1, 9, "x"), "There is no cell 9")
    refused(lambda network: network.add_cell(3, lambda x: {}), "Decorate its function with @cell")
    refused(cycle, "Deadlock: cell . waits on input 'x' for cell .; cell . waits on input 'x'")
    refused(starved, "Deadlock: for each row, cell 3 reads input 'x' 2 times, but cell 2 writes output 'x' 1 time")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"inputs": {"y": [1]}}, r"takes the inputs \['x'\]"),
        ({"inputs": {"x": [[1, 2]]}}, r"It must be \(rows, 1\)"),
        ({"inputs": {"x": [1]}, "registers": {"total": [1]}}, "has 1 value for 2 cells"),
        ({"inputs": {"x": [1]}, "registers": {"sum": [1, 2]}}, "Unknown register 'sum'"),
    ],
)
def test_bad_inputs(arguments, message):
    with pytest.raises(InputError, match=message):
        line(2).run(**arguments)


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


def test_a_run_is_not_traced_on_a_network_that_has_changed():
    network = line(1)
    run = network.run({"x": [1]})
    network.probe("totals", [1], register="total")
    with pytest.raises(DesignError, match="has changed since this run"):
        run.trace()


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
