import io
import sys

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from systolic import InputError
from systolic.files import read_rows, read_table

VALUES = [[1.5, -2.0, 3000.0], [4.0, 0.25, -6.0]]
PLAIN = "1.5,-2,3000\n4,0.25,-6\n"
NAMED = "a,b,c\n" + PLAIN
reusing_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.rstrip(),
        PLAIN + "\x1a",
        *(PLAIN.replace("\n", end) for end in ["\r", "\r\n", "\r\r\n", "\n\n", ",\n", ",,,\n", " # note\n"]),
        *(PLAIN.replace(",", mark) for mark in ["\t", ";", " ", "   ", ", ", " , ", "|", ",\t", "\u00a0"]),
        *(PLAIN.replace(",", mark).replace(".", ",") for mark in [";", "\t", " "]),
        '"1,5","-2","3000"\n"4","0,25","-6"\n',
        "1.5\t-2 3000\n\t4\t\t0.25\t-6\n",
        "1.5D+00,−2,3.0d3\n+4.,.25,-6E0\n",
        '1.5,-2,"3,000.0"\n4,0.25,-6\n',
        "1,5;-2;3.000,0\n4;0,25;-6\n",
        "1,5;-2;3\u202f000\n4;0,25;-6\n",
        ",1.5,-2,3000\n,4,0.25,-6\n",
        "Trial results\n" + PLAIN,
        "Trial results,,\n,,\n" + PLAIN,
        "Results of the trial in 2024\n\n" + PLAIN.replace(",", " "),
        "# one\n% two\n1.5,-2,3000\n// three\n#7,8,9\n4,0.25,-6\n",
    ],
)
def test_forms_without_a_header(saved, text):
    rows = read_rows(saved(text))
    assert (rows.values.tolist(), rows.flags, rows.names) == (VALUES, None, None)


@pytest.mark.parametrize(
    "text",
    [
        NAMED,
        '"a", "b" ,"c"\n' + PLAIN,
        NAMED.replace("\n", ",\n"),
        "a,b,c,\n" + PLAIN,
        "Trial 7\nExported on, 2024\n" + NAMED,
        "Plant A, line B, final\n\n" + NAMED,
        "sep=;\n" + NAMED.replace(",", ";"),
        "# a,b,c\n" + PLAIN,
        "# a b c\n" + PLAIN.replace(",", " "),
        "Data: a b c\n" + PLAIN.replace(",", " "),
        "a b c\n1,5 -2 3000\n4 0,25 -6\n",
        "a  b  c\n-- -- ---\n" + PLAIN.replace(",", " "),
        ",a,b,c\n0,1.5,-2,3000\n1,4,0.25,-6\n",
        "Unnamed: 0,a,b,c\n0,1.5,-2,3000\n1,4,0.25,-6\n",
        '"","a","b","c"\n"x",1.5,-2,3000\n"y",4,0.25,-6\n',
        '"a" "b" "c"\n"1" 1.5 -2 3000\n"2" 4 0.25 -6\n',
        ",a,,b,c\n,1.5,,-2,3000\n,4,,0.25,-6\n",
        '"a\n",b,c\n' + PLAIN,
    ],
)
def test_forms_with_a_header(saved, text):
    rows = read_rows(saved(text))
    assert (rows.values.tolist(), rows.names) == (VALUES, ["a", "b", "c"])


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((encoding, "débit") for encoding in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]),
        ("cp1252", "Größe €"),
        ("cp1251", "Температура воды на входе"),
        ("cp932", "入口の水の温度"),
    ],
)
def test_encodings(saved, encoding, name):
    rows = read_rows(saved(f"{name},b,c\r\n{PLAIN}".encode(encoding)))
    assert (rows.values.tolist(), rows.names) == (VALUES, [name, "b", "c"])


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(NAMED.encode("utf-16"))))
    assert read_rows("-").values.tolist() == VALUES


def test_every_spelling_of_a_flag(saved):
    spellings = ["+1", "-1.0", "+", "-", "Update", "DOWNDATE", "1", "−1"]
    rows = read_rows(saved("Flag,x\n" + "".join(f"{flag},2\n" for flag in spellings)))
    assert (rows.flags.tolist(), rows.flags.dtype, rows.names) == ([1, -1] * 4, np.int8, ["x"])


@pytest.mark.parametrize(
    ("text", "options", "values"),
    [
        ("1\n2\n3\n", {}, [[1], [2], [3]]),
        ("x\n1\n2\n3\n", {"n": 3}, [[1, 2, 3]]),
        ("1\n-1\n", {}, [[1], [-1]]),
        ("air flow\n1\n2\n", {}, [[1], [2]]),
        ("x\n1,5\n2\n", {}, [[1.5], [2]]),
        ("x;\n1,5;\n2,5;\n", {}, [[1.5], [2.5]]),
        ("1,234;2,345\n", {}, [[1.234, 2.345]]),
        ("0.1234567-101 2\n", {}, [[0.1234567e-101, 2]]),
        (",0,1\n0,1.5,2.5\n1,3.5,4.5\n", {}, [[1.5, 2.5], [3.5, 4.5]]),
        ("0,1,flag\n1.5,2.5,1\n", {}, [[1.5, 2.5]]),
        ("0,1\n2,3\n4,5\n", {}, [[0, 1], [2, 3], [4, 5]]),
        ("   a  b\n0  5  6\n1  7  8\n2  9  9\n", {}, [[5, 6], [7, 8], [9, 9]]),
        ("2,1\n3,-1\n", {"n": 2}, [[2, 1], [3, -1]]),
        ("a,b\n2,1\n3,-1\n", {}, [[2, 1], [3, -1]]),
        ("9 9\n\n1,2\n", {"skip": 1}, [[1, 2]]),
    ],
)
def test_shapes_and_near_ambiguities(saved, text, options, values):
    assert read_rows(saved(text), **options).values.tolist() == values


def test_a_header_alone_is_no_rows(saved):
    rows = read_rows(saved("a,b,flag\n"), n=2)
    assert (rows.values.shape, rows.flags.shape) == ((0, 2), (0,))


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ("a,b\n1,2\n\n3\n", ", line 4: the row has 1 cell, but the header has 2, so column 2 is missing. Add"),
        ("1,2\n3,4\n1,234,5\n", ", line 3: the row has 3 cells, but other rows have 2, so column 3 is extra."),
        ("1,2\n3,4,5\n6,7,8\n", ", line 1: the row has 2 cells, but other rows have 3"),
        ("1,2\nThe end\n", ", line 2: the row has 1 cell, but other rows have 2, so column 2 is missing. If"),
        ("a,b\n1,2,3\n", ", line 1: the header ends at column 2, but the rows at column 3."),
        ("a b flag\n1,2,-1\n", ", line 1: the header ends at column 1, but the rows at column 3."),
        ("a,b,c\n1,2\n", ", line 1: the header ends at column 3, but the rows at column 2."),
        ("a,b\n1,\n3,4\n", ", line 2, column 2 (b): the cell is empty. Fill it in or remove the row."),
        ("1\t\t3\n4\t5\t\n", ", line 1, column 2: the cell is empty."),
        ("1,,3\n", ", line 1, column 2: the cell is empty."),
        ("nan,nan\n1,2\n", ", line 1, column 1: 'nan' is a missing value."),
        ("#N/A,2\n1,2\n", ", line 1, column 1: '#N/A' is a missing value."),
        ("1,1e999\n", ", line 1, column 2: '1e999' is not finite in double precision."),
        ("1+2k,3\n", ", line 1, column 1: '1+2k' is not a number"),
        ("1_0,3\n", ", line 1, column 1: '1_0' is not a number"),
        ('"1,234",2\n', ", line 1, column 1: '1,234' could have a thousands separator or a decimal mark."),
        ("1,234\t2.5\n", ", line 1, column 1: '1,234' could have"),
        ("1,5;1.234\n", ", line 1, column 2: '1.234' could have"),
        ("1,5;2.5\n", ", line 1, column 1: '1,5' has a decimal comma, but other numbers have points."),
        ("x\n1,5\n2,5\n", ", line 2: '1,5' under a single name could be one number or two."),
        ("0,1\n1.5,2.5\n3.5,4.5\n", ", line 1: 0, 1, … could be a row of data or the column numbers"),
        (",a\n0.5,1\n", ", line 2, column 1: a first column without a name is taken for an index"),
        ("x,flag\n1,0\n", ", line 2, column 2 (flag): '0' is not a flag. Write +1 or update, or -1 or"),
        ("2,1\n3,-1\n", ", line 1, column 2: the column holds only +1 and -1, and could be flags or data."),
        ("update 2\ndowndate 3\n", ", line 1, column 1: the column looks like flags. If so, head that"),
        ("flag\n1\n", ": has no columns of data."),
        ("\n# nothing\n", ": holds no data."),
        (b"\x1f\x8b\x08", ": is compressed. Unpack it first."),
        (b"\x80\x04K\x01.", ": is a pickle, which is never read."),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", ": is neither text nor a known binary format."),
        pytest.param("2," * 2049, ": its size, 1 × 2,049, is past the limit of n = 2048.", id="wide"),
        pytest.param("2," * 2**20, ", line 1: is past the limit of 1,048,576 characters.", id="long"),
    ],
)
def test_refusals(saved, refusal, text, start):
    assert refusal(read_rows, saved(text)).startswith("a.csv" + start)


@pytest.mark.parametrize("first", ["1.5x,2,3", "x,2,3", "x,y,3", "1;2;3", "1 2 3", "1.2.3", "x,2", "l.5,O.5,l.2"])
@pytest.mark.parametrize("above", ["", "a,b,c\n"])
def test_a_mistyped_first_row_is_never_passed_over(saved, refusal, above, first):
    assert refusal(read_rows, saved(f"{above}{first}\n{PLAIN}")).startswith(f"a.csv, line {1 + bool(above)}")


@pytest.mark.parametrize("first", ["1.5x", "l.5", "1..5", "--1", "NA", "1 x"])
def test_a_mistyped_first_value_is_not_a_header(saved, refusal, first):
    assert refusal(read_rows, saved(f"{first}\n2\n3\n")).startswith("a.csv, line 1")


def test_sizes_that_do_not_match_the_factor(saved, refusal):
    assert refusal(read_rows, saved("2,3,-1\n"), n=2) == (
        "a.csv, line 1, column 3: the rows have one column too many for a 2 × 2 factor, "
        "and this one looks like flags. If so, head that column `flag`."
    )
    assert refusal(read_rows, saved(PLAIN), n=2) == (
        "a.csv: its rows have length 3, but the factor is 2 × 2. Transpose the rows."
    )


def test_paths_and_skips_that_lead_nowhere(saved, refusal, monkeypatch):
    assert refusal(read_rows, "absent") == "absent: no such file. Check the name and the folder."
    assert refusal(read_rows, ".").startswith(".: ")
    assert refusal(read_rows, saved(PLAIN), skip=5) == "a.csv: holds no data after line 5. Lower --skip."
    assert "cannot be -1" in refusal(read_rows, "a.csv", skip=-1)
    monkeypatch.setattr("systolic.files._source.MAX_FILE_BYTES", 5)
    assert "is larger than the limit" in refusal(read_rows, "a.csv")


def test_a_fault_deep_in_a_long_file_has_its_own_line(saved, refusal):
    lines = ["a,b", *["1,2"] * 6000]
    lines[5000] = "1,2o"
    assert refusal(read_rows, saved("\n".join(lines))).startswith("a.csv, line 5001, column 2 (b): '2o'")


@reusing_folder
@given(
    st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 3), min_size=1, max_size=5),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("  ", ".")]),
    st.sampled_from(["utf-8", "utf-16"]),
)
def test_any_values_read_back_exactly(saved, rows, marks, encoding):
    separator, point = marks
    text = "\n".join(separator.join(repr(value).replace(".", point) for value in row) for row in rows)
    assert read_rows(saved(text.encode(encoding)), n=3).values.tobytes() == np.array(rows).tobytes()


@reusing_folder
@given(st.lists(st.sampled_from([*'12,,;\t "#.-\n\n\n', "x", "flag", "NA"]), max_size=25).map("".join))
def test_any_text_is_read_or_refused(saved, text):
    try:
        assert set(read_table(saved(text)).labels) <= set(range(25))
        assert np.isfinite(read_rows("a.csv").values).all()
    except InputError:
        pass


def test_nist_files(shared, refusal):
    for path in (shared / "data/strd").glob("*.dat"):
        expected = np.loadtxt(path, skiprows=60)
        np.testing.assert_array_equal(read_rows(path, skip=60).values, expected)
        named = read_rows(path, skip=59)
        assert (named.names[0], named.values.tolist()) == ("y", expected.tolist())
        assert refusal(read_rows, path).endswith("starts at line 60: to read only that, use --skip 59.")


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("gap", [[], [""], ["# note"]])
def test_long_files_keep_their_rows_and_line_numbers(saved, refusal, end, gap):
    body = [f"{row},{row}.250000000000000000000000000000000,-1" for row in range(7000)]
    lines = ["Trial", "", "a,é,flag", *body[:6000], *gap, *body[6000:]]
    rows = read_rows(saved(end.join(lines)))
    assert (rows.names, rows.flags.tolist()) == (["a", "é"], [-1] * 7000)
    assert rows.values.tolist() == [[row, row + 0.25] for row in range(7000)]
    assert refusal(read_rows, saved(end.join([*lines, "1,2,0", ""]))).startswith(
        f"a.csv, line {len(lines) + 1}, column 3 (flag): '0' is not a flag."
    )


@pytest.mark.parametrize(
    "text", ["      a\n0   3.0\n1   4.0\n2 -15.0", "    my col\n7        3\n8        4\n19     -15"]
)
def test_a_printed_frame_of_one_column_loses_its_index(tmp_path, text):
    (tmp_path / "frame.txt").write_text(text)
    rows = read_rows(tmp_path / "frame.txt")
    assert (rows.values.tolist(), rows.unused_columns) == ([[3], [4], [-15]], ["1"])


@pytest.mark.parametrize(("first_column", "warnings"), [("012", 1), ("502", 0)])
def test_a_title_over_a_column_that_counts_may_be_a_frames_header(tmp_path, first_column, warnings):
    (tmp_path / "frame.txt").write_text("a\n" + "".join(f"{number} 3.0\n" for number in first_column))
    rows = read_rows(tmp_path / "frame.txt")
    assert rows.values.shape == (3, 2)
    assert sum("taken for a title" in warning for warning in rows.warnings) == warnings
