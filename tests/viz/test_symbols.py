"""The papers' labels, the factor as a matrix, and the digits that cells have lost."""

import math
import re
from itertools import groupby

import numpy as np
import pytest

from arrays import LinearArray, TriangularArray
from systolic import Network, by_flag, cell
from viz import animate
from viz._scene import in_force
from viz._scene.lost_digits import _relative_error

START = np.triu(np.arange(1.0, 10).reshape(3, 3)) + 9 * np.eye(3)
ROWS = [[1, 2, 3], [0.3, 0.1, 0.2]]
RAISED = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")


def labelled(scene, step):
    """Each label on a link, with its value."""
    pairs = zip(scene.flow.links, scene.layout.routes, strict=True)
    packets = [packet for link, route in pairs for packet in scene.flow.standing(link, step, route.depth).places]
    return {label: v for p in packets for label, v in zip(scene.symbols.packets[p], p.values.values(), strict=True)}


@pytest.mark.parametrize("algorithm", ["mixed", "linpack", "pan-a"])
def test_the_linear_arrays_labels_name_the_entries_of_r_and_u(algorithm):
    run = LinearArray(3, algorithm).run(ROWS[:1], [-1], factor=START)
    scene = animate(run)._scenes[0]
    seen = {pair for step in range(run.steps + 1) for pair in labelled(scene, step).items()}
    for letter, matrix in [("r", START), ("u", run.factor)]:
        found = {(label.translate(RAISED), value) for label, value in seen if re.match(f"{letter}[₀-₉]", label)}
        assert found == {(f"{letter}{i + 1}{j + 1}", matrix[i, j]) for i in range(3) for j in range(i, 3)}
    assert scene.register_symbols(2, 1) == ["x₃"]


def test_the_triangles_r_becomes_u_with_the_last_row():
    scene = animate(TriangularArray(3).run(ROWS, [1, -1], factor=START))._scenes[0]
    assert [scene.register_symbols(index, 3)[0] for index in range(6)] == ["u₁₁", "u₁₂", "r₁₃", "r₂₂", "r₂₃", "r₃₃"]
    assert set(labelled(scene, 3)) == {"c₁⁽²⁾", "s₁⁽²⁾", "c₂⁽¹⁾", "s₂⁽¹⁾", "x₂₂", "x₂₃", "x₁₃"}


def test_in_any_array_a_value_keeps_the_label_of_its_row(runs):
    scene = animate(runs("fir"))._scenes[0]
    assert {label: v for label, v in labelled(scene, 4).items() if label[0] == "x"} == {
        f"x{'₀₁₂₃₄₅₆'[k]}": k for k in range(1, 7)
    }
    assert labelled(animate(runs("mesh"))._scenes[0], 3)["a₂₂"] == 4


def test_the_users_symbols_name_the_entries_of_the_matrices(runs):
    a = np.arange(9.0).reshape(3, 3).T  # the rows of the mesh's input are the columns of A
    symbols = {"a": "a_{column}{row}", "b": "beta_{row+9}{j-2}^T", "total": "c_{i}{j}^({row})"}
    scene = animate(runs("mesh"), symbols=symbols)._scenes[0]
    seen = {(label.translate(RAISED), value) for step in range(8) for label, value in labelled(scene, step).items()}
    assert {pair for pair in seen if pair[0][0] == "a"} == {(f"a{i + 1}{k + 1}", a[i, k]) for i, k in np.ndindex(3, 3)}
    assert ("β10,₋1ᵀ", -4) in seen
    assert scene.register_symbols(1, 3) == ["c₁₂⁽²⁾", "terms₁₂"]


def test_linpacks_cells_hold_a_between_its_stages():
    run = LinearArray(3, "linpack").run(ROWS[::-1], [-1, 1], factor=START)
    scene = animate(run)._scenes[0]
    a = np.linalg.solve(START.T, ROWS[1])
    for j, labels in enumerate([["x₁₁", "a₁⁽¹⁾", "x₁₁", "x₂₁"], ["x₁₂", "a₂⁽¹⁾", "x₁₂", "x₂₂"]]):
        shown = [(*scene.register_symbols(j, step), *scene.registers(j, step)) for step in range(run.steps + 1)]
        assert [label for label, _ in groupby(label for label, _ in shown)] == labels
        assert all((label[0] == "a") == np.isclose(value, a[j]) for label, value in shown)


@pytest.mark.parametrize("value", [math.inf, math.nan, -1.7e308])
def test_an_error_that_is_not_finite_loses_every_digit(value):
    assert _relative_error({"r": value}, {"r": 1.7e308}) == 1


def test_only_a_cholesky_array_has_updates_and_a_matrix():
    network, step = Network(), cell(registers="r")(lambda x, r: {"r": r + x})
    network.add_cell((1, 1), by_flag(step, step))
    for name in ("x", "flag"):
        network.input(name, [(1, 1)])
    scene = animate(network.run({"x": [1, 2], "flag": [1, -1]}))._scenes[0]
    assert (scene.factor, scene.flags) == (None, {1: "flag +1", -1: "flag −1"})


@pytest.mark.parametrize("array", [TriangularArray(3), LinearArray(3, "linpack")])
def test_the_matrix_goes_from_r_to_u(array):
    run = array.run(ROWS, [1, -1], factor=START)
    scene = animate(run)._scenes[0]
    for step, matrix in [(0, START), (run.steps, run.factor)]:
        for (i, j), (history,) in scene.factor.values(scene.holdings).items():
            assert in_force(history, step).values == (matrix[i - 1, j - 1],)
            assert scene.factor.is_new((i, j), 1, step) == bool(step)


@pytest.mark.parametrize("steps", [(3, 4), (4, 9), (8, 16), (12, 14), (13, 16)])
def test_a_range_of_steps_names_no_entry_wrongly(monkeypatch, steps):
    run = LinearArray(3, "linpack").run(ROWS, [1, -1], factor=START)

    def entries(scene):
        return {(f.cell, f.step, entry) for f, entry in zip(scene.trace.firings, scene.factor.entries, strict=True)}

    whole = entries(animate(run)._scenes[0])
    assert entries(animate(run, steps=steps)._scenes[0]) == whole
    monkeypatch.setattr("viz._scene.excerpt._MARGIN_STEPS", 0)
    assert set() < entries(animate(run, steps=steps)._scenes[0]) <= whole


def test_lost_digits_are_measured_against_the_float64_run_whatever_its_timing():
    array = TriangularArray(3)
    narrow, exact = array.run(ROWS, factor=START, format="float16"), array.run(ROWS, factor=START, processors=2)
    plain, scene = animate(exact, beside=narrow)._scenes
    errors = abs(narrow.register("r") / exact.register("r") - 1)
    lost = [in_force(own, narrow.steps).values[0] for (own,) in scene.lost.cells]
    assert lost == pytest.approx(np.maximum(0, math.log10(2**11) + np.log10(errors)))
    assert max(lost) > 0
    assert plain.lost is None


def test_runs_that_cannot_be_compared_are_not_coloured():
    narrow = TriangularArray(3).run(ROWS, factor=START, format="float16")
    others = [
        LinearArray(3).run(ROWS),
        TriangularArray(3, "sqrt-free").run(ROWS),
        TriangularArray(3).run(ROWS[:1]),
    ]
    assert [animate(narrow, beside=other)._scenes[0].lost for other in others] == [None] * 3


@pytest.mark.parametrize("array", [TriangularArray, LinearArray])
def test_two_algorithms_in_one_narrow_format_are_each_measured_against_float64(array):
    def run(algorithm, number_format):
        return array(3, algorithm).run(ROWS, [1, -1], factor=START, format=number_format)

    algorithms = ["hyperbolic", "sqrt-free"]
    scenes = animate(run(algorithms[0], "float16"), beside=run(algorithms[1], "float16"))._scenes
    for scene, algorithm in zip(scenes, algorithms, strict=True):
        beside_float64, _ = animate(scene.run, beside=run(algorithm, "float64"))._scenes
        assert scene.lost == beside_float64.lost
        assert max(holding.values for (history,) in scene.lost.cells for holding in history) > (0,)


def test_a_field_that_counts_from_one_leaves_earlier_values_without_indices(runs):
    def labels_by_value(template):
        scene = animate(runs("fir"), symbols={"x": template})._scenes[0]
        pairs = [zip(p.values.items(), labels, strict=True) for p, labels in scene.symbols.packets.items() if p.row]
        return {value: label for pair in pairs for (name, value), label in pair if name == "x"}

    assert [labels_by_value("x_{row-2?}")[value] for value in (1, 2, 3, 4)] == ["x", "x", "x₁", "x₂"]
    assert [labels_by_value("x_{row-2}")[value] for value in (1, 2, 3, 4)] == ["x₋₁", "x₀", "x₁", "x₂"]
