"""Writes number formats into a program, for a run in which not everything has the run's format.

Each computed value is marked with the format of the program's arithmetic. A "round" value is put wherever a number
enters a port or register whose format may not hold it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from ..numbers import EXACT, Format
from ._expression import Value, in_place_of, require
from ._program import FLAG, Operation, Program
from ._tracing import Rewriting, rewritten


def carried(number_format: Format) -> Format:
    """The format as it is used beside others. All then travel in float64, so float32 must be rounded in software."""
    if number_format.name == "float32":
        return replace(number_format, loose=True)
    return number_format


@lru_cache(maxsize=512)
def with_formats(
    program: Program,
    run_format: Format,
    signal_formats: frozenset[tuple[str, Format]],
    rounded_inputs: frozenset[str],
) -> Program:
    """The program with its formats and roundings. It is the program itself if it has only the run's format.

    `signal_formats` has the program's signals that are not in the run's format. `rounded_inputs` are the input ports
    that a link feeds from a format which theirs does not hold. Both are frozen sets so that the result can be cached.
    """
    if not signal_formats and not rounded_inputs and program.format is None:
        return program
    formats = dict.fromkeys(program.signals, run_format) | dict(signal_formats)
    arithmetic = carried(program.format or run_format)
    numbers_read = [name for name in program.inputs + program.registers if name != FLAG]
    if not all(arithmetic.holds(formats[name]) for name in numbers_read):
        arithmetic = replace(arithmetic, loose=True)

    rewriter = _Rewriter(
        program, run_format=run_format, arithmetic=arithmetic, formats=formats, rounded_inputs=rounded_inputs
    )
    operations = {flag: rewritten(operation, rewriter.rewrite) for flag, operation in program.operations.items()}
    return replace(program, operations=operations)


@dataclass(frozen=True)
class _Rewriter:
    """Copies the operations of one program, with formats and roundings."""

    program: Program
    run_format: Format
    arithmetic: Format  # of every value that the program computes
    formats: Mapping[str, Format]  # of each of its signals
    rounded_inputs: frozenset[str]

    def rewrite(self, operation: Operation) -> Rewriting:
        copies: dict[Value, Value] = {}
        for value in operation.values:
            with in_place_of(value):
                copies[value] = self._copy(value, [copies[operand] for operand in value.operands])

        results = {name: copies[value] for name, value in operation.results.items()}
        # A flagged program's operation passes on the outputs that it does not write, and they too must be rounded.
        for name in self.program.outputs:
            if name in self.rounded_inputs and name not in results:
                results[name] = self._read(name)
        parts = {value: (copy,) for value, copy in copies.items()}
        return Rewriting(parts, self._fitted(results))

    def _copy(self, value: Value, operands: list[Value]) -> Value:
        if value.op == "input":
            return self._read(value.name)
        number_format = EXACT if value.format == EXACT else self.arithmetic
        return self._marked(Value(value.op, *operands, constant=value.constant), number_format)

    def _read(self, name: str) -> Value:
        """The value of an input port or register, rounded to that signal's format if it may arrive in another."""
        value = Value("input", name=name)
        if name in self.rounded_inputs:
            return self._marked(Value("round", value), self.formats[name])
        return value

    def _fitted(self, results: Mapping[str, Value]) -> dict[str, Value]:
        """The results, each rounded to its signal's format where it may not fit. Equal roundings are made once."""
        fitted = dict(results)
        roundings: dict[tuple[int, Format], Value] = {}
        for name, value in results.items():
            if not self._fits(value, self.formats[name]):
                key = (value.index, self.formats[name])
                if key not in roundings:
                    roundings[key] = self._rounded_for(name, value)
                fitted[name] = roundings[key]
        return fitted

    def _fits(self, value: Value, wanted: Format) -> bool:
        """Whether `wanted` holds every number that the value can take."""
        if value.op == "input":
            return wanted.holds(self.formats[value.name])
        if value.op == "where":
            _, if_true, if_false = value.operands
            return self._fits(if_true, wanted) and self._fits(if_false, wanted)
        # With a scale of 1, these two give their operand as it is, without rounding it.
        if value.op in ("down", "up") and not self._fits(value.operands[0], wanted):
            return False
        return wanted.holds(value.format or self.run_format)

    def _rounded_for(self, name: str, value: Value) -> Value:
        """The value in a signal's format. A NaN breaks the run down if that is fixed point, which has no NaN."""
        wanted = self.formats[name]
        origins = [self.arithmetic, *(self.formats[port] for port in self.program.inputs)]
        may_be_nan = not all(origin.fixed for origin in origins)
        if wanted.fixed and may_be_nan:
            require(value == value, f"{name} is not a number, which {wanted.name} cannot hold")
        return self._marked(Value("round", value), wanted)

    def _marked(self, value: Value, number_format: Format) -> Value:
        """Give a new value its format, and return it."""
        value.format = None if number_format == self.run_format else number_format
        return value
