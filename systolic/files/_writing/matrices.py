"""Matrices that read back bit for bit, in the format that the file's extension names."""

import io
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...numbers import Floats
from .outputs import whole_file
from .spelling import spell
from .workbook import write_workbook

_SUFFIXES_FOR_CHANNELS = (".npy", ".npz", ".mat")


def check_matrix_path(path: str | Path, channels: int = 1) -> None:
    """Refuse a name whose extension says no format in which `write_matrix` can write a matrix for each channel."""
    suffix = Path(path).suffix.lower()
    if channels > 1 and suffix not in _SUFFIXES_FOR_CHANNELS:
        raise InputError(
            f"{path} cannot hold the factors of {channels} channels, an array of three dimensions. "
            f"End the name with one of {', '.join(_SUFFIXES_FOR_CHANNELS)}."
        )
    if suffix not in _WRITERS:
        raise InputError(
            f"Cannot tell which format to write from {path}. End the name with one of {', '.join(_WRITERS)}."
        )


def write_matrix(path: str | Path, matrix: ArrayLike) -> None:
    """Write an n × n matrix, or a C × n × n array with a matrix for each channel, in double precision."""
    channels = math.prod(np.shape(matrix)[:-2])
    check_matrix_path(path, channels)
    write = _WRITERS[Path(path).suffix.lower()]
    values = np.asarray(matrix, np.complex128 if np.iscomplexobj(matrix) else np.float64)
    with whole_file(path) as temporary:
        write(temporary, values)


def _write_text(path: Path, matrix: Floats, separator: str) -> None:
    with path.open("w", encoding="ascii") as file:
        file.writelines(separator.join(spell(row)) + "\n" for row in matrix)


def _write_market(path: Path, matrix: Floats) -> None:
    is_complex = np.iscomplexobj(matrix)
    field = "complex" if is_complex else "real"
    entry = "{0.real!r} {0.imag!r}\n" if is_complex else "{0!r}\n"
    rows, columns = matrix.shape[:2]
    with path.open("w", encoding="ascii") as file:
        file.write(f"%%MatrixMarket matrix array {field} general\n")
        file.write(f"{rows} {columns}\n")
        for column in matrix.T:
            file.writelines(map(entry.format, column.tolist()))


def _write_npy(path: Path, matrix: Floats) -> None:
    # Given a real file, numpy writes through C's buffer, and does not notice when the last of it finds no room.
    content = io.BytesIO()
    np.save(content, matrix)
    path.write_bytes(content.getbuffer())


# The next two hand an open file to their library, which would add an extension to a name such as R.NPZ.
def _write_npz(path: Path, matrix: Floats) -> None:
    with path.open("wb") as file:
        np.savez(file, factor=matrix)


def _write_mat(path: Path, matrix: Floats) -> None:
    from scipy.io import savemat

    with path.open("wb") as file:
        # Named R, because `factor` would hide a MATLAB function.
        savemat(cast(Any, file), {"R": matrix})


_WRITERS: dict[str, Callable[[Path, Floats], None]] = {
    ".csv": partial(_write_text, separator=","),
    ".tsv": partial(_write_text, separator="\t"),
    ".tab": partial(_write_text, separator="\t"),
    ".txt": partial(_write_text, separator=" "),
    ".dat": partial(_write_text, separator=" "),
    ".npy": _write_npy,
    ".npz": _write_npz,
    ".mtx": _write_market,
    ".mat": _write_mat,
    ".xlsx": write_workbook,
}
