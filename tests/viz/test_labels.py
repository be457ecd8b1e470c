"""Every label is checked against the value that it names, which is worked out here from the papers' definitions."""

import re
import unicodedata

import numpy as np
import pytest
from own_algorithms import od, renamed, scaled

from arrays import ALGORITHMS, BackSubstitutionArray, LinearArray, TriangularArray, fit
from arrays.classics import (
    band_product,
    hexagonal_product,
    iir_filter,
    matrix_unit,
    odd_even_sort,
    product_graph,
    triangular_solve,
)
from systolic import Network, cell
from viz import animate
from viz._scene import captions

RANDOM = np.random.default_rng(32)
N = 4
R = np.triu(RANDOM.uniform(1, 2, (N, N))) + 4 * np.eye(N)
X = RANDOM.uniform(0.5, 1.5, N)
U = np.linalg.cholesky(R.T @ R - np.outer(X, X)).T
A = np.linalg.solve(R.T, X)
BETA = np.sqrt(1 - np.cumsum([0, *A**2]))  # Pan's β₀ to βₙ


def shown(run, **options):
    """Each label that is ever on a link or in a cell, in plain letters such as "c12(3)", with its values."""
    scene = animate(run, **options)._scenes[0]
    pairs = []
    for packet, labels in scene.symbols.packets.items():
        pairs += zip(labels, packet.values.values(), strict=True)
    for box in range(len(scene.boxes)):
        for step in range(scene.first - 1, scene.last + 1):
            pairs += zip(scene.register_symbols(box, step), scene.registers(box, step), strict=True)
    values = {}
    for label, value in pairs:
        values.setdefault(unicodedata.normalize("NFKC", label), set()).add(value)
    return values


def named(letter, array, first=1):
    return {letter + "".join(str(i + first) for i in index): [value] for index, value in np.ndenumerate(array)}


def assert_true(labels, meanings, *, whole=()):
    """Every label must have a meaning, and only values that it allows. The `whole` entries must all have been shown."""
    assert labels.keys() <= meanings.keys()
    for label, values in labels.items():
        for value in values:
            assert np.isclose(value, meanings[label], rtol=1e-9, atol=1e-12).any(), (label, value)
    for entries in whole:
        for label, (entry,) in entries.items():
            assert entry == 0 or np.isclose(list(labels[label]), entry).any(), label


def banded(n, above, below):
    return np.triu(np.tril(RANDOM.uniform(1, 2, (n, n)), above), -below)


def partial_sums(letter, terms):
    """For each index but the last of `terms`, the sums of its first terms, or of its last."""
    sums = {}
    for index in np.ndindex(terms.shape[:-1]):
        label = letter + "".join(str(i + 1) for i in index)
        sums[label] = [0, *np.cumsum(terms[index]), *np.cumsum(terms[index][::-1])]
    return sums


def downdate_meanings(algorithm):
    """What Pan's paper, or the algorithm's own source, calls each value of one downdate."""
    c = BETA[1:] / BETA[:-1]
    s = A / BETA[:-1]
    left = X - np.vstack([np.zeros(N), np.cumsum(A[:, None] * R, axis=0)])  # Pan's z̄ after 0 to n rows of R
    unit_left = left / BETA[:, None]  # his z
    pan = named("a", A) | named("α", BETA**2, first=0) | named("β", BETA, first=0)
    product = A / (BETA[:-1] * BETA[1:])
    rotation, x = {
        "hyperbolic": (named("c", c) | named("s", s), unit_left),
        "mixed": (named("c", c) | named("s", s), unit_left),
        "chambers": (named("c", c) | named("s", s), unit_left),
        "pan-hy": (named("c", 1 / c) | named("s", s / c), unit_left),
        "pan-a": (pan | named("c", c) | named("s", product), left),
        "pan-b": (pan | named("c", 1 / c) | named("s", product), left),
        "linpack": (pan | named("c", c) | named("s", s) | {f"α=β{N}": [BETA[N]]}, np.vstack([left, unit_left])),
        "cordic": (named("θ", np.arctanh(s)), unit_left),
        "od": (named("c", np.sqrt((1 + s) / (1 - s)) / 2) | named("s", np.sqrt((1 - s) / (1 + s)) / 2), unit_left),
        "sqrt-free": (
            named("a", np.diag(left)) | named("δ", BETA**-2, first=0) | named("s", A / np.diag(R) / BETA[1:] ** 2),
            left,
        ),
    }[algorithm]
    return rotation | {f"x{j + 1}": x[:, j] for j in range(N)}


@pytest.mark.parametrize(
    ("array", "algorithm"),
    [
        (array, algorithm)
        for array in (LinearArray, TriangularArray)
        for algorithm in (*ALGORITHMS, od)
        if (array, algorithm) != (TriangularArray, "linpack")
    ],
)
def test_a_downdate_is_labelled_as_in_the_papers(array, algorithm):
    labels = shown(array(N, algorithm).run([X], [-1], factor=R))
    meanings = downdate_meanings(str(algorithm))
    old, new = named("r", R), named("u", U)
    if algorithm == "sqrt-free":
        old = named("r", np.triu(R / np.diag(R)[:, None], 1))
        new = named("u", np.triu(U / np.diag(U)[:, None], 1))
        pivots = named("d", np.diag(R) ** 2) | named("e", np.diag(U) ** 2)
        if array is TriangularArray:
            pivots = {f"d{i + 1}": [R[i, i] ** 2, U[i, i] ** 2] for i in range(N)}
        meanings |= pivots
    if array is TriangularArray:
        # The triangle has wires for an update's rotation too, which a downdate may leave at 0.
        meanings = named("c", np.zeros(N)) | meanings
    assert_true(labels, meanings | old | new, whole=[old, new])


def test_linpack_shows_every_beta_that_it_passes_on():
    labels = shown(LinearArray(N, "linpack").run([X], [-1], factor=R))
    assert {label for label in labels if "β" in label} == {"β1", "β2", "β3", "α=β4"}


@pytest.mark.parametrize("algorithm", [renamed, scaled])
@pytest.mark.parametrize("array", [LinearArray, TriangularArray])
def test_a_users_ports_have_the_index_of_the_boundary_firing_that_wrote_them(array, algorithm):
    run = array(N, algorithm).run([X], [-1], factor=R)
    made = [firing for firing in run.trace().firings if firing.kind == "boundary"]
    meanings = named("r", R) | named("u", U)
    for i, firing in enumerate(made, 1):
        meanings |= {f"{port}{i}": [value] for port, value in firing.outputs.items() if port != "r"}
    labels = {label: values for label, values in shown(run).items() if not re.fullmatch(r"x\d", label)}
    greek = {"α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "σ": "sigma", "τ": "tau", "ρ": "rho"}
    assert_true({greek.get(label[:-1], label[:-1]) + label[-1]: values for label, values in labels.items()}, meanings)


def test_a_windows_symbols_carry_the_numbers_of_its_samples():
    samples = RANDOM.uniform(1, 2, (6, 2))
    run = fit(samples[:, :1], samples[:, 1], window=3).run
    scene = animate(run)._scenes[0]
    fed = [packet for link in scene.flow.links if link.stream == "x" for packet in link.packets]
    assert len(fed) > samples.size
    for packet in fed:
        (label,) = scene.symbols.packets[packet]
        sample, column = map(int, unicodedata.normalize("NFKC", label)[1:])
        assert packet.values["x"] == samples[sample - 1, column - 1]
        assert scene.row_name(packet.row) == f"sample {sample}"


def test_back_substitution():
    w = np.linalg.solve(R, X)
    left = {f"z{i + 1}": [0, X[i], *(X[i] - np.cumsum((R[i] * w)[::-1]))] for i in range(N)}
    labels = shown(BackSubstitutionArray(N).run(R, X))
    assert_true(labels, named("r", R) | named("w", w) | left, whole=[named("r", R), named("w", w)])


@pytest.mark.parametrize(("above", "below"), [(0, 2), (1, 2), (3, 0)])
def test_band_product(above, below):
    matrix, x = banded(6, above, below), RANDOM.uniform(1, 2, 6)
    y, run = band_product.multiply(matrix, x)
    entries = [named("a", matrix), named("x", x), named("y", y)]
    assert_true(shown(run), entries[0] | entries[1] | partial_sums("y", matrix * x) | {"0": [0]}, whole=entries)
    scene = animate(run)._scenes[0]
    results = [firing for firing in scene.trace.firings if firing.cell == 1][above:]
    assert [(scene.row_name(firing.row), firing.outputs["y"]) for firing in results] == [
        (f"row {i}", value) for i, value in enumerate(y, 1)
    ]


def test_triangular_solve():
    matrix, b = banded(6, 0, 3), RANDOM.uniform(1, 2, 6)
    x, run = triangular_solve.solve(matrix, b)
    entries = named("a", matrix) | named("x", x) | named("b", b)
    assert_true(shown(run), entries | partial_sums("y", matrix * x) | {"0": [0]}, whole=[entries])


@pytest.mark.parametrize(("above", "below"), [(1, 1), (2, 1), (0, 2)])
def test_hexagonal_product(above, below):
    left, right = banded(5, above, below), banded(5, below, above)
    product, run = hexagonal_product.multiply(left, right)
    entries = named("a", left) | named("b", right)
    sums = partial_sums("c", left[:, None, :] * right.T)
    assert_true(shown(run), entries | sums | {"0": [0]}, whole=[entries, named("c", product)])


@pytest.mark.parametrize("options", [{}, {"projection": (1, 1, 1), "schedule": (1, 1, 1)}])
def test_product_graph(options):
    left, right = RANDOM.uniform(1, 2, (2, 3, 3))
    product, run = product_graph.multiply(left, right, **options)
    entries = named("a", left) | named("b", right)
    labels = shown(run, view="processors" if options else "cells")
    assert_true(labels, entries | partial_sums("c", left[:, None, :] * right.T), whole=[entries, named("c", product)])


def test_iir_filter():
    b, a, x = [0.3, 0.2, 0.1], [1, -0.5, 0.25], RANDOM.uniform(1, 2, 6)
    y, run = iir_filter.apply(b, a, x)
    earlier = np.array([[np.r_[0, 0, signal][t + 2 - k] for k in (1, 2)] for signal in (x, y) for t in range(6)])
    sums = partial_sums("s", b[1:] * earlier[:6] - a[1:] * earlier[6:])
    entries = named("x", x) | named("y", y) | named("b", b, first=0)
    assert_true(shown(run), entries | named("a", a, first=0) | sums | {"x": [0], "y": [0]}, whole=[entries])


def test_odd_even_sort():
    values = [6, 5, 2, 4, 3]
    _, run = odd_even_sort.sort(values)
    meanings = {f"side{k}": [1, -1] for k in range(5)}
    for done in range(6):
        meanings |= {f"v{k}({done})": [value] for k, value in enumerate(values)}
        for k in range(done % 2, 4, 2):
            values[k : k + 2] = sorted(values[k : k + 2])
    assert_true(shown(run), meanings)
    scene = animate(run)._scenes[0]
    assert {scene.symbols.names(packet) for packet in scene.symbols.packets} == {("v",)}


@pytest.mark.parametrize("steps", [None, (3, 5)])
def test_matrix_unit(monkeypatch, steps):
    monkeypatch.setattr("viz._scene.excerpt._MARGIN_STEPS", 0)
    inputs, weights = RANDOM.permutation(np.arange(1, 25)).reshape(2, 4, 3)
    product, run = matrix_unit.multiply(inputs, weights.T)
    entries = named("x", inputs) | named("w", weights.T)
    meanings = entries | partial_sums("s", inputs[:, None, :] * weights) | {"0": [0], "w": [0]}
    assert_true(shown(run, steps=steps), meanings, whole=[] if steps else [entries, named("s", product)])
    assert captions(animate(run)._scenes[0])[4].startswith("Step 4: row 1 enters as a product")


def twice_in_a_row():
    network = Network()
    network.add_cell(1, [cell(registers="total")(lambda r, total: {"r": 2 * r, "total": total + r})] * 2)
    network.input("r", [1])
    network.output("r", [1])
    return network.run({"r": [[11, 12], [21, 22]]})


def test_the_firing_tells_apart_the_values_of_one_cell_in_one_row():
    own = shown(twice_in_a_row(), symbols={"r": "r_{firing}{row}", "total": "t_{row}{firing}"})
    assert {label: min(values) for label, values in own.items() if label[0] == "r"} == {
        "r11": 11, "r21": 12, "r12": 21, "r22": 22,
    }  # fmt: skip
    assert [own[label] for label in ("t12", "t21", "t22")] == [{23}, {44}, {66}]
    usual = shown(twice_in_a_row())
    assert [min(usual[f"r{value}"]) for value in (11, 12, 21, 22)] == [11, 12, 21, 22]


def test_the_firing_is_the_row_of_an_entry_on_the_linear_array():
    labels = shown(LinearArray(N).run([X], [-1], factor=R), symbols={"r": "q_{firing}{column}"})
    for i, j in zip(*np.triu_indices(N), strict=True):
        assert sorted(labels[f"q{i + 1}{j + 1}"]) == pytest.approx(sorted([R[i, j], U[i, j]]))


def test_names_alone_do_not_make_a_cholesky_array():
    network = Network()
    network.add_cell((1, 1), cell(kind="boundary", registers="r")(lambda x, r: {"r": r + x}))
    network.input("x", [(1, 1)])
    run = network.run({"x": [1, 2]})
    assert animate(run)._scenes[0].factor is None
    assert shown(run)["r11"] == {0, 1, 3}
