"""A triangle as a block with AXI4-Stream ports: rows in, and its factor, the coefficients or the residuals out.

The *core* is the triangle's own top module, folded or not. It never drains: a restart or a request goes through the
cells with its row, and a request leaves a *snapshot* of the factor behind (`_array/tracking.py`). The *shell* around it
collects the beats of a row, keeps each channel's flags, and sends what the core and the solver give. Neither of those
can wait, so a row enters the core only when there is room for all that it will cause.

The folder `parts` has the shell's hand-written modules. `top.py` writes the module that joins them to the core: the
ports (`streams.py`), the core's own wires (`wiring.py`), the way in (`intake.py`), each channel's flags (`flags.py`)
and the ways out (`outputs.py`). `factor.py` says where the factor's entries lie, and `solver.py` makes the
back-substitution of its cells' programs, in the order of `walk.py`. `beats.py` says how numbers lie in a beat, and
`rates.py` how often rows and requests may come.

The streams have a proof of their own. `model.py` says by simulation what each answer must be, `traffic.py` turns rows
and answers into beats, `vectors.py` chooses the rows, and `testbench.v` plays them.
"""

from .block import StreamBlock
from .options import StreamOptions

__all__ = ["StreamBlock", "StreamOptions"]
