"""What the papers call the values in the Cholesky arrays. The drawings read these declarations.

Whatever the algorithm, a firing works on one entry (i, j) of the factor. The row's x then has the index j, the parts
of the rotation have the index i, and so has whatever a boundary cell passes to the next, such as Pan's α and β.
"""

from abc import abstractmethod
from typing import cast

from systolic.results import FactorPlacement, Firing, Notation, Symbol

from ._problem import DOWNDATE


class _CholeskyNotation(Notation):
    """The symbols that both arrays share."""

    factor: FactorPlacement

    def __init__(self, pivot: str, *, is_streamed: bool) -> None:
        """`pivot` is the name that the cells give to an entry on the diagonal: r, or d if they take no roots."""
        self._is_root_free = pivot != "r"
        remark = "as D and a unit triangle" if self._is_root_free else ""
        self.factor = FactorPlacement(is_streamed, pivot, off_diagonal="r", remark=remark)

    @abstractmethod
    def entry(self, firing: Firing) -> tuple[int, int]: ...

    def flag_name(self, flag: int) -> str:
        return "downdate" if flag == DOWNDATE else "update"

    def entry_symbols(self, row: int, column: int) -> tuple[Symbol, Symbol]:
        if row == column and self._is_root_free:
            new_letter = "e" if self.factor.is_streamed else "d"
            return Symbol("d", (row,)), Symbol(new_letter, (row,))
        return super().entry_symbols(row, column)

    def subject(self, firing: Firing) -> Symbol:
        old, _ = self.entry_symbols(*self.entry(firing))
        return old

    def makes_rotation(self, firing: Firing) -> bool:
        return firing.kind == "boundary"

    def read(self, firing: Firing) -> dict[str, Symbol]:
        i, _ = self.entry(firing)
        # What a boundary cell reads, apart from r and x, comes from the boundary cell before it.
        index = i - 1 if firing.kind == "boundary" else i
        return self._symbols(firing, [*firing.inputs, *firing.before], index)

    def written(self, firing: Firing) -> dict[str, Symbol]:
        i, _ = self.entry(firing)
        return self._symbols(firing, [*firing.outputs, *firing.after], i)

    def _symbols(self, firing: Firing, names: list[str], index: int) -> dict[str, Symbol]:
        """The symbols of the entry and of x, and of all other `names` with this index."""
        i, j = self.entry(firing)
        symbols = {name: Symbol(name, (index,), firing.row) for name in names}
        symbols["x"] = Symbol("x", (j,), firing.row, row_is_index=True)
        symbols[self._entry_name(firing)], _ = self.entry_symbols(i, j)
        return symbols

    def _entry_name(self, firing: Firing) -> str:
        return self.factor.pivot if firing.kind == "boundary" else self.factor.off_diagonal


class TriangleNotation(_CholeskyNotation):
    """Cell (i, j) keeps entry (i, j).

    In a fit, the cells of the last row keep the norms of the residuals, and make no rotation. That row is `corner_row`.
    """

    def __init__(self, pivot: str, corner_row: int | None = None) -> None:
        super().__init__(pivot, is_streamed=False)
        self._corner_row = corner_row

    def entry(self, firing: Firing) -> tuple[int, int]:
        return cast(tuple[int, int], firing.cell)

    def entry_symbols(self, row: int, column: int) -> tuple[Symbol, Symbol]:
        if row == self._corner_row and self._is_root_free:
            # Each target's corner holds an entry of D, although only the first lies on the diagonal.
            return super().entry_symbols(column, column)
        return super().entry_symbols(row, column)

    def makes_rotation(self, firing: Firing) -> bool:
        i, _ = self.entry(firing)
        return super().makes_rotation(firing) and i != self._corner_row

    def read(self, firing: Firing) -> dict[str, Symbol]:
        i, _ = self.entry(firing)
        return super().read(firing) | self._other_registers(firing, i)

    def _other_registers(self, firing: Firing, index: int) -> dict[str, Symbol]:
        """A fit's window keeps a value beside the entry, from one row to the next. So its symbol names no row."""
        return {name: Symbol(name, (index,)) for name in firing.before if name != self._entry_name(firing)}

    def written(self, firing: Firing) -> dict[str, Symbol]:
        i, j = self.entry(firing)
        if i != self._corner_row:
            return super().written(firing) | self._other_registers(firing, i)
        # A corner passes on what it read from the diagonal, and puts out the residual of its target. In a window that
        # is the newest sample's residual, also while the oldest is removed, so its symbol names no row either.
        target = j - i + 1  # the corners stand side by side from the diagonal on
        return self.read(firing) | {"residual": Symbol("residual", (target,))}


class LineNotation(_CholeskyNotation):
    """Cell j works down column j to the diagonal, as R comes in and U goes out."""

    def __init__(self, pivot: str) -> None:
        super().__init__(pivot, is_streamed=True)

    def entry(self, firing: Firing) -> tuple[int, int]:
        return firing.number, cast(int, firing.cell)

    def written(self, firing: Firing) -> dict[str, Symbol]:
        _, new = self.entry_symbols(*self.entry(firing))
        return super().written(firing) | {self._entry_name(firing): new}


class LinpackNotation(LineNotation):
    """In a downdate, cell j goes down its column to find a_j, and then up again. The last cell takes the root between.

    The indices are Pan's: α_j = 1 − a_1² − … − a_j², and β_j is its root. So the second stage starts from β_n, which
    BBDH call α, and rotation j turns β_j into β_(j−1).
    """

    def __init__(self, n: int) -> None:
        super().__init__("r")
        self._n = n

    def _takes_root(self, firing: Firing) -> bool:
        return firing.cell == self._n and firing.number == self._n + 1

    def _is_in_second_stage(self, firing: Firing) -> bool:
        return firing.number > cast(int, firing.cell) and not self._takes_root(firing)

    def entry(self, firing: Firing) -> tuple[int, int]:
        j = cast(int, firing.cell)
        if self._is_in_second_stage(firing):
            # The cell goes back up its column, and reaches row 1 with its last firing.
            last_number = 2 * j + 1 if j == self._n else 2 * j
            return 1 + last_number - firing.number, j
        return min(firing.number, j), j

    def subject(self, firing: Firing) -> Symbol:
        return Symbol("√α", (self._n,)) if self._takes_root(firing) else super().subject(firing)

    def makes_rotation(self, firing: Firing) -> bool:
        return super().makes_rotation(firing) and (firing.flag != DOWNDATE or self._is_in_second_stage(firing))

    def read(self, firing: Firing) -> dict[str, Symbol]:
        _, j = self.entry(firing)
        if self._takes_root(firing):
            return {"radicand": Symbol("alpha", (j,), firing.row), "x": Symbol("a", (j,), firing.row)}
        symbols = super().read(firing)
        if self._is_in_second_stage(firing) and firing.kind == "boundary":
            symbols["x"] = Symbol("a", (j,), firing.row)
            symbols["beta"] = Symbol("beta", (j,), firing.row)
        return symbols

    def written(self, firing: Firing) -> dict[str, Symbol]:
        _, j = self.entry(firing)
        if self._takes_root(firing):
            return {"root": Symbol("α=β", (j,), firing.row), "x": Symbol("a", (j,), firing.row)}
        symbols = super().written(firing)
        if firing.flag == DOWNDATE and firing.kind == "boundary":
            if self._is_in_second_stage(firing):
                symbols["beta"] = Symbol("beta", (j - 1,), firing.row)
            else:
                symbols["x"] = Symbol("a", (j,), firing.row)
        return symbols


class SubstitutionNotation(Notation):
    """Cell i of the back-substitution array works along row i of R from the right, while z_i turns into w_i."""

    def __init__(self, n: int) -> None:
        self._n = n

    def _entry(self, firing: Firing) -> tuple[int, int]:
        return cast(int, firing.cell), self._n + 1 - firing.number

    def subject(self, firing: Firing) -> Symbol:
        return Symbol("r", self._entry(firing))

    def read(self, firing: Firing) -> dict[str, Symbol]:
        i, j = self._entry(firing)
        return {"r": Symbol("r", (i, j)), "z": Symbol("z", (i,)), "w": Symbol("z", (i,)), "known": Symbol("w", (j,))}

    def written(self, firing: Firing) -> dict[str, Symbol]:
        i, j = self._entry(firing)
        if i < j:
            return self.read(firing)
        return dict.fromkeys(("w", "known", "solution"), Symbol("w", (i,)))
