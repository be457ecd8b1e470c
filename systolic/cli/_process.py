"""The command among other processes: consoles that lack our signs, closed pipes, and SIGTERM."""

import codecs
import io
import os
import signal
import sys
import threading
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

import click

# A shell reports a process that a signal ended by this plus the signal's number.
_ENDED_BY_SIGNAL = 128
_PIPE_CLOSED = 141  # SIGPIPE
_ENDING_SIGNALS = [number for number in signal.Signals if number.name in ("SIGTERM", "SIGHUP")]  # Windows has no SIGHUP
_SPELLED = {
    "√": "sqrt", "‖": "||", "−": "-", "×": "x", "÷": "/", "±": "+-", "≤": "<=", "≥": ">=", "≈": "~",
    "·": "*", "→": "->", "─": "-", "∞": "inf", "λ": "lambda", "Û": "U^", "ᵀ": "^T", "ᴴ": "^H", "⁻": "^-",
}  # fmt: skip


def _spelled(character: str) -> str:
    """A character in ASCII: as in the table, by its Greek name, without its accents, or else as an escape."""
    if character in _SPELLED:
        return _SPELLED[character]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK"):
        return name.split()[-1].lower()
    unaccented = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return unaccented or ascii(character).strip("'")


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """A codec's error handler, which gives the replacement and the position at which to go on."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelled, error.object[error.start : error.end])), error.end


codecs.register_error("spell_out", _spell_out)


def printable(text: str) -> str:
    """The text as standard output will show it, for lining up."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "spell_out").decode(encoding)


def spell_out_missing_signs() -> None:
    """Make both standard streams spell out the characters that their encodings lack."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell_out")


def silence(stream: TextIO) -> None:
    """Send a stream to nowhere. Python flushes its streams as it ends, and would report the closed pipe again."""
    with suppress(OSError, ValueError), open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


@contextmanager
def quiet_on_closed_pipe() -> Iterator[None]:
    """End without a traceback if the reader of standard output has gone, as `head` does."""
    try:
        yield
    except BrokenPipeError:
        silence(sys.stdout)
        raise click.exceptions.Exit(_PIPE_CLOSED) from None


@contextmanager
def unwinding_on_sigterm() -> Iterator[None]:
    """Turn SIGTERM and SIGHUP into exceptions, so that workers and tools are stopped and partial files removed."""
    # Only the main thread may set a handler, and a handler of the calling program's stays.
    is_main_thread = threading.current_thread() is threading.main_thread()
    handled = [number for number in _ENDING_SIGNALS if is_main_thread and signal.getsignal(number) == signal.SIG_DFL]
    for number in handled:
        signal.signal(number, lambda received, _: sys.exit(_ENDED_BY_SIGNAL + received))
    try:
        yield
    finally:
        for number in handled:
            signal.signal(number, signal.SIG_DFL)
