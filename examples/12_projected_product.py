"""One dependence graph of the matrix product, projected to the mesh and to Kung and Leiserson's hexagon.

The graph is a cube with a cell (i, j, k) for each term A[i, k]·B[k, j]. Entries of A are passed along j, entries of B
along i, and sums along k. The script first prints the code that builds it.
"""

import inspect

import numpy as np

from arrays.classics import product_graph

print(inspect.getsource(product_graph))

A, B = np.random.default_rng(12).integers(-5, 6, (2, 3, 3))
graph = product_graph.wire(3)
for name, projection in {"mesh": (0, 0, 1), "hexagon": (1, 1, 1)}.items():
    run = graph.run({"a": [A.ravel()], "b": [B.ravel()]}, projection=projection, schedule=(1, 1, 1))
    assert (run.outputs["c"].reshape(3, 3) == A @ B).all()
    assert run.check()
    print(f"The {name} has {len(run.schedule.processors)} processors, and takes {run.steps} steps.")
