"""How an array declares what its values are, so that a drawing can label them without guessing."""

from collections.abc import Mapping
from typing import NamedTuple

from ._trace import Firing


class Symbol(NamedTuple):
    """A value's name as a paper prints it. `Symbol("a", (2, 3))` is a₂₃, and `Symbol("c", (2,), row=5)` is c₂⁽⁵⁾."""

    letter: str
    indices: tuple[int, ...] = ()
    row: int | None = None  # the row of the run that the value belongs to; it is left out if the run has only one
    row_is_index: bool = False  # whether the row is the first subscript, as in x₅₃, and not a superscript


# By the name of a port or a register. None stands for a zero that only pads the data, and is drawn as 0.
Symbols = Mapping[str, Symbol | None]


class FactorPlacement(NamedTuple):
    """Where a Cholesky array keeps its triangular factor.

    If the factor `is_streamed`, column j passes through cell j, and its entries are on ports. Otherwise cell (i, j)
    keeps entry (i, j) in a register.
    """

    is_streamed: bool
    pivot: str  # the port or register of an entry on the diagonal
    off_diagonal: str  # that of any other entry
    remark: str = ""  # says how the stored entries make up the factor, if they are not simply its entries


class Notation:
    """What an array's values are called. Subclass it, and set `network.notation` to an instance.

    Each method is asked about one firing, and should go by its `cell`, `row`, `number` and `flag`. A port or a register
    that a method leaves out gets the usual label, which says where the value began.
    """

    factor: FactorPlacement | None = None

    def read(self, firing: Firing) -> Symbols:
        """The symbols of the firing's inputs, and of its registers before it."""
        return {}

    def written(self, firing: Firing) -> Symbols:
        """The symbols of the firing's outputs, and of its registers after it. By default, those that it read."""
        return self.read(firing)

    def subject(self, firing: Firing) -> Symbol | None:
        """What the firing works on, for its bar in the space-time diagram."""
        return None

    def makes_rotation(self, firing: Firing) -> bool:
        """Whether the firing's bar in the space-time diagram gets the mark ↻."""
        return False

    def row_name(self, row: int) -> str:
        """What captions and cells call a row of the run."""
        return f"row {row}"

    def flag_name(self, flag: int) -> str:
        """What legends and captions call a row with this flag."""
        return "flag +1" if flag > 0 else "flag −1"

    def entry(self, firing: Firing) -> tuple[int, int] | None:
        """The row and the column, from 1, of the entry of the `factor` that the firing works on."""
        return None

    def entry_symbols(self, row: int, column: int) -> tuple[Symbol, Symbol]:
        """The symbols of an entry of the `factor`, before the run has changed it and after."""
        return Symbol("r", (row, column)), Symbol("u", (row, column))
