"""An operation written out as equations for people."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from itertools import count

from ._complex import without_part_suffix
from ._expression import CONDITIONS, Value, needed
from ._program import Operation


class _Binding(IntEnum):
    """How tightly an expression holds together. It needs brackets inside an expression that binds tighter."""

    OR = 0  # also a choice
    AND = 1  # also a shift
    COMPARISON = 2
    SUM = 3
    PRODUCT = 4
    ATOM = 5


_INFIX = {
    "|": ("or", _Binding.OR),
    "&": ("and", _Binding.AND),
    "<": ("<", _Binding.COMPARISON),
    "<=": ("≤", _Binding.COMPARISON),
    ">": (">", _Binding.COMPARISON),
    ">=": ("≥", _Binding.COMPARISON),
    "==": ("=", _Binding.COMPARISON),
    "!=": ("≠", _Binding.COMPARISON),
    "add": ("+", _Binding.SUM),
    "sub": ("−", _Binding.SUM),
    "mul": ("·", _Binding.PRODUCT),
    "div": ("/", _Binding.PRODUCT),
    "down": ("/", _Binding.PRODUCT),
    "up": ("·", _Binding.PRODUCT),
}
_FUNCTIONS = {
    "sqrt": "√({})",
    "abs": "|{}|",
    "scale": "scale({})",
    "real": "Re({})",
    "imag": "Im({})",
    "conjugate": "conj({})",
    "~": "not ({})",
}
# An expression with more terms than these gets an equation of its own.
_MOST_TERMS = 40
_MOST_TERMS_IF_SHARED = 6
_MOST_EQUATIONS_IN_RECURRENCE = 6


@dataclass(frozen=True)
class Equation:
    """`name = template`. Each `{x}` in the template, like `name`, is a key of the firing's `values`.

    A new register value or an output has a prime: r′. A requirement has no name, only its condition.
    """

    name: str
    template: str


def labels(operation: Operation) -> dict[str, tuple[Value, ...]]:
    """By the name of each equation, the operation's values that give its number: one, or a complex number's two."""
    labelled = _labelled_values(operation)
    if operation.source is None:
        return {name: (value,) for name, value in labelled.items()}
    return {name: operation.parts[value] for name, value in labelled.items()}


@lru_cache(maxsize=256)
def equations(operation: Operation, shifted: bool) -> tuple[Equation, ...]:
    """The equations and requirements of a firing, in the order computed.

    `shifted` says whether `normalized` found a scale other than 1 in this firing. If not, the scaling is left out.
    """
    named_values = list(_labelled_values(operation).items())
    for requirement in _as_written(operation).requirements:
        if not _tests_for_nan(requirement.condition):
            named_values.append(("", requirement.condition))

    writer = _Writer(shifted)
    written = []
    for name, value in _in_computed_order(named_values):
        if not shifted and value.op in ("scale", "down"):
            continue
        written.append(Equation(name, writer.template(value)))
        if name and value.operands:
            writer.remember(name, value)
    return tuple(written)


def recurrence(operation: Operation, source: str, result: str) -> str:
    """The equations by which an operation gets the signal `result` from the signal `source`, as one text.

    Equations that do not depend on the source are left out. A long chain of equations is only counted.
    """
    shown = _as_written(operation)
    if shown is not operation:
        # The equations of a complex operation are about whole values.
        source = without_part_suffix(source)
        result = without_part_suffix(result)
    if shown.passes(result):
        return f"{result}′ = {result}"

    on_path = {value for value in shown.values if value.op == "input" and value.name == source}
    for value in needed([shown.results[result]]):
        if on_path.intersection(value.operands):
            on_path.add(value)

    labelled = _labelled_values(operation)
    texts = []
    for equation in equations(operation, False):
        if equation.name == f"{result}′" or labelled.get(equation.name) in on_path:
            expression = equation.template.replace("{", "").replace("}", "")
            texts.append(f"{equation.name} = {expression}")
    if len(texts) <= _MOST_EQUATIONS_IN_RECURRENCE:
        return "; ".join(texts)
    arguments = ", ".join(value.name for value in shown.values if value.op == "input")
    return f"{result}′ = {shown.name}({arguments}), through {len(texts)} equations"


def _as_written(operation: Operation) -> Operation:
    """The operation that people are shown: for one in real and imaginary parts, the complex operation it came from."""
    return operation.source or operation


def _in_computed_order(named_values: list[tuple[str, Value]]) -> list[tuple[str, Value]]:
    return sorted(named_values, key=lambda named: named[1].index)


def _tests_for_nan(condition: Value) -> bool:
    """Whether a condition compares a value with itself, as the check before a rounding to fixed point does."""
    return condition.op != "~" and len(set(condition.operands)) == 1


@lru_cache(maxsize=256)
def _labelled_values(operation: Operation) -> dict[str, Value]:
    """The values of the operation as written that get an equation of their own, by name and in the order computed.

    They are its results, its variables, and its long expressions, which are named t1, t2 and so on.
    """
    shown = _as_written(operation)
    computed = set(operation.values)

    def has_number(value: Value) -> bool:
        """Whether a firing computes the whole value. It may skip a part of a complex value that nothing needs."""
        return shown is operation or computed.issuperset(operation.parts.get(value, [value]))

    results = {f"{name}′": value for name, value in shown.results.items() if not shown.passes(name)}
    result_values = set(results.values())
    variables = {
        name: value for name, value in shown.locals.items() if value not in result_values and has_number(value)
    }

    # Without names for shared expressions, the equations of a loop would double in length with each round.
    uses = Counter(operand for value in shown.values for operand in set(value.operands))
    spare_names = (f"t{number}" for number in count(1) if f"t{number}" not in shown.locals)
    has_name = result_values.union(variables.values())
    terms: dict[Value, int] = {}  # how many terms a value adds to an expression that uses it
    for value in shown.values:
        term_count = 1 + sum(terms[operand] for operand in value.operands)
        most_terms = _MOST_TERMS_IF_SHARED if uses[value] > 1 else _MOST_TERMS
        if term_count > most_terms and value not in has_name and value.op not in CONDITIONS and has_number(value):
            variables[next(spare_names)] = value
            has_name.add(value)
        terms[value] = 1 if value in has_name else term_count
    return dict(_in_computed_order([*variables.items(), *results.items()]))


class _Writer:
    """Writes values as templates, in which a value that already has an equation appears by its name."""

    def __init__(self, shifted: bool) -> None:
        self._shifted = shifted
        self._names: dict[int, str] = {}  # by the value's index

    def remember(self, name: str, value: Value) -> None:
        """Write the value by this name from now on, unless it has a name already."""
        self._names.setdefault(value.index, name)

    def template(self, value: Value, least_binding: int = _Binding.OR) -> str:
        """The value's expression, in brackets if it binds less tightly than `least_binding`."""
        if value.index in self._names:
            return "{" + self._names[value.index] + "}"
        if self._is_hidden(value):
            return self.template(value.operands[0], least_binding)
        text, binding = self._expression(value)
        return f"({text})" if binding < least_binding else text

    def _is_hidden(self, value: Value) -> bool:
        """Whether a value is shown as its first operand, because it only rounds it or scales it by 1."""
        if value.op == "shift":
            return bool(value.constant == 1)
        if value.op in ("down", "up"):
            return not self._shifted
        return value.op == "round"

    def _expression(self, value: Value) -> tuple[str, _Binding]:
        """The value's expression without outer brackets, and how tightly it binds."""
        match value.op, value.operands:
            case "input", _:
                return "{" + value.name + "}", _Binding.ATOM
            case "constant", _:
                text = f"{value.constant:.8g}"
                if isinstance(value.constant, complex):
                    text = f"({text})"
                return text, _Binding.ATOM
            case op, operands if op in _FUNCTIONS:
                arguments = ", ".join(self.template(operand) for operand in operands)
                return _FUNCTIONS[op].format(arguments), _Binding.ATOM
            case "where", operands:
                condition, if_true, if_false = (self.template(operand, _Binding.AND) for operand in operands)
                return f"{if_true} if {condition}, else {if_false}", _Binding.OR
            case "shift", [operand]:
                places = round(math.log2(value.constant))
                sign = "≪" if places > 0 else "≫"
                return f"{self.template(operand, _Binding.ATOM)} {sign} {abs(places)}", _Binding.AND
            case "neg", [operand]:
                return f"−{self.template(operand, _Binding.ATOM)}", _Binding.SUM
            case "mul", [left, right] if right.op == "conjugate" and right.operands[0] is left:
                return f"|{self.template(left)}|²", _Binding.ATOM
            case "mul", [left, right] if left is right:
                return f"{self.template(left, _Binding.ATOM)}²", _Binding.ATOM
        left, right = value.operands
        sign, binding = _INFIX[value.op]
        # Operators group from the left, so a right operand that binds only as tightly needs brackets.
        return f"{self.template(left, binding)} {sign} {self.template(right, binding + 1)}", binding
