"""Where the serial loops round: in each kind of cell's arithmetic, and in each port or register."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from systolic.numbers import Format, Primitives

from .._formulas.operations import Lift, Number, Operations, Real
from .._method import Method


class Precision:
    """Rounds where a method's cells do: in `boundary` and `internal` arithmetic, and in each port or register.

    `split_signals` are the complex ports that a stage carries as two real values, named like s_re and s_im.
    """

    def __init__(
        self, method: Method, is_complex: bool, primitives: Primitives, lift: Lift, split_signals: Collection[str] = ()
    ) -> None:
        self._method = method
        self._primitives = primitives
        self._lift = lift
        self._signal_formats = method.signals(is_complex)
        self._signal_of_part = {name + part: name for name in split_signals for part in ("_re", "_im")}
        self._by_format: dict[Format, Operations] = {}
        self.boundary = self._operations(method.boundary_format)
        self.internal = self._operations(method.internal_format)

    def _operations(self, number_format: Format) -> Operations:
        if number_format not in self._by_format:
            # A format's short cuts hold only if every operand is a value of that format. The processor's float32 also
            # needs float32 operands, and with several formats all values travel as float64.
            has_foreign_operands = bool(self._method.given) or not number_format.holds(self._method.format)
            lacks_float32 = bool(self._signal_formats) and number_format.name == "float32"
            adapted = replace(number_format, loose=has_foreign_operands or lacks_float32)
            self._by_format[number_format] = Operations(adapted, self._primitives, self._lift)
        return self._by_format[number_format]

    def _of_signal(self, name: str) -> Operations:
        signal = self._signal_of_part.get(name, name)
        return self._operations(self._signal_formats.get(signal, self._method.format))

    def one(self, name: str) -> Real:
        """Return 1, as the signal `name` holds it. If that is an imaginary part, it holds 0."""
        operations = self._of_signal(name)
        is_imaginary = name in self._signal_of_part and name.endswith("_im")
        return operations.zero if is_imaginary else operations.one

    def in_signal(self, name: str, value: Real | Number) -> Any:
        """Return a real value or a `Number`, as the signal `name` holds it."""
        if not self._signal_formats:
            return value  # everything is in the run's format already
        rounded = self._of_signal(name).rounded
        return tuple(map(rounded, value)) if isinstance(value, tuple) else rounded(value)
