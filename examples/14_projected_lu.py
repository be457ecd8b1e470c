"""The dependence graph of LU decomposition without pivoting, projected in three directions."""

import numpy as np

from systolic import Network, cell


@cell(kind="pivot")
def keep_as_pivot_row(a):
    return {"u": a}


@cell(kind="boundary")
def divide(a, u):
    return {"m": a / u, "u": u}


@cell()
def eliminate(a, m, u):
    return {"a": a - m * u, "m": m, "u": u}


def lu_graph(n):
    """Cell (i, j, k) works on entry (i, j) in the k-th elimination. Row k of U goes down; the multipliers go right."""
    graph = Network("LU decomposition")
    numbers = range(1, n + 1)
    for k in numbers:
        for i in range(k, n + 1):
            for j in range(k, n + 1):
                place = (n * i + k, n * j + k)  # where it is drawn
                if i == k:
                    graph.add_cell((i, j, k), keep_as_pivot_row, at=place)
                else:
                    graph.add_cell((i, j, k), divide if j == k else eliminate, at=place)
                    graph.link((i - 1, j, k), (i, j, k), "u")
                if i > k and j > k:
                    graph.link((i, j - 1, k), (i, j, k), "m")
                if k > 1:
                    graph.link((i, j, k - 1), (i, j, k), "a")
    graph.input("a", [(i, j, 1) for i in numbers for j in numbers])
    graph.output("U", [(k, j, k) for k in numbers for j in range(k, n + 1)], port="u")
    graph.output("L", [(i, k, k) for i in numbers for k in range(1, i)], port="m")
    return graph


n = 4
A = np.random.default_rng(14).normal(size=(n, n)) + 2 * n * np.eye(n)  # so large a diagonal needs no pivoting
graph = lu_graph(n)
for name, projection in {"square": (0, 0, 1), "triangle": (1, 0, 0), "hexagonal array": (1, 1, 1)}.items():
    run = graph.run({"a": [A.ravel()]}, projection=projection, schedule=(1, 1, 1))
    L = np.eye(n)
    L[np.tril_indices(n, -1)] = run.outputs["L"][0]
    U = np.zeros((n, n))
    U[np.triu_indices(n)] = run.outputs["U"][0]
    assert np.allclose(L @ U, A)
    assert run.check()
    print(f"The {name} has {len(run.schedule.processors)} processors, and takes {run.steps} steps.")
