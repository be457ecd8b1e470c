"""What hardware must know of a run's host, the computer that feeds the array, beyond what the network says."""

from typing import NamedTuple

from ..model import Passes
from ..numbers import Floats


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
