"""systolic study stability --search: its table, its plot, and the problems that it saves."""

from __future__ import annotations

import re
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..errors import InputError
from . import _study_shared as common
from ._console import heading, print_table
from ._study_shared import figure

if TYPE_CHECKING:
    from arrays import Algorithm
    from arrays.studies import WorstCase

CAVEAT = "A large error shows that an algorithm is unstable. Finding none proves nothing: worse problems may exist."


def print_worst_cases(results: Sequence[WorstCase], format_name: str) -> None:
    table = [
        [
            result.algorithm,
            figure(result.mixed_error),
            f"{result.roundoffs:,.1f}",
            figure(result.residual),
            result.draws,
            result.breakdowns,
        ]
        for result in results
    ]
    n = len(results[0].row)
    click.secho(f"The largest mixed error that a search found in {format_name}, n = {n}", bold=True)
    print_table(["algorithm", "mixed error", "roundoffs", "residual", "problems", "breakdowns"], table)
    click.echo(CAVEAT)


def plot_worst_cases(path: str, results: Sequence[WorstCase], format_name: str) -> None:
    from viz.charts import Panel, Series

    series = [Series(result.algorithm, range(1, result.draws + 1), result.worst_so_far) for result in results]
    panel = Panel("Finding no large error proves nothing", "problems tried", "worst mixed error", series, log_y=True)
    common.save_plot(path, f"Search for the worst downdate in {format_name}, n = {len(results[0].row)}", [panel])


class SavedProblems:
    """The files of each algorithm's worst problem. Making this creates their folder, and checks their names."""

    def __init__(self, folder: str, algorithms: Sequence[Algorithm]) -> None:
        from ..files import check_outputs

        try:
            Path(folder).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot create the folder {folder}: {error.strerror}. Choose another.") from None
        self._algorithms = algorithms
        # An algorithm's name is any text, so it must not choose the folder.
        stems = [re.sub(r"[^\w-]", "_", algorithm.name).lstrip("-") for algorithm in algorithms]
        self._factors = [str(Path(folder, f"{stem}-factor.csv")) for stem in stems]
        self._rows = [str(Path(folder, f"{stem}-row.csv")) for stem in stems]
        check_outputs([*self._factors, *self._rows], [])

    def write(self, results: Sequence[WorstCase]) -> None:
        from ..files import write_matrix

        for result, factor_path, row_path in zip(results, self._factors, self._rows, strict=True):
            write_matrix(factor_path, result.factor)
            write_matrix(row_path, [result.row])

    def commands(self, format_name: str) -> list[str]:
        """Return for each algorithm the command that runs its problem."""
        commands = []
        for algorithm, factor_path, row_path in zip(self._algorithms, self._factors, self._rows, strict=True):
            words = ["systolic", "run", row_path, "--factor", factor_path, "--downdate", "--format", format_name]
            words += ["--algorithm", common.as_typed(algorithm)]
            if algorithm.two_stage:
                words += ["--array", "linear"]
            commands.append(shlex.join(words))
        return commands

    def print_commands(self, format_name: str) -> None:
        heading("To run the saved problems")
        for command in self.commands(format_name):
            click.echo(command)
