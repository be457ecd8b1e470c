"""The compiled engine equals the event engine, bit for bit and step for step."""

import threading
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ways import tables_allowed

from arrays import ALGORITHMS, BackSubstitutionArray, LinearArray, StreamingFit, TriangularArray, fit
from systolic import Breakdown
from systolic.native import _machine_code

PAIRS = [(LinearArray, name) for name in ALGORITHMS] + [(TriangularArray, name) for name in ALGORITHMS[1:]]
steps_by_kind = st.dictionaries(st.sampled_from(["boundary", "internal"]), st.integers(1, 6))


@cache
def built(kind, n, algorithm):
    return kind(n, algorithm)


def outcome(array, *arguments, checked=True, **options):
    try:
        run, report = array.run(*arguments, **options), None
    except Breakdown as error:
        run, report = error.run, (str(error), error.row, error.cell, error.step, error.values)
    names = [
        "steps",
        "firings",
        "cell_utilization",
        "operations",
        "warnings",
        "overflows",
        "input_overflows",
        "worst_a_norm",
    ]
    figures = {name: getattr(run, name) for name in names + ["ranges"] * (run.format != "float64")}
    figures["activity"] = run.step_utilization.tolist()
    serial = run.check().identical_to_serial if checked else None
    return figures | {"report": report, "factor": run.factor.tobytes(), "serial": serial}


def assert_engines_agree(make_stream, data, kind, algorithm, name):
    n = data.draw(st.sampled_from([1, 2, 3, 5, 9, 19, 43]), "n")
    flags = data.draw(st.lists(st.sampled_from([1, -1]), max_size=12 if n < 19 else 3), "flags")
    factor, rows, flags = make_stream(n, flags, data.draw(st.integers(0, 99), "seed"))
    # Rows that are too large break down, or overflow.
    rows *= data.draw(
        st.lists(st.sampled_from([1, 1, 1, 1, 0, 1e-4, 9]), min_size=len(rows), max_size=len(rows)).map(
            lambda scales: np.array(scales).reshape(-1, 1)
        )
    )
    options = {
        "factor": factor,
        "format": name,
        "latency": data.draw(steps_by_kind),
        "interval": data.draw(steps_by_kind),
    }
    array = built(kind, n, algorithm)
    event = outcome(array, rows, flags, engine="event", **options)
    assert outcome(array, rows, flags, engine="compiled", **options) == event
    with tables_allowed():
        assert outcome(array, rows, flags, engine="tables", **options, checked=False) == event | {"serial": None}
    assert event["serial"]


@pytest.mark.parametrize(("kind", "algorithm"), PAIRS)
@settings(max_examples=20)
@given(data=st.data())
def test_every_array_and_algorithm(kind, algorithm, make_stream, data):
    assert_engines_agree(make_stream, data, kind, algorithm, "float64")


@pytest.mark.parametrize(
    ("kind", "algorithm", "name"),
    [
        (TriangularArray, "mixed", "float32"),
        (TriangularArray, "pan-a", "float16"),
        (TriangularArray, "hyperbolic", "e4m30,truncate"),
        (TriangularArray, "mixed", "q5.27"),
        (TriangularArray, "pan-hy", "q5.11,truncate,wrap"),
        (LinearArray, "linpack", "q5.14"),
    ],
)
@settings(max_examples=12)
@given(data=st.data())
def test_number_formats(kind, algorithm, name, make_stream, data):
    assert_engines_agree(make_stream, data, kind, algorithm, name)


def test_a_breakdown_after_several_batches(make_stream, monkeypatch):
    monkeypatch.setattr("systolic.engines._compiled.engine._batch_rows", lambda *_: 700)
    factor, rows, flags = make_stream(3, [1, -1] * 1200)
    rows[2201] *= 1e3
    options = {"factor": factor, "latency": {"boundary": 5}, "interval": {"boundary": 2, "internal": 3}}
    event = outcome(TriangularArray(3), rows, flags, engine="event", **options)
    assert event["report"][1] == 2202
    assert outcome(TriangularArray(3), rows, flags, engine="compiled", **options) == event


def test_auto_leaves_small_runs_to_the_event_engine_and_compiles_large_ones():
    assert TriangularArray(3).run(np.eye(3)).engine == "event"
    assert TriangularArray(64).run(np.ones((5000, 64))).engine == "compiled"


@pytest.mark.parametrize(
    ("algorithm", "name", "is_complex", "signals"),
    [
        ("mixed", "float64", False, {}),
        ("pan-a", "q5.10", False, {"x": "q2.9"}),
        ("sqrt-free", "float32", True, {}),
        ("linpack", "float64", True, {}),
        ("linpack", "q4.12", False, {}),
    ],
)
@pytest.mark.parametrize("n", [1, 2, 11])
@pytest.mark.parametrize("broken", [None, 0, 17])
def test_long_streams_on_the_linear_array(algorithm, name, is_complex, signals, n, broken, make_stream):
    factor, rows, flags = make_stream(n, [-1, 1, 1, -1, -1] * 5)
    rows = rows * (0.6 + 0.3j if is_complex else 1)
    if broken is not None:
        rows[broken], flags[broken] = np.eye(n)[-1] * 90, -1
    options = {"factor": factor, "format": name, "signal_formats": signals, "latency": {"boundary": 3}}
    array = built(LinearArray, n, algorithm)
    assert outcome(array, rows, flags, engine="compiled", **options) == outcome(
        array, rows, flags, engine="event", **options
    )


@pytest.mark.parametrize("broken", [False, True])
def test_threads_change_nothing(broken, make_stream):
    factor, rows, flags = make_stream(110, [1, -1] * 300)
    rows[401] *= 1e3 if broken else 1
    array = TriangularArray(110)
    one, *more = (outcome(array, rows, flags, factor=factor, engine="compiled", threads=count) for count in (1, 2, 3))
    assert more == [one, one]
    assert one["serial"]


@pytest.mark.parametrize("kind", [LinearArray, TriangularArray])
@pytest.mark.parametrize("mapping", ["balanced", "row"])
def test_shared_processors(kind, mapping, make_stream):
    factor, rows, flags = make_stream(4, [1, -1] * (550 if kind is TriangularArray else 5))
    options = {
        "factor": factor,
        "processors": 3,
        "mapping": mapping,
        "latency": {"boundary": 5},
        "interval": {"boundary": 2},
    }
    for _ in range(2):
        assert outcome(kind(4), rows, flags, engine="compiled", **options) == outcome(
            kind(4), rows, flags, engine="event", **options
        )
        rows[-1] *= 1e3


def test_auto_compiles_for_a_loop_of_small_runs():
    array = TriangularArray(12, "pan-b")
    assert [array.run(np.ones(12)).engine for _ in range(400)][::399] == ["event", "compiled"]


@pytest.mark.parametrize(
    ("kind", "algorithm", "name", "signals"),
    [
        (TriangularArray, "cordic", "q5.15", {}),
        (TriangularArray, "cordic", "float64", {}),
        (TriangularArray, "sqrt-free", "q4.9,wrap", {}),
        (TriangularArray, "mixed", "q4.28,truncate", {"c": "q2.10", "r": "float32"}),
        (LinearArray, "linpack", "bfloat16", {}),
        (LinearArray, "pan-a", "q3.12", {}),
    ],
)
def test_tables_on_complex_rows(kind, algorithm, name, signals, make_stream):
    factor, rows, flags = make_stream(10, [1, -1, 1] * 4)
    rows = rows * (0.6 + 0.3j)
    rows[10] *= 30
    options = {"factor": factor, "format": name, "signal_formats": signals, "checked": False}
    array = built(kind, 10, algorithm)
    event = outcome(array, rows, flags, engine="event", **options)
    with tables_allowed():
        assert outcome(array, rows, flags, engine="tables", **options) == event


def test_auto_runs_a_long_program_by_tables_and_compiles_nothing_for_another_format():
    array = TriangularArray(16, "cordic")
    rows = np.random.default_rng(0).normal(size=(100, 16))
    run = array.run(rows, format="q7.9")
    assert (run.engine, run._simulation.engines.way) == ("compiled", "tables")
    kernels = set(_machine_code._loaded)
    assert array.run(rows, format="q7.10").engine == "compiled"
    assert set(_machine_code._loaded) == kernels


def test_auto_leaves_the_tables_in_mid_stream_once_compiling_pays(monkeypatch):
    monkeypatch.setattr("systolic.engines._choice._GAIN_OF_TABLES", 0.2)
    x = np.random.default_rng(0).normal(size=(12_000, 5))
    options = {"algorithm": "pan-b", "format": "e7m19", "forget": 0.987}
    stream = StreamingFit(**options)
    ways = []
    for block in np.split(x, 12):
        stream.push(block[:, :-1], block[:, -1])
        ways.append(stream._pipeline.fitter.triangle.simulation.engines.way)
    assert "tables" in ways
    assert ways[-1] == "compiled"
    whole = fit(x[:, :-1], x[:, -1], engine="compiled", **options)
    assert (stream.coefficients.tobytes(), stream.steps) == (whole.coefficients.tobytes(), whole.steps)


@pytest.mark.parametrize("singular", [False, True])
def test_independent_rows_of_a_script_overlap_with_the_same_results(singular):
    network, random = BackSubstitutionArray(11).network, np.random.default_rng(0)
    inputs = {"R": random.normal(size=(200, 66)), "z": random.normal(size=(200, 11))}
    inputs["R"][150, -1] *= not singular
    found = []
    for engine in ("event", "compiled"):
        try:
            run = network.run(inputs, engine=engine)
        except Breakdown as error:
            run = error.run
        found.append([run.outputs, run.register("w"), run.steps, run.operations, run.firings, str(run.breakdown)])
    np.testing.assert_equal(*found)


def test_the_linear_array_counts_inputs_beyond_a_signals_format():
    rows = np.where(np.arange(40).reshape(20, 2) == 6, 1000, 0.1)
    assert LinearArray(2).run(rows, signal_formats={"x": "q7.6"}, engine="compiled").input_overflows == 1


def test_an_error_in_a_thread_reaches_the_caller_and_leaves_none_behind(monkeypatch):
    def borrowed_block(calls):
        if threading.current_thread() is not threading.main_thread():
            raise MemoryError

    monkeypatch.setattr("systolic.engines._compiled.calls.Calls.borrowed_block", borrowed_block)
    before = threading.active_count()
    with pytest.raises(MemoryError):
        TriangularArray(4).run(np.ones((99, 4)), engine="compiled", threads=3)
    assert threading.active_count() == before
