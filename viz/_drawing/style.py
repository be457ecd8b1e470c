"""How a panel is drawn."""

from dataclasses import dataclass

from .._parts import Parts


@dataclass(frozen=True)
class Style:
    symbols: bool  # labels stand in place of numbers
    parts: Parts
    heat_map: bool
    text_scale: float  # the lettering around a large array grows with the array
    frame_count: int  # how many steps a panel shows at once; more than one make a strip
