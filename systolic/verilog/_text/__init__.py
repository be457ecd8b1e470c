"""Writing Verilog text: legal names, signals of exact width, and modules. It knows nothing of cells or arrays."""

from .library import PART_NAMES, part_definitions
from .module import Case, Line, Module, ModulePort, choice, concatenated
from .names import RESERVED, Names, comments, harmless
from .signals import BIT, FLAG_RANGE, Range, Signal, literal, names_read, renamed, union, unsigned

__all__ = [
    "BIT",
    "FLAG_RANGE",
    "PART_NAMES",
    "RESERVED",
    "Case",
    "Line",
    "Module",
    "ModulePort",
    "Names",
    "Range",
    "Signal",
    "choice",
    "comments",
    "concatenated",
    "harmless",
    "literal",
    "names_read",
    "part_definitions",
    "renamed",
    "union",
    "unsigned",
]  # fmt: skip
