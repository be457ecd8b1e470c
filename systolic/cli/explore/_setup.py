"""One run that the page asks for, checked and ready: how to simulate it, and the command that repeats it."""

import shlex
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from arrays import Algorithm, LinearArray, TriangularArray

from ...errors import Breakdown, DesignError, InputError
from ...results import Run
from ._choices import Choices
from ._classics import OPERAND_FIELDS, ClassicProblem
from ._limits import MOST_STEPS
from ._refusal import Refused, blaming
from ._rows import Matrix, matrix_text, rows_text
from ._wording import for_the_page

_NEXT_LINE = " \\\n  "  # continues a shell command


@dataclass(frozen=True)
class CholeskyProblem:
    """The data that both runs of a Cholesky array get, already cut or extended to the n that was asked for."""

    rows: Matrix
    flags: NDArray[np.int8]
    factor: Matrix | None  # None starts from zero
    notes: list[str]  # what the page tells the reader about columns that were left out or made up
    warnings: list[str]  # for beside the verdict: how what runs differs from the rows that the reader gave

    @property
    def n(self) -> int:
        return int(self.rows.shape[1])

    @property
    def is_complex(self) -> bool:
        return np.iscomplexobj(self.rows) or (self.factor is not None and np.iscomplexobj(self.factor))

    def command(self, choices: Choices, player_file: str, *, critical_path: bool) -> str:
        """Return a command for a POSIX shell that repeats a run and saves its player.

        The command needs no file, because its data follow it in here-documents. They are written anew from the
        numbers, so none of the reader's text reaches the shell.
        """
        options = choices.command_options() | {"--animate": player_file}
        command = _NEXT_LINE.join(["systolic run -", *map(shlex.join, options.items())])
        if critical_path:
            command += " --critical-path"
        rows = rows_text(self.rows, self.flags)
        if self.factor is None:
            return f"{command} <<'ROWS'\n{rows}ROWS\n"
        factor = matrix_text(self.factor)
        return f"{command}{_NEXT_LINE}--factor /dev/fd/3 <<'ROWS' 3<<'R'\n{rows}ROWS\n{factor}R\n"


class Simulated(NamedTuple):
    """A run that has been simulated, and what it computed."""

    run: Run
    text: str = ""  # of a classic array, as text. The player itself shows a Cholesky array's factor.


@dataclass(frozen=True)
class Setup:
    """All that one run needs."""

    problem: CholeskyProblem | ClassicProblem
    choices: Choices
    suffix: str  # how the names of this run's fields end
    critical_path: bool  # whether its drawings mark that

    def run(self) -> Run:
        return self.simulated().run

    def simulated(self) -> Simulated:
        """Simulate the run. A run that breaks down is returned too, since the player shows where it failed."""
        try:
            simulated = self._simulate(self.choices)
        except InputError as error:
            raise Refused({self._field_at_fault(): for_the_page(str(error))}) from None
        except DesignError as error:
            # A user's algorithm may do what complex data does not allow.
            raise Refused({f"algorithm{self.suffix}": str(error)}) from None
        run = simulated.run
        if run.steps > MOST_STEPS:
            excess = f"The run takes {run.steps:,} steps, past the page's limit of {MOST_STEPS:,}."
            raise Refused({self.data_field: f"{excess} Use fewer rows, shorter latencies, or a shorter period."})
        run.warnings = [for_the_page(warning) for warning in run.warnings]
        if isinstance(self.problem, CholeskyProblem):
            run.warnings[:0] = self.problem.warnings
        return simulated

    def command(self) -> str:
        """Return a command for a POSIX shell that repeats the run and saves its player."""
        return self.problem.command(self.choices, f"run{self.suffix}.html", critical_path=self.critical_path)

    def _simulate(self, choices: Choices) -> Simulated:
        problem = self.problem
        keywords = choices.keywords()
        # Runs are small here, and `auto` would sooner or later stop to compile.
        keywords["engine"] = "event"
        try:
            if isinstance(problem, ClassicProblem):
                result, run = problem.classic.function(*problem.operands, **keywords)
                return Simulated(run, problem.result_text(result))
            with blaming(f"algorithm{self.suffix}"):
                array = _array(choices.array, problem.n, choices.algorithm.algorithm)
            return Simulated(array.run(problem.rows, problem.flags, factor=problem.factor, **keywords))
        except Breakdown as error:
            return Simulated(error.run)

    @property
    def data_field(self) -> str:
        """The field under which a message about the data goes."""
        if isinstance(self.problem, ClassicProblem):
            return OPERAND_FIELDS[len(self.problem.operands) - 1]
        return "rows"

    def _field_at_fault(self) -> str:
        """Find the field that made the run fail, by trying it without its schedule, and then in float64 too."""
        unscheduled = replace(self.choices, period=None, projection=None, schedule=None)
        if self.choices.has_schedule and self._works(unscheduled):
            is_fold = self.choices.projection is None and self.choices.schedule is None
            return ("period" if is_fold else "projection") + self.suffix
        if self._works(replace(unscheduled, format="float64")):
            return "format" + self.suffix
        return self.data_field

    def _works(self, choices: Choices) -> bool:
        try:
            self._simulate(choices)
        except InputError:
            return False
        return True


@lru_cache(maxsize=16)
def _array(kind: str, n: int, algorithm: Algorithm) -> LinearArray | TriangularArray:
    """Arrays are kept from one request to the next, since each keeps its wired networks."""
    array_class = LinearArray if kind == "linear" else TriangularArray
    return array_class(n, algorithm)
