"""The loops of `loops.py` in numpy, for a process that may not run machine code.

They make the same roundings in the same order, so that a fit rebuilds and warns alike on every machine. That is why
each sum is a `cumsum`, which adds from left to right, and why complex values are taken apart.
"""

import math

import numpy as np
from numpy.typing import NDArray

from systolic.numbers import Floats

from ..layout import FactorLayout
from .snapshots import Measures


@np.errstate(all="ignore")
def column_norms(layout: FactorLayout, factors: Floats) -> Floats:
    """The length of each column of each factor."""
    squares = _part_squares(layout.unpacked(factors))  # by snapshot, row, column and part
    by_column = np.moveaxis(squares, 2, 1).reshape(len(factors), layout.columns, 2 * (layout.width + 1))
    norms: Floats = np.sqrt(by_column.cumsum(axis=2)[:, :, -1])
    return norms


@np.errstate(all="ignore")
def fill_measures(
    layout: FactorLayout, factors: Floats, measures: Measures, *, least_diagonal: float, unexplained_slack: float
) -> None:
    """Work out the independence, the explained share and the amplification from `measures.norms`."""
    width = layout.width
    diagonal = factors[:, layout.diagonal].real
    shares = diagonal / measures.norms
    x_shares = shares[:, :width]
    x_norms = measures.norms[:, :width]

    # `fmin` and `fmax` pass over a NaN, as the kernel's comparisons do.
    counted_shares = np.where(diagonal[:, :width] < least_diagonal, 0.0, x_shares)
    measures.independence[:] = np.fmin.reduce(counted_shares, axis=1, initial=math.inf)
    shortest = np.fmin.reduce(x_norms, axis=1, initial=math.inf)
    longest = np.fmax.reduce(x_norms, axis=1, initial=0.0)
    unexplained = np.fmax.reduce(shares[:, width:], axis=1, initial=0.0)
    determinant = x_shares.cumprod(axis=1)[:, -1]

    explained_square = 1 - unexplained_slack - unexplained * unexplained
    measures.explained[:] = np.sqrt(np.where(explained_square > 0, explained_square, 0.0))
    measures.amplification[:] = longest / shortest / (determinant * determinant) / measures.explained


@np.errstate(all="ignore")
def count_unworn(
    layout: FactorLayout, updated: Floats, downdated: Floats, norms: Floats, wear: NDArray[np.void], limit: float
) -> int:
    """As `loops.count_unworn`."""
    count = len(norms)
    if not count:
        return 0
    lengths = norms * wear["scale"]
    noise = wear["floor"] * lengths

    def exposures_in(factors: Floats) -> Floats:
        entries = factors[:count, layout.diagonal].real * wear["scale"]
        return np.asarray(np.where(entries < noise, noise, entries) * lengths)

    after_update = exposures_in(updated)
    after_downdate = exposures_in(downdated)
    shrinkage = (after_downdate / after_update)[:, : layout.width].cumprod(axis=1)[:, -1:]
    added = after_update * after_update + after_downdate * after_downdate
    squared_errors = np.vstack([wear["squared_error"], added]).cumsum(axis=0)[1:]
    allowed = limit * shrinkage * after_downdate
    sound = ((squared_errors <= allowed * allowed) & (squared_errors < math.inf)).all(axis=1)

    sound_count = count if sound.all() else int(sound.argmin())
    last_seen = min(sound_count, count - 1)
    wear["squared_error"] = squared_errors[last_seen]
    wear["exposure"] = after_downdate[last_seen]
    return sound_count


@np.errstate(all="ignore")
def quotient_squares(layout: FactorLayout, built: Floats, factors: Floats) -> Floats:
    """For each factor R, the sum of the squares in R₀R⁻¹, where R₀ is `built`."""
    width = layout.width
    triangles = layout.unpacked(factors)[:, :width, :width]
    # Column by column, what remains of R₀ turns into the quotient.
    remainder = layout.unpacked(built[np.newaxis])[:, :width, :width].astype(complex).repeat(len(factors), axis=0)
    for k in range(width):
        pivot = triangles[:, k, k].real[:, np.newaxis, np.newaxis]
        row = triangles[:, k : k + 1, k + 1 :]
        multiples = remainder[:, : k + 1, k : k + 1]
        rest = remainder[:, : k + 1, k + 1 :]
        multiples.real /= pivot
        if np.iscomplexobj(factors):
            multiples.imag /= pivot
            rest.real -= multiples.real * row.real - multiples.imag * row.imag
            rest.imag -= multiples.real * row.imag + multiples.imag * row.real
        else:
            rest.real -= multiples.real * row
    squares = _part_squares(remainder).sum(axis=-1)
    sums: Floats = squares.reshape(len(factors), width * width).cumsum(axis=1)[:, -1]
    return sums


def _part_squares(values: Floats) -> Floats:
    """The squares of the real and the imaginary parts, along a new last axis."""
    return np.stack([values.real * values.real, values.imag * values.imag], axis=-1)
