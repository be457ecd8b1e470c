"""The values that a cell program computes with. Arithmetic on them builds an expression graph.

A value's `op` says how it is computed from its operands:

- "input" is the port or register `name` as the firing reads it, and "constant" is the number `constant`.
- "add", "sub", "mul", "div", "neg", "abs" and "sqrt" are arithmetic. "shift" multiplies by `constant`, a power of two.
- The `CONDITIONS` are true or false, and "where" chooses between two numbers by one of them.
- "scale" is the power of two that `normalized` finds. "down" divides by such a scale, and "up" multiplies by it.
- "real", "imag" and "conjugate" exist only until a datapath splits complex values into parts.
- "round" rounds to the value's `format`. Only a datapath adds it.

A value in the format `EXACT` is not rounded. A datapath uses such values within complex operations in fixed point.
"""

from __future__ import annotations

import cmath
import inspect
import linecache
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from numbers import Complex, Integral
from pathlib import PurePath
from types import FrameType
from typing import Any, NamedTuple, NoReturn

from ..numbers import Format


class Untraceable(Exception):
    """The program did something that hardware cannot; the text is the remedy."""


class Requirement(NamedTuple):
    """A condition that must hold in every firing, and the message of the breakdown if it does not."""

    condition: Value
    message: str


class Place(NamedTuple):
    """A line of a user's program."""

    file: str
    line: int

    def __str__(self) -> str:
        """The file's name, the line's number, and its text if that can be had. A saved page should show no folders."""
        text = linecache.getline(self.file, self.line).strip()
        return f"{PurePath(self.file).name}, line {self.line}" + (f": {text}" if text else "")


@dataclass
class Recording:
    """What one traced call did, in order."""

    values: list[Value] = field(default_factory=list)
    requirements: list[Requirement] = field(default_factory=list)
    # The Python frames that computed values, as an ordered set. Their variables' names label the equations.
    frames: dict[FrameType, None] = field(default_factory=dict)
    # During a rewrite, the value of the user's program that the new values stand for.
    written: Value | None = None


CONDITIONS = frozenset({"<", "<=", ">", ">=", "==", "!=", "&", "|", "~"})
# How many of an operator's first operands are conditions. All other operands are numbers.
_CONDITION_OPERANDS = {"&": 2, "|": 2, "~": 1, "where": 1}
_LONGEST_SHIFT = 126
_RECORDING: ContextVar[Recording] = ContextVar("recording")


@contextmanager
def recorded() -> Iterator[Recording]:
    """Record the values and requirements that are made within the block. No value can be made outside such a block."""
    recording = Recording()
    token = _RECORDING.set(recording)
    try:
        yield recording
    finally:
        _RECORDING.reset(token)
        # The frames lead back to the recording, and to all their callers. That circle would keep a whole run alive.
        recording.frames.clear()


@contextmanager
def in_place_of(old: Value) -> Iterator[None]:
    """Mark the values that are made within the block as a rewrite of `old`, so that messages can quote its line."""
    recording = _RECORDING.get()
    recording.written = old.written
    try:
        yield
    finally:
        recording.written = None


class Value:
    """A number inside a cell program. It supports + − * /, abs, shifts, comparisons, and & | ~ on comparisons.

    It may turn out to be complex, so it has `real`, `imag` and `conjugate`.
    """

    __array_ufunc__ = None  # makes a numpy number on the left leave the arithmetic to this class

    def __init__(self, op: str, *operands: Value | complex, name: str = "", constant: Any = 0.0) -> None:
        recording = _RECORDING.get(None)
        if recording is None:
            raise TypeError("sqrt, where and require work only inside a function decorated with @cell")
        self.op = op
        self.operands = tuple(map(as_value, operands))
        self.name = name
        self.constant = constant  # a float, or in a program as written, perhaps a complex number
        self.format: Format | None = None  # where it is not the run's
        self.index = len(recording.values)  # higher than the indices of its operands
        _check_operands(op, self.operands)
        recording.values.append(self)
        self._written = recording.written
        self.place: Place | None = None  # of a value that the user wrote; a rewrite's values have that of `written`
        frame = _calling_frame() if recording.written is None else None
        if frame is not None:
            self.place = Place(frame.f_code.co_filename, frame.f_lineno)
            if op != "input":
                recording.frames[frame] = None

    @property
    def written(self) -> Value:
        """The value of the user's program that this value is, or helps to compute. Its `place` is the user's line."""
        return self if self._written is None else self._written

    def __add__(self, other: Value | complex) -> Value:
        return Value("add", self, other)

    def __radd__(self, other: complex) -> Value:
        return Value("add", other, self)

    def __sub__(self, other: Value | complex) -> Value:
        return Value("sub", self, other)

    def __rsub__(self, other: complex) -> Value:
        return Value("sub", other, self)

    def __mul__(self, other: Value | complex) -> Value:
        return Value("mul", self, other)

    def __rmul__(self, other: complex) -> Value:
        return Value("mul", other, self)

    def __truediv__(self, other: Value | complex) -> Value:
        return Value("div", self, other)

    def __rtruediv__(self, other: complex) -> Value:
        return Value("div", other, self)

    def __pow__(self, exponent: int) -> Value:
        if not isinstance(exponent, int | float) or exponent != 2:
            raise Untraceable("The only power is ** 2. Write out the multiplications, or use systolic.sqrt.")
        return self * self

    def __pos__(self) -> Value:
        return self

    def __neg__(self) -> Value:
        return Value("neg", self)

    def __abs__(self) -> Value:
        return Value("abs", self)

    def __lt__(self, other: Value | complex) -> Value:
        return Value("<", self, other)

    def __le__(self, other: Value | complex) -> Value:
        return Value("<=", self, other)

    def __gt__(self, other: Value | complex) -> Value:
        return Value(">", self, other)

    def __ge__(self, other: Value | complex) -> Value:
        return Value(">=", self, other)

    def __eq__(self, other: Value | complex) -> Value:  # type: ignore[override]
        return Value("==", self, other)

    def __ne__(self, other: Value | complex) -> Value:  # type: ignore[override]
        return Value("!=", self, other)

    def __and__(self, other: Value) -> Value:
        return Value("&", self, other)

    def __or__(self, other: Value) -> Value:
        return Value("|", self, other)

    def __invert__(self) -> Value:
        return Value("~", self)

    def __lshift__(self, places: int) -> Value:
        return Value("shift", self, constant=2.0 ** _checked_places(places))

    def __rshift__(self, places: int) -> Value:
        return Value("shift", self, constant=2.0 ** -_checked_places(places))

    @property
    def real(self) -> Value:
        if self.op in ("real", "imag", "abs", "sqrt"):
            return self
        return Value("real", self)

    @property
    def imag(self) -> Value:
        return Value("imag", self)

    def conjugate(self) -> Value:
        return Value("conjugate", self)

    conj = conjugate
    __hash__ = object.__hash__  # == builds a comparison, so sets and dicts go by identity

    def __bool__(self) -> NoReturn:
        raise Untraceable(
            "A Python if, and, or, min or max needs the data, but a program is traced before there is any. "
            "Choose with systolic.where(condition, a, b), and join conditions with &, | and ~."
        )

    def __float__(self) -> NoReturn:
        raise Untraceable("A cell's value is not a Python float. Use + − * /, abs and systolic.sqrt.")


def _calling_frame() -> FrameType | None:
    """The innermost Python frame outside this module, which is that of the code whose arithmetic made a value."""
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals is globals():
        frame = frame.f_back
    return frame


def as_value(operand: object) -> Value:
    """The operand itself if it is a value, and else a new constant. A constant without an imaginary part is a float."""
    if isinstance(operand, Value):
        return operand
    if not isinstance(operand, Complex) or not cmath.isfinite(complex(operand)):
        raise Untraceable(f"{operand!r} is not a finite number. Compute with ports, registers and those.")
    number = complex(operand)
    return Value("constant", constant=number if number.imag else number.real)


def needed(wanted: Iterable[Value]) -> tuple[Value, ...]:
    """The wanted values and all the values that they are computed from, in the order in which they were made."""
    reached = set()
    to_visit = list(wanted)
    while to_visit:
        value = to_visit.pop()
        if value not in reached:
            reached.add(value)
            to_visit += value.operands
    return tuple(sorted(reached, key=lambda value: value.index))


def _checked_places(places: object) -> int:
    if not isinstance(places, Integral) or not 0 <= int(places) <= _LONGEST_SHIFT:
        raise Untraceable(f"A shift is by a fixed whole number of places, from 0 to {_LONGEST_SHIFT}.")
    return int(places)


def _check_operands(op: str, operands: tuple[Value, ...]) -> None:
    """Refuse a number where the operator needs a condition, and a condition where it needs a number."""
    conditions = _CONDITION_OPERANDS.get(op, 0)
    for position, operand in enumerate(operands):
        if position < conditions and operand.op not in CONDITIONS:
            raise Untraceable("A condition must be a comparison, such as x > 0.")
        if position >= conditions and operand.op in CONDITIONS:
            raise Untraceable("A comparison is not a number. Use systolic.where(condition, 1, 0).")


def sqrt(value: Value) -> Value:
    """The square root, inside a cell program."""
    return Value("sqrt", value)


def where(condition: Value, if_true: Value | complex, if_false: Value | complex) -> Value:
    """A multiplexer. As in hardware, both choices are computed and counted."""
    return Value("where", condition, if_true, if_false)


def require(condition: Value, message: str) -> None:
    """Break the run down, with `message`, in a firing where `condition` is false."""
    _check_operands("where", (as_value(condition),))
    _RECORDING.get().requirements.append(Requirement(condition, message))


def normalized(a: Value, b: Value) -> tuple[Value, Value, Value]:
    """Return a / k, b / k and k, where k is a power of two. It is 1 unless a² + b² would overflow or underflow."""
    k = Value("scale", a, b)
    return Value("down", a, k), Value("down", b, k), k


def restored(value: Value, k: Value) -> Value:
    """Multiply by the k that `normalized` gave. Both functions are shifts, so neither counts as an operation."""
    return Value("up", value, k)
