"""Least squares on data that is all there."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np

from systolic import Check, InputError, Run
from systolic.errors import MAX_VALUES, whole_number
from systolic.numbers import Floats
from systolic.results import Picklable, html_table

from .display import html_grid, number_text
from .history import History
from .pipeline import FitPipeline, SolvedBlock
from .results import FitRun
from .samples import Block, Data, Intake
from .settings import FitOptions, Settings


@dataclass(frozen=True)
class Fit(Picklable):
    """The result of `fit`. Its figures are those of the last solution; `history` has every window's or sample's.

    With several targets, `coefficients` and `standard_errors` have a column for each, and `residual_norm` is an array.
    """

    names: list[str]
    coefficients: Floats
    residual_norm: Any
    steps: int
    solve_steps: int
    rebuilds: int
    rebuild_rows: list[int]
    warnings: list[str]
    history: History = field(repr=False)
    run: Run = field(repr=False)
    digits: float = math.nan
    standard_errors: Floats = field(default_factory=lambda: np.empty(0))

    def check(self) -> Check:
        """Compare the last factor with the serial algorithm's, and the steps with the formula and the longest path."""
        return self.run.check()

    def _repr_html_(self) -> str:
        header = [""]
        rows = [[name] for name in self.names]
        coefficients = self.coefficients.reshape(len(rows), -1)
        standard_errors = self.standard_errors.reshape(len(rows), -1)
        for target, title in enumerate(self.history.targets or ["coefficient"]):
            header += [title, "standard error"]
            for regressor, row in enumerate(rows):
                row.append(number_text(coefficients[regressor, target]))
                row.append(number_text(standard_errors[regressor, target]))
        facts = [
            ("Residual norm", ", ".join(map(number_text, np.atleast_1d(self.residual_norm)))),
            ("Right digits", number_text(round(self.digits, 1))),
            ("Steps", f"{self.steps:,}, and {self.solve_steps:,} to solve"),
            ("Rebuilds", f"{self.rebuilds:,}"),
            *(("Warning", text) for text in self.warnings),
        ]
        return html_grid("", header, rows) + html_table(self.run.network.title, facts)


def fit(
    x: Data,
    y: Data,
    *,
    weights: Data = None,
    drop: Iterable[int] | int = (),
    history: bool = False,
    **options: Unpack[FitOptions],
) -> Fit:
    """Fit y, or each column of y, by the columns of x on the triangular array.

    `weights` multiply the rows' squared residuals. `drop` lists rows, from 1, to remove again by downdating.
    `history` gives a plain fit a solution per sample, which a fit with a window, taps or forgetting always has.
    """
    listed = drop if isinstance(drop, Iterable) else [drop]
    rows_to_drop = [whole_number(row, "A row to drop", 1, MAX_VALUES) for row in listed]
    settings = Settings.of(options, history=history)

    # Take the samples.
    block, intake = Intake(settings).take(x, y, weights)
    _check_drop(rows_to_drop, block, settings)
    _check_enough_rows(block, len(rows_to_drop), settings)
    dropped = np.array(rows_to_drop, np.intp)

    # Run the arrays.
    pipeline = FitPipeline(block.columns, settings, logged=True)
    run = FitRun(pipeline.fitter, block, settings)

    def simulate() -> tuple[SolvedBlock, SolvedBlock]:
        added = pipeline.push(block, options.get("progress"))
        finished = pipeline.run(block.after_dropping(dropped), lambda fitter: fitter.finish(block.data, dropped))
        return added, finished

    added, finished = run.perform(simulate)

    # Judge the result.
    per_sample = pipeline.judge(added)
    final = pipeline.judge(finished)
    residual_norm = pipeline.residual_norm()
    if not settings.adaptive and np.isnan(residual_norm).any():
        nonzero_rows = int(block.data.any(axis=1).sum())
        raise pipeline.no_solution(nonzero_rows - len(dropped))
    run.warnings = pipeline.warnings(intake)
    run.digits = pipeline.digits()
    return Fit(
        names=list(block.columns.names),
        coefficients=pipeline.coefficients,
        residual_norm=residual_norm,
        steps=run.steps,
        solve_steps=pipeline.fitter.solver.simulation.steps,
        rebuilds=pipeline.rebuilds,
        rebuild_rows=per_sample.rows[per_sample.rebuilt].tolist() + final.rows[final.rebuilt].tolist(),
        warnings=list(run.warnings),
        history=per_sample if settings.history else final,
        run=run,
        digits=run.digits,
        standard_errors=pipeline.standard_errors(),
    )


def _check_drop(rows: list[int], block: Block, settings: Settings) -> None:
    if not rows:
        return
    if settings.ordered:
        raise InputError("Rows can be dropped only from a plain fit, with no window, taps or forgetting.")
    if max(rows) > len(block.data):
        raise InputError(f"Cannot drop row {max(rows)}: the data has {len(block.data):,} rows, counted from 1.")
    if len(set(rows)) < len(rows):
        raise InputError("A row to drop is listed twice. List each once.")


def _check_enough_rows(block: Block, dropped: int, settings: Settings) -> None:
    count = len(block.data)
    width = block.columns.width
    after_taps = f" after the first {block.columns.lead} fill the taps" if block.columns.lead else ""
    needed = 1 if settings.ridge else width
    if count - dropped < needed:
        raise InputError(f"{count - dropped} rows{after_taps} cannot determine {width} coefficients. Give more rows.")
    if settings.window is not None and count < settings.window:
        raise InputError(
            f"The window has {settings.window:,} rows, but the data only {count:,}{after_taps}. Narrow it."
        )
