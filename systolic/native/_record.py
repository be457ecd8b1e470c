"""Records that Python and machine code share. One declaration gives both sides their offsets.

Every field takes 64 bits. Python sees records as a numpy array of the record's `dtype`, and a kernel sees each
as an instance of the record's class, whose attributes load and store.

    class Job(Record):
        count = Integer()
        values = Address("float64")

Python makes such records with `np.zeros(n, Job.dtype)`, or a single one with `Packed(Job, count=3, values=array)`.
While a kernel is written, `job.count` emits a load, and `job.count = 0` emits a store.
"""

from __future__ import annotations

import ctypes
import math
import operator
import struct
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeAlias, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ._machine_code import CACHE_LINE_BYTES

if TYPE_CHECKING:
    from ._word import ElementName, Word

T = TypeVar("T")
R = TypeVar("R", bound="Record")
# What Python gives for a field: a number, or an array or a `Packed` record whose address is meant.
HostValue: TypeAlias = "float | NDArray[np.generic] | Packed"


def address(array: NDArray[np.generic]) -> int:
    """The address of an array's first element. It is valid only while the array lives."""
    try:
        # This is 2.5 times as quick as numpy's way, but works only for a writable array in C order.
        in_c_order = array.T if array.flags.f_contiguous else array
        return ctypes.addressof(ctypes.c_char.from_buffer(in_c_order))  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return array.ctypes.data


def aligned_empty(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """As `np.empty`, but the array starts on a cache line, so that no vector in it need straddle two."""
    return _aligned(np.empty, shape, np.dtype(dtype))


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """As `np.zeros`, but the array starts on a cache line."""
    return _aligned(np.zeros, shape, np.dtype(dtype))


def _aligned(allocate: Callable[..., NDArray[Any]], shape: tuple[int, ...], dtype: np.dtype[Any]) -> NDArray[Any]:
    size = math.prod(shape)
    memory = allocate(size + CACHE_LINE_BYTES // dtype.itemsize, dtype)
    start = -address(memory) % CACHE_LINE_BYTES // dtype.itemsize
    return memory[start : start + size].reshape(shape)


def addresses_of_rows(array: NDArray[np.generic]) -> NDArray[np.int64]:
    """The address of `array[k]` for each k."""
    return address(array) + array.strides[0] * np.arange(len(array), dtype=np.int64)


class Field(ABC, Generic[T]):
    """A field of a record, which a kernel reads as a `T`.

    Python turns a value into 64 bits with `encoded`, and a kernel reads those with `decoded`.
    """

    host_type: ClassVar[type[np.generic]] = np.int64  # its type in the record's `dtype`
    position: int  # among the record's fields
    # Gives the field's 64 bits for a value from Python, whose type depends on the kind of field.
    encoded: Callable[[Any], int]

    def __get__(self, record: Record, owner: type[Record]) -> T:
        return self.decoded(record.words[self.position])

    @abstractmethod
    def decoded(self, bits: Word) -> T:
        """What the field's 64 bits mean to a kernel."""


class Integer(Field["Word"]):
    """A signed integer of 64 bits."""

    encoded = staticmethod(operator.index)

    def __set__(self, record: Record, value: Word | int) -> None:
        record.address[self.position] = value

    def decoded(self, bits: Word) -> Word:
        return bits


class Float64(Field["Word"]):
    """A float64, also in a kernel that works in float32."""

    host_type = np.float64

    def __set__(self, record: Record, value: Word) -> None:
        record.address[self.position] = value.bits()

    def decoded(self, bits: Word) -> Word:
        return bits.as_float64()

    @staticmethod
    def encoded(value: float) -> int:
        bits: int = struct.unpack("q", struct.pack("d", value))[0]
        return bits


class Address(Field["Word"]):
    """The address of an array's elements. Nothing checks their type or their number."""

    encoded = staticmethod(address)

    def __init__(self, element: ElementName) -> None:
        self._element = element

    def decoded(self, bits: Word) -> Word:
        return bits.as_address_of(self._element)


class RecordAddress(Field["RecordArray[R]"]):
    """The address of a record, or of an array of records. A kernel picks a record by its index."""

    def __init__(self, record_type: type[R]) -> None:
        self._record_type = record_type

    def decoded(self, bits: Word) -> RecordArray[R]:
        return RecordArray(self._record_type, bits.as_address_of("int64"))

    @staticmethod
    def encoded(value: NDArray[np.void] | Packed) -> int:
        return value.address if isinstance(value, Packed) else address(value)


class Record:
    """Subclass this with fields as class attributes. A subclass of a record has its parent's fields first.

    An instance exists only while a kernel is written. Each use of a field of a record in memory loads it afresh,
    so a hot loop should read the field into a local name beforehand.
    """

    fields: ClassVar[Mapping[str, Field[Any]]] = {}
    dtype: ClassVar[np.dtype[np.void]]

    def __init_subclass__(cls) -> None:
        fields = dict(cls.fields)
        for name, field in vars(cls).items():
            if isinstance(field, Field):
                field.position = len(fields)
                fields[name] = field
        cls.fields = fields
        cls.dtype = np.dtype([(name, field.host_type) for name, field in fields.items()])

    def __init__(self, words: Word | list[Word]) -> None:
        """`words` is the address of a record in memory, or the list of a kernel's arguments."""
        self.words = words

    @property
    def address(self) -> Word:
        """Where the record is in memory. Fields are assigned through this."""
        if isinstance(self.words, list):
            raise TypeError("A kernel's parameters have no address, and cannot be assigned. Use Code.variable.")
        return self.words


class RecordArray(Generic[R]):
    """Consecutive records in memory, as a kernel sees them."""

    def __init__(self, record_type: type[R], first: Word) -> None:
        self._record_type = record_type
        self._first = first

    def __getitem__(self, index: Word | int) -> R:
        return self._record_type(self._first.offset(index * len(self._record_type.fields)))


class Encoder:
    """Turns values from Python, given by name, into the 64 bits of each of a record's fields."""

    def __init__(self, record_type: type[Record]) -> None:
        self._record_type = record_type
        self._names = record_type.fields.keys()
        self._encoders: list[tuple[str, Callable[[HostValue], int]]] = [
            (name, field.encoded) for name, field in record_type.fields.items()
        ]

    def encode(self, values: Mapping[str, HostValue]) -> list[int]:
        if values.keys() != self._names:
            raise TypeError(f"{self._record_type.__name__} takes {list(self._names)}, and not {list(values)}.")
        return [encode(values[name]) for name, encode in self._encoders]


class Packed:
    """One record in memory, filled by Python. It keeps alive the arrays whose addresses it holds."""

    def __init__(self, record_type: type[Record], /, **values: HostValue) -> None:
        self._record_type = record_type
        self._values = values
        self._words = np.array(Encoder(record_type).encode(values), np.int64)
        self.address = address(self._words)

    def __reduce__(self) -> tuple[Callable[..., Packed], tuple[type[Record], dict[str, HostValue]]]:
        # The arrays of a copy lie elsewhere, so it is packed afresh.
        return _packed, (self._record_type, self._values)


def _packed(record_type: type[Record], values: dict[str, HostValue]) -> Packed:
    return Packed(record_type, **values)
