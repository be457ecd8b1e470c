"""What a run shows, worked out once from its trace. The player, the pictures and the waveform all read a `Scene`.

A scene says where everything is drawn, which values are on which link, and what each box does and holds. Its boxes are
the cells, in a `CellScene`, or the processors, in a `ProcessorScene`. The two share their firings and their packets.
"""

from .captions import captions
from .cell_scene import CellScene
from .excerpt import GIF_LIMIT, PLAYER_LIMIT, TRACE_LIMIT, Excerpt, Subject
from .factor import Factor
from .processor_scene import ProcessorScene
from .processors import DrawnProcessor
from .scene import Scene, twin_of
from .selection import Selection
from .templates import Templates, checked_templates
from .timeline import Change, Histories, Phase, State, in_force

__all__ = [
    "GIF_LIMIT",
    "PLAYER_LIMIT",
    "TRACE_LIMIT",
    "CellScene",
    "Change",
    "DrawnProcessor",
    "Excerpt",
    "Factor",
    "Histories",
    "Phase",
    "ProcessorScene",
    "Scene",
    "Selection",
    "State",
    "Subject",
    "Templates",
    "captions",
    "checked_templates",
    "in_force",
    "twin_of",
]  # fmt: skip
