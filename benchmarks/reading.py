"""Time the reader against numpy.loadtxt on a clean CSV."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

from systolic.files import read_rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--columns", type=int, default=16)
    parser.add_argument("--digits", type=int, default=17, help="significant digits of each value")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "rows.csv"
        rows = np.random.default_rng(0).standard_normal((options.rows, options.columns))
        np.savetxt(path, rows, fmt=f"%.{options.digits}g", delimiter=",")
        megabytes = path.stat().st_size / 1e6

        start = time.perf_counter()
        expected = np.loadtxt(path, delimiter=",", ndmin=2)
        numpy_seconds = time.perf_counter() - start

        start = time.perf_counter()
        values = read_rows(path).values
        our_seconds = time.perf_counter() - start

    np.testing.assert_array_equal(values, expected)
    print(f"{options.rows:,} rows of {options.columns} columns, {megabytes:.0f} MB")
    print(
        f"numpy.loadtxt {numpy_seconds:.2f} s, read_rows {our_seconds:.2f} s, ratio {our_seconds / numpy_seconds:.2f}"
    )


if __name__ == "__main__":
    main()
