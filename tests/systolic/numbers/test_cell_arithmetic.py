"""Every operation that a cell can do, real and complex, against exact fractions in any fixed-point format."""

import math
import operator
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from systolic import Network, cell, sqrt
from systolic.numbers import parse_format


def network_of(function, **options):
    program = cell(**options)(function)
    network = Network()
    network.add_cell(1, program)
    for port in program.inputs:
        network.input(port, [1])
    for port in program.outputs:
        network.output(port, [1])
    return network


def every_operation(a, b):
    return {
        "sum": a + b,
        "difference": a - b,
        "product": a * b,
        "quotient": a / b,
        "negative": -a,
        "size": abs(a),
        "root": sqrt(a.real),
        "half": a >> 1,
        "real_quotient": a.real / b,
        "over_real": a / b.real,
        "over_imaginary": a / (1j * b.imag).conjugate(),
    }


EVERY_OPERATION = network_of(every_operation)
QUOTIENT = network_of(lambda a, b: {"y": a / b})


def rounded(value, f):
    """A fraction in the format `f`, saturated or wrapped."""
    units = math.floor(value * 2**f.fraction) if f.truncate else round(value * 2**f.fraction)
    half = 2 ** (f.bits - 1)
    kept = (units + half) % (2 * half) - half if f.overflow == "wrap" else max(-half, min(half - 1, units))
    return Fraction(kept, 2**f.fraction)


def root(value):
    """With so many digits, the cut root lies on the same side of every boundary as the true one."""
    return Fraction(math.isqrt(math.floor(max(value, 0) * 4**200)), 2**200)


def quotient(a, b, f):
    """The rounded parts of a / b. A divisor of zero sends each part of a that is not zero to its end of the range."""
    squares = b[0] ** 2 + b[1] ** 2
    if squares == 0:
        return [0 if part == 0 else f.largest if part > 0 else -f.largest - f.epsilon for part in a]
    return [rounded((a[0] * b[0] + a[1] * b[1]) / squares, f), rounded((a[1] * b[0] - a[0] * b[1]) / squares, f)]


def expected_results(a, b, f):
    """The parts of each result. Only a complex product rounds more than once."""

    def once(*parts):
        return [rounded(part, f) for part in parts]

    real_real, imag_imag, real_imag, imag_real = once(a[0] * b[0], a[1] * b[1], a[0] * b[1], a[1] * b[0])
    results = {
        "sum": once(a[0] + b[0], a[1] + b[1]),
        "difference": once(a[0] - b[0], a[1] - b[1]),
        "product": once(real_real - imag_imag, real_imag + imag_real),
        "quotient": quotient(a, b, f),
        "negative": once(-a[0], -a[1]),
        "size": once(root(a[0] ** 2 + a[1] ** 2), 0),
        "root": once(root(a[0]), 0),
        "half": once(a[0] / 2, a[1] / 2),
        "real_quotient": quotient((a[0], 0), b, f),
        "over_real": quotient(a, (b[0], 0), f),
    }
    if b[1]:
        results["over_imaginary"] = quotient(a, (0, -b[1]), f)
    return results


def assert_exact(name, units, engine, *, is_complex=True):
    """`units` has a row for each case, with the parts of a and b as whole numbers of last places."""
    f = parse_format(name)
    parts = np.array(units, float) * f.epsilon
    if is_complex:
        inputs = {"a": parts[:, 0] + 1j * parts[:, 1], "b": parts[:, 2] + 1j * parts[:, 3]}
    else:
        parts[:, 1::2] = 0
        inputs = {"a": parts[:, 0], "b": parts[:, 2]}
    outputs = EVERY_OPERATION.run(inputs, format=name, engine=engine).outputs
    for row, numbers in enumerate(parts.tolist()):
        exact = [Fraction(number) for number in numbers]
        for port, expected in expected_results(exact[:2], exact[2:], f).items():
            assert outputs[port][row, 0] == complex(*map(float, expected)), (name, port, numbers)


@st.composite
def formats_and_operands(draw):
    wraps = draw(st.booleans())
    most_bits = 32 if wraps else 48
    bits = draw(st.integers(2, most_bits) | st.just(most_bits))
    fraction = draw(st.integers(0, bits - 1))
    name = f"q{bits - fraction}.{fraction},{draw(st.sampled_from(['nearest', 'truncate']))}"
    half = 2 ** (bits - 1)
    of_any_length = st.integers(0, bits - 1).flatmap(lambda length: st.integers(-(2**length), 2**length - 1))
    part = of_any_length | st.sampled_from([-half, half - 1, half // 2, 0])
    units = draw(st.lists(st.tuples(part, part, part, part), min_size=4, max_size=8))
    return name + (",wrap" if wraps else ""), units


@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(formats_and_operands(), st.booleans())
def test_every_operation_in_any_format(case, is_complex):
    name, units = case
    assert_exact(name, units, "event", is_complex=is_complex)


def hard_units(f, count):
    """Random operands, and dividends that are within a last place of b times a tie or a number of the format."""
    random = np.random.default_rng(f.bits + f.fraction)
    half = 2 ** (f.bits - 1)
    units = (random.integers(-half, half, (count, 4)) >> random.integers(0, f.bits, (count, 1))).tolist()
    units += (random.integers(-half, half, (count, 4)) >> random.integers(0, f.bits, (count, 4))).tolist()
    for b_real, b_imag, q_real, q_imag in list(units):
        a_real = (q_real * b_real - q_imag * b_imag) >> (f.fraction + 1)
        a_imag = (q_real * b_imag + q_imag * b_real) >> (f.fraction + 1)
        if max(abs(a_real), abs(a_imag)) < half:
            units.append([a_real, a_imag, b_real, b_imag])
    return [*units, [-half] * 4, [half - 1] * 4, [-half, half - 1, 0, 0], [0] * 4]


@pytest.mark.parametrize("name", ["q48.0", "q1.47,truncate", "q24.24", "q12.20,wrap", "q1.31,truncate,wrap", "q8.8"])
def test_long_words_at_and_beside_the_boundaries_of_rounding(name):
    assert_exact(name, hard_units(parse_format(name), 40), "event")


@pytest.mark.parametrize("name", ["q20.28,truncate", "q12.20,wrap"])
def test_the_compiled_engine_agrees(name):
    f = parse_format(name)
    parts = np.array(hard_units(f, 100), float) * f.epsilon
    inputs = {"a": parts[:, 0] + 1j * parts[:, 1], "b": parts[:, 2] + 1j * parts[:, 3]}
    network = network_of(lambda a, b: {"y": a / b, "size": abs(a)})
    event, compiled = (network.run(inputs, format=name, engine=engine) for engine in ("event", "compiled"))
    assert event.outputs["y"].tobytes() == compiled.outputs["y"].tobytes()
    assert event.outputs["size"].tobytes() == compiled.outputs["size"].tobytes()
    assert event.overflows == compiled.overflows != {}


@pytest.mark.parametrize("name", ["q20.28", "q12.20"])
@pytest.mark.parametrize("operation", [operator.mul, operator.truediv])
def test_machine_code_rounds_results_that_only_look_like_ties(operation, name):
    """Each exact result is a tie, or as near to one as its operands allow. None overflows."""
    f = parse_format(name)
    pairs = [(3, 2 ** (f.fraction - 1)), (5, 2 ** (f.fraction + 1)), (0, 0)]
    for b in np.random.default_rng(0).integers(2 ** (f.fraction + 1), 2 ** (f.fraction + 4), 100).tolist():
        b |= 1
        for side in (1, -1):
            if operation is operator.mul:
                a = (2 ** (f.fraction - 1) + side) * pow(b, -1, 2**f.fraction) % 2**f.fraction
                pairs.append((side * (a + 2 ** (f.bits - 6)), b))
            else:
                a = side * pow(2 ** (f.fraction + 1), -1, b) % b
                pairs.append((side * (a + b * 2 ** (f.width - 6)), b))
    a, b = np.array(pairs, float).T * f.epsilon
    run = network_of(lambda a, b: {"y": operation(a, b)}).run({"a": a, "b": b}, format=name, engine="compiled")
    expected = [rounded(operation(Fraction(p), Fraction(q)), f) if q else 0 for p, q in zip(a, b, strict=True)]
    assert run.outputs["y"][:, 0].tolist() == expected
    assert not run.overflows


@pytest.mark.parametrize("function", [operator.add, operator.sub, operator.mul, operator.truediv, np.sqrt])
def test_float16_in_machine_code_agrees_with_numpy(function):
    """Random bit patterns, so subnormal numbers and signed zeros as well."""
    a, b = np.frombuffer(np.random.default_rng(1).bytes(80_000), np.float16).reshape(2, -1)
    with np.errstate(all="ignore"):
        expected = np.sqrt(a) if function is np.sqrt else function(a, b)
    kept = np.isfinite(a) & np.isfinite(b) & np.isfinite(expected)
    network = network_of(lambda a, b: {"y": sqrt(a) if function is np.sqrt else function(a, b)})
    run = network.run({"a": a[kept], "b": b[kept]}, format="float16", engine="compiled")
    assert run.outputs["y"].tobytes() == expected[kept].astype(float).tobytes()


@pytest.mark.parametrize(
    ("name", "a", "b", "y"),
    [("int16", 1000, 3 + 4j, 120 - 160j), ("q16.8", 1000, 30 + 40j, 12 - 16j), ("int8,truncate", 6 + 8j, 3 + 4j, 2)],
)
def test_a_quotient_that_the_format_holds_is_exact(name, a, b, y):
    run = QUOTIENT.run({"a": [a], "b": [b]}, format=name)
    assert run.outputs["y"].item() == y
    assert not run.warnings


def test_a_quotient_costs_the_same_operators_in_fixed_point_as_with_floats():
    inputs = {"a": [1 + 2j], "b": [3 + 4j]}
    assert QUOTIENT.run(inputs, format="q8.8").operations == QUOTIENT.run(inputs).operations


def test_a_cell_in_fixed_point_divides_exactly_within_a_run_of_floats():
    network = network_of(lambda a, b: {"y": a / b}, format="int16")
    assert network.run({"a": [500.5], "b": [1.5 + 2j]}, format="float32").outputs["y"].item() == 120 - 160j


@pytest.mark.parametrize("name", ["float64", "float32", "float16", "bfloat16", "e6m13,truncate"])
def test_complex_floats_are_within_a_few_roundings_by_norm(name):
    f = parse_format(name)
    a, _ = f.convert(np.random.default_rng(1).normal(size=(60, 2)) @ [1, 1j])
    b = np.roll(a, 1)
    network = network_of(lambda a, b: {"product": a * b, "quotient": a / b, "size": abs(a)})
    outputs = network.run({"a": a, "b": b}, format=name, engine="event").outputs
    for row in range(len(a)):
        p, q, r, s = (Fraction(float(part)) for part in (a[row].real, a[row].imag, b[row].real, b[row].imag))
        exact = {
            "product": (p * r - q * s, p * s + q * r),
            "quotient": ((p * r + q * s) / (r * r + s * s), (q * r - p * s) / (r * r + s * s)),
            "size": (root(p * p + q * q), 0),
        }
        for port, (real, imag) in exact.items():
            found = complex(outputs[port][row, 0])
            squared_error = (Fraction(found.real) - real) ** 2 + (Fraction(found.imag) - imag) ** 2
            assert squared_error <= (4 * Fraction(f.epsilon)) ** 2 * (real**2 + imag**2), port
