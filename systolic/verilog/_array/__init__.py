"""The whole array in Verilog, with a processor for each cell.

The *plan* decides what is built and when it fires, without writing any of the top module (`plan.py`, `pace.py`,
`pairing.py`, `words.py`, `ranges.py`). The *top* writes that module (`top.py`, `ports.py`, `handshake.py`, `links.py`,
`registers.py`). `design.py` puts all modules into one file. A folded array has a top of its own, and builds on the
plan, the ports and the file that are here.

An array takes its rows in one of two ways. Usually rows *overlap*: they stream through the cells, one close behind
another. The linear array instead makes a *pass* for each row: it loads the row into the cells' registers, and streams
a memory that holds the factor through them. Passes never overlap.
"""

from .design import file_text, header_notes, module_texts
from .handshake import drive_alarms, drive_busy, row_wires
from .links import initial_units, queue_parameters
from .pace import RowTimes, row_times
from .plan import Firing, Plan
from .ports import Ports, ReadPort
from .ranges import Ranges
from .registers import Write
from .top import Top
from .words import Word

__all__ = [
    "Firing", "Plan", "Ports", "Ranges", "ReadPort", "RowTimes", "Top", "Word", "Write", "drive_alarms", "drive_busy",
    "file_text", "header_notes", "initial_units", "module_texts", "queue_parameters", "row_times", "row_wires",
]  # fmt: skip
