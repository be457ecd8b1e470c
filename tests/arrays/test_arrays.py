"""Both arrays against LAPACK, mpmath, the serial algorithms and the schedules."""

import tracemalloc

import mpmath
import networkx as nx
import numpy as np
import pytest

from arrays import ALGORITHMS, BackSubstitutionArray, LinearArray, TriangularArray, serial
from systolic import Breakdown, InputError

PAIRS = [(LinearArray, name) for name in ALGORITHMS] + [(TriangularArray, name) for name in ALGORITHMS[1:]]
every_pair = pytest.mark.parametrize(("kind", "algorithm"), PAIRS)


@every_pair
def test_bits_and_steps_at_every_size(kind, algorithm, make_stream):
    for n in [*range(1, 17), 40]:
        factor, rows, flags = make_stream(n, [-1, 1, -1])
        run = kind(n, algorithm).run(rows, flags, factor=factor, engine="event")
        downdate = 4 * n - 1 if algorithm == "linpack" else 2 * n - 1
        steps = 3 + 2 * n - 2 if kind is TriangularArray else 2 * downdate + 2 * n - 1
        check = run.check()
        assert (run.steps, check.expected_steps, check.longest_path) == (steps, steps, steps)
        assert check.ok, check
        assert run.factor.tobytes() == serial.apply_rows(rows, flags, factor=factor, algorithm=algorithm).tobytes()
        lapack = np.linalg.cholesky(factor.T @ factor + rows.T @ (flags[:, None] * rows)).T
        np.testing.assert_allclose(run.factor, lapack, atol=1e-12)
        assert run.warnings == []


@every_pair
def test_multiplications_approach_the_papers_counts(kind, algorithm, make_stream):
    def count(n):
        factor, rows, flags = make_stream(n, [-1])
        operations = kind(n, algorithm).run(rows, flags, factor=factor, engine="event").operations
        assert operations["sqrt"] == (0 if algorithm in ("sqrt-free", "cordic") else n + (algorithm == "linpack"))
        return operations["mul"] + operations["div"]

    # The second difference of a quadratic is twice its leading coefficient.
    leading = (count(12) - 2 * count(11) + count(10)) / 2
    assert leading == {"linpack": 2.5, "pan-a": 1.5, "pan-b": 1.5, "sqrt-free": 1, "cordic": 1}.get(algorithm, 2)


def papers_downdate(algorithm, r, x):
    """One rotation on a 2×2 factor, typed from the papers in plain floats: u11 and u12."""
    (r11, r12), (x1, x2) = r, x
    if algorithm in ("hyperbolic", "mixed"):
        u = np.sqrt((r11 - x1) * (r11 + x1))
        return u, (r12 - x1 / r11 * x2) / (u / r11)
    if algorithm == "pan-hy":
        d = np.sqrt(r11 * r11 - x1 * x1)
        return d, r11 / d * r12 - x1 / d * x2
    a = x1 / r11
    beta = np.sqrt(1 - a * a)
    if algorithm == "chambers":
        return beta * r11, (r12 - a * x2) / beta
    if algorithm == "pan-a":
        return beta * r11, beta * r12 - a / beta * (x2 - a * r12)
    return beta * r11, 1 / beta * r12 - a / beta * x2


@pytest.mark.parametrize("algorithm", ALGORITHMS[1:7])
def test_the_papers_order_of_operations_is_kept(algorithm, make_stream):
    array = TriangularArray(2, algorithm)
    for seed in range(30):
        factor, rows, flags = make_stream(2, [-1], seed)
        first = factor[0] * np.sign(factor[0, 0])
        assert tuple(array.run(rows, flags, factor=factor).factor[0]) == papers_downdate(algorithm, first, rows[0])


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_serial_downdate_against_mpmath(algorithm, make_stream):
    factor, rows, _ = make_stream(6, [-1])
    with mpmath.workdps(50):
        r, x = mpmath.matrix(factor.tolist()), mpmath.matrix(rows.tolist())
        exact = np.array(mpmath.cholesky(r.T * r - x.T * x).T.tolist(), float)
    downdated = serial.downdate(factor, rows[0], algorithm)
    np.testing.assert_allclose(downdated, exact, atol=1e-14)
    np.testing.assert_allclose(np.abs(serial.update(downdated, rows[0])), np.abs(factor), atol=1e-14)


@pytest.mark.parametrize(("algorithm", "name"), [("linpack", "float64"), ("pan-a", "float32"), ("mixed", "q12.16")])
def test_long_serial_runs_switch_to_a_compiled_loop_with_the_same_bits(
    algorithm, name, make_stream, compile_serial_after
):
    factor, rows, flags = make_stream(5, [1, -1] * 10)
    options = {"factor": factor, "algorithm": algorithm, "format": name}
    by_slices = serial.apply_rows(rows, flags, **options)
    compile_serial_after(0)
    assert serial.apply_rows(rows, flags, **options).tobytes() == by_slices.tobytes()
    with pytest.raises(Breakdown, match="Row 21 ") as caught:
        serial.apply_rows(np.vstack([rows, 50 * rows]), [*flags, *-flags], **options)
    assert caught.value.factor.tobytes() == by_slices.tobytes()


def test_triangular_schedule(make_stream):
    factor, rows, flags = make_stream(4, [1, -1, -1])
    firings = TriangularArray(4, "pan-a").run(rows, flags, factor=factor).trace().firings
    assert len(firings) == 30
    assert all(f.step == f.row + sum(f.cell) - 2 and f.inputs["flag"] == flags[f.row - 1] for f in firings)


def test_linpack_schedule(make_stream):
    n = 4
    factor, rows, flags = make_stream(n, [-1])
    firings = LinearArray(n, "linpack").run(rows, flags, factor=factor).trace().firings
    for j in range(1, n + 1):
        first = [k + j - 1 for k in range(1, j + 1)]
        second = [3 * n + j - 2 * i + 1 for i in range(j, 0, -1)]
        assert [f.step for f in firings if f.cell == j] == first + [2 * n] * (j == n) + second


@every_pair
def test_links_join_neighbours_only(kind, algorithm):
    graph = kind(5, algorithm).network.graph
    place = nx.get_node_attributes(graph, "position")
    assert max(np.abs(np.subtract(place[a], place[b])).max() for a, b in graph.edges()) == 1


def test_utilisation(make_stream):
    factor, rows, flags = make_stream(40, [1])
    assert LinearArray(40).run(rows, flags, factor=factor).utilization == 820 / (40 * 79)
    run = TriangularArray(2).run(np.ones((4, 2)))
    assert run.utilization == 4 / 6
    assert run.cell_utilization == dict.fromkeys([(1, 1), (1, 2), (2, 2)], 4 / 6)
    assert (3 * run.step_utilization).tolist() == [1, 2, 3, 3, 2, 1]


def test_worst_a_norm(make_stream):
    factor, rows, flags = make_stream(5, [-1, 1])
    run = TriangularArray(5).run(rows, flags, factor=factor)
    assert run.worst_a_norm == pytest.approx(np.linalg.norm(np.linalg.solve(factor.T, rows[0])), rel=1e-12)
    assert TriangularArray(5).run(rows).worst_a_norm is None


@pytest.mark.parametrize(("engine", "rows"), [("event", 2100), ("compiled", 250_000)])
def test_memory_does_not_grow_with_the_rows(engine, rows):
    array = TriangularArray(2)

    def peak_beyond_the_copy_of_the_input(count):
        data = np.random.default_rng(0).normal(size=(count, 2))
        tracemalloc.start()
        array.run(data, engine=engine)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak - data.nbytes - count

    array.run(np.eye(2), engine=engine)
    assert peak_beyond_the_copy_of_the_input(5 * rows) < 1.5 * peak_beyond_the_copy_of_the_input(rows)


@pytest.mark.parametrize("engine", ["event", "compiled"])
@pytest.mark.parametrize("n", [1, 2, 7])
def test_back_substitution(n, engine, make_stream):
    factor, rows, _ = make_stream(n, [1])
    run = BackSubstitutionArray(n).run(factor, rows[0], engine=engine)
    np.testing.assert_allclose(run.register("w"), np.linalg.solve(factor, rows[0]), rtol=1e-12)
    assert run.steps == run.check().longest_path == 2 * n - 1


def test_a_loop_of_serial_updates_keeps_its_bits_and_its_refusals(make_stream, monkeypatch, compile_serial_after):
    factor, rows, _ = make_stream(9, [1])
    upright = serial.update(factor, np.empty((0, 9)))
    monkeypatch.setattr("arrays.serial._functions._plain_loops", {})
    compile_serial_after(np.inf)
    expected = serial.update(factor, rows[0]).tobytes()
    compile_serial_after(0)
    for start in (factor, upright, np.asfortranarray(upright), np.where(upright, upright, -0.0), factor):
        assert serial.update(start, rows[0]).tobytes() == expected
    for start, row, message in [
        (upright.T.copy(), rows[0], "lower triangular"),
        (upright + np.triu(np.full((9, 9), np.inf), 8), rows[0], "holds infinity"),
        (upright, np.append(rows[0, 1:], np.nan), "holds NaN"),
    ]:
        with pytest.raises(InputError, match=message):
            serial.update(start, row)
    with pytest.raises(Breakdown):
        serial.downdate(upright, 99 * rows[0])
