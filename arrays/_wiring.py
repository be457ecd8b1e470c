"""The two arrays as networks. Like the cells, they use only what any user's array may use."""

from functools import cache, lru_cache, wraps
from typing import NamedTuple

from systolic import InputError, Network, Program, Value, by_flag, cell

from . import _cells
from ._cells import CellFunction, Results, Rotation
from ._cordic import cordic_rotations
from ._form import FactorForm
from ._method import Method
from ._notation import LineNotation, LinpackNotation, TriangleNotation
from ._problem import DOWNDATE, UPDATE


class Cells(NamedTuple):
    """The functions of an algorithm's cells, and what is needed to make programs of them."""

    update: Rotation
    downdate: Rotation | None  # None for `linpack`, whose downdate has two stages
    form: FactorForm
    # The formats of the two kinds of cell, or None where they compute in the run's format.
    boundary_format: str | None
    internal_format: str | None

    @property
    def pivot(self) -> str:
        """The name under which a boundary function takes the pivot, and gives it back."""
        return self.form.pivot_register

    def boundary(self, function: CellFunction, register: str | None = None) -> Program:
        """Make a boundary program that keeps `register`, which by default is the pivot."""
        return _program(function, "boundary", register or self.pivot, self.boundary_format)

    def internal(self, function: CellFunction, register: str = "r") -> Program:
        """Make an internal program that keeps `register`."""
        return _program(function, "internal", register, self.internal_format)


@lru_cache(maxsize=256)
def _program(function: CellFunction, kind: str, register: str, format: str | None) -> Program:
    """Trace a function once, so that all the cells that run it share one program."""
    return cell(kind=kind, registers=register, format=format)(function)


def cells_of(method: Method, is_complex: bool) -> Cells:
    """Return the cells of a method. Only those of `cordic` are written differently for complex data."""
    update = method.algorithm.update
    downdate = method.algorithm.downdate
    if update is None:
        update, downdate = cordic_rotations(method.cordic, is_complex)
    return Cells(
        update,
        downdate,
        method.form,
        boundary_format=None if method.boundary_format == method.format else method.boundary_format.name,
        internal_format=None if method.internal_format == method.format else method.internal_format.name,
    )


@lru_cache(maxsize=64)
def faded(cells: Cells, weight: float) -> Cells:
    """Return cells whose every update first multiplies R by `weight`."""
    if weight == 1:
        return cells
    multipliers = cells.form.fading(weight)
    make = _fading(cells.update.make, cells.pivot, multipliers[cells.pivot])
    apply = cells.update.apply
    if "r" in multipliers:
        apply = _fading(apply, "r", multipliers["r"])
    return cells._replace(update=Rotation(make, apply))


def _fading(function: CellFunction, register: str, multiplier: float) -> CellFunction:
    """Return a function with the same name and ports, which first multiplies `register`."""

    @wraps(function)
    def fading(**ports: Value) -> Results:
        faded = multiplier * ports[register]  # the equations and the Verilog show this variable's name
        return function(**ports | {register: faded})

    return fading


# The triangular array


@lru_cache(maxsize=64)
def flagged_programs(cells: Cells) -> tuple[Program, Program]:
    """Return the triangle's boundary and internal program. Each updates or downdates, as the row's flag says."""
    if cells.downdate is None:
        raise InputError(
            "linpack cannot run on the triangular array: its second stage needs R from the bottom up, and "
            "rows pass through the triangle from the top down. Use the linear array, or pan-a, which "
            "merges linpack's two stages."
        )
    boundary = by_flag(cells.boundary(cells.update.make), cells.boundary(cells.downdate.make))
    internal = by_flag(cells.internal(cells.update.apply), cells.internal(cells.downdate.apply))
    return boundary, internal


@cell()
def _any_boundary() -> Results:
    return {}


@cell()
def _any_internal() -> Results:
    return {}


@cell()
def _any_corner() -> Results:
    return {}


@lru_cache(maxsize=1)
def _outline(n: int) -> Network:
    """Wire the cells (i, j) with i ≤ j, with stand-ins for the programs and ports that depend on the algorithm.

    The rotation moves right. Each x moves down, and takes the flag along into a boundary cell.
    """
    network = Network()
    for i in range(1, n + 1):
        network.add_cell((i, i), _any_boundary if i < n else _any_corner)
        if i > 1:
            network.link((i - 1, i), (i, i), "x", "flag")
            network.link((i - 1, i - 1), (i, i), "diagonal")
        for j in range(i + 1, n + 1):
            network.add_cell((i, j), _any_internal)
            network.link((i, j - 1), (i, j), "rotation")
            if i > 1:
                network.link((i - 1, j), (i, j), "x")
    return network


def triangle(title: str, n: int, boundary: Program, internal: Program, corner: Program | None = None) -> Network:
    """Put programs into the triangle's outline. `corner` replaces the boundary program in cell (n, n).

    The ports that an internal cell forwards are the rotation. A boundary cell's other outputs move down the diagonal,
    and start as 1.
    """
    notation = TriangleNotation(pivot=boundary.registers[0], corner_row=None if corner is None else n)
    corner = corner or boundary
    rotation_ports = internal.forwarded
    diagonal_ports = [port for port in boundary.outputs if port not in rotation_ports]

    network = Network(title)
    network.notation = notation
    network.fill_in(
        _outline(n),
        programs={_any_boundary: boundary, _any_internal: internal, _any_corner: corner},
        bundles={"rotation": rotation_ports, "diagonal": diagonal_ports},
    )
    network.tie((1, 1), **dict.fromkeys(diagonal_ports, 1.0))
    network.discard((n, n), *corner.outputs)
    network.input("x", [(1, j) for j in range(1, n + 1)])
    network.input("flag", [(1, 1)], side="left")
    return network


# The linear array


class _LinpackPrograms(NamedTuple):
    solve: Program
    eliminate: Program
    root: Program
    make: Program
    apply: Program


@cache
def _linpack_programs() -> _LinpackPrograms:
    first_stage = "Stage 1: forward substitution"
    second_stage = "Stage 2: rotations"
    return _LinpackPrograms(
        solve=cell(kind="boundary", registers="x", stage=first_stage)(_cells.solve_diagonal),
        eliminate=cell(registers="x", stage=first_stage)(_cells.eliminate),
        root=cell(kind="boundary", stage="Square root")(_cells.take_root),
        make=cell(kind="boundary", registers="x", stage=second_stage)(_cells.make_linpack),
        apply=cell(registers="x", stage=second_stage)(_cells.apply_linpack),
    )


def _repeated(program: Program, times: int) -> list[Program]:
    return [program] * times


def _one_stage_script(cells: Cells, rotation: Rotation, j: int) -> list[Program]:
    """Return cell j's *script*, the programs that it runs in turn for one row.

    It applies the rotations of the cells to its left, and then makes its own.
    """
    apply = cells.internal(rotation.apply, "x")
    make = cells.boundary(rotation.make, "x")
    return [*_repeated(apply, j - 1), make]


def _downdate_script(cells: Cells, j: int, n: int) -> list[Program]:
    """With two stages, cell j goes down its column to find a_j, and then up again to rotate it."""
    if cells.downdate is not None:
        return _one_stage_script(cells, cells.downdate, j)
    linpack = _linpack_programs()
    script = [*_repeated(linpack.eliminate, j - 1), linpack.solve]
    if j == n:
        script.append(linpack.root)
    return [*script, linpack.make, *_repeated(linpack.apply, j - 1)]


def linear_network(title: str, n: int, cells: Cells) -> Network:
    """Wire the cells 1 to n. The stored factor enters as the stream `R`, and leaves as `U`.

    If its pivots have a port of their own, they enter as `D` and leave as `E`.
    """
    network = Network(title)
    network.notation = LinpackNotation(n) if cells.downdate is None else LineNotation(cells.pivot)
    numbers = range(1, n + 1)
    for j in numbers:
        scripts = {UPDATE: _one_stage_script(cells, cells.update, j), DOWNDATE: _downdate_script(cells, j, n)}
        network.add_cell(j, scripts)
    _link_rightwards(network, n, cells)
    if cells.downdate is None:
        _link_second_stage(network, n)

    cells_with_r = numbers
    if cells.form.pivots_apart:
        network.input("D", numbers, port=cells.pivot)
        network.output("E", numbers, port=cells.pivot)
        cells_with_r = numbers[1:]  # the first column has nothing but its pivot
    network.input("R", cells_with_r, port="r")
    network.output("U", cells_with_r, port="r")
    return network


def _link_rightwards(network: Network, n: int, cells: Cells) -> None:
    """Link each cell to the next by the ports that a boundary firing writes, apart from the pivot's.

    The first cell has no neighbour to read such ports (α, β or δ) from, so there they are tied to 1.
    """
    update = cells.boundary(cells.update.make, "x")
    downdate = _linpack_programs().solve if cells.downdate is None else cells.boundary(cells.downdate.make, "x")
    written = [port for port in dict.fromkeys([*update.outputs, *downdate.outputs]) if port != cells.pivot]
    read = [port for port in [*update.inputs, *downdate.inputs] if port != cells.pivot]
    for j in range(1, n):
        network.link(j, j + 1, *written)
    network.tie(1, **dict.fromkeys(read, 1.0))
    network.discard(n, *written)


def _link_second_stage(network: Network, n: int) -> None:
    """The last cell takes the root of the final α. That is the first β, which then moves left."""
    network.link(n, n, ("alpha", "radicand"), ("root", "beta"))
    for j in range(1, n):
        network.link(j + 1, j, "beta")
    network.discard(1, "beta")
