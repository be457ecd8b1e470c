"""The compiled engine: machine code generated from the cell programs gives the values, and the `Clock` the time.

Its parts, from the inside out:

- `values` and `layout` give each value of a row a slot, and join neighbouring cells into chains.
- `shape` and `recipe` hold all that a kernel's code depends on.
- `evaluation` writes a program's arithmetic in machine code. `instructions` runs it from tables instead, which is
  slower but spares a short run the compiling.
- `firing` writes the rest of a firing. `strips` and `bands` write the kernels that take a block of rows through
  chains, and `records` declares what those kernels are told.
- `calls` lists the calls of those kernels that cover all the cells.
- `driver` takes a batch through the calls, block by block, and `threads` shares the blocks out.
- `engine` is the face of all this to a simulation. `fault` explains a breakdown.
- `stepper` and `passes` are short ways for single rows and for the linear array's passes.
- `scheduler` and `sharing` work out the time on shared processors.
"""
