"""Runs, fits and streams can be pickled and deep-copied, and go on with the same bits."""

import copy
import pickle
import subprocess
import sys
import threading

import numpy as np
import pytest
from own_algorithms import scaled

from arrays import BackSubstitutionArray, LinearArray, StreamingFit, TriangularArray, fit
from arrays.classics import iir_filter
from systolic import Breakdown, InputError
from systolic.results import _pickles
from viz import animate


def through_pickle(thing):
    return pickle.loads(pickle.dumps(thing))


copiers = pytest.mark.parametrize("copied", [copy.deepcopy, through_pickle])
engines = pytest.mark.parametrize("engine", ["event", "compiled"])
X = np.random.default_rng(0).normal(size=(40, 2))
Y = X @ [2, -1] + np.sin(np.arange(40))
RUNS = {
    "triangle": lambda **options: TriangularArray(2).run(X[:6], channels=2, forget=0.9, **options),
    "linear": lambda **options: LinearArray(2, "linpack").run(X[[0, 1, 2, 0]], [1, 1, 1, -1], **options),
    "own": lambda **options: TriangularArray(2, scaled).run(X[[0, 1, 2, 0]], [1, 1, 1, -1], period=3, **options),
    "shared": lambda **options: TriangularArray(2).run(X[:4], processors=2, mapping=lambda cell: cell[0], **options),
    "network": lambda **options: iir_filter.apply([1, 0.5], [1, -0.5], Y[:5], format="q8.8", **options)[1],
}


def figures(run):
    values = [(firing.step, firing.cell, firing.after, firing.outputs) for firing in run.trace().firings]
    return [values, run.steps, run.operations, run.warnings, str(run.check()), run.engine]


@copiers
@engines
@pytest.mark.parametrize("name", RUNS)
def test_a_copied_run_can_still_be_traced_and_checked(name, engine, copied):
    run = RUNS[name](engine=engine)
    twin = copied(run)
    assert figures(twin) == figures(run)
    assert figures(copied(run)) == figures(run)  # now with all that the run has cached
    assert twin.check()


@copiers
def test_a_run_that_broke_down_keeps_its_breakdown_and_can_be_drawn(copied):
    with pytest.raises(Breakdown) as caught:
        TriangularArray(2, "cordic").run([[1j, 1], [2, 1]], [1, -1], format="q4.8")
    twin = copied(caught.value.run)
    assert (twin.breakdown.row, twin.factor.tobytes()) == (2, caught.value.factor.tobytes())
    assert animate(twin).html() == animate(caught.value.run).html()


@copiers
@engines
@pytest.mark.parametrize("options", [{}, {"window": 8}, {"forget": 0.9, "format": "q8.16"}], ids=str)
def test_a_stream_and_its_copy_go_on_apart_with_the_bits_of_fit(options, engine, copied):
    stream = StreamingFit(engine=engine, **options)
    stream.push(X[:20], Y[:20])
    twin = copied(stream)
    stream.push(X[20:] + 1, Y[20:])
    twin.push(X[20:], Y[20:])
    whole = copied(fit(X, Y, engine=engine, **options))
    assert twin.coefficients.tobytes() == whole.coefficients.tobytes() != stream.coefficients.tobytes()
    assert twin.steps == whole.steps
    assert whole.check()


@copiers
def test_a_long_window(copied):
    x = np.random.default_rng(1).normal(size=(200_000, 2))
    stream = StreamingFit(window=16)
    stream.push(x, x @ [1, 2])
    twin = copied(stream)
    assert twin.push(X, Y).coefficients.tobytes() == stream.push(X, Y).coefficients.tobytes()


@copiers
def test_an_array_and_a_progress_bar_are_no_obstacle(copied):
    bar = threading.Semaphore()  # it has a lock, as a progress bar has
    run = copied(TriangularArray(2)).run(X, progress=bar.release)
    assert copied(run).factor.tobytes() == run.factor.tobytes()
    assert copied(fit(X, Y, progress=bar.release)).check()
    assert copied(BackSubstitutionArray(2)).n == 2


def test_another_process_goes_on_with_the_stream():
    stream = StreamingFit(window=8, algorithm=scaled)
    stream.push(X[:20], Y[:20])
    program = (
        "import pickle, sys; sys.path += sys.argv[1:]; stream, x, y = pickle.load(sys.stdin.buffer);"
        "stream.push(x, y); sys.stdout.buffer.write(stream.coefficients.tobytes())"
    )
    given = pickle.dumps((stream, X[20:], Y[20:]))
    answer = subprocess.run([sys.executable, "-c", program, *sys.path], input=given, capture_output=True, check=True)
    assert answer.stdout == fit(X, Y, window=8, algorithm=scaled).coefficients.tobytes()


def test_another_releases_pickle_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("importlib.metadata.version", lambda name: "9.9.9")
        content = pickle.dumps(StreamingFit())
    with pytest.raises(InputError, match=r"from systolic 9\.9\.9 .* cannot be loaded by systolic 0"):
        pickle.loads(content)


def test_a_pickle_without_a_stamp_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.delattr(_pickles.Picklable, "__reduce__")
        content = pickle.dumps(StreamingFit())
    with pytest.raises(InputError, match="earlier release"):
        pickle.loads(content)


def test_a_shallow_copy_shares_its_values():
    run = TriangularArray(2).run(X)
    assert copy.copy(run).factor is run.factor
