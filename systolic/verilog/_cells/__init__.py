"""A cell program as a pipelined Verilog module. It knows nothing of the array that the cell stands in.

`systolic.operators` has made a graph of *terms* of the program, and says which steps the program has. Each term
becomes *pieces* of logic (`operators.py`, `logic.py`). Each piece gets a cycle within those steps (`stages.py`).
`module.py` writes the result. `multipliers.py` says how a wide product is cut for a chip.
"""

from .module import CellModule, CellPort, Role
from .multipliers import DEFAULT_MULTIPLIER, MULTIPLIERS, check_multiplier

__all__ = ["DEFAULT_MULTIPLIER", "MULTIPLIERS", "CellModule", "CellPort", "Role", "check_multiplier"]
