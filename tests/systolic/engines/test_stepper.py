"""Rows that come one at a time take a short way, which must leave all that a batch would."""

import numpy as np
import pytest

from arrays import TriangularArray
from systolic.engines import RunOptions, Simulation


@pytest.mark.parametrize(
    ("name", "is_complex"), [("float64", True), ("float32", False), ("q2.10,saturate", False), ("q2.10,saturate", True)]
)
def test_single_rows_leave_the_state_that_the_event_engine_does(name, is_complex):
    rows = np.random.default_rng(0).normal(size=(40, 6)) / 3
    rows = rows.view(complex) if is_complex else rows[:, :3]
    rows[30, 1] = 5  # too large for the fixed point, in which the factor overflows too
    design = TriangularArray(3).network.describe()

    def fed(engine, batch_rows):
        simulation = Simulation(design, RunOptions.of({"format": name, "engine": engine}), ["x", "r"] * is_complex)
        diagonals = []
        for batch in np.split(rows, len(rows) // batch_rows):
            [outputs] = simulation.batches({"x": batch, "flag": np.ones((batch_rows, 1))})
            diagonals.append(outputs["diagonal"])
        state = simulation.state
        counts = (state.rows, state.firings, state.operations, state.input_overflows, simulation.steps)
        return np.concatenate(diagonals), state.registers, state.ranges, state.overflows, state.busy, counts

    expected = fed("event", batch_rows=40)
    np.testing.assert_equal(fed("compiled", batch_rows=1), expected)
    assert expected[3].any() == name.startswith("q")
