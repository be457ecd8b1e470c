"""A user's functions as stages, which the serial loops run like the formulas of a built-in algorithm.

Nobody has written a user's formulas a second time. So each function is traced and split into real parts, as it is
for the cells, and its operations are then done one after the other. That checks the wiring, the timing and the
engines. Only the residual can tell whether the formulas are right.
"""

import operator
from collections.abc import Mapping
from functools import lru_cache, partial, reduce
from typing import Any, NamedTuple

from systolic import DesignError, Program, cell
from systolic.model import Value, in_parts, part_names
from systolic.numbers import EXACT

from .._algorithm import Algorithm
from .._formulas.operations import Condition, Number, Operations, Real
from .._formulas.rotations import Pair, Pivot, Stage

_CONDITIONS: dict[str, Any] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "&": operator.and_,
    "|": operator.or_,
    "~": lambda condition: condition ^ True,  # `~` would turn Python's True into −2
}


class TracedStages(NamedTuple):
    """An algorithm's two stages. They carry a complex port as two real values, such as s_re and s_im."""

    update: Stage
    downdate: Stage
    complex_signals: frozenset[str]


@lru_cache(maxsize=64)
def traced_stages(algorithm: Algorithm, *, is_complex: bool, fixed: bool) -> TracedStages:
    """Return the stages of a user's algorithm. `fixed` says whether they will compute in fixed point."""
    assert algorithm.update is not None
    assert algorithm.downdate is not None
    update = [cell()(function) for function in algorithm.update]
    downdate = [cell()(function) for function in algorithm.downdate]
    complex_signals = _complex_signals(update + downdate, frozenset({"r", "x"} if is_complex else ()))
    if not is_complex and complex_signals & {"r", "x"}:
        raise DesignError(f"Algorithm {algorithm} makes complex values of real data. Give it complex data.")

    def stage(make: Program, apply: Program) -> Stage:
        real_make = in_parts(make, complex_signals, fixed=fixed).program
        real_apply = in_parts(apply, complex_signals, fixed=fixed).program
        carried = tuple(port for port in real_make.inputs if port not in real_apply.inputs)
        return Stage(partial(_pivot, real_make, carried), partial(_rest, real_apply), carried)

    return TracedStages(stage(*update), stage(*downdate), complex_signals)


def _complex_signals(programs: list[Program], complex_data: frozenset[str]) -> frozenset[str]:
    """Return the ports that complex values reach. As in the cells, a name is complex in every function or in none."""
    signals = complex_data
    while True:
        results = [in_parts(program, signals, fixed=False).complex_results for program in programs]
        if all(names <= signals for names in results):
            return signals
        signals = signals.union(*results)


def _pivot(make: Program, carried: tuple[str, ...], ops: Operations, r: Real, x: Number, /, **diagonal: Real) -> Pivot:
    """Run `make` as a stage's pivot formula. A `Number` is a tuple of one real part, or of two if it is complex."""
    r_names = part_names("r", is_complex=len(x) > 1)
    # `make` reads only the real part of r, and writes only that.
    results, succeeded = _evaluated(make, ops, {r_names[0]: r, **_named("x", x), **diagonal})
    return Pivot(
        results[r_names[0]],
        rotation={name: value for name, value in results.items() if name not in r_names + carried},
        succeeded=succeeded,
        carried={name: results[name] for name in carried},
    )


def _rest(apply: Program, ops: Operations, r: Number, x: Number, /, **rotation: Real) -> Pair:
    """Run `apply` as a stage's formula for the rest of the row."""
    r_parts = _named("r", r)
    x_parts = _named("x", x)
    results, _ = _evaluated(apply, ops, r_parts | x_parts | rotation)
    return tuple(results[name] for name in r_parts), tuple(results[name] for name in x_parts)


def _named(name: str, number: Number) -> dict[str, Real]:
    return dict(zip(part_names(name, is_complex=len(number) > 1), number, strict=True))


def _evaluated(program: Program, ops: Operations, inputs: Mapping[str, Real]) -> tuple[dict[str, Real], Condition]:
    """Return a program's results by name, and whether it has met all its requirements."""
    operation = program.operations[None]  # the only one, since the function takes no flag
    known: dict[Value, Any] = {}
    for value in operation.values:
        if value.op == "input":
            known[value] = inputs[value.name]
        else:
            known[value] = _computed(value, ops, [known[operand] for operand in value.operands])
    conditions = [known[requirement.condition] for requirement in operation.requirements]
    succeeded = reduce(operator.and_, conditions) if conditions else True
    return {name: known[value] for name, value in operation.results.items()}, succeeded


def _computed(value: Value, ops: Operations, operands: list[Any]) -> Any:
    if value.op == "constant":
        return ops.exact_constant(value.constant) if value.format == EXACT else ops.constant(value.constant)
    if value.op == "where":
        return ops.where(*operands)
    if value.op in _CONDITIONS:
        return _CONDITIONS[value.op](*operands)
    if value.op == "shift":
        # The constant is the power of two by which the shift multiplies.
        shift = ops.shift_left if value.constant > 1 else ops.shift_right
        return shift(*operands, value.constant)
    # Within a complex quotient or modulus, fixed point keeps its sums of products whole.
    is_exact = any(each.format == EXACT for each in (value, *value.operands))
    return ops.named(f"exact_{value.op}" if is_exact else value.op)(*operands)
