"""A breakdown or a failed check blames the matrix, the format or the algorithm, whichever is at fault."""

import numpy as np
import pytest
from own_algorithms import apply_od, make_od, od

from arrays import ALGORITHMS, Algorithm, LinearArray, StreamingFit, TriangularArray, fit
from systolic import Breakdown, require

X = np.random.default_rng(0).uniform(-1, 1, (40, 2))
Y = X @ [1, 2]
BLAMES_MATRIX = "leaves no positive definite matrix"


def message_of(function, *arguments, **options):
    with pytest.raises(Breakdown) as caught:
        function(*arguments, **options)
    return str(caught.value)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_an_array_blames_the_format_only_if_float64_passes(algorithm):
    run = LinearArray(1, algorithm).run
    options = {"factor": [[1]], "format": "q4.6", "engine": "event"}
    rounded = message_of(run, [0.999], -1, **options)
    assert rounded.startswith("Row 1 breaks down in q4.6, but not in float64. It stops in cell 1 at step")
    assert BLAMES_MATRIX not in rounded
    impossible = message_of(run, [1.001], -1, **options)
    assert BLAMES_MATRIX in impossible
    assert "float64" not in impossible


def test_only_the_rows_of_its_own_channel_count():
    run = TriangularArray(1).run
    options = {"signal_formats": {"x": "q4.6"}, "channels": 2}
    message = message_of(run, [0, 1, 0, 0.999], [1, 1, 1, -1], **options)
    assert message.startswith("Row 4, of channel 2, breaks down in float64, x = q4.6, but not in float64")
    assert BLAMES_MATRIX in message_of(run, [5, 1, 5, 1.001], [1, 1, 1, -1], **options)


@pytest.mark.parametrize("options", [{"window": 8}, {"window": 8, "forget": 0.9}, {"drop": [2, 6, 9]}])
def test_a_fit_names_the_format(options):
    x = X.copy()
    x[5] *= 2000
    fit(x, Y, rebuild=False, **options)
    message = message_of(fit, x, Y, rebuild=False, format="bfloat16", **options)
    assert "breaks down in bfloat16, but not in float64" in message


def test_a_stream_names_the_format_whichever_push_fails():
    x = X.copy()
    x[15] *= 2000
    stream = StreamingFit(window=8, rebuild=False, format="bfloat16")
    stream.push(x[:20], Y[:20])
    assert "in bfloat16, but not in float64" in message_of(stream.push, x[20:], Y[20:])


def test_a_window_that_is_singular_in_float64_too_is_blamed():
    assert BLAMES_MATRIX in message_of(fit, [1, 0, 0], [1, 1, 1], window=2, rebuild=False, format="float32")


@pytest.mark.parametrize(("name", "scale"), [("float32", 1e-43), ("float64", 1e-315), ("float64", 1e-315j)])
def test_a_check_that_fails_on_subnormal_data_says_so(name, scale):
    check = TriangularArray(2).run(X * scale, format=name).check()
    assert not check
    assert f"the numbers of {name} are subnormal" in str(check)
    assert TriangularArray(2).run(X * scale * 1e20, format=name).check()


def test_a_wrong_factor_of_small_normal_data_is_not_excused():
    run = TriangularArray(2).run(X * 1e-36, format="float32")
    run.factor[0, 1] *= 1.1
    assert "residual" in str(run.check().failed)
    assert "subnormal" not in str(run.check())


def test_a_downdate_that_always_breaks_down_fails_the_check_of_a_fit_that_rebuilds():
    def refuse(r, x):
        require(r < 0, "never")
        return make_od(r, x)

    result = fit(X, Y, window=8, algorithm=Algorithm("refusing", refuse, apply_od))
    assert result.rebuilds == 32
    assert not result.check()


def apply_wrongly(r, x, c, s):
    p = c * (r - x)
    q = s * (r + x)
    return {"r": p + q, "x": 3 * (q - p), "c": c, "s": s}


@pytest.mark.parametrize("name", ["float64", "float32"])
def test_a_wrong_formula_is_blamed_and_not_the_format(name):
    wrong = Algorithm("wrong", make_od, apply_wrongly)
    run = TriangularArray(2, wrong).run
    options = {"factor": [[1, 0.5], [0, 1]], "format": name}
    message = message_of(run, [[0.8, 0.7]], -1, **options)
    assert message.startswith("Row 1 breaks down with wrong, but not with the built-in mixed")
    assert "a mistake in a formula" in message
    assert "a mistake in a formula" in run([[0.1, 0.3]], -1, **options).warnings[0]

    y = Y + X[::-1, 0]
    result = fit(X, y, window=8, algorithm=wrong, format=name)
    assert "a mistake in a formula" in result.warnings[0]
    assert not result.check()
    right = fit(X, y, window=8, algorithm=od, format=name)
    assert right.check()
    assert not right.warnings
