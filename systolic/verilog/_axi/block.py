"""The block with the streams' ports: what it refuses, its modules, and its proof."""

from __future__ import annotations

import math
from importlib.resources import files
from string import Template

from ...errors import InputError
from ...results import Run, Triangle
from .._core import Core
from .._files import DESIGN_FILE, VECTORS_FILE
from .._text import part_definitions
from .factor import Factor
from .model import Model, options_like
from .shell import Shell
from .solver import Solver
from .top import Top
from .vectors import Order, Vectors

_TESTBENCH_DATA_BITS = 128
# The shell's own registers take fewer cycles than this.
_SHELL_CYCLES = 32


def check_streams(*, is_triangle: bool, channels: int, order: int | None, solve: bool) -> None:
    """Refuse an array that the streams cannot serve. `order` is None while the length of a row is not known."""
    if not is_triangle:
        raise InputError(
            "The AXI4-Stream ports serve the triangular array, and a fit with one target. "
            "Use one of those, or leave out axi and solve."
        )
    if channels > 1:
        raise InputError("The AXI4-Stream ports serve one channel. Leave out the channels, or axi and solve.")
    if solve and order == 1:
        raise InputError("To solve, a row needs at least two entries, since its last is the target. Add a column.")


def triangle_of(run: Run, *, solve: bool) -> Triangle:
    """Return what the run's host tells of its triangle. Raise InputError if the streams cannot serve the run."""
    triangle = run.host.triangle
    order = None if triangle is None else triangle.order
    check_streams(is_triangle=triangle is not None, channels=run.channels, order=order, solve=solve)
    assert triangle is not None
    return triangle


class Block:
    """The module `<name>_axi` around a core that has an overflow port. With `solve`, it sends coefficients."""

    def __init__(self, core: Core, triangle: Triangle, *, solve: bool) -> None:
        self._core = core
        self._triangle = triangle
        self._shell = Shell(f"{core.plan.name}_axi")
        self._factor = Factor(core, triangle)
        self._substitution = None
        self._solver = None
        if solve:
            machine = core.plan.machine
            self._substitution = triangle.substitution(options_like(machine), "x" in machine.datapath.complex)
            self._solver = Solver(
                self._substitution.machine, self._factor, self._shell, unit_diagonal=triangle.unit_diagonal
            )
        self._top = Top(core, self._factor, self._solver, self._shell)
        self.module = self._top.module

    @property
    def period(self) -> int:
        """The cycles from one row to the next, if the source never stalls. A row takes a cycle for each entry."""
        core_period = math.ceil(self._core.plan.period)
        if self._core.plan.schedule is None:
            return max(core_period, self._triangle.order)
        # A folded core takes a row only in its slots.
        return core_period * math.ceil(self._triangle.order / core_period)

    def notes(self) -> list[str]:
        """Return the paragraphs that the file's header gains."""
        if self._solver is None:
            result = self._core.plan.host.note or "the factor, row by row"
        else:
            result = f"the least-squares coefficients in {self._solver.coefficient_range}, in order"
        return [
            f"{self.module.name} is that core with AXI4-Stream ports. Cycles from one row to the next: {self.period}.",
            f"    s_axis: an entry of a row in each beat: {self._top.row_beat}.",
            f"    m_axis: {result}. An entry in each beat: {self._top.result_beat}.",
        ]

    def module_texts(self) -> list[str]:
        """Return the text of every module that the block adds to the core's."""
        texts = [self.module.text()]
        parts_used = set(self.module.parts_used)
        if self._solver is not None:
            texts += self._solver.texts()
            parts_used |= self._solver.parts_used
        return texts + self._shell.texts() + part_definitions(self._shell.prefix, parts_used)

    def testbench_text(self) -> str:
        template = Template(files(__package__).joinpath("testbench.v").read_text(encoding="ascii"))
        padding = _TESTBENCH_DATA_BITS - self._top.result_beat.data_width
        return template.substitute(
            name=self.module.name,
            design=DESIGN_FILE,
            vectors=VECTORS_FILE,
            orders=", ".join(f"{order.name} = {order.value}" for order in Order),
            patience=self._patience(),
            row_top=self._top.row_beat.data_width - 1,
            result_top=self._top.result_beat.data_width - 1,
            result_data=f"{{{padding}'b0, m_data}}" if padding else "m_data",
        )

    def vectors(self) -> Vectors:
        model = Model(self._core, self._triangle, self._factor, self._substitution)
        return Vectors(self._core, self._top, model, period=self.period, patience=self._patience())

    def _patience(self) -> int:
        """Return a bound on the cycles without a beat: for a restart, a slot, a row's way through, and a solve."""
        plan = self._core.plan
        row_steps = max(pace.row_steps for pace in plan.paces.values())
        solving = 0 if self._solver is None else self._solver.most_cycles
        waiting = 2 * (self._core.top.reset_cycles + self.period)
        return waiting + row_steps + plan.settling_cycles + solving + _SHELL_CYCLES
