"""CORDIC cells: rotations by shifts and additions. A boundary cell finds the angle θ, and passes it on.

For complex data it first turns x onto the real axis, by φ. An angle of zero leaves a row exactly as it is.
`_cordic_tables.py` has the iterations and the leaps. The variables' names appear in the player and in the Verilog:

    p, q   the pair that is being rotated; at first r and x
    u, v   p + q and p − q, each of which a hyperbolic rotation only scales
    step   the angle of one iteration or leap
    left   the angle that is left to turn by
    back   whether this iteration turns backwards
    far    whether this leap is taken
"""

from collections.abc import Callable
from functools import lru_cache

from systolic import Value, normalized, require, restored, where

from ._cells import INDEFINITE, Results, Rotation
from ._cordic_tables import Cordic

Pair = tuple[Value, Value]

_OUT_OF_RANGE = "|x| is so near r that the hyperbolic angle is past the range of these CORDIC cells"
# After the leaps, the hyperbolic iterations converge if u / v is at most 2 to this power.
_REACH_OF_ITERATIONS = 3


def _signed(negative: Value, value: Value | float) -> Value:
    """Return `value`, negated where `negative` holds."""
    return where(negative, -value, value)


def _total(turns: list[Value]) -> Value:
    """Add up angles, without the extra adder that starting from zero would cost."""
    return sum(turns[1:], turns[0])


def _circular_step(p: Value, q: Value, back: Value, shift: int) -> Pair:
    return p + _signed(back, q >> shift), q - _signed(back, p >> shift)


def _hyperbolic_step(u: Value, v: Value, back: Value, shift: int) -> Pair:
    return u - _signed(back, u >> shift), v + _signed(back, v >> shift)


def _leap(u: Value, v: Value, far: Value, shift: int) -> Pair:
    # The inner choice keeps a shift that is not taken from overflowing.
    return where(far, u >> shift, u), where(far, where(far, v, 0) << shift, v)


class _Rotator:
    """The four things that CORDIC cells do: find a circular or a hyperbolic angle, and turn a pair by either."""

    def __init__(self, cordic: Cordic) -> None:
        self._cordic = cordic

    def _in_range(self, p: Value, q: Value) -> tuple[Value, Value, Callable[[Value], Value]]:
        """Return the pair to rotate, and a function that gives a rotated value its true scale again.

        float64 has no wider format to compute in, so it shifts extreme values as the other cells do.
        """
        if not self._cordic.format.native:
            return p, q, lambda rotated: rotated
        p, q, k = normalized(p, q)
        return p, q, lambda rotated: restored(rotated, k)

    def find_circular(self, r: Value, x: Value) -> Pair:
        """Return √(r² + x²), and the angle that turns x to zero. r must not be negative."""
        series = self._cordic.circular
        p, q, to_scale = self._in_range(r, x)
        turns = []
        for shift, step in series.steps:
            back = q < 0
            p, q = _circular_step(p, q, back, shift)
            turns.append(_signed(back, step))
        return where(x == 0, r, to_scale(series.gain * p)), where(x == 0, 0, _total(turns))

    def turn_circular(self, r: Value, x: Value, angle: Value) -> Pair:
        """Return the pair after a circular rotation by `angle`."""
        series = self._cordic.circular
        p, q, to_scale = self._in_range(r, x)
        left = angle
        for shift, step in series.steps:
            back = left < 0
            p, q = _circular_step(p, q, back, shift)
            left = left - _signed(back, step)
        return where(angle == 0, r, to_scale(series.gain * p)), where(angle == 0, x, to_scale(series.gain * q))

    def find_hyperbolic(self, r: Value, x: Value) -> Pair:
        """Return √(r² − x²), and the angle that turns x to zero. It makes u and v equal, working on |x|."""
        series = self._cordic.hyperbolic
        p, q, to_scale = self._in_range(r, x)
        gap = p - abs(q)
        require(gap > 0, INDEFINITE)
        u = p + abs(q)
        v = gap
        turns = []
        for shift, step in self._cordic.leaps:
            far = (u >> 2 * shift) > v
            u, v = _leap(u, v, far, shift)
            turns.append(where(far, step, 0))
        require((u >> _REACH_OF_ITERATIONS) <= v, _OUT_OF_RANGE)
        for shift, step in series.steps:
            back = u < v
            u, v = _hyperbolic_step(u, v, back, shift)
            turns.append(_signed(back, step))
        angle = _signed(x < 0, _total(turns))
        return where(x == 0, r, to_scale(series.gain * (u + v))), where(x == 0, 0, angle)

    def turn_hyperbolic(self, r: Value, x: Value, angle: Value) -> Pair:
        """Return the pair after a hyperbolic rotation by `angle`. Leaps go one way, so a negative angle mirrors x."""
        series = self._cordic.hyperbolic
        p, q, to_scale = self._in_range(r, x)
        left = abs(angle)
        mirrored = angle < 0
        q = _signed(mirrored, q)
        u = p + q
        v = p - q
        for shift, step in self._cordic.leaps:
            far = left > step
            u, v = _leap(u, v, far, shift)
            left = left - where(far, step, 0)
        for shift, step in series.steps:
            back = left < 0
            u, v = _hyperbolic_step(u, v, back, shift)
            left = left - _signed(back, step)
        p = series.gain * (u + v)
        q = _signed(mirrored, series.gain * (u - v))
        return where(angle == 0, r, to_scale(p)), where(angle == 0, x, to_scale(q))


Find = Callable[[Value, Value], Pair]
Turn = Callable[[Value, Value, Value], Pair]


def _real_rotation(find: Find, turn: Turn) -> Rotation:
    def make(r: Value, x: Value) -> Results:
        length, theta = find(r, x)
        return {"r": length, "theta": theta}

    def apply(r: Value, x: Value, theta: Value) -> Results:
        r, x = turn(r, x, theta)
        return {"r": r, "x": x, "theta": theta}

    return Rotation(make, apply)


def _complex_rotation(rotator: _Rotator, find: Find, turn: Turn) -> Rotation:
    """Return cells that turn the row by φ, which makes its first entry real, and then turn each part by θ."""
    real = _real_rotation(find, turn)

    def make(r: Value, x: Value) -> Results:
        # An x in the left half-plane goes to the negative real axis, which keeps φ within a right angle.
        size, phi = rotator.find_circular(abs(x.real), _signed(x.real < 0, x.imag))
        return real.make(r.real, _signed(x.real < 0, size)) | {"phi": phi}

    def apply(r: Value, x: Value, theta: Value, phi: Value) -> Results:
        p, q = rotator.turn_circular(x.real, x.imag, phi)
        a, p = turn(r.real, p, theta)
        b, q = turn(r.imag, q, theta)
        return {"r": a + 1j * b, "x": p + 1j * q, "theta": theta, "phi": phi}

    return Rotation(make, apply)


@lru_cache(maxsize=64)
def cordic_rotations(cordic: Cordic, is_complex: bool) -> tuple[Rotation, Rotation]:
    """Return the update, which is a circular rotation, and the downdate, which is a hyperbolic rotation."""
    rotator = _Rotator(cordic)

    def rotation(geometry: str, find: Find, turn: Turn) -> Rotation:
        functions = _complex_rotation(rotator, find, turn) if is_complex else _real_rotation(find, turn)
        # A program is known by the name of its function.
        functions.make.__name__ = f"make_{geometry}"
        functions.apply.__name__ = f"apply_{geometry}"
        return functions

    update = rotation("circular", rotator.find_circular, rotator.turn_circular)
    downdate = rotation("hyperbolic", rotator.find_hyperbolic, rotator.turn_hyperbolic)
    return update, downdate
