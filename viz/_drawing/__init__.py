"""Still pictures and GIFs of an array, drawn by matplotlib to look like the player.

A `Sheet` arranges a `Panel` for each scene. A panel puts a title, a `legend` and a caption around the array, which
`array` draws with a `Pen`. `motion` says where the packets are between two steps.
"""

from .gif import save_gif
from .motion import moving
from .sheet import Sheet, save_picture

__all__ = ["Sheet", "moving", "save_gif", "save_picture"]
