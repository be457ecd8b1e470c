"""A recursive filter: samples x and results y move right, past the coefficients, and the sums s move left."""

from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from systolic import InputError, Network, Run, Value, cell
from systolic.engines import Options
from systolic.numbers import Floats

from . import operands


@cell(kind="boundary", registers=["b"])
def turn(x: Value, s: Value, b: Value) -> dict[str, Value]:
    return {"x": x, "y": s + b * x}


@cell(registers=["b", "a"])
def tap(x: Value, y: Value, s: Value, b: Value, a: Value) -> dict[str, Value]:
    return {"x": x, "y": y, "s": s + (b * x - a * y)}


def wire(order: int) -> Network:
    """Wire a line of cells 0 … order, in which cell k holds the coefficients b[k] and a[k]."""
    network = Network("IIR filter")
    network.add_cell(0, turn)
    for k in range(1, order + 1):
        network.add_cell(k, tap)
        network.link(k - 1, k, "x", "y", initial=[0])  # z⁻¹
        network.link(k, k - 1, "s")
    network.input("x", [0], side="left")
    network.tie(order, s=0)
    network.output("y", [0], side="left")
    return network


def apply(b: ArrayLike, a: ArrayLike, x: ArrayLike, **options: Unpack[Options]) -> tuple[Floats, Run]:
    """Return the filtered signal and the run. The arguments are those of `scipy.signal.lfilter`, and a[0] is 1.

    With C channels, x is C signals whose samples take turns, and so is the result.
    """
    b = operands.vector(b, "b")
    a = operands.vector(a, "a")
    x = operands.vector(x, "x")
    if a[0] != 1:
        raise InputError(f"The first entry of a must be 1, since no cell divides. Divide b and a by {a[0]:g}.")
    cells = max(len(b), len(a), 2)
    coefficients = {"b": np.pad(b, (0, cells - len(b))), "a": np.pad(a, (0, cells - len(a)))}
    run = wire(order=cells - 1).run({"x": x}, registers=coefficients, **options)
    return run.outputs["y"][:, 0], run
