"""Every operation of the formats, against exact fractions and three independent libraries."""

import math
import operator
from fractions import Fraction
from functools import cache

import ml_dtypes
import numpy as np
import pytest
from apytypes import APyFixed, APyFloat, APyFloatQuantizationContext, OverflowMode, QuantizationMode

from systolic import Breakdown, InputError, Network, cell, sqrt
from systolic.numbers import ARRAYS, SCALARS, parse_format

BINARY = {"add": operator.add, "sub": operator.sub, "mul": operator.mul, "div": operator.truediv}
OPERATIONS = (*BINARY, "sqrt", "neg", "abs")
FLOATS = [
    shape + mode
    for shape in ("e2m1", "e3m2", "float16", "bfloat16", "e8m23", "e8m24", "e6m25", "e9m40", "e9m50", "e2m50")
    for mode in ("", ",saturate", ",truncate")
]
FIXED = [
    shape + rounding + overflow
    for shape in ("q2.0", "q1.3", "q3.2", "q8.16", "q16.16", "q1.31", "q32.0", "q24.24", "q1.47", "q48.0", "q8.40")
    for rounding in ("", ",truncate")
    for overflow in ("", ",wrap")
    if not overflow or parse_format(shape).bits <= 32
]


def exactly_rounded(value, f):
    """A fraction in the format `f`, and whether it overflowed."""
    if f.fixed:
        units, half = (math.floor if f.truncate else round)(value * 2**f.fraction), 2 ** (f.bits - 1)
        kept = (units + half) % (2 * half) - half if f.overflow == "wrap" else max(-half, min(half - 1, units))
        return kept / 2**f.fraction, kept != units
    size, top = abs(value), 2 ** (f.width - 1) - 1
    exponent = size.numerator.bit_length() - size.denominator.bit_length()
    exponent -= size < Fraction(2) ** exponent
    unit = Fraction(2) ** (max(exponent, 1 - top) - f.fraction)
    near = (math.floor if f.truncate else round)(size / unit) * unit
    largest = (2 - Fraction(1, 2**f.fraction)) * 2**top
    if near > largest:
        return math.copysign(largest if f.overflow == "saturate" else math.inf, value), True
    return math.copysign(near, value), False


def exact_result(name, a, b, f):
    a, b = Fraction(a), Fraction(b)
    if name == "sqrt":
        # With so many digits, the cut root lies on the same side of every boundary as the true one.
        return exactly_rounded(Fraction(math.isqrt(math.floor(a * 4**500)), 2**500), f)
    return exactly_rounded(BINARY[name](a, b) if name in BINARY else -a if name == "neg" else abs(a), f)


@cache
def numbers(name):
    """The edges of a format, and random numbers with long and with short digit strings."""
    f, random = parse_format(name), np.random.default_rng(len(name))
    if f.fixed:
        tiny, low, high, digits = f.epsilon, -f.fraction, f.width - 1, f.bits
    else:
        high, digits = 2 ** (f.width - 1), f.fraction + 1
        low = 2 - high - f.fraction
        tiny = 2.0**low
    normal, step = tiny / f.epsilon, f.epsilon
    edges = [0, tiny, 3 * tiny, normal - tiny, normal, step / 2, 0.5, 1 - step, 1, 1 + step, 1.5, 2, 3, f.largest]
    edges += [2.0**high, 2.0 ** (high - 1 - digits), math.sqrt(f.largest)]
    exponents = np.where(random.random(150) < 0.5, random.integers(low, high + 1, 150), random.integers(-2, 3, 150))
    lengths = 2.0 ** random.choice([2, digits // 2 + 1, digits], 150)
    drawn = np.ceil(random.uniform(0.5, 1, 150) * lengths) / lengths * 2.0**exponents * random.choice([-1, 1], 150)
    holder = parse_format(name.split(",")[0] + ",saturate")
    return [
        [exactly_rounded(Fraction(value), holder)[0] + 0.0 for value in group]
        for group in ([*edges, *(-edge for edge in edges)], drawn.tolist())
    ]


@cache
def operands(name, operation):
    edges, drawn = numbers(name)
    if operation not in BINARY:
        values = edges + drawn
        if operation == "sqrt":
            squares = [exactly_rounded(Fraction(a) ** 2, parse_format(name))[0] for a in drawn]
            values = [a for a in values + squares if 0 <= a < math.inf]
        return np.array(values), np.zeros(len(values))
    pairs = [(a, b) for a in edges[: len(edges) // 2] + edges[-4:] for b in edges]
    pairs += [pair for shift in (0, 1, 2) for pair in zip(drawn, np.roll(drawn, shift).tolist(), strict=True)]
    return np.array([(a, b) for a, b in dict.fromkeys(pairs) if b or operation != "div"]).T


def computed(name, operation, a, b):
    """The values and overflow marks, once the scalar and the array flavour are seen to agree."""
    f = parse_format(name)
    given = (a, b) if operation in BINARY else (a,)
    with np.errstate(all="ignore"):
        typed = [np.asarray(each, f.dtype) for each in given]
        values, lost = getattr(f.arithmetic(ARRAYS), operation)(*typed, f.parameters)
    scalar = getattr(f.arithmetic(SCALARS), operation)
    one_by_one = [scalar(*each, f.parameters) for each in np.array(given, float).T.tolist()]
    values, lost = values.astype(float), np.broadcast_to(lost, values.shape)
    assert_same_bits(values, [value for value, _ in one_by_one])
    assert lost.tolist() == [bool(mark) for _, mark in one_by_one]
    return values, lost


def assert_same_bits(found, expected):
    found, expected = np.asarray(found, float), np.asarray(expected, float)
    np.testing.assert_array_equal(found, expected)
    np.testing.assert_array_equal(np.signbit(found)[found == 0], np.signbit(expected)[found == 0])


@pytest.mark.parametrize("name", FLOATS + FIXED)
def test_operations_round_the_exact_result(name):
    f = parse_format(name)
    for operation in OPERATIONS:
        a, b = operands(name, operation)
        values, lost = computed(name, operation, a, b)
        expected = [exact_result(operation, *pair, f) for pair in zip(a.tolist(), b.tolist(), strict=True)]
        np.testing.assert_array_equal(values, [value for value, _ in expected], operation)
        assert f.native or lost.tolist() == [mark for _, mark in expected], operation
        assert not (f.fixed and np.signbit(values[values == 0]).any())


@pytest.mark.parametrize("name", FLOATS + FIXED)
def test_inputs_round_at_and_beside_ties(name):
    f = parse_format(name)
    held = np.concatenate(numbers(name))
    binades = np.ldexp(0.5, np.frexp(held)[1])
    units = f.epsilon * (1 if f.fixed else np.maximum(binades, 2.0 ** (2 - 2 ** (f.width - 1))))
    centres = np.concatenate([held, held + units / 2, held - units / 2, held + units, held * math.pi])
    values = np.concatenate([centres, np.nextafter(centres, np.inf), np.nextafter(centres, -np.inf)])
    values = np.append(values, [1e300, -1e300, 1e-300, -1e-300, 2.0**60 + 2**8, 1.7e308])
    expected, lost = np.array([exactly_rounded(Fraction(value), f) for value in values.tolist()]).T
    finite = np.isfinite(expected)
    rounded, count = f.convert(values[finite])
    np.testing.assert_array_equal(rounded, expected[finite])
    assert count == lost[finite].sum()
    for value in values[~finite][:5]:
        with pytest.raises(InputError, match="Scale the data"):
            f.convert(np.array([value]))


@pytest.mark.parametrize(
    ("name", "dtype"),
    [
        ("float64", np.float64),
        ("float32", np.float32),
        ("float16", np.float16),
        ("bfloat16", ml_dtypes.bfloat16),
        ("e5m2", ml_dtypes.float8_e5m2),
        ("e4m3", ml_dtypes.float8_e4m3),
        ("e3m4", ml_dtypes.float8_e3m4),
    ],
)
def test_floats_agree_with_numpy_and_ml_dtypes(name, dtype):
    """Random bit patterns and the special values, so signed zeros, infinities and NaN as well."""
    with np.errstate(all="ignore"):
        drawn = np.frombuffer(np.random.default_rng(1).bytes(4000 * np.dtype(dtype).itemsize), dtype)
        special = np.array([0.0, -0.0, 1, -1, np.inf, -np.inf]).astype(dtype)
        a = np.concatenate([np.repeat(special, 6), drawn[:2000]])
        b = np.concatenate([np.tile(special, 6), drawn[2000:]])
        expected = {operation: function(a, b).astype(float) for operation, function in BINARY.items()}
        expected |= {"sqrt": np.sqrt(a).astype(float), "neg": -a.astype(float), "abs": abs(a.astype(float))}
        a, b = a.astype(float), b.astype(float)
    for operation in OPERATIONS:
        assert_same_bits(computed(name, operation, a, b)[0], expected[operation])
    # Inputs that float32 holds, because ml_dtypes rounds a float64 through it.
    inputs = np.random.default_rng(2).uniform(-8, 8, 2000).astype(np.float32) ** 5 / 4096
    assert_same_bits(parse_format(name).convert(inputs.astype(float))[0], inputs.astype(dtype).astype(float))


@pytest.mark.parametrize("name", ["e3m2", "e6m13", "e6m13,truncate", "e7m30", "e7m30,truncate", "e9m50,truncate"])
def test_floats_agree_with_apytypes(name):
    f = parse_format(name)
    for operation, function in BINARY.items():
        a, b = operands(name, operation)
        left, right = ([APyFloat.from_float(value, f.width, f.fraction) for value in each] for each in (a, b))
        with APyFloatQuantizationContext(QuantizationMode.TO_ZERO if f.truncate else QuantizationMode.TIES_EVEN):
            expected = [float(function(x, y)) for x, y in zip(left, right, strict=True)]
        assert_same_bits(computed(name, operation, a, b)[0], expected)


@pytest.mark.parametrize("name", [name for name in FIXED if name.startswith(("q3.2", "q16.16", "q1.31", "q8.40"))])
def test_fixed_point_agrees_with_apytypes(name):
    f = parse_format(name)
    shape = {"int_bits": f.width, "frac_bits": f.fraction}
    modes = {
        "quantization": QuantizationMode.TO_NEG if f.truncate else QuantizationMode.TIES_EVEN,
        "overflow": OverflowMode.WRAP if f.overflow == "wrap" else OverflowMode.SAT,
    }
    for operation, function in BINARY.items():
        a, b = operands(name, operation)
        # Its quotient is cut to a width that follows the dividend's, so the dividend gets digits to spare.
        left = [APyFixed.from_float(value, int_bits=f.width, frac_bits=f.fraction + 120) for value in a]
        right = [APyFixed.from_float(value, **shape) for value in b]
        exact = map(function, left, right)
        # Through the bits, because APyTypes 0.5.1 loses the sign of a long number that has wrapped.
        expected = [float(APyFixed(each.cast(**shape, **modes).to_bits(), **shape)) for each in exact]
        assert_same_bits(computed(name, operation, a, b)[0], expected)


@pytest.mark.parametrize(
    ("name", "operation", "a", "b", "value", "lost"),
    [
        ("q4.2", "mul", 0.25, 0.5, 0, False),
        ("q4.2", "mul", 0.75, 0.5, 0.5, False),
        ("q4.2,truncate", "mul", -0.25, 0.25, -0.25, False),
        ("e4m2,truncate", "div", -1, 3, -0.3125, False),
        ("q4.2", "neg", -8, 0, 7.75, True),
        ("q4.2,wrap", "neg", -8, 0, -8, True),
        ("q4.2,wrap", "add", 7.75, 0.25, -8, True),
        ("q4.2", "div", 1, 0, 7.75, True),
        ("q4.2,wrap", "div", -1, 0, -8, True),
        ("q4.2", "div", 0, 0, 0, False),
        ("q4.2", "sqrt", -1, 0, 0, False),
        ("float16", "add", 65504, 15.9921875, 65504, False),
        ("float16", "add", 65504, 16, math.inf, True),
        ("float16,truncate", "add", 65504, 16, 65504, False),
        ("float16,truncate", "add", 65504, 32, 65504, True),
        ("float16,saturate", "div", -1, 0, -65504, True),
        ("float16,truncate", "div", 1, 0, 65504, True),
        ("e9m40,saturate", "div", 1, 0, (2 - 2**-40) * 2.0**255, True),
        ("float16,saturate", "div", 0, 0, math.nan, False),
        ("float16,truncate", "sqrt", -1, 0, math.nan, False),
    ],
)
def test_the_documented_edges(name, operation, a, b, value, lost):
    values, marks = computed(name, operation, [a], [b])
    assert_same_bits(values, [value])
    assert marks.tolist() == [lost]


@cell(registers="kept")
def calculator(a, b, kept):
    results = {"add": a + b, "sub": a - b, "mul": a * b, "div": a / b, "neg": -a, "abs": abs(a)}
    return results | {"sqrt": sqrt(results["abs"]), "kept": results["mul"]}


@cell(registers="total")
def accumulator(x, total):
    return {"total": total + x}


def network_of(program, cells):
    network = Network()
    for name in cells:
        network.add_cell(name, program)
    for port in program.inputs:
        network.input(port, cells)
    for port in program.outputs:
        network.output(port, cells)
    return network


@pytest.mark.parametrize("engine", ["event", "compiled"])
@pytest.mark.parametrize("name", ["float32", "float16", "e9m50,truncate", "q8.40", "q24.24", "q16.16,truncate,wrap"])
def test_a_cell_computes_counts_and_tracks_exactly(name, engine):
    f, rows, expected = parse_format(name), [], []
    for a, b in operands(name, "div").T.tolist():
        results = {op: exact_result(op, a, b, f) for op in OPERATIONS if op != "sqrt"}
        results["sqrt"] = exact_result("sqrt", max(0, results["abs"][0]), 0, f)
        if all(math.isfinite(value) for value, _ in results.values()):
            rows.append((a, b))
            expected.append(results)
    a, b = np.array(rows).T
    run = network_of(calculator, [1]).run({"a": a, "b": b}, format=name, engine=engine)
    for operation in OPERATIONS:
        assert run.outputs[operation][:, 0].tolist() == [each[operation][0] for each in expected], operation
    assert run.overflows == ({1: sum(lost for each in expected for _, lost in each.values())} if f.bounded else {})
    products = [each["mul"][0] for each in expected]
    assert run.ranges == {1: {"kept": (min(products), max(products))}}


@pytest.mark.parametrize("engine", ["event", "compiled"])
def test_overflows_are_located_by_cell(engine):
    x = [[1, 3, -100], [1, 3, 0], [1, 3, -1], [-4, 3, 2]]
    run = network_of(accumulator, [1, 2, 3]).run({"x": x}, format="q4.2", engine=engine)
    assert run.register("total").tolist() == [-1, 7.75, -6]
    assert (run.overflows, run.input_overflows) == ({2: 2, 3: 1}, 1)
    assert run.ranges == {1: {"total": (-1, 3)}, 2: {"total": (0, 7.75)}, 3: {"total": (-8, 0)}}
    assert len(run.warnings) == 2


@pytest.mark.parametrize(
    ("name", "unshifted", "shifted"),
    [("q8.16", (0.5, 8), (4, 8)), ("float16", (0.25, 128), (1, 2)), ("float32", (2**-51.5, 2**63), (1, 2))],
)
def test_boundary_cells_shift_only_outside_the_documented_range(name, unshifted, shifted):
    f = parse_format(name)
    for larger in (2.0**exponent * part for exponent in range(-70, 70) for part in (1, 1.99)):
        k = f.arithmetic(SCALARS).scale(larger / 3, -larger, f.parameters)[0]
        assert k == 1 if unshifted[0] <= larger < unshifted[1] else shifted[0] <= larger / k < shifted[1]
        assert math.frexp(k)[0] == 0.5


@pytest.mark.parametrize("engine", ["event", "compiled"])
def test_an_infinite_float_stops_the_run_at_its_cell(engine):
    with pytest.raises(Breakdown, match="total became inf in float16") as caught:
        network_of(accumulator, [1, 2]).run({"x": [[1, 30000]] * 4}, format="float16", engine=engine)
    assert (caught.value.row, caught.value.cell, caught.value.overflow) == (3, 2, True)


@pytest.mark.parametrize(
    ("given", "name", "bits", "largest"),
    [
        ("E5M10", "float16", 16, 65504),
        ("e4m3, nearest", "e4m3", 8, 240),
        ("e11m52", "float64", 64, np.finfo(float).max),
        ("bfloat16,saturate,truncate", "bfloat16,truncate", 16, float(ml_dtypes.finfo(ml_dtypes.bfloat16).max)),
        ("q8.16,saturate", "q8.16", 24, 128 - 2**-16),
        ("q1.15,wrap,truncate", "q1.15,truncate,wrap", 16, 1 - 2**-15),
    ],
)
def test_names_and_sizes(given, name, bits, largest):
    f = parse_format(given)
    assert (f.name, f.bits, f.largest) == (name, bits, largest)
    assert parse_format(f.name) == f


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("half", "Unknown number format"),
        ("q8.8,up", "Unknown number format"),
        ("q8.8,wrap,saturate", "contradict"),
        ("float16,wrap", "only fixed point can wrap"),
        ("q0.15", "a sign among its integer bits"),
        ("q25.24", "2 to 48 bits"),
        ("q17.16,wrap", "32 with wrap"),
        ("e10m5", "2 to 9 exponent bits"),
        ("float64,truncate", "plain float64"),
    ],
)
def test_refused_names(name, message):
    with pytest.raises(InputError, match=message):
        parse_format(name)
