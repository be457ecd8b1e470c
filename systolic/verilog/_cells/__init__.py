"""A cell program as a pipelined Verilog module. It knows nothing of the array that the cell stands in.

A program becomes a graph of *terms* (`terms.py`), in which its update and downdate share operators (`sharing.py`).
Each term becomes *pieces* of logic (`operators.py`, `logic.py`). Each piece gets a cycle (`stages.py`) within the
steps that the program has (`budget.py`). `module.py` writes the result.
"""

from .budget import Budget
from .module import CellModule, CellPort, Role

__all__ = ["Budget", "CellModule", "CellPort", "Role"]
