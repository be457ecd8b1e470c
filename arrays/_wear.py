"""How much rounding a factor may gather by downdating, before it must be built again.

A fit follows the error sample by sample, in `_fit/judge/drift.py`. Hardware cannot, and counts its downdates.
"""

import math

_MOST_ROUNDINGS = 256


def most_roundings(epsilon: float, row_count: int) -> float:
    """The error, in roundings of size `epsilon`, at which a factor of `row_count` rows is worn out."""
    # Building anew costs about √rows roundings itself, so a lower limit would gain nothing.
    return max(min(_MOST_ROUNDINGS, float(epsilon**-0.25)), 4 * math.sqrt(row_count))


def squared_roundings_of_build(row_count: int) -> float:
    """The square of the error, in roundings, of a factor that updates alone have made."""
    # The roundings grew in step with the rows, so their mean square was a third of the last one's.
    return row_count / 3


def downdates_until_worn(epsilon: float, row_count: int) -> int:
    """The downdates after which a window of `row_count` steady rows is worn out."""
    room = most_roundings(epsilon, row_count) ** 2 - squared_roundings_of_build(row_count)
    # A downdate and the update before it each add the square of one rounding.
    return max(1, int(room / 2))
