"""pandas, polars, Arrow and xarray at every entry point: names are kept, and labels that disagree are refused."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr

from arrays import BackSubstitutionArray, LinearArray, StreamingFit, TriangularArray, fit, serial
from systolic import InputError

VALUES = np.array([[1.0, 2], [3, 1], [4, 3], [1, 5]])
TARGET = VALUES @ [2, -3]
FACTOR = np.array([[10.0, 1], [0, 20]])
FLAGS = np.array([1, 1, -1, 1])
DAYS = pd.date_range("2025-03-01", periods=4)


def by_name(values, names):
    return dict(zip(names, np.transpose(values), strict=True))


FRAMES = {
    "pandas": lambda values, names: pd.DataFrame(by_name(values, names)),
    "polars": lambda values, names: pl.DataFrame(by_name(values, names)),
    "table": lambda values, names: pa.table(by_name(values, names)),
    "batch": lambda values, names: pa.record_batch(by_name(values, names)),
    "array": lambda values, names: xr.DataArray(values, {"variable": list(names)}, ("time", "variable")),
    "dataset": lambda values, names: xr.Dataset({name: ("time", v) for name, v in by_name(values, names).items()}),
    "list of series": lambda values, names: [pd.Series(row, list(names)) for row in values],
}
every_frame = pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)

RUNS = {
    "triangular": lambda rows, flags, factor: TriangularArray(2).run(rows, flags, factor=factor).factor,
    "linear": lambda rows, flags, factor: LinearArray(2).run(rows, flags, factor=factor).factor,
    "serial": lambda rows, flags, factor: serial.apply_rows(rows, flags, factor=factor),
}
every_run = pytest.mark.parametrize("run", RUNS.values(), ids=RUNS)


def in_pandas(values, index):
    return pd.Series(values, index) if values.ndim == 1 else pd.DataFrame(values, index)


def in_xarray(values, index):
    return xr.DataArray(values, {"time": index}, ("time", "variable")[: values.ndim])


@every_frame
def test_a_fit_keeps_the_names(frame):
    result = fit(frame(VALUES, "ab"), frame(np.column_stack([TARGET, -TARGET]), "uv"))
    assert (result.names, list(result.history.targets)) == (["a", "b"], ["u", "v"])
    np.testing.assert_allclose(result.coefficients, [[2, -2], [-3, 3]])


@pytest.mark.parametrize(
    "series", [pd.Series(TARGET, name="a"), pl.Series("a", TARGET), xr.DataArray(TARGET, name="a")]
)
def test_a_series_keeps_its_name(series):
    assert fit(series, TARGET).names == ["a"]
    assert fit(None, series, taps=1).names == ["a[t-1]"]


@every_frame
@every_run
def test_the_columns_of_rows_and_factor_must_agree(frame, run):
    wanted = run(VALUES, FLAGS, FACTOR).tobytes()
    for factor in (frame(FACTOR, "ab"), FACTOR, pd.DataFrame(FACTOR), pl.DataFrame(FACTOR)):
        assert run(frame(VALUES, "ab"), FLAGS, factor).tobytes() == wanted
    for names in ("ba", "ac"):
        with pytest.raises(InputError, match="columns of the rows differ from those of the factor"):
            run(frame(VALUES, "ab"), FLAGS, pl.DataFrame(by_name(FACTOR, names)))


@every_run
@pytest.mark.parametrize("of_rows", [in_pandas, in_xarray])
@pytest.mark.parametrize("of_flags", [in_pandas, in_xarray])
def test_the_labels_of_rows_and_flags_must_agree(run, of_rows, of_flags):
    rows = of_rows(VALUES, list("pqrs"))
    assert run(rows, of_flags(FLAGS, list("pqrs")), FACTOR).tobytes() == run(VALUES, FLAGS, FACTOR).tobytes()
    with pytest.raises(InputError, match=r"different indexes \(row 3 is 'r' in one, and 's' in the other"):
        run(rows, of_flags(FLAGS, list("pqsr")), FACTOR)


@pytest.mark.parametrize("of_x", [in_pandas, in_xarray])
@pytest.mark.parametrize("of_y", [in_pandas, in_xarray])
def test_the_labels_of_x_y_and_weights_must_agree(of_x, of_y):
    x = of_x(VALUES, DAYS)
    np.testing.assert_allclose(fit(x, of_y(TARGET, DAYS.as_unit("s"))).coefficients, [2, -3])
    with pytest.raises(InputError, match="x and y have different indexes"):
        fit(x, of_y(TARGET, DAYS)[::-1])
    with pytest.raises(InputError, match="x and the weights have different indexes"):
        fit(x, TARGET, weights=of_y(np.ones(4), DAYS[::-1]))
    assert "not in ascending order" in fit(x[::-1], of_y(TARGET, DAYS)[::-1], window=3).warnings[0]


@every_frame
@pytest.mark.parametrize("unnamed", [np.array, pd.DataFrame, pl.DataFrame])
def test_blocks_must_agree_though_the_first_had_no_names(frame, unnamed):
    stream = StreamingFit()
    stream.push(unnamed(VALUES), TARGET)
    stream.push(frame(VALUES, "ab"), pl.Series("y", TARGET))
    with pytest.raises(InputError, match="columns of x differ"):
        stream.push(frame(VALUES, "ba"), TARGET)
    with pytest.raises(InputError, match="columns of y differ"):
        stream.push(VALUES, pd.Series(TARGET, name="z"))
    stream.push(frame(VALUES, "ab"), pd.Series(TARGET, name="y"))
    np.testing.assert_allclose(stream.coefficients, [2, -3])


@pytest.mark.parametrize(
    ("index", "same"),
    [(DAYS.tz_localize("UTC"), DAYS.tz_localize("UTC").tz_convert("CET")), (pd.Index(range(4), "Int64"), range(4))],
)
def test_equal_labels_agree_whatever_their_type(index, same):
    np.testing.assert_allclose(fit(in_pandas(VALUES, index), in_pandas(TARGET, same)).coefficients, [2, -3])


def test_a_list_of_rows_keeps_their_labels():
    rows = [row for _, row in in_pandas(VALUES, DAYS).iterrows()]
    np.testing.assert_allclose(fit(rows, in_pandas(TARGET, DAYS)).coefficients, [2, -3])
    with pytest.raises(InputError, match="different indexes"):
        fit(rows, in_pandas(TARGET, DAYS)[::-1])


def test_single_samples_of_xarray():
    x = in_xarray(VALUES, DAYS).assign_coords(variable=["a", "b"])
    y = in_xarray(TARGET, DAYS)
    stream = StreamingFit()
    stream.push(x[0], y[0])
    with pytest.raises(InputError, match="different indexes"):
        stream.push(x[1], y[2])
    with pytest.raises(InputError, match="columns of x differ"):
        stream.push(x[1, ::-1], y[1])
    stream.push(x[1], y[1])
    assert stream.names == ["a", "b"]
    np.testing.assert_allclose(stream.coefficients, [2, -3])


NAMED_FACTOR = pd.DataFrame(FACTOR, list("ab"), list("ab"))
BACKWARDS = pd.Series({"b": 1.0, "a": 2.0})


def test_labelled_vectors_in_the_order_of_the_factor_pass():
    row = BACKWARDS[::-1]
    assert serial.update(NAMED_FACTOR, row).tobytes() == serial.update(FACTOR, [2, 1]).tobytes()
    for z in (row, pd.Series([2, 1])):
        solution = BackSubstitutionArray(2).run(NAMED_FACTOR, z).register("w")
        np.testing.assert_allclose(solution, np.linalg.solve(FACTOR, [2, 1]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: serial.downdate(NAMED_FACTOR, BACKWARDS), "column 1 is 'b' in one, and 'a' in the other"),
        (lambda: serial.update(pd.DataFrame(FACTOR), pd.DataFrame(VALUES)[[1, 0]]), "columns of the rows differ"),
        (lambda: serial.update(pd.DataFrame(FACTOR, list("ab")), BACKWARDS), "those of the factor's rows"),
        (lambda: serial.update(NAMED_FACTOR.set_axis(list("ba")), [1, 2]), "differ from those of its columns"),
        (lambda: serial.apply_rows([BACKWARDS, BACKWARDS[::-1]]), "item 1 of the list differ from those of item 2"),
        (lambda: BackSubstitutionArray(2).run(NAMED_FACTOR, BACKWARDS), "rows of R differ from those of z"),
        (lambda: BackSubstitutionArray(2).run(pl.from_pandas(NAMED_FACTOR), BACKWARDS), "differ from those of z"),
        (lambda: fit(FRAMES["table"](VALUES, "ab"), TARGET, names=["b", "a"]), "those of the option names"),
        (lambda: fit(xr.DataArray(FACTOR, dims=["x", "time"]), xr.DataArray([1, 2], dims="time")), "Transpose"),
        (lambda: serial.update(NAMED_FACTOR, next(NAMED_FACTOR[["b", "a"]].itertuples(False))), "the rows differ"),
        (lambda: fit(pa.table(pd.DataFrame(VALUES, [3, 1, 2, 7], ["a", "b"])), TARGET), "index of a pandas frame"),
        (lambda: fit(pl.DataFrame(VALUES).lazy(), TARGET), "collect"),
        (lambda: fit(xr.Dataset({"a": (["i", "j"], VALUES)}), TARGET), "dataset of 2 dimensions"),
    ],
)
def test_other_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_column_of_dates_or_with_a_gap_is_named(frame):
    dated = frame({"day": [datetime.date(2025, 3, day) for day in (1, 2, 3)], "a": [1.0, 2, 4]})
    with pytest.raises(InputError, match="its column 'day', holds something other than numbers"):
        fit(dated, [1, 2, 3])
    with_gap = frame({"a": [1.0, 2, 4], "b": [1, None, 0]})
    with pytest.raises(InputError, match=r"NaN in row 2, column 2 \(b\)"):
        TriangularArray(2).run(with_gap)
    np.testing.assert_allclose(fit(with_gap, [3, 0, 4], missing="skip").coefficients, [1, 2])
