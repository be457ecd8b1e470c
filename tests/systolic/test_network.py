"""Running a user's own network."""

import numpy as np
import pytest
from small_networks import add, line

from arrays import TriangularArray
from systolic import InputError, Network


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


def test_a_flag_picks_a_script():
    network = Network()
    network.add_cell(1, {1: [add], -1: [add, add]})
    network.input("x", [1])
    network.discard(1, "x")
    assert network.run({"x": [[1, 2]]}, flag=-1).register("total") == 3
    assert network.run({"x": [5]}, flag=1).register("total") == 5
    with pytest.raises(InputError, match="no script for flag=None"):
        network.run({"x": [5]})


@pytest.mark.parametrize("flag", [[1, -1], np.array([1, -1]), {1: 1}, "1"])
def test_a_flag_for_each_row_is_refused(flag):
    with pytest.raises(InputError, match="one number for the whole run"):
        TriangularArray(1).network.run({"x": [1, 2], "flag": [1, 1]}, flag=flag)
