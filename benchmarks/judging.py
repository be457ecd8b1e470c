"""What the judgement of a run costs: the check and the warnings of a long run, and the check of many channels."""

import statistics
import time

import numpy as np

from arrays import TriangularArray

ROUNDS = 7
CHANNEL_ROWS = 262_144
CHANNELS = (4_096, 16_384, 65_536)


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


def checked_seconds(array: TriangularArray, rows: np.ndarray, channels: int) -> float:
    """The time of a fixed-point run with its check."""
    started = time.perf_counter()
    check = array.run(rows, format="q4.14", channels=channels, engine="compiled", threads=1).check()
    seconds = time.perf_counter() - started
    # One channel sums more rows than 14 fraction bits can, so its residual may fail. Its bits must still be right.
    if not check.identical_to_serial or (channels > 1 and not check):
        raise SystemExit(f"On {channels:,} channels the check is {check}.")
    return seconds


def many_channels() -> None:
    array = TriangularArray(4)
    parts = np.random.default_rng(4).uniform(-1, 1, (2, CHANNEL_ROWS, 4))
    rows = (parts[0] + 1j * parts[1]) / 64  # so that one channel's factor stays in range
    for channels in CHANNELS:
        ratios = [checked_seconds(array, rows, channels) / checked_seconds(array, rows, 1) for _ in range(1 + ROUNDS)]
        del ratios[0]  # The first round compiles.
        print(
            f"{CHANNEL_ROWS:,} complex rows in q4.14 at n = 4 with their check, on {channels:,} channels: "
            f"{statistics.median(ratios):.2f}× the time of one channel ({min(ratios):.2f} to {max(ratios):.2f})"
        )


def long_run() -> None:
    array = TriangularArray(16)
    rows = np.random.default_rng(16).normal(size=(1_000_000, 16))
    judged_over_bare(array, rows)  # The first round compiles.
    ratios = [judged_over_bare(array, rows) for _ in range(ROUNDS)]
    print(
        f"1,000,000 rows at n = 16, with the check and the warnings: {statistics.median(ratios):.2f}× the bare run "
        f"({min(ratios):.2f} to {max(ratios):.2f})"
    )


if __name__ == "__main__":
    long_run()
    many_channels()
