"""The cells of a fit, made from an algorithm's: they can forget, survive an exact fit, and put out the residual.

`residuals.py` explains the port `gamma` and the register `g`, which a fit adds. As there, users see the names of a
program's local variables.
"""

from collections.abc import Callable, Iterable
from functools import lru_cache
from inspect import Parameter, Signature
from typing import NamedTuple

from systolic import Program, Value, by_flag, cell

from ..._cells import Results
from ..._method import Method
from ..._ports import ports_of
from ..._wiring import Cells, cells_of, faded, flagged_programs
from .residuals import AddedSignals, ResidualArithmetic, call, residual_arithmetic

Function = Callable[..., Results]


class FitPrograms(NamedTuple):
    boundary: Program
    internal: Program
    corner: Program  # for the last cell of a target's column, which holds the residual norm
    diagonal_ports: list[str]  # what one boundary cell passes to the next
    added: AddedSignals


@lru_cache(maxsize=32)
def fit_programs(
    method: Method, is_complex: bool, fade: float, *, residual: bool, sliding: bool, chained: bool
) -> FitPrograms:
    """The programs for a fit whose updates first multiply R by `fade`.

    With `residual`, the corner cells put out each row's residual. `sliding` says that a downdate follows each update,
    as in a window. With `chained`, a corner passes the diagonal's ports on to the corner of the next target.
    """
    cells = faded(cells_of(method, is_complex), fade)
    arithmetic = residual_arithmetic(method, is_complex)
    boundary, internal = flagged_programs(cells)
    if sliding or (residual and arithmetic.needs_gamma):
        boundary = _boundary_with_gamma(cells, arithmetic, sliding=sliding)
    diagonal_ports = [port for port in boundary.outputs if port not in internal.forwarded]
    corner = _corner(cells, arithmetic, diagonal_ports, residual=residual, sliding=sliding, chained=chained)
    return FitPrograms(boundary, internal, corner, diagonal_ports, arithmetic.added)


def _boundary_with_gamma(cells: Cells, arithmetic: ResidualArithmetic, *, sliding: bool) -> Program:
    """The algorithm's boundary cell, which also rotates γ."""
    update = cells.update
    downdate = cells.downdate
    assert downdate is not None
    added = arithmetic.added
    added_registers = [added.g] if sliding else []
    program = cell(kind="boundary", registers=[cells.pivot, *added_registers], format=cells.boundary_format)

    @_reading([*ports_of(update.make), *added_registers, added.gamma])
    def make_update(**ports: Value) -> Results:
        rotation = call(update.make, ports)
        rotated = arithmetic.rotate(ports[added.gamma], rotation)
        results = {**rotation, added.gamma: rotated.gamma}
        if sliding:
            results[added.g] = rotated.g
        return results

    # `old` is γ again, on a port of its own because it starts from 0 where an update's starts from 1.
    @_reading([*ports_of(downdate.make), *added_registers, added.old])
    def make_downdate(**ports: Value) -> Results:
        rotation = call(downdate.make, ports)
        rotated = call(downdate.apply, {**rotation, "r": ports[added.g], "x": ports[added.old]})
        return {**rotation, added.gamma: rotated["x"]}

    return by_flag(program(make_update), program(make_downdate if sliding else downdate.make))


def _corner(
    cells: Cells,
    arithmetic: ResidualArithmetic,
    diagonal_ports: list[str],
    *,
    residual: bool,
    sliding: bool,
    chained: bool,
) -> Program:
    """The cell that keeps a target's residual norm.

    An exact fit has the norm 0, and rounding can put its square on either side of that. So unlike a boundary cell,
    a corner never breaks down.
    """
    pivot = cells.pivot
    added = arithmetic.added
    registers = [pivot, added.g] if sliding else [pivot]
    program = cell(kind="boundary", registers=registers, format=cells.boundary_format)

    @_reading([*registers, "x", *diagonal_ports])
    def grow_residual(**ports: Value) -> Results:
        results = {pivot: call(cells.update.make, ports)[pivot]}
        if chained:
            results |= {port: ports[port] for port in diagonal_ports}
        if residual:
            results[added.residual] = arithmetic.newest_residual(ports)
            if sliding:
                results[added.g] = results[added.residual]
        return results

    @_reading([*registers, "x", *diagonal_ports])
    def shrink_residual(**ports: Value) -> Results:
        norm, share = arithmetic.remove(ports)
        if sliding and share is not None:
            # `g` has kept the residual from the update, when the oldest row was still in the fit.
            return {pivot: norm, added.residual: ports[added.g] - share}
        return {pivot: norm}

    return by_flag(program(grow_residual), program(shrink_residual))


def _reading(names: Iterable[str]) -> Callable[[Function], Function]:
    """Give a function of `**ports` these parameters, since `cell` learns a program's ports from its signature."""

    def decorate(function: Function) -> Function:
        vars(function)["__signature__"] = Signature([Parameter(name, Parameter.KEYWORD_ONLY) for name in names])
        return function

    return decorate
