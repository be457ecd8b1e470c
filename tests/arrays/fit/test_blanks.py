"""Blank coefficients: what they are blamed on, and what the cells compute in their place."""

import numpy as np
import pytest

from arrays import BackSubstitutionArray, StreamingFit, TriangularArray, fit
from systolic import InputError

X = np.random.default_rng(0).uniform(-0.1, 0.1, (3000, 2))
Y = X @ [0.5, -0.25]
SLOW = {"forget": 0.999, "format": "q4.12"}


def test_blanks_that_forgetting_causes_are_not_blamed_on_the_columns():
    result = fit(X, Y, **SLOW)
    assert np.isnan(result.history.coefficients).all()
    (warning,) = result.warnings
    assert "forgetting factor 0.999" in warning
    assert "12 fraction bits" in warning
    assert "unique" not in warning


def test_dependent_columns_are_not_blamed_on_the_fraction_bits():
    (warning,) = fit(X[:50, [0, 0]], Y[:50], **SLOW).warnings
    assert warning.startswith("There is no unique solution")
    assert "bits" not in warning


def test_without_blanks_a_fit_gives_the_bits_of_the_two_arrays():
    result = fit(X, Y, blank=False, **SLOW)
    factor = TriangularArray(3).run(np.c_[X, Y], **SLOW).factor
    solved = BackSubstitutionArray(2).run(factor[:2, :2], factor[:2, 2], format="q4.12")
    np.testing.assert_array_equal(result.coefficients, solved.register("w"))
    error = np.linalg.norm(result.coefficients - [0.5, -0.25]) / np.hypot(0.5, 0.25)
    assert result.digits == pytest.approx(-np.log10(error), abs=0.01)


@pytest.mark.parametrize("options", [{"window": 6}, {"forget": 0.7, "algorithm": "sqrt-free"}])
def test_only_the_blanks_change_and_a_stream_agrees(options):
    x = X[:150] * 10
    x[30:110] = x[30]
    y = x @ [1, 2]
    usual = fit(x, y, format="float32", **options)
    whole = fit(x, y, format="float32", blank=False, **options)
    is_blank = np.isnan(usual.history.coefficients)
    assert is_blank[2:].any()
    assert not np.isnan(whole.history.coefficients[2:]).any()
    np.testing.assert_array_equal(whole.history.coefficients[~is_blank], usual.history.coefficients[~is_blank])
    assert whole.steps == usual.steps

    stream = StreamingFit(format="float32", blank=False, **options)
    parts = [stream.push(x[first : first + 7], y[first : first + 7]).coefficients for first in range(0, 150, 7)]
    np.testing.assert_array_equal(np.concatenate(parts), whole.history.coefficients)
    assert stream.warnings == whole.warnings


@pytest.mark.parametrize("algorithm", ["mixed", "sqrt-free"])
def test_a_zero_pivot_still_leaves_nothing_to_solve(algorithm):
    x = X[:20] * [1, 0]
    assert np.isnan(fit(x, Y[:20], forget=0.9, blank=False, algorithm=algorithm).history.coefficients).all()
    with pytest.raises(InputError, match=r"'x2' is zero .* Leave that column out\.$"):
        fit(x, Y[:20], blank=False, algorithm=algorithm)


def test_a_plain_fit_of_dependent_columns_predicts_well_and_warns():
    x = np.c_[X[:20], X[:20].sum(axis=1)]
    with pytest.raises(InputError, match="blank=False"):
        fit(x, Y[:20])
    result = fit(x, Y[:20], blank=False)
    np.testing.assert_allclose(x @ result.coefficients, Y[:20], atol=1e-12)
    assert result.digits == 0
    assert result.warnings[0].startswith("No digit of the coefficients can be trusted")


@pytest.mark.parametrize("option", ["window", "taps", "drop", "forget", "ridge"])
@pytest.mark.parametrize("value", [2**63, 10**5000], ids=["2**63", "10**5000"])
def test_a_huge_number_is_refused_in_few_words(option, value):
    if (option, value) == ("ridge", 2**63):
        value = 2**1024
    with pytest.raises(InputError) as caught:
        fit(X[:20], Y[:20], **{option: value})
    assert len(str(caught.value)) < 200
