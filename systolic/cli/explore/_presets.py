"""The presets along the top of the page: settings that each teach one thing."""

from typing import NamedTuple

import numpy as np

from arrays.studies.published import TABLE_1, bbdh_problem

from ...files import Rows
from ...numbers import parse_format
from ._rows import flags_of, matrix_text, rows_text


class Preset(NamedTuple):
    """A button of the page, and what it fills in."""

    name: str  # in the page's address
    title: str  # on the button
    lesson: str  # under the buttons
    settings: dict[str, str]  # the fields that differ from their defaults
    speed: int = 1  # of the player, in steps a second


def preset_of_file(rows: Rows, title: str) -> Preset:
    """Return a preset for the rows that the command was started with."""
    return Preset(
        name="file",
        title=title,
        lesson="Your rows. Nothing that you change here is written to the file.",
        settings={"rows": rows_text(rows.values, flags_of(rows))},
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

PRESETS = [
    Preset(
        name="wavefront",
        title="The wavefront",
        lesson="Each row crosses the triangle as a slanting front, and the next follows one step behind. "
        "Click a value to follow its row, or flip the last flag to remove that row instead.",
        settings={"rows": _stream(1, 2, 3, 4, 5, 6, 7, 8)},
    ),
    Preset(
        name="steps",
        title="2n against 4n",
        lesson="One downdate on the linear array. LINPACK's method solves a triangular system before it rotates, "
        "and takes about 4n steps; Pan's Algorithm A does both in one sweep of about 2n. Try a larger n.",
        settings={
            "array": "linear",
            "algorithm": "pan-a",
            "beside": "on",
            "algorithm2": "linpack",
            "factor": "12",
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
        "The sqrt-free cells beside it have no root to wait for. Try 8 channels to fill the wait.",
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
