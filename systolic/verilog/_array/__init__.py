"""The whole array in Verilog, with a processor for each cell.

The *plan* decides what is built and when it fires, without writing any of the top module (`plan.py`, `pace.py`,
`pairing.py`, `words.py`, `ranges.py`). The *top* writes that module (`top.py`, `ports.py`, `handshake.py`, `links.py`,
`registers.py`). `design.py` puts all modules into one file.

An array takes its rows in one of two ways. Usually rows *overlap*: they stream through the cells, one close behind
another. The linear array instead makes a *pass* for each row: it loads the row into the cells' registers, and streams
a memory that holds the factor through them. Passes never overlap.
"""

from .design import design_text
from .pace import RowTimes, row_times
from .plan import Firing, Plan
from .ports import Ports
from .top import Top
from .words import Word

__all__ = ["Firing", "Plan", "Ports", "RowTimes", "Top", "Word", "design_text", "row_times"]
