"""Words: the values of a kernel that is being written. Arithmetic on a word emits the instruction that does it.

A word is a number, a condition, an address, or a vector with a number or a condition in each lane. Each operation
is one IEEE operation per lane, with no fast-math, so it rounds as Python does. LLVM splits a vector for a
processor whose own vectors are narrower.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NoReturn, TypeAlias

from llvmlite import ir

BIT = ir.IntType(1)
INTEGER = ir.IntType(64)
SINGLE = ir.FloatType()
DOUBLE = ir.DoubleType()
LANE_INDEX = ir.IntType(32)
# An operation on two types of element takes place in the later of them.
_PROMOTION_ORDER = [BIT, INTEGER, SINGLE, DOUBLE]
# The instruction that turns an element of each type into a float of another type.
_TO_FLOAT = {BIT: "uitofp", INTEGER: "sitofp", SINGLE: "fpext", DOUBLE: "fptrunc"}
# A vector in memory is promised no more alignment than a float32 has.
_ALIGNMENT_BYTES = 4

# "number" is float32 or float64, whichever the kernel is compiled for.
ElementName = Literal["int64", "float64", "number"]
# Wherever a word is expected, a Python float, int or bool serves as a constant.
Operand: TypeAlias = "Word | float"


def type_in_lanes(element: ir.Type, lanes: int) -> ir.Type:
    """A vector of the element, or with 0 lanes the element itself."""
    return ir.VectorType(element, lanes) if lanes else element


class Emitter:
    """The place in a function at which instructions are added, and the conversions that words need."""

    def __init__(self, builder: ir.IRBuilder, *, single: bool) -> None:
        self.builder = builder
        self.number = SINGLE if single else DOUBLE
        self.number_bytes = 4 if single else 8

    def word(self, value: Operand, element: ir.Type | None = None, lanes: int = 0) -> Word:
        """Convert a value to a type of element, and repeat a scalar in each of the `lanes`.

        Without `element`, a word keeps its type, and a Python float becomes a "number".
        """
        word = value if isinstance(value, Word) else self._constant(value, element)
        if element is not None and word.element != element:
            instruction = "zext" if element == INTEGER else _TO_FLOAT[word.element]
            convert = getattr(self.builder, instruction)
            word = Word(self, convert(word.value, type_in_lanes(element, word.lanes)))
        if lanes and not word.lanes:
            undefined = type_in_lanes(word.element, lanes)(ir.Undefined)
            in_first_lane = self.builder.insert_element(undefined, word.value, LANE_INDEX(0))
            all_from_first_lane = type_in_lanes(LANE_INDEX, lanes)(None)
            word = Word(self, self.builder.shuffle_vector(in_first_lane, undefined, all_from_first_lane))
        return word

    def _constant(self, value: float, element: ir.Type | None) -> Word:
        if element is None:
            if isinstance(value, bool):
                element = BIT
            elif isinstance(value, int):
                element = INTEGER
            else:
                element = self.number
        return Word(self, element(int(value) if element in (BIT, INTEGER) else float(value)))

    def promoted(self, values: Sequence[Operand], lanes: int = 0) -> list[Word]:
        """Bring values to one type: the widest among those that are words, in at least so many `lanes`."""
        words = [value for value in values if isinstance(value, Word)]
        if not words:
            words = [self.word(values[0])]
        element = max((word.element for word in words), key=_PROMOTION_ORDER.index)
        lanes = max(lanes, *(word.lanes for word in words))
        return [self.word(value, element, lanes) for value in values]

    def intrinsic(self, name: str, *operands: Operand) -> Word:
        """Apply one of LLVM's functions whose operands and result have one type, such as "sqrt" or "fma"."""
        values = [word.value for word in self.promoted(operands)]
        value_type = values[0].type
        return self.call_llvm(f"llvm.{name}.{_type_suffix(value_type)}", value_type, values)

    def call_llvm(self, name: str, result_type: ir.Type, values: Sequence[ir.Value]) -> Word:
        """Call one of LLVM's own functions by its full name, and declare it if this is its first use."""
        module = self.builder.module
        function = module.globals.get(name)
        if function is None:
            function = ir.Function(module, ir.FunctionType(result_type, [value.type for value in values]), name)
        return Word(self, self.builder.call(function, values))


def _type_suffix(value_type: ir.Type) -> str:
    """How the name of one of LLVM's functions spells a type, such as "v8f64"."""
    if isinstance(value_type, ir.VectorType):
        return f"v{value_type.count}{value_type.element.intrinsic_name}"
    return str(value_type.intrinsic_name)


class Word:
    """A value that the kernel will have when it runs. A mask is a vector of conditions."""

    def __init__(self, emitter: Emitter, value: ir.Value, pointee: ir.Type | None = None) -> None:
        """An address has a `pointee`: the type of the elements that it points at."""
        self._emitter = emitter
        self._builder = emitter.builder
        self._pointee = pointee
        self.value = value
        self.lanes: int = value.type.count if isinstance(value.type, ir.VectorType) else 0  # 0 for a scalar
        self.element = value.type.element if self.lanes else value.type

    def __bool__(self) -> NoReturn:
        raise TypeError("A word has no value yet. Use Code.when or Code.where.")

    # Arithmetic

    def _binary(self, left: Operand, right: Operand, *, floats: str = "", integers: str = "") -> Word:
        """Emit the instruction that is named for the operands' type."""
        a, b = self._emitter.promoted([left, right])
        instruction = integers if a.element in (BIT, INTEGER) else floats
        if not instruction:
            raise TypeError(f"The instruction {floats or integers} does not apply to {a.element}.")
        return Word(self._emitter, getattr(self._builder, instruction)(a.value, b.value))

    def __add__(self, other: Operand) -> Word:
        return self._binary(self, other, floats="fadd", integers="add")

    def __radd__(self, other: float) -> Word:
        return self._binary(other, self, floats="fadd", integers="add")

    def __sub__(self, other: Operand) -> Word:
        return self._binary(self, other, floats="fsub", integers="sub")

    def __rsub__(self, other: float) -> Word:
        return self._binary(other, self, floats="fsub", integers="sub")

    def __mul__(self, other: Operand) -> Word:
        return self._binary(self, other, floats="fmul", integers="mul")

    def __rmul__(self, other: float) -> Word:
        return self._binary(other, self, floats="fmul", integers="mul")

    def __truediv__(self, other: Operand) -> Word:
        return self._binary(self, other, floats="fdiv")

    def __rtruediv__(self, other: float) -> Word:
        return self._binary(other, self, floats="fdiv")

    def __and__(self, other: Operand) -> Word:
        return self._binary(self, other, integers="and_")

    def __rand__(self, other: float) -> Word:
        return self._binary(other, self, integers="and_")

    def __or__(self, other: Operand) -> Word:
        return self._binary(self, other, integers="or_")

    def __ror__(self, other: float) -> Word:
        return self._binary(other, self, integers="or_")

    def __xor__(self, other: Operand) -> Word:
        return self._binary(self, other, integers="xor")

    def __rshift__(self, other: Operand) -> Word:
        return self._binary(self, other, integers="ashr")

    def __lshift__(self, other: Operand) -> Word:
        return self._binary(self, other, integers="shl")

    def __invert__(self) -> Word:
        """The opposite of a condition."""
        return self ^ True

    def __neg__(self) -> Word:
        if self.element == INTEGER:
            return 0 - self
        return Word(self._emitter, self._builder.fneg(self.value))

    def __abs__(self) -> Word:
        return self._emitter.intrinsic("fabs", self)

    # Comparisons

    def _compare(self, sign: str, other: Operand) -> Word:
        """As in Python, only != is true of a NaN."""
        a, b = self._emitter.promoted([self, other])
        if a.element == INTEGER:
            compare = self._builder.icmp_signed
        elif sign == "!=":
            compare = self._builder.fcmp_unordered
        else:
            compare = self._builder.fcmp_ordered
        return Word(self._emitter, compare(sign, a.value, b.value))

    def __lt__(self, other: Operand) -> Word:
        return self._compare("<", other)

    def __le__(self, other: Operand) -> Word:
        return self._compare("<=", other)

    def __gt__(self, other: Operand) -> Word:
        return self._compare(">", other)

    def __ge__(self, other: Operand) -> Word:
        return self._compare(">=", other)

    def __eq__(self, other: Operand) -> Word:  # type: ignore[override]
        return self._compare("==", other)

    def __ne__(self, other: Operand) -> Word:  # type: ignore[override]
        return self._compare("!=", other)

    # Lanes

    def lane(self, number: int) -> Word:
        return Word(self._emitter, self._builder.extract_element(self.value, LANE_INDEX(number)))

    def repeated(self, lanes: int) -> Word:
        """Repeat a scalar, or a shorter vector end to end, until it fills so many lanes."""
        if self.lanes in (0, lanes):
            return self._emitter.word(self, lanes=lanes)
        sources = type_in_lanes(LANE_INDEX, lanes)([lane % self.lanes for lane in range(lanes)])
        return Word(self._emitter, self._builder.shuffle_vector(self.value, self.value, sources))

    def all(self) -> Word:
        """Whether a condition holds in every lane."""
        if not self.lanes:
            return self
        bits = self._builder.bitcast(self.value, ir.IntType(self.lanes))
        return Word(self._emitter, self._builder.icmp_signed("==", bits, bits.type(-1)))

    def any(self) -> Word:
        """Whether a condition holds in some lane."""
        return ~(~self).all()

    # The same bits as another type

    def bits(self) -> Word:
        """The integer that has the bits of this float64."""
        return Word(self._emitter, self._builder.bitcast(self.value, type_in_lanes(INTEGER, self.lanes)))

    def as_float64(self) -> Word:
        """The float64 that has the bits of this integer."""
        return Word(self._emitter, self._builder.bitcast(self.value, type_in_lanes(DOUBLE, self.lanes)))

    def as_address_of(self, element: ElementName) -> Word:
        """The address that this integer is."""
        pointee = {"int64": INTEGER, "float64": DOUBLE, "number": self._emitter.number}[element]
        return Word(self._emitter, self._builder.inttoptr(self.value, pointee.as_pointer()), pointee)

    def as_integer(self) -> Word:
        """The integer that this address is. An integer stays as it is."""
        if self._pointee is None:
            return self
        return Word(self._emitter, self._builder.ptrtoint(self.value, INTEGER))

    # Memory, where this word is an address

    def offset(self, index: Word | int) -> Word:
        """The address that is `index` elements further on."""
        distance = self._emitter.word(index, INTEGER)
        return Word(self._emitter, self._builder.gep(self.value, [distance.value], inbounds=False), self._pointee)

    def __getitem__(self, index: Word | int) -> Word:
        return Word(self._emitter, self._builder.load(self.offset(index).value))

    def __setitem__(self, index: Word | int, value: Operand) -> None:
        self._builder.store(self._emitter.word(value, self._pointee).value, self.offset(index).value)

    def load_lanes(self, index: Word | int, lanes: int) -> Word:
        """Load the elements from `index` on into so many lanes. With 0 lanes, this loads one element."""
        place = self._vector_address(index, type_in_lanes(self._pointee, lanes))
        return Word(self._emitter, self._builder.load(place, align=_ALIGNMENT_BYTES))

    def store_lanes(self, index: Word | int, value: Word) -> None:
        """Store all the lanes of a vector from `index` on, or a scalar at `index`."""
        vector = self._emitter.word(value, self._pointee).value
        self._builder.store(vector, self._vector_address(index, vector.type), align=_ALIGNMENT_BYTES)

    def load(self, index: Word | int, mask: Word | None) -> Word:
        """Load the elements from `index` on into the lanes of `mask`, and zeros into the other lanes.

        Memory under the other lanes is not touched, and need not exist. Without a mask, this loads one element.
        """
        if mask is None:
            return self[index]
        zeros = self._emitter.word(0, self._pointee, mask.lanes).value
        operands = [self._vector_address(index, zeros.type), LANE_INDEX(_ALIGNMENT_BYTES), mask.value, zeros]
        return self._emitter.call_llvm(f"llvm.masked.load.{_type_suffix(zeros.type)}.p0", zeros.type, operands)

    def store(self, index: Word | int, mask: Word | None, value: Operand) -> None:
        """Store the lanes of `mask` from `index` on. Without a mask, this stores one element.

        Some processors take ten times as long for this as for `store_lanes`.
        """
        if mask is None:
            self[index] = value
            return
        vector = self._emitter.word(value, self._pointee, mask.lanes).value
        operands = [vector, self._vector_address(index, vector.type), LANE_INDEX(_ALIGNMENT_BYTES), mask.value]
        self._emitter.call_llvm(f"llvm.masked.store.{_type_suffix(vector.type)}.p0", ir.VoidType(), operands)

    def _vector_address(self, index: Word | int, vector_type: ir.Type) -> ir.Value:
        return self._builder.bitcast(self.offset(index).value, vector_type.as_pointer())
