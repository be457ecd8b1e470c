"""Where cells, arrows and packets are drawn. The player and the pictures both draw from the same `SceneLayout`.

Lengths are in pixels at full size. A point is a complex number x + yj, with y growing downwards, and a size is a
complex number width + height·j.

`tracks` decides which way each link goes on the grid of cells. `routes` gives a track its lengths. `spacing` tries
routes until `clashes` finds that nothing overlaps. `queues` says how long the host's queues may be.
`layout` does these things in turn.

Cells stand where `at=` puts them. If any position is not a whole number, the drawing keeps the angles between the
cells. A link is straight unless a cell or a neighbouring packet is in its way, and a stream at a corner follows the
array's slanted links. A dense tangle gets the best layout that a limited search finds.
"""

from .layout import Box, CellShape, Contents, SceneLayout, cell_label, lay_out
from .metrics import FONT_SIZE, LINE_HEIGHT, PADDING, TAB_WIDTH, Bounds, Rectangle, square
from .routes import Route

__all__ = [
    "FONT_SIZE", "LINE_HEIGHT", "PADDING", "TAB_WIDTH", "Bounds", "Box", "CellShape", "Contents", "Rectangle", "Route",
    "SceneLayout", "cell_label", "lay_out", "square",
]  # fmt: skip
