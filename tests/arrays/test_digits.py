"""A run's `digits` against mpmath, and the warning when few are left."""

import numpy as np
import pytest
from exact import conditioned, exact_factor, right_digits

from arrays import ALGORITHMS, LinearArray, TriangularArray
from systolic import Breakdown
from systolic.numbers import parse_format

FORMATS = ["float64"] * 5 + ["float32", "float16", "bfloat16", "e9m50", "e6m13,truncate", "q8.16", "q8.40", "q4.8,wrap"]


def claimed_and_right(seed):
    """For an ill-conditioned stream in which rows, some of them large, come and go. None if it breaks down."""
    random = np.random.default_rng(seed)
    name, algorithm, n = random.choice(FORMATS), random.choice(ALGORITHMS), random.integers(1, 7)
    reach = parse_format(name).epsilon ** -random.uniform(0, 1, 2)
    kept = conditioned(random, n + random.integers(20), n, reach[0] ** random.choice([0.5, 1]))
    passing = random.normal(size=(random.integers(4), n)) * reach[1] ** random.choice([-0.5, 0, 0.5])
    late = random.normal(size=(random.choice([0, 0, n]), n))
    rows = np.vstack([passing, kept, passing, late]) * 10 ** random.uniform(-1, 0, n)
    flags = np.repeat([1, -1, 1], [len(passing) + len(kept), len(passing), len(late)])
    kind = LinearArray if algorithm == "linpack" or seed % 4 == 0 else TriangularArray
    try:
        run = kind(n, algorithm).run(rows, flags, format=name, engine="event")
    except (Breakdown, ValueError):
        return None
    return run.digits, right_digits(run.factor, exact_factor(np.zeros((n, n)), rows, flags))


def test_digits_against_mpmath():
    claimed, right = np.transpose([pair for seed in range(120) if (pair := claimed_and_right(seed))])
    assert len(claimed) > 80
    assert (claimed - right).max() <= 1
    assert np.median(right - claimed) <= 1


def test_a_sum_that_stalls_keeps_its_bits_and_warns():
    run = TriangularArray(1).run(np.ones(1500), format="float16")
    assert run.factor.tolist() == [[32]]
    assert run.warnings[0].startswith("Only about 0.7 digits of the factor are right. float16 is too coarse")
    assert run.digits == pytest.approx(-np.log10(1 - 32 / np.sqrt(1500)))


def test_a_dependent_column_matters_unless_it_is_last():
    a, b, c = np.random.default_rng(0).normal(size=(3, 20))
    assert "Column 3 is nearly a combination" in TriangularArray(4).run(np.c_[a, b, a + b, c]).warnings[0]
    assert TriangularArray(4).run(np.c_[a, b, c, a + b]).digits > 14


@pytest.mark.parametrize(
    "rows", [np.empty((0, 3)), np.zeros((2, 3)), [[1, 2, 3]], [[0, 1e-300, 2e-300]], [[1e300, 1, 1e-300], [1, 0, 1]]]
)
def test_singular_and_extreme_factors_are_not_slandered(rows):
    run = TriangularArray(3).run(rows)
    assert 14 < run.digits < 16
    no_rows = "The run has no rows, so nothing was computed. Check that the input holds data."
    assert run.warnings == ([] if len(rows) else [no_rows])


def test_digits_are_those_of_the_factor_as_the_run_left_it():
    with pytest.raises(Breakdown) as caught:
        TriangularArray(1).run([3, 4, 6], [1, 1, -1])
    caught.value.factor[:] = 0
    assert caught.value.run.digits > 15


def test_an_overflow_is_named_as_the_cause():
    (warning,) = TriangularArray(1).run([3] * 9, format="q3.12").warnings
    assert "overflowed q3.12" in warning
    assert warning.endswith("Only about 0.2 digits of the factor are right.")
