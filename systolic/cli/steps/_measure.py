"""Simulates downdates of made-up rows, and keeps the figures that `steps` shows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...errors import Breakdown, InputError, PeriodTooShort
from ...numbers import Floats
from .._report import Document, cholesky_document

if TYPE_CHECKING:
    from arrays import Algorithm, CholeskyRun

    from ...results import Check, RunSchedule
    from ...timing import Pipeline, Sharing


class Variant(NamedTuple):
    """An array and an algorithm for it."""

    array: str
    algorithm: Algorithm
    iterations: int | None


class PaperFigure(NamedTuple):
    """The steps that Bojanczyk, Brent, Van Dooren and de Hoog give for the linear array."""

    label: str
    steps: int


@dataclass(frozen=True)
class Measurement:
    """The figures of one run. The run itself is let go, since it holds a copy of its rows."""

    array: str
    algorithm: str
    two_stage: bool
    n: int
    rows: int
    cells: int
    steps: int
    paper: PaperFigure | None  # the paper gives none for the triangle, or for firings of several steps
    multiplications: int  # with the divisions, as the paper counts them
    speedup: float
    busy: float  # the utilisation of the processors, which are the cells unless they are shared
    sharing: Sharing | None  # None unless processors are shared
    pipeline: Pipeline | None  # None unless a latency or an interval was given
    schedule: RunSchedule | None
    check: Check
    warnings: list[str]
    document: Document | None  # None without --json


def measure(
    variant: Variant,
    n: int,
    rows: int,
    run_options: Sequence[Mapping[str, Any]],
    *,
    is_complex: bool,
    as_json: bool,
    refusals: list[str],
) -> Iterator[Measurement]:
    """Downdate the same rows once with each set of options. A period that is too short is added to `refusals`."""
    from arrays import LinearArray, TriangularArray

    array_type = LinearArray if variant.array == "linear" else TriangularArray
    array = array_type(n, variant.algorithm)
    factor, stream = _removable_rows(n, rows, is_complex)
    for options in run_options:
        try:
            run = array.run(stream, -1, factor=factor, iterations=variant.iterations, **options)
        except PeriodTooShort as error:
            refusals.append(f"{variant.algorithm} at n = {n}: {error}")
            continue
        except Breakdown as error:
            remedy = "Choose formats with more fraction bits."
            if error.run.machine.datapath.is_float64:
                remedy = f"They can all be removed, so check its formulas. {error}"
            raise InputError(
                f"{variant.algorithm} breaks down on the rows that steps makes up, which are below 1. {remedy}"
            ) from error
        yield _measurement_of(run, variant.algorithm, as_json=as_json)


def _removable_rows(n: int, rows: int, is_complex: bool) -> tuple[Floats, Floats]:
    """A well-conditioned factor, and rows so small that all of them can be removed from it."""
    random = np.random.default_rng(n)
    factor = np.eye(n) + np.triu(random.uniform(-1, 1, (n, n))) / (2 * n)
    stream = random.uniform(-1, 1, (rows, n)) / (4 * np.sqrt(rows * n))
    if is_complex:
        phases = np.exp(2j * np.pi * random.random((rows, n)))
        return factor, stream * phases
    return factor, stream


def _measurement_of(run: CholeskyRun, algorithm: Algorithm, *, as_json: bool) -> Measurement:
    """Only the JSON has the digits of the made-up rows and their warnings, which take n³ operations to find."""
    check = run.check()
    paper = _paper_figure(run, algorithm)
    multiplications = run.operations["mul"] + run.operations["div"]
    shares_processors = run.machine.processors is not None
    # `run.sharing` has the same speed-up, but it lists every cell.
    busy_steps = round(run.utilization * run.cells * run.steps)
    speedup = busy_steps / run.steps
    document = None
    if as_json:
        document = cholesky_document(run, check)
        # For one row, the JSON sets the linear array's figure beside the triangle too.
        document["paper_steps"] = paper.steps if run.array == "linear" or run.rows == 1 else None
        document |= {"multiplications": multiplications, "speedup": speedup}
    return Measurement(
        array=run.array,
        algorithm=run.algorithm,
        two_stage=algorithm.two_stage,
        n=run.n,
        rows=run.rows,
        cells=run.cells,
        steps=run.steps,
        paper=paper if run.array == "linear" and run.machine.timing.unit else None,
        multiplications=multiplications,
        speedup=speedup,
        busy=float(np.mean(run.sharing.utilization)) if shares_processors else run.utilization,
        sharing=run.sharing if shares_processors else None,
        pipeline=run.pipeline if run.machine.timing.given else None,
        schedule=run.schedule,
        check=check,
        warnings=run.warnings if as_json else run.simulation_warnings,
        document=document,
    )


def _paper_figure(run: CholeskyRun, algorithm: Algorithm) -> PaperFigure:
    """The paper counts 2n steps for each stage of each row."""
    multiple = 4 if algorithm.two_stage else 2
    label = f"paper's {multiple}n" if run.rows == 1 else f"paper's {multiple}n a row"
    return PaperFigure(label, run.rows * multiple * run.n)
