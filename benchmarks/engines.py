"""The engines beside their peers: triangular array, mixed, alternating updates and downdates, warm."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from peers import Missing, Timed, Workload, plain_simpy, qrupdate, serial_loop, verilator

from arrays import TriangularArray

ROUNDS = 5
array_of = cache(TriangularArray)


def simulated(work: Workload, engine: str = "compiled", format: str = "float64") -> Timed:
    run = array_of(len(work.factor)).run(work.rows, work.flags, factor=work.factor, engine=engine, format=format)
    return run.factor, run.seconds


def rates(work: Workload, *contenders: Callable[[Workload], Timed], tolerance: float = 0.0) -> list[float]:
    """The best rate of each, in million firings per second. They take turns, and must agree on the factor."""
    best = [0.0] * len(contenders)
    for _ in range(ROUNDS):
        results = [contender(work) for contender in contenders]
        for position, (factor, seconds) in enumerate(results):
            difference = np.linalg.norm(factor - results[0][0]) / np.linalg.norm(factor)
            if not difference <= tolerance:
                raise SystemExit(f"{contenders[position]} gives another factor: it differs by {difference:.1e}")
            best[position] = max(best[position], work.firings / seconds / 1e6)
    return best


def report(what: str, ours: float, theirs: float, target: str = "") -> None:
    print(f"{what:52} {ours:9.2f} {theirs:9.2f} {ours / theirs:7.2f}×  {target}", flush=True)


def main() -> None:
    print(f"{'million firings per second':52} {'ours':>9} {'other':>9} {'ratio':>8}  target")
    work = Workload.of(16, 1e5)
    report("event engine / plain SimPy, n = 16", *rates(work, partial(simulated, engine="event"), plain_simpy), "3×")
    for n, firings, peer, tolerance, target in [
        (16, 1e8, verilator, 0, "0.7×"),
        (64, 1e8, verilator, 0, "8×"),
        (256, 5e8, qrupdate, 1e-11, "1×"),
        (16, 1e8, serial_loop, 0, ""),
        (64, 2e8, serial_loop, 0, ""),
        (256, 1e9, serial_loop, 0, "0.5×"),
    ]:
        what = f"compiled / {peer.__name__.replace('_', ' ')}, n = {n}"
        try:
            report(what, *rates(Workload.of(n, firings), simulated, peer, tolerance=tolerance), target)
        except Missing as reason:
            print(f"{what:52} skipped: {reason}")
    report("n = 1024 / n = 256", *(rates(Workload.of(n, 2e9), simulated)[0] for n in (1024, 256)), "0.5×")

    for n, firings in ((16, 2e7), (256, 2e8)):
        work = Workload.of(n, firings)
        # A window that slides for this long drifts to a breakdown in 16 bits, so less is removed than was added.
        work.rows[1::2] /= 2
        for name, target in [
            ("float32", "1×"),
            *((each, "0.1×") for each in ("float16", "e8m30", "q12.20", "q12.20,truncate,wrap")),
        ]:
            pair = rates(work, partial(simulated, format=name), simulated, tolerance=np.inf)
            report(f"{name} / float64, n = {n}", *pair, target)

    for n in (16, 256):
        work = Workload.of(n, 3e8)
        run = array_of(n).run(work.rows, work.flags, factor=work.factor, engine="compiled")
        run.check()
        started = time.perf_counter()
        if not run.check():
            raise SystemExit(f"The check {run.check()}")
        print(f"The check at n = {n} takes {(time.perf_counter() - started) / run.seconds:.1f}× the simulation.")


if __name__ == "__main__":
    main()
