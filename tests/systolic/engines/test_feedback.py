"""Links with initial values, and channels, on both engines."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from systolic import Breakdown, DesignError, InputError, Network, cell, require
from systolic.engines import RunOptions, Simulation

both_engines = pytest.mark.parametrize("engine", ["event", "compiled"])


@cell()
def add(a, b):
    return {"a": a + b, "b": a}


def fibonacci():
    network = Network()
    network.add_cell(1, add)
    network.link(1, 1, "a", initial=[1])
    network.link(1, 1, "b", initial=[0])
    network.output("a", [1])
    return network


@both_engines
def test_a_network_without_an_input(engine):
    run = fibonacci().run(rows=6, engine=engine)
    assert run.outputs["a"].ravel().tolist() == [1, 2, 3, 5, 8, 13]
    assert run.steps == run.check().longest_path == 6
    with pytest.raises(InputError, match=r"as in run\(rows=30\)"):
        fibonacci().run()


@cell()
def echo(x, y):
    require(x < 99, "too loud")
    return {"y": x + 0.5 * y}


@cell()
def relay(y):
    return {"y": y}


def ring(relays, initial):
    network = Network()
    network.add_cell(0, echo)
    for k in range(1, relays + 1):
        network.add_cell(k, relay)
        network.link(k - 1, k, "y")
    network.link(relays, 0, "y", initial=initial)
    network.input("x", [0])
    network.output("y", [0])
    return network


@both_engines
@pytest.mark.parametrize(("relays", "values", "period"), [(1, 1, 2), (2, 2, 1.5), (6, 3, 7 / 3), (1, 5, 1)])
def test_the_period_is_the_steps_round_a_loop_over_its_values(engine, relays, values, period):
    x = np.random.default_rng(0).normal(size=5000)
    run = ring(relays, [0] * values).run({"x": x}, engine=engine)
    np.testing.assert_allclose(run.outputs["y"][:, 0], lfilter([1], [1, *[0] * (values - 1), -0.5], x))
    assert run.pipeline.period == period == run.pipeline.loop.steps / run.pipeline.loop.values
    assert abs(run.steps - 5000 * period) <= relays + 1
    if period > 1:
        assert set(run.pipeline.loop.cells) == set(range(relays + 1))
        assert "y′ = x + 0.5 · y" in str(run.pipeline.loop)


@both_engines
def test_a_breakdown_names_its_channel(engine):
    x = np.ones(5000)
    x[[4501, 4502]] = 100
    with pytest.raises(Breakdown, match=r"Row 4502, of channel 2, breaks down in cell 0 .*y = 2\)") as caught:
        ring(3, [0]).run({"x": x}, channels=3, engine=engine)
    assert (caught.value.channel, caught.value.step, caught.value.run.rows) == (2, 6002, 4501)


def test_a_loop_needs_an_initial_value():
    with pytest.raises(DesignError, match=r"Deadlock: .*an initial value, as in link\(..., initial=\[0.0\]\)"):
        ring(1, []).run({"x": [1]})
    with pytest.raises(DesignError, match="holds NaN"):
        ring(1, [np.nan])


@cell(registers="held")
def blend(x, y, held):
    return {"x": x, "y": 0.5 * y - 0.25 * x + held, "held": 0.25 * y}


@cell(kind="boundary", registers="held")
def cross(x, y, held):
    return {"x": 0.5 * y + 1, "y": (x - held) >> 1, "held": x}


@st.composite
def networks(draw):
    network, count, repeats = Network(), draw(st.integers(1, 5)), draw(st.integers(1, 3))
    fed = {"x": [], "y": []}
    for k in range(count):
        network.add_cell(k, draw(st.lists(st.sampled_from([blend, cross]), min_size=repeats, max_size=repeats)))
        network.discard(k, "x", "y")
    for k in range(count):
        for port in "xy":
            source = draw(st.integers(-1, count - 1))
            if source < 0:
                fed[port].append(k)
                continue
            # So many values that no firing waits for a later one.
            initial = [draw(st.integers(-3, 3)) for _ in range(draw(st.integers(int(source >= k), 4)))]
            ports = (draw(st.sampled_from("xy")), port)
            network.link(source, k, ports, delay=draw(st.integers(0, 3)), initial=initial)
    for port, cells in fed.items():
        network.input(port, cells)
    network.output("y", range(count))
    return network, {port: repeats * len(cells) for port, cells in fed.items()}


def queues_in(trace, channels):
    """Counted step by step from the firings."""
    found = {}
    for wire in (wire for wire in trace.wires if wire.side is None):
        changes = Counter({1: len(wire.initial) * channels})
        changes.update(f.step + f.latency + wire.delay for f in trace.firings if f.cell == wire.source)
        changes.subtract(f.step for f in trace.firings if f.cell == wire.target)
        if peak := max(np.cumsum([changes[step] for step in sorted(changes)])):
            found[wire.source, wire.target, wire.input] = peak
    return found


@settings(max_examples=60)
@given(networks(), st.integers(1, 60), st.integers(1, 3), st.integers(1, 5), st.integers(1, 4), st.booleans())
def test_any_feedback(drawn, rows, channels, latency, interval, is_complex):
    network, widths = drawn
    random = np.random.default_rng(rows)
    inputs = {port: random.normal(size=(rows, width)) * (1j if is_complex else 1) for port, width in widths.items()}
    options = {"latency": {"boundary": latency}, "interval": {"internal": interval}, "channels": channels}
    event, compiled = (network.run(inputs, engine=engine, **options) for engine in ("event", "compiled"))
    np.testing.assert_equal(compiled.outputs, event.outputs)
    np.testing.assert_equal(compiled.register("held"), event.register("held"))
    assert event.steps == compiled.steps == compiled.check().longest_path
    assert compiled.operations == event.operations
    alone = network.run({port: values[channels - 1 :: channels] for port, values in inputs.items()}, engine="event")
    np.testing.assert_equal(alone.outputs["y"], event.outputs["y"][channels - 1 :: channels])

    shared = [network.run(inputs, engine=engine, processors=2, **options) for engine in ("event", "compiled")]
    assert shared[0].steps == shared[1].steps
    assert shared[1].pipeline.peak_queues == queues_in(shared[0].trace(), channels)

    trace, pipeline = compiled.trace(), compiled.pipeline
    assert pipeline.peak_queues == queues_in(trace, channels)
    assert pipeline.period in (share := pipeline.loop.steps / pipeline.loop.values, np.ceil(share))
    busy = Counter(step for f in trace.firings for step in range(f.step, f.step + min(f.latency, f.interval)))
    assert np.rint(compiled.step_utilization * event.cells).tolist() == [busy[s + 1] for s in range(event.steps)]
    first = 1 + 3 * event.steps // 4
    late = compiled.trace((first, event.steps))
    assert late.firings == tuple(f for f in trace.firings if f.step + f.latency > first)


@settings(max_examples=25)
@given(
    networks(),
    st.sampled_from([1, 2, 3]),
    st.lists(st.tuples(st.sampled_from(["event", "compiled"]), st.integers(1, 9)), min_size=2, max_size=5),
    st.sampled_from([None, 2]),
)
def test_engines_hand_over_the_values_on_links_in_mid_round(drawn, channels, batches, processors):
    network, widths = drawn
    random = np.random.default_rng(0)
    total_rows = sum(rows for _, rows in batches)
    inputs = {port: random.normal(size=(total_rows, width)) for port, width in widths.items()}
    options = {"channels": channels, "latency": {"boundary": 4}, "processors": processors, "engine": "event"}
    by_turns, event = (Simulation(network.describe(), RunOptions.of(options)) for _ in range(2))
    first = 0
    for engine, rows in batches:
        by_turns.engines.way = engine
        some_inputs = {port: values[first : first + rows] for port, values in inputs.items()}
        outputs = [list(simulation.batches(some_inputs, rows=rows)) for simulation in (by_turns, event)]
        np.testing.assert_equal(*outputs)
        assert by_turns.steps == event.steps
        first += rows


def test_an_echo_of_many_samples():
    pipeline = ring(1, [0] * 3000).run({"x": [1, 2, 3]}).pipeline
    assert (pipeline.period, pipeline.delay_registers[1, 0, "y"]) == (1, 3000)
