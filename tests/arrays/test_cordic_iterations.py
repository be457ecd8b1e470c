"""How many iterations `cordic` takes unless it is told, and what it says when they are too few."""

import numpy as np
import pytest

from arrays import TriangularArray, fit

SAMPLES = np.random.default_rng(0).integers(-2000, 2000, (24, 2)).astype(float)


def run(name, rows=SAMPLES, **options):
    return TriangularArray(2, "cordic").run(rows, format=name, engine="event", **options)


@pytest.mark.parametrize(
    ("name", "count"), [("int8", 8), ("int16", 16), ("q9.7", 16), ("q8.8", 10), ("q4.14", 16), ("int32", 14)]
)
def test_the_default_count(name, count):
    rows = SAMPLES[:2] / 1000
    default = run(name, rows)
    assert default.operations == run(name, rows, iterations=count).operations
    assert default.operations != run(name, rows, iterations=count - 1).operations


def test_whole_numbers_keep_their_digits():
    result = run("int16")
    assert result.factor[0, 0] == pytest.approx(np.linalg.norm(SAMPLES[:, 0]), abs=3)
    assert result.check()
    assert not result.warnings


@pytest.mark.parametrize(("name", "count"), [("int16", 4), ("float64", 8), ("q16.16", 5)])
def test_too_few_iterations_are_blamed_and_not_the_format(name, count):
    (warning,) = run(name, iterations=count).warnings
    assert f"The {count} iterations of cordic limit the digits. Take more, with --iterations" in warning
    assert "too coarse" not in warning


def test_a_coarse_format_is_still_blamed():
    (warning,) = run("q4.8", SAMPLES / 400_000).warnings
    assert "iterations" not in warning


def test_a_word_without_room_for_more_iterations_says_so():
    (warning,) = run("q48.0").warnings
    assert "q48.0 leaves no room for more --iterations" in warning


@pytest.mark.parametrize("name", ["float64", "q16.16"])
def test_a_fit_blames_too_few_iterations(name):
    x = SAMPLES / 100
    result = fit(x, x @ [2, -1], algorithm="cordic", iterations=5, format=name, engine="event")
    assert "--iterations" in result.warnings[-1]
