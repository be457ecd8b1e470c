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
    "shift": "{} * {power!r}",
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
        operands = [variable_of(operand) for operand in value.operands]
        is_in_float64 = scalar_format == "float64" and value.format is None
        if scalar_format is not None and value.op == "where":
            condition, if_true, if_false = operands
            source.append(f"{target} = {if_true} if {condition} else {if_false}")
            continue
        if is_in_float64 and value.op in _PYTHON_OPERATORS:
            source.append(f"{target} = {_PYTHON_OPERATORS[value.op].format(*operands, power=value.constant)}")
            continue

        constant = f"constant{constant_numbers[value]}" if value.op == "constant" else repr(value.constant)
        format_number = program.formats.index(value.format)
        expression = expression_of(value, operands, constant=constant, format_number=format_number)
        if not is_arithmetic(value):
            source.append(f"{target} = {expression}")
        elif counts_overflows[format_number]:
            source.append(f"{target}, {overflow_variable(value)} = {expression}")
            source.append(f"{OVERFLOWS} += {overflow_variable(value)}")
        else:
            source.append(f"{target}, _ = {expression}")
    return source


def is_arithmetic(value: Value) -> bool:
    """Whether a value comes from its format's `Arithmetic`, which also tells whether it overflowed."""
    return value.op not in CONDITIONS and value.op not in ("input", "constant", "where")


def expression_of(value: Value, operands: Sequence[str], *, constant: str, format_number: int) -> str:
    """The expression that works out a value from the variables of its `operands`.

    `constant` is the text for `value.constant`, and `format_number` picks the value's format in the namespace.
    """
    if value.op == "constant":
        return constant
    if value.op == "~":
        # Python's ~ would make −2 of True.
        return f"{operands[0]} ^ True"
    if value.op in CONDITIONS:
        return f"{operands[0]} {value.op} {operands[1]}"
    arguments = list(operands)
    if value.op == "where":
        return f"where({', '.join(arguments)})"
    if value.op == "round":
        arguments.append("0.0")  # the residual, since the operand is exact
    elif value.op == "shift":
        arguments.append(constant)
    return f"{_function_name(value)}{format_number}({', '.join(arguments)}, parameters{format_number})"


def _function_name(value: Value) -> str:
    """The function of `Arithmetic` that computes a value."""
    if value.op == "shift":
        return "shift_right" if value.constant <= 1 else "shift_left"
    gives_or_takes_exact = any(each.format == EXACT for each in (value, *value.operands))
    return f"exact_{value.op}" if gives_or_takes_exact else value.op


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
