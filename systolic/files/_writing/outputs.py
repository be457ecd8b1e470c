"""Outputs that are checked before the work starts, and written whole or not at all."""

import errno
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ...errors import InputError

_OUT_OF_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def check_outputs(outputs: Iterable[str | Path | None], inputs: Iterable[str | Path | None]) -> None:
    """Refuse an output that cannot be written, is named twice, or is one of the inputs. None stands for no file."""
    input_paths = [path for path in inputs if path is not None]
    earlier: list[str | Path] = []
    for path in outputs:
        if path is None:
            continue
        if any(_same_file(path, input_path) for input_path in input_paths):
            raise InputError(f"{path} is an input, and would be overwritten. Give the output another name.")
        if any(_same_file(path, other) for other in earlier):
            raise InputError(f"{path} is named for two outputs. Give each its own name.")
        with _reporting_failure(path):
            _create_beside(path).unlink()  # only a trial shows that the folder can be written to
        earlier.append(path)


def make_folder(path: str | Path) -> None:
    """Create a folder for outputs, and those above it, unless it is there."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {path}: {error.strerror}. Choose another.") from error


@contextmanager
def whole_file(path: str | Path) -> Iterator[Path]:
    """Yield a temporary file that replaces `path` if the block succeeds, and is removed if not.

    A file that is replaced keeps its permissions, and a link keeps pointing to it.
    """
    with _reporting_failure(path):
        temporary = _create_beside(path)
        try:
            yield temporary
            # Some file systems report a full disk only when the data is forced out to it.
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
            target = Path(os.path.realpath(path))
            if target.exists():
                temporary.chmod(stat.S_IMODE(target.stat().st_mode))
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)


def _create_beside(path: str | Path) -> Path:
    """Create an empty file from which a rename onto `path`, or what it links to, is atomic."""
    target = Path(os.path.realpath(path))
    if str(path) == "-":
        raise InputError("Cannot write to '-': this output needs a file name.")
    if target.is_dir() or str(path).endswith(("/", os.sep)):
        raise InputError(f"Cannot write {path}: it is a folder. Name a file inside it.")
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no folder {target.parent}. Create it first.")
    # A rename would replace a device, a pipe or a read-only file without complaint.
    if os.path.exists(path) and not target.is_file():
        raise InputError(f"Cannot write {path}: it is not an ordinary file. Choose another name.")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"Cannot write {path}: it is read-only. Choose another name.")
    temporary = target.with_name(f".partial-{os.urandom(6).hex()}{Path(path).suffix}")
    # Unlike tempfile's, these permissions follow the umask.
    temporary.touch(exist_ok=False)
    return temporary


def _same_file(output: str | Path, other: str | Path) -> bool:
    """Whether two paths lead to one file, also through a link. "-" is the file behind standard input."""
    try:
        if str(other) == "-":
            return os.path.samestat(os.stat(output), os.fstat(0))
        return os.path.samefile(output, other)
    except OSError:  # one of them does not exist yet
        return os.path.realpath(output) == os.path.realpath(other)


@contextmanager
def _reporting_failure(path: str | Path) -> Iterator[None]:
    """Turn an error of the operating system in the block into an `InputError` that names the output."""
    try:
        yield
    except OSError as error:
        advice = ""
        if error.errno in _OUT_OF_ROOM:
            advice = " Any earlier file of that name is as it was. Make room, or write to another place."
        raise InputError(f"Cannot write {path}: {error.strerror or error}.{advice}") from error
