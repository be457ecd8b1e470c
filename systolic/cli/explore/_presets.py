"""The presets along the top of the page: settings that each teach one thing."""

from typing import NamedTuple

import numpy as np

from arrays.studies.published import TABLE_1, bbdh_problem

from ...files import Rows
from ...numbers import parse_format
from ._rows import flags_of, matrix_text, reader_warnings, rows_text


class Preset(NamedTuple):
    """A button of the page, and what it fills in."""

    name: str  # in the page's address
    title: str  # on the button
    lesson: str  # under the buttons
    settings: dict[str, str]  # the fields that differ from their defaults
    speed: int = 1  # of the player, in steps a second
    group: str = "Cholesky"  # the heading before its button


def preset_of_file(rows: Rows, title: str, algorithm: str = "mixed") -> Preset:
    """Return a preset for the rows that the command was started with."""
    return Preset(
        name="file",
        title=title,
        lesson=" ".join(["Your rows. Nothing that you change here is written to the file.", *reader_warnings(rows)]),
        settings={"rows": rows_text(rows.values, flags_of(rows)), "algorithm": algorithm},
    )


def preset_of_algorithm(name: str) -> Preset:
    """Return a preset for the algorithm that the command was started with."""
    return Preset(
        name="algorithm",
        title=name,
        lesson=f"A sliding window with {name}, beside mixed. Try float16 or q6.10, to see what each of them loses.",
        settings={
            "algorithm": name,
            "beside": "on",
            "algorithm2": "mixed",
            "factor": "1",
            "rows": _stream(1, 2, 3, 4, 5, -1, 6, -2),
        },
    )


_ROWS = np.array(
    [
        [4, 1, -2, 2],
        [3, 5, 1, -1],
        [1, -2, 4, 1],
        [2, 1, 1, 5],
        [1, 2, -1, 1],
        [-2, 3, 2, 2],
        [1, 0, 1, 1],
        [0, 1, 0, -1],
    ]
)


def _stream(*numbers: int, scale: float = 1) -> str:
    """Return the text of some of `_ROWS`, by their numbers from 1. A negative number removes that row."""
    return rows_text(_ROWS[np.abs(numbers) - 1] * scale, np.sign(numbers))


# The hardest line of Table 1 of Bojanczyk, Brent, Van Dooren and de Hoog (BBDH), where cos θ = 2⁻ᵏ.
_K = 12
_BBDH = bbdh_problem(2.0**-_K, parse_format("float32"))

_CHOLESKY = [
    Preset(
        name="wavefront",
        title="The wavefront",
        lesson="Each row crosses the triangle as a slanting front, and the next follows one step behind. "
        "Click a value to follow its row, or flip the last flag to remove that row instead.",
        settings={"rows": _stream(1, 2, 3, 4, 5, 6, 7, 8)},
    ),
    Preset(
        name="figure-1",
        title="Figure 1",
        lesson="The linear array of Bojanczyk, Brent, Van Dooren and de Hoog removes one row. The row stays in the "
        "cells, while R streams in from above and the new factor leaves below. Tick Symbols to see it as the paper "
        "draws it. Flip the flag, and an update takes the same 2n − 1 steps.",
        settings={"array": "linear", "factor": "9 2 1 3\n0 8 2 1\n0 0 7 2\n0 0 0 8\n", "rows": _stream(-1)},
    ),
    Preset(
        name="steps",
        title="2n against 4n",
        lesson="One downdate, with the firings marked that must wait for each other. In Pan's Algorithm A they are "
        "the first, n − 1 hops to the next cell, and n − 1 moves down a column: 2n − 1 steps. LINPACK's method has two "
        "such stages, and a square root between them: 4n − 1. Click an array for its diagram. Try 5 for n.",
        settings={
            "array": "linear",
            "algorithm": "pan-a",
            "beside": "on",
            "algorithm2": "linpack",
            "factor": "12",
            "critical_path": "on",
            "rows": _stream(-1),
        },
    ),
    Preset(
        name="window",
        title="A sliding window",
        lesson="Once four rows are in, each new row is followed by a downdate of the oldest. "
        "The flag travels with its row, so updates and downdates share the array without a pause.",
        settings={"factor": "1", "rows": _stream(1, 2, 3, 4, 5, -1, 6, -2, 7, -3, 8, -4)},
    ),
    Preset(
        name="breakdown",
        title="A breakdown",
        lesson="Row 5 removes what was never added, and what is left has no Cholesky factor. A boundary cell finds "
        "|x| ≥ r and stops the run. Flip that row's flag, and it passes.",
        settings={"factor": "1", "rows": _stream(1, 2, 3, 5, -4, 6, 7)},
    ),
    Preset(
        name="table-1",
        title="BBDH's Table 1",
        lesson="The problem of Bojanczyk, Brent, Van Dooren and de Hoog at cos θ = 2⁻¹², in single precision. "
        f"They print residuals of {TABLE_1['hyperbolic'][_K]:.1e} for hyperbolic rotations "
        f"and {TABLE_1['mixed'][_K]:.1e} for the mixed form. "
        "Neither factor has more right digits: the problem is ill-conditioned.",
        settings={
            "algorithm": "hyperbolic",
            "format": "float32",
            "beside": "on",
            "algorithm2": "mixed",
            "factor": matrix_text(_BBDH.factor),
            "rows": rows_text(_BBDH.rows, _BBDH.flags),
        },
    ),
    Preset(
        name="bits",
        title="Too few bits",
        lesson="A sliding window in 8 bits, beside float64. Cells are shaded by the digits that they have lost. "
        "Try q3.9 for 12 bits, or q1.7 to see it overflow.",
        settings={
            "format": "q3.5",
            "beside": "on",
            "format2": "float64",
            "factor": "0.5",
            "rows": _stream(1, 2, 3, 4, 5, -1, 6, -2, 7, -3, scale=0.25),
        },
    ),
    Preset(
        name="loop",
        title="The square root's loop",
        lesson="A boundary cell needs its new r for the next row, so its square root sets the pace. "
        "The sqrt-free cells beside it have no root to wait for. Try 16 for sqrt: only the first array slows down.",
        settings={
            "add": "1",
            "mul": "1",
            "div": "4",
            "sqrt": "8",
            "beside": "on",
            "algorithm2": "sqrt-free",
            "factor": "1",
            "rows": rows_text(_ROWS[:, :3], [1] * len(_ROWS)),
        },
        speed=5,
    ),
]


def _complex_stream(count: int) -> str:
    """Return the text of so many different complex rows, whose parts are rows of `_ROWS`."""
    real_index, imaginary_index = np.unravel_index(np.arange(count), (len(_ROWS), len(_ROWS)), order="F")
    return rows_text(_ROWS[real_index] + 1j * _ROWS[::-1][imaginary_index], [1] * count)


_PRODUCT = {
    "classic": "product-graph",
    "operand_a": "1 2 3\n4 5 6\n7 8 9",
    "operand_b": "2 0 1\n1 3 -1\n-2 1 4",
    "schedule": "1,1,1",
    "view": "processors",
}

_SCHEDULES = [
    Preset(
        name="projection",
        title="Figure 1 from Figure 2",
        lesson="Look along the triangle's columns, and each column becomes one processor: that is the linear array, "
        "with a new row every n steps. Click a cell to find its processor. "
        "Try the projection 0,1 to look along the rows, or 1,1 for the diagonals.",
        settings={"projection": "1,0", "schedule": "1,1", "view": "both", "factor": "1", "rows": _stream(1, 2, 3)},
    ),
    Preset(
        name="fold",
        title="136 cells on 7 processors",
        lesson="With real latencies, a cell can start only one row in 20 steps. So 7 pipelined processors do the work "
        "of the whole complex triangle, at the same rate. The colours and the tags say which processor runs which "
        "cell. For the values, click a cell or a processor, or zoom in with +. "
        "Try a period of 40: 4 processors are enough.",
        settings={
            "algorithm": "pan-hy",
            "add": "1",
            "mul": "6",
            "div": "14",
            "sqrt": "12",
            "period": "20",
            "view": "both",
            "n": "16",
            "factor": "1",
            "rows": _complex_stream(24),
        },
        speed=15,
    ),
    Preset(
        name="mesh",
        title="Product as mesh",
        lesson="A 3×3 matrix product has 27 terms, a cell for each. Looking along k leaves a mesh of 9 processors, in "
        "which A and B move and each sum stays. Try the projection 0,1,0, and A stays instead.",
        settings=_PRODUCT | {"projection": "0,0,1"},
    ),
    Preset(
        name="hexagon",
        title="Product as hexagon",
        lesson="The same 27 terms, seen along the cube's diagonal, are Kung and Leiserson's hexagon of 19 processors, "
        "in which all three matrices move. Try the projection 0,0,1: the mesh takes as many steps with 9.",
        settings=_PRODUCT | {"projection": "1,1,1"},
    ),
]

_CLASSICS = [
    Preset(
        name="band",
        title="Band product",
        lesson="Kung and Leiserson's y = Ax has a cell for each diagonal of A. As x and y pass each other, every other "
        "cell is idle. Try a period of 2: two processors keep the rate of the four cells.",
        settings={
            "classic": "band-product",
            "operand_a": "4 1 0 0 0 0\n2 5 3 0 0 0\n1 2 6 1 0 0\n0 3 1 4 2 0\n0 0 2 1 5 3\n0 0 0 1 2 4",
            "operand_b": "1 2 3 4 5 6",
        },
    ),
    Preset(
        name="solve",
        title="Triangular solve",
        lesson="The round cell divides to find each x of Ax = b, and sends it back to meet the later sums. "
        "Try 4 for div: the division lies on that loop, so each x takes 5 steps in place of 2.",
        settings={
            "classic": "triangular-solve",
            "operand_a": "2 0 0 0 0 0\n1 4 0 0 0 0\n3 1 2 0 0 0\n1 2 1 5 0 0\n0 1 3 2 4 0\n0 0 2 1 3 2",
            "operand_b": "2 9 11 28 39 37",
        },
    ),
    Preset(
        name="hexagonal",
        title="Hexagonal",
        lesson="Kung and Leiserson's product of band matrices: A and B come down from the sides, and C rises. A third "
        "of the cells work at a time. Try a 1 as the third entry of A's first row: a wider band needs 16 cells.",
        settings={
            "classic": "hexagonal-product",
            "operand_a": "2 1 0 0\n3 4 2 0\n0 1 5 3\n0 0 2 1",
            "operand_b": "1 3 0 0\n2 1 4 0\n0 2 3 1\n0 0 1 2",
        },
    ),
    Preset(
        name="iir",
        title="IIR filter",
        lesson="Each result must go out to the next cell and come back, so the filter takes a sample every 2 steps. "
        "Try 2 channels: the samples are then two signals that take turns, and they fill the idle steps.",
        settings={
            "classic": "iir-filter",
            "operand_a": "0.05 0.15 0.15 0.05",
            "operand_b": "1 -1.16 0.7 -0.14",
            "operand_c": "1 1 1 1 1 1 1 1 1 1 1 1",
        },
    ),
    Preset(
        name="sort",
        title="Sort",
        lesson="In each round, every cell compares its value with one neighbour's, the right and the left in turn. "
        "Try the values 8 7 6 5 4 3 2 1: even those are sorted after n rounds.",
        settings={"classic": "odd-even-sort", "operand_a": "6 5 2 4 3 1"},
    ),
    Preset(
        name="unit",
        title="Matrix unit",
        lesson="Rows flagged − shift the weights W into place, and rows flagged + multiply by them, without a pause. "
        "Inputs and weights are int8, and sums have the format. Try int8 for the sums too, and they overflow.",
        settings={
            "classic": "matrix-unit",
            "format": "int32",
            "operand_a": "1 2 3\n4 -5 6\n20 10 30\n-7 8 9",
            "operand_b": "2 1 -1\n3 4 2\n5 -2 1",
        },
    ),
    Preset(
        name="schur",
        title="Schur",
        lesson="The rotations that remove a row also factor a Toeplitz matrix, from its first row alone, on a line of "
        "n − 1 processors. Try 5 as the second entry: the matrix is no longer positive definite, and a cell says so.",
        settings={
            "classic": "schur",
            "operand_a": "4 2 2 1 0",
            "projection": "1,1",
            "schedule": "1,1",
            "view": "processors",
        },
    ),
]

PRESETS = [
    *_CHOLESKY,
    *(preset._replace(group="Schedules") for preset in _SCHEDULES),
    *(preset._replace(group="Classics") for preset in _CLASSICS),
]
