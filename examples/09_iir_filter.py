"""A recursive filter: samples x and results y move right, past the coefficients, and the sums s move left.

The array is a line in which cell k holds b[k] and a[k] in registers, and computes s + b·x − a·y. Each link of x and y
starts with one value on it, which makes it the filter's z⁻¹. The script first prints the code that builds it.
"""

import inspect

import numpy as np
from scipy.signal import butter, lfilter

from arrays.classics import iir_filter
from viz import animate

print(inspect.getsource(iir_filter))

order = 3
b, a = butter(order, 0.3)
x = np.ones(20)

y, run = iir_filter.apply(b, a, x)
assert np.allclose(y, lfilter(b, a, x))
print(f"{run.steps} steps, {run.pipeline.period} a sample. Derived: 2n + order − 1 = {2 * len(x) + order - 1}.")
print(run.pipeline.loop)
animate(run).save("iir-filter.png", step=8)
