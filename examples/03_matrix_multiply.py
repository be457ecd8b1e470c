"""An n×n mesh that multiplies two matrices in 3n − 2 steps. Cell (i, j) gathers entry (i, j) of the product."""

import numpy as np

from systolic import Network, cell
from viz import animate, write_vcd


@cell(registers=["c"])
def multiply_add(a, b, c):
    return {"c": c + a * b, "a": a, "b": b}


def mesh(n):
    """Entries of A move right along the rows, and entries of B move down the columns."""
    network = Network(f"Matrix multiplication, n = {n}")
    numbers = range(1, n + 1)
    for i in numbers:
        for j in numbers:
            network.add_cell((i, j), multiply_add)
            if j > 1:
                network.link((i, j - 1), (i, j), "a")
            if i > 1:
                network.link((i - 1, j), (i, j), "b")
    network.input("a", [(i, 1) for i in numbers], side="left")
    network.input("b", [(1, j) for j in numbers], side="top")
    return network


n = 4
random = np.random.default_rng(3)
A = random.integers(-5, 6, size=(n, n))
B = random.integers(-5, 6, size=(n, n))
# The k-th row of the inputs is column k of A and row k of B.
inputs = {"a": A.T, "b": B}

run = mesh(n).run(inputs)
product = run.register("c").reshape(n, n)
print(product)
print(f"{run.steps} steps, utilisation {run.utilization:.0%}; check {run.check()}")
assert (product == A @ B).all()
assert run.steps == 3 * n - 2

narrow = mesh(n).run(inputs, engine="compiled", format="q6.0")
print(f"With 6-bit integers, these cells overflow: {narrow.overflows}")

# By default a value is labelled by its row and column in the input, which for "a" is the transpose of A.
animate(run, symbols={"a": "a_{column}{row}"}).save("mesh.html")
write_vcd(run, "mesh.vcd")
