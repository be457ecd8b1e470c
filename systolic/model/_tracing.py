"""Making operations: by tracing a user's function, and by rewriting an operation that was traced before."""

from __future__ import annotations

import dis
import inspect
import traceback
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple, Never

from ..errors import DesignError
from ..numbers import parse_format
from ._expression import CONDITIONS, Place, Recording, Requirement, Untraceable, Value, as_value, needed, recorded
from ._program import Operation, Program

CellFunction = Callable[..., Mapping[str, Value | complex]]


def cell(
    *misplaced: Never, kind: str = "internal", registers: Iterable[str] = (), stage: str = "", format: str | None = None
) -> Callable[[CellFunction], Program]:
    """Turn a function into a cell program.

    Its parameters are the cell's `registers` and input ports. It returns a dict of new register values and
    output ports. `kind` is the name under which a latency is set; `stage` is a caption for the player.
    `format` gives its arithmetic a format of its own, such as one with guard bits.
    """
    if misplaced:
        raise TypeError('cell takes keywords only. Write it with brackets, as in @cell() or @cell(registers="r").')
    register_names = (registers,) if isinstance(registers, str) else tuple(registers)

    def decorate(function: CellFunction) -> Program:
        parameters = tuple(inspect.signature(function).parameters)
        for register in register_names:
            if register not in parameters:
                raise DesignError(
                    f"Cell program {function.__name__} has no parameter for its register {register!r}. Add one."
                )
        operation = _trace(function, parameters)
        return Program(
            kind=kind,
            stage=stage,
            inputs=tuple(name for name in parameters if name not in register_names),
            outputs=tuple(name for name in operation.results if name not in register_names),
            registers=register_names,
            operations={None: operation},
            format=None if format is None else parse_format(format),
        )

    return decorate


def _trace(function: CellFunction, parameters: tuple[str, ...]) -> Operation:
    """Call the function once with a symbolic value for each parameter, and record what it computes."""
    with recorded() as recording:
        try:
            arguments = {name: Value("input", name=name) for name in parameters}
            results = _checked_results(function(**arguments), function)
        except (Untraceable, TypeError, AttributeError) as error:
            raise _tracing_error(function, error) from None
        values = _values_for(results, recording.requirements)
        variables = _local_variables(recording, set(values), parameters)
    return Operation(
        name=function.__name__,
        values=values,
        results=results,
        requirements=tuple(recording.requirements),
        locals=variables,
    )


def _checked_results(returned: object, function: CellFunction) -> dict[str, Value]:
    if not isinstance(returned, Mapping) or not all(str(name).isidentifier() for name in returned):
        raise Untraceable('It must return a dict keyed by port and register names, such as {"y": 2 * x}.')
    results = {name: as_value(returned[name]) for name in returned}
    if any(value.op in CONDITIONS for value in results.values()):
        raise Untraceable("It returns a comparison. Use systolic.where(condition, 1, 0).")
    for name, value in results.items():
        if value is not returned[name]:
            value.place = _place_of_returned(returned[name], function)
    return results


def _place_of_returned(number: object, function: CellFunction) -> Place | None:
    """The line of a plain number that a function has returned: the last that spells it, or else that of `return`."""
    code = getattr(inspect.unwrap(function), "__code__", None)
    if code is None:
        return None
    lines_with_number = []
    line = code.co_firstlineno
    for instruction in dis.get_instructions(code):
        if instruction.positions is not None and instruction.positions.lineno is not None:
            line = instruction.positions.lineno
        if instruction.opcode in dis.hasconst and instruction.argval == number:
            lines_with_number.append(line)
    return Place(code.co_filename, max(lines_with_number, default=line))


def _values_for(results: Mapping[str, Value], requirements: Iterable[Requirement]) -> tuple[Value, ...]:
    """The values that an operation must compute. Any others that were recorded are dead, and are dropped."""
    conditions = [requirement.condition for requirement in requirements]
    return needed([*results.values(), *conditions])


def _local_variables(recording: Recording, live: Collection[Value], parameters: Collection[str]) -> dict[str, Value]:
    """The computed values that the traced function and its helpers left in variables, by the variables' names."""
    variables = {}
    for frame in recording.frames:
        for name, value in frame.f_locals.items():
            if isinstance(value, Value) and value in live and value.operands and name not in parameters:
                variables[name] = value
    return variables


def _tracing_error(function: CellFunction, error: Exception) -> DesignError:
    """The error for a function that cannot be traced. It quotes the last line that ran in the function's file."""
    remedy = str(error)
    if not isinstance(error, Untraceable):
        remedy += ". A program may use + − * /, abs, shifts, comparisons, and systolic's sqrt, where and require."
    code = inspect.unwrap(function).__code__
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == code.co_filename]
    if frames:
        place = f"{code.co_filename}, line {frames[-1].lineno}\n    {frames[-1].line}"
    else:
        place = f"{code.co_filename}, line {code.co_firstlineno}"
    return DesignError(f"Cannot trace cell program {function.__name__}: {place}\n{remedy}")


class Rewriting(NamedTuple):
    """What a rewrite has made of an operation."""

    # For each old value, the new values that stand for it: one, or the real and the imaginary part.
    parts: Mapping[Value, tuple[Value, ...]]
    results: Mapping[str, Value]


def rewritten(
    operation: Operation, rewrite: Callable[[Operation], Rewriting], *, keep_source: bool = False
) -> Operation:
    """The operation that `rewrite` builds from this one, with its requirements and variable names carried over.

    With `keep_source`, the old operation becomes the new one's `source`, whose equations people are shown.
    Otherwise the new operation inherits the old one's source.
    """
    with recorded() as recording:
        try:
            rewriting = rewrite(operation)
        except Untraceable as error:
            raise DesignError(f"Cell program {operation.name}: {error}") from None
    first_part = {old: parts[0] for old, parts in rewriting.parts.items()}

    requirements = [Requirement(first_part[old.condition], old.message) for old in operation.requirements]
    requirements += recording.requirements
    values = _values_for(rewriting.results, requirements)
    live = set(values)
    variables = {name: first_part[old] for name, old in operation.locals.items()}

    parts = rewriting.parts
    if operation.source is not None:
        # The keys must stay the source's values, so lead each of them through both rewrites.
        parts = {
            source_value: tuple(first_part[old] for old in old_parts)
            for source_value, old_parts in operation.parts.items()
            if all(old in first_part for old in old_parts)
        }
    return Operation(
        name=operation.name,
        values=values,
        results=rewriting.results,
        requirements=tuple(requirements),
        locals={name: value for name, value in variables.items() if value in live and value.operands},
        source=operation if keep_source else operation.source,
        parts=parts,
    )
