"""No two things are drawn in one place. Lines are checked point by point, which the layout does not do."""

import cmath
import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from arrays import TriangularArray
from viz import animate


def inside(points, centres, sizes):
    apart = np.subtract.outer(points, centres)
    return (abs(apart.real) < np.real(sizes) / 2) & (abs(apart.imag) < np.imag(sizes) / 2)


def points_of(line):
    return np.concatenate([np.linspace(a, b, int(abs(b - a) / 4) + 2) for a, b in pairwise(line)])


def assert_clear(run):
    layout = animate(run)._scenes[0].layout
    cells = [(place.centre, complex(layout.cell_size, layout.cell_size), -1) for place in layout.cells]
    labels = [(*box, number) for number, route in enumerate(layout.routes) for box in route.boxes()]
    centres, sizes, owners = np.array(cells + labels).T
    for sign in (1, -1):
        assert inside(centres + sign * sizes / 2, layout.corner + layout.size / 2, layout.size).all()
    assert inside(centres, centres, np.add.outer(sizes, sizes)).sum() == len(centres)
    for number, route in enumerate(layout.routes):
        # A line may begin within the square around a round cell.
        touched = inside(points_of(route.line), centres, np.where(owners == -1, 0.7 * sizes, sizes))
        assert set(owners[touched.any(axis=0)]) == {number}
        assert touched[:, owners == number][:, : route.depth].any(axis=0).all()


def test_nothing_overlaps_or_is_clipped(any_geometry):
    assert_clear(any_geometry)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.data())
def test_a_network_of_neighbours_is_drawn_clear(make_wired, data):
    spots = data.draw(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 3)), min_size=1, max_size=6, unique=True))
    cells = st.sampled_from(spots)
    sides = st.sampled_from(["top", "left", "bottom", "top_left", "bottom_right"])
    streams = data.draw(st.dictionaries(sides, st.lists(cells, min_size=1, max_size=2, unique=True), max_size=2))
    near = [(a, b) for a in spots for b in spots if math.dist(a, b) < 1.5]
    assert_clear(make_wired(spots, data.draw(st.lists(st.sampled_from(near), max_size=7, unique=True)), **streams))


@pytest.mark.parametrize("name", ["hexagonal", "band", "crossed", "tree", "wide", "linpack", "sqrt-free", "pan-a"])
def test_a_link_with_nothing_in_its_way_is_straight(runs, name):
    routes = animate(runs(name))._scenes[0].layout.routes
    assert {len(route.line) for route in routes if route.source != route.target} == {2}


def test_a_hexagonal_array_keeps_its_angles_and_its_streams_enter_along_them(runs):
    scene = animate(runs("hexagonal"))._scenes[0]
    angles = {
        (*link.ports, round(np.degrees(cmath.phase(route.line[-1] - route.line[0]))))
        for link, route in zip(scene.flow.links, scene.layout.routes, strict=True)
    }
    assert angles == {("a", 30), ("b", 150), ("c", -90)}


def test_packets_that_pass_each_other_leave_room_for_a_badge_between_them(runs):
    scene = animate(runs("band"))._scenes[0]
    routes = {(link.source, link.target): r for link, r in zip(scene.flow.links, scene.layout.routes, strict=True)}
    upper, lower = sorted([routes[0, 1], routes[1, 0]], key=lambda route: route.head.imag)
    badge_height = 13
    assert upper.more_at.imag + badge_height / 2 < lower.head.imag - lower.size.imag / 2


def test_the_badge_of_a_slanted_link_covers_none_of_its_packets():
    run = TriangularArray(3, "sqrt-free").run(np.ones((8, 3)), factor=np.eye(3), latency={"internal": 4})
    scene = animate(run)._scenes[0]
    links = zip(scene.flow.links, scene.layout.routes, strict=True)
    slanted = [route for link, route in links if not link.side and route.depth > 1 and route.stride.imag]
    assert slanted
    for route in slanted:
        centres, sizes = np.array(route.boxes()).T
        assert not inside([route.more_at], centres, sizes).any()
