"""Single samples take a short way through the engine, which must leave the same account as any other."""

import copy

import numpy as np
import pytest

from arrays import StreamingFit

SAMPLES = np.random.default_rng(0).normal(size=(20, 4))


def pushed_singly(stream, samples):
    for sample in samples:
        stream.push(sample[:-1], sample[-1])
    return stream


def work_of(stream):
    fitter = stream._pipeline.fitter
    states = [fitter.triangle.simulation.state, fitter.solver.simulation.state]
    return [(state.firings, dict(state.operations), state.busy.tolist()) for state in states]


@pytest.mark.parametrize("options", [{}, {"forget": 0.9}, {"window": 8}])
def test_single_samples_are_counted_as_the_event_engine_counts_them(options):
    compiled = StreamingFit(engine="compiled", **options)
    event = StreamingFit(engine="event", **options)
    for samples in (SAMPLES[:10], SAMPLES[10:]):
        assert work_of(pushed_singly(compiled, samples)) == work_of(pushed_singly(event, samples))


def test_rolling_back_keeps_the_work_before_the_checkpoint_and_no_other():
    stream = pushed_singly(StreamingFit(engine="compiled"), SAMPLES[:10])
    checkpoint = stream._pipeline.fitter.checkpoint()
    pushed_singly(stream, SAMPLES[10:])
    stream._pipeline.fitter.roll_back(checkpoint)
    assert work_of(stream) == work_of(pushed_singly(StreamingFit(engine="event"), SAMPLES[:10]))


def test_a_deep_copy_on_the_event_engine_carries_on_by_itself():
    stream = pushed_singly(StreamingFit(engine="event"), SAMPLES[:10])
    duplicate = copy.deepcopy(stream)
    expected = pushed_singly(stream, SAMPLES[10:]).coefficients
    del stream
    np.testing.assert_array_equal(pushed_singly(duplicate, SAMPLES[10:]).coefficients, expected)
