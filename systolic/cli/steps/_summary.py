"""The few lines with which `steps` leads: the steps against n, beside the paper's figures."""

from dataclasses import dataclass

import click

from ...errors import counted
from .._console import print_table
from ._measure import Measurement


@dataclass
class _Line:
    """The algorithms that take the same steps on one array, at every n."""

    array: str
    algorithms: list[str]
    measurements: list[Measurement]  # of the first of them, by n


def print_summary(measurements: list[Measurement]) -> None:
    """Print a line for each array and group of algorithms, and under it the paper's figure if there is one."""
    all_algorithms = list(dict.fromkeys(measurement.algorithm for measurement in measurements))
    lines = _lines(measurements)
    table = []
    for line in lines:
        steps = [f"{measurement.steps:,}" for measurement in line.measurements]
        table.append([line.array, _names(line.algorithms, all_algorithms), *steps])
        papers = [measurement.paper for measurement in line.measurements if measurement.paper is not None]
        if papers:
            table.append(["", f"  {papers[0].label}", *(f"{paper.steps:,}" for paper in papers)])
    click.echo(f"Simulated steps to remove {counted(measurements[0].rows, 'row')}")
    sizes = [f"n = {measurement.n}" for measurement in lines[0].measurements]
    print_table(["array", "algorithms", *sizes], table, left=2)

    failures = sum(not measurement.check for measurement in measurements)
    runs = counted(len(measurements), "run")
    verdict = f"Check FAILED in {failures} of {runs}" if failures else f"Check ok in {runs}"
    click.echo(f"{verdict}. --table lists each, with its operations and its cells' utilisation.")


def _lines(measurements: list[Measurement]) -> list[_Line]:
    by_variant: dict[tuple[str, str], list[Measurement]] = {}
    for measurement in measurements:
        by_variant.setdefault((measurement.array, measurement.algorithm), []).append(measurement)
    lines: dict[object, _Line] = {}
    for (array, algorithm), by_size in by_variant.items():
        counts = tuple((measurement.steps, measurement.paper) for measurement in by_size)
        lines.setdefault((array, counts), _Line(array, [], by_size)).algorithms.append(algorithm)
    return list(lines.values())


def _names(algorithms: list[str], all_algorithms: list[str]) -> str:
    """List the algorithms, or the one that a long list lacks."""
    others = [name for name in all_algorithms if name not in algorithms]
    if len(algorithms) > 3 and len(others) == 1:
        return f"all but {others[0]}"
    return ", ".join(algorithms)
