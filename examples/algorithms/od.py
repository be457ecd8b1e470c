from arrays import Algorithm
from systolic import require, sqrt


def make(r, x):
    require(r * r > x * x, "the row cannot be removed")
    return {"r": sqrt((r - x) * (r + x)), "c": sqrt((r + x) / (r - x)) >> 1, "s": sqrt((r - x) / (r + x)) >> 1}


def apply(r, x, c, s):
    p = c * (r - x)
    q = s * (r + x)
    return {"r": p + q, "x": q - p, "c": c, "s": s}


od = Algorithm("od", make, apply)
