"""Looks among the values of one firing for the first thing that went wrong, and words it."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..model import Datapath, Operation, Place, Program, Value, needed
from ..numbers import EXACT, Format
from ._source import overflow_variable, variable_of

# What a firing's statements have assigned: floats, conditions, and the terms of exact values.
Variables = Mapping[str, Any]


class Failure(NamedTuple):
    """Why a firing breaks down."""

    message: str  # without a full stop
    overflow: bool


class Mishap(NamedTuple):
    """An operation whose result did not fit in its format, so that it saturated or wrapped and the run went on."""

    divides_by_zero: bool  # or else it overflows
    format: Format
    place: Place | None


def failure_of(program: Program, operation: Operation, variables: Variables, datapath: Datapath) -> Failure | None:
    """The first requirement that is not met, or else the cause of the first result that is not finite."""
    for condition, message in operation.requirements:
        if not variables[variable_of(condition)]:
            return Failure(message, overflow=False)
    # A complex signal has two parts. The message gives the whole signal, whichever part is at fault.
    for part in program.registers + program.outputs:
        value = operation.results.get(part)
        if value is not None and not math.isfinite(variables[variable_of(value)]):
            name = datapath.whole(part)
            parts = {each: variables[variable_of(operation.results[each])] for each in datapath.parts(name)}
            effect = f"{name} became {datapath.joined(name, parts)} in {datapath.format_of(part).name}"
            return _explained(effect, _first_not_finite(value, variables), variables)
    return None


def _explained(effect: str, cause: Value, variables: Variables) -> Failure:
    """Word a result that is not finite, given the operation at which the infinity or NaN began."""
    if _divides_by_zero(cause, variables):
        return Failure(
            f"there is a division by zero{_aside(cause.written.place)}, so {effect}. "
            "Keep the divisor from zero, or choose another result with where",
            overflow=False,
        )
    if cause.op == "sqrt":
        return Failure(
            f"there is a square root of a negative number{_aside(cause.written.place)}, so {effect}. "
            "Keep the radicand from going below zero, or choose another result with where",
            overflow=False,
        )
    return Failure(
        f"{effect}. Scale the data or choose a wider format; one that saturates goes on and counts its overflows",
        overflow=True,
    )


def _first_not_finite(value: Value, variables: Variables) -> Value:
    """Follow an infinity or NaN back to the operation that made it from finite operands."""
    while True:
        operands = value.operands
        if value.op == "where":
            condition, if_true, if_false = operands
            operands = (if_true if variables[variable_of(condition)] else if_false,)
        spoilt = [operand for operand in operands if not math.isfinite(_number(operand, variables))]
        if not spoilt:
            return value
        value = spoilt[0]


def mishaps_of(operation: Operation, variables: Variables, run_format: Format) -> list[Mishap]:
    """The operations of a firing that are counted as overflows. If a requirement fails, only those that it rests on."""
    unmet = [condition for condition, _ in operation.requirements if not variables[variable_of(condition)]]
    values = needed([unmet[0]]) if unmet else operation.values
    return [
        Mishap(_divides_by_zero(value, variables), value.format or run_format, value.written.place)
        for value in values
        if variables.get(overflow_variable(value))
    ]


def _divides_by_zero(value: Value, variables: Variables) -> bool:
    return value.op == "div" and _number(value.operands[1], variables) == 0


def _number(value: Value, variables: Variables) -> float:
    """What a value came to in the firing. An exact value is held as several terms, which are added up."""
    number = variables[variable_of(value)]
    is_terms = value.format == EXACT and value.op != "constant"
    return float(sum(number) if is_terms else number)


def _aside(place: Place | None) -> str:
    """A program's line as an aside within a sentence."""
    return "" if place is None else f" ({place})"
