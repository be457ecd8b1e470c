"""A weight-stationary matrix unit. The weights shift down into place; then inputs move right, and sums move down."""

from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from systolic import InputError, Network, Run, Value, by_flag, cell
from systolic.engines import Options
from systolic.numbers import Floats

from . import operands


@cell(registers=["w"])
def accumulate(x: Value, s: Value, w: Value) -> dict[str, Value]:
    return {"x": x, "s": s + w * x}


@cell(registers=["w"])
def load(s: Value, w: Value) -> dict[str, Value]:
    # The weights use the wires of the sums: a cell takes a new weight from above, and passes its old weight down.
    return {"w": s, "s": w}


def wire(height: int, width: int) -> Network:
    """Wire a mesh whose cells accumulate in rows with the flag +1, and load in rows with the flag −1."""
    network = Network("Weight-stationary matrix unit")
    program = by_flag(accumulate, load)
    for i, j in np.ndindex(height, width):
        network.add_cell((i, j), program)
        if j > 0:
            network.link((i, j - 1), (i, j), "x", "flag")
        if i > 0:
            network.link((i - 1, j), (i, j), "s")
    left_edge = [(i, 0) for i in range(height)]
    network.input("x", left_edge, side="left")
    network.input("flag", left_edge, side="left")
    network.input("s", [(0, j) for j in range(width)], side="top")
    network.output("s", [(height - 1, j) for j in range(width)], side="bottom")
    return network


def multiply(X: ArrayLike, W: ArrayLike, **options: Unpack[Options]) -> tuple[Floats, Run]:
    """Return X·W and the run. Unless the options say otherwise, inputs and weights are int8, and sums are int32."""
    X = operands.matrix(X, "X")
    W = operands.matrix(W, "W")
    height, width = W.shape
    if X.shape[1] != height:
        raise InputError(
            f"X is {len(X)} × {X.shape[1]} and W is {height} × {width}. Give W a row for each column of X."
        )
    # The first `height` rows load the weights, the lowest first. The other rows multiply.
    inputs = {
        "x": np.vstack([np.zeros((height, height)), X]),
        "s": np.vstack([W[::-1], np.zeros((len(X), width))]),
        "flag": np.vstack([-np.ones((height, height)), np.ones(X.shape)]),
    }
    options.setdefault("format", "int32")
    options.setdefault("signal_formats", {"x": "int8", "w": "int8"})
    run = wire(height, width).run(inputs, **options)
    return run.outputs["s"][height:], run
