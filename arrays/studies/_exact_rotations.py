"""The rotations that would remove a row from a factor if nothing were rounded."""

from decimal import Context, Decimal, localcontext

import numpy as np

from systolic.numbers import Floats

# Near a breakdown, 1 − ‖a‖² is all that is left of a subtraction, which float64 could not measure.
_PRECISE = Context(prec=90)


def exact_cosines(factor: Floats, row: Floats) -> Floats | None:
    """Return the cosines u_jj / r_jj for real R and x, or None if the downdate has no answer.

    With aR = x, the square of a cosine is the share of 1 − ‖a‖² that is left when its entry of a is taken into ‖a‖.
    """
    if not factor.diagonal().all():
        return None
    squares = []
    with localcontext(_PRECISE):
        rest = _as_decimals(row)
        margin = Decimal(1)
        for j in range(len(factor)):
            factor_row = _as_decimals(factor[j, j:])
            a = rest[j] / factor_row[0]
            rest[j:] -= a * factor_row
            next_margin = margin - a * a
            if next_margin <= 0:
                return None
            squares.append(float(next_margin / margin))
            margin = next_margin
    return np.sqrt(squares)


def _as_decimals(values: Floats) -> Floats:
    return np.array([Decimal(value) for value in values.tolist()])
