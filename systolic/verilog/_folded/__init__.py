"""A scheduled array in Verilog, in which each processor serves many cells.

The cycles of a period are its *slots*. A firing always starts in the same slot, so each processor follows a *table*
with a line for each slot. The line says which cell is served, and where each input comes from.

`plan.py` decides on the instances and memories. `slots.py` counts the slots and the rows, and `table.py` writes a
table. `origins.py` finds the wire and the step in which each value appears, and `routing.py` brings it from there to
the firing that reads it. `memories.py` keeps the cells' registers, and `reading.py` shows them to the host. `top.py`
joins all these.
"""

from .plan import FoldedPlan
from .top import FoldedTop

__all__ = ["FoldedPlan", "FoldedTop"]
