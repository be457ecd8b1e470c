"""A cell program as a pipelined Verilog module. It knows nothing of the array that the cell stands in.

`systolic.operators` has made a graph of *terms* of the program, and says which steps the program has. Each term
becomes *pieces* of logic (`operators.py`, `logic.py`). Each piece gets a cycle within those steps (`stages.py`).
`module.py` writes the result. `multipliers.py` says how a wide product is cut for a chip.

An operator with a latency has exactly that many pipeline stages. Logic without a latency, such as a choice or a shift,
shares the stages beside it. If the program only has a latency as a whole, it is spread over that many stages.
Arithmetic is exact and then rounded once, and each wire is as wide as its range needs. Dividers and roots are written
out, with a step for each bit. A cell's register is read as soon as the previous firing has computed it, and is written
as soon as its new value is known.
"""

from .module import CellModule, CellPort, PortRole
from .multipliers import DEFAULT_MULTIPLIER, MULTIPLIERS, check_multiplier

__all__ = ["DEFAULT_MULTIPLIER", "MULTIPLIERS", "CellModule", "CellPort", "PortRole", "check_multiplier"]
