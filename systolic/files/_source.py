"""An input file: its name in messages, the part it plays, the limits on its size, its warnings, and its bytes."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, Literal

from ..errors import MAX_FILE_BYTES, MAX_ORDER, MAX_VALUES, InputError

# What a file is read as: the rows of a run, a table to fit, a starting factor, or a matrix to factor.
Role = Literal["rows", "table", "factor", "matrix"]

MAX_TABLE_COLUMNS = 16_384
# The formats that a message suggests when a file cannot be read.
FORMATS = "CSV, .xlsx, .npy, .npz, .mat, .mtx, WAV or SigMF"
ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")

_BLOCK_BYTES = 2**20


class DamageError(ValueError):
    """A file is damaged in a way that a reader of ours can put into words. `Source.parsing` shows the message."""


@dataclass(frozen=True)
class Source:
    """An input as messages name it, the part it plays, and the number of leading lines that the user skips."""

    name: str
    role: Role
    skip: int = 0
    # What the readers have had to assume or leave out so far. The command must show these.
    warnings: list[str] = field(default_factory=list, compare=False)

    @property
    def is_square(self) -> bool:
        """Whether the file should hold a square matrix. The commands have no --skip or --columns for such a file."""
        return self.role in ("factor", "matrix")

    def error(self, message: str, line: int | None = None) -> InputError:
        """Return an error that names the file, and the line if there is one."""
        place = self.name if line is None else f"{self.name}, line {line}"
        return InputError(f"{place}: {message}")

    def warn(self, message: str) -> None:
        """Add a warning that names the file."""
        self.warnings.append(f"{self.name}: {message}")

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

    def check_length(self, byte_count: int) -> None:
        """Refuse a file, or the unpacked content of an archive, that is past the limit."""
        if byte_count > MAX_FILE_BYTES:
            raise self.error(f"is larger than the limit of {MAX_FILE_BYTES / 2**30:g} GiB. Split it.")

    @contextmanager
    def parsing(self, kind: str) -> Iterator[None]:
        """Turn any exception in the block into an `InputError`.

        On a damaged file, a library may raise any type, with a message about its own code. That is not shown.
        """
        try:
            yield
        except InputError:
            raise
        except DamageError as error:
            raise self.error(f"cannot be read as {kind} ({error}). Save it again.") from error
        except MemoryError as error:
            raise self.error("needs more memory than there is. Use a part of it.") from error
        except ImportError:
            raise  # the installation is at fault, not the file
        except Exception as error:
            raise self.error(f"cannot be read as {kind}: it is damaged or cut short. Copy or save it again.") from error


def read_bytes(path: str | Path, source: Source) -> bytes:
    """Return the whole content of a file, or of standard input if the path is "-"."""
    try:
        if str(path) == "-":
            return _read_stream(sys.stdin.buffer, source)
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            source.check_length(size)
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
        source.check_length(size)
    return b"".join(blocks)
