"""Algorithms as users write them. The commands' tests also pass this file to --algorithm."""

from arrays import Algorithm
from systolic import require, sqrt, where


# Chandrasekaran and Sayed's orthogonal-diagonal procedure, for real data.
def make_od(r, x):
    require(r * r > x * x, "the row cannot be removed")
    return {"r": sqrt((r - x) * (r + x)), "c": sqrt((r + x) / (r - x)) >> 1, "s": sqrt((r - x) / (r + x)) >> 1}


def apply_od(r, x, c, s):
    p = c * (r - x)
    q = s * (r + x)
    return {"r": p + q, "x": q - p, "c": c, "s": s}


# Other port names, a complex `c`, a modulus, and a complex divisor that comes with the rotation.
def make_renamed(r, x):
    size = abs(x)
    require(~(size >= r) & (r != 0), "the row cannot be removed")
    cos = sqrt(r - size) * sqrt(r + size) / r
    return {"r": cos * r, "c": x / r, "cos": cos, "twice": (1 + 0 * x) << 1}


def apply_renamed(r, x, c, cos, twice):
    u = (r - c.conjugate() * x) / cos
    return {"r": u, "x": ((cos * x - c * u) << 1) / twice, "c": c, "cos": cos, "twice": twice}


# Pan's algorithm A. Its values down the diagonal have names that a fit uses too, and `beta` means something else.
def make_scaled(r, x, gamma, old):
    a = x / r
    left = gamma - a * a.conjugate()
    require(left > 0, "the row cannot be removed")
    root = sqrt(left)
    return {"r": root / old * r, "beta": a, "g": root / old, "s": a / (old * root), "gamma": left, "old": root}


def apply_scaled(r, x, beta, g, s):
    z = x - beta * r
    return {"r": g * r - s.conjugate() * z, "x": z, "beta": beta, "g": g, "s": s}


# An update that turns the row round and stretches it in each cell, and so carries a weight down the diagonal.
def make_weighted(r, x, weight):
    z = weight * x
    h = sqrt(r * r + z * z.conjugate())
    cos = where(h > 0, r / h, 1)
    sin = where(h > 0, z / h, 0)
    return {"r": h, "cos": cos, "into_r": sin * weight, "into_x": sin / weight, "weight": -0.8 * weight}


def apply_weighted(r, x, cos, into_r, into_x):
    new_x = (into_x * r - cos * x) / 0.8
    return {"r": cos * r + into_r.conjugate() * x, "x": new_x, "cos": cos, "into_r": into_r, "into_x": into_x}


od = Algorithm("od", make_od, apply_od)
renamed = Algorithm("renamed", make_renamed, apply_renamed)
scaled = Algorithm("scaled", make_scaled, apply_scaled)
own_update = Algorithm("own update", make_scaled, apply_scaled, update=(make_weighted, apply_weighted))
