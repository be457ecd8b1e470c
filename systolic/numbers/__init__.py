"""Number formats, and arithmetic that is correctly rounded in each of them.

`_parsing` turns a name into a `Format` (`_formats`). A format is split into `Rules` and `Parameters`
(`_parameters`), from which `_arithmetic` makes its operations and `_rounding` rounds their results. Both are written
over `_primitives`, so that the same code serves Python floats, numpy arrays and machine code. `_exact` has the
sums of products that a complex division or modulus does not round in fixed point.

Every format but float32 is carried in float64. Where rounding twice could change a result, an operation also works out
what float64 lost of the exact result, and rounds by both. That needs range and digits to spare, which sets the limits
on the widths.
"""

from ._arithmetic import arithmetic
from ._arrays import Floats, joined, number_array, real_array
from ._digits import digits_of, few_digits, tolerable_error
from ._formats import EXACT, Format
from ._parameters import PARAMETERS, Rules
from ._parsing import EXPONENT_BITS, MOST_FIXED_BITS, parse_format, parse_signal_formats
from ._primitives import ARRAYS, SCALARS, Function, Primitives

__all__ = [
    "ARRAYS",
    "EXACT",
    "EXPONENT_BITS",
    "MOST_FIXED_BITS",
    "PARAMETERS",
    "SCALARS",
    "Floats",
    "Format",
    "Function",
    "Primitives",
    "Rules",
    "arithmetic",
    "digits_of",
    "few_digits",
    "joined",
    "number_array",
    "parse_format",
    "parse_signal_formats",
    "real_array",
    "tolerable_error",
]
