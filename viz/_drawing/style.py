"""How a panel is drawn."""

from dataclasses import dataclass

from .._framing import Parts
from .._scene import Scene, Selection


@dataclass(frozen=True)
class Style:
    symbols: bool  # labels stand in place of numbers
    parts: Parts
    selection: Selection
    twin: Scene | None  # the other view of the same run, in which the selected box may be
    heat_map: bool
    text_scale: float  # the lettering around a large array grows with the array
    frame_count: int  # how many steps a panel shows at once; more than one make a strip
