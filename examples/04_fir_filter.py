"""A FIR filter: the weights stay in the cells, and the sums move twice as fast as the samples."""

import numpy as np

from systolic import Network, cell
from viz import animate, write_vcd


@cell(kind="tap", registers=["w"])
def tap(x, y, w):
    return {"x": x, "y": y + w * x}


def fir(taps):
    """A line of cells, in which cell k adds its weight times the sample of k − 1 rows ago."""
    network = Network(f"FIR filter, {taps} taps")
    for k in range(1, taps + 1):
        network.add_cell(k, tap)
        if k > 1:
            network.link(k - 1, k, "x", initial=[0])  # z⁻¹: the next cell meets this sample with the next sum
            network.link(k - 1, k, "y")
    network.input("x", [1], side="left")
    network.tie(1, y=0)
    network.output("y", [taps], side="right")
    return network


weights = [0.1, 0.4, 0.4, 0.1]
signal = np.sin(0.5 * np.arange(12))
network = fir(len(weights))

run = network.run({"x": signal}, registers={"w": weights})
filtered = run.outputs["y"][:, 0]
print(filtered.round(3))
print(f"{run.steps} steps; check {run.check()}")
assert np.allclose(filtered, np.convolve(signal, weights)[: len(signal)])

# The same filter as hardware: 12-bit words, and a multiplier that is pipelined over three steps.
hardware = network.run(
    {"x": signal}, registers={"w": weights}, engine="compiled", format="q2.10", latency={"tap": 3}, interval={"tap": 1}
)
error = np.abs(hardware.outputs["y"][:, 0] - filtered).max()
print(f"In q2.10: {hardware.steps} steps, largest error {error:.1e}")
assert error < 8 * 2.0**-10

animate(run).save("fir.html")
write_vcd(run, "fir.vcd")
