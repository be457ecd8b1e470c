"""The papers' formulas, written apart from the cells, in the papers' order of operations.

A *stage* goes over the factor's rows once. In row k, its *pivot formula* takes r_kk and x_k, and gives a rotation.
Its *rest formula* applies that rotation to r_kj and x_j, for the columns j beyond k, and returns the new pair.
Each formula takes the `Operations` to compute with. Values are named after the cells' ports that would carry them,
since that name decides their format. A `Number` is a tuple of parts: the real part, and for complex data the
imaginary part.
"""

from collections.abc import Callable, Mapping
from functools import partial
from types import MappingProxyType
from typing import NamedTuple

from .operations import Condition, Number, Operations, Real

Pair = tuple[Number, Number]
Carried = Mapping[str, Real]


class Pivot(NamedTuple):
    """What a pivot formula gives."""

    r: Real  # the new r_kk
    rotation: Mapping[str, Real | Number]  # the further arguments of the rest formula
    succeeded: Condition = True  # false if the row cannot be removed
    carried: Carried = MappingProxyType({})  # the further arguments of the next pivot formula
    x: Number | None = None  # the new x_k, if a later stage needs it


class Stage(NamedTuple):
    """The two formulas of one pass over the factor."""

    pivot: Callable[..., Pivot]
    rest: Callable[..., Pair]
    carried: tuple[str, ...] = ()  # the names of the values that go from pivot to pivot


# Givens rotations


def _givens_pivot(ops: Operations, r: Real, x: Number) -> Pivot:
    r, x, scale = ops.normalized(r, x)
    length = ops.sqrt(ops.add(ops.mul(r, r), ops.dot(x, x)))
    cos = ops.where(length > 0, ops.div(r, length), ops.one)
    sin = ops.or_zero(length > 0, ops.over(x, length))
    return Pivot(ops.up(length, scale), {"c": cos, "s": sin})


def _givens_rest(ops: Operations, r: Number, x: Number, c: Real, s: Number) -> Pair:
    new_r = ops.plus(ops.scaled(c, r), ops.conjugate_times(s, x))
    new_x = ops.minus(ops.scaled(c, x), ops.times(s, r))
    return new_r, new_x


# Bojanczyk, Brent, Van Dooren and de Hoog: algorithms B and C


def _bbdh_pivot(ops: Operations, r: Real, x: Number) -> Pivot:
    r, x, scale = ops.normalized(r, x)
    radicand = ops.mul(ops.sub(r, x[0]), ops.add(r, x[0]))
    if len(x) == 2:
        radicand = ops.sub(radicand, ops.mul(x[1], x[1]))
    root = ops.sqrt(radicand)
    return Pivot(ops.up(root, scale), {"c": ops.div(root, r), "s": ops.over(x, r)}, succeeded=radicand > 0)


def _hyperbolic_rest(ops: Operations, r: Number, x: Number, c: Real, s: Number) -> Pair:
    new_r = ops.over(ops.minus(r, ops.conjugate_times(s, x)), c)
    new_x = ops.over(ops.minus(x, ops.times(s, r)), c)
    return new_r, new_x


def _mixed_rest(ops: Operations, r: Number, x: Number, c: Real, s: Number) -> Pair:
    new_r = ops.over(ops.minus(r, ops.conjugate_times(s, x)), c)
    new_x = ops.minus(ops.scaled(c, x), ops.times(s, new_r))
    return new_r, new_x


# Pan: algorithms HY, HC, A and B


def _pan_hy_pivot(ops: Operations, r: Real, x: Number) -> Pivot:
    r, x, scale = ops.normalized(r, x)
    radicand = ops.sub(ops.mul(r, r), ops.dot(x, x))
    root = ops.sqrt(radicand)
    return Pivot(ops.up(root, scale), {"c": ops.div(r, root), "s": ops.over(x, root)}, succeeded=radicand > 0)


def _pan_hy_rest(ops: Operations, r: Number, x: Number, c: Real, s: Number) -> Pair:
    new_r = ops.minus(ops.scaled(c, r), ops.conjugate_times(s, x))
    new_x = ops.minus(ops.scaled(c, x), ops.times(s, r))
    return new_r, new_x


def _chambers_pivot(ops: Operations, r: Real, x: Number) -> Pivot:
    sin = ops.over(x, r)
    radicand = ops.sub(ops.one, ops.dot(sin, sin))
    cos = ops.sqrt(radicand)
    return Pivot(ops.mul(cos, r), {"c": cos, "s": sin}, succeeded=radicand > 0)


def _merged_pivot(ops: Operations, r: Real, x: Number, alpha: Real, beta: Real, *, inverts_c: bool) -> Pivot:
    """Algorithms A and B merge LINPACK's two stages. B's c is the reciprocal of A's."""
    a = ops.over(x, r)
    new_alpha = ops.sub(alpha, ops.dot(a, a))
    new_beta = ops.sqrt(new_alpha)
    ratio = ops.div(new_beta, beta)
    c = ops.div(beta, new_beta) if inverts_c else ratio
    s = ops.over(a, ops.mul(beta, new_beta))
    return Pivot(
        ops.mul(ratio, r),
        {"a": a, "c": c, "s": s},
        succeeded=new_alpha > 0,
        carried={"alpha": new_alpha, "beta": new_beta},
    )


def _pan_a_rest(ops: Operations, r: Number, x: Number, a: Number, c: Real, s: Number) -> Pair:
    new_x = ops.minus(x, ops.times(a, r))
    new_r = ops.minus(ops.scaled(c, r), ops.conjugate_times(s, new_x))
    return new_r, new_x


def _pan_b_rest(ops: Operations, r: Number, x: Number, a: Number, c: Real, s: Number) -> Pair:
    new_r = ops.minus(ops.scaled(c, r), ops.conjugate_times(s, x))
    new_x = ops.minus(x, ops.times(a, r))
    return new_r, new_x


# LINPACK goes over R twice. On the way down, R is only read, and x becomes a. On the way up, a gives the rotations,
# and x becomes the removed row again.


def _solve_pivot(ops: Operations, r: Real, x: Number, alpha: Real) -> Pivot:
    a = ops.over(x, r)
    return Pivot(r, {"a": a}, succeeded=r > 0, carried={"alpha": ops.sub(alpha, ops.dot(a, a))}, x=a)


def _solve_rest(ops: Operations, r: Number, x: Number, a: Number) -> Pair:
    return r, ops.minus(x, ops.times(a, r))


def _linpack_pivot(ops: Operations, r: Real, a: Number, beta: Real) -> Pivot:
    length = ops.sqrt(ops.add(ops.mul(beta, beta), ops.dot(a, a)))
    cos = ops.div(beta, length)
    sin = ops.over(a, length)
    return Pivot(ops.mul(cos, r), {"c": cos, "s": sin}, carried={"beta": length}, x=ops.scaled(r, sin))


def _linpack_rest(ops: Operations, r: Number, x: Number, c: Real, s: Number) -> Pair:
    new_r = ops.minus(ops.scaled(c, r), ops.conjugate_times(s, x))
    new_x = ops.plus(ops.times(s, r), ops.scaled(c, x))
    return new_r, new_x


# Gentleman's square-root-free rotations. The pivot is d, the other entries are R̄'s, and the row has the weight δ.


def _gentleman_pivot(ops: Operations, d: Real, x: Number, delta: Real) -> Pivot:
    weighted = ops.scaled(delta, x)
    new_d = ops.add(d, ops.dot(weighted, x))
    cos = ops.where(new_d > 0, ops.div(d, new_d), ops.one)
    sin = ops.or_zero(new_d > 0, ops.over(weighted, new_d))
    return Pivot(new_d, {"a": x, "c": cos, "s": sin}, carried={"delta": ops.mul(delta, cos)})


def _gentleman_rest(ops: Operations, r: Number, x: Number, a: Number, c: Real, s: Number) -> Pair:
    new_r = ops.plus(ops.scaled(c, r), ops.conjugate_times(s, x))
    new_x = ops.minus(x, ops.times(a, r))
    return new_r, new_x


def _root_free_pivot(ops: Operations, d: Real, x: Number, delta: Real) -> Pivot:
    weighted = ops.scaled(delta, x)
    new_d = ops.sub(d, ops.dot(weighted, x))
    new_delta = ops.mul(delta, ops.div(d, new_d))
    return Pivot(new_d, {"a": x, "s": ops.over(weighted, new_d)}, succeeded=new_d > 0, carried={"delta": new_delta})


def _root_free_rest(ops: Operations, r: Number, x: Number, a: Number, s: Number) -> Pair:
    new_x = ops.minus(x, ops.times(a, r))
    new_r = ops.minus(r, ops.conjugate_times(s, new_x))
    return new_r, new_x


GIVENS = Stage(_givens_pivot, _givens_rest)
GENTLEMAN = Stage(_gentleman_pivot, _gentleman_rest, carried=("delta",))

LINPACK_FIRST_STAGE = Stage(_solve_pivot, _solve_rest, carried=("alpha",))
LINPACK_SECOND_STAGE = Stage(_linpack_pivot, _linpack_rest, carried=("beta",))
HYPERBOLIC = Stage(_bbdh_pivot, _hyperbolic_rest)
MIXED = Stage(_bbdh_pivot, _mixed_rest)
PAN_HY = Stage(_pan_hy_pivot, _pan_hy_rest)
CHAMBERS = Stage(_chambers_pivot, _mixed_rest)
PAN_A = Stage(partial(_merged_pivot, inverts_c=False), _pan_a_rest, carried=("alpha", "beta"))
PAN_B = Stage(partial(_merged_pivot, inverts_c=True), _pan_b_rest, carried=("alpha", "beta"))
ROOT_FREE = Stage(_root_free_pivot, _root_free_rest, carried=("delta",))
