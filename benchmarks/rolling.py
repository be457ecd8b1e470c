"""Least squares beside its fastest peers: every window of a long series, and one sample at a time."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import padasip
import polars as pl
import polars_ds
import polars_ols

from arrays import StreamingFit, fit

SAMPLES = 100_000
WINDOW = 256
PUSHES = 5_000
FORGET = 0.99
TURNS = 7
# What a time in seconds is multiplied by, for each unit.
UNITS = {"ms": 1e3, "µs a sample": 1e6 / PUSHES}


def problem(samples: int, regressors: int) -> tuple[np.ndarray, np.ndarray]:
    """Random x, and a y that is linear in x apart from noise."""
    random = np.random.default_rng(0)
    x = random.normal(size=(samples, regressors))
    return x, x @ random.normal(size=regressors) + random.normal(size=samples)


def spread(values: np.ndarray, unit: str) -> str:
    """The median of some measurements, and their range."""
    return f"{np.median(values):.2f}{unit} ({values.min():.2f} to {values.max():.2f})"


def race(title: str, contenders: dict[str, Callable[[], Any]], read: Callable[[Any], np.ndarray], unit: str) -> None:
    """Print each contender's median time with its range, and check that all find the same coefficients.

    `read` takes the coefficients out of a contender's result, and is not timed.
    """
    # The first turn compiles and loads, and so is not timed.
    results = {name: contender() for name, contender in contenders.items()}
    seconds: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(TURNS):
        for name, contender in contenders.items():
            started = time.perf_counter()
            results[name] = contender()
            seconds[name].append(time.perf_counter() - started)
    print(title)
    for name in contenders:
        np.testing.assert_allclose(read(results[name]), read(results["systolic"]), atol=1e-8, equal_nan=False)
        text = f"  {name:11} {spread(np.multiply(seconds[name], UNITS[unit]), f' {unit}')}"
        if name != "systolic":
            ratios = np.divide(seconds["systolic"], seconds[name])  # turn by turn
            text += f"; systolic takes {spread(ratios, '×')} as long"
        print(text)


def windows(regressors: int) -> None:
    """Race `fit` against two plugins of polars, for the coefficients of every window."""
    x, y = problem(SAMPLES, regressors)
    names = [f"x{k}" for k in range(regressors)]
    frame = pl.DataFrame(dict(zip(names, x.T, strict=True)) | {"y": y})
    settings = polars_ols.RollingKwargs(window_size=WINDOW, min_periods=WINDOW)
    ols = polars_ols.compute_rolling_least_squares("y", *names, mode="coefficients", rolling_kwargs=settings)
    ds = polars_ds.rolling_lin_reg(*names, target="y", window_size=WINDOW).struct.field("coeffs")

    def read(result: Any) -> np.ndarray:
        if isinstance(result, np.ndarray):
            return result
        column = result.to_series()[WINDOW - 1 :]
        return column.struct.unnest().to_numpy() if column.dtype == pl.Struct else np.array(column.to_list())

    contenders = {
        "systolic": lambda: fit(x, y, window=WINDOW).history.coefficients,
        "polars-ols": lambda: frame.select(ols),
        "polars-ds": lambda: frame.select(ds),
    }
    race(f"Every window of {WINDOW} in {SAMPLES:,} samples, {regressors} regressors", contenders, read, "ms")


def samples(regressors: int) -> None:
    """Race `StreamingFit` against recursive least squares, reading the coefficients after every sample."""
    pairs = list(zip(*problem(PUSHES, regressors), strict=True))

    def ours() -> np.ndarray:
        stream = StreamingFit(forget=FORGET)
        for x, y in pairs:
            stream.push(x, y)
            latest = stream.coefficients
        return latest

    def theirs() -> np.ndarray:
        rls = padasip.filters.FilterRLS(regressors, mu=FORGET, w="zeros")
        for x, y in pairs:
            rls.adapt(y, x)
            latest = rls.w
        return latest

    title = f"One sample at a time, and then its coefficients; {regressors} regressors, forgetting at {FORGET}"
    race(title, {"systolic": ours, "padasip": theirs}, np.asarray, "µs a sample")


if __name__ == "__main__":
    windows(2)
    windows(16)
    windows(48)
    samples(8)
