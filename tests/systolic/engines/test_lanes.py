"""The idle lanes of a vector compute and store like the others, and must do no harm."""

import numpy as np
import pytest
from ways import tables_allowed

from systolic import Breakdown, Network, cell, require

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


def inputs_for(lengths):
    random = np.random.default_rng(0)
    return {"x": random.uniform(1, 2, (9, sum(lengths))), "k": random.uniform(1, 2, (9, len(lengths)))}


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
