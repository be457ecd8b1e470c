"""One row in each call, in a loop: the serial update beside hyhound, and `auto` beside the two engines."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial

import hyhound
import numpy as np
from peers import Workload

from arrays import TriangularArray, serial

ROUNDS = 5
ROUND_SECONDS = 0.1
# Beyond this size, the event engine is too slow to be worth timing.
LARGEST_ON_EVENT_ENGINE = 128
Contender = Callable[[], object]


def microseconds_per_call(contender: Contender, seconds: float) -> float:
    """Call a contender again and again for some seconds."""
    started = time.perf_counter()
    calls = 0
    elapsed = 0.0
    while elapsed < seconds:
        contender()
        calls += 1
        elapsed = time.perf_counter() - started
    return 1e6 * elapsed / calls


def best_microseconds(*contenders: Contender, warm_up_seconds: float = 0.5) -> list[float]:
    """The best time for a call of each contender. The first is warmed up, and then they take turns."""
    microseconds_per_call(contenders[0], warm_up_seconds)
    rounds = []
    for _ in range(ROUNDS):
        rounds.append([microseconds_per_call(contender, ROUND_SECONDS) for contender in contenders])
    return np.min(rounds, axis=0).tolist()


def compare_serial_update(n: int) -> None:
    work = Workload.of(n, firings=1)
    ours = partial(serial.update, work.factor, work.rows[0])
    theirs = partial(hyhound.update_cholesky, np.asfortranarray(work.factor.T), np.asfortranarray(work.rows[:1].T))
    their_lower_factor = theirs()[0]
    np.testing.assert_allclose(np.abs(ours()), np.abs(np.triu(their_lower_factor.T)), atol=1e-12)
    our_time, their_time = best_microseconds(ours, theirs)
    ratio = our_time / their_time
    print(f"serial.update, n = {n}: {our_time:.1f} µs, hyhound {their_time:.1f} µs: {ratio:.2f}× its time")


def compare_auto(n: int) -> None:
    work = Workload.of(n, firings=1)
    engines = ["auto", "compiled"]
    if n <= LARGEST_ON_EVENT_ENGINE:
        engines.append("event")
    runs = [partial(TriangularArray(n).run, work.rows[0], factor=work.factor, engine=engine) for engine in engines]
    auto, *others = best_microseconds(*runs, warm_up_seconds=2)
    print(f"array.run, n = {n}: {auto:,.0f} µs with auto: {auto / min(others):.2f}× the time of the better engine")


def main() -> None:
    for n in (64, 512):
        compare_serial_update(n)
    for n in (2, 8, 128, 512):
        compare_auto(n)


if __name__ == "__main__":
    main()
