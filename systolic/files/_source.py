"""An input file: its name in messages, the part it plays, the limits on its size, and its bytes."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Literal

from ..errors import MAX_FILE_BYTES, MAX_ORDER, MAX_VALUES, InputError

# What a file is read as: the rows of a run, a table to fit, a starting factor, or a matrix to factor.
Role = Literal["rows", "table", "factor", "matrix"]

MAX_TABLE_COLUMNS = 16_384
# The formats that a message suggests when a file cannot be read.
FORMATS = "CSV, .xlsx, .npy, .npz, .mat, .mtx, WAV or SigMF"

_BLOCK_BYTES = 2**20


@dataclass(frozen=True)
class Source:
    """An input as messages name it, the part it plays, and the number of leading lines that the user skips."""

    name: str
    role: Role
    skip: int = 0

    @property
    def is_square(self) -> bool:
        """Whether the file should hold a square matrix. The commands have no --skip or --columns for such a file."""
        return self.role in ("factor", "matrix")

    def error(self, message: str, line: int | None = None) -> InputError:
        """Return an error that names the file, and the line if there is one."""
        place = self.name if line is None else f"{self.name}, line {line}"
        return InputError(f"{place}: {message}")

    def how_to_pass_over(self, line: int) -> str:
        """Return the clause of a message that tells the user how to have a leading line ignored."""
        if self.is_square:
            return "start it with #"
        return f"pass over it with --skip {line}"

    def check_size(self, rows: int, columns: int, *, spare_columns: int = 0, channels: int = 1) -> None:
        """Refuse a shape that is past a limit, before it is allocated.

        The order may be exceeded by `spare_columns`, which can yet prove to be flags or an index.
        """
        order = max(rows, columns) if self.is_square else columns
        if self.role == "table" and columns > MAX_TABLE_COLUMNS:
            limit = f"{MAX_TABLE_COLUMNS:,} columns"
        elif self.role != "table" and order > MAX_ORDER + spare_columns:
            limit = f"n = {MAX_ORDER}"
        elif channels * rows * max(columns, 1) > MAX_VALUES:
            limit = f"{MAX_VALUES:,} values"
        else:
            return
        size = f"{rows:,} × {columns:,}"
        if channels > 1:
            size = f"{channels:,} × {size}"
        raise self.error(f"its size, {size}, is past the limit of {limit}. Use a part of it.")

    @contextmanager
    def parsing(self, kind: str) -> Iterator[None]:
        """Turn any exception in the block into an `InputError`. On a damaged file, a library may raise any type."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            raise self.error(f"cannot be read as {kind} ({error}). Save it again.") from error


def read_bytes(path: str | Path, source: Source) -> bytes:
    """Return the whole content of a file, or of standard input if the path is "-"."""
    try:
        if str(path) == "-":
            return _read_stream(sys.stdin.buffer, source)
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            _check_length(size, source)
            # A pipe or a device reports a size of 0, whatever it will deliver.
            return file.read() if size else _read_stream(file, source)
    except FileNotFoundError:
        raise source.error("no such file. Check the name and the folder.") from None
    except IsADirectoryError:
        raise source.error("is a folder. Name a file inside it.") from None
    except OSError as error:
        raise source.error(f"cannot be read: {error.strerror or error}.") from error


def _read_stream(stream: BinaryIO, source: Source) -> bytes:
    """Read a stream of unknown length in blocks, so that an endless stream stops at the limit."""
    blocks = []
    size = 0
    while block := stream.read(_BLOCK_BYTES):
        blocks.append(block)
        size += len(block)
        _check_length(size, source)
    return b"".join(blocks)


def _check_length(size: int, source: Source) -> None:
    if size > MAX_FILE_BYTES:
        raise source.error(f"is larger than the limit of {MAX_FILE_BYTES / 2**30:g} GiB. Split it.")
