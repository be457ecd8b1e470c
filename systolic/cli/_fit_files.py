"""What `systolic fit` writes: its table, its sound and its plot."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from ..errors import InputError, counted

if TYPE_CHECKING:
    from arrays import Fit, History

    from ..files import Table
    from ..model import Indices
    from ..numbers import Floats


class _Column(NamedTuple):
    """A column of the table that is written, with numbers or with text."""

    name: str
    values: Floats | Indices | Sequence[str]


class TextColumn(NamedTuple):
    """A column of the input file, as it was written there."""

    name: str
    texts: Sequence[str]


class _Fields(NamedTuple):
    """The fields of a history that a table has, apart from the coefficients."""

    # Scripts rely on the places and names of these, so a column of the user's that has such a name is renamed.
    fixed: tuple[str, ...]
    # These come after the user's own columns, and are renamed if the user has a column of their name.
    trailing: tuple[str, ...]


_HISTORY_FIELDS = _Fields(("residual_norm", "error", "rebuilt"), ("digits", "count", "residual", "standard_errors"))
_PLAIN_FIELDS = _Fields(("residual_norm",), ("digits", "count", "standard_errors"))


def is_sound(path: str) -> bool:
    return path.lower().endswith(".wav")


def checked_sample_rate(path: str, table: Table, *, targets: int, is_complex: bool, drops_rows: bool) -> float:
    """The sample rate at which to write the residual to `path`. A fit whose residual is no sound is refused."""
    from ..files import check_wav_rate

    if is_complex:
        raise InputError(f"Cannot write {path}: the residual is complex, and sound is real. Write it as CSV.")
    if table.sample_rate is None:
        raise InputError(f"Cannot write {path}: the data has no sample rate. Fit a WAV file, or write CSV.")
    if drops_rows:
        raise InputError(f"{path} would get each sample's residual before any row is dropped. Leave --drop out.")
    check_wav_rate(path, table.sample_rate, channels=targets)
    return table.sample_rate


def write_sound(path: str, history: History, *, samples: int, rate: float, windowed: bool) -> list[str]:
    """Write the residual of each of the input's `samples`, and silence where there is none. Return warnings."""
    import numpy as np

    from ..files import write_wav

    missing = np.isnan(history.residual)
    sound = np.zeros((samples, *history.residual.shape[1:]))
    sound[history.rows - 1] = np.where(missing, 0, history.residual)
    warnings = write_wav(path, sound, rate)

    silent = int(missing.reshape(len(history), -1).any(axis=1).sum())
    # The few samples that fill a filter's taps are no cause for a warning, but a whole window is.
    if windowed:
        silent += int(history.rows[0]) - 1
    if silent:
        warnings.append(f"{path} is silent for {counted(silent, 'sample')} left out, or before the first full window.")
    return warnings


def write_history(path: str, history: History, targets: list[str], unused: list[TextColumn]) -> None:
    """Write a row for each solution. `unused` has the input's other columns, such as dates, which are carried over."""
    _write_table(path, history, _HISTORY_FIELDS, targets, unused)


def write_plain_fit(path: str, result: Fit, targets: list[str], unused: list[TextColumn], *, rows_used: int) -> None:
    """Write the one row of a plain fit. It does not come from the history, which may end before rows were dropped."""
    import numpy as np

    final = replace(
        result.history,
        rows=result.history.rows[-1:],
        coefficients=np.array([result.coefficients]),
        residual_norm=np.array([result.residual_norm]),
        count=np.array([rows_used]),
        digits=np.array([result.digits]),
        standard_errors=np.array([result.standard_errors]),
    )
    _write_table(path, final, _PLAIN_FIELDS, targets, unused)


def _write_table(path: str, history: History, fields: _Fields, targets: list[str], unused: list[TextColumn]) -> None:
    from ..files import write_csv

    def columns_of(*field_names: str) -> list[_Column]:
        columns = []
        for field in field_names:
            for name, values in history.columns(field, targets):
                columns.append(_Column(name, values.astype(int) if field == "rebuilt" else values))
        return columns

    fixed = columns_of(*fields.fixed)
    names_in_use = {"row", *(column.name for column in fixed)}

    def renamed(column: _Column) -> _Column:
        """The column under a name that no other has, which it then keeps from later columns."""
        name = column.name
        while name in names_in_use:
            name += "_"
        names_in_use.add(name)
        return _Column(name, column.values)

    rows = history.rows.tolist()
    carried_over = [_Column(name, [texts[row - 1] for row in rows]) for name, texts in unused]
    table = [
        _Column("row", history.rows),
        *map(renamed, columns_of("coefficients")),
        *fixed,
        *map(renamed, carried_over),
        *map(renamed, columns_of(*fields.trailing)),
    ]
    write_csv(path, [column.name for column in table], [column.values for column in table])


def plot_history(path: str, history: History, targets: list[str]) -> None:
    """Plot the coefficients, the a-priori error and the residual norm over the rows. Complex ones go by magnitude."""
    from viz.charts import Panel, Series, save_chart

    is_complex = history.coefficients.dtype.kind == "c"

    def curves(field: str) -> list[Series]:
        columns = history.columns(field, targets)
        return [Series(name, history.rows, abs(values) if is_complex else values) for name, values in columns]

    norms = curves("residual_norm")
    if history.rebuilt.any():
        first_target = history.residual_norm.reshape(len(history), -1)[:, 0]
        norms.append(Series("rebuild", history.rows[history.rebuilt], first_target[history.rebuilt], "points"))
    panels = [
        Panel("Coefficients", "row", "magnitude" if is_complex else "value", curves("coefficients")),
        Panel("A-priori error", "row", "magnitude" if is_complex else "error", curves("error")),
        Panel("Residual norm", "row", "norm", norms),
    ]
    save_chart(path, f"Least squares fit of {', '.join(targets)}", panels)
