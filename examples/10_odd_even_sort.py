"""Habermann's odd-even transposition sort: each cell holds a value, and turns to its right and its left in turn."""

import numpy as np

from systolic import Network, cell, where
from viz import animate


@cell(registers=["value", "side"])
def exchange(left, right, value, side):
    # The cell faces right while `side` is +1. Of two cells that face each other, the left keeps the smaller value.
    smaller = where(right < value, right, value)
    larger = where(left > value, left, value)
    kept = where(side > 0, smaller, larger)
    return {"value": kept, "side": -side, "shown": kept}


def wire(values):
    """A line with a cell for each value. At the start, each cell's value also waits on the links to its neighbours."""
    n = len(values)
    network = Network("Odd-even transposition sort")
    for k in range(n):
        network.add_cell(k, exchange)
    for k in range(n):
        # A cell at an end is its own neighbour there, so it keeps its value for that round.
        left = max(k - 1, 0)
        right = min(k + 1, n - 1)
        network.link(left, k, ("shown", "left"), initial=[values[left]])
        network.link(right, k, ("shown", "right"), initial=[values[right]])
    return network


def sort(values, **options):
    """Return the sorted values and the run, which has a row for each round."""
    n = len(values)
    sides = [1 if k % 2 == 0 else -1 for k in range(n)]
    run = wire(values).run(rows=n, registers={"value": values, "side": sides}, **options)
    return run.register("value"), run


values = [6, 5, 2, 4, 3, 1]
result, run = sort(values)
assert (result == np.sort(values)).all()
print(f"{run.steps} steps, {run.pipeline.period} a round. Published: n = {len(values)} rounds.")
animate(run).save("odd-even-sort.png", step=2)
