"""What a user waits for, each in a fresh process: help, the first compilation, a large array, a long run."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time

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


def help_seconds() -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, "-m", "systolic", "--help"], check=True, capture_output=True)
    return time.perf_counter() - started


def run_script(title: str, script: str, cache: str) -> None:
    print(f"{title}: ", end="", flush=True)
    subprocess.run([sys.executable, "-c", PRELUDE + script], check=True, env=os.environ | {"SYSTOLIC_CACHE": cache})


def main() -> None:
    print(f"systolic --help: {min(help_seconds() for _ in range(5)):.2f} s")
    # The scripts share a cache of machine code, which is empty at first.
    with tempfile.TemporaryDirectory() as cache:
        run_script("First compilation", FIRST_RUN, cache)
        run_script("From the cache", FIRST_RUN, cache)
        run_script("First compilation of cordic", CORDIC, cache)
        run_script("Setting up n = 1024", LARGE, cache)
        run_script("Ten times the rows", TENFOLD, cache)


if __name__ == "__main__":
    main()
