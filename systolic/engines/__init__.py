"""The event engine and the compiled engine behind one interface, and the simulation that feeds them."""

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
