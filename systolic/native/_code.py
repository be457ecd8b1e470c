"""The function that a kernel's writer fills: its variables, branches, loops and calls.

The writer is ordinary Python that runs once. The body of `with code.loop(...)` is therefore written once and
runs many times, while Python's own `for` and `if` decide what is written at all.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import cached_property, partial
from typing import NamedTuple

from llvmlite import ir

from ..numbers import Primitives
from ._machine_code import CACHE_LINE_BYTES, rounds_to_half
from ._record import Record
from ._word import DOUBLE, INTEGER, LANE_INDEX, SINGLE, Emitter, Operand, Word, type_in_lanes

_EXPONENT_BITS = 0x7FF << 52  # of a float64


class Variable:
    """A word that changes across loops and branches. Read and assign its `value`."""

    def __init__(self, emitter: Emitter, like: Word, place: ir.Value) -> None:
        self._emitter = emitter
        self._like = like
        self._place = place

    @property
    def value(self) -> Word:
        return Word(self._emitter, self._emitter.builder.load(self._place))

    @value.setter
    def value(self, value: Operand) -> None:
        word = self._emitter.word(value, self._like.element, self._like.lanes)
        self._emitter.builder.store(word.value, self._place)


class VariableArray:
    """Variables of one type, among which the kernel picks by an index when it runs."""

    def __init__(self, emitter: Emitter, like: Word, first_place: ir.Value) -> None:
        self._emitter = emitter
        self._like = like
        self._first_place = first_place

    def __getitem__(self, index: Word) -> Variable:
        return Variable(self._emitter, self._like, self._emitter.builder.gep(self._first_place, [index.value]))


class Branches(NamedTuple):
    """Enter each of these once, to write what is done in that case."""

    then: AbstractContextManager[object]
    otherwise: AbstractContextManager[object]


class Code(Emitter):
    """A function that takes 64 bits for each of its parameters, and returns an integer."""

    FUNCTION_NAME = "kernel"

    def __init__(self, parameter_count: int, *, single: bool) -> None:
        function = ir.Function(ir.Module(), _function_type(parameter_count), self.FUNCTION_NAME)
        # LLVM keeps a variable in a register only if it is declared in the function's first block.
        self._declarations = ir.IRBuilder(function.append_basic_block())
        body = function.append_basic_block()
        self._declarations.position_before(self._declarations.branch(body))
        super().__init__(ir.IRBuilder(body), single=single)
        self.arguments = [Word(self, argument) for argument in function.args]
        self._live_lanes: Word | None = None

    def text(self) -> str:
        """The function in LLVM's language."""
        return str(self.builder.module)

    # Values

    def variable(self, initial: Operand) -> Variable:
        """Declare a variable, which has the type of its initial value."""
        word = self.word(initial)
        variable = Variable(self, word, self._declarations.alloca(word.value.type))
        variable.value = word
        return variable

    def variables(self, like: Word, count: int) -> VariableArray:
        """Declare variables of the type of `like`. They have no initial value."""
        return VariableArray(self, like, self._declarations.alloca(like.value.type, count))

    def memory(self, count: int) -> Word:
        """The address of so many float64 that last while the kernel runs. They have no initial value."""
        place = self._declarations.alloca(DOUBLE, count)
        place.align = CACHE_LINE_BYTES
        return Word(self, place, DOUBLE)

    def vector(self, words: Sequence[Word]) -> Word:
        """Put each of some scalars in a lane."""
        vector = type_in_lanes(words[0].element, len(words))(ir.Undefined)
        for lane, word in enumerate(words):
            vector = self.builder.insert_element(vector, word.value, LANE_INDEX(lane))
        return Word(self, vector)

    def within(self, first: Word | int, count: Word | int, lanes: int, step: int = 1) -> Word:
        """Number the lanes first, first + step, …, and mask those whose number is from 0 to `count` − 1."""
        distances = Word(self, type_in_lanes(INTEGER, lanes)([lane * step for lane in range(lanes)]))
        numbers = distances + first
        limit = self.word(count, INTEGER, lanes)
        # Taken as unsigned, a negative number is beyond any limit.
        return Word(self, self.builder.icmp_unsigned("<", numbers.value, limit.value))

    def where(self, condition: Word, if_true: Operand, if_false: Operand) -> Word:
        """Choose between two values, lane by lane and without a branch."""
        a, b = self.promoted([if_true, if_false], condition.lanes)
        return Word(self, self.builder.select(condition.value, a.value, b.value))

    def minimum(self, a: Word, b: Operand) -> Word:
        """The smaller value, or `b` if either is NaN."""
        return self.where(a < b, a, b)

    def maximum(self, a: Word, b: Operand) -> Word:
        """The larger value, or `b` if either is NaN."""
        return self.where(a > b, a, b)

    def fenced(self, value: Word) -> Word:
        """The same float, whose origin LLVM may not look at.

        Use it to store a choice between a new value and the stored one. LLVM would make a slow masked store of that.
        """
        return self.intrinsic("arithmetic.fence", value)

    # Control

    def finish(self, result: Word | int) -> None:
        """Return from the kernel. A condition is returned as 0 or 1."""
        self.builder.ret(self.word(result, INTEGER).value)

    def call(self, address: Word, parameters: type[Record], /, **arguments: Word | int | Record) -> Word:
        """Call the kernel at `address`, whose `parameters` must all be integers or addresses."""
        values = []
        for name in parameters.fields:
            argument = arguments[name]
            word = argument.address if isinstance(argument, Record) else self.word(argument)
            values.append(word.as_integer().value)
        function = self.builder.inttoptr(address.value, _function_type(len(values)).as_pointer())
        return Word(self, self.builder.call(function, values))

    @contextmanager
    def when(self, condition: Word, *, likely: bool | None = None) -> Iterator[None]:
        """The body runs if the condition holds."""
        with self.builder.if_then(condition.value, likely):
            yield

    @contextmanager
    def if_else(self, condition: Word) -> Iterator[Branches]:
        with self.builder.if_else(condition.value) as (then, otherwise):
            yield Branches(then, otherwise)

    def either(self, condition: Word) -> Iterator[bool]:
        """Loop over this to write both cases alike: it yields True in one branch, and False in the other."""
        with self.if_else(condition) as branches:
            with branches.then:
                yield True
            with branches.otherwise:
                yield False

    @contextmanager
    def repeat(self, condition: Callable[[], Word]) -> Iterator[None]:
        """The body runs for as long as the condition holds. `condition` writes the test that precedes each round."""
        test = self.builder.append_basic_block()
        self.builder.branch(test)
        self.builder.position_at_end(test)
        with self.when(condition()):
            yield
            self.builder.branch(test)

    @contextmanager
    def loop(self, start: Word | int, stop: Word | int, step: Word | int = 1) -> Iterator[Word]:
        """The body runs for each number in range(start, stop, step). The step must be positive."""
        counter = self.variable(start)
        with self.repeat(lambda: counter.value < stop):
            yield counter.value
            counter.value += step

    @contextmanager
    def live_lanes(self, mask: Word | None) -> Iterator[None]:
        """Declare that only the lanes of `mask` matter in the body, so that `mostly` can ignore the others."""
        outer = self._live_lanes
        self._live_lanes = mask
        yield
        self._live_lanes = outer

    def mostly(
        self, condition: Word, usual: Sequence[Operand], rare: Callable[[], Sequence[Operand]]
    ) -> tuple[Word, ...]:
        """Take the `usual` values where the condition holds, and elsewhere those that `rare` computes.

        The code that `rare` writes runs only if some live lane needs it.
        """
        lanes = max([condition.lanes, *(value.lanes for value in usual if isinstance(value, Word))])
        condition = self.word(condition, lanes=lanes)
        results = []
        for value in usual:
            # A bare float is a scale, which float32 cannot always hold.
            element = DOUBLE if isinstance(value, float) else None
            results.append(self.variable(self.word(value, element, condition.lanes)))
        # Asking about all the lanes first keeps the mask out of the usual way.
        with self.when(~condition.all(), likely=False):
            is_settled = condition if self._live_lanes is None else condition | ~self._live_lanes
            with self.when(~is_settled.all()):
                for result, value in zip(results, rare(), strict=True):
                    result.value = self.where(condition, result.value, value)
        return tuple(result.value for result in results)

    # Rounding

    @cached_property
    def primitives(self) -> Primitives:
        """The operations on words from which `systolic.numbers` builds the arithmetic of every format."""

        def where(condition: Word | bool, if_true: Operand, if_false: Operand) -> Operand:
            if isinstance(condition, Word):
                return self.where(condition, if_true, if_false)
            return if_true if condition else if_false

        def half(word: Word) -> Word:
            rounded = self.builder.fptrunc(word.value, type_in_lanes(ir.HalfType(), word.lanes))
            return Word(self, self.builder.fpext(rounded, type_in_lanes(DOUBLE, word.lanes)))

        return Primitives(
            where=where,
            floor=partial(self.intrinsic, "floor"),
            rint=partial(self.intrinsic, "rint"),
            root=partial(self.intrinsic, "sqrt"),
            divide=lambda a, b: a / b,
            copysign=partial(self.intrinsic, "copysign"),
            binade=lambda word: (word.bits() & _EXPONENT_BITS).as_float64(),
            single=lambda word: self.word(word, SINGLE),
            double=lambda word: self.word(word, DOUBLE),
            # This is exact, as Python's longer way is.
            product_residual=lambda a, b: self.intrinsic("fma", a, b, -(a * b)),
            mostly=self.mostly,
            multiply_add=partial(self.intrinsic, "fma"),
            half=half if rounds_to_half() else None,
        )


def _function_type(parameter_count: int) -> ir.FunctionType:
    return ir.FunctionType(INTEGER, [INTEGER] * parameter_count)
