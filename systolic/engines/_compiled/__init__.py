"""The compiled engine: machine code generated from the cell programs gives the values, and the `Clock` the time.

A *row* is here a row of input. It causes one *wave* of firings (see `systolic.model`), and its *values* are its inputs
and all that those firings write. A *kernel* is a function in machine code, and a *lane* is one element of a vector.

A *batch* is the rows of one call of the engine. It is cut into *blocks*, whose rows go through the cells together.
A block has a *slot* in memory for each value of each of its rows. A *chain* is some neighbouring cells that run one
program and do not wait for each other's results, so that they can fire in the lanes of a vector. So can channels.
An *idle* lane holds no cell, or no channel. It computes like the others, and its results are ignored.

The parts, from the inside out:

- `values` and `layout` give each value of a row a slot, and join cells into chains.
- `shape` says how a program's cells use memory, and `recipe` holds all that a kernel's code depends on.
- `evaluation` writes a program's arithmetic in machine code. `instructions` runs it from tables instead, which is
  slower but spares a short run the compiling.
- `firing` writes the rest of a firing. `strips` writes the kernel that takes a block through one chain, and `bands`
  the kernel for several short chains. `records` declares what those kernels are told.
- `calls` lists the calls of those kernels that cover all the cells.
- `channels` puts the registers of several channels side by side.
- `batches` makes the arrays of a batch, and `copying` moves their values into a block and out again.
- `driver` takes a batch through the calls, block by block, and `threads` shares the blocks out.
- `engine` is the face of all this to a simulation. `fault` explains a breakdown.
- `stepper` and `passes` are short ways for single rows and for the linear array's passes.
- `scheduler` and `sharing` work out the time on shared processors.
"""
