"""A cycle-level simulator of systolic arrays. The arrays themselves are in `arrays`, pictures in `viz`."""

from ._errors import Breakdown, DesignError, InputError, SystolicError
from ._expression import Value, require, sqrt, where
from ._network import Network
from ._program import by_flag, cell
from ._run import Check, Run
from ._trace import Firing, Trace

__all__ = [
    "Breakdown",
    "Check",
    "DesignError",
    "Firing",
    "InputError",
    "Network",
    "Run",
    "SystolicError",
    "Trace",
    "Value",
    "by_flag",
    "cell",
    "require",
    "sqrt",
    "where",
]
