"""What a schedule costs: the time to make one, and a long folded run beside an unfolded one."""

import statistics
import time
import tracemalloc

import numpy as np

from arrays import TriangularArray
from systolic.engines import Machine, RunOptions

CHIP = {"add": 1, "mul": 3, "div": 12, "sqrt": 12}
ROUNDS = 7


def seconds_to_fold(n: int) -> float:
    """The seconds that a fold adds to a fresh array that has been wired."""
    design = TriangularArray(n).network.describe()
    Machine.of(design, RunOptions.of({"op_latency": CHIP}))
    wired = time.perf_counter()
    Machine.of(design, RunOptions.of({"op_latency": CHIP, "period": "least"}))
    return time.perf_counter() - wired


def seconds_of_run(array: TriangularArray, rows: np.ndarray, period: str | None) -> float:
    started = time.perf_counter()
    array.run(rows, op_latency=CHIP, period=period, engine="compiled", threads=1)
    return time.perf_counter() - started


def megabytes_beside_the_rows(array: TriangularArray, rows: np.ndarray) -> float:
    tracemalloc.start()
    seconds_of_run(array, rows, "least")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return (peak - rows.nbytes) / 1e6


def main() -> None:
    seconds = statistics.median(seconds_to_fold(256) for _ in range(ROUNDS))
    print(f"Making a fold at n = 256: {seconds:.3f} s")

    array = TriangularArray(16)
    rows = np.random.default_rng(16).normal(size=(500_000, 16))
    ratios = [seconds_of_run(array, rows, "least") / seconds_of_run(array, rows, None) for _ in range(ROUNDS)]
    print(f"500,000 rows at n = 16: a folded run takes {statistics.median(ratios):.2f}× as long as an unfolded one")
    short = megabytes_beside_the_rows(array, rows[:50_000])
    long = megabytes_beside_the_rows(array, rows)
    print(f"Memory beside the copy of the rows: {short:.1f} MB for a tenth of them, {long:.1f} MB for all")


if __name__ == "__main__":
    main()
