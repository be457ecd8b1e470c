"""The idle lanes of a vector compute and store like the others, and must do no harm."""

import numpy as np
import pytest
from ways import tables_allowed

from arrays import TriangularArray
from systolic import Breakdown, Network, cell, require
from systolic.engines._compiled import calls, channels, layout

ways = pytest.mark.parametrize("way", ["compiled", "tables"])


@cell(registers="total")
def rescale(x, k, total):
    require(x != 0, "x is zero")
    return {"x": k / x, "k": k, "y": x + total, "total": total + 1 / x}


def lines_of(lengths):
    """Lines of cells that each pass k along, and whose inputs x lie side by side."""
    network = Network()
    cells = [(line, place) for line, length in enumerate(lengths) for place in range(length)]
    for line, place in cells:
        network.add_cell((line, place), rescale)
        if place:
            network.link((line, place - 1), (line, place), "k")
    network.input("k", [(line, 0) for line in range(len(lengths))])
    network.input("x", cells)
    network.output("x_out", cells, port="x")
    network.output("y", cells)
    return network


def inputs_for(lengths, rows=9):
    random = np.random.default_rng(0)
    return {"x": random.uniform(1, 2, (rows, sum(lengths))), "k": random.uniform(1, 2, (rows, len(lengths)))}


@ways
@pytest.mark.parametrize("name", ["float64", "q8.12"])
@pytest.mark.parametrize("lengths", [[3], [3, 5, 2], [17, 3, 35]])
def test_idle_lanes_spare_their_neighbours_and_never_break_down(lengths, name, way):
    network = lines_of(lengths)
    event = network.run(inputs_for(lengths), format=name, engine="event")
    with tables_allowed():
        run = network.run(inputs_for(lengths), format=name, engine=way)
    np.testing.assert_equal(run.outputs, event.outputs)
    np.testing.assert_equal(run.register("total"), event.register("total"))
    assert run.overflows == event.overflows == {}


@ways
@pytest.mark.parametrize(("value", "message"), [(0, "x is zero"), (1e-310, "overflows")])
def test_the_last_live_lane_breaks_down_and_leaves_no_trace_for_the_next_run(value, message, way):
    network = lines_of([5])
    inputs = inputs_for([5])
    inputs["x"][6, 4] = value
    with tables_allowed():
        with pytest.raises(Breakdown, match=message) as caught:
            network.run(inputs, engine=way)
        afterwards = network.run(inputs_for([5]), engine=way)
    assert (caught.value.row, caught.value.cell) == (7, (0, 4))
    np.testing.assert_equal(afterwards.outputs, network.run(inputs_for([5]), engine="event").outputs)


# Idle lanes store without a mask, into padding and margins. Guard words show that they stay within those.

GUARD = -12345.0
GUARD_WORDS = 1 << 16  # on each side; more than a band's margin of rows at these sizes


class GuardedMemory:
    """Gives the compiled engine its blocks, registers, ranges and overflows, each between guard words."""

    def __init__(self):
        self.guards = []

    def zeros(self, shape, dtype):
        memory = np.full(GUARD_WORDS + np.prod(shape) + GUARD_WORDS, GUARD, dtype)
        memory[GUARD_WORDS:-GUARD_WORDS] = 0
        self.guards += [memory[:GUARD_WORDS], memory[-GUARD_WORDS:]]
        return memory[GUARD_WORDS:-GUARD_WORDS].reshape(shape)

    def is_intact(self):
        assert self.guards
        return all((guard == GUARD).all() for guard in self.guards)


@pytest.fixture
def memory(monkeypatch):
    guarded = GuardedMemory()
    monkeypatch.setattr(calls, "aligned_zeros", guarded.zeros)
    set_up = channels.LaneState.__init__

    def set_up_guarded(state, *arguments):
        set_up(state, *arguments)
        for name in ("registers", "ranges", "overflows"):
            if (values := getattr(state, name)) is not None:
                setattr(state, name, guarded.zeros(values.shape, values.dtype))
                getattr(state, name)[...] = values

    monkeypatch.setattr(channels.LaneState, "__init__", set_up_guarded)
    return guarded


def run_triangle(n, name="float64", channel_count=1):
    """Fill whole blocks, so that stores reach both of their ends, and leave some rows over."""
    rows = np.random.default_rng(n).normal(size=(2 * 512 + 3, n)) / 16
    return TriangularArray(n).run(rows, format=name, channels=channel_count, engine="compiled")


@pytest.mark.parametrize("name", ["float64", "float32", "q4.10"])
@pytest.mark.parametrize("n", [1, 2, 7, 8, 9, 33, 100])
def test_bands_and_strips_stay_within_their_memory(n, name, memory):
    run_triangle(n, name)
    assert memory.is_intact()


@pytest.mark.parametrize("name", ["float64", "q4.10"])
@pytest.mark.parametrize("channel_count", [2, 7, 13])
def test_channels_stay_within_their_memory(channel_count, name, memory):
    for n in (1, 2, 6):
        run_triangle(n, name, channel_count)
    assert memory.is_intact()


@pytest.mark.parametrize("way", ["compiled", "tables"])
@pytest.mark.parametrize("lengths", [[1], [3, 5, 2], [17, 3, 33]])
def test_chains_that_overwrite_their_inputs_stay_within_their_memory(lengths, way, memory):
    with tables_allowed():
        lines_of(lengths).run(inputs_for(lengths, rows=512), engine=way)
    assert memory.is_intact()


def test_the_guards_notice_a_band_without_its_margins(memory, monkeypatch):
    monkeypatch.setattr(calls, "MARGIN_ROWS", 1)
    run_triangle(8)
    assert not memory.is_intact()


def test_the_guards_notice_a_layout_without_its_padding(memory, monkeypatch):
    monkeypatch.setattr(layout, "MOST_LANES", 0)
    network = Network()
    network.add_cell(1, cell()(lambda x: {"x": x, "y": 0 * x}))
    network.input("x", [1])
    network.output("y", [1])
    network.run({"x": np.ones(512)}, engine="compiled")
    assert not memory.is_intact()
