"""What a simulation may ask of an engine, and what an engine tells it."""

from collections.abc import Callable, Hashable, Mapping
from typing import NamedTuple, Protocol

from ..errors import Breakdown
from ..model import FLAG, Wave
from ._machine import Streams
from ._state import State

# The event engine calls an observer just before each firing, with these arguments: the cell's index, the firing's
# place in the cell's script, the row within the batch, the step, the inputs, and the cell's registers as an
# `Interpreter` takes them. The observer must not change the two lists.
Observer = Callable[[int, int, int, int, list[float], list[float]], None]

# On shared processors the size of a batch bears on the timing, so it is fixed, and the manual states it.
SHARED_BATCH_ROWS = 1024
# Work is counted in firings of a program with up to so many values.
_SMALL_PROGRAM_VALUES = 32


class Fault(NamedTuple):
    """A firing that broke down."""

    row: int  # within its batch, from 0
    step: int
    cell: Hashable
    message: str
    overflow: bool
    values: Mapping[str, complex]

    def breakdown(self, row: int, channels: int, earlier_cause: str = "") -> Breakdown:
        """The error for the user. Its `row` counts from 1 within the whole run.

        `earlier_cause` has whole sentences about what went wrong before the fault. They come before its message.
        """
        channel = (row - 1) % channels + 1
        subject = f"Row {row}, of channel {channel}," if channels > 1 else f"Row {row}"
        verb = "overflows" if self.overflow else "breaks down"
        values = ", ".join(f"{name} = {value:.9g}" for name, value in self.values.items() if name != FLAG)
        causes = f"{earlier_cause} After that, {self.message}" if earlier_cause else self.message
        message = f"{subject} {verb} in cell {self.cell} at step {self.step} ({values}): {causes}."
        return Breakdown(message, row, self.cell, self.step, self.values, self.overflow, channel)


class Engine(Protocol):
    """Passes rows through one wave of a machine. All engines give the same bits and the same steps."""

    # The most rows to pass at once. This bounds the memory, and the time until Ctrl-C or a progress bar is heard.
    batch_rows: int

    def run(self, state: State, inputs: Streams, rows: int) -> Streams | Fault:
        """Pass rows, and return their outputs, or the fault in the earliest row that breaks down.

        The engine updates all of `state` except its count of rows and of the inputs' overflows. After a fault,
        `state` is of no use.
        """


def work_of(wave: Wave) -> int:
    """The arithmetic of a row, in firings of a small program."""

    def count() -> int:
        weights = [1 + len(program.values) // _SMALL_PROGRAM_VALUES for program in wave.programs]
        return int(wave.per_firing(weights).sum())

    return wave.design.derived(("work", wave.flag), count)
