"""`Algorithm`: a way to remove a row from a factor, and the way to add one that goes with it.

Whatever sets one algorithm apart from the others is stated on it. Other modules ask it for the property that they
need. None tests its name, or keeps anything under that name, which is only a label for reports.
"""

from __future__ import annotations

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import Any, Literal, NamedTuple
from uuid import uuid4
from weakref import WeakValueDictionary

from systolic import InputError, Value
from systolic.errors import quoted

from ._cells import GIVENS, CellFunction, Results, Rotation
from ._form import PLAIN, FactorForm
from ._formulas.rotations import Stage
from ._ports import check_ports, ports_of

# The kind of rotation that adds a row. "own" is whatever a user has given as `update`.
UpdateKind = Literal["givens", "gentleman", "cordic", "own"]

# Each algorithm of a user's has a random token, which its pickles bear.
# A worker gets an algorithm anew with each task. Finding the same object again keeps its compiled code in use.
_by_token: WeakValueDictionary[str, Algorithm] = WeakValueDictionary()


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Algorithm:
    """A downdate, given as the two functions that the cells run. It is accepted wherever an algorithm's name is.

    `make(r, x)` takes a diagonal entry of R, which is real, and the row's entry. It returns a dict of the new "r"
    and of a rotation, under names of your choice. `apply(r, x, ...)` takes an entry further right, the row's entry and
    the rotation. It returns the new "r" and "x", and passes the rotation on. Any other output of `make` goes down the
    diagonal to the next `make`, and starts as 1.

    `update` is such a pair `(make, apply)` for adding a row, by default a Givens rotation. With `stable=False`, the
    check allows for errors that grow with 1 / √(1 − ‖a‖²), as those of `hyperbolic` do.

    An algorithm is equal only to itself, whatever its name. It can be pickled, with its functions.
    """

    name: str
    downdate: Rotation | None  # None for `linpack`, which has two stages, and for `cordic`
    update: Rotation | None = GIVENS  # None for `cordic`, whose cells depend on the format
    stable: bool = True  # in the mixed sense
    update_kind: UpdateKind = "givens"

    # Only the built-in algorithms set these. They are of a subclass, in `_built_in.py`, which takes every field.
    form: FactorForm = PLAIN
    two_stage: bool = False  # whether a downdate goes over R twice, which only the linear array can do
    wide_cells: str | None = None  # the cells that compute in a wider format than the run's, as a report names them
    row_scale: str | None = None  # the value down the diagonal by which a downdate has multiplied the row
    further_signals: tuple[str, ...] = ()  # the ports of cells that are in neither `update` nor `downdate`
    serial_downdate: Stage | None = None  # written apart from the cells; of two stages, the first

    def __init__(
        self,
        name: str,
        make: CellFunction,
        apply: CellFunction,
        *,
        update: tuple[CellFunction, CellFunction] | None = None,
        stable: bool = True,
    ) -> None:
        _check_arguments(name, update, stable)
        downdate = Rotation(make, apply)
        own_update = None if update is None else Rotation(*update)
        check_ports(name, downdate, own_update)
        _set_up(self, uuid4().hex, _Arguments(name, downdate, own_update, stable))

    @property
    def built_in(self) -> bool:
        """Whether it is one of `ALGORITHMS`, whose serial formulas are written apart from its cells."""
        return False

    @cached_property
    def signals(self) -> tuple[str, ...]:
        """The names of the ports and registers of its cells, each of which can be given a format."""
        functions = [*(self.update or ()), *(self.downdate or ())]
        ports = [port for function in functions for port in ports_of(function)]
        return tuple(dict.fromkeys(["r", "x", *ports, *self.further_signals]))

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"<Algorithm {self.name!r}>"

    def __reduce__(self) -> tuple[Callable[..., Algorithm], tuple[Any, ...]]:
        # Plain pickle cannot send the functions of a notebook, of `__main__` or of a file that is no module.
        import cloudpickle

        fields = vars(self)
        return _unpickled, (fields["_token"], cloudpickle.dumps(fields["_arguments"]))


class _Arguments(NamedTuple):
    """What a user has made an algorithm of."""

    name: str
    downdate: Rotation
    update: Rotation | None
    stable: bool


def _set_up(algorithm: Algorithm, token: str, arguments: _Arguments) -> None:
    """Fill in a user's algorithm, whether it is new or unpickled. Fields that are not set keep their defaults."""
    # The class is frozen, so its fields cannot be assigned.
    fields = vars(algorithm)
    fields.update(name=arguments.name, downdate=_for_cells(arguments.downdate), stable=arguments.stable)
    if arguments.update is not None:
        fields.update(update=_for_cells(arguments.update), update_kind="own")
    fields.update(_token=token, _arguments=arguments)
    _by_token[token] = algorithm


def _unpickled(token: str, arguments: bytes) -> Algorithm:
    algorithm = _by_token.get(token)
    if algorithm is None:
        algorithm = Algorithm.__new__(Algorithm)
        _set_up(algorithm, token, pickle.loads(arguments))
    return algorithm


def _check_arguments(name: object, update: object, stable: object) -> None:
    if not isinstance(name, str) or not name.strip() or not name.isprintable():
        raise InputError(
            f'An algorithm needs a name of one line, as in Algorithm("od", make, apply); got {quoted(name)}.'
        )
    if update is not None and not (isinstance(update, tuple | list) and len(update) == len(Rotation._fields)):
        raise InputError(f"The update of {name} must be a pair of functions, (make, apply); got {quoted(update)}.")
    if not isinstance(stable, bool):
        raise InputError(f"stable must be True or False; got {quoted(stable)}.")


def _for_cells(rotation: Rotation) -> Rotation:
    """Return a user's functions as the cells run them. The diagonal stays real, as all that reads a factor expects.

    `wraps` keeps each function's signature, which names its ports. Even `apply` is wrapped, because programs are cached
    by function: a new algorithm must be traced anew, since a variable that its functions read may have changed.
    """

    @wraps(rotation.make)
    def make(**ports: Value) -> Results:
        results = dict(rotation.make(**ports | {"r": ports["r"].real}))
        return results | {"r": results["r"].real}

    @wraps(rotation.apply)
    def apply(**ports: Value) -> Results:
        return rotation.apply(**ports)

    # A program is known by the name of its function, which a lambda lacks.
    for function, name in ((make, "make"), (apply, "apply")):
        if not function.__name__.isidentifier():
            function.__name__ = name
    return Rotation(make, apply)
