"""What hardware must know of a run's host, the computer that feeds the array, beyond what the network says."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ..engines import RunOptions, Simulation
from ..model import Passes
from ..numbers import Floats


class Triangle(NamedTuple):
    """What a block with stream ports must know of a triangular array.

    The array's cells are in the order of the factor's entries, row by row, and its inputs are `x` and `flag`. A fit's
    triangle ends with its first target. Each further target adds a column of cells, from the top down, and a column of
    the input `y`. If the array has the output `residual`, that has a column for each target.
    """

    order: int  # the entries of a row
    pivot: str  # the register that holds an entry on the diagonal
    register: str  # the register that holds any other entry
    unit_diagonal: bool  # whether back-substitution takes each pivot as 1
    # Given the triangle's options and whether it is complex, this starts a simulation of the back-substitution array
    # for order − targets unknowns. `verilog/_axi/solver.py` relies on the names of that array's ports and streams.
    substitution: Callable[[RunOptions, bool], Simulation]
    targets: int = 1  # how many of a row's entries, at its end
    window: int | None = None  # of a fit whose cells put out a sample's residual at the downdate that follows it
    # Given a number of targets and whether residuals are wanted, this returns the `Run` of the same rows, from the same
    # start and with the same options, on the triangle of a fit. A run that breaks down is returned too.
    as_fit: Callable[[int, bool], Any] | None = None


class Host(NamedTuple):
    """How a Cholesky array shows its factor on the Verilog's port `r`.

    A user's network leaves all fields at their defaults, since its streams and registers are its ports.
    """

    # On the triangle, the factor stays in the cells. These are the registers that make it up, cell by cell.
    factor: tuple[str, ...] = ()
    # On the linear array, the factor is in the host's memory, which streams through the cells once for each row.
    passes: Passes | None = None
    memory: Floats | None = None  # what that memory holds at the start
    note: str = ""  # says in the Verilog's comments what `r` means
    triangle: Triangle | None = None  # only where the streams can serve the array
    restart_after: int | None = None  # the downdates of a channel that wear its factor out; None if the run has none
