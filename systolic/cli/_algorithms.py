"""The values of --algorithm: the name of a built-in algorithm, or FILE.py:VARIABLE for a user's own."""

from __future__ import annotations

import runpy
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError, quoted

if TYPE_CHECKING:
    from arrays import Algorithm

# No module has this name, so cloudpickle sends the file's functions whole to workers, which need not have the file.
_NAME_OF_FILE = "__algorithm__"


def parse_algorithms(parts: list[str]) -> list[str | Algorithm]:
    """Parse a list, in which "all" stands for the built-in algorithms. Those stay names, and repeats are dropped."""
    from arrays import ALGORITHMS
    from arrays._built_in import as_algorithms

    files: dict[Path, dict[str, Any]] = {}
    texts = [text for part in parts for text in (ALGORITHMS if part == "all" else [part])]
    algorithms = as_algorithms([_parsed(text, files) for text in texts])
    return [algorithm.name if algorithm.built_in else algorithm for algorithm in algorithms]


def parse_algorithm(text: str) -> str | Algorithm:
    """Return the name of a built-in algorithm, or the `Algorithm` that FILE.py:VARIABLE stands for."""
    return _parsed(text, files={})


def _parsed(text: str, files: dict[Path, dict[str, Any]]) -> str | Algorithm:
    """`files` has the variables of the files that have been run so far, so that each runs once."""
    from arrays import ALGORITHMS, Algorithm

    if text in ALGORITHMS:
        return text
    file, variable = (text, "") if text.endswith(".py") else text.rpartition(":")[::2]
    if not file:
        raise InputError(
            f"Unknown algorithm {quoted(text)}. Choose from: {', '.join(ALGORITHMS)}. Your own is FILE.py:VARIABLE."
        )
    path = Path(file).resolve()
    if path not in files:
        files[path] = _variables_of(file)
    variables = files[path]
    if isinstance(variables.get(variable), Algorithm):
        algorithm: Algorithm = variables[variable]
        return algorithm

    if variable in variables:
        fault = f"{variable} in {file} is a {type(variables[variable]).__name__}, and not an Algorithm."
    elif variable:
        fault = f"{file} has no variable {quoted(variable)}."
    else:
        fault = f"{text} names no variable."
    offered = [f"{file}:{name}" for name, value in variables.items() if isinstance(value, Algorithm)]
    remedy = f"Write {' or '.join(offered)}." if offered else 'Add one such as od = Algorithm("od", make, apply).'
    raise InputError(f"{fault} {remedy}")


def _variables_of(file: str) -> dict[str, Any]:
    """Run a user's file. What it prints goes to standard error, since standard output may be JSON."""
    if not Path(file).is_file():
        raise InputError(f"There is no file {file}, from which --algorithm was to be read.")
    try:
        with _importing_from(Path(file).resolve().parent), redirect_stdout(sys.stderr):
            return runpy.run_path(file, run_name=_NAME_OF_FILE)
    except (Exception, SystemExit) as error:
        raise InputError(_failure(file, error)) from None


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """Let a file import its neighbours, as `python FILE.py` would. Their functions then travel to workers whole too."""
    import cloudpickle

    known = set(sys.modules)
    sys.path.insert(0, str(folder))
    try:
        yield
    finally:
        sys.path.remove(str(folder))
    for name in sys.modules.keys() - known:
        module = sys.modules[name]
        own_place = folder / name.partition(".")[0]
        source = Path(getattr(module, "__file__", None) or "")
        if source == own_place.with_suffix(".py") or source.is_relative_to(own_place):
            cloudpickle.register_pickle_by_value(module)


def _failure(file: str, error: BaseException) -> str:
    """Say what went wrong, at the last line of the user's file that ran."""
    place = ""
    cause = f"{type(error).__name__}: {error}"
    for frame in traceback.extract_tb(error.__traceback__):
        if frame.filename == file:
            place = f", line {frame.lineno}\n    {frame.line}"
    if isinstance(error, SyntaxError) and error.filename == file and error.lineno:
        place = f", line {error.lineno}\n    {(error.text or '').strip()}"
        cause = f"{type(error).__name__}: {error.msg}"
    return f"Cannot import {file}{place}\n{cause}"
