"""The cell programs, each in its paper's order of operations.

A boundary program makes a rotation from a diagonal entry r and the row's x; an internal program applies it.
The triangular array keeps r in a register and passes x on; the linear array does the opposite.
`normalized` shifts a pair whose squares would leave the number range, and otherwise does nothing.
The diagonal and c are real. On real data `.real`, `.imag` and `.conjugate()` vanish, and cost nothing.

The names of these functions and of their variables appear in the player and in the Verilog. The numbers in the
docstrings are those of the equations in the papers that docs/arrays.md names.
"""

from collections.abc import Callable
from typing import NamedTuple

from systolic import Value, normalized, require, restored, sqrt, where

Results = dict[str, Value | complex]
CellFunction = Callable[..., Results]
INDEFINITE = "the radicand is not positive, so removing this row leaves no positive definite matrix"


def make_givens(r: Value, x: Value) -> Results:
    """A Givens rotation, which turns x to zero. If r and x are both zero, it is the identity."""
    rk, xk, k = normalized(r.real, x)
    h = sqrt(rk * rk + xk * xk.conjugate())
    return {"r": restored(h, k), "c": where(h > 0, rk / h, 1), "s": where(h > 0, xk / h, 0)}


def apply_givens(r: Value, x: Value, c: Value, s: Value) -> Results:
    return {"r": c * r + s.conjugate() * x, "x": c * x - s * r, "c": c, "s": s}


def make_bbdh(r: Value, x: Value) -> Results:
    """Bojanczyk, Brent, Van Dooren and de Hoog (BBDH), (22) and (35)."""
    rk, xk, k = normalized(r.real, x)
    radicand = (rk - xk.real) * (rk + xk.real) - xk.imag**2
    require(radicand > 0, INDEFINITE)
    u = sqrt(radicand)
    return {"r": restored(u, k), "c": u / rk, "s": xk / rk}


def apply_hyperbolic(r: Value, x: Value, c: Value, s: Value) -> Results:
    """BBDH (22): both results come from the old r and x."""
    return {"r": (r - s.conjugate() * x) / c, "x": (x - s * r) / c, "c": c, "s": s}


def apply_mixed(r: Value, x: Value, c: Value, s: Value) -> Results:
    """BBDH (35): the new x comes from the new r. That order is what keeps it stable."""
    u = (r - s.conjugate() * x) / c
    return {"r": u, "x": c * x - s * u, "c": c, "s": s}


def make_pan_hy(r: Value, x: Value) -> Results:
    """Pan (0.2-13). Here c and s are cosh and sinh."""
    rk, xk, k = normalized(r.real, x)
    radicand = rk * rk - xk * xk.conjugate()
    require(radicand > 0, INDEFINITE)
    d = sqrt(radicand)
    return {"r": restored(d, k), "c": rk / d, "s": xk / d}


def apply_pan_hy(r: Value, x: Value, c: Value, s: Value) -> Results:
    return {"r": c * r - s.conjugate() * x, "x": c * x - s * r, "c": c, "s": s}


def make_chambers(r: Value, x: Value) -> Results:
    """Pan (0.2-20). Its internal step is that of `mixed`."""
    s = x / r.real
    radicand = 1 - s * s.conjugate()
    require(radicand > 0, INDEFINITE)
    c = sqrt(radicand)
    return {"r": c * r.real, "c": c, "s": s}


def make_pan_a(r: Value, x: Value, alpha: Value, beta: Value) -> Results:
    """Pan (3.2-7). α is 1 − ‖a‖² over the columns so far, and β is its root."""
    a = x / r.real
    radicand = alpha - a * a.conjugate()
    require(radicand > 0, INDEFINITE)
    root = sqrt(radicand)
    c = root / beta
    return {"r": c * r.real, "a": a, "c": c, "s": a / (beta * root), "alpha": radicand, "beta": root}


def apply_pan_a(r: Value, x: Value, a: Value, c: Value, s: Value) -> Results:
    z = x - a * r
    return {"r": c * r - s.conjugate() * z, "x": z, "a": a, "c": c, "s": s}


def make_pan_b(r: Value, x: Value, alpha: Value, beta: Value) -> Results:
    """Pan (3.1-8). It differs from `make_pan_a` only in c, which is the reciprocal."""
    a = x / r.real
    radicand = alpha - a * a.conjugate()
    require(radicand > 0, INDEFINITE)
    root = sqrt(radicand)
    return {
        "r": root / beta * r.real,
        "a": a,
        "c": beta / root,
        "s": a / (beta * root),
        "alpha": radicand,
        "beta": root,
    }


def apply_pan_b(r: Value, x: Value, a: Value, c: Value, s: Value) -> Results:
    return {"r": c * r - s.conjugate() * x, "x": x - a * r, "a": a, "c": c, "s": s}


# LINPACK's register x holds x_j, then a_j, then the row being put together again.
def solve_diagonal(r: Value, x: Value, alpha: Value) -> Results:
    """A step of the forward substitution aR = x. α gathers 1 − ‖a‖²."""
    require(r.real > 0, "the factor is singular, so no row can be removed from it")
    a = x / r.real
    return {"x": a, "a": a, "alpha": alpha - a * a.conjugate()}


def eliminate(r: Value, x: Value, a: Value) -> Results:
    """Take the share of an entry of a, found further left, out of this column's x."""
    return {"x": x - a * r, "a": a}


def take_root(radicand: Value) -> Results:
    """Turn 1 − ‖a‖² into the β that the second stage starts from."""
    require(radicand > 0, INDEFINITE)
    return {"root": sqrt(radicand)}


def make_linpack(r: Value, x: Value, beta: Value) -> Results:
    """The rotation that turns this entry of a into β."""
    h = sqrt(beta * beta + x * x.conjugate())
    c = beta / h
    s = x / h
    return {"r": c * r.real, "x": s * r.real, "c": c, "s": s, "beta": h}


def apply_linpack(r: Value, x: Value, c: Value, s: Value) -> Results:
    return {"r": c * r - s.conjugate() * x, "x": s * r + c * x, "c": c, "s": s}


# Gentleman (1973). R = √D·R̄: a boundary cell holds d, an internal one r̄, and the row carries a weight δ.
# δ starts at 1 with every row, so no scale factor drifts out of range in a long stream.
def make_free_update(d: Value, x: Value, delta: Value) -> Results:
    """A Givens rotation without its square root. If d and x are both zero, it is the identity."""
    weighted = delta * x
    total = d + (weighted * x.conjugate()).real
    c = where(total > 0, d / total, 1)
    return {"d": total, "a": x, "c": c, "s": where(total > 0, weighted / total, 0), "delta": delta * c}


def apply_free_update(r: Value, x: Value, a: Value, c: Value, s: Value) -> Results:
    """The form with two multiplications would lose accuracy where a new row outweighs the old ones."""
    return {"r": c * r + s.conjugate() * x, "x": x - a * r, "a": a, "c": c, "s": s}


def make_free_downdate(d: Value, x: Value, delta: Value) -> Results:
    weighted = delta * x
    radicand = d - (weighted * x.conjugate()).real
    require(radicand > 0, INDEFINITE)
    return {"d": radicand, "a": x, "s": weighted / radicand, "delta": delta * (d / radicand)}


def apply_free_downdate(r: Value, x: Value, a: Value, s: Value) -> Results:
    """The new r̄ comes from the new x, as in `pan-a`. That order is what keeps it stable."""
    z = x - a * r
    return {"r": r - s.conjugate() * z, "x": z, "a": a, "s": s}


class Rotation(NamedTuple):
    """The boundary function that makes a rotation, and the internal function that applies it."""

    make: CellFunction
    apply: CellFunction


GIVENS = Rotation(make_givens, apply_givens)
