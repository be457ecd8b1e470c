"""Where cells, arrows and packets are drawn. The player and the pictures both draw from the same `Layout`.

Lengths are in pixels at full size. A point is a complex number x + yj, with y growing downwards, and a size is a
complex number width + height·j.

`tracks` decides which way each link goes on the grid of cells. `routes` gives a track its lengths. `spacing` tries
routes until `clashes` finds that nothing overlaps. `queues` says how long the host's queues may be.
`layout` does these things in turn.
"""

from .layout import CellShape, Contents, Layout, cell_label, lay_out
from .metrics import FONT_SIZE, LINE_HEIGHT, PADDING, TAB_WIDTH, Box, square
from .routes import Route

__all__ = [
    "FONT_SIZE", "LINE_HEIGHT", "PADDING", "TAB_WIDTH", "Box", "CellShape", "Contents", "Layout", "Route", "cell_label",
    "lay_out", "square",
]  # fmt: skip
