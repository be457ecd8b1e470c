"""A user's algorithm becomes hardware as a built-in one does."""

import numpy as np
import pytest
from own_algorithms import apply_od, make_od, od, own_update, renamed

from arrays import Algorithm, LinearArray, TriangularArray

OPERATORS = {"add": 1, "mul": 2, "div": 5, "sqrt": 6}


def make_awkward(r, x):
    rotation = make_od(r, x)
    return {"r": rotation["r"], "reg": rotation["c"], "clk": rotation["s"]}


def apply_awkward(r, x, reg, clk):
    results = apply_od(r, x, reg, clk)
    return {"r": results["r"], "x": results["x"], "reg": reg, "clk": clk}


# Its name ends a comment, its ports have names that Verilog needs, and its functions have none.
awkward = Algorithm("*/ `ö", lambda r, x: make_awkward(r, x), lambda r, x, reg, clk: apply_awkward(r, x, reg, clk))


@pytest.mark.parametrize(
    ("kind", "algorithm", "unit", "options"),
    [
        (LinearArray, od, 1, {}),
        (TriangularArray, od, 1, {"op_latency": OPERATORS, "forget": 0.9}),
        (TriangularArray, own_update, 1, {"op_latency": OPERATORS, "period": "least"}),
        (TriangularArray, renamed, 1j, {"channels": 3}),
        (TriangularArray, awkward, 1, {}),
    ],
    ids=["linear", "pipelined", "fold", "complex", "names"],
)
def test_the_verilog_has_the_bits_of_the_run(kind, algorithm, unit, options, proved):
    rows = np.random.default_rng(0).uniform(-0.5, 0.5, size=(6, 3)) * [1, unit, 1]
    run = kind(3, algorithm).run(rows, [1, -1, 1, 1, -1, -1], factor=1.5 * np.eye(3), format="q4.8", **options)
    proved(run)
