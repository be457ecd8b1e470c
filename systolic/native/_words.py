"""Writes a function for LLVM as Python runs: arithmetic on a `Word` emits the instruction that does it.

A word is a number, a condition, an address, or several numbers or conditions in lanes. Each operation is one
IEEE operation per lane, with no fast-math, so it rounds as in the event engine. LLVM splits the lanes for a
processor with narrower vectors.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import cached_property, partial
from typing import Any, NoReturn, cast

from llvmlite import ir

from ..numbers import Primitives

BIT, INTEGER, SINGLE, DOUBLE = ir.IntType(1), ir.IntType(64), ir.FloatType(), ir.DoubleType()
_RANKS = [BIT, INTEGER, SINGLE, DOUBLE]
_INDEX = ir.IntType(32)


def _typed(element: Any, lanes: int) -> Any:
    return ir.VectorType(element, lanes) if lanes else element


def _arithmetic(on_floats: str, on_integers: str = "", *, swap: bool = False) -> Callable[[Word, Any], Word]:
    def operator(self: Word, other: Any) -> Word:
        a, b = self.code.alike(other, self) if swap else self.code.alike(self, other)
        name = on_integers if a.element in (BIT, INTEGER) else on_floats
        return Word(self.code, getattr(self.code.builder, name)(a.value, b.value))

    return operator


def _comparison(sign: str) -> Any:
    def operator(self: Word, other: Any) -> Word:
        (a, b), builder = self.code.alike(self, other), self.code.builder
        compare = builder.fcmp_unordered if sign == "!=" else builder.fcmp_ordered
        return Word(self.code, (builder.icmp_signed if a.element == INTEGER else compare)(sign, a.value, b.value))

    return operator


class Word:
    def __init__(self, code: Code, value: Any, pointee: Any = None) -> None:
        self.code, self.value, self._pointee = code, value, pointee
        self.lanes: int = value.type.count if isinstance(value.type, ir.VectorType) else 0
        self.element = value.type.element if self.lanes else value.type

    __add__, __radd__ = _arithmetic("fadd", "add"), _arithmetic("fadd", "add", swap=True)
    __sub__, __rsub__ = _arithmetic("fsub", "sub"), _arithmetic("fsub", "sub", swap=True)
    __mul__, __rmul__ = _arithmetic("fmul", "mul"), _arithmetic("fmul", "mul", swap=True)
    __truediv__, __rtruediv__ = _arithmetic("fdiv"), _arithmetic("fdiv", swap=True)
    __and__ = __rand__ = _arithmetic("", "and_")
    __or__ = __ror__ = _arithmetic("", "or_")
    __xor__, __rshift__, __lshift__ = _arithmetic("", "xor"), _arithmetic("", "ashr"), _arithmetic("", "shl")
    __lt__, __le__, __gt__, __ge__, __eq__, __ne__ = map(_comparison, ("<", "<=", ">", ">=", "==", "!="))

    def __invert__(self) -> Word:
        return self ^ True

    def __neg__(self) -> Word:
        return 0 - self if self.element == INTEGER else Word(self.code, self.code.builder.fneg(self.value))

    def __abs__(self) -> Word:
        return self.code.intrinsic("fabs", self)

    def __bool__(self) -> NoReturn:
        raise TypeError("A word has no value yet. Use Code.when or Code.where.")

    def lane(self, number: int) -> Word:
        return Word(self.code, self.code.builder.extract_element(self.value, _INDEX(number)))

    def all(self) -> Word:
        if not self.lanes:
            return self
        bits = self.code.builder.bitcast(self.value, ir.IntType(self.lanes))
        return Word(self.code, self.code.builder.icmp_signed("==", bits, bits.type(-1)))

    def bits(self) -> Word:
        """Of a float64, as an integer."""
        return Word(self.code, self.code.builder.bitcast(self.value, _typed(INTEGER, self.lanes)))

    def any(self) -> Word:
        return ~(~self).all()

    def pointer(self, to: Any) -> Word:
        """The address that this integer is."""
        return Word(self.code, self.code.builder.inttoptr(self.value, to.as_pointer()), to)

    def offset(self, at: Word | int) -> Word:
        """Of an address, the one `at` elements further on."""
        place = self.code.builder.gep(self.value, [self.code.word(at, INTEGER).value], inbounds=False)
        return Word(self.code, place, self._pointee)

    def __getitem__(self, at: Word | int) -> Word:
        return Word(self.code, self.code.builder.load(self.offset(at).value))

    def __setitem__(self, at: Word | int, value: Any) -> None:
        self.code.builder.store(self.code.word(value, self._pointee).value, self.offset(at).value)

    def load(self, at: Word | int, mask: Word | None) -> Word:
        """The elements from `at` on, in the lanes of `mask`; without one, a single element."""
        if mask is None:
            return self[at]
        zeros = self.code.word(0, self._pointee, mask.lanes).value
        return self._masked("load", zeros.type, zeros.type, self._vector_at(at, zeros), _INDEX(4), mask.value, zeros)

    def store(self, at: Word | int, mask: Word | None, value: Any) -> None:
        if mask is None:
            self[at] = value
            return
        vector = self.code.word(value, self._pointee, mask.lanes).value
        self._masked("store", vector.type, ir.VoidType(), vector, self._vector_at(at, vector), _INDEX(4), mask.value)

    def _vector_at(self, at: Word | int, vector: Any) -> Any:
        return self.code.builder.bitcast(self.offset(at).value, vector.type.as_pointer())

    def _masked(self, name: str, kind: Any, result: Any, *values: Any) -> Word:
        return self.code.declared(f"llvm.masked.{name}.{_suffix(kind)}.p0", result, *values)


def _suffix(kind: Any) -> str:
    return f"v{kind.count}{kind.element.intrinsic_name}" if isinstance(kind, ir.VectorType) else kind.intrinsic_name


class Variable:
    """A word that changes across loops and branches."""

    def __init__(self, code: Code, like: Word, place: Any) -> None:
        self._code, self._like, self._place = code, like, place

    @property
    def value(self) -> Word:
        return Word(self._code, self._code.builder.load(self._place))

    @value.setter
    def value(self, value: Any) -> None:
        self._code.builder.store(self._code.word(value, self._like.element, self._like.lanes).value, self._place)


class Code:
    """A function that returns an integer.

    `signature` has a letter for each argument: i for an integer, and I, D and F for addresses of integers, of
    float64 and of `number`s, which are float32 if `single`.
    """

    def __init__(self, signature: str, *, single: bool = False) -> None:
        self.number = SINGLE if single else DOUBLE
        kinds = self._kinds(signature)
        self.module = ir.Module()
        types = [INTEGER if kind is None else kind.as_pointer() for kind in kinds]
        function = ir.Function(self.module, ir.FunctionType(INTEGER, types), "kernel")
        self.entry = ir.IRBuilder(function.append_basic_block())
        self.builder = ir.IRBuilder(function.append_basic_block())
        self.entry.position_before(self.entry.branch(self.builder.block))
        # The lanes whose values matter, if not all do.
        self.active: Word | None = None
        self.arguments = [Word(self, value, kind) for value, kind in zip(function.args, kinds, strict=True)]

    def word(self, value: Any, element: Any = None, lanes: int = 0) -> Word:
        """A Python number or a word, as one of this type. By default a float is a `number`."""
        if not isinstance(value, Word):
            element = element or (
                BIT if isinstance(value, bool) else INTEGER if isinstance(value, int) else self.number
            )
            value = Word(self, element(int(value) if element in (BIT, INTEGER) else float(value)))
        if element is not None and value.element != element:
            casts = {BIT: "uitofp", INTEGER: "sitofp", SINGLE: "fpext", DOUBLE: "fptrunc"}
            cast_to = getattr(self.builder, "zext" if element == INTEGER else casts[value.element])
            value = Word(self, cast_to(value.value, _typed(element, value.lanes)))
        if lanes and not value.lanes:
            vector = _typed(value.element, lanes)(ir.Undefined)
            first = self.builder.insert_element(vector, value.value, _INDEX(0))
            value = Word(self, self.builder.shuffle_vector(first, vector, _typed(_INDEX, lanes)(None)))
        return cast(Word, value)

    def alike(self, *values: Any, lanes: int = 0) -> list[Word]:
        words = [value for value in values if isinstance(value, Word)] or [self.word(values[0])]
        element = max((word.element for word in words), key=_RANKS.index)
        return [self.word(value, element, max(lanes, *(word.lanes for word in words))) for value in values]

    def vector(self, words: Sequence[Word]) -> Word:
        vector = _typed(words[0].element, len(words))(ir.Undefined)
        for number, word in enumerate(words):
            vector = self.builder.insert_element(vector, word.value, _INDEX(number))
        return Word(self, vector)

    def within(self, first: Word | int, count: Word | int, lanes: int, step: int = 1) -> Word:
        """A mask of lanes, numbered from `first`, that is set for the numbers 0 to `count` − 1."""
        numbers = Word(self, _typed(INTEGER, lanes)(list(range(0, step * lanes, step)))) + first
        return Word(self, self.builder.icmp_unsigned("<", numbers.value, self.word(count, INTEGER, lanes).value))

    def variable(self, initial: Any) -> Variable:
        variable = self.variables(self.word(initial), 1)(None)
        variable.value = initial
        return variable

    def variables(self, like: Word, count: int) -> Callable[[Word | None], Variable]:
        """So many of them, to be picked by number."""
        first = self.entry.alloca(like.value.type, count if count > 1 else None)
        return lambda k: Variable(self, like, first if k is None else self.builder.gep(first, [k.value]))

    def where(self, condition: Any, a: Any, b: Any) -> Any:
        if not isinstance(condition, Word):
            return a if condition else b
        a, b = self.alike(a, b, lanes=condition.lanes)
        return Word(self, self.builder.select(condition.value, a.value, b.value))

    def declared(self, name: str, result: Any, *values: Any) -> Word:
        kind = ir.FunctionType(result, [value.type for value in values])
        return Word(
            self, self.builder.call(self.module.globals.get(name) or ir.Function(self.module, kind, name), values)
        )

    def intrinsic(self, name: str, *operands: Any) -> Word:
        values = [word.value for word in self.alike(*operands)]
        return self.declared(f"llvm.{name}.{_suffix(values[0].type)}", values[0].type, *values)

    def table(self, address: Word, signature: str) -> list[Word]:
        """Further arguments, which lie at `address` as integers."""
        kinds = self._kinds(signature)
        return [address[k] if kind is None else address[k].pointer(kind) for k, kind in enumerate(kinds)]

    def _kinds(self, signature: str) -> list[Any]:
        return [{"i": None, "I": INTEGER, "D": DOUBLE, "F": self.number}[c] for c in signature.replace(" ", "")]

    def call(self, address: Word, *arguments: Word | int) -> Word:
        values = [self.word(argument).value for argument in arguments]
        kind = ir.FunctionType(INTEGER, [value.type for value in values])
        return Word(self, self.builder.call(self.builder.inttoptr(address.value, kind.as_pointer()), values))

    def finish(self, result: Any) -> None:
        self.builder.ret(self.word(result, INTEGER).value)

    def when(self, condition: Word, *, likely: bool | None = None) -> AbstractContextManager[object]:
        return cast(AbstractContextManager[object], self.builder.if_then(condition.value, likely))

    def either(self, condition: Word) -> Iterator[bool]:
        """Loop over this to write what is done if the condition is true, and then if it is false."""
        with self.builder.if_else(condition.value) as branches:
            for truth, branch in zip((True, False), branches, strict=True):
                with branch:
                    yield truth

    @contextmanager
    def repeat(self, condition: Callable[[], Word]) -> Iterator[None]:
        test = self.builder.append_basic_block()
        self.builder.branch(test)
        self.builder.position_at_end(test)
        with self.when(condition()):
            yield
            self.builder.branch(test)

    @contextmanager
    def loop(self, start: Word | int, stop: Word | int, step: Word | int = 1) -> Iterator[Word]:
        counter = self.variable(start)
        with self.repeat(lambda: counter.value < stop):
            yield counter.value
            counter.value += step

    def mostly(self, condition: Word, usual: Sequence[Any], rare: Callable[[], Sequence[Any]]) -> tuple[Word, ...]:
        # A bare 1.0 is a scale, which float32 cannot always hold.
        kept = [self.variable(self.word(v, DOUBLE if isinstance(v, float) else None, condition.lanes)) for v in usual]
        with self.when(~(condition if self.active is None else condition | ~self.active).all(), likely=False):
            for variable, value in zip(kept, rare(), strict=True):
                variable.value = self.where(condition, variable.value, value)
        return tuple(variable.value for variable in kept)

    @cached_property
    def primitives(self) -> Primitives:
        def binade(word: Word) -> Word:
            return Word(self, self.builder.bitcast((word.bits() & 0x7FF << 52).value, word.value.type))

        return Primitives(
            where=self.where,
            floor=partial(self.intrinsic, "floor"),
            rint=partial(self.intrinsic, "rint"),
            root=partial(self.intrinsic, "sqrt"),
            divide=lambda a, b: a / b,
            copysign=partial(self.intrinsic, "copysign"),
            binade=binade,
            single=lambda word: self.word(word, SINGLE),
            double=lambda word: self.word(word, DOUBLE),
            # The one fused multiply-add that bears on a value. It is exact, as the event engine's long way is.
            product_residual=lambda a, b: self.intrinsic("fma", a, b, -(a * b)),
            mostly=self.mostly,
        )
