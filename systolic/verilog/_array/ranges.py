"""The range of values of each port and register of a design's cells."""

import numpy as np

from ...engines import Machine
from ...errors import InputError
from ...model import Indices
from ...numbers import Floats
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
        return int(self.all_units(name, np.array([value], float))[0])

    def all_units(self, name: str, values: Floats) -> Indices:
        """Do as `units`, for many values at once."""
        limits = self.of(name)
        units = np.asarray(values, float) * 2.0**limits.fraction
        is_held = (units == np.floor(units)) & (limits.low <= units) & (units <= limits.high)
        if not is_held.all():
            value = values[~is_held][0]
            raise InputError(f"{name} is given the value {value:g}, which {limits} does not hold. Rename it.")
        return np.asarray(units, np.intp)
