"""The classic arrays of the examples, at other sizes and on both engines, and slips in wiring such arrays."""

from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import cholesky, solve_triangular, toeplitz
from scipy.signal import butter, lfilter

from arrays.classics import (
    band_product,
    hexagonal_product,
    iir_filter,
    matrix_unit,
    odd_even_sort,
    product_graph,
    schur,
    triangular_solve,
)
from systolic import InputError, Network, SystolicError, cell

EXAMPLES = Path(__file__).parents[1] / "examples"
CLASSICS = ["band_matrix_vector", "triangular_solve", "hexagonal_product", "iir_filter", "odd_even_sort", "matrix_unit"]


@pytest.fixture(params=["event", "compiled"])
def engine(request):
    return request.param


def path_of(name):
    (path,) = EXAMPLES.glob(f"*_{name}.py")
    return path


def banded(n, above, below):
    return np.triu(np.tril(np.random.default_rng([n, above, below]).integers(1, 10, (n, n)), above), -below)


def assert_timing(run, steps, period):
    assert (run.steps, run.check().longest_path, run.pipeline.period) == (steps, steps, period)


@pytest.mark.parametrize("name", CLASSICS)
def test_it_is_short(name):
    assert len(path_of(name).read_text(encoding="utf-8").splitlines()) <= 100


@pytest.mark.parametrize(("n", "p", "q"), [(1, 1, 1), (2, 1, 2), (9, 4, 1), (40, 3, 5)])
def test_band_matrix_vector(engine, n, p, q):
    A = banded(n, p - 1, q - 1)
    x = np.arange(1, n + 1)
    y, run = band_product.multiply(A, x, engine=engine)
    np.testing.assert_equal(y, A @ x)
    assert_timing(run, 2 * n + (p + q - 1) + 2 * (p - 2), min(2, p + q - 1))


@pytest.mark.parametrize(("n", "q"), [(2, 2), (30, 6)])
def test_triangular_solve(engine, n, q):
    A = banded(n, 0, q - 1) + 40 * np.eye(n)
    b = np.cos(np.arange(n))
    x, run = triangular_solve.solve(A, b, engine=engine)
    np.testing.assert_allclose(x, solve_triangular(A, b, lower=True))
    assert_timing(run, 2 * n + q - 2, 2)


@pytest.mark.parametrize(("n", "low", "high"), [(2, 0, 1), (7, -2, 0), (15, -2, 3)])
def test_hexagonal_product(engine, n, low, high):
    A = banded(n, -low, high)
    B = banded(n, high, -low)
    width = high - low + 1
    C, run = hexagonal_product.multiply(A, B, engine=engine)
    np.testing.assert_equal(C, A @ B)
    assert_timing(run, 3 * (n - low - 1) + 2 * width - 1, 3)
    assert max(firing.step for firing in run.trace().firings if firing.outputs["c"]) == 3 * n - 3 * low - 2


@pytest.mark.parametrize("order", [1, 6])
def test_iir_filter(engine, order):
    b, a = butter(order, 0.4)
    x = np.random.default_rng(order).normal(size=200)
    y, run = iir_filter.apply(b, a, x, engine=engine)
    np.testing.assert_allclose(y, lfilter(b, a, x), atol=1e-12)
    assert_timing(run, 2 * len(x) + order - 1, 2)


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (band_product.multiply, (banded(4, 1, 1), [1, 2, 3, 4])),
        (triangular_solve.solve, (banded(4, 0, 1), [1, 2, 3, 4])),
        (hexagonal_product.multiply, (banded(4, 1, 1), banded(4, 1, 1))),
        (odd_even_sort.sort, ([4, 3, 2, 1],)),
        (matrix_unit.multiply, (banded(4, 1, 1), banded(4, 1, 1))),
    ],
)
def test_the_rows_of_one_problem_are_not_dealt_out_to_channels(function, arguments):
    with pytest.raises(InputError, match="cannot take channels=2"):
        function(*arguments, channels=2)
    np.testing.assert_equal(function(*arguments, channels=1)[0], function(*arguments)[0])


def test_a_problem_that_is_one_row_is_right_with_channels():
    A = banded(3, 2, 2)
    np.testing.assert_equal(product_graph.multiply(A, A, channels=2)[0], A @ A)
    np.testing.assert_allclose(schur.factor([4, 2, 1], channels=2)[0], cholesky(toeplitz([4, 2, 1])))


def test_a_second_channel_fills_the_idle_steps_of_the_filter(engine):
    b, a = butter(3, 0.4)
    x = np.random.default_rng(0).normal(size=(50, 2))
    y, run = iir_filter.apply(b, a, x.ravel(), channels=2, engine=engine)
    np.testing.assert_allclose(y.reshape(-1, 2), lfilter(b, a, x, axis=0), atol=1e-12)
    assert_timing(run, x.size + 3, 1)


@pytest.mark.parametrize("values", [[4], [2, 1], [3, 1, 3, -2, 1, 0, 3], list(range(24, 0, -1))])
def test_odd_even_sort(engine, values):
    result, run = odd_even_sort.sort(values, engine=engine)
    assert result.tolist() == sorted(values)
    assert_timing(run, len(values), 1)


@pytest.mark.parametrize(("rows", "height", "width"), [(1, 1, 1), (5, 3, 7), (16, 8, 8)])
def test_matrix_unit(engine, rows, height, width):
    multiply = matrix_unit.multiply
    random = np.random.default_rng(rows)
    X = random.integers(-128, 128, (rows, height))
    W = random.integers(-128, 128, (height, width))
    Y, run = multiply(X, W, engine=engine)
    np.testing.assert_equal(Y, X @ W)
    np.testing.assert_equal(run.register("w"), W.ravel())
    assert_timing(run, 2 * height + width + rows - 2, 1)
    assert (run.operations["mul"], run.input_overflows, run.overflows) == (rows * height * width, 0, {})

    X[0, 0] = 1000
    Y, run = multiply(X, W, engine=engine)
    np.testing.assert_equal(Y, X.astype(np.int8) @ W)
    assert run.input_overflows == 1


def test_the_matrix_unit_refuses_fractions_and_its_advice_works():
    X, W = [[1, 2], [300, -4]], [[0.5, 0.25], [-0.75, 2]]
    with pytest.raises(InputError, match=r"W holds 0\.5, .* such as q16\.16 or float32"):
        matrix_unit.multiply(X, W)
    with pytest.raises(InputError, match=r"X holds 0\.5"):
        matrix_unit.multiply(W, X, format="int16")
    for number_format in ("q16.16", "float32", "float64"):
        Y, run = matrix_unit.multiply(X, W, format=number_format)
        np.testing.assert_equal(Y, np.matmul(X, W))
        assert run.warnings == []


@pytest.mark.parametrize(("projection", "processors"), [((0, 0, 1), 16), ((1, 1, 1), 37)])
def test_product_graph(projection, processors):
    A, B = np.random.default_rng(4).integers(-9, 10, (2, 4, 4))
    C, run = product_graph.multiply(A, B, projection=projection, schedule=(1, 1, 1))
    np.testing.assert_equal(C, A @ B)
    assert (len(run.schedule.processors), run.steps) == (processors, 3 * 4 - 2)


@pytest.mark.parametrize("A", [np.eye(3), np.zeros((3, 3)), banded(3, 0, 2) * (1 + 2j), np.eye(3, k=2)])
def test_any_band_is_multiplied(A):
    B = banded(3, 0, 1)
    np.testing.assert_equal(band_product.multiply(A, [1, 2, 3])[0], A @ [1, 2, 3])
    np.testing.assert_equal(hexagonal_product.multiply(A, B)[0], A @ B)


@pytest.mark.parametrize(("b", "a"), [([2], [1]), ([1], [1, -0.5, 0.25]), ([1, 2, 3], [1, 0.5])])
def test_the_shorter_coefficients_go_on_as_zeros(b, a):
    x = np.arange(6.0)
    np.testing.assert_allclose(iir_filter.apply(b, a, x)[0], lfilter(b, a, x))


@pytest.mark.parametrize(
    ("function", "operands", "message"),
    [
        (band_product.multiply, ([[1, 2]], [1]), "A is 1 × 2, but must be square"),
        (band_product.multiply, (np.eye(2), [1, 2, 3]), "x has 3 values. Give 2"),
        (band_product.multiply, (np.eye(4), np.eye(2)), "one row or one column"),
        (triangular_solve.solve, (np.ones((2, 2)), [1, 2]), "lower triangular"),
        (hexagonal_product.multiply, (np.eye(2), np.eye(3)), "must be 2 × 2"),
        (iir_filter.apply, ([1], [2, 1], [1]), "Divide b and a by 2"),
        (odd_even_sort.sort, ([1j, 2],), "no order"),
        (matrix_unit.multiply, (np.eye(2), np.eye(3)), "a row for each column of X"),
        (product_graph.multiply, ([1, 2], [1, 2]), "Give a matrix"),
    ],
)
def test_operands_that_do_not_fit_are_refused(function, operands, message):
    with pytest.raises(InputError, match=message):
        function(*operands)


@pytest.mark.parametrize(
    "function",
    [
        band_product.multiply,
        triangular_solve.solve,
        hexagonal_product.multiply,
        matrix_unit.multiply,
        product_graph.multiply,
    ],
)
def test_labels_in_another_order_are_refused(function):
    pd = pytest.importorskip("pandas")
    matrix = pd.DataFrame([[1, 0], [2, 3]], index=["a", "b"], columns=["a", "b"])
    other = matrix["a"] if function in (band_product.multiply, triangular_solve.solve) else matrix
    np.testing.assert_equal(function(matrix, other)[0], function(matrix.to_numpy(), other.to_numpy())[0])
    with pytest.raises(InputError, match="label"):
        function(matrix, other.iloc[::-1])


@cell()
def add(x, y):
    return {"y": x + y}


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda network: network.add_cell(2, add, at=3), "Give its row and column"),
        (lambda network: network.link(1, 1, ["x", "y"]), "is not a port"),
        (lambda network: network.link(1, 1, ("x", "y", "z")), "is not a port"),
        (lambda network: network.tie(1, y=[1, 2]), "Tie it to one number"),
        (lambda network: network.output("y", 1), r"a list of cells, as in \[1\]"),
        (lambda network: network.run(np.ones((3, 1))), "as a dict"),
    ],
)
def test_a_mistake_in_the_wiring_is_named(mistake, message):
    network = Network()
    network.add_cell(1, add)
    network.input("x", [1])
    network.link(1, 1, "y", initial=[0], delay=np.int64(1))
    with pytest.raises(SystolicError, match=message):
        mistake(network)


def test_only_a_pair_of_numbers_is_a_position():
    network = Network()
    for name in [(5, "a"), (np.int64(3), 0.5)]:
        network.add_cell(name, add)
    assert [position for _, position in network.graph.nodes(data="position")] == [(1, 1), (3, 0.5)]
