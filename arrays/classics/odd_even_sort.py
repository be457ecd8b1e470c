"""Habermann's odd-even transposition sort: each cell holds a value, and turns to its right and its left in turn."""

from dataclasses import dataclass
from typing import Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from systolic import Firing, InputError, Network, Notation, Run, Symbol, Value, cell, where
from systolic.engines import Options
from systolic.numbers import Floats

from . import operands


@cell(registers=["value", "side"])
def exchange(left: Value, right: Value, value: Value, side: Value) -> dict[str, Value]:
    # The cell faces right while `side` is +1. Of two cells that face each other, the left keeps the smaller value.
    smaller = where(right < value, right, value)
    larger = where(left > value, left, value)
    kept = where(side > 0, smaller, larger)
    return {"value": kept, "side": -side, "shown": kept}


@dataclass
class SortNotation(Notation):
    """v_k is the value in cell k, and its superscript counts the rounds that are done."""

    n: int

    def read(self, firing: Firing) -> dict[str, Symbol]:
        k = cast(int, firing.cell)
        cells = {"left": max(k - 1, 0), "value": k, "right": min(k + 1, self.n - 1)}
        return {name: Symbol("v", (place,), firing.row - 1) for name, place in cells.items()}

    def written(self, firing: Firing) -> dict[str, Symbol]:
        kept = Symbol("v", (cast(int, firing.cell),), firing.row)
        return {"value": kept, "shown": kept}

    def row_name(self, row: int) -> str:
        return f"round {row}"


def wire(values: Floats) -> Network:
    """Wire a line with a cell for each value. At the start, each value also waits on the links to its neighbours."""
    n = len(values)
    network = Network("Odd-even transposition sort")
    network.notation = SortNotation(n)
    for k in range(n):
        network.add_cell(k, exchange)
    for k in range(n):
        # A cell at an end is its own neighbour there, so it keeps its value for that round.
        left = max(k - 1, 0)
        right = min(k + 1, n - 1)
        network.link(left, k, ("shown", "left"), initial=[values[left]])
        network.link(right, k, ("shown", "right"), initial=[values[right]])
    return network


def sort(values: ArrayLike, **options: Unpack[Options]) -> tuple[Floats, Run]:
    """Return the sorted values and the run, which has a row for each round."""
    operands.check_one_channel(options)
    values = operands.vector(values, "The list")
    if np.iscomplexobj(values):
        raise InputError("Complex numbers have no order. Give real values.")
    n = len(values)
    sides = [1 if k % 2 == 0 else -1 for k in range(n)]
    run = wire(values).run(rows=n, registers={"value": values, "side": sides}, **options)
    return run.register("value"), run
