"""What a run shows, worked out once from its trace. The player, the pictures and the waveform all read a `Scene`."""

from .captions import captions
from .excerpt import GIF_LIMIT, PLAYER_LIMIT, TRACE_LIMIT, Excerpt, Subject
from .factor import Factor
from .processor_scene import ProcessorScene
from .processors import Processor
from .scene import Scene
from .templates import Templates, checked_templates
from .timeline import Change, Histories, Phase, State, in_force

__all__ = [
    "GIF_LIMIT", "PLAYER_LIMIT", "TRACE_LIMIT", "Change", "Excerpt", "Factor", "Histories", "Phase", "Processor",
    "ProcessorScene", "Scene", "State", "Subject", "Templates", "captions", "checked_templates", "in_force",
]  # fmt: skip
