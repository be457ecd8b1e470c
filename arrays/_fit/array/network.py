"""Wires the arrays of a fit: the triangle of [x | y] with a column for each further target, and the solver."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

from systolic import Network
from systolic.model import Design

from ..._method import Method
from ..._substitution import BackSubstitutionArray
from ..._wiring import triangle
from ..layout import FactorLayout
from ..samples import Columns
from ..settings import Settings
from .cells import FitPrograms, fit_programs

# Networks with more columns than this take too much memory to keep.
_MOST_CACHED_COLUMNS = 128


class Plan(NamedTuple):
    """All that the wiring and the cells depend on. Fits with equal plans can share their networks."""

    width: int
    targets: int
    method: Method
    is_complex: bool
    fade: float  # what each update first multiplies R by
    sliding: bool  # whether there is a window
    history: bool  # whether each row's residuals are put out, and its factor is gathered along its wavefront

    @classmethod
    def of(cls, columns: Columns, settings: Settings) -> Plan:
        return cls(
            width=columns.width,
            targets=columns.targets,
            method=settings.method,
            is_complex=columns.is_complex,
            fade=settings.forgetting.weight,
            sliding=settings.window is not None,
            history=settings.history,
        )


class Networks(NamedTuple):
    layout: FactorLayout
    triangle: Network
    triangle_as_wired: Design  # tells whether the network has been changed since
    solver: Design


def networks_for(plan: Plan) -> Networks:
    """The networks for a plan. Small ones are shared, which makes a small compiled fit 40 times as fast."""
    if plan.width + plan.targets > _MOST_CACHED_COLUMNS:
        return _wire(plan)
    cached = _wire_cached(plan)
    if cached.triangle.describe() is not cached.triangle_as_wired:
        # A caller has changed the network of an earlier fit, through `run.network`.
        _wire_cached.cache_clear()
    return _wire_cached(plan)


def _wire(plan: Plan) -> Networks:
    layout = FactorLayout(plan.width, plan.targets, plan.method.form)
    network = _wire_triangle(plan, layout)
    solver = BackSubstitutionArray(plan.width).network
    return Networks(layout, network, network.describe(), solver.describe())


_wire_cached = lru_cache(maxsize=8)(_wire)


def _wire_triangle(plan: Plan, layout: FactorLayout) -> Network:
    """Cell (i, j), counted from 1, holds that entry of the factor. Row n has the corner cell of each target."""
    n = plan.width + 1
    programs = fit_programs(
        plan.method, plan.is_complex, plan.fade, residual=plan.history, sliding=plan.sliding, chained=plan.targets > 1
    )
    size = f"n = {n}" if plan.targets == 1 else f"n = {n}, {plan.targets} targets"
    title = f"Least squares on the triangular array, {size}, {plan.method.algorithm}"
    network = triangle(title, n, programs.boundary, programs.internal, programs.corner)

    further_targets = range(n + 1, n + plan.targets)
    for column in further_targets:
        _add_target(network, programs, n, column)
    if further_targets:
        network.input("y", [(1, column) for column in further_targets], port="x")

    added = programs.added
    if plan.sliding:
        network.tie((1, 1), **{added.old: 0})
        for i in range(1, plan.width):
            network.link((i, i), (i + 1, i + 1), (added.gamma, added.old))

    if plan.history:
        network.output("residual", [(n, column) for column in (n, *further_targets)], port=added.residual)
        for register, entries in layout.registers.items():
            rows = (layout.row_of[entries] + 1).tolist()
            columns = (layout.column_of[entries] + 1).tolist()
            network.probe(layout.probe_of(register), zip(rows, columns, strict=True), register=register)
    return network


def _add_target(network: Network, programs: FitPrograms, n: int, column: int) -> None:
    """Add a column on the right, whose cells apply the same rotations as the cells on their left."""
    for i in range(1, n):
        network.add_cell((i, column), programs.internal)
        network.link((i, column - 1), (i, column), *programs.internal.forwarded)
        if i > 1:
            network.link((i - 1, column), (i, column), "x")
    network.add_cell((n, column), programs.corner)
    network.link((n - 1, column), (n, column), "x", "flag")
    if programs.diagonal_ports:
        network.link((n, column - 1), (n, column), *programs.diagonal_ports)
