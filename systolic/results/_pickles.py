"""Pickles and copies of runs, fits and streams.

These objects hold functions, such as a user's cells, so cloudpickle writes them. A pickle spells out private classes
and compiled Python, which change between releases. So it bears a stamp, which is checked before anything else is read.
"""

import copy
import io
import pickle
import sys
from typing import Any, NoReturn, Self

from ..errors import InputError

_REMEDY = "Load it with that release, or compute it again. To keep a result across releases, save its numbers."


class Picklable:
    """The base of an object that can be deep-copied, and pickled for the same release of systolic and of Python."""

    def __reduce__(self) -> tuple[Any, ...]:
        return loaded, (_stamp(), _dumped(self))

    def __setstate__(self, state: object) -> NoReturn:
        # Only a pickle without a stamp comes here.
        raise InputError(f"This pickle is from an earlier release than {_stamp()}. {_REMEDY}")

    # Without these two, `copy` would go through `__reduce__`, and pickle the whole object.

    def __copy__(self) -> Self:
        duplicate = object.__new__(type(self))
        _fill(duplicate, vars(self))
        return duplicate

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        duplicate = object.__new__(type(self))
        memo[id(self)] = duplicate
        _fill(duplicate, copy.deepcopy(vars(self), memo))
        return duplicate


def loaded(stamp: str, content: bytes) -> Any:
    """Return the object in a pickle, or refuse another release's.

    Every pickle names this function, so every later release must keep it here.
    """
    if stamp != _stamp():
        raise InputError(f"This pickle is from {stamp}, and cannot be loaded by {_stamp()}. {_REMEDY}")
    return pickle.loads(content)


def _stamp() -> str:
    from importlib import metadata

    try:
        release = metadata.version("systolic")
    except metadata.PackageNotFoundError:
        release = "(not installed)"
    return f"systolic {release} on Python {sys.version_info.major}.{sys.version_info.minor}"


def _dumped(whole: Picklable) -> bytes:
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, part: Any) -> Any:
            # A fit holds a run. Both go into this one pickle, so that what they share stays shared.
            if isinstance(part, Picklable):
                # Make a blank object, and fill it without `__setstate__`. The Nones are for lists and dicts.
                return object.__new__, (type(part),), vars(part), None, None, _fill
            return super().reducer_override(part)

    content = io.BytesIO()
    Pickler(content).dump(whole)
    return content.getvalue()


def _fill(blank: object, attributes: dict[str, Any]) -> None:
    vars(blank).update(attributes)
