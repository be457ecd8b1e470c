"""A sliding window that never wears out: two channels of one block restart in turn, in Verilator.

    python benchmarks/window.py [--samples 1000000]

Both channels get every sample as an update, and the sample that leaves the window as a downdate. While one channel
fills its window after a restart, the results come from the other. Each is compared with LAPACK's solve of its window.
"""

import argparse
import sys
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from block import CHIP, DOWNDATE, RESTART, through_verilator

import systolic
from arrays import TriangularArray

WINDOW = 64
REGRESSORS = 3
CHANNELS = 2
FRACTION = 14
OPTIONS = {"format": f"q4.{FRACTION}", "op_latency": CHIP, "period": "least", "channels": CHANNELS}
MOST_ERROR = 0.01


class WindowRows(NamedTuple):
    """What the host sends. The axes are the sample, its update or downdate, the channel, and a row's entries."""

    rows: np.ndarray
    users: np.ndarray
    asks: np.ndarray


def samples_of(count: int) -> np.ndarray:
    """Return rows whose last entry follows the others, by coefficients that drift slowly, with noise."""
    random = np.random.default_rng(0)
    x = random.uniform(-1, 1, (count, REGRESSORS))
    coefficients = 0.5 * np.cos(np.arange(count)[:, None] / 5000 + 2 * np.arange(REGRESSORS))
    return np.column_stack([x, (x * coefficients).sum(axis=1) + 0.1 * random.normal(size=count)])


def window_rows(samples: np.ndarray, restart_after: int, samples_per_request: int) -> WindowRows:
    """Restart each channel when it has made `restart_after` downdates, and the second half a life before the first."""
    life = WINDOW + restart_after
    number = np.arange(len(samples))[:, None]
    # By sample and channel: the samples that the channel has had before, since it began afresh.
    age = np.minimum(number, (number + np.array([0, life // 2])) % life)
    removes = age >= WINDOW

    rows = np.zeros((len(samples), 2, CHANNELS, samples.shape[1]))
    users = np.zeros(rows.shape[:-1], int)
    rows[:, 0] = samples[:, None]
    users[:, 0] = np.where(age == 0, RESTART, 0)
    # A channel that is filling its window has nothing to remove. It adds a row of zeros, to keep its turn.
    rows[:, 1] = np.roll(samples, WINDOW, axis=0)[:, None] * removes[..., None]
    users[:, 1] = np.where(removes, DOWNDATE, 0)

    # Of the channels with a full window, the younger has gathered less error.
    asks = np.zeros(users.shape, bool)
    asked = np.arange(WINDOW - 1, len(samples), samples_per_request)
    asks[asked, 1, np.where(age >= WINDOW - 1, age, life).argmin(axis=1)[asked]] = True
    return WindowRows(rows, users, asks)


def is_sound(count: int) -> bool:
    """Run the benchmark, print what it finds, and say whether the block did all that it should."""
    samples = samples_of(count)
    # A run of one full window and one downdate in each channel tells the export how long the window is.
    rows = np.repeat(samples[[*range(WINDOW + 1), 0]], CHANNELS, axis=0)
    flags = np.repeat([1] * (WINDOW + 1) + [-1], CHANNELS)
    run = TriangularArray(REGRESSORS + 1, "pan-hy").run(rows, flags, **OPTIONS)
    with TemporaryDirectory() as folder:
        restart_after = systolic.write_verilog(run, folder, solve=True).restart_after
        export = systolic.write_verilog(run, folder, solve=True, max_downdates=restart_after)
        # One more sample leaves room for the requests to change channels.
        samples_per_request = export.result_period // (2 * CHANNELS) + 2
        sent = window_rows(samples, restart_after, samples_per_request)
        traffic = through_verilator(
            export,
            sent.rows.reshape(-1, REGRESSORS + 1),
            fraction=FRACTION,
            asks=sent.asks.ravel(),
            users=sent.users.ravel(),
        )

    coefficients = traffic.results.values.reshape(-1, REGRESSORS)
    is_flagged = traffic.results.flags.reshape(-1, REGRESSORS).any(axis=1)
    windows = (samples[newest + 1 - WINDOW : newest + 1] for newest in np.flatnonzero(sent.asks.any(axis=(1, 2))))
    fresh = np.array([np.linalg.lstsq(window[:, :-1], window[:, -1])[0] for window in windows])
    errors = np.linalg.norm(coefficients - fresh, axis=1) / np.linalg.norm(fresh, axis=1)
    worst = errors[~is_flagged].max()
    gaps = traffic.gaps(export.period)
    print(f"{count:,} samples, four rows each. A row every {export.period} cycles, with {gaps} gaps.")
    print(f"Each channel restarts after {restart_after} downdates. A result every {samples_per_request} samples.")
    print(f"{len(errors):,} results, of which {is_flagged.sum()} are flagged. The others are within {worst:.2%}.")
    return worst <= MOST_ERROR and not gaps


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--samples", type=int, default=1_000_000)
    if not is_sound(parser.parse_args().samples):
        sys.exit(1)


if __name__ == "__main__":
    main()
