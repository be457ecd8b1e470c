"""A format as its arithmetic sees it: `Rules` that choose the code, and `Parameters` that the code reads.

The widths appear only in the parameters, which are passed at run time. So machine code that was compiled for one
format serves every format with the same rules.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ._primitives import Operand


class Rules(NamedTuple):
    """The part of a format that decides which code runs."""

    # "float64" or "float32" if the processor's own arithmetic is used. Then no other rule applies.
    native: str = ""
    fixed: bool = False
    truncate: bool = False
    wrap: bool = False
    # Rounding needs what float64 lost of the exact result, as well as the float64 result.
    residuals: bool = False
    # An operand may be a number of another format.
    loose: bool = False
    # The format is plain float16, to which many processors can round.
    half: bool = False
    # Fixed point hopes for no overflow and no doubtful rounding, and shows `Primitives.watch` what would reveal them.
    # If there was one after all, the caller repeats the work without this rule.
    hopeful: bool = False


class FloatParameters(NamedTuple):
    """The numbers that the arithmetic of a floating-point format reads."""

    epsilon: float
    largest: float
    smallest_normal: float
    # The size of a result that overflowed: `largest` or infinity.
    after_overflow: float
    # Operands from `safe_from` up to `safe_below` can be squared and added as they are.
    safe_from: float
    safe_below: float
    # Other operands are first shifted to between this power of two and twice it.
    scale_target: float


class FixedParameters(NamedTuple):
    """The numbers that the arithmetic of a fixed-point format reads. Shared names are as in `FloatParameters`."""

    epsilon: float
    largest: float
    # 1 / epsilon, by which a value becomes a count of last places.
    inverse_epsilon: float
    # The length of the range, by which a value wraps. The range starts at −span / 2.
    span: float
    safe_from: float
    safe_below: float
    scale_target: float


# An engine passes either record as a plain sequence of its own kind of operand, so the arithmetic reads the fields by
# the positions below. A field that both records have is at the same position in each.
Parameters = Sequence[Operand]
PARAMETERS = len(FloatParameters._fields)

EPSILON = FloatParameters._fields.index("epsilon")
LARGEST = FloatParameters._fields.index("largest")
SMALLEST_NORMAL = FloatParameters._fields.index("smallest_normal")
AFTER_OVERFLOW = FloatParameters._fields.index("after_overflow")
SAFE_FROM = FloatParameters._fields.index("safe_from")
SAFE_BELOW = FloatParameters._fields.index("safe_below")
SCALE_TARGET = FloatParameters._fields.index("scale_target")
INVERSE_EPSILON = FixedParameters._fields.index("inverse_epsilon")
SPAN = FixedParameters._fields.index("span")
