"""Folds and projections: what they reach, what they refuse, and that the engines and the check hold them to it."""

import math
from collections import Counter
from dataclasses import replace
from itertools import product
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import arrays
from arrays import LinearArray, TriangularArray
from systolic import Breakdown, DesignError, InputError, Network, cell
from systolic.timing import dependences_of, violations_of

CHIP = {"add": 1, "mul": 3, "div": 12, "sqrt": 12}
FPGA = {"add": 1, "mul": 6, "div": 14, "sqrt": 12}
ROWS = np.random.default_rng(0).normal(size=(12, 16))
COMPLEX_ROWS = ROWS + 1j * ROWS[::-1]


def kinds(run):
    return Counter(processor.kind for processor in run.schedule.processors)


def assert_trace_keeps_the_schedule(run):
    """From the simulated firings alone: one start in a step on each processor, and the same offset in every row."""
    firings = run.trace().firings
    assert len({(firing.processor, firing.step) for firing in firings}) == len(firings) == run.firings
    offsets = {(f.cell, f.processor, f.step - (f.row - 1) * run.schedule.period) for f in firings}
    assert len(offsets) * run.rows == len(firings)
    for firing in firings:
        assert firing.cell in run.schedule.processors[firing.processor - 1].cells
    assert max(firing.step + firing.latency - 1 for firing in firings) == run.steps


@pytest.mark.parametrize(
    ("algorithm", "rows", "operators", "period", "internal"),
    [("mixed", ROWS[:, :8], CHIP, 16, 2), ("pan-hy", COMPLEX_ROWS, FPGA, 20, 6)],
)
def test_real_latencies_fold_onto_a_few_processors(algorithm, rows, operators, period, internal):
    array = TriangularArray(rows.shape[1], algorithm)
    unfolded = array.run(rows, op_latency=operators)
    run = array.run(rows, op_latency=operators, period="least")
    assert unfolded.schedule is None
    assert run.schedule.period == period
    assert kinds(run) == {"boundary": 1, "internal": internal}
    assert run.schedule.row_latency <= 1.05 * unfolded.pipeline.row_latency
    assert run.steps == run.schedule.row_latency + (len(rows) - 1) * period
    assert sum(each.utilization for each in run.schedule.processors) == pytest.approx(run.firings / run.steps)
    assert (run.factor == unfolded.factor).all()
    assert run.check()
    assert_trace_keeps_the_schedule(run)


@pytest.mark.parametrize("algorithm", [name for name in arrays.ALGORITHMS if name != "linpack"])
@pytest.mark.parametrize("options", [{}, {"channels": 3, "forget": 0.9}])
def test_every_algorithm_reaches_the_fewest_processors(algorithm, options):
    array = TriangularArray(5, algorithm)
    options = options | {"op_latency": {"add": 1, "mul": 2}, "engine": "event"}
    unfolded = array.run(COMPLEX_ROWS[:6, :5], **options)
    run = array.run(COMPLEX_ROWS[:6, :5], period="least", **options)
    period = math.ceil(unfolded.pipeline.period)
    assert run.schedule.period == period
    assert kinds(run) == {"boundary": math.ceil(5 / period), "internal": math.ceil(10 / period)}
    assert (run.factor == unfolded.factor).all()
    assert run.check()


@pytest.mark.parametrize("options", [{"period": 4}, {"period": 50}, {"projection": (1, 0), "schedule": (2, 1)}])
def test_the_engines_agree_also_in_a_late_trace_and_a_breakdown(options):
    rows = np.tile(ROWS[:, :4], (100, 1))
    event, compiled = (TriangularArray(4).run(rows, engine=engine, **options) for engine in ("event", "compiled"))
    assert (event.steps, event.schedule) == (compiled.steps, compiled.schedule)
    assert (event.factor == compiled.factor).all()
    late = (event.steps - 120, event.steps - 60)
    wanted = [firing for firing in event.trace().firings if late[0] <= firing.step <= late[1]]
    assert list(compiled.trace(late).firings) == wanted
    places = []
    for engine in ("event", "compiled"):
        with pytest.raises(Breakdown) as error:
            TriangularArray(4).run(ROWS[:7, :4] * 3, [1] * 5 + [-1, 1], engine=engine, **options)
        places.append((error.value.row, error.value.cell, error.value.step))
        assert error.value.run.trace().failure.step == error.value.step
    assert places[0] == places[1]


def test_buffer_words_are_the_values_that_wait_in_the_trace():
    run = TriangularArray(4).run(np.tile(ROWS[:, :4], (3, 1)), period=3, latency={"boundary": 3})
    trace = run.trace()
    firings = {(firing.cell, firing.row): firing for firing in trace.firings}
    waiting = Counter()
    for wire, row in product(trace.wires, range(1, run.rows + 1)):
        if wire.source is not None:
            writer = firings[wire.source, row]
            waiting.update(range(writer.step + writer.latency, firings[wire.target, row].step))
    assert run.schedule.buffer_words == max(waiting.values()) > 0


def test_a_fit_keeps_its_bits_through_rebuilds():
    x, y = ROWS[:, :3], ROWS[:, 3]
    plain = arrays.fit(x, y, window=4)
    folded = arrays.fit(x, y, window=4, period=7, latency={"boundary": 2}, interval={"boundary": 4})
    assert folded.rebuilds == plain.rebuilds > 0
    assert np.array_equal(folded.history.coefficients, plain.history.coefficients, equal_nan=True)
    assert kinds(folded.run) == {"boundary": 1, "internal": 1}
    assert folded.run.check()


@pytest.mark.parametrize("algorithm", ["mixed", "hyperbolic", "chambers", "pan-hy", "pan-a", "sqrt-free"])
@pytest.mark.parametrize("flag", [1, -1])
def test_figure_1_is_figure_2_seen_along_its_columns(algorithm, flag, make_stream):
    n = 5
    factor, rows, _ = make_stream(n, [flag] * 3)
    triangle = TriangularArray(n, algorithm)
    projected = triangle.run(rows[:1], flag, factor=factor, projection=(1, 0), schedule=(1, 1))
    linear = LinearArray(n, algorithm).run(rows[:1], flag, factor=factor)
    seen = {(firing.step, firing.processor): firing for firing in projected.trace().firings}
    assert len(seen) == linear.firings
    for firing in linear.trace().firings:
        twin = seen[firing.step, firing.cell]
        assert twin.operation == firing.operation
        # What stays in one array moves in the other, so registers and ports are compared together.
        assert firing.inputs | firing.before == {
            k: v for k, v in (twin.inputs | twin.before).items() if k in firing.inputs | firing.before
        }
        assert all((twin.outputs | twin.after).get(k, v) == v for k, v in (firing.outputs | firing.after).items())
    assert (projected.factor == linear.factor).all()
    longer = triangle.run(rows, flag, factor=factor, projection=(1, 0), schedule=(1, 1))
    assert longer.steps == 2 * n - 1 + 2 * n


def test_what_is_only_passed_on_can_be_broadcast():
    @cell(registers="total")
    def gather(x, total):
        return {"x": x, "total": total + x}

    network = Network()
    for k in (3, 2, 1):  # against the flow, so that the order of the cells cannot do the work
        network.add_cell((1, k), gather)
    network.link((1, 1), (1, 2), "x")
    network.link((1, 2), (1, 3), "x")
    network.input("x", [(1, 1)])
    for engine in ("event", "compiled"):
        run = network.run({"x": [1, 2, 4]}, projection=(1, 0), schedule=(1, 0), engine=engine)
        assert (run.steps, run.register("total").tolist()) == (3, [7, 7, 7])
        assert run.check()
        assert_trace_keeps_the_schedule(run)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period": 15, "op_latency": CHIP}, r"loop through r in cell \(1, 1\) \(16 steps\).*least period is 16"),
        ({"period": 0}, "whole number, 1 or more"),
        ({"period": "most"}, '"least"'),
        ({"period": 4, "processors": 2}, "cannot be combined"),
        ({"projection": (1, 0)}, "two vectors"),
        ({"projection": (0, 0), "schedule": (1, 1)}, "zero"),
        ({"projection": (1.5, 0), "schedule": (1, 1)}, "whole numbers"),
        ({"projection": (1, 0), "schedule": (1, 1, 1)}, "differ in length"),
        ({"projection": (1, 0, 0), "schedule": (1, 1, 1)}, "tuples of 3 whole numbers"),
        (
            {"projection": (1, 0), "schedule": (1, 0)},
            r"link of c from cell \(1, 1\) to cell \(1, 2\) too short: "
            r"it needs s·\(0, 1\) ≥ 1, but \(1, 0\)·\(0, 1\) = 0",
        ),
        ({"projection": (1, -1), "schedule": (1, 1)}, r"\(1, 3\) and \(2, 2\) share processor 3.*step 3.*s·d ≠ 0"),
        ({"projection": (1, 0), "schedule": (1, 1), "period": 2}, "two firings in step 5.*least period is 3"),
        ({"projection": (1, 0), "schedule": (1, 1), "period": 3, "interval": {"boundary": 4}}, "takes 4 steps"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        TriangularArray(3).run(ROWS[:, :3], **options)


def test_the_linear_array_points_to_the_projection():
    with pytest.raises(InputError, match=r"passes do not overlap.*--projection 1,0 --schedule 1,1"):
        LinearArray(3).run(ROWS[:, :3], period=9)


@cell(kind="slow", registers="total")
def slow(x, y, total):
    return {"total": total / 2 + x, "x": (x + y + total) / 4}


@cell(kind="quick")
def quick(x, y):
    return {"x": (x - y) / 2 + 1}


@st.composite
def networks(draw, most_cells=6):
    """Cells that each fire equally often for a row. A link that goes back, and some others, have initial values."""
    count = draw(st.integers(1, most_cells))
    firings = draw(st.integers(1, 2))
    network = Network()
    for k in range(count):
        network.add_cell(k, draw(st.lists(st.sampled_from([slow, quick]), min_size=firings, max_size=firings)))
    for k, port in product(range(count), "xy"):
        source = draw(st.integers(0, count - 1))
        waiting = draw(st.integers(int(source >= k) * firings, 3))
        network.link(source, k, ("x", port), delay=draw(st.integers(0, 1)), initial=[0.5] * waiting)
    for k in range(count):
        network.output(f"x{k}", [k], port="x")
    used = {program.kind for program in network.describe().programs}
    latency = {kind: draw(st.integers(1, 3)) for kind in sorted(used)}
    return network, {"latency": latency, "channels": draw(st.integers(1, 2)), "rows": 12, "engine": "event"}


@settings(max_examples=40)
@given(networks(), st.integers(0, 2))
def test_any_network_folds_and_keeps_its_bits(case, slack):
    network, options = case
    unfolded = network.run(**options)
    least = math.ceil(unfolded.pipeline.period)
    run = network.run(period=least + slack, **options)
    assert run.check()
    assert all((run.outputs[name] == values).all() for name, values in unfolded.outputs.items())
    assert_trace_keeps_the_schedule(run)
    if least > 1:
        with pytest.raises(InputError, match=f"least period is {least}"):
            network.run(period=least - 1, **options)


@settings(max_examples=80)
@given(networks(), st.data())
def test_the_check_and_the_event_engine_find_the_same_planted_faults(case, data):
    network, options = case
    clock = network.run(period="least", **options).machine.run_clock.clock(None)
    offset = clock.schedule.offset + 3
    processor = clock.schedule.processor.copy()
    firing = data.draw(st.integers(0, len(offset) - 1))
    offset[firing] += data.draw(st.integers(-3, 3))
    processor[firing] = data.draw(st.sampled_from(processor.tolist()))
    planted = replace(clock.schedule, offset=offset, processor=processor)

    # A third opinion, from the table of dependences.
    table = dependences_of(clock.wave, clock.timing)
    is_in_time = (offset[table.after] + table.lag * planted.period >= offset[table.before] + table.gap).all()
    is_valid = is_in_time and len(set(zip(processor, offset % planted.period, strict=True))) == len(offset)
    assert (list(violations_of(planted, clock.timing, None)) == []) == is_valid
    with patch.object(clock, "schedule", planted):
        try:
            network.run(period="least", **options | {"rows": 40})
            was_refused = False
        except DesignError:
            was_refused = True
    assert was_refused != is_valid


def test_the_check_fails_a_compiled_run_on_a_bad_schedule():
    run = TriangularArray(3).run(ROWS[:, :3], period=3, engine="compiled")
    clock = run.machine.run_clock.clock(None)
    with patch.object(clock, "schedule", replace(clock.schedule, offset=clock.schedule.offset[::-1].copy())):
        assert "the schedule is not valid" in run.check().failed[0]


def fewest_by_trying_all(clock, period):
    """Every choice of slots is tried. One is possible if the offsets settle when each is raised by whole periods."""
    wave = clock.wave
    table = dependences_of(wave, clock.timing)
    kind = [wave.programs[number].kind for number in wave.program]
    fewest = wave.size
    for slots in product(range(period), repeat=wave.size - 1):
        offset = np.array([0, *slots])
        crowds = Counter(zip(kind, offset.tolist(), strict=True))
        needed = sum(max(count for (each, _), count in crowds.items() if each == name) for name in set(kind))
        for _ in range(wave.size + 1 if needed < fewest else 0):
            missing = offset[table.before] + table.gap - table.lag * period - offset[table.after]
            if (missing <= 0).all():
                fewest = needed
                break
            np.maximum.at(offset, table.after, offset[table.after] + period * -(-missing // period))
    return fewest


@pytest.mark.parametrize(("count", "latency", "waiting"), [(4, 1, 2), (4, 2, 4), (4, 2, 2), (5, 2, 3), (6, 2, 3)])
def test_a_tight_ring_gets_the_fewest_processors(count, latency, waiting):
    network = Network()
    for k in range(count):
        network.add_cell(k, quick)
        network.tie(k, y=1)
    for k in range(1, count):
        network.link(k - 1, k, "x")
    network.link(count - 1, 0, "x", initial=[0.0] * waiting)
    run = network.run(rows=9, latency={"quick": latency}, period="least")
    assert run.check()
    assert run.warnings == []
    assert len(run.schedule.processors) == fewest_by_trying_all(run.machine.run_clock.clock(None), run.schedule.period)


@pytest.mark.parametrize("seed", range(25))
def test_tangled_loops_get_the_fewest_processors(seed):
    random = np.random.default_rng(seed)
    count = 4
    network = Network()
    for k in range(count):
        network.add_cell(k, slow if random.random() < 0.3 else quick)
    for k in range(count):
        for port, source in {"x": (k - 1) % count, "y": int(random.integers(count))}.items():
            waiting = random.integers(2, 5) if source >= k else 0
            network.link(source, k, ("x", port), initial=[0.0] * waiting)
    latency = {program.kind: int(random.integers(1, 3)) for program in network.describe().programs}
    run = network.run(rows=3, latency=latency, period="least", engine="event")
    assert run.check()
    assert len(run.schedule.processors) == fewest_by_trying_all(run.machine.run_clock.clock(None), run.schedule.period)
