"""The event engine and the compiled engine behind one interface, and the simulation that feeds them.

- `_simulation` feeds rows to an engine in batches. `_event` and `_compiled` both carry on from one `_state`.
- `_engines` makes each engine when it is first wanted, and `_choice` decides for `auto` which one that is.
- `_source` turns a program into Python statements, which `_interpret` runs on floats and `_compiled` on words.
- `_passes` and `_stand_in` serve the linear array.
- `_causes` and `_inquiry` find what went wrong first. A *fault* is a firing that broke down, and a *mishap* is an
  overflow or a division by zero after which a run goes on.

Whoever wants to see the firings gives a simulation a *watcher*, which is asked before each batch for an *observer*.
The event engine tells that of each firing.
"""

from ._compiled.scheduler import shared_timetables
from ._inquiry import formats_in_words
from ._interface import Observer
from ._interpret import Interpreter
from ._machine import Machine, Streams
from ._options import ENGINES, CommonOptions, Options, RunOptions
from ._passes import in_passes
from ._simulation import Checkpoint, Drive, Simulation
from ._state import State

__all__ = [
    "ENGINES", "Checkpoint", "CommonOptions", "Drive", "Interpreter", "Machine", "Observer", "Options", "RunOptions",
    "Simulation", "State", "Streams", "formats_in_words", "in_passes", "shared_timetables",
]  # fmt: skip
