"""Channels fire in the lanes of a vector, and each gives what it would give alone."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from arrays import TriangularArray
from systolic import Breakdown
from systolic.engines import RunOptions, Simulation
from systolic.engines._compiled.channels import channel_lanes
from systolic.numbers import parse_format
from systolic.timing import TimingOptions


def triangle(n, channels, way, name="float64", threads=None):
    options = RunOptions(way, parse_format(name), timing=TimingOptions(channels=channels), threads=threads)
    return Simulation(TriangularArray(n).network.describe(), options, ranges=True)


def fed(simulation, start, rows, flags, cuts=()):
    """All that a simulation has to show for rows that are fed in several calls."""
    simulation.load("r", start)
    pivots = []
    breakdown = None
    try:
        for some_rows, some_flags in zip(np.split(rows, cuts), np.split(flags, cuts), strict=True):
            for outputs in simulation.batches({"x": some_rows, "flag": some_flags[:, None]}):
                pivots.append(outputs["diagonal"].tobytes())
    except Breakdown as error:
        breakdown = str(error)
    state = simulation.state
    return {
        "pivots": b"".join(pivots),
        "registers": state.registers.tobytes(),
        "ranges": state.ranges.tolist(),
        "overflows": state.overflows.tolist(),
        "work": (state.rows, simulation.steps, state.operations),
        "breakdown": breakdown,
    }


def problem(n, channels, row_count, seed):
    """A factor for each channel, and rows whose flags differ from lane to lane."""
    random = np.random.default_rng(seed)
    factors = np.triu(random.uniform(-1, 1, (channels, n, n))) + 5 * np.eye(n)
    flags = random.choice([1, -1], row_count)
    rows = random.normal(size=(row_count, n)) * np.where(flags > 0, 1, 0.2)[:, None]
    return factors[:, *np.triu_indices(n)], rows, flags


@pytest.mark.parametrize(
    ("way", "name", "channel_counts"),
    [
        ("compiled", "float64", [2, 3, 5, 7, 9, 16, 21]),
        ("compiled", "q4.10", [6, 8, 13]),
        ("compiled", "float32", [3, 4, 9]),
        ("tables", "q4.10", [2, 7, 13]),
    ],
)
@settings(max_examples=25)
@given(data=st.data())
def test_the_engines_agree_on_part_rounds_mixed_flags_overflows_and_breakdowns(way, name, channel_counts, data):
    n = data.draw(st.sampled_from([1, 2, 4, 7]))
    channels = data.draw(st.sampled_from(channel_counts))
    row_count = data.draw(st.integers(1, 4 * channels))
    start, rows, flags = problem(n, channels, row_count, seed=data.draw(st.integers(0, 99)))
    # A large update overflows in fixed point, and a large downdate breaks down.
    rows[data.draw(st.lists(st.integers(0, row_count - 1), max_size=3))] *= 60
    cuts = sorted(data.draw(st.lists(st.integers(0, row_count), max_size=2)))
    event = fed(triangle(n, channels, "event", name), start, rows, flags)
    assert fed(triangle(n, channels, way, name), start, rows, flags, cuts) == event


@pytest.mark.parametrize("threads", [1, 3])
def test_each_channel_of_a_long_run_has_the_bits_that_it_has_alone(threads):
    n, channels = 11, 13
    start, rows, flags = problem(n, channels, row_count=9000, seed=0)
    together = triangle(n, channels, "compiled", threads=threads)
    assert fed(together, start, rows, flags, cuts=[5])["breakdown"] is None
    for channel in range(channels):
        alone = triangle(n, 1, "compiled")
        fed(alone, start[channel], rows[channel::channels], flags[channel::channels])
        assert together.read("r")[channel].tobytes() == alone.read("r").tobytes()


def test_the_earliest_row_that_breaks_down_is_named_whichever_group_has_it():
    start, rows, flags = problem(3, 16, row_count=1600, seed=0)
    for row in (16 * 20 + 15, 16 * 21):
        rows[row], flags[row] = 1000, -1
    assert fed(triangle(3, 16, "compiled"), start, rows, flags)["breakdown"].startswith("Row 336, of channel 16,")


def test_only_a_single_channel_has_a_single_lane():
    assert [channel_lanes(channels, 32) for channels in (1, 2, 3, 5, 6, 9, 65_535)] == [1, 2, 4, 2, 8, 4, 16]
