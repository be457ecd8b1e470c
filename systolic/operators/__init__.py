"""The operators that a program needs in hardware, in any number format.

A program becomes a graph of *terms* (`_terms.py`). Its update and downdate then share operators (`_sharing.py`), as
far as the steps that the program has allow it (`_budget.py`). The Verilog is written from that graph, and a schedule
reports the operators in it (`_count.py`).
"""

from ._budget import Budget, budget_of
from ._count import OperatorCounts, operators_of
from ._sharing import shared_graph
from ._terms import BROKEN, Graph, Term

__all__ = ["BROKEN", "Budget", "Graph", "OperatorCounts", "Term", "budget_of", "operators_of", "shared_graph"]
