"""The way of one row through a factor: which stages it takes, and where their results are rounded.

The loops over pivots and columns are not here. `_sliced.py` has them in numpy, and `_compiled.py` in machine code.
"""

from collections.abc import Mapping
from typing import Protocol

from systolic.numbers import Primitives

from .._formulas.cordic import cordic_stages
from .._formulas.operations import Condition, Lift, Number, Real
from .._formulas.rotations import GENTLEMAN, GIVENS, LINPACK_SECOND_STAGE, Carried, Pair, Pivot, Stage
from .._method import Method
from ._precision import Precision
from ._traced import traced_stages


class RoundedStage:
    """A stage in a method's arithmetic, whose results are rounded as the ports and registers would hold them.

    The factor is first multiplied by `weight`.
    """

    def __init__(self, stage: Stage, method: Method, precision: Precision, weight: float = 1.0) -> None:
        self._stage = stage
        self.carried = stage.carried
        self._precision = precision
        self._pivot_register = method.pivot
        self._multipliers = {} if weight == 1 else method.form.fading(weight)

    def ones(self) -> Carried:
        """Return a 1 for each value that the stage carries, to start it with."""
        return {name: self._precision.one(name) for name in self.carried}

    def pivot(self, r: Real, x: Number, carried: Carried) -> Pivot:
        """Apply the pivot formula to r_kk and x_k."""
        precision = self._precision
        ops = precision.boundary
        if self._pivot_register in self._multipliers:
            r = ops.mul(ops.constant(self._multipliers[self._pivot_register]), r)
        pivot = self._stage.pivot(ops, r, x, **carried)
        return Pivot(
            r=precision.in_signal(self._pivot_register, pivot.r),
            rotation=self._in_signals(pivot.rotation),
            succeeded=pivot.succeeded,
            carried=self._in_signals(pivot.carried),
            x=None if pivot.x is None else precision.in_signal("x", pivot.x),
        )

    def rest(self, r: Number, x: Number, pivot: Pivot) -> Pair:
        """Apply the pivot's rotation to entries r_kj and x_j beyond it."""
        precision = self._precision
        ops = precision.internal
        if "r" in self._multipliers:
            r = ops.scaled(ops.constant(self._multipliers["r"]), r)
        r, x = self._stage.rest(ops, r, x, **pivot.rotation)
        return precision.in_signal("r", r), precision.in_signal("x", x)

    def _in_signals(self, values: Mapping[str, Real | Number]) -> dict[str, Real | Number]:
        return {name: self._precision.in_signal(name, value) for name, value in values.items()}


class Loops(Protocol):
    """The loops over one row x and the factor, which change both in place."""

    def sweep(self, stage: RoundedStage, carried: Carried, *, upwards: bool = False) -> Carried:
        """Run a stage over the pivots, starting it with `carried`. Return what the last pivot carries on."""

    def require(self, condition: Condition) -> None:
        """Give the row up unless the condition holds."""


class RowAlgorithm:
    """A method's update and downdate. Each update first multiplies the factor by `weight`."""

    def __init__(self, method: Method, weight: float, *, is_complex: bool, primitives: Primitives, lift: Lift) -> None:
        algorithm = method.algorithm
        split_signals: frozenset[str] = frozenset()
        if method.update == "cordic":
            update, downdate = cordic_stages(method.cordic)
        elif algorithm.serial_downdate is not None:
            update = GENTLEMAN if method.update == "gentleman" else GIVENS
            downdate = algorithm.serial_downdate
        else:
            update, downdate, split_signals = traced_stages(algorithm, is_complex=is_complex, fixed=method.format.fixed)
        self._method = method
        self._precision = Precision(method, is_complex, primitives, lift, split_signals)
        self.update_stage = RoundedStage(update, method, self._precision, weight)
        self.downdate_stage = RoundedStage(downdate, method, self._precision)  # of two stages, the first

    def update(self, loops: Loops) -> None:
        loops.sweep(self.update_stage, self.update_stage.ones())

    def downdate(self, loops: Loops) -> None:
        carried = loops.sweep(self.downdate_stage, self.downdate_stage.ones())
        if self._method.algorithm.two_stage:
            self._second_stage(loops, carried["alpha"])

    def _second_stage(self, loops: Loops, alpha: Real) -> None:
        """LINPACK goes back up the factor, starting from β = √α. In the array, that passes through three ports."""
        precision = self._precision
        radicand = precision.in_signal("radicand", alpha)
        loops.require(radicand > 0)
        root = precision.in_signal("root", precision.boundary.sqrt(radicand))
        beta = precision.in_signal("beta", root)
        loops.sweep(RoundedStage(LINPACK_SECOND_STAGE, self._method, precision), {"beta": beta}, upwards=True)
