"""One run that the page asks for, checked and ready: how to simulate it, and the command that repeats it."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from arrays import CholeskyRun, LinearArray, TriangularArray

from ...errors import Breakdown
from ._limits import MOST_STEPS
from ._refusal import Refused, blaming
from ._rows import Matrix, matrix_text, rows_text

_NEXT_LINE = " \\\n  "  # continues a shell command


@dataclass(frozen=True)
class Problem:
    """The data that both runs get, already cut or extended to the n that was asked for."""

    rows: Matrix
    flags: NDArray[np.int8]
    factor: Matrix | None  # None starts from zero
    notes: list[str]  # what the page tells the reader about columns that were left out or made up

    @property
    def n(self) -> int:
        return int(self.rows.shape[1])

    @property
    def is_complex(self) -> bool:
        return np.iscomplexobj(self.rows) or (self.factor is not None and np.iscomplexobj(self.factor))


@dataclass(frozen=True)
class Choices:
    """The fields in which the two runs may differ. A count is None where its field is blank."""

    array: str
    algorithm: str
    format: str
    op_latency: Mapping[str, int]  # only the operators whose fields are filled in
    channels: int | None
    processors: int | None

    def command_options(self) -> dict[str, str]:
        """Return the options of `systolic run` that make these choices, with their values."""
        options = {"--array": self.array, "--algorithm": self.algorithm, "--format": self.format}
        if self.op_latency:
            options["--op-latency"] = ",".join(f"{operator}={steps}" for operator, steps in self.op_latency.items())
        if self.channels is not None:
            options["--channels"] = str(self.channels)
        if self.processors is not None:
            options["--processors"] = str(self.processors)
        return options


@dataclass(frozen=True)
class Setup:
    """All that one run needs."""

    problem: Problem
    choices: Choices
    suffix: str  # how the names of this run's fields end

    def run(self) -> CholeskyRun:
        """Simulate the run. A run that breaks down is returned too, since the player shows where it failed."""
        with blaming(f"algorithm{self.suffix}"):
            array = _array(self.choices.array, self.problem.n, self.choices.algorithm)
        with blaming(f"format{self.suffix}"):
            run = self._run_on(array)
        if run.steps > MOST_STEPS:
            excess = f"The run takes {run.steps:,} steps, past the page's limit of {MOST_STEPS:,}."
            raise Refused({"rows": f"{excess} Use fewer rows, or shorter latencies."})
        return run

    def _run_on(self, array: LinearArray | TriangularArray) -> CholeskyRun:
        try:
            return array.run(
                self.problem.rows,
                self.problem.flags,
                factor=self.problem.factor,
                format=self.choices.format,
                op_latency=self.choices.op_latency or None,
                channels=self.choices.channels or 1,
                processors=self.choices.processors,
                # Runs are small here, and `auto` would sooner or later stop to compile.
                engine="event",
            )
        except Breakdown as error:
            run: CholeskyRun = error.run
            return run

    def command(self) -> str:
        """Return a command for a POSIX shell that repeats the run and saves its player.

        The command needs no file, because its data follow it in here-documents. They are written anew from the
        numbers, so none of the reader's text reaches the shell.
        """
        options = self.choices.command_options() | {"--animate": f"run{self.suffix}.html"}
        command = _NEXT_LINE.join(["systolic run -", *map(shlex.join, options.items())])
        rows = rows_text(self.problem.rows, self.problem.flags)
        if self.problem.factor is None:
            return f"{command} <<'ROWS'\n{rows}ROWS\n"
        factor = matrix_text(self.problem.factor)
        return f"{command}{_NEXT_LINE}--factor /dev/fd/3 <<'ROWS' 3<<'R'\n{rows}ROWS\n{factor}R\n"


@lru_cache(maxsize=16)
def _array(kind: str, n: int, algorithm: str) -> LinearArray | TriangularArray:
    """Arrays are kept from one request to the next, since each keeps its wired networks."""
    array_class = LinearArray if kind == "linear" else TriangularArray
    return array_class(n, algorithm)
