"""A cell program as a pipelined Verilog module. It knows nothing of the array that the cell stands in.

`systolic.operators` has made a graph of *terms* of the program, and says which steps the program has. Each term
becomes *pieces* of logic (`operators.py`, `logic.py`). Each piece gets a cycle within those steps (`stages.py`).
`module.py` writes the result.
"""

from .module import CellModule, CellPort, Role

__all__ = ["CellModule", "CellPort", "Role"]
