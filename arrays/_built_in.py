"""The nine built-in algorithms, and the way from what a user passes as `algorithm` to an `Algorithm`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from systolic import InputError
from systolic.errors import one_of

from . import _cells as cells
from ._algorithm import Algorithm
from ._cells import Rotation
from ._form import ROOT_FREE
from ._formulas import rotations as formulas


@dataclass(frozen=True, eq=False, repr=False)
class _BuiltIn(Algorithm):
    """An algorithm whose constructor takes every field. Each process has it already, so its name is its pickle."""

    @property
    def built_in(self) -> bool:
        return True

    def __reduce__(self) -> tuple[Callable[..., Algorithm], tuple[Any, ...]]:
        return as_algorithm, (self.name,)


_ALL = (
    _BuiltIn(
        "linpack",
        downdate=None,
        serial_downdate=formulas.LINPACK_FIRST_STAGE,
        two_stage=True,
        further_signals=("a", "alpha", "beta", "radicand", "root"),
    ),
    _BuiltIn(
        "hyperbolic",
        downdate=Rotation(cells.make_bbdh, cells.apply_hyperbolic),
        serial_downdate=formulas.HYPERBOLIC,
        stable=False,
    ),
    _BuiltIn(
        "mixed",
        downdate=Rotation(cells.make_bbdh, cells.apply_mixed),
        serial_downdate=formulas.MIXED,
    ),
    _BuiltIn(
        "pan-hy",
        downdate=Rotation(cells.make_pan_hy, cells.apply_pan_hy),
        serial_downdate=formulas.PAN_HY,
        stable=False,
    ),
    _BuiltIn(
        "chambers",
        downdate=Rotation(cells.make_chambers, cells.apply_mixed),
        serial_downdate=formulas.CHAMBERS,
    ),
    _BuiltIn(
        "pan-a",
        downdate=Rotation(cells.make_pan_a, cells.apply_pan_a),
        serial_downdate=formulas.PAN_A,
        row_scale="beta",
    ),
    _BuiltIn(
        "pan-b",
        downdate=Rotation(cells.make_pan_b, cells.apply_pan_b),
        serial_downdate=formulas.PAN_B,
        row_scale="beta",
        stable=False,
    ),
    _BuiltIn(
        "sqrt-free",
        downdate=Rotation(cells.make_free_downdate, cells.apply_free_downdate),
        serial_downdate=formulas.ROOT_FREE,
        update=Rotation(cells.make_free_update, cells.apply_free_update),
        update_kind="gentleman",
        form=ROOT_FREE,
        wide_cells="boundary cells",
    ),
    _BuiltIn(
        "cordic",
        downdate=None,
        update=None,
        update_kind="cordic",
        wide_cells="cells",
        further_signals=("theta", "phi"),
    ),
)
BUILT_IN: dict[str, Algorithm] = {algorithm.name: algorithm for algorithm in _ALL}
ALGORITHMS = tuple(BUILT_IN)


def as_algorithm(algorithm: str | Algorithm) -> Algorithm:
    """Return the built-in algorithm of this name, or the `Algorithm` itself."""
    if isinstance(algorithm, Algorithm):
        return algorithm
    if not isinstance(algorithm, str):
        raise InputError(
            f"An algorithm is an arrays.Algorithm, or one of the names {', '.join(ALGORITHMS)}; got {algorithm!r}."
        )
    return BUILT_IN[one_of(algorithm, ALGORITHMS, "algorithm")]


def as_algorithms(algorithms: str | Algorithm | Iterable[str | Algorithm]) -> list[Algorithm]:
    """Return one or several algorithms in order, without repeats. Results go by name, so their names must differ."""
    listed = algorithms if isinstance(algorithms, Iterable) and not isinstance(algorithms, str) else [algorithms]
    by_name: dict[str, Algorithm] = {}
    for algorithm in map(as_algorithm, listed):
        if by_name.setdefault(algorithm.name, algorithm) is not algorithm:
            raise InputError(f"Two different algorithms are called {algorithm.name!r}. Give one of them another name.")
    if not by_name:
        raise InputError("The list of algorithms is empty. Give at least one.")
    return list(by_name.values())
