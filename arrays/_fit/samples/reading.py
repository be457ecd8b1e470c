"""Reads the caller's x, y and weights as a table of numbers, or refuses them. Nothing here keeps any state."""

import cmath
from collections.abc import Callable
from itertools import repeat
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from systolic import InputError
from systolic.numbers import Floats, number_array, real_array

from ..settings import Settings
from .columns import Columns, labels_of

# A number, a list, an array, or a pandas series or frame. pandas is optional, so its objects are known by their
# attributes and not by their types.
Data: TypeAlias = Any

_WEIGHTS = "The list of weights"


class Table(NamedTuple):
    """Samples that have passed every check."""

    columns: Columns
    values: Floats  # [x | y] with a row per sample, and NaN for a missing value
    roots: Floats | None = None  # a column of the weights' square roots, if there are weights
    labels: Data = None  # the samples' pandas index, if they have one


def read_table(x: Data, y: Data, weights: Data, settings: Settings, columns: Columns | None, before: int) -> Table:
    """Check the next samples. `columns` are those of the samples so far, and `before` is their number."""
    if columns is not None and weights is None:
        values = _single_clean_sample(x, y, columns)
        if values is not None:
            return Table(columns, values)

    targets = _numbers(y, "y")
    if targets.ndim > 2 or targets.shape[1:] == (0,):
        raise InputError(f"y has shape {targets.shape}. Give one value per sample, or a column for each target.")
    several_targets = columns is not None and columns.targets > 1
    one_sample = targets.ndim == 0 or (targets.ndim == 1 and several_targets)
    if one_sample:
        x = _as_frame(x)
        y = _as_frame(y)
    targets = _as_matrix(targets, one_sample=one_sample)
    if x is not None:
        regressors = _as_matrix(_numbers(x, "x"), one_sample=one_sample)
    elif settings.taps:
        regressors = targets
    else:
        regressors = targets[:, :0]

    _check_regressors(regressors, len(targets), settings)
    if columns is not None:
        _check_same_columns(x, y, columns, x_count=regressors.shape[1], targets=targets.shape[1])
    roots = None if weights is None else _weight_roots(weights, len(targets), before)
    index = _common_index(x, y, weights)
    if not settings.skip_missing:
        _refuse_gaps(targets, "y", labels_of(y), before)
        _refuse_gaps(regressors, "x", labels_of(x), before)
        if roots is not None:
            _refuse_gaps(roots, _WEIGHTS, None, before)

    is_complex = np.iscomplexobj(regressors) or np.iscomplexobj(targets)
    if columns is None:
        columns = Columns.of(
            x, y, settings, x_count=regressors.shape[1], targets=targets.shape[1], is_complex=is_complex
        )
    elif is_complex and not columns.is_complex:
        raise InputError("These samples are complex, but the fit began with real ones. Make the first complex too.")
    values = np.concatenate([regressors, targets], axis=1, dtype=complex if columns.is_complex else float)
    return Table(columns, values, roots, index)


def _single_clean_sample(x: Data, y: Data, columns: Columns) -> Floats | None:
    """[x | y] if this is one sample of finite floats that matches `columns`, which no check could refuse.

    Skipping the checks makes a push of one sample 1.5 to 1.7 times as fast.
    """
    if type(x) is np.ndarray and x.ndim == 1:
        regressors = x.tolist()
    elif type(x) is list:
        regressors = x
    else:
        regressors = [x]
    if len(regressors) != columns.x_count or columns.autoregressive or columns.targets > 1:
        return None
    values = [*regressors, y]
    allowed = (float, complex) if columns.is_complex else float
    if not all(map(isinstance, values, repeat(allowed))) or not all(map(cmath.isfinite, values)):
        return None
    return np.array([values], complex if columns.is_complex else float)


def _numbers(data: Data, what: str, convert: Callable[..., Floats] = number_array) -> Floats:
    """A copy of `data` as an array, with NaN for each missing value."""
    if hasattr(data, "isna") and data.isna().to_numpy().any():
        # pandas' own missing value does not convert to a float.
        data = data.astype(object).where(data.notna(), np.nan)
    return convert(data, what, allow_nan=True)


def _as_frame(sample: Data) -> Data:
    """One row of a frame comes as a series, whose index has the column labels. Make it a frame again."""
    return sample.to_frame().T if hasattr(sample, "to_frame") else sample


def _as_matrix(values: Floats, *, one_sample: bool) -> Floats:
    """A flat list is the row of one sample, or else one column of many samples."""
    if values.ndim >= 2:
        return values
    return values.reshape(1, -1) if one_sample else values.reshape(-1, 1)


def _check_regressors(regressors: Floats, samples: int, settings: Settings) -> None:
    if regressors.ndim != 2 or len(regressors) != samples:
        raise InputError(f"x has shape {regressors.shape}, but y has {samples} values. Give a row of x for each.")
    x_count = regressors.shape[1]
    if settings.taps and not x_count:
        raise InputError("A filter with taps needs an input signal. Give a column of x, or None for y's own past.")
    if not x_count and not settings.intercept:
        raise InputError("There is nothing to fit with. Give a column of x, an intercept, or taps.")
    if settings.names is not None and len(settings.names) != x_count:
        raise InputError(f"There are {len(settings.names)} names for {x_count} columns of x. Give one each.")


def _check_same_columns(x: Data, y: Data, earlier: Columns, *, x_count: int, targets: int) -> None:
    if targets != earlier.targets or _relabelled(y, earlier.y_labels):
        changed = "y"
    elif x_count != earlier.x_count or (x is None) != earlier.autoregressive or _relabelled(x, earlier.x_labels):
        changed = "x"
    else:
        return
    raise InputError(f"The columns of {changed} differ from those of the earlier samples. Keep them the same.")


def _relabelled(data: Data, earlier_labels: list[str] | None) -> bool:
    """Whether the earlier samples and these both have labels, and the labels differ."""
    labels = labels_of(data)
    return bool(earlier_labels) and labels is not None and labels != earlier_labels


def _weight_roots(weights: Data, samples: int, before: int) -> Floats:
    """The square roots of the weights, as a column. A single weight stands for every sample."""
    values = _numbers(weights, _WEIGHTS, real_array)
    if values.shape not in ((), (samples,), (samples, 1)):
        raise InputError(f"The weights have shape {values.shape}, but y has {samples} values. Give one for each.")
    values = np.broadcast_to(values.reshape(-1, 1), (samples, 1))
    negative = np.flatnonzero(values < 0)
    if len(negative):
        row = negative[0]
        raise InputError(f"The weight of row {before + row + 1} is {values[row, 0]:g}. Give 0 or more.")
    return np.sqrt(values)


def _common_index(x: Data, y: Data, weights: Data) -> Data:
    """The index that all the pandas objects among the arguments share, or None if there are none."""
    indexes = [data.index for data in (x, y, weights) if hasattr(data, "iloc")]
    if not indexes:
        return None
    if not all(indexes[0].equals(index) for index in indexes[1:]):
        what = "x and y" if weights is None else "x, y and the weights"
        raise InputError(f"{what} have different indexes, so their rows may not belong together. Align them.")
    return indexes[0]


def _refuse_gaps(values: Floats, what: str, labels: list[str] | None, before: int) -> None:
    gaps = np.isnan(values)
    if not gaps.any():
        return
    row, column = np.argwhere(gaps)[0]
    place = f"row {before + row + 1}"
    if what == "x" or values.shape[1] > 1:
        place += f", column {labels[column] if labels else column + 1}"
    raise InputError(f'{what} has no value in {place}. Fill it in, or pass missing="skip".')
