"""A cycle-level simulator of systolic arrays. The arrays themselves are in `arrays`, pictures in `viz`."""

from importlib import import_module
from typing import TYPE_CHECKING

from .errors import Breakdown, DesignError, InputError, SystolicError

if TYPE_CHECKING:
    from ._network import Network
    from .model import Program, Value, by_flag, cell, normalized, require, restored, sqrt, where
    from .results import Check, Firing, Notation, Run, Symbol, Trace
    from .verilog import write_verilog

__all__ = [
    "Breakdown", "Check", "DesignError", "Firing", "InputError", "Network", "Notation", "Program", "Run", "Symbol",
    "SystolicError", "Trace", "Value", "by_flag", "cell", "normalized", "require", "restored", "sqrt", "where",
    "write_verilog",
]  # fmt: skip

# A layer is imported when it is first used, so that `systolic --help` need not wait for the simulator.
_NAMES_BY_MODULE = {
    "_network": ("Network",),
    "engines": (),
    "model": ("Program", "Value", "by_flag", "cell", "normalized", "require", "restored", "sqrt", "where"),
    "numbers": (),
    "results": ("Check", "Firing", "Notation", "Run", "Symbol", "Trace"),
    "timing": (),
    "verilog": ("write_verilog",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _NAMES_BY_MODULE:
            return import_module(f".{name}", __name__)
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                return getattr(import_module(f".{module}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
