"""A scheduled array in Verilog, in which each processor serves many cells.

The cycles of a period are its *slots*. A firing always starts in the same slot, so each processor follows a *table*
with a line for each slot. The line says which cell is served, and where each input comes from.

A processor has a module for each program that it runs, whose pipeline leaves time for the multiplexer before its
inputs. Each register of a processor is a memory with one write port, so that it becomes RAM. A cell whose firings are
spread over several modules needs a write port for each, and becomes flip-flops.

The host's row is held for one period, and an entry that is needed later waits in a buffer. Every reader of a broadcast
takes it from where it first appeared. A value for a later row waits in a queue of flip-flops, since the host decides
when that row comes.

`plan.py` decides on the instances and memories. `slots.py` counts the slots and the rows, and `table.py` writes a
table. `origins.py` finds the wire and the step in which each value appears, and `routing.py` brings it from there to
the firing that reads it. `memories.py` keeps the cells' registers, and `tracking.py` lets a block's tags follow
their rows. `top.py` joins all these.
"""

from .plan import FoldedPlan
from .top import FoldedTop

__all__ = ["FoldedPlan", "FoldedTop"]
