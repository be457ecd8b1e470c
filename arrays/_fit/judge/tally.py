"""Counts the solutions that a warning is about."""

from dataclasses import dataclass

from systolic.errors import counted
from systolic.model import Indices

from ..settings import Settings


@dataclass
class Tally:
    """How many solutions have some fault, and the row of the first."""

    count: int = 0
    first_row: int = 0

    def add(self, rows: Indices) -> None:
        if len(rows) and not self.count:
            self.first_row = int(rows[0])
        self.count += len(rows)

    def in_words(self, settings: Settings) -> str:
        """The count, such as "3 windows"."""
        return counted(self.count, "window" if settings.window else "sample")
