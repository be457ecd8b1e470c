"""Writes the arithmetic of a firing: the statements of its operation, one after another, in machine code."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import lru_cache
from types import CodeType
from typing import TYPE_CHECKING, NamedTuple, Protocol, Self

from ...model import Operation, Program
from ...numbers import PARAMETERS, Primitives, Rules
from .._source import OVERFLOWS, ZERO, input_variable, namespace_for, result_variable, statements, variable_of
from .recipe import Recipe

if TYPE_CHECKING:
    from ...native import Code, Word

# Writes the addition of a number, or of a condition as 0 or 1, to the cells' counts of overflows.
CountOverflows = Callable[["Word"], None]


class Evaluation(NamedTuple):
    """What an operation worked out."""

    results: dict[str, Word]  # by register and by computed port
    requirements_met: Word
    worked_out: tuple[str, ...]  # the results that can be infinite or NaN, unlike copies of inputs or of constants


class Evaluator(Protocol):
    """Writes the arithmetic of one program's firings."""

    def evaluate(self, flag: int | None, operands: Mapping[str, Word], count: CountOverflows) -> Evaluation:
        """Write the operation that has this flag. `operands` has the registers and the inputs by name."""


class _OverflowCounter:
    """Takes the place of the count of overflows in a program's statements, and passes on what they add to it."""

    def __init__(self, count: CountOverflows) -> None:
        self._count = count

    def __iadd__(self, overflowed: Word | bool) -> Self:
        # A rounding that cannot overflow gives a plain False.
        if not isinstance(overflowed, bool):
            self._count(overflowed)
        return self


@lru_cache(maxsize=64)
def _python_code(program: Program, operation: Operation, counts_overflows: tuple[bool, ...]) -> CodeType:
    return compile("\n".join(statements(program, operation, counts_overflows)), "<cell program>", "exec")


class InlineEvaluator:
    """The `Evaluator` that writes out a program in full, for so many `lanes`, or with 0 lanes for a single cell."""

    def __init__(self, code: Code, recipe: Recipe, constants: Word, lanes: int) -> None:
        """`constants` is the address of what `constants_of` gives for the program."""
        assert recipe.program is not None
        self._code = code
        self._recipe = recipe
        self._program = recipe.program
        self._lanes = lanes
        # The formats' parameters stay in float64, and the program's own constants take the kernel's type.
        parameter_count = len(recipe.rules) * PARAMETERS
        self._constants = [constants[k] for k in range(parameter_count)]
        for k in range(len(self._program.constants)):
            self._constants.append(code.word(constants[parameter_count + k], code.number))

    def evaluate(self, flag: int | None, operands: Mapping[str, Word], count: CountOverflows) -> Evaluation:
        operation = self._program.operations[flag]
        if self._recipe.is_fixed_point:
            return self._evaluate_hopefully(operation, operands, count)
        return self._evaluate_with_care(operation, operands, count)

    def _evaluate_with_care(
        self, operation: Operation, operands: Mapping[str, Word], count: CountOverflows
    ) -> Evaluation:
        """Evaluate an operation with all of its formats' rules, and count its overflows."""
        return self._run_statements(operation, operands, self._recipe.rules, self._code.primitives, count)

    def _evaluate_hopefully(
        self, operation: Operation, operands: Mapping[str, Word], count: CountOverflows
    ) -> Evaluation:
        """Evaluate an operation in fixed point without saturating, and again with care if the result is in doubt.

        It is in doubt if something overflowed, or if a quotient looks like a tie. This makes
        q4.14 1.7 to 2 times as fast as saturating each result.
        """
        code = self._code
        watch = _LimitWatch(code)
        hopeful_rules = tuple(rules._replace(hopeful=True) for rules in self._recipe.rules)
        primitives = code.primitives._replace(watch=watch.note)
        overflows: list[Word] = []
        hoped = self._run_statements(operation, operands, hopeful_rules, primitives, overflows.append)
        in_doubt = code.word(False, lanes=self._lanes)
        for condition in [*overflows, *watch.exceeded()]:
            in_doubt |= condition

        def with_care() -> list[Word]:
            evaluation = self._evaluate_with_care(operation, operands, count)
            return [*evaluation.results.values(), evaluation.requirements_met]

        *results, met = code.mostly(~in_doubt, [*hoped.results.values(), hoped.requirements_met], with_care)
        return Evaluation(dict(zip(hoped.results, results, strict=True)), met, hoped.worked_out)

    def _run_statements(
        self,
        operation: Operation,
        operands: Mapping[str, Word],
        rules: tuple[Rules, ...],
        primitives: Primitives,
        count: CountOverflows,
    ) -> Evaluation:
        """Run an operation's statements on words, which writes their instructions."""
        code = self._code
        program = self._program
        namespace = namespace_for(primitives, rules, self._constants)
        namespace[ZERO] = code.word(0.0, lanes=self._lanes)
        namespace[OVERFLOWS] = _OverflowCounter(count)
        for name, word in operands.items():
            namespace[input_variable(name)] = word
        exec(_python_code(program, operation, self._recipe.counts_overflows), namespace)

        requirements_met = code.word(True, lanes=self._lanes)
        for condition, _ in operation.requirements:
            requirements_met &= namespace[variable_of(condition)]
        results = {
            name: code.word(namespace[result_variable(program, operation, name)], code.number, self._lanes)
            for name in program.registers + program.computed
        }
        worked_out = tuple(name for name, value in operation.results.items() if value.operands)
        return Evaluation(results, requirements_met, worked_out)


class _LimitWatch:
    """Keeps the largest magnitude that hopeful arithmetic has shown against each limit, to compare it only once."""

    def __init__(self, code: Code) -> None:
        self._code = code
        # Both are keyed by the identity of the word that holds a limit, since words have no hash.
        self._limits: dict[int, Word] = {}
        self._largest: dict[int, Word] = {}

    def note(self, value: Word, limit: Word) -> None:
        key = id(limit)
        magnitude = abs(value)
        if key in self._largest:
            magnitude = self._code.maximum(magnitude, self._largest[key])
        self._limits[key] = limit
        self._largest[key] = magnitude

    def exceeded(self) -> list[Word]:
        """For each limit, whether some value was beyond it.

        This may miss a NaN. That does no harm, since a NaN comes only after something else that calls for care.
        """
        return [self._largest[key] > limit for key, limit in self._limits.items()]
