"""The engines beside their peers, and beside themselves on other arrays and in other formats.

Unless a line of the output says otherwise, the triangular array runs `mixed` in float64, warm and on one thread,
and updates alternate with downdates. To run only some parts, name them, as in `engines.py verilator channels`.
"""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any

import numpy as np
import peers
from peers import Missing, Timed, Workload

from arrays import LinearArray, TriangularArray

ROUNDS = 5
THREAD_ROUNDS = 11
CHANNELS = 64
# Workloads for narrow formats are scaled to this size of entry, which q4.14 holds.
LARGEST_ENTRY = 6
Contender = Callable[[Workload], Timed]


@cache
def array_of(kind: type, n: int, algorithm: str) -> Any:
    return kind(n, algorithm)


def simulated(work: Workload, kind: type = TriangularArray, algorithm: str = "mixed", **options: Any) -> Timed:
    """Our own contender."""
    options = {"engine": "compiled", "threads": 1} | options
    run = array_of(kind, work.n, algorithm).run(work.rows, work.flags, factor=work.factor, **options)
    return Timed(run.factor, run.seconds)


def compare(
    title: str,
    work: Workload,
    ours: Contender,
    theirs: Contender,
    *,
    tolerance: float = 0.0,
    their_work: Workload | None = None,
) -> None:
    """Print the best rate of two contenders that take turns, in million firings per second.

    Their factors must agree to a relative `tolerance`, unless the second has a workload of its own.
    """
    same_work = their_work is None
    if their_work is None:
        their_work = work
    our_rate = 0.0
    their_rate = 0.0
    try:
        for _ in range(ROUNDS):
            our_result = ours(work)
            their_result = theirs(their_work)
            our_rate = max(our_rate, work.firings / our_result.seconds / 1e6)
            their_rate = max(their_rate, their_work.firings / their_result.seconds / 1e6)
    except Missing as reason:
        print(f"{title:60} skipped: {reason}")
        return
    if same_work:
        difference = np.linalg.norm(our_result.factor - their_result.factor) / np.linalg.norm(our_result.factor)
        if not difference <= tolerance:
            raise SystemExit(f"{title}: the factors differ by {difference:.1e}")
    print(f"{title:60} {our_rate:9.2f} {their_rate:9.2f} {our_rate / their_rate:7.2f}×", flush=True)


def compare_with_verilator() -> None:
    for n, firings in ((4, 2e7), (8, 5e7), (16, 1e8), (64, 1e8)):
        compare(f"compiled / verilator, n = {n}", Workload.of(n, firings), simulated, peers.verilator)
    for n, firings in ((4, 2e7), (8, 5e7), (16, 1e8)):
        channels = [Workload.of(n, firings / CHANNELS, channel=channel) for channel in range(CHANNELS)]
        work = Workload.interleaved(channels)
        # Verilator's model has one channel, and would take the 64 one after another at this rate.
        title = f"{CHANNELS} channels / verilator, n = {n}"
        in_lanes = partial(simulated, channels=CHANNELS)
        compare(title, work, in_lanes, peers.verilator, their_work=Workload.of(n, firings))
        with suppress(Missing):
            if not np.array_equal(in_lanes(work).factor[-1], peers.verilator(channels[-1]).factor):
                raise SystemExit(f"{title}: the last channel's factors differ")


def compare_numbers_of_channels() -> None:
    """Time the same number of complex rows in fixed point, with their check, on more and more channels."""
    n, row_count = 4, 262_144
    # Forgetting keeps the factor within the format, however many rows a channel gets.
    rows = np.random.default_rng(0).normal(size=(row_count, 2 * n)).view(complex) / 4
    options = {"format": "q4.14", "forget": 0.98, "engine": "compiled", "threads": 1}
    best = dict.fromkeys((1, 64, 4096, 65_536), math.inf)
    for _ in range(ROUNDS):
        for channels, seconds in best.items():
            started = time.perf_counter()
            check = array_of(TriangularArray, n, "mixed").run(rows, channels=channels, **options).check()
            best[channels] = min(seconds, time.perf_counter() - started)
            if not check:
                raise SystemExit(f"The check of {channels:,} channels {check}")
    for channels, seconds in best.items():
        print(
            f"{row_count:,} complex rows in q4.14 at n = {n} with their check, channels = {channels:,}: "
            f"{seconds:.3f} s, {seconds / best[1]:.2f}× the time of one channel"
        )


def compare_with_peers() -> None:
    def against(peer: Contender, *, n: int, firings: float, tolerance: float = 0.0) -> None:
        title = f"compiled / {peer.__name__.replace('_', ' ')}, n = {n}"
        compare(title, Workload.of(n, firings), simulated, peer, tolerance=tolerance)

    event = partial(simulated, engine="event")
    compare("event engine / plain SimPy, n = 16", Workload.of(16, 1e5), event, peers.plain_simpy)
    against(peers.qrupdate, n=256, firings=5e8, tolerance=1e-11)
    against(peers.hyhound_blocks, n=16, firings=1e8, tolerance=1e-10)
    against(peers.hyhound_blocks, n=256, firings=1e9, tolerance=1e-10)
    against(peers.serial_loop, n=16, firings=1e8)
    against(peers.serial_loop, n=256, firings=1e9)
    work = Workload.of(16, 1e7).within(LARGEST_ENTRY)
    fixed_point = partial(simulated, format="q4.14")
    compare("q4.14 / verilator on our design, n = 16", work, fixed_point, peers.verilator_on_our_design)


def compare_arrays_and_options() -> None:
    linear = partial(simulated, kind=LinearArray)
    for n, firings in ((16, 5e7), (64, 2e8), (256, 5e8)):
        compare(f"linear / triangle, n = {n}", Workload.of(n, firings), linear, simulated)
    linpack = partial(linear, algorithm="linpack")
    compare("linear with linpack / triangle, n = 64", Workload.of(64, 5e7), linpack, simulated, tolerance=1e-10)
    complex_work = Workload.of(64, 1e8, is_complex=True)
    compare("complex / real, n = 64", complex_work, simulated, simulated, their_work=Workload.of(64, 1e8))
    for name, firings in (("sqrt-free", 1e8), ("cordic", 1e7)):
        algorithm = partial(simulated, algorithm=name)
        compare(f"{name} / mixed, n = 64", Workload.of(64, firings), algorithm, simulated, tolerance=1e-10)
    shared = partial(simulated, processors=4)
    shared_event = partial(shared, engine="event")
    compare("4 shared processors, compiled / event, n = 16", Workload.of(16, 5e5), shared, shared_event)


def compare_formats() -> None:
    for n, firings in ((16, 1e7), (256, 2e8)):
        work = Workload.of(n, firings).within(LARGEST_ENTRY)
        for name in ("float32", "q4.14", "float16", "q12.20", "e8m30"):
            compare(f"{name} / float64, n = {n}", work, partial(simulated, format=name), simulated, tolerance=np.inf)


def compare_threads() -> None:
    """Print medians, since the rate of threads depends more than any other on what else the machine is doing."""
    for n, firings, threads in ((512, 1e9, 2), (512, 3e7, None), (256, 3e7, None), (256, 2e6, None)):
        work = Workload.of(n, firings)
        # Each side has its own array, since an array keeps only its latest engine ready.
        sides = [
            partial(TriangularArray(n).run, work.rows, work.flags, factor=work.factor, engine="compiled", threads=count)
            for count in (1, threads)
        ]
        seconds = np.array([[side().seconds for side in sides] for _ in range(THREAD_ROUNDS)])
        ratios = seconds[:, 0] / seconds[:, 1]
        print(
            f"{threads or 'The default'} threads / one, n = {n}, {len(work.rows):,} rows: "
            f"{np.median(ratios):.2f}× ({ratios.min():.2f} to {ratios.max():.2f})"
        )


def time_the_check_and_the_digits(n: int) -> None:
    work = Workload.of(n, 3e8)
    run = TriangularArray(n).run(work.rows, work.flags, factor=work.factor, engine="compiled", threads=1)
    run.check()  # The first check compiles the serial loop.
    started = time.perf_counter()
    if not run.check():
        raise SystemExit(f"The check {run.check()}")
    checked = time.perf_counter()
    if run.warnings:
        raise SystemExit(run.warnings[0])
    digits = (time.perf_counter() - checked) / run.seconds
    check = (checked - started) / run.seconds
    print(f"At n = {n}, the check takes {check:.1f}× the simulation, and the digits {digits:.1f}×.")


def time_the_judging() -> None:
    for n in (16, 256):
        time_the_check_and_the_digits(n)


PARTS = {
    "verilator": compare_with_verilator,
    "peers": compare_with_peers,
    "arrays": compare_arrays_and_options,
    "formats": compare_formats,
    "channels": compare_numbers_of_channels,
    "threads": compare_threads,
    "judging": time_the_judging,
}


def main() -> None:
    names = sys.argv[1:] or list(PARTS)
    if not set(names) <= set(PARTS):
        raise SystemExit(f"The parts are: {', '.join(PARTS)}.")
    print(f"{'million firings per second':60} {'ours':>9} {'other':>9} {'ratio':>8}")
    for name in names:
        PARTS[name]()


if __name__ == "__main__":
    main()
