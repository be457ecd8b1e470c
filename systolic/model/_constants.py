"""The constants of a design, and what a run's formats make of them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from ..errors import InputError
from ..numbers import Format
from ._design import Design
from ._expression import Place
from ._program import FLAG

# A format may change a constant by this share of its size without a warning.
_TOLERATED_CHANGE = 0.01


class Constant(NamedTuple):
    """A number in a program, a tie or a link's initial value, as it was written."""

    value: complex
    format: Format  # to which it is rounded
    owner: str  # in words that follow the value, such as "of a cell"
    place: Place | None = None  # its line, if it is in a program

    @property
    def rounded(self) -> complex:
        return complex(self.format.constant(self.value.real), self.format.constant(self.value.imag))

    @property
    def is_out_of_range(self) -> bool:
        return bool(self.format.overflows(self.value.real) or self.format.overflows(self.value.imag))

    @property
    def text(self) -> str:
        return _spelled(self.value, digits=9)

    @property
    def rounded_text(self) -> str:
        return _spelled(self.rounded, digits=5)


def _spelled(number: complex, digits: int) -> str:
    """A number with so many digits. The whole part of a fixed-point number is never cut."""
    largest_part = max(abs(number.real), abs(number.imag))
    if largest_part < 2.0**48:
        digits = max(digits, len(str(int(largest_part))))
    return f"{number if number.imag else number.real:.{digits}g}"


def changed_constants(
    source: Design, design: Design, run_format: Format, port_format: Callable[[str], Format]
) -> tuple[Constant, ...]:
    """The constants that their formats change by more than 1%, each once. A constant that would be infinite is refused.

    `design` is `source` as it runs, and `port_format` gives the format of a port of `source`.
    """
    changed = []
    for constant in dict.fromkeys([*_of_programs(design, run_format), *_of_ports(source, port_format)]):
        try:
            change = abs(constant.rounded - constant.value)
        except InputError as error:
            if constant.place is None:
                raise
            raise InputError(f"{error} The constant is in {constant.place}") from None
        if change > _TOLERATED_CHANGE * abs(constant.value):
            changed.append(constant)
    return tuple(changed)


def _of_programs(design: Design, run_format: Format) -> Iterator[Constant]:
    """A complex constant is judged as a whole. A factor of 1j is not among them, since no number stands for it."""
    for program in design.programs:
        for value in program.constants:
            written = value.written
            if written.op == "constant":
                yield Constant(written.constant, value.format or run_format, "of a cell", written.place)


def _of_ports(source: Design, port_format: Callable[[str], Format]) -> Iterator[Constant]:
    for tie in source.ties:
        if tie.port != FLAG:
            yield Constant(tie.value, port_format(tie.port), f"that is tied to port {tie.port!r}")
    for port, value in dict.fromkeys(source.initial):
        if port != FLAG:
            yield Constant(value, port_format(port), f"that first waits on the link to port {port!r}")
