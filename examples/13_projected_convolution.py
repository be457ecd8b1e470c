"""One dependence graph of the convolution, projected to four of the designs in Kung's "Why systolic architectures?"."""

import numpy as np

from systolic import Network, cell


@cell()
def multiply_add(w, x, y):
    return {"w": w, "x": x, "y": y + w * x}


def convolution_graph(results, weights):
    """Cell (i, k) adds w[k]·x[i − k + weights] to y[i]. Each x runs down a diagonal, and each y from right to left."""
    graph = Network("Convolution")
    rows = range(1, results + 1)
    columns = range(1, weights + 1)
    for i in rows:
        for k in columns:
            graph.add_cell((i, k), multiply_add)
            if i > 1:
                graph.link((i - 1, k), (i, k), "w")
            if i > 1 and k > 1:
                graph.link((i - 1, k - 1), (i, k), "x")
            if k > 1:
                graph.link((i, k), (i, k - 1), "y")
        graph.tie((i, weights), y=0)
    graph.input("w", [(1, k) for k in columns], side="top")
    graph.input("x", [(1, k) for k in reversed(columns)] + [(i, 1) for i in rows[1:]], side="top-left")
    graph.output("y", [(i, 1) for i in rows], side="left")
    return graph


# The projection says what stays in a processor: (1, 0) the weights, and (0, 1) the results.
# The schedule (1, −1) gives an x no steps along its diagonal, which is a broadcast. (2, −1) gives it one.
DESIGNS = {
    "B1: inputs are broadcast, results move, weights stay": ((1, 0), (1, -1)),
    "B2: inputs are broadcast, weights move, results stay": ((0, 1), (1, -1)),
    "W1: inputs and results move against each other, weights stay": ((1, 0), (2, -1)),
    "R2: inputs and weights move the same way, results stay": ((0, 1), (2, -1)),
}

w = [2, -1, 3]
x = [1, 4, 1, 5, 9, 2, 6]
graph = convolution_graph(results=len(x) - len(w) + 1, weights=len(w))
for name, (projection, schedule) in DESIGNS.items():
    run = graph.run({"w": [w], "x": [x]}, projection=projection, schedule=schedule)
    assert (run.outputs["y"][0] == np.convolve(x, w, "valid")).all()
    assert run.check()
    print(f"{name}. {len(run.schedule.processors)} processors, {run.steps} steps.")
