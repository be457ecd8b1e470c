"""What decides the code of a kernel, and how many cells that code fires at once."""

from __future__ import annotations

from typing import NamedTuple

from ...model import Program
from ...native import vector_bytes
from ...numbers import Format, Rules
from .shape import Shape


class Recipe(NamedTuple):
    """All that the code for a program's cells depends on. The array's size and the formats' widths are not in it."""

    shape: Shape
    program: Program | None  # None if it runs by tables of instructions, so that other programs can share the code
    rules: tuple[Rules, ...]  # for each of the program's formats
    counts_overflows: tuple[bool, ...]  # for each format: whether an overflow gives a finite number, and is counted
    keeps_ranges: bool
    channel_lanes: int = 1  # the lanes of a group of channels
    scratch_vectors: int = 0  # the size of the scratch memory that the tables need

    @classmethod
    def of(cls, shape: Shape, program: Program, run_format: Format, *, keeps_ranges: bool) -> Recipe:
        formats = [number_format or run_format for number_format in program.formats]
        rules = tuple(number_format.rules for number_format in formats)
        counts_overflows = tuple(number_format.bounded for number_format in formats)
        return cls(shape, program, rules, counts_overflows, keeps_ranges)

    @property
    def single(self) -> bool:
        """Whether the kernel works in float32."""
        return self.rules[0].native == "float32"

    @property
    def is_fixed_point(self) -> bool:
        """Whether all the program's formats are fixed point, in which no value is ever infinite or NaN."""
        return all(rules.fixed for rules in self.rules)

    @property
    def vector_lanes(self) -> int:
        """How many of the kernel's numbers fill one of this processor's vectors."""
        computes_in_float32 = self.single or self.rules[0].half
        return vector_bytes() // (4 if computes_in_float32 else 8)
