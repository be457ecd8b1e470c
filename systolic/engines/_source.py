"""An operation as Python statements. The event engine runs them on floats, and the compiled engine on words.

The statements read a variable for each input and register, which `input_variable` names, and the names that
`namespace_for` gives. They assign a variable for each value, and add each overflow to the variable `OVERFLOWS`.
"""

from collections.abc import Sequence
from typing import Any

from ..model import CONDITIONS, Operation, Program, Value
from ..numbers import EXACT, PARAMETERS, Format, Primitives, Rules, arithmetic

# Whoever runs the statements defines these two variables.
ZERO = "zero"
OVERFLOWS = "overflows"

# Python's own operators round as float64 does. Division is missing, because Python raises on a zero divisor.
_PYTHON_OPERATORS = {
    "add": "{} + {}",
    "sub": "{} - {}",
    "mul": "{} * {}",
    "neg": "-{}",
    "abs": "abs({})",
    "shift": "{} * {}",
}


def input_variable(name: str) -> str:
    """The variable that holds what a firing reads from a port or a register."""
    return f"in_{name}"


def variable_of(value: Value) -> str:
    return input_variable(value.name) if value.op == "input" else f"v{value.index}"


def overflow_variable(value: Value) -> str:
    """The variable that says whether a value overflowed. Only a value whose overflows are counted has one."""
    return f"overflowed{value.index}"


def result_variable(program: Program, operation: Operation, name: str) -> str:
    """The variable that holds what an operation leaves in a register or writes to a port."""
    if name in operation.results:
        return variable_of(operation.results[name])
    if name in program.inputs + program.registers:
        return input_variable(name)
    return ZERO


def statements(
    program: Program, operation: Operation, counts_overflows: Sequence[bool], scalar_format: str | None = None
) -> list[str]:
    """The statements that work out an operation's values, in order.

    `counts_overflows` says for each of the program's formats whether its overflows are counted. If the statements
    will run on Python's floats, `scalar_format` names the run's format, and they use Python's operators where they can.
    """
    constant_numbers = {value: number for number, value in enumerate(program.constants)}
    source = []
    for value in operation.values:
        if value.op == "input":
            continue
        target = variable_of(value)
        if value.op == "constant":
            source.append(f"{target} = constant{constant_numbers[value]}")
            continue
        expression = _plain_expression(value, scalar_format)
        if expression is not None:
            source.append(f"{target} = {expression}")
            continue
        format_number = program.formats.index(value.format)
        arguments = ", ".join([*_operands(value), f"parameters{format_number}"])
        call = f"{_function_name(value)}{format_number}({arguments})"
        if counts_overflows[format_number]:
            source.append(f"{target}, {overflow_variable(value)} = {call}")
            source.append(f"{OVERFLOWS} += {overflow_variable(value)}")
        else:
            source.append(f"{target}, _ = {call}")
    return source


def _function_name(value: Value) -> str:
    """The function of `Arithmetic` that computes a value."""
    gives_or_takes_exact = any(each.format == EXACT for each in (value, *value.operands))
    return f"exact_{value.op}" if gives_or_takes_exact else value.op


def _operands(value: Value) -> list[str]:
    """The operands of a value, as its function of `Arithmetic` takes them."""
    operands = [variable_of(operand) for operand in value.operands]
    if value.op == "round":
        operands.append("0.0")  # the residual, since the operand is exact
    elif value.op == "shift":
        operands.append(repr(value.constant))
    return operands


def _plain_expression(value: Value, scalar_format: str | None) -> str | None:
    """The expression for a value that needs no format's arithmetic, or else None."""
    operands = _operands(value)
    if value.op == "~":
        # Python's ~ would make −2 of True.
        return f"{operands[0]} ^ True"
    if value.op in CONDITIONS:
        return f"{operands[0]} {value.op} {operands[1]}"
    if value.op == "where":
        condition, if_true, if_false = operands
        if scalar_format is None:
            return f"where({condition}, {if_true}, {if_false})"
        return f"{if_true} if {condition} else {if_false}"
    if scalar_format == "float64" and value.format is None and value.op in _PYTHON_OPERATORS:
        return _PYTHON_OPERATORS[value.op].format(*operands)
    return None


def constants_of(program: Program, run_format: Format) -> list[float]:
    """The parameters of each of a program's formats, and then the program's own constants, rounded.

    They are not written into the statements, so that one compilation serves formats of any width.
    """
    constants: list[float] = []
    for number_format in program.formats:
        constants += (number_format or run_format).parameters
    for value in program.constants:
        constants.append((value.format or run_format).constant(value.constant))
    return constants


def namespace_for(primitives: Primitives, rules: Sequence[Rules], constants: Sequence[object]) -> dict[str, Any]:
    """The functions and constants that a program's statements use.

    `rules` are those of the program's formats, and `constants` are laid out as `constants_of` gives them.
    """
    namespace: dict[str, Any] = {"where": primitives.where}
    for number, format_rules in enumerate(rules):
        for name, function in arithmetic(primitives, format_rules)._asdict().items():
            namespace[f"{name}{number}"] = function
        namespace[f"parameters{number}"] = tuple(constants[number * PARAMETERS : (number + 1) * PARAMETERS])
    for number, constant in enumerate(constants[len(rules) * PARAMETERS :]):
        namespace[f"constant{number}"] = constant
    return namespace
