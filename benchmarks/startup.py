"""What a user waits for, each in a fresh process: help, the first compilation, a large array, a long run, steps."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

EXAMPLE = Path(__file__).parent.parent / "examples" / "rows.csv"
# Each script below runs after this, in a process of its own, and prints its figures.
PRELUDE = """
import resource, time, tracemalloc
import numpy as np
from arrays import TriangularArray

def run(n, m, array=None):
    rows = np.random.default_rng(0).normal(size=(m, n))
    started = time.perf_counter()
    (array or TriangularArray(n)).run(rows, engine="compiled")
    return time.perf_counter() - started
"""
FIRST_RUN = """
print(f'{run(4, 2):.2f} s; then n = 40 in {run(40, 2):.2f} s')
"""
CORDIC = """
array = TriangularArray(4, 'cordic')
print(f'{run(4, 2, array):.1f} s')
"""
LARGE = """
seconds = run(1024, 2)
megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(f'{seconds:.1f} s, {megabytes:.0f} MB')
"""
TENFOLD = """
array = TriangularArray(64)
seconds = []
extra = []
for m in (50_000, 500_000):
    seconds.append(min(run(64, m, array) for _ in range(3)))
    rows = np.ones((m, 64))
    tracemalloc.start()
    array.run(rows, engine="compiled")
    _, peak_bytes = tracemalloc.get_traced_memory()
    extra.append((peak_bytes - rows.nbytes) / 1e6)
    tracemalloc.stop()
print(f'time × {seconds[1] / seconds[0]:.1f}; beside the rows, {extra[0]:.1f} MB and then {extra[1]:.1f} MB')
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # at the peak


def cost_of(*arguments: str) -> Cost:
    """Run the command once. Only `wait4` tells the memory of a single child."""
    started = time.perf_counter()
    with subprocess.Popen([sys.executable, "-m", "systolic", *arguments], stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"systolic {' '.join(arguments)} failed.")
    return Cost(time.perf_counter() - started, usage.ru_maxrss / 1024)


def least_cost_of(*arguments: str, repeats: int) -> Cost:
    return min(cost_of(*arguments) for _ in range(repeats))


def time_commands() -> None:
    """The smallest useful command is the yardstick, so that machines of different speeds can be compared."""
    print(f"systolic --help: {least_cost_of('--help', repeats=5).seconds:.2f} s")
    yardstick = least_cost_of("run", str(EXAMPLE), repeats=5)
    print(f"systolic run examples/rows.csv: {yardstick.seconds:.2f} s")
    for n, repeats in ((100, 3), (1000, 2)):
        cost = least_cost_of("steps", "--n", str(n), repeats=repeats)
        ratio = cost.seconds / yardstick.seconds
        print(f"systolic steps --n {n}: {cost.seconds:.1f} s, which is {ratio:.1f}× that, and {cost.megabytes:.0f} MB")


def run_script(title: str, script: str, cache: str) -> None:
    print(f"{title}: ", end="", flush=True)
    subprocess.run([sys.executable, "-c", PRELUDE + script], check=True, env=os.environ | {"SYSTOLIC_CACHE": cache})


def main() -> None:
    time_commands()
    # The scripts share a cache of machine code, which is empty at first.
    with tempfile.TemporaryDirectory() as cache:
        run_script("First compilation", FIRST_RUN, cache)
        run_script("From the cache", FIRST_RUN, cache)
        run_script("First compilation of cordic", CORDIC, cache)
        run_script("Setting up n = 1024", LARGE, cache)
        run_script("Ten times the rows", TENFOLD, cache)


if __name__ == "__main__":
    main()
