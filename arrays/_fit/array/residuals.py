"""The arithmetic by which a fit's cells find residuals, for each kind of rotation.

The method is McWhirter's. Think of one more column, which is 1 in the newest row and 0 in all others. The boundary
cells rotate it, so what is left of it, γ, runs down the diagonal, and γ̄ times what is left of y is the newest row's
residual. In a window they keep that column's entry g for the downdate that follows, which gives the residual
without the oldest row.

A *corner* cell is the last cell of a target's column, and holds the residual norm. At a downdate it finds the oldest
row's *share*: what is left of that row's y, times the conjugate of what is left of its entry in the extra column. The
window's residual is that of the update minus this share.

Users see the local variables of these formulas in traces and in the Verilog, so adding or renaming one changes those.
"""

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, NamedTuple, Self, cast

from systolic import Value, cell, normalized, restored, sqrt, where

from ..._algorithm import Algorithm
from ..._cells import CellFunction
from ..._method import Method
from ..._ports import ports_of
from ..._wiring import cells_of

# A cell's registers and ports by name: traced values, or plain numbers.
Ports = Mapping[str, Any]


def call(function: CellFunction, ports: Ports) -> Ports:
    """Call a cell's function with those of the ports that it reads."""
    return function(**{name: ports[name] for name in ports_of(function)})


class AddedSignals(NamedTuple):
    """The names of the ports and the register that a fit adds to an algorithm's."""

    gamma: str
    old: str  # γ in a downdate
    g: str
    residual: str

    @classmethod
    def beside(cls, algorithm: Algorithm) -> Self:
        """Each is called as its field is, unless a user's algorithm has taken that name."""

        def free(name: str) -> str:
            return free(f"fit_{name}") if name in algorithm.signals else name

        return cls(*map(free, cls._fields))


class Rotated(NamedTuple):
    """The extra column after a boundary cell has rotated it. Before an update, its entry g is always 0."""

    g: Value  # the entry in this cell's row
    gamma: Value  # what is left for the next boundary cell


class Removal(NamedTuple):
    """What a corner cell finds at a downdate."""

    pivot: Value  # stands for the residual norm, and is 0 where rounding would make its square negative
    share: Value | None  # the oldest row's share of the residual; None if the cell gets no γ


class ResidualArithmetic(ABC):
    """The three formulas that a fit adds to an algorithm's cells."""

    # Whether the residual of an update needs γ, which the boundary cells must then work out.
    needs_gamma = True

    def __init__(self, method: Method, is_complex: bool) -> None:
        self._method = method
        self._is_complex = is_complex
        self.added = AddedSignals.beside(method.algorithm)

    @abstractmethod
    def rotate(self, gamma: Value, rotation: Ports) -> Rotated:
        """In a boundary cell, apply the rotation of an update to the extra column."""

    @abstractmethod
    def newest_residual(self, ports: Ports) -> Value:
        """In a corner cell, the residual of the row that is being added."""

    @abstractmethod
    def remove(self, ports: Ports) -> Removal:
        """In a corner cell, take the row that is being removed out of the residual norm."""


class _Givens(ResidualArithmetic):
    def rotate(self, gamma: Value, rotation: Ports) -> Rotated:
        return Rotated(g=rotation["s"].conjugate() * gamma.real, gamma=rotation["c"] * gamma.real)

    def newest_residual(self, ports: Ports) -> Value:
        return cast(Value, ports[self.added.gamma].real * ports["x"])

    def remove(self, ports: Ports) -> Removal:
        def unscaled(port: str) -> Value:
            # In Pan's algorithms the row arrives multiplied by β.
            scale = self._method.algorithm.row_scale
            return cast(Value, ports[port] if scale is None else ports[port] / ports[scale])

        z = unscaled("x")
        # rk and xk are r and z, scaled by the power of two k so that their squares stay in range.
        rk, xk, k = normalized(ports["r"].real, z)
        radicand = (rk - xk.real) * (rk + xk.real) - xk.imag**2
        norm = restored(sqrt(where(radicand > 0, radicand, 0)), k)
        has_gamma = self.added.gamma in ports
        return Removal(pivot=norm, share=unscaled(self.added.gamma).conjugate() * z if has_gamma else None)


class _Own(_Givens):
    """For a user's algorithm, of which nothing is known but its functions.

    Values down the diagonal mean that the row may arrive scaled, and only those functions know by how much.
    """

    def __init__(self, method: Method, is_complex: bool) -> None:
        super().__init__(method, is_complex)
        cells = cells_of(method, is_complex)
        assert cells.downdate is not None
        self._update = cells.update
        self._downdate = cells.downdate

    def rotate(self, gamma: Value, rotation: Ports) -> Rotated:
        if self._method.update == "givens":
            return super().rotate(gamma, rotation)
        turned = call(self._update.apply, {**rotation, "r": _constant(0), "x": gamma})
        return Rotated(g=turned["r"], gamma=turned["x"])

    def newest_residual(self, ports: Ports) -> Value:
        if self._method.update == "givens":
            return super().newest_residual(ports)
        gamma = ports[self.added.gamma]
        x = ports["x"]
        if _has_diagonal_ports(self._update.make):
            # γ and x may both have to be multiplied by some scale to give their true values. Adding an entry of 1 to
            # a pivot of 0 leaves the size of that scale as the new pivot.
            scale = call(self._update.make, {**ports, "r": _constant(0), "x": _constant(1)})["r"]
            gamma = scale * gamma
            x = scale * x
        return cast(Value, gamma.conjugate() * x)

    def remove(self, ports: Ports) -> Removal:
        make, apply = self._downdate
        if not _has_diagonal_ports(make):
            return super().remove(ports)
        # If nothing remains of the norm, `make` would break down, so it is given the harmless pair (1, 0) instead.
        r = where(ports["r"].real > 0, ports["r"].real, 1)
        remains = (ports["r"].real > 0) & _succeeds(make, {**ports, "r": r})
        r = where(remains, r, 1)
        x = where(remains, ports["x"], 0)
        norm = where(remains, call(make, {**ports, "r": r, "x": x})["r"], 0)
        if self.added.g not in ports:
            return Removal(pivot=norm, share=None)
        # Any downdate turns the extra column's pair (0, γ) into the entry −x̄γ/u, where u is the new pivot, and x and γ
        # have their true scale. That gives the share γ̄x. Since u can be near 0, this is done for x/2, whose u is at
        # least 0.86 r, and the result is doubled.
        half = call(make, {**ports, "r": r, "x": x >> 1})
        rotated = call(apply, {**half, "r": _constant(0), "x": ports[self.added.gamma]})
        share = -(rotated["r"].conjugate() * half["r"]) << 1
        # If the rest of the window is fitted exactly, the share is all of the update's residual, which g has kept.
        return Removal(pivot=norm, share=where(remains, share, ports[self.added.g]))


def _constant(number: float) -> Value:
    """A number as a value of the program, since a user's function may do with it whatever it does with a port."""
    return Value("constant", constant=float(number))


def _has_diagonal_ports(make: CellFunction) -> bool:
    return set(ports_of(make)) != {"r", "x"}


def _succeeds(make: CellFunction, ports: Ports) -> Value:
    """The condition that `make` would meet its requirements, worked out without breaking down if it does not."""
    operation = cell()(make).operations[None]
    # Its traced values are built again on these ports, which leaves its calls of `require` behind.
    copies: dict[Value, Value] = {}
    for value in operation.values:
        if value.op == "input":
            copies[value] = ports[value.name]
        else:
            copies[value] = Value(value.op, *(copies[each] for each in value.operands), constant=value.constant)
    conditions = [copies[requirement.condition] for requirement in operation.requirements]
    # A function that requires nothing fails by giving no positive pivot.
    return reduce(operator.and_, conditions or [copies[operation.results["r"]] > 0])


class _Gentleman(ResidualArithmetic):
    """Rows are not scaled but carry the weight δ, so an update leaves γ = 1."""

    needs_gamma = False

    def rotate(self, gamma: Value, rotation: Ports) -> Rotated:
        return Rotated(g=rotation["s"].conjugate(), gamma=gamma)

    def newest_residual(self, ports: Ports) -> Value:
        return cast(Value, ports["delta"] * ports["x"])

    def remove(self, ports: Ports) -> Removal:
        weighted = ports["delta"] * ports["x"]
        radicand = ports["d"] - (weighted * ports["x"].conjugate()).real  # the squared norm, whose root no cell takes
        return Removal(
            pivot=where(radicand > 0, radicand, 0),
            share=ports["gamma"].conjugate() * weighted if "gamma" in ports else None,
        )


class _Cordic(ResidualArithmetic):
    """There is no cosine to multiply by, so γ is turned like any other entry."""

    def rotate(self, gamma: Value, rotation: Ports) -> Rotated:
        apply = cells_of(self._method, self._is_complex).update.apply
        turned = call(apply, {**rotation, "r": 0, "x": gamma})
        return Rotated(g=turned["r"], gamma=turned["x"])

    def newest_residual(self, ports: Ports) -> Value:
        gamma = ports["gamma"]
        x = ports["x"]
        product = self._product(gamma.real, x)
        if self._is_complex:
            return product - 1j * self._product(gamma.imag, x)
        return product

    def remove(self, ports: Ports) -> Removal:
        real_cells = cells_of(self._method, False)
        assert real_cells.downdate is not None
        r = ports["r"].real
        x = ports["x"]
        if self._is_complex:
            # Rotating the imaginary part into the real one leaves the magnitude.
            rotated = call(real_cells.update.make, {"r": abs(x.real), "x": x.imag})
            size = rotated["r"]
        else:
            size = abs(x)
        # `left` says whether any of the norm is left. If the size of x is closer to r than r's last place, it is past
        # the range of the hyperbolic angle, and the norm counts as 0.
        number_format = self._method.format
        last_place_shift = number_format.bits - 2 if number_format.fixed else number_format.fraction
        left = r - size > r >> last_place_shift
        downdated = real_cells.downdate.make(where(left, r, 1), where(left, size, 0))
        return Removal(
            pivot=where(left, downdated["r"], 0),
            share=self.newest_residual(ports) if "gamma" in ports else None,
        )

    def _product(self, small: Value, x: Value) -> Value:
        """Multiply x by `small` in CORDIC's linear mode. `small` must be real and within ±1, as the parts of γ are."""
        terms = []
        left = small  # what the terms so far have not accounted for
        for shift in range(1, len(self._method.cordic.circular.steps) + 1):
            back = left < 0  # the terms have overshot, so the next is subtracted
            part = x >> shift
            terms.append(where(back, -part, part))
            left = left - where(back, -(2.0**-shift), 2.0**-shift)
        # Adding from the smallest term up rounds least.
        smallest_first = terms[::-1]
        return sum(smallest_first[1:], start=smallest_first[0])


_BY_UPDATE: dict[str, Callable[[Method, bool], ResidualArithmetic]] = {
    "givens": _Givens,
    "gentleman": _Gentleman,
    "cordic": _Cordic,
}


def residual_arithmetic(method: Method, is_complex: bool) -> ResidualArithmetic:
    if not method.algorithm.built_in:
        return _Own(method, is_complex)
    return _BY_UPDATE[method.update](method, is_complex)
