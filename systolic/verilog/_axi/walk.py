"""The order of the solver's work, and how long it takes. The counters that follow this order are in `parts/walk.v`.

The walk names one *step* of the back-substitution in a cycle: a row and a column of R, a snapshot, and a target.
It goes through the columns from the right, and up each column. The targets' z stands for a column right of R's last,
of which only the bottom row is visited. With three unknowns, counted from 0, the steps for one snapshot and target are:

    column 3 (z):  row 2 divides
    column 2:      row 1 subtracts and divides, row 0 subtracts
    column 1:      row 0 subtracts and divides

A column must wait for the division in the column before. The walk fills that time by doing each row for every target,
and for every snapshot of a *batch*: those that were waiting when it began.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from .._text import BIT, Module, Range, Signal, unsigned
from .factor import FactorCells
from .shell import Shell


class WalkStep(NamedTuple):
    """The wires that name a step. The first three are pulses, and the others have a meaning only during a step."""

    subtracts: Signal
    divides: Signal
    ends_snapshot: Signal
    begins_snapshot: Signal
    reads_z: Signal  # this is the row's first step, so it starts from z and not from a stored remainder
    row: Signal
    entry: Signal  # the address of r_ij in the core's port "above"
    snapshot: Signal
    place: Signal  # target * unknowns + row: the index of the row's z, of its remainder and of its coefficient
    known_place: Signal  # target * unknowns + column: the index of the coefficient that r_ij multiplies


class SolverWalk:
    """The walk through `factor`. `snapshot_numbers` is the range of a snapshot's number.

    A step that needs another step's coefficient must come at least `coefficient_loop` cycles after it, and a step that
    needs its remainder at least `remainder_loop` cycles.
    """

    def __init__(
        self, factor: FactorCells, snapshot_numbers: Range, *, coefficient_loop: int, remainder_loop: int
    ) -> None:
        self._factor = factor
        self._snapshot_numbers = snapshot_numbers
        # The least cycles from the start of one column to the start of the next. A row comes one position earlier in
        # the next column, so its two steps are a column less a row apart. That is at least half a column, since a
        # column that passes a row on has two rows or more.
        self._column_cycles = max(coefficient_loop, 2 * remainder_loop)
        # With so many snapshots even a column of one row leaves no idle cycle, so a larger batch would gain nothing.
        self.largest_batch = min(math.ceil(self._column_cycles / factor.targets), 1 << snapshot_numbers.width)

    def cycles(self, snapshots: int) -> int:
        """Return the cycles for which a batch of so many snapshots occupies the walk. One goes to begin the batch."""
        rows_by_column = [1, *range(self._factor.unknowns - 1, 0, -1)]
        *earlier, last = [rows * snapshots * self._factor.targets for rows in rows_by_column]
        return 1 + sum(max(steps, self._column_cycles) for steps in earlier) + last

    def instantiate(self, module: Module, shell: Shell, arrives: Signal, *, group: int) -> WalkStep:
        """Put the walk into `module`. Each pulse of `arrives` brings `group` more snapshots."""
        unknowns = self._factor.unknowns
        coefficients = unknowns * self._factor.targets
        places = Range.of_index(coefficients)
        module.heading("The walk through the factor")
        indices = Range.of_index(coefficients + 1)
        steps = module.wire("steps")  # high in each cycle that has a step
        column = module.wire("column", indices, signed=False)
        row = module.wire("row", indices, signed=False)
        offset = module.wire("offset", indices, signed=False)  # target * unknowns
        entry = module.wire("entry", Range.of_index(unknowns * (unknowns - 1) // 2), signed=False)
        snapshot = module.wire("step_snapshot", self._snapshot_numbers, signed=False)
        sizes = {"UNKNOWNS": unknowns, "TARGETS": self._factor.targets, "GROUP": group, "BATCH": self.largest_batch}
        widths = {"SNAPSHOT": snapshot.width, "INDEX": indices.width, "ENTRY": entry.width}
        shell.instance(
            module,
            "walk",
            {**sizes, "COLUMN": self._column_cycles, **widths},
            inputs={"arrives": arrives},
            outputs={
                "steps": steps,
                "column": column,
                "row": row,
                "entry": entry,
                "snapshot": snapshot,
                "offset": offset,
            },
        )

        def equals(index: Signal, value: int) -> str:
            return f"{index} == {unsigned(value, index.width)}"

        def place(wanted: str, index: Signal) -> Signal:
            top = places.width - 1
            return module.wire(wanted, places, f"{offset.bits(top, 0)} + {index.bits(top, 0)}", signed=False)

        in_column_of_z = equals(column, unknowns)
        last_target = equals(offset, coefficients - unknowns)
        return WalkStep(
            subtracts=module.wire("subtracts", BIT, f"{steps} && !({in_column_of_z})"),
            divides=module.wire("divides", BIT, f"{steps} && {column} == {row} + 1'b1"),
            ends_snapshot=module.wire("ends_snapshot", BIT, f"{steps} && {equals(column, 1)} && {last_target}"),
            begins_snapshot=module.wire("begins_snapshot", BIT, f"{in_column_of_z} && {equals(offset, 0)}"),
            reads_z=module.wire("reads_z", BIT, f"{in_column_of_z} || {equals(column, unknowns - 1)}"),
            row=row,
            entry=entry,
            snapshot=snapshot,
            place=place("place", row),
            known_place=place("known_place", column),
        )
