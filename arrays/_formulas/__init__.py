"""The built-in algorithms written a second time, from the papers, for the loops of `arrays.serial` to run.

They are the check on the cells, so they import nothing of the cells or of the simulator. They share with the cells
only each number format's operations, and CORDIC's tables. The tests compare both with exact arithmetic.

`rotations` and `cordic` have the formulas, which compute with the `Operations` of `operations`.
"""
