"""Results to standard output; progress, warnings and errors to standard error."""

from __future__ import annotations

import cmath
import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

from ._process import printable, silence

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray
    from rich.console import Console

# The exit statuses.
CHECK_FAILED = 1
BAD_INPUT = 2
BROKE_DOWN = 3
INTERRUPTED = 130

_SECONDS_BEFORE_PROGRESS = 0.5


def _console(*, stderr: bool = False, width: int | None = None) -> Console:
    from rich.console import Console

    # No markup: column and file names are users' text.
    return Console(stderr=stderr, width=width, markup=False, emoji=False, highlight=False)


def note(message: str) -> None:
    """Write a line to standard error."""
    try:
        click.echo(message, err=True)
    except BrokenPipeError:
        silence(sys.stderr)  # nobody is listening, but there may be files still to write


def complain(kind: str, message: str) -> None:
    """Write a message to standard error after its kind, such as "Warning" or "Error"."""
    note(click.style(f"{kind}:", fg="yellow" if kind == "Warning" else "red") + f" {message}")


def warn(warnings: Iterable[str]) -> None:
    """Write each different warning once."""
    for warning in dict.fromkeys(warnings):
        complain("Warning", warning)


def number_text(value: complex, digits: int) -> str:
    """A real or complex number with so many significant digits. NaN is left blank."""
    return "" if cmath.isnan(value) else f"{value:.{digits}g}"


def print_json(document: Mapping[str, object]) -> None:
    """Print one JSON object. Arrays become lists, and a complex number becomes [re, im]."""
    click.echo(json.dumps(document, default=_as_json), nl=False)
    # Unbuffered, Python does not notice a write that a full disk cuts short. It does notice the next one.
    click.echo()


def _as_json(value: complex | NDArray[np.generic]) -> object:
    if isinstance(value, complex):
        return [value.real, value.imag]
    return value.tolist()


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], *, left: int = 1) -> None:
    """Print a table whose first `left` columns are aligned left. It is never squeezed, which would cut digits off."""
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True, show_header=any(header))
    for position, title in enumerate(header):
        table.add_column(printable(title), justify="left" if position < left else "right", no_wrap=True)
    for row in rows:
        table.add_row(*(printable(str(cell)) for cell in row))
    # Left to print, rich would answer a closed pipe with exit status 1.
    console = _console(width=10_000)
    with console.capture() as captured:
        console.print(table)
    lines = [line.rstrip() for line in captured.get().split("\n")]
    click.echo("\n".join(lines), nl=False)


def print_facts(facts: Iterable[tuple[str, object]]) -> None:
    """Print a line for each name and its value, with the values lined up."""
    listed = [(printable(name), value) for name, value in facts]
    width = max(len(name) for name, _ in listed)
    for name, value in listed:
        click.echo(f"{click.style(name.ljust(width), bold=True)}  {value}")


def heading(text: str) -> None:
    click.secho(f"\n{text}", bold=True)


@contextmanager
def progress_bar(description: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with work done. The bar shows on a terminal, after half a second."""
    if not sys.stderr.isatty():
        yield lambda done: None
        return
    from rich.progress import Progress

    bar = Progress(console=_console(stderr=True), transient=True)
    started = time.monotonic()
    task = bar.add_task(description, total=total)

    def advance(done: int) -> None:
        bar.advance(task, done)
        if time.monotonic() - started > _SECONDS_BEFORE_PROGRESS:
            bar.start()

    try:
        yield advance
    finally:
        bar.stop()
