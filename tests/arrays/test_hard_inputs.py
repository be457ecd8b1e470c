"""Breakdowns, lost digits, extreme values and input that must be refused."""

import pickle
from functools import partial

import numpy as np
import pytest

from arrays import ALGORITHMS, LinearArray, TriangularArray, serial
from systolic import Breakdown, InputError

PAIRS = [(LinearArray, name) for name in ALGORITHMS] + [(TriangularArray, name) for name in ALGORITHMS[1:]]
every_pair = pytest.mark.parametrize(("kind", "algorithm"), PAIRS)


@pytest.mark.parametrize("engine", ["event", "compiled"])
def test_the_earliest_row_is_reported_though_a_later_one_fails_sooner(engine):
    factor = 2 * np.eye(4)
    rows = np.array([[1.0, 1, 1, 1], [0, 0, 0, 9], [9, 0, 0, 0]])
    kept = factor.copy(), rows.copy()
    with pytest.raises(Breakdown, match=r"Row 2 breaks down in cell \(4, 4\) at step 8 \(r = ") as caught:
        TriangularArray(4).run(rows, [1, -1, -1], factor=factor, engine=engine)
    error = caught.value
    assert (error.row, error.cell, error.step, error.values["x"]) == (2, (4, 4), 8, 9)
    assert error.factor.tobytes() == serial.update(factor, rows[0]).tobytes()
    assert [(f.row, f.step) for f in error.run.trace().firings if f.failure] == [(3, 3), (2, 8)]
    assert error.run.trace().failure.row == 2
    assert (factor == kept[0]).all()
    assert (rows == kept[1]).all()
    assert pickle.loads(pickle.dumps(error)).factor.tobytes() == error.factor.tobytes()


@pytest.mark.parametrize("engine", ["event", "compiled"])
def test_complex_rows_near_the_end_of_the_range_are_scaled(engine):
    rows = np.array([[1e308j], [6e307 + 8e307j]])
    run = TriangularArray(1).run(rows, engine=engine)
    assert run.factor[0, 0] == pytest.approx(2**0.5 * 1e308, rel=1e-15)


@every_pair
def test_a_radicand_of_exactly_zero_breaks_down(kind, algorithm):
    with pytest.raises(Breakdown, match=r"radicand = 0|alpha = 1|gap = 0") as caught:
        kind(2, algorithm).run([2, 1], -1, factor=[[2, 1], [0, 3]])
    assert caught.value.factor.tolist() == [[2, 1], [0, 3]]


@every_pair
def test_nothing_can_be_removed_from_a_zero_factor(kind, algorithm):
    with pytest.raises(Breakdown) as caught:
        kind(2, algorithm).run([1, 1], -1)
    assert (caught.value.row, caught.value.overflow) == (1, False)


@every_pair
def test_a_sudden_loss_of_digits_names_its_row(kind, algorithm):
    run = kind(2, algorithm).run([[0, 1], [1 - 1e-13, 0]], [1, -1], factor=np.eye(2))
    assert len(run.warnings) == 1
    assert run.warnings[0].startswith("Row 2 loses most of the factor's digits: 1 − ‖a‖² = 2e-13")


def test_a_gradual_loss_of_digits_is_noticed():
    rows = np.sqrt([1 - 1e-5, 1e-5 - 1e-10, 1e-10 - 1e-15])
    run = TriangularArray(1).run(rows, -1, factor=[[1]])
    assert [text[:8] for text in run.warnings] == ["By row 2"]


@every_pair
@pytest.mark.parametrize("power", [-1000, -560, 560, 1000])
def test_squares_beyond_the_range_change_no_digit(kind, algorithm, power, make_stream):
    factor, rows, flags = make_stream(3, [1, -1])
    array, scale = kind(3, algorithm), 2.0**power
    run = array.run(rows * scale, flags, factor=factor * scale)
    assert (run.factor / scale).tobytes() == array.run(rows, flags, factor=factor).factor.tobytes()
    assert run.check()


@pytest.mark.parametrize("engine", ["event", "compiled"])
def test_a_result_beyond_the_range_is_an_error(engine):
    with pytest.raises(Breakdown, match=r"Row 2 overflows in cell \(1, 1\).*r became inf in float64") as caught:
        TriangularArray(1).run([1.5e308, 1.5e308], engine=engine)
    assert caught.value.factor.tolist() == [[1.5e308]]


@pytest.mark.parametrize("name", ["float64", "float32", "float16"])
def test_noise_that_fades_into_underflow_does_not_spoil_later_columns(name):
    random = np.random.default_rng(0)
    rows = np.column_stack([np.outer(random.normal(size=30), np.ones(25)), random.normal(size=30)])
    assert TriangularArray(26).run(rows, format=name).check().residual < 50 * np.finfo(name).eps


@pytest.mark.parametrize("kind", [LinearArray, TriangularArray])
def test_degenerate_input(kind):
    negative = np.array([[-2, 1], [0, -3]])
    empty = kind(2).run([], factor=negative)
    assert (empty.steps, empty.utilization, empty.factor.tolist()) == (0, 0, [[2, -1], [0, 3]])
    assert empty.check()
    assert empty.trace().firings == ()
    assert kind(2).run(np.zeros((2, 2), int), [1, -1], factor=negative).factor.tolist() == [[2, -1], [0, 3]]
    assert kind(2).run([[0, 0], [0, 3], [0, 4]]).factor.tolist() == [[0, 0], [0, 5]]
    assert kind(2).run([0, 0]).check()
    assert kind(1).run([3, 4]).factor.tolist() == [[5]]


def test_a_run_keeps_its_own_copy_of_the_rows():
    rows = np.eye(3)
    run = TriangularArray(3).run(rows)
    rows[:] = 7
    assert run.check()
    assert run.trace().firings[0].inputs["x"] == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rows": [[1, np.nan]]}, "holds NaN in row 1, column 2"),
        ({"factor": [[1, 0], [0, np.inf]]}, "The factor holds infinity in row 2, column 2"),
        ({"flags": [1j]}, "is complex"),
        ({"rows": [np.ma.array([1, 2], mask=[0, 1])]}, "holds NaN in row 1, column 2"),
        ({"rows": [[1, np.ma.masked]]}, "holds NaN in row 1, column 2"),
        ({"iterations": 9}, "Only cordic has iterations"),
        ({"signal_formats": {"q": "int8"}}, "Unknown port or register 'q'. Choose from: r, x, c, s"),
        ({"op_latency": {"sub": 1}}, "Unknown operator 'sub'. Choose from: add, mul, div, sqrt"),
        ({"channels": 2, "factor": np.zeros((3, 2, 2))}, "one such for each of the 2 channels"),
        ({"rows": [[10**5000, 1]]}, "too large for float64"),
        ({"threads": -(10**5000)}, r"got about -1e\+5000"),
        ({"engine": "x" * 400_000}, "Unknown engine 'x{60}…'. Choose from"),
        ({"format": "x" * 400_000}, "^.{,1500}$"),
        ({"rows": [[1, 2], [3]]}, "is ragged"),
        ({"rows": [["a", "b"]]}, "something other than numbers"),
        ({"rows": np.ma.array([[1, 2]], mask=[[0, 1]])}, "holds NaN in row 1, column 2"),
        ({"rows": [[1, 2, 3]]}, r"shape \(1, 3\), but n = 2"),
        ({"flags": [0]}, "The flag of row 1 is 0"),
        ({"flags": [1, 1]}, "2 flags for 1 row"),
        ({"factor": np.eye(3)}, "The factor is 3×3, but the array has n = 2"),
        ({"factor": [[1, 0], [1, 1]]}, "lower triangular.*transpose"),
        ({"factor": [[2, 1], [1, 2]]}, "row 2, column 1 is not zero"),
        ({"engine": "fast"}, "Unknown engine 'fast'. Choose from: auto, event, compiled"),
        ({"rows": [[1e6, 1]], "format": "float16"}, "holds 1e\\+06, but float16 ends at 65504"),
        ({"latency": {"edge": 2}}, "Unknown kind of cell 'edge'"),
        ({"latency": {"boundary": 0}}, "The latency of boundary must be a whole number, 1 or more"),
        ({"threads": 0}, "The number of threads must be a whole number, 1 or more"),
        ({"processors": 2, "mapping": lambda cell: 0}, r"The processor of cell \(1, 1\) must be"),
    ],
)
def test_refusals_name_the_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        TriangularArray(2).run(**({"rows": [[1, 2]]} | arguments))


def test_arrays_that_cannot_be_built():
    with pytest.raises(InputError, match="needs R from the bottom up"):
        TriangularArray(3, "linpack")
    with pytest.raises(InputError, match="n is 1,000,000, past the limit"):
        TriangularArray(10**6)


# These leave a singular matrix, or one that has lost every digit. Each must break down or give a warning.
ROUNDING_DECIDES = ("singular_keeps_state", "singular_window", "expired_outlier")


@every_pair
def test_cases_that_break_other_libraries(kind, algorithm, cases):
    for name, case in cases.items():
        number_type = complex if name == "complex_rows" else float
        rows = np.array(case["rows"], number_type)
        factor = None if case["factor"] is None else np.array(case["factor"], number_type)
        run_case = partial(kind(rows.shape[1], algorithm).run, rows, case["flags"], factor=factor, engine="event")
        # Rows are taken in their order, so a matrix that is indefinite on the way is refused, whatever follows.
        if name in ("indefinite", "order_of_rows", "missing_value"):
            with pytest.raises(InputError if name == "missing_value" else Breakdown):
                run_case()
            continue
        try:
            run = run_case()
        except Breakdown:
            assert name in ROUNDING_DECIDES
            continue
        if run.warnings:
            assert name in ROUNDING_DECIDES
        else:
            expected = np.array(case["expected"], rows.dtype)
            np.testing.assert_allclose(run.factor, expected, atol=1e-13 * np.abs(expected).max(), err_msg=name)


@pytest.mark.parametrize("engine", ["event", "compiled"])
def test_a_range_of_steps_shows_the_rows_behind_a_breakdown(engine):
    rows, flags = np.ones((30, 3)), np.ones(30)
    rows[20], flags[20] = [0, 0, 50], -1
    with pytest.raises(Breakdown) as caught:
        TriangularArray(3).run(rows, flags, factor=np.eye(3), engine=engine)
    whole = caught.value.run.trace().firings
    assert max(firing.row for firing in whole) == 25
    for first in (2, 20, 24, 25):
        # As text, because the failed firing holds NaN.
        assert repr(caught.value.run.trace((first, 25)).firings) == repr(tuple(f for f in whole if f.step >= first))
