"""CORDIC, written apart from the cells. Each geometry can *find* the angle that turns x to zero, or *turn* by an angle.

The pair that is being rotated is (p, q). A hyperbolic rotation works on u = p + q and v = p − q.
"""

from abc import ABC, abstractmethod
from functools import partial
from typing import NamedTuple

from .._cordic_tables import Cordic, Iteration
from .operations import Condition, Number, Operations, Real
from .rotations import Pair, Pivot, Stage

# After the leaps, the hyperbolic iterations converge if u / v is at most this.
_REACH_OF_ITERATIONS = 8


class _Found(NamedTuple):
    length: Real  # the new r
    angle: Real
    succeeded: Condition = True


def _negated_if(ops: Operations, condition: Condition, value: Real) -> Real:
    return ops.where(condition, ops.neg(value), value)


def _change(ops: Operations, value: Real, iteration: Iteration, backwards: Condition) -> Real:
    """Return the shifted `value` that an iteration adds or subtracts."""
    return _negated_if(ops, backwards, ops.shift_right(value, 2.0**-iteration.shift))


def _signed_angle(ops: Operations, iteration: Iteration, backwards: Condition) -> Real:
    return ops.where(backwards, ops.constant(-iteration.angle), ops.constant(iteration.angle))


class _Geometry(ABC):
    """Circular or hyperbolic rotations. This class keeps values in range, and leaves a pair alone for a zero angle."""

    def __init__(self, cordic: Cordic) -> None:
        self._cordic = cordic

    def find(self, ops: Operations, r: Real, x: Real) -> _Found:
        if self._cordic.format.native:
            p, (q,), scale = ops.normalized(r, (x,))
            length, angle, succeeded = self._find(ops, p, q)
            length = ops.up(length, scale)
        else:
            length, angle, succeeded = self._find(ops, r, x)
        return _Found(ops.where(x == 0, r, length), ops.where(x == 0, ops.zero, angle), succeeded)

    def turn(self, ops: Operations, r: Real, x: Real, angle: Real) -> tuple[Real, Real]:
        if self._cordic.format.native:
            p, (q,), scale = ops.normalized(r, (x,))
            p, q = self._turn(ops, p, q, angle)
            p = ops.up(p, scale)
            q = ops.up(q, scale)
        else:
            p, q = self._turn(ops, r, x, angle)
        return ops.where(angle == 0, r, p), ops.where(angle == 0, x, q)

    @abstractmethod
    def _find(self, ops: Operations, p: Real, q: Real) -> _Found: ...

    @abstractmethod
    def _turn(self, ops: Operations, p: Real, q: Real, angle: Real) -> tuple[Real, Real]: ...


class _Circular(_Geometry):
    def _find(self, ops: Operations, p: Real, q: Real) -> _Found:
        series = self._cordic.circular
        angle = ops.zero
        for iteration in series.steps:
            backwards = q < 0
            p, q = self._iterate(ops, p, q, iteration, backwards)
            angle = ops.add(angle, _signed_angle(ops, iteration, backwards))
        return _Found(ops.mul(ops.constant(series.gain), p), angle)

    def _turn(self, ops: Operations, p: Real, q: Real, angle: Real) -> tuple[Real, Real]:
        series = self._cordic.circular
        for iteration in series.steps:
            backwards = angle < 0
            p, q = self._iterate(ops, p, q, iteration, backwards)
            angle = ops.sub(angle, _signed_angle(ops, iteration, backwards))
        gain = ops.constant(series.gain)
        return ops.mul(gain, p), ops.mul(gain, q)

    @staticmethod
    def _iterate(ops: Operations, p: Real, q: Real, iteration: Iteration, backwards: Condition) -> tuple[Real, Real]:
        new_p = ops.add(p, _change(ops, q, iteration, backwards))
        new_q = ops.sub(q, _change(ops, p, iteration, backwards))
        return new_p, new_q


class _Hyperbolic(_Geometry):
    """Leaps turn only one way, so a negative q or angle is mirrored first, and the result is mirrored back."""

    def _find(self, ops: Operations, p: Real, q: Real) -> _Found:
        series = self._cordic.hyperbolic
        size = ops.abs(q)
        u = ops.add(p, size)
        v = ops.sub(p, size)
        is_definite = v > 0
        angle = ops.zero
        for leap in self._cordic.leaps:
            is_taken = ops.shift_right(u, 4.0**-leap.shift) > v
            u, v = self._leap(ops, u, v, leap, is_taken)
            angle = ops.add(angle, ops.where(is_taken, ops.constant(leap.angle), ops.zero))
        is_within_reach = ops.shift_right(u, 1 / _REACH_OF_ITERATIONS) <= v
        for iteration in series.steps:
            backwards = u < v
            u, v = self._iterate(ops, u, v, iteration, backwards)
            angle = ops.add(angle, _signed_angle(ops, iteration, backwards))
        length = ops.mul(ops.constant(series.gain), ops.add(u, v))
        return _Found(length, _negated_if(ops, q < 0, angle), succeeded=is_definite & is_within_reach)

    def _turn(self, ops: Operations, p: Real, q: Real, angle: Real) -> tuple[Real, Real]:
        series = self._cordic.hyperbolic
        is_mirrored = angle < 0
        q = _negated_if(ops, is_mirrored, q)
        angle = ops.abs(angle)
        u = ops.add(p, q)
        v = ops.sub(p, q)
        for leap in self._cordic.leaps:
            is_taken = angle > ops.constant(leap.angle)
            u, v = self._leap(ops, u, v, leap, is_taken)
            angle = ops.sub(angle, ops.where(is_taken, ops.constant(leap.angle), ops.zero))
        for iteration in series.steps:
            backwards = angle < 0
            u, v = self._iterate(ops, u, v, iteration, backwards)
            angle = ops.sub(angle, _signed_angle(ops, iteration, backwards))
        gain = ops.constant(series.gain)
        p = ops.mul(gain, ops.add(u, v))
        q = ops.mul(gain, ops.sub(u, v))
        return p, _negated_if(ops, is_mirrored, q)

    @staticmethod
    def _leap(ops: Operations, u: Real, v: Real, leap: Iteration, is_taken: Condition) -> tuple[Real, Real]:
        new_u = ops.where(is_taken, ops.shift_right(u, 2.0**-leap.shift), u)
        new_v = ops.where(is_taken, ops.shift_left(v, 2.0**leap.shift), v)
        return new_u, new_v

    @staticmethod
    def _iterate(ops: Operations, u: Real, v: Real, iteration: Iteration, backwards: Condition) -> tuple[Real, Real]:
        new_u = ops.sub(u, _change(ops, u, iteration, backwards))
        new_v = ops.add(v, _change(ops, v, iteration, backwards))
        return new_u, new_v


def _pivot(circular: _Circular, geometry: _Geometry, ops: Operations, r: Real, x: Number) -> Pivot:
    """Find the angle θ that turns x to zero. A complex x is first turned by φ onto the nearer real half-axis."""
    rotation = {}
    real_x = x[0]
    is_complex = len(x) == 2
    if is_complex:
        real, imag = x
        polar = circular.find(ops, ops.abs(real), _negated_if(ops, real < 0, imag))
        rotation["phi"] = polar.angle
        real_x = _negated_if(ops, real < 0, polar.length)
    found = geometry.find(ops, r, real_x)
    rotation["theta"] = found.angle
    return Pivot(found.length, rotation, succeeded=found.succeeded)


def _rest(
    circular: _Circular, geometry: _Geometry, ops: Operations, r: Number, x: Number, theta: Real, phi: Real = None
) -> Pair:
    """A complex x is turned by φ. Then each part of r turns with the same part of x, by θ."""
    if phi is not None:
        real, imag = x
        x = circular.turn(ops, real, imag, phi)
    turned = [geometry.turn(ops, r_part, x_part, theta) for r_part, x_part in zip(r, x, strict=True)]
    new_r, new_x = zip(*turned, strict=True)
    return new_r, new_x


def cordic_stages(cordic: Cordic) -> tuple[Stage, Stage]:
    """Return the update, which is a circular rotation, and the downdate, which is a hyperbolic rotation."""
    circular = _Circular(cordic)

    def stage(geometry: _Geometry) -> Stage:
        return Stage(partial(_pivot, circular, geometry), partial(_rest, circular, geometry))

    return stage(circular), stage(_Hyperbolic(cordic))
