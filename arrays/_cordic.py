"""CORDIC cells: rotations by shifts and additions. A boundary cell finds the angle θ, and passes it on.

For complex data it first turns x onto the real axis, by φ. An angle of zero leaves a row exactly as it is.
"""

from collections.abc import Callable
from functools import lru_cache

from systolic import Value, normalized, require, restored, where

from ._cells import INDEFINITE, Results, Rotation
from ._cordic_tables import Cordic

_OUT_OF_RANGE = "|x| is so near r that the hyperbolic angle is past the range of these CORDIC cells"


def _signed(negative: Value, value: Value | float) -> Value:
    return where(negative, -value, value)


def _circular_step(p: Value, q: Value, back: Value, shift: int) -> tuple[Value, Value]:
    return p + _signed(back, q >> shift), q - _signed(back, p >> shift)


def _hyperbolic_step(u: Value, v: Value, back: Value, shift: int) -> tuple[Value, Value]:
    return u - _signed(back, u >> shift), v + _signed(back, v >> shift)


def _leap(u: Value, v: Value, far: Value, shift: int) -> tuple[Value, Value]:
    # The inner choice keeps a shift that is not taken from overflowing.
    return where(far, u >> shift, u), where(far, where(far, v, 0) << shift, v)


class _Rotator:
    def __init__(self, cordic: Cordic) -> None:
        self._cordic = cordic

    def _in_range(self, p: Value, q: Value) -> tuple[Value, Value, Callable[[Value], Value]]:
        """float64 has no wider format to turn to, so it shifts extreme values as the other cells do."""
        if not self._cordic.format.native:
            return p, q, lambda rotated: rotated
        p, q, k = normalized(p, q)
        return p, q, lambda rotated: restored(rotated, k)

    def length(self, r: Value, x: Value) -> tuple[Value, Value]:
        """√(r² + x²) and the angle, for r ≥ 0."""
        (p, q, back_to_scale), (steps, gain), turns = self._in_range(r, x), self._cordic.circular, []
        for shift, step in steps:
            back = q < 0
            p, q = _circular_step(p, q, back, shift)
            turns.append(_signed(back, step))
        return where(x == 0, r, back_to_scale(gain * p)), where(x == 0, 0, sum(turns[1:], turns[0]))

    def turn(self, r: Value, x: Value, angle: Value) -> tuple[Value, Value]:
        (p, q, back_to_scale), (steps, gain), left = self._in_range(r, x), self._cordic.circular, angle
        for shift, step in steps:
            back = left < 0
            (p, q), left = _circular_step(p, q, back, shift), left - _signed(back, step)
        return where(angle == 0, r, back_to_scale(gain * p)), where(angle == 0, x, back_to_scale(gain * q))

    def shortened(self, r: Value, x: Value) -> tuple[Value, Value]:
        """√(r² − x²) and the angle. On u = r + x and v = r − x, a hyperbolic rotation only scales each."""
        (p, q, back_to_scale), (steps, gain), turns = self._in_range(r, x), self._cordic.hyperbolic, []
        gap = p - abs(q)
        require(gap > 0, INDEFINITE)
        u, v = p + abs(q), gap
        for shift, step in self._cordic.leaps:
            far = u >> 2 * shift > v
            u, v = _leap(u, v, far, shift)
            turns.append(where(far, step, 0))
        require(u >> 3 <= v, _OUT_OF_RANGE)
        for shift, step in steps:
            back = u < v
            u, v = _hyperbolic_step(u, v, back, shift)
            turns.append(_signed(back, step))
        angle = _signed(x < 0, sum(turns[1:], turns[0]))
        return where(x == 0, r, back_to_scale(gain * (u + v))), where(x == 0, 0, angle)

    def boost(self, r: Value, x: Value, angle: Value) -> tuple[Value, Value]:
        (p, q, back_to_scale), (steps, gain), left = self._in_range(r, x), self._cordic.hyperbolic, abs(angle)
        mirrored = angle < 0
        q = _signed(mirrored, q)
        u, v = p + q, p - q
        for shift, step in self._cordic.leaps:
            far = left > step
            (u, v), left = _leap(u, v, far, shift), left - where(far, step, 0)
        for shift, step in steps:
            back = left < 0
            (u, v), left = _hyperbolic_step(u, v, back, shift), left - _signed(back, step)
        p, q = gain * (u + v), _signed(mirrored, gain * (u - v))
        return where(angle == 0, r, back_to_scale(p)), where(angle == 0, x, back_to_scale(q))


@lru_cache(maxsize=64)
def cordic_rotations(cordic: Cordic, is_complex: bool) -> tuple[Rotation, Rotation]:
    """The update and the downdate."""
    rotator = _Rotator(cordic)

    def rotation(
        name: str, find: Callable[..., tuple[Value, Value]], use: Callable[..., tuple[Value, Value]]
    ) -> Rotation:
        def make_real(r: Value, x: Value) -> Results:
            length, theta = find(r, x)
            return {"r": length, "theta": theta}

        def apply_real(r: Value, x: Value, theta: Value) -> Results:
            r, x = use(r, x, theta)
            return {"r": r, "x": x, "theta": theta}

        def make_complex(r: Value, x: Value) -> Results:
            size, phi = rotator.length(abs(x.real), _signed(x.real < 0, x.imag))
            return make_real(r.real, _signed(x.real < 0, size)) | {"phi": phi}

        def apply_complex(r: Value, x: Value, theta: Value, phi: Value) -> Results:
            p, q = rotator.turn(x.real, x.imag, phi)
            (a, p), (b, q) = use(r.real, p, theta), use(r.imag, q, theta)
            return {"r": a + 1j * b, "x": p + 1j * q, "theta": theta, "phi": phi}

        pair = Rotation(make_complex, apply_complex) if is_complex else Rotation(make_real, apply_real)
        pair.make.__name__, pair.apply.__name__ = f"make_{name}", f"apply_{name}"
        return pair

    return rotation("circular", rotator.length, rotator.turn), rotation("hyperbolic", rotator.shortened, rotator.boost)
