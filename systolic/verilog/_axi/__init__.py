"""A triangle as a block with AXI4-Stream ports: rows in, and its factor or the least-squares coefficients out.

The *core* is the triangle's own top module, folded or not. The *shell* around it collects the beats of a row, resets
and drains the core, and sends the result. `shell.v` has the shell's hand-written modules, and `top.py` joins them to
the core. `factor.py` reads the core's factor, and `solver.py` makes the back-substitution of its cells' programs.
`beats.py` says how numbers lie in a beat.

The streams have a proof of their own. `model.py` says by simulation what each result must be, `vectors.py` makes the
traffic, and `testbench.v` plays it.
"""

from .block import Block, check_streams, triangle_of

__all__ = ["Block", "check_streams", "triangle_of"]
