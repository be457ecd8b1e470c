"""What the judgement of a run costs: the check and the warnings of a long run."""

import statistics
import time

import numpy as np

from arrays import TriangularArray

ROUNDS = 7


def judged_over_bare(array: TriangularArray, rows: np.ndarray) -> float:
    """The time of a run with its check and its warnings, as a multiple of the time of the run alone."""
    started = time.perf_counter()
    run = array.run(rows, engine="compiled", threads=1)
    bare = time.perf_counter() - started
    check = run.check()
    warnings = run.warnings
    judged = time.perf_counter() - started
    if not check or warnings:
        raise SystemExit(f"The check is {check}, and the warnings are {warnings}.")
    return judged / bare


def main() -> None:
    array = TriangularArray(16)
    rows = np.random.default_rng(16).normal(size=(1_000_000, 16))
    judged_over_bare(array, rows)  # The first round compiles.
    ratios = [judged_over_bare(array, rows) for _ in range(ROUNDS)]
    print(
        f"1,000,000 rows at n = 16, with the check and the warnings: {statistics.median(ratios):.2f}× the bare run "
        f"({min(ratios):.2f} to {max(ratios):.2f})"
    )


if __name__ == "__main__":
    main()
