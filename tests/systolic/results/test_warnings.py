"""What a user's network is told of changed constants, lost digits, divisions by zero and the causes of a breakdown."""

import math

import numpy as np
import pytest

from arrays import LinearArray, TriangularArray
from systolic import Breakdown, InputError, Network, cell, require, sqrt, where

both_engines = pytest.mark.parametrize("engine", ["event", "compiled"])


def network_of(function, **options):
    program = cell(**options)(function)
    network = Network()
    network.add_cell(1, program)
    for port in program.inputs:
        network.input(port, [1])
    network.output("y", [1])
    return network


def breakdown_of(network, *arguments, **options):
    with pytest.raises(Breakdown) as caught:
        network.run(*arguments, **options)
    return caught.value


@pytest.mark.parametrize(
    ("function", "name", "words", "remedy"),
    [
        (lambda a: {"y": a / 16}, "q4.12", "16 of a cell saturated and became 7.9998 in q4.12", "integer bits"),
        (lambda a: {"y": a / 256}, "int8", "256 of a cell wrapped and became 0 in", "integer bits"),
        (lambda a: {"y": where(a < 200, 1, 0)}, "int8", "200 of a cell wrapped and became -56", "integer bits"),
        (lambda a: {"y": a * 0.6}, "int16", "0.6 of a cell became 1 in", "fraction bits"),
        (lambda a: {"y": a * -0.001}, "int16,truncate", "-0.001 of a cell became -1 in", "fraction bits"),
        (lambda a: {"y": a * (0.3 + 2j)}, "int8", "0.3+2j of a cell became 0+2j in", "fraction bits"),
        (lambda a: {"y": 300}, "int8,saturate", "300 of a cell saturated and became 127 in", "integer bits"),
        (lambda a: {"y": a * 1.1}, "e4m2", "1.1 of a cell became 1 in e4m2", "mantissa bits"),
        (lambda a: {"y": a / 1e6}, "float16,saturate", "1000000 of a cell saturated and became 65504", "exponent bits"),
        (lambda a: {"y": a * 1e-60}, "float32", "1e-60 of a cell rounds to zero in float32", "exponent bits"),
    ],
)
def test_a_changed_constant_is_named_with_its_line_and_a_remedy(function, name, words, remedy):
    run = network_of(function).run({"a": [4]}, format=name)
    warning = run.warnings[0]
    assert warning.startswith(f"The constant {words}")
    assert f"test_warnings.py, line {function.__code__.co_firstlineno}: (lambda a:" in warning
    assert remedy in warning
    assert run.input_overflows == 0
    assert not any("input value" in text for text in run.warnings)


def test_a_constant_keeps_its_line_through_complex_parts_and_a_cells_own_format():
    def scale(a):
        doubled = a + a
        return {"y": doubled * 0.3}

    run = network_of(scale, format="q8.2").run({"a": [4j]}, format="q8.24")
    assert f"0.25 in q8.2 (test_warnings.py, line {scale.__code__.co_firstlineno + 2}: return" in run.warnings[0]


@pytest.mark.parametrize("constant", [1, 0.3, 1j, complex(np.exp(0.5j * np.pi)) / 2])
def test_a_constant_within_one_percent_is_left_in_peace(constant):
    run = network_of(lambda a: {"y": a * constant}).run({"a": [0.5]}, format="q1.15")
    assert (run.warnings, run.input_overflows) == ([], 0)


def test_ties_and_initial_values_are_constants_too():
    network = Network()
    network.add_cell(1, cell()(lambda gain, y: {"y": gain * y}))
    network.tie(1, gain=200)
    network.link(1, 1, "y", initial=np.arange(8) + 0.25)
    run = network.run(rows=1, format="int8")
    assert run.warnings[0].startswith("The constant 200 that is tied to port 'gain' wrapped and became -56")
    assert "0.25 that first waits on the link to port 'y'" in run.warnings[1]
    assert run.warnings[5] == "4 more constants change by over 1%."
    assert run.input_overflows == 0


def test_a_constant_that_would_be_infinite_is_refused_with_its_line():
    with pytest.raises(InputError, match=r"float16 ends at 65504.*test_warnings.py, line \d+"):
        network_of(lambda a: {"y": a * 1e6}).run({"a": [1]}, format="float16")


@pytest.mark.parametrize("name", ["q8.24", "float64"])
def test_digits_see_through_a_cells_own_format(name):
    a = np.array([0.3, 0.7, 1.1])
    run = network_of(lambda a: {"y": a * a}, format="q4.2").run({"a": a}, format=name)
    error = np.linalg.norm(run.outputs["y"][:, 0] - a * a) / np.linalg.norm(a * a)
    assert run.digits == pytest.approx(-math.log10(error))
    (warning,) = run.warnings
    assert "digits of output 'y' are right" in warning
    assert "internal cells: q4.2" in warning


def test_a_long_sum_warns_of_few_digits_and_a_short_one_does_not():
    network = network_of(lambda a, total: {"total": total + a, "y": a}, registers="total")
    (warning,) = network.run({"a": np.ones(1000)}, format="bfloat16").warnings
    assert warning.startswith("Only about 0.1 digits of register 'total' are right. bfloat16 is too coarse")
    assert not network.run({"a": np.ones(100)}, format="bfloat16").warnings


@both_engines
@pytest.mark.parametrize(("a", "b"), [(1, 0), (0, 0), (1j, 0j)])
def test_a_division_of_floats_by_zero_is_no_overflow(a, b, engine):
    error = breakdown_of(network_of(lambda a, b: {"y": a / b + 1}), {"a": [a], "b": [b]}, engine=engine)
    assert "division by zero" in str(error)
    assert "test_warnings.py, line" in str(error)
    assert "overflow" not in str(error)
    assert not error.overflow


def test_the_first_cause_of_a_result_that_is_not_finite_is_named():
    network = network_of(lambda a, b: {"y": where(b == 0, a * a, a / b) / sqrt(a)})
    error = breakdown_of(network, {"a": [1e200], "b": [0]})
    assert error.overflow
    assert "division" not in str(error)
    error = breakdown_of(network, {"a": [-1], "b": [0]})
    assert not error.overflow
    assert "square root of a negative number" in str(error)


@both_engines
@pytest.mark.parametrize("name", ["q8.8", "float16,saturate"])
def test_a_division_by_zero_that_goes_on_is_named_if_it_comes_first(name, engine):
    network = network_of(lambda a, b: {"y": a / b})
    b = np.ones(50)
    b[[36, 40]] = 0, 2**-8
    inputs = {"a": np.full(50, 100 if name == "q8.8" else 1000), "b": b}
    run = network.run(inputs, format=name, engine=engine)
    assert run.warnings[0].startswith("Row 37 has a division by zero in cell 1")
    assert "1 later operation" in run.warnings[0]
    assert run.overflows == {1: 2}
    run = network.run({**inputs, "b": b[::-1]}, format=name, engine=engine)
    assert run.warnings[0].startswith("2 operations overflowed")


def test_a_complex_division_by_zero_is_counted_in_fixed_point():
    run = network_of(lambda a, b: {"y": a / b}).run({"a": [3 - 2j], "b": [0j]}, format="int8")
    assert run.outputs["y"].item() == 127 - 128j
    assert run.warnings[0].startswith("Row 1 has a division by zero")


@both_engines
@pytest.mark.parametrize("array", [TriangularArray, LinearArray])
def test_a_breakdown_names_an_earlier_saturation_before_the_matrix(array, engine):
    # The sum of 16 squares saturates, so the factor runs out before all the rows are removed.
    rows = np.full((28, 1), 3.0)
    flags = [1] * 16 + [-1] * 12
    array(1).run(rows, flags)
    message = str(breakdown_of(array(1), rows, flags, format="q4.12", engine=engine))
    assert 0 < message.index("operations overflowed q4.12 and saturated") < message.index("positive definite")


def test_a_breakdown_names_a_saturated_input_of_its_own_row():
    message = str(breakdown_of(TriangularArray(1), [[9]], [-1], factor=[[10]], format="q4.12"))
    assert "2 input values overflowed q4.12 and saturated" in message


@both_engines
def test_a_breakdown_names_only_an_overflow_that_came_before_it(engine):
    def guarded(a, b):
        require(a * a > b, "the square is too small")
        return {"y": b * b}

    network = network_of(guarded)
    message = str(breakdown_of(network, {"a": [2, 12], "b": [1, 100]}, format="int8", engine=engine))
    assert "an operation in cell 1 overflowed q8.0,wrap and wrapped" in message
    message = str(breakdown_of(network, {"a": [2, 3], "b": [1, 100]}, format="int8", engine=engine))
    assert message.endswith("): the square is too small.")


def test_a_breakdown_names_a_changed_constant_first():
    error = breakdown_of(network_of(lambda a: {"y": a / 1e-9}), {"a": [2**-20]}, format="float16")
    assert 0 < str(error).index("constant 1e-09 became 0 in float16") < str(error).index("division by zero")


@both_engines
def test_after_a_breakdown_the_run_has_the_rows_that_passed(engine):
    def accumulate(a, total):
        require(a >= 0, "a is negative")
        return {"total": total + a, "y": total + a}

    network = network_of(accumulate, registers="total")
    a = np.arange(3000.0)
    a[2500] = -1
    run = breakdown_of(network, {"a": a}, format="q32.0", engine=engine).run
    np.testing.assert_array_equal(run.outputs["y"][:, 0], np.cumsum(a[:2500]))
    assert run.digits > 15
    assert not run.warnings
    run = breakdown_of(network, {"a": [-1]}, engine=engine).run
    assert run.outputs["y"].shape == (0, 1)
    assert not run.warnings


@pytest.mark.parametrize("name", ["float64", "q8.8"])
def test_a_run_of_no_rows_warns(name):
    runs = [array(2).run(np.empty((0, 2)), format=name) for array in (TriangularArray, LinearArray)]
    runs.append(network_of(lambda a: {"y": a}).run({"a": []}, format=name))
    for run in runs:
        (warning,) = run.warnings
        assert warning.startswith("The run has no rows")
