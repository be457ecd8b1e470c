"""A serial breakdown blames the matrix only if float64 breaks down too."""

import numpy as np
import pytest

from arrays import TriangularArray, serial
from systolic import Breakdown

# Three of these rows make a pivot of 10.4, and q4.12 ends at 8.
ROWS = np.tile([6, 0.5], (5, 1))
FLAGS = [1, 1, 1, -1, -1]


@pytest.mark.parametrize(
    ("options", "named"), [({"format": "q4.12"}, "q4.12"), ({"signal_formats": {"r": "q4.12"}}, "these formats")]
)
def test_a_breakdown_after_saturation_names_the_format_first(options, named):
    with pytest.raises(Breakdown) as in_array:
        TriangularArray(2).run(ROWS, FLAGS, factor=np.eye(2), **options)
    with pytest.raises(Breakdown, match=f"^Row 5 breaks down in {named}, but not in float64") as caught:
        serial.apply_rows(ROWS, FLAGS, factor=np.eye(2), **options)
    assert (caught.value.row, caught.value.overflow) == (in_array.value.row, False)
    np.testing.assert_array_equal(caught.value.factor, in_array.value.factor)


def test_pans_variants_name_the_format_too():
    with pytest.raises(Breakdown, match=r"^Row 1 breaks down in q4\.12, but not in float64"):
        serial.pan_downdate([[20.0]], [9.0], "ar", format="q4.12")


def test_a_row_that_float64_cannot_remove_is_blamed_on_the_matrix():
    with pytest.raises(Breakdown, match=r"^Row 1 leaves no positive definite matrix\.$"):
        serial.downdate(np.eye(2), [2, 0], format="q4.12")
