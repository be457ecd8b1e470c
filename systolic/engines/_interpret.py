"""A cell program as a plain Python function, for the event engine and for anything that looks into one firing."""

import cmath
import math
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from types import CodeType
from typing import NamedTuple

from ..model import FLAG, Datapath, Operation, Program, Value, labels
from ..numbers import SCALARS
from ._causes import Failure, Mishap, Variables, failure_of, mishaps_of
from ._interface import Fault
from ._source import (
    OVERFLOWS,
    ZERO,
    constants_of,
    input_variable,
    namespace_for,
    result_variable,
    statements,
    variable_of,
)  # fmt: skip


class Details(NamedTuple):
    """What a firing read, worked out and wrote, under the names in the program as its author wrote it."""

    operation: Operation
    flag: int | None
    values: dict[str, complex]  # the registers before, the inputs, and the values that the program names
    results: dict[str, complex]  # the registers after, and the outputs
    shifted: bool  # whether `normalized` scaled any operand
    failure: str  # empty unless the firing broke down
    overflow: bool  # whether the failure is a result that an overflow made infinite or NaN


class Interpreter:
    """Fires one program on Python's floats.

    `fire(registers, *inputs)` updates the registers and returns the outputs. At a breakdown it changes nothing,
    and returns None. A cell's `registers` are a list with an entry for each of the design's registers, followed by
    the cell's count of overflows.
    """

    def __init__(self, program: Program, datapath: Datapath) -> None:
        self.program = program
        self._datapath = datapath
        self._firing_counts = [0] * len(program.operations)
        formats = [number_format or datapath.format for number_format in program.formats]
        rules = [number_format.rules for number_format in formats]
        counts_overflows = tuple(number_format.bounded for number_format in formats)

        namespace = namespace_for(SCALARS, rules, constants_of(program, datapath.format))
        namespace |= {ZERO: 0.0, "isfinite": math.isfinite, "firing_counts": self._firing_counts}
        exec(_functions(program, counts_overflows, datapath.format.name, datapath.design.registers), namespace)
        self.fire: Callable[..., tuple[float, ...] | None] = namespace["fire"]
        self._variables: Callable[..., dict[str, float]] = namespace["variables"]

    def reset_counts(self) -> None:
        self._firing_counts[:] = [0] * len(self._firing_counts)

    def operation_counts(self) -> Counter[str]:
        """The arithmetic that `fire` has done since the counts were reset."""
        total: Counter[str] = Counter()
        for firings, operation in zip(self._firing_counts, self.program.operations.values(), strict=True):
            for name, count in operation.counts.items():
                total[name] += firings * count
        return total

    def details(self, registers: list[float], arguments: Sequence[float]) -> Details:
        """Work out a firing without changing the registers, and describe it."""
        program = self.program
        datapath = self._datapath
        source = datapath.programs[program]
        flag, variables = self._worked_out(registers, arguments)
        operation = program.operations[flag]

        parts_read = {name: variables[input_variable(name)] for name in program.registers + program.inputs}
        parts_written = {
            name: variables[result_variable(program, operation, name)] for name in program.registers + program.outputs
        }
        values = {name: datapath.joined(name, parts_read) for name in source.registers + source.inputs}
        results = {name: datapath.joined(name, parts_written) for name in source.registers + source.outputs}
        for name, part_variables in _labelled_variables(operation).items():
            parts = [variables[variable] for variable in part_variables]
            values[name] = float(parts[0]) if len(parts) == 1 else complex(*parts)
        for name, value in results.items():
            # The label of a result shows what was stored, which a port's own format may have rounded.
            if f"{name}′" in values:
                values[f"{name}′"] = value

        failure = failure_of(program, operation, variables, datapath) or Failure(message="", overflow=False)
        return Details(
            operation=operation,
            flag=flag,
            values=values,
            results=results,
            shifted=any(variables[variable_of(scale)] != 1 for scale in operation.scales),
            failure=failure.message,
            overflow=failure.overflow,
        )

    def mishaps(self, registers: list[float], arguments: Sequence[float]) -> list[Mishap]:
        """The counted overflows of a firing, in order. If it breaks down, they are those that led to that."""
        flag, variables = self._worked_out(registers, arguments)
        return mishaps_of(self.program.operations[flag], variables, self._datapath.format)

    def _worked_out(self, registers: list[float], arguments: Sequence[float]) -> tuple[int | None, Variables]:
        """The flag that picks a firing's operation, and all the variables of its statements."""
        variables = {ZERO: 0.0, **self._variables(registers, *arguments)}
        flag = int(variables[input_variable(FLAG)]) if self.program.switches else None
        return flag, variables

    def fault(self, registers: list[float], arguments: list[float], *, row: int, step: int, cell: Hashable) -> Fault:
        """Describe a firing that breaks down, with what it read and what it had worked out by then."""
        details = self.details(registers, arguments)
        source = self._datapath.programs[self.program]
        values = {name: details.values[name] for name in source.registers + source.inputs}
        values |= _locals_before_failure(details)
        return Fault(row, step, cell, details.failure, details.overflow, values)


def _locals_before_failure(details: Details) -> dict[str, complex]:
    """The finite values of the program's local names, in order. Those after a failed requirement mean nothing."""
    operation = details.operation.source or details.operation
    known: dict[Value, complex | None] = {value: details.values.get(name) for name, value in operation.locals.items()}
    known |= {value: details.results[name] for name, value in operation.results.items()}
    failed_indices = [condition.index for condition, message in operation.requirements if message == details.failure]
    failed_at = failed_indices[0] if failed_indices else math.inf

    shown = {}
    for name, value in sorted(operation.locals.items(), key=lambda item: item[1].index):
        number = known[value]
        is_idle_scaling = value.op in ("scale", "down") and not details.shifted
        if value.index < failed_at and not is_idle_scaling and number is not None and cmath.isfinite(number):
            shown[name] = number
    return shown


@lru_cache(maxsize=256)
def _labelled_variables(operation: Operation) -> dict[str, list[str]]:
    """For each label in an operation's equations, the variables of its real part and of any imaginary part."""
    return {name: [variable_of(part) for part in parts] for name, parts in labels(operation).items()}


@lru_cache(maxsize=256)
def _functions(
    program: Program, counts_overflows: tuple[bool, ...], format_name: str, design_registers: tuple[str, ...]
) -> CodeType:
    """Code that defines `fire`, and `variables`, which takes the same arguments and returns all that it works out."""
    register_entries = {name: f"registers[{design_registers.index(name)}]" for name in program.registers}
    opening = [f"{input_variable(name)} = {entry}" for name, entry in register_entries.items()]
    opening.append(f"{OVERFLOWS} = 0")
    fire_body = list(opening)
    variables_body = list(opening)
    for number, (flag, operation) in enumerate(program.operations.items()):
        guard = "if True:" if flag is None else f"if {input_variable(FLAG)} == {flag}:"
        work = statements(program, operation, counts_overflows, format_name)
        variables_body += _block(guard, [*work, "return locals()"])

        ending = [
            f"if not ({_soundness(operation)}): return None",
            f"firing_counts[{number}] += 1",
            f"registers[-1] += {OVERFLOWS}",
        ]
        for name, entry in register_entries.items():
            ending.append(f"{entry} = {result_variable(program, operation, name)}")
        outputs = "".join(f"{result_variable(program, operation, port)}, " for port in program.outputs)
        ending.append(f"return ({outputs})")
        fire_body += _block(guard, work + ending)

    parameters = ", ".join(["registers", *(input_variable(port) for port in program.inputs)])
    source = _block(f"def fire({parameters}):", fire_body) + _block(f"def variables({parameters}):", variables_body)
    return compile("\n".join(source), "<cell program>", "exec")


def _soundness(operation: Operation) -> str:
    """The condition that an operation has met its requirements, and that each result it worked out is finite."""
    conditions = [variable_of(condition) for condition, _ in operation.requirements]
    conditions += [f"isfinite({variable_of(value)})" for value in operation.results.values() if value.operands]
    return " and ".join(conditions) if conditions else "True"


def _block(header: str, body: list[str]) -> list[str]:
    return [header, *("    " + statement for statement in body)]
