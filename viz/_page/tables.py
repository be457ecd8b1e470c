"""The large tables of the player's data: numbers, firings and packets.

A run can have a hundred thousand firings, so a record is a plain list, and whatever records share is written once and
referred to by its index. player/run.js unpacks them.
"""

import json
import math
from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import NamedTuple

from systolic import Firing

from .._scene import Histories, Scene

JsonObject = dict[str, object]

# Past so many values in a scene, long programs lose their equations: a CORDIC firing alone has over a hundred.
_MOST_VALUES = 1_000_000
_MANY_EQUATIONS = 32


class NumberTable:
    """Every number of a scene, once and in full. Most numbers turn up many times."""

    def __init__(self) -> None:
        self.numbers: list[object] = []
        self._index_by_key: dict[Hashable, int] = {}

    def indices(self, values: Iterable[complex]) -> list[int]:
        """The indices of these values in `numbers`, to which any new value is added."""
        indices = []
        for value in values:
            # 0.0 and −0.0 are equal, and so are 1.0 and 1 + 0j, so zeros and complex numbers go by their text.
            key = value if value and type(value) is float else repr(value)
            index = self._index_by_key.get(key)
            if index is None:
                index = len(self.numbers)
                self._index_by_key[key] = index
                self.numbers.append(_json_number(value))
            indices.append(index)
        return indices

    def histories(self, histories: Histories) -> list[list[list[int]]]:
        """For each channel, a record [step, number, …] for each holding."""
        return [[[holding.step, *self.indices(holding.values)] for holding in history] for history in histories]


def _json_number(value: complex) -> object:
    """A complex number becomes a pair. JSON has no infinity and no NaN, so those become text."""
    if isinstance(value, complex):
        return [_json_number(value.real), _json_number(value.imag)]
    return float(value) if math.isfinite(value) else json.dumps(value)


class FiringTable(NamedTuple):
    programs: list[JsonObject]  # what firings have in common
    # A record [step, row, program, number, …] for each firing. The numbers are those of the program's lists
    # "values", "after" and "outputs", in that order.
    firings: list[list[int]]


def firing_table(scene: Scene, numbers: NumberTable) -> FiringTable:
    table = FiringTable(programs=[], firings=[])
    index_by_key: dict[Hashable, int] = {}
    overflowed = bool(scene.run.breakdown and scene.run.breakdown.overflow)
    is_crowded = sum(len(firing.values) for firing in scene.trace.firings) > _MOST_VALUES
    for firing in scene.trace.firings:
        omitted_equations = 0
        if is_crowded and len(firing.equations) > _MANY_EQUATIONS and not firing.failure:
            omitted_equations = len(firing.equations)
            firing = replace(firing, equations=(), values={**firing.inputs, **firing.before})
        key = _program_key(firing)
        if key not in index_by_key:
            index_by_key[key] = len(table.programs)
            table.programs.append(_program(firing, overflowed=overflowed, omitted_equations=omitted_equations))
        values = (*firing.values.values(), *firing.after.values(), *firing.outputs.values())
        table.firings.append([firing.step, firing.row, index_by_key[key], *numbers.indices(values)])
    return table


def _program_key(firing: Firing) -> Hashable:
    """Firings with equal keys differ only in their steps, rows and numbers."""
    equations = id(firing.equations)  # the firings of one program share one tuple
    names = (tuple(firing.values), tuple(firing.outputs))
    return firing.kind, firing.stage, firing.operation, firing.flag, firing.failure, equations, names


def _program(firing: Firing, *, overflowed: bool, omitted_equations: int) -> JsonObject:
    equations = firing.equations
    requirements = [index for index, equation in enumerate(equations) if not equation.name]
    if firing.failure and requirements and not overflowed:
        # What was worked out after a requirement failed means nothing.
        equations = equations[: requirements[-1] + 1]
    return {
        "kind": firing.kind,
        "stage": firing.stage,
        "operation": firing.operation,
        "flag": firing.flag,
        "failure": firing.failure,
        "latency": firing.latency,
        "interval": firing.interval,
        "inputs": list(firing.inputs),
        "values": list(firing.values),
        "after": list(firing.after),
        "outputs": list(firing.outputs),
        "equations": [{"name": equation.name, "template": equation.template} for equation in equations],
        "omitted": omitted_equations,
    }


class LabelTable:
    """Each distinct set of labels, for the values of a packet or the registers of a cell, once."""

    def __init__(self) -> None:
        self._index_by_labels: dict[tuple[str, ...], int] = {}

    def index(self, labels: tuple[str, ...]) -> int:
        """The index of a set in `labels`, to which it is added if it is new."""
        return self._index_by_labels.setdefault(labels, len(self._index_by_labels))

    @property
    def labels(self) -> list[tuple[str, ...]]:
        return list(self._index_by_labels)


def packet_records(scene: Scene, numbers: NumberTable, labels: LabelTable) -> list[list[list[int | None]]]:
    """For each link, a record [row, flag, written, read, names, symbols, number, …] for each packet.

    `names` and `symbols` are indices into `labels`.
    """
    records_by_link = []
    for link in scene.flow.links:
        records = []
        for packet in link.packets:
            names = labels.index(scene.symbols.names(packet))
            symbols = labels.index(scene.symbols.packets[packet])
            values = numbers.indices(packet.values.values())
            records.append([packet.row, packet.flag, packet.written, packet.read, names, symbols, *values])
        records_by_link.append(records)
    return records_by_link
