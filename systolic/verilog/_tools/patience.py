"""How long a simulator is likely to take, and telling the user meanwhile."""

import time
from collections.abc import Callable
from typing import NamedTuple

from ...errors import counted

# It is called with a line of text for the user.
Progress = Callable[[str], None]

_SECONDS_BETWEEN_REPORTS = 15


class _Pace(NamedTuple):
    """A simulator's seconds, fitted to triangles of 6 to 20 columns on one core. They can be out severalfold."""

    to_start: float
    to_compile_a_byte: float
    per_byte_and_cycle: float


_PACES = {
    "icarus": _Pace(to_start=0, to_compile_a_byte=1e-5, per_byte_and_cycle=1.5e-7),
    "verilator": _Pace(to_start=5, to_compile_a_byte=1.7e-4, per_byte_and_cycle=2.5e-9),
}


def likely_seconds(simulator: str, *, source_bytes: int, cycles: int) -> float:
    """Estimate the time to compile so much Verilog and to run it for so many cycles."""
    pace = _PACES[simulator]
    return pace.to_start + source_bytes * (pace.to_compile_a_byte + cycles * pace.per_byte_and_cycle)


def duration_text(seconds: float) -> str:
    """A time in the unit that suits it, as in "40 seconds" or "3 hours"."""
    if seconds < 120:
        return counted(max(round(seconds), 1), "second")
    if seconds < 2 * 3600:
        return counted(round(seconds / 60), "minute")
    return counted(round(seconds / 3600), "hour")


class Reporter:
    """Tells the user now and then what a long job is doing. A short job says nothing."""

    def __init__(self, progress: Progress | None, expected_seconds: float) -> None:
        self._progress = progress
        self._expected_seconds = expected_seconds
        self._started = time.monotonic()
        self._last_report = self._started

    def announce(self, job: str) -> None:
        """Say at the start how long the job will take, if that is worth saying."""
        if self._progress and self._expected_seconds >= _SECONDS_BETWEEN_REPORTS:
            self._progress(f"{job} is likely to take about {duration_text(self._expected_seconds)}.")

    def still(self, activity: str) -> None:
        """Report the activity and the time so far, unless the last report was only just made."""
        now = time.monotonic()
        if self._progress and now - self._last_report >= _SECONDS_BETWEEN_REPORTS:
            self._last_report = now
            self._progress(f"{activity}, after {duration_text(now - self._started)}…")
