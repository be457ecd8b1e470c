"""Latency, interval and shared processors."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arrays import LinearArray, TriangularArray

SLOW = {"boundary": 12, "internal": 3}
steps_by_kind = st.fixed_dictionaries({"boundary": st.integers(1, 9), "internal": st.integers(1, 9)})


def normal(m, n):
    return np.random.default_rng(0).normal(size=(m, n))


@pytest.mark.parametrize("engine", ["event", "compiled"])
@pytest.mark.parametrize(("interval", "steps", "period"), [({}, 1305, 12), ({"boundary": 4, "internal": 1}, 513, 4)])
def test_slow_cells(engine, interval, steps, period):
    array = TriangularArray(8)
    run = array.run(normal(100, 8), latency=SLOW, interval=interval, engine=engine)
    assert run.steps == run.check().longest_path == steps
    assert run.factor.tobytes() == array.run(normal(100, 8)).factor.tobytes()
    assert (run.pipeline.period, run.pipeline.row_latency, run.pipeline.limiting_cell) == (period, 117, (1, 1))


@given(st.integers(2, 6), st.integers(1, 9), steps_by_kind, steps_by_kind, st.sampled_from(["mixed", "pan-b"]))
def test_the_triangles_formula(n, m, latency, interval, algorithm):
    run = TriangularArray(n, algorithm).run(normal(m, n), latency=latency, interval=interval, engine="event")
    b, i = latency["boundary"], latency["internal"]
    assert run.steps == max(n * b + (n - 1) * i, 2 * b + (2 * n - 3) * i) + (m - 1) * max(interval.values())
    assert run.check()
    assert run.pipeline.period == max(interval.values())


@given(
    kind=st.sampled_from([(LinearArray, "linpack"), (LinearArray, "pan-a"), (TriangularArray, "pan-a")]),
    n=st.integers(1, 5),
    latency=steps_by_kind,
    interval=steps_by_kind,
    processors=st.none() | st.integers(1, 4),
)
def test_steps_and_activity_agree_with_the_trace(make_stream, kind, n, latency, interval, processors):
    factor, rows, flags = make_stream(n, [1, -1, -1, 1, 1, 1])
    timing = {"latency": latency, "interval": interval, "processors": processors}
    run = kind[0](n, kind[1]).run(rows, flags, factor=factor, engine="event", **timing)
    firings = run.trace().firings
    assert run.steps == run.check().longest_path == max(f.step + f.latency - 1 for f in firings)
    assert run.check()
    busy = Counter(step for f in firings for step in range(f.step, f.step + min(f.latency, f.interval)))
    assert np.rint(run.step_utilization * run.cells).tolist() == [busy[s] for s in range(1, run.steps + 1)]


def test_delay_registers():
    assert TriangularArray(3).run(normal(5, 3)).pipeline.delay_registers == {}
    diagonal = TriangularArray(2, "pan-a").run(normal(5, 2)).pipeline.delay_registers
    assert diagonal == {((1, 1), (2, 2), "alpha"): 1, ((1, 1), (2, 2), "beta"): 1}
    # x reaches (2, 3) in step 19, and the rotation in step 28: nine steps, with a new x every four.
    run = TriangularArray(3).run(normal(5, 3), latency=SLOW, interval={"boundary": 4, "internal": 1})
    assert run.pipeline.delay_registers == {((1, 3), (2, 3), "x"): 3}


@pytest.mark.parametrize("processors", [4, 8, 17])
def test_balanced_sharing_comes_near_its_bound(processors):
    array = TriangularArray(16)
    run = array.run(normal(1000, 16), processors=processors)
    assert run.sharing.lower_bound == 136_000 // processors
    assert run.sharing.lower_bound <= run.steps <= 1.15 * run.sharing.lower_bound
    assert run.sharing.speedup == 136_000 / run.steps
    assert run.factor.tobytes() == array.run(normal(1000, 16)).factor.tobytes()


@pytest.mark.parametrize(
    ("mapping", "expected"),
    [("row", [1, 1, 1, 2, 2, 1]), ("column", [1, 2, 1, 2, 1, 1]), (lambda c: 1 + (c[0] == c[1]), [2, 1, 1, 2, 1, 2])],
)
def test_a_processor_starts_one_firing_at_a_time(mapping, expected):
    run = TriangularArray(3).run(normal(6, 3), processors=2, mapping=mapping, latency={"boundary": 3})
    assert list(run.sharing.assignment.values()) == expected
    firings = run.trace().firings
    taken = Counter((run.sharing.assignment[f.cell], f.step + k) for f in firings for k in range(f.interval))
    assert set(taken.values()) == {1}
    assert run.sharing.utilization == [sum(p == each for p, _ in taken) / run.steps for each in (1, 2)]


def test_one_processor_takes_a_step_per_firing():
    run = TriangularArray(4).run(normal(7, 4), processors=1)
    assert run.steps == run.firings == 70


def test_a_long_run_of_slow_passes_is_still_checked(make_stream):
    factor, rows, flags = make_stream(20, [1, -1, -1] * 30)
    run = LinearArray(20, "linpack").run(
        rows, flags, factor=factor, latency=SLOW, interval={"internal": 5}, engine="event"
    )
    assert run.firings > 25_000
    assert run.check().expected_steps == run.steps
