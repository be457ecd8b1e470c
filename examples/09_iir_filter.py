"""A recursive filter: samples x and results y move right, past the coefficients, and the sums s move left."""

import numpy as np
from scipy.signal import butter, lfilter

from systolic import Network, cell
from viz import animate


@cell(kind="boundary", registers=["b"])
def turn(x, s, b):
    return {"x": x, "y": s + b * x}


@cell(registers=["b", "a"])
def tap(x, y, s, b, a):
    return {"x": x, "y": y, "s": s + (b * x - a * y)}


def wire(order):
    """A line of cells 0 … order, in which cell k holds the coefficients b[k] and a[k]."""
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


def iir(b, a, x, **options):
    """Return the filtered signal and the run. b and a are equally long, and a[0] is 1."""
    run = wire(order=len(a) - 1).run({"x": x}, registers={"b": b, "a": a}, **options)
    return run.outputs["y"][:, 0], run


order = 3
b, a = butter(order, 0.3)
x = np.ones(20)

y, run = iir(b, a, x)
assert np.allclose(y, lfilter(b, a, x))
print(f"{run.steps} steps, {run.pipeline.period} a sample. Derived: 2n + order − 1 = {2 * len(x) + order - 1}.")
print(run.pipeline.loop)
animate(run).save("iir-filter.png", step=8)
