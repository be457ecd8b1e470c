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


def downdates_until_worn(epsilon: float, row_count: int, regressors: int) -> int:
    """The downdates after which a window of `row_count` random rows of a steady size is typically worn out."""
    spare_rows = row_count - regressors
    if spare_rows <= 0:
        return 1
    # A fit allows less error after a downdate that shrinks the factor, and while a diagonal entry dips by chance.
    # The square of that entry varies by √(2 / spare rows), and it soon dips by √2 times as much.
    shrinkage = spare_rows / row_count
    dip = math.exp(-2 / math.sqrt(spare_rows))
    room = most_roundings(epsilon, row_count) ** 2 - squared_roundings_of_build(row_count)
    # A downdate and the update before it each add the square of one rounding.
    return max(1, int(room * (shrinkage * dip) ** 2 / 2))
