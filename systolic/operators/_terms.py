"""A program's operations as one graph of terms, in which nothing is computed twice."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ..model import FLAG, Operation, Program, Value, labels
from ..numbers import Format

# The result that says whether a requirement failed. No port can have this name.
BROKEN = "broken?"
# By flag: how the prime in a label such as r′ is spelled in a wire's name.
_PRIME_SPELLINGS = {None: "_new", 1: "_updated", -1: "_downdated"}


class Term(NamedTuple):
    """An input, a constant, or an operator applied to earlier terms.

    `op` is as in `model.Value`, with one addition: "downdate" tests whether its operand, the flag, is −1.
    """

    op: str
    operands: tuple[int, ...] = ()  # the numbers of other terms
    format: Format | None = None  # to which the result is rounded
    source: str = ""  # for an input, the port or register that it reads
    constant: float = 0.0  # a constant's value, or the power of two by which a shift multiplies


_ZERO = Term("constant")


@dataclass
class Graph:
    """Terms by number. A term always comes after its operands."""

    terms: dict[int, Term] = field(default_factory=dict)
    # The term of each output, of each register that can change, and of BROKEN if the program has requirements.
    results: dict[str, int] = field(default_factory=dict)
    names: dict[int, str] = field(default_factory=dict)  # of the terms that the program names
    flags: dict[int, frozenset[int | None]] = field(default_factory=dict)  # of the operations that use each term
    _numbers: dict[Term, int] = field(default_factory=dict)

    def copy(self) -> Graph:
        return Graph(dict(self.terms), dict(self.results), dict(self.names), dict(self.flags), dict(self._numbers))

    def add(self, term: Term, flags: Iterable[int | None] = (), name: str = "") -> int:
        """Add `term` unless the graph has its value already, and return the number of that value."""
        number = self._number_of(term)
        self.flags[number] = self.flags.get(number, frozenset()).union(flags)
        if name:
            self.names.setdefault(number, name)
        return number

    def _number_of(self, term: Term) -> int:
        if term.op == "where":
            _, if_true, if_false = term.operands
            if if_true == if_false:
                return if_true
        number = self._numbers.setdefault(term, len(self.terms))
        self.terms[number] = term
        return number

    def by_flag(self, update: int, downdate: int) -> int:
        """Return a term that equals the term `update` for flag +1, and the term `downdate` for flag −1."""
        if update == downdate:
            return update
        flag = self.add(Term("input", source=FLAG))
        is_downdate = self.add(Term("downdate", (flag,)), name="downdate")
        return self.add(Term("where", (is_downdate, downdate, update)))


def graph_of(program: Program, run_format: Format) -> Graph:
    """Return the graph of `program`. If it has an update and a downdate, both are computed, and the flag chooses."""
    graph = Graph()
    results = [_add_operation(graph, program, flag, run_format) for flag in program.operations]
    if not program.switches:
        (graph.results,) = results
        return graph
    update, downdate = results
    for name in update:
        graph.results[name] = graph.by_flag(update[name], downdate[name])
    return graph


def _add_operation(graph: Graph, program: Program, flag: int | None, run_format: Format) -> dict[str, int]:
    """Add the terms of the operation that `flag` picks, and return the term of each of the program's results."""
    operation = program.operations[flag]
    names = _value_names(operation, flag)
    numbers: dict[Value, int] = {}
    for value in operation.values:
        term = _term_of(value, numbers, run_format)
        numbers[value] = graph.add(term, [flag], names.get(value, ""))

    results = {}
    for name in (*_changed_registers(program), *program.outputs):
        if name in operation.results:
            results[name] = numbers[operation.results[name]]
        elif name in program.inputs or name in program.registers:
            results[name] = graph.add(Term("input", source=name))
        else:
            results[name] = graph.add(_ZERO)
    if any(other.requirements for other in program.operations.values()):
        conditions = [numbers[condition] for condition, _ in operation.requirements]
        results[BROKEN] = _add_failure(graph, conditions)
    return results


def _term_of(value: Value, numbers: Mapping[Value, int], run_format: Format) -> Term:
    number_format = value.format or run_format
    if value.op == "input":
        return Term("input", source=value.name)
    if value.op == "constant":
        return Term("constant", constant=number_format.constant(value.constant))
    operands = [numbers[operand] for operand in value.operands]
    if value.op == "where":
        return Term("where", tuple(operands))  # a choice rounds nothing
    if value.op in ("add", "mul"):
        operands.sort()  # so that a·b and b·a are one term
    return Term(value.op, tuple(operands), number_format, constant=value.constant)


def _changed_registers(program: Program) -> list[str]:
    operations = program.operations.values()
    return [name for name in program.registers if not all(operation.passes(name) for operation in operations)]


def _add_failure(graph: Graph, conditions: list[int]) -> int:
    """Return a term that is true if any of the `conditions` is false."""
    if not conditions:
        return graph.add(_ZERO)
    any_failure, *others = [graph.add(Term("~", (condition,))) for condition in conditions]
    for failure in others:
        any_failure = graph.add(Term("|", (any_failure, failure)))
    return any_failure


def _value_names(operation: Operation, flag: int | None) -> dict[Value, str]:
    """Return a wire's name for each value that the operation's equations label."""
    names = {}
    for label, parts in labels(operation).items():
        stem = label.replace("′", _PRIME_SPELLINGS[flag])
        suffixes = [""] if len(parts) == 1 else ["_re", "_im"]
        for part, suffix in zip(parts, suffixes, strict=True):
            names[part] = stem + suffix
    return names
