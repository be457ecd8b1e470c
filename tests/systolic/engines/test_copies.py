"""A simulation that is pickled or deep-copied goes on with the same bits."""

import copy
import pickle

import numpy as np
import pytest

from arrays import LinearArray, TriangularArray
from systolic.engines import RunOptions, Simulation

copiers = pytest.mark.parametrize("copied", [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
ROWS = np.random.default_rng(0).normal(size=(9, 3))


def triangle(**options):
    return Simulation(TriangularArray(3).network.describe(), RunOptions(**options))


def feed_singly(simulation, rows):
    for row in rows:
        list(simulation.batches({"x": row[None], "flag": np.ones((1, 1))}))


def figures(simulation):
    state = simulation.state
    return [simulation.read("r").tobytes(), simulation.steps, state.firings, state.operations, state.bursts()]


@copiers
@pytest.mark.parametrize("processors", [None, 2])
@pytest.mark.parametrize("way", ["event", "tables", "compiled"])
def test_a_copy_and_its_original_go_on_apart(way, processors, copied):
    original = triangle(engine=way, processors=processors)
    feed_singly(original, ROWS[:4])
    twin = copied(original)
    feed_singly(original, ROWS[4:])
    assert twin.state.rows == 4
    feed_singly(twin, ROWS[4:])
    assert figures(twin) == figures(original)
    assert twin.engines.way == way


@copiers
def test_a_state_with_thousands_of_bursts(copied):
    state = Simulation(LinearArray(2).network.describe(), RunOptions()).state
    for flag in [1, -1] * 2000:
        state.count_rows(flag, 1)
        state.drain()
    assert copied(state).bursts() == state.bursts()


def test_auto_goes_back_to_the_event_engine_in_a_process_without_machine_code(monkeypatch):
    original = triangle()
    original.expect(10**9)
    feed_singly(original, ROWS[:4])
    monkeypatch.setattr("systolic.engines._engines.can_run_machine_code", lambda: False)
    twin = pickle.loads(pickle.dumps(original))
    for simulation in (original, twin):
        feed_singly(simulation, ROWS[4:])
    assert (original.engines.way, twin.engines.way) == ("compiled", "event")
    assert figures(twin) == figures(original)
