"""The range of values of each port and register of a design's cells."""

from ...engines import Machine
from ...errors import InputError
from .._text import FLAG_RANGE, Range, union


class Ranges:
    """Ranges go by name: a port or register has the same format in every cell."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine

    def of(self, name: str) -> Range:
        """Return the range of a port or register in its own format."""
        if self._machine.is_flag(name):
            return FLAG_RANGE
        return Range.of(self._machine.datapath.format_of(name))

    def arriving(self, port: str) -> Range:
        """Return the range of all that can arrive at an input.

        A link may bring a value in another format. The program that reads it does the rounding.
        """
        ranges = [self.of(port)]
        for link in self._machine.design.links:
            ranges += [self.of(output) for output, target in link.ports if target == port]
        return union(ranges)

    def units(self, name: str, value: float) -> int:
        """Return a value of a port or register as a whole number of its last places."""
        values = self.of(name)
        units = float(value) * 2.0**values.fraction
        if not (units.is_integer() and values.low <= units <= values.high):
            raise InputError(f"{name} is given the value {value:g}, which {values} does not hold. Rename it.")
        return int(units)
