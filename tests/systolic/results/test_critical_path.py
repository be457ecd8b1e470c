"""The critical path is held against the run's steps, and against the longest path that networkx finds."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arrays import LinearArray, TriangularArray
from arrays.classics import iir_filter
from systolic import Breakdown, InputError


def assert_explains_the_steps(run):
    path = run.critical_path()
    delays = {(wire.source, wire.target): wire.delay for wire in run.trace().wires}
    assert path[0].step == 1
    assert path[-1].step + path[-1].latency - 1 == run.steps == run.check().longest_path
    for before, after in pairwise(path):
        gaps = set()
        if (before.cell, after.cell) in delays:
            gaps.add(before.latency + delays[before.cell, after.cell])
        if before.processor == after.processor:
            gaps.add(before.interval)
        if getattr(run, "array", "") == "linear" and after.row == before.row + 1:
            gaps.add(max(before.latency, before.interval))
        assert after.step - before.step in gaps


@given(
    kind=st.sampled_from([LinearArray, TriangularArray]),
    n=st.integers(1, 4),
    flags=st.lists(st.sampled_from([1, -1]), min_size=1, max_size=4),
    steps=st.lists(st.integers(1, 4), min_size=4, max_size=4),
    processors=st.none() | st.integers(1, 3),
    channels=st.integers(1, 3),
)
def test_each_firing_starts_just_when_the_one_before_lets_it(kind, n, flags, steps, processors, channels):
    run = kind(n).run(
        np.full((len(flags), n), 0.1),
        flags,
        factor=np.eye(n),
        latency={"boundary": steps[0], "internal": steps[1]},
        interval={"boundary": steps[2], "internal": steps[3]},
        processors=processors,
        channels=channels if kind is TriangularArray else 1,
    )
    assert_explains_the_steps(run)


def test_feedback_lies_on_the_path():
    _, run = iir_filter.apply([0.5, 0.25, 0.1], [1, -0.5, 0.2], np.ones(6))
    assert_explains_the_steps(run)


@pytest.mark.parametrize("n", [1, 2, 5])
def test_one_stage_has_as_many_hops_as_moves(n):
    path = LinearArray(n, "pan-a").run(np.full(n, 0.1), -1, factor=np.eye(n)).critical_path()
    hops = sum(before.cell != after.cell for before, after in pairwise(path))
    assert (len(path), hops) == (2 * n - 1, n - 1)
    assert sum(firing.kind == "boundary" for firing in path) == n


def test_linpack_has_two_stages_and_the_root_between():
    path = LinearArray(4, "linpack").run(np.full(4, 0.1), -1, factor=np.eye(4)).critical_path()
    assert [firing.stage[:7] for firing in path] == ["Stage 1"] * 7 + ["Square "] + ["Stage 2"] * 7


def test_the_triangles_path_waits_for_the_rows_and_then_goes_down_the_diagonal():
    path = TriangularArray(3).run(np.ones((3, 3))).critical_path()
    assert [firing.cell for firing in path] == [(1, 1), (1, 1), (1, 1), (1, 2), (2, 2), (2, 3), (3, 3)]


@pytest.mark.parametrize("options", [{"period": 5}, {"projection": (1, 0), "schedule": (1, 1)}])
def test_a_schedules_path_spans_the_run(options):
    run = TriangularArray(3).run(np.ones((3, 3)), **options)
    path = run.critical_path()
    assert (path[0].step, path[-1].step, len(path)) == (1, run.steps, 7)


def test_the_path_ends_at_a_breakdown():
    with pytest.raises(Breakdown) as caught:
        TriangularArray(2).run([[0, 0], [0, 5], [1, 1]], [1, -1, 1], factor=np.eye(2))
    path = caught.value.run.critical_path()
    assert [firing.step for firing in path] == list(range(1, caught.value.step + 1))
    assert path[-1].failure


def test_no_rows_have_no_path_and_too_many_are_refused():
    assert TriangularArray(2).run([]).critical_path() == []
    with pytest.raises(InputError, match="fewer rows"):
        TriangularArray(16).run(np.ones((20_000, 16))).critical_path()
