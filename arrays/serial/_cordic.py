"""CORDIC, written apart from the cells: one routine for each geometry, which finds an angle or turns by one."""

from functools import partial
from typing import Any

from .._cordic_tables import Cordic
from ._formulas import Pivot, Stage
from ._numbers import Number, Operations, Workbench

Triple = tuple[Any, Any, Any]


class _Turner:
    def __init__(self, ops: Operations, cordic: Cordic) -> None:
        self._ops, self._cordic = ops, cordic

    def _flipped(self, condition: Any, value: Any) -> Any:
        return self._ops.where(condition, self._ops.neg(value), value)

    def rotate(self, hyperbolic: bool, r: Any, x: Any, angle: Any = None) -> tuple[Any, Any, Any]:
        """The pair after turning by `angle`. Without one: the new r, the angle that clears x, and whether any does."""
        ops, p, q, k = self._ops, r, x, None
        if self._cordic.format.native:
            p, (q,), k = ops.normalized(r, (x,))
        p, q, sound = (self._hyperbolic if hyperbolic else self._circular)(p, q, angle)
        if k is not None:
            p, q = ops.up(p, k), q if angle is None else ops.up(q, k)
        if angle is None:
            return ops.where(x == 0, r, p), ops.where(x == 0, ops.zero, q), sound
        return ops.where(angle == 0, r, p), ops.where(angle == 0, x, q), sound

    def _circular(self, p: Any, q: Any, angle: Any) -> Triple:
        ops, (steps, gain), finding = self._ops, self._cordic.circular, angle is None
        z = ops.zero if finding else angle
        for shift, step in steps:
            negative = (q if finding else z) < 0
            dp, dq = (self._flipped(negative, ops.shift(each, 2.0**-shift)) for each in (q, p))
            turn = ops.where(negative, ops.constant(-step), ops.constant(step))
            p, q, z = ops.add(p, dp), ops.sub(q, dq), (ops.add if finding else ops.sub)(z, turn)
        return ops.mul(ops.constant(gain), p), z if finding else ops.mul(ops.constant(gain), q), True

    def _hyperbolic(self, p: Any, q: Any, angle: Any) -> Triple:
        ops, (steps, gain), finding = self._ops, self._cordic.hyperbolic, angle is None
        mirrored, count = (q if finding else angle) < 0, ops.add if finding else ops.sub
        q, z = (ops.abs(q), ops.zero) if finding else (self._flipped(mirrored, q), ops.abs(angle))
        u, v = ops.add(p, q), ops.sub(p, q)
        sound = v > 0
        for shift, step in self._cordic.leaps:
            far = ops.shift(u, 4.0**-shift) > v if finding else z > ops.constant(step)
            u, v = ops.where(far, ops.shift(u, 2.0**-shift), u), ops.where(far, ops.shift(v, 2.0**shift), v)
            z = count(z, ops.where(far, ops.constant(step), ops.zero))
        sound &= ops.shift(u, 1 / 8) <= v
        for shift, step in steps:
            negative = u < v if finding else z < 0
            du, dv = (self._flipped(negative, ops.shift(each, 2.0**-shift)) for each in (u, v))
            u, v, z = (
                ops.sub(u, du),
                ops.add(v, dv),
                count(z, ops.where(negative, ops.constant(-step), ops.constant(step))),
            )
        other = z if finding else ops.mul(ops.constant(gain), ops.sub(u, v))
        return ops.mul(ops.constant(gain), ops.add(u, v)), self._flipped(mirrored, other), sound

    def pivot(self, hyperbolic: bool, r: Any, x: Number) -> Pivot:
        rotation = {}
        if len(x) == 2:
            size, rotation["phi"], _ = self.rotate(False, self._ops.abs(x[0]), self._flipped(x[0] < 0, x[1]))
            x = (self._flipped(x[0] < 0, size),)
        r, rotation["theta"], sound = self.rotate(hyperbolic, r, x[0])
        return Pivot(sound, r, rotation)

    def rest(self, hyperbolic: bool, r: Number, x: Number, theta: Any, phi: Any = None) -> tuple[Number, Number]:
        if phi is not None:
            x = self.rotate(False, x[0], x[1], phi)[:2]
        new_r, new_x, _ = zip(*(self.rotate(hyperbolic, *pair, theta) for pair in zip(r, x, strict=True)), strict=True)
        return new_r, new_x


def cordic_stages(bench: Workbench) -> tuple[Stage, Stage]:
    """The update and the downdate."""
    turner = _Turner(bench.internal, bench.method.cordic)
    update, downdate = (Stage(partial(turner.pivot, each), partial(turner.rest, each)) for each in (False, True))
    return update, downdate
