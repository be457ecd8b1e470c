"""The whole array in Verilog, with a processor for each cell.

The *plan* decides what is built and when it fires, without writing any of the top module (`plan.py`, `pace.py`,
`pairing.py`, `words.py`, `ranges.py`). The *top* writes that module (`top.py`, `ports.py`, `handshake.py`, `links.py`,
`registers.py`, `reading.py`). `tracking.py` adds what a block with streams needs of its core. `design.py` puts all
modules into one file. A folded array has a top of its own, and builds on the plan, the ports and the file that are
here.

An array takes its rows in one of two ways. Usually rows *overlap*: they stream through the cells, one close behind
another. The linear array instead makes a *pass* for each row: it loads the row into the cells' registers, and streams
a memory that holds the factor through them. Passes never overlap. The programs of two passes share a module only if
they have the same latency and interval, and neither must round an input from another format.

`in_ready` lets in one row per period. Some runs finish sooner than that rate allows, since the simulator has all rows
at once. The host may then give rows early, by just enough that the hardware finishes in the same step.
"""

from .design import file_text, header_notes, module_texts
from .handshake import drive_alarms, drive_busy, row_wires
from .links import initial_units, queue_parameters
from .pace import RowTimes, row_times
from .plan import HardwarePlan, PlannedFiring, Tracking
from .ports import Ports, ReadPort, TrackingPorts
from .ranges import Ranges
from .reading import Location, drive_read_port
from .registers import Write
from .top import Top
from .tracking import RegisterTraffic, RowTracker, TrackedInstance
from .words import PlacedWord

__all__ = [
    "HardwarePlan",
    "Location",
    "PlacedWord",
    "PlannedFiring",
    "Ports",
    "Ranges",
    "ReadPort",
    "RegisterTraffic",
    "RowTimes",
    "RowTracker",
    "Top",
    "TrackedInstance",
    "Tracking",
    "TrackingPorts",
    "Write",
    "drive_alarms",
    "drive_busy",
    "drive_read_port",
    "file_text",
    "header_notes",
    "initial_units",
    "module_texts",
    "queue_parameters",
    "row_times",
    "row_wires",
]  # fmt: skip
