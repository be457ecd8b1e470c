"""A weight-stationary matrix unit. The weights shift down into place; then inputs move right, and sums move down."""

from dataclasses import dataclass
from typing import Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from systolic import Firing, InputError, Network, Notation, Run, Symbol, Value, by_flag, cell
from systolic.engines import Options
from systolic.numbers import Floats, parse_format

from . import operands


@cell(registers=["w"])
def accumulate(x: Value, s: Value, w: Value) -> dict[str, Value]:
    return {"x": x, "s": s + w * x}


@cell(registers=["w"])
def load(s: Value, w: Value) -> dict[str, Value]:
    # The weights use the wires of the sums: a cell takes a new weight from above, and passes its old weight down.
    return {"w": s, "s": w}


def wire(height: int, width: int) -> Network:
    """Wire a mesh whose cells accumulate in rows with the flag +1, and load in rows with the flag −1."""
    network = Network("Weight-stationary matrix unit")
    program = by_flag(accumulate, load)
    for i, j in np.ndindex(height, width):
        network.add_cell((i, j), program)
        if j > 0:
            network.link((i, j - 1), (i, j), "x", "flag")
        if i > 0:
            network.link((i - 1, j), (i, j), "s")
    left_edge = [(i, 0) for i in range(height)]
    network.input("x", left_edge, side="left")
    network.input("flag", left_edge, side="left")
    network.input("s", [(0, j) for j in range(width)], side="top")
    network.output("s", [(height - 1, j) for j in range(width)], side="bottom")
    return network


@dataclass
class UnitNotation(Notation):
    """The first `height` rows of a run load W, its lowest row first. The other rows are those of X."""

    height: int

    def read(self, firing: Firing) -> dict[str, Symbol | None]:
        i, j = cast(tuple[int, int], firing.cell)
        row_of_x = firing.row - self.height
        held = self._weight(firing, loads=min(firing.row - 1, self.height))
        if row_of_x < 1:
            return {"x": None, "s": self._weight(firing, loads=firing.row), "w": held}
        sum_so_far = Symbol("s", (row_of_x, j + 1)) if i > 0 else None
        return {"x": Symbol("x", (row_of_x, i + 1)), "s": sum_so_far, "w": held}

    def written(self, firing: Firing) -> dict[str, Symbol | None]:
        _, j = cast(tuple[int, int], firing.cell)
        read = self.read(firing)
        if firing.row <= self.height:
            return read | {"w": read["s"], "s": read["w"]}
        return read | {"s": Symbol("s", (firing.row - self.height, j + 1))}

    def _weight(self, firing: Firing, loads: int) -> Symbol | None:
        """The weight that the firing's cell holds after so many loads. Until the first reaches it, it holds 0."""
        i, j = cast(tuple[int, int], firing.cell)
        return Symbol("w", (self.height + 1 + i - loads, j + 1)) if loads > i else None

    def subject(self, firing: Firing) -> Symbol | None:
        return self.written(firing)["w" if firing.row <= self.height else "s"]

    def row_name(self, row: int) -> str:
        return f"row {row - self.height}" if row > self.height else f"load {row}"

    def flag_name(self, flag: int) -> str:
        return "product" if flag > 0 else "shift of W"


def _operand_formats(X: Floats, W: Floats, sums: str) -> dict[str, str]:
    """Inputs and weights are int8. Those that int8 cannot hold take the format of the `sums`, if it has fractions."""
    sums_format = parse_format(sums)
    has_fractions = not sums_format.fixed or sums_format.fraction > 0
    formats = {}
    for port, values in {"x": X, "w": W}.items():
        parts = np.stack([values.real, values.imag])
        fractions = parts[parts != parts.round()]
        if fractions.size and not has_fractions:
            raise InputError(
                f"{port.upper()} holds {fractions[0]:g}, which a unit that works in whole numbers would round. "
                "Scale it to whole numbers, or choose a format with fractions, such as q16.16 or float32."
            )
        fits_int8 = not fractions.size and parts.min() >= -128 and parts.max() <= 127
        if fits_int8 or not has_fractions:
            formats[port] = "int8"
    return formats


def multiply(X: ArrayLike, W: ArrayLike, **options: Unpack[Options]) -> tuple[Floats, Run]:
    """Return X·W and the run. Unless the options say otherwise, inputs and weights are int8, and sums are int32."""
    operands.check_one_channel(options)
    operands.check_product(X, W, ("X", "W"))
    X = operands.matrix(X, "X")
    W = operands.matrix(W, "W")
    height, width = W.shape
    if X.shape[1] != height:
        raise InputError(
            f"X is {len(X)} × {X.shape[1]} and W is {height} × {width}. Give W a row for each column of X."
        )
    # The first `height` rows load the weights, the lowest first. The other rows multiply.
    inputs = {
        "x": np.vstack([np.zeros((height, height)), X]),
        "s": np.vstack([W[::-1], np.zeros((len(X), width))]),
        "flag": np.vstack([-np.ones((height, height)), np.ones(X.shape)]),
    }
    sums = options.setdefault("format", "int32")
    if "signal_formats" not in options:
        options["signal_formats"] = _operand_formats(X, W, sums)
    network = wire(height, width)
    network.notation = UnitNotation(height)
    run = network.run(inputs, **options)
    return run.outputs["s"][height:], run
