"""Sliding-window least squares, with coefficients for every window, beside statsmodels."""

from __future__ import annotations

import time

import numpy as np
from statsmodels.regression.rolling import RollingOLS

from arrays import fit

SAMPLES, REGRESSORS, WINDOW = 100_000, 16, 256


def main() -> None:
    random = np.random.default_rng(0)
    x = random.normal(size=(SAMPLES, REGRESSORS))
    y = x @ random.normal(size=REGRESSORS) + random.normal(size=SAMPLES)
    contenders = {
        "systolic": lambda: fit(x, y, window=WINDOW, engine="compiled").history.coefficients,
        "RollingOLS": lambda: RollingOLS(y, x, window=WINDOW).fit(params_only=True).params[WINDOW - 1 :],
    }
    best, results = dict.fromkeys(contenders, np.inf), {}
    for _ in range(5):
        for name, contender in contenders.items():
            started = time.perf_counter()
            results[name] = contender()
            best[name] = min(best[name], time.perf_counter() - started)
    np.testing.assert_allclose(results["systolic"], results["RollingOLS"], atol=1e-10)
    print(
        f"{SAMPLES:,} samples, {REGRESSORS} regressors, window {WINDOW}: {best['systolic']:.2f} s, RollingOLS "
        f"{best['RollingOLS']:.2f} s: {best['RollingOLS'] / best['systolic']:.1f}× (target 5×)"
    )


if __name__ == "__main__":
    main()
