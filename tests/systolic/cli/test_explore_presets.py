"""Each preset shows what its lesson says, and its advice, when followed, has the outcome that it promises."""

import numpy as np
import pytest
from scipy.linalg import cholesky, toeplitz
from scipy.signal import lfilter

from arrays import LinearArray
from systolic.cli.explore import _printed, _rows
from systolic.cli.explore._presets import PRESETS
from systolic.cli.explore._settings import setups_of

PRESET = {preset.name: preset for preset in PRESETS}


def runs_of(name, **changes):
    return [setup.run() for setup in setups_of(PRESET[name].settings | changes)]


def following(name, advice, **changes):
    """The runs after these changes, which are what the words `advice` of the lesson ask for."""
    assert advice in PRESET[name].lesson
    return runs_of(name, **changes)


def flipped(name, row):
    return _rows.flipped(PRESET[name].settings["rows"], row)


def operands_and_result(name, **changes):
    (setup,) = setups_of(PRESET[name].settings | changes)
    return *setup.problem.operands, _printed.matrix_in(setup.simulated().text)


def test_every_preset_is_tested_here():
    assert [name for name in PRESET if f"test_{name.replace('-', '_')}" not in globals()] == []


def test_wavefront():
    assert [run.steps for run in runs_of("wavefront")] == [8 + 2 * 4 - 2]
    (run,) = following("wavefront", "flip the last flag", rows=flipped("wavefront", 8))
    assert run.breakdown is None
    assert run.check()


def test_figure_1():
    (run,) = runs_of("figure-1")
    assert (run.array, run.cells, run.steps, run.breakdown) == ("linear", 4, 7, None)
    (run,) = following("figure-1", "an update takes the same 2n − 1 steps", rows=flipped("figure-1", 1))
    assert (run.steps, run.breakdown) == (7, None)


def test_steps():
    assert [run.steps for run in following("steps", "Try 5 for n", n="5")] == [2 * 5 - 1, 4 * 5 - 1]


def test_window():
    (window,) = runs_of("window")
    last = _rows.read_rows(PRESET["wavefront"].settings["rows"]).values[-4:]
    np.testing.assert_allclose(window.factor.T @ window.factor, np.eye(4) + last.T @ last, atol=1e-12)


def test_breakdown():
    assert runs_of("breakdown")[0].breakdown.row == 5
    assert following("breakdown", "Flip that row's flag", rows=flipped("breakdown", 5))[0].breakdown is None


def test_table_1():
    hyperbolic, mixed = runs_of("table-1")
    assert hyperbolic.check().residual == pytest.approx(1.011e-4, rel=0.05)
    assert mixed.check().residual < 1e-7
    assert hyperbolic.digits == pytest.approx(mixed.digits, abs=0.1)


def test_bits():
    narrow, wide = runs_of("bits")
    assert narrow.digits + 0.5 < following("bits", "Try q3.9", format="q3.9")[0].digits < wide.digits
    assert not narrow.overflows
    assert following("bits", "q1.7 to see it overflow", format="q1.7")[0].overflows


def test_loop():
    root, free = runs_of("loop")
    assert "√" in root.pipeline.loop.equation
    assert root.pipeline.period > 2 * free.pipeline.period
    assert runs_of("loop", channels="8")[0].steps < root.steps
    slow_root, same_free = following("loop", "Try 16 for sqrt: only the first array slows down", sqrt="16")
    assert slow_root.pipeline.period == root.pipeline.period + 8
    assert same_free.steps == free.steps


def test_projection():
    (run,) = runs_of("projection")
    assert run.schedule.period == 4
    first_row = sorted((firing.step, firing.processor) for firing in run.trace().firings if firing.row == 1)
    linear = LinearArray(4).run([[1, 2, 3, 4]])
    assert first_row == [(firing.step, firing.cell) for firing in linear.trace().firings]

    (rows,) = following("projection", "0,1 to look along the rows", projection="0,1")
    assert [{i for i, _ in processor.cells} for processor in rows.schedule.processors] == [{1}, {2}, {3}, {4}]
    (diagonals,) = following("projection", "1,1 for the diagonals", projection="1,1")
    assert [{j - i for i, j in processor.cells} for processor in diagonals.schedule.processors] == [{0}, {1}, {2}, {3}]


def test_fold():
    (run,) = runs_of("fold")
    assert (run.cells, len(run.schedule.processors), run.schedule.period, run.pipeline.period) == (136, 7, 20, 20)
    (run,) = following("fold", "Try a period of 40: 4 processors are enough", period="40")
    assert len(run.schedule.processors) == 4


def stays(run, port):
    """Whether each processor's cells all get the same value at this port."""
    values = {}
    for firing in run.trace().firings:
        values.setdefault(firing.processor, set()).add(firing.inputs[port])
    return all(len(seen) == 1 for seen in values.values())


def test_mesh():
    A, B, C = operands_and_result("mesh")
    np.testing.assert_equal(C, A @ B)
    (run,) = runs_of("mesh")
    assert (run.cells, len(run.schedule.processors), stays(run, "a")) == (27, 9, False)
    assert stays(following("mesh", "0,1,0, and A stays", projection="0,1,0")[0], "a")


def test_hexagon():
    (hexagon,) = runs_of("hexagon")
    (mesh,) = following("hexagon", "0,0,1: the mesh takes as many steps with 9", projection="0,0,1")
    assert (len(hexagon.schedule.processors), len(mesh.schedule.processors)) == (19, 9)
    assert mesh.steps == hexagon.steps


def test_band():
    A, x, y = operands_and_result("band")
    np.testing.assert_equal(y, x @ A.T)
    (folded,) = following("band", "Try a period of 2: two processors keep the rate of the four cells", period="2")
    assert (folded.cells, len(folded.schedule.processors), runs_of("band")[0].pipeline.period) == (4, 2, 2)


def test_solve():
    A, b, x = operands_and_result("solve")
    np.testing.assert_equal(x @ A.T, b)
    (slow,) = following("solve", "Try 4 for div", div="4")
    assert "5 steps in place of 2" in PRESET["solve"].lesson
    assert (slow.pipeline.period, runs_of("solve")[0].pipeline.period) == (5, 2)


def test_hexagonal():
    A, B, C = operands_and_result("hexagonal")
    np.testing.assert_equal(C, A @ B)
    (run,) = runs_of("hexagonal")
    assert (run.cells, run.pipeline.period) == (9, 3)
    A[0, 2] = 1
    advice = "Try a 1 as the third entry of A's first row: a wider band needs 16 cells"
    assert following("hexagonal", advice, operand_a=str(A))[0].cells == 16


def test_iir():
    b, a, x, y = operands_and_result("iir")
    np.testing.assert_allclose(y, lfilter(b[0], a[0], x), rtol=1e-5)
    (one,) = runs_of("iir")
    (two,) = following("iir", "Try 2 channels", channels="2")
    assert (one.pipeline.period, two.pipeline.period) == (2, 1)
    assert two.utilization > 1.5 * one.utilization


def test_sort():
    assert operands_and_result("sort")[-1].tolist() == [[1, 2, 3, 4, 5, 6]]
    (run,) = following("sort", "8 7 6 5 4 3 2 1", operand_a="8 7 6 5 4 3 2 1")
    assert (run.register("value").tolist(), run.steps) == (list(range(1, 9)), 8)


def test_unit():
    X, W, Y = operands_and_result("unit")
    np.testing.assert_equal(Y, X @ W)
    assert not runs_of("unit")[0].overflows
    assert following("unit", "Try int8 for the sums too, and they overflow", format="int8")[0].overflows


def test_schur():
    t, U = operands_and_result("schur")
    np.testing.assert_allclose(U, cholesky(toeplitz(t[0])), atol=1e-5)
    assert len(runs_of("schur")[0].schedule.processors) == t.size - 1
    assert following("schur", "Try 5 as the second entry", operand_a="4 5 2 1 0")[0].breakdown
