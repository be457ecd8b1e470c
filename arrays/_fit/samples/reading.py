"""Reads the caller's x, y and weights as a table of numbers, or refuses them. Nothing here keeps any state."""

import cmath
from dataclasses import replace
from itertools import repeat
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from systolic import InputError
from systolic.errors import shortened
from systolic.labels import check_same_names, check_same_order, check_same_rows, fuller_names, labels_of
from systolic.numbers import Floats, number_array, real_array

from ..settings import Settings
from .columns import Columns

# A number, a list, an array, or labelled data of pandas, polars, Arrow or xarray.
Data: TypeAlias = Any

_WEIGHTS = "The list of weights"


class CheckedSamples(NamedTuple):
    """Samples that have passed every check."""

    columns: Columns
    values: Floats  # [x | y] with a row per sample, and NaN for a missing value
    roots: Floats | None = None  # a column of the weights' square roots, if there are weights
    index: Data = None  # the samples' pandas index, if they have one


def read_samples(
    x: Data, y: Data, weights: Data, settings: Settings, columns: Columns | None, before: int
) -> CheckedSamples:
    """Check the next samples. `columns` are those of the samples so far, and `before` is their number."""
    if columns is not None and weights is None:
        values = _single_clean_sample(x, y, columns)
        if values is not None:
            return CheckedSamples(columns, values)

    targets = number_array(y, "y", allow_nan=True)
    if targets.ndim > 2 or targets.shape[1:] == (0,):
        raise InputError(f"y has shape {targets.shape}. Give one value per sample, or a column for each target.")
    several_targets = columns is not None and columns.targets > 1
    one_sample = targets.ndim == 0 or (targets.ndim == 1 and several_targets)
    targets = _as_matrix(targets, one_sample=one_sample)
    if x is not None:
        regressors = _as_matrix(number_array(x, "x", allow_nan=True), one_sample=one_sample)
    elif settings.taps:
        regressors = targets
    else:
        regressors = targets[:, :0]

    _check_regressors(regressors, len(targets), settings)
    x_labels = labels_of(x, one_row=one_sample)
    y_labels = labels_of(y, one_row=one_sample)
    check_same_order({"x": x_labels.columns, "the option names": settings.names})
    if columns is not None:
        _check_same_counts(columns, x_count=regressors.shape[1], targets=targets.shape[1], autoregressive=x is None)
        columns = _with_labels(columns, x_labels.columns, y_labels.columns)
    roots = None if weights is None else _weight_roots(weights, len(targets), before)
    index = check_same_rows({"x": x_labels, "y": y_labels, "the weights": labels_of(weights)})
    if not settings.skip_missing:
        _refuse_gaps(targets, "y", y_labels.columns, before)
        _refuse_gaps(regressors, "x", x_labels.columns, before)
        if roots is not None:
            _refuse_gaps(roots, _WEIGHTS, None, before)

    is_complex = np.iscomplexobj(regressors) or np.iscomplexobj(targets)
    if columns is None:
        columns = Columns.of(
            settings,
            x_count=regressors.shape[1],
            targets=targets.shape[1],
            autoregressive=x is None,
            is_complex=is_complex,
            x_labels=x_labels.columns,
            y_labels=y_labels.columns,
        )
    elif is_complex and not columns.is_complex:
        raise InputError("These samples are complex, but the fit began with real ones. Make the first complex too.")
    values = np.concatenate([regressors, targets], axis=1, dtype=complex if columns.is_complex else float)
    return CheckedSamples(columns, values, roots, index)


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


def _check_same_counts(earlier: Columns, *, x_count: int, targets: int, autoregressive: bool) -> None:
    if targets != earlier.targets:
        changed = "y"
    elif x_count != earlier.x_count or autoregressive != earlier.autoregressive:
        changed = "x"
    else:
        return
    raise InputError(f"The columns of {changed} differ from those of the earlier samples. Keep them the same.")


def _with_labels(earlier: Columns, x_labels: list[str] | None, y_labels: list[str] | None) -> Columns:
    """Refuse labels that differ from the earlier samples'. If those had none, keep these for later samples to match."""
    if x_labels is None and y_labels is None:
        return earlier
    check_same_names({"y": y_labels, "the earlier samples": earlier.y_labels})
    check_same_names({"x": x_labels, "the earlier samples": earlier.x_labels})
    x_labels = fuller_names(earlier.x_labels, x_labels)
    y_labels = fuller_names(earlier.y_labels, y_labels)
    return replace(earlier, x_labels=x_labels, y_labels=y_labels)


def _weight_roots(weights: Data, samples: int, before: int) -> Floats:
    """The square roots of the weights, as a column. A single weight stands for every sample."""
    values = real_array(weights, _WEIGHTS, allow_nan=True)
    if values.shape not in ((), (samples,), (samples, 1)):
        raise InputError(f"The weights have shape {values.shape}, but y has {samples} values. Give one for each.")
    values = np.broadcast_to(values.reshape(-1, 1), (samples, 1))
    negative = np.flatnonzero(values < 0)
    if len(negative):
        row = negative[0]
        raise InputError(f"The weight of row {before + row + 1} is {values[row, 0]:g}. Give 0 or more.")
    return np.sqrt(values)


def _refuse_gaps(values: Floats, what: str, labels: list[str] | None, before: int) -> None:
    gaps = np.isnan(values)
    if not gaps.any():
        return
    row, column = np.argwhere(gaps)[0]
    place = f"row {before + row + 1}"
    if what == "x" or values.shape[1] > 1:
        place += f", column {shortened(labels[column]) if labels else column + 1}"
    raise InputError(f'{what} has no value in {place}. Fill it in, or pass missing="skip".')
