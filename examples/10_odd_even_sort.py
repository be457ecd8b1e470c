"""Habermann's odd-even transposition sort: each cell holds a value, and turns to its right and its left in turn.

The array is a line without any input. Each cell shows its value to both neighbours, and uses `where` to keep the
smaller or the larger of a pair. The script first prints the code that builds it.
"""

import inspect

import numpy as np

from arrays.classics import odd_even_sort
from viz import animate

print(inspect.getsource(odd_even_sort))

values = [6, 5, 2, 4, 3, 1]
result, run = odd_even_sort.sort(values)
assert (result == np.sort(values)).all()
print(f"{run.steps} steps, {run.pipeline.period} a round. Published: n = {len(values)} rounds.")
animate(run).save("odd-even-sort.png", step=2)
