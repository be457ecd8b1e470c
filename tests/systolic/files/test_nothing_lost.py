"""Rows and columns that could vanish in silence."""

import datetime
import io
import struct
import zipfile

import numpy as np
import openpyxl
import pytest
import scipy.io

from systolic.files import date_warnings, read_rows, read_table

ERRORS = ["#N/D", "#¡DIV/0!", "#¿NOMBRE?", "#WERT!", "#ЗНАЧ!", "#Н/Д", "#NOM?", "#N/B", "#HIÁNYZIK", "#ΔΙΑΙΡ./0!"]


@pytest.mark.parametrize("error", ERRORS)
@pytest.mark.parametrize("form", ["a;b\n1,5;2\n{};7\n", "\n\n{} 7\n1 2\n", "1\n2\n{}\n"])
def test_an_error_value_is_no_comment(saved, refusal, error, form):
    message = refusal(read_rows, saved(form.format(error)))
    assert message.startswith("a.csv, line 3, column 1")
    assert "spreadsheet's error value" in message


@pytest.mark.parametrize("error", ["#TRŪKSTA", "#Wert!"])
def test_an_unknown_error_value_is_refused_too(saved, refusal, error):
    assert "line 3: could be a comment or a row" in refusal(read_rows, saved(f"a,b\n1,2\n{error},7\n"))


@pytest.mark.parametrize("cell", ["1+2J", "1.5 - 2im", "1+2*I", "1+j2", "Err:502", "Fehler:502", "1.#INF"])
def test_a_column_of_unreadable_numbers_is_no_label(saved, refusal, cell):
    assert "line 2, column 1" in refusal(read_rows, saved(f"a,b\n{cell},1\n{cell},2\n"))


@pytest.mark.parametrize("line", ["#3,4", "#-3E5,4", "# N/D,4", "#NA,4", "#WHY? ask the lab", "#TODO", "#x,y", "####"])
def test_a_comment_still_is_one(saved, line):
    assert read_rows(saved(f"a,b\n1,2\n{line}\n5,6\n")).values.tolist() == [[1, 2], [5, 6]]


@pytest.mark.parametrize(
    "error", ["######", "##", "#值!", "#Div/0!", "#Error", "#EN ESPERA!", "#N/A Requesting Data..."]
)
@pytest.mark.parametrize("form", ["a\n1\n{0}\n2\n", "a,b\n1,2\n{0},{0}\n3,4\n", "a;b\n1;2\n{0};7\n", "\n\n{0}\n1\n2\n"])
def test_a_row_with_no_other_number_is_not_lost(saved, refusal, error, form):
    assert "line 3" in refusal(read_rows, saved(form.format(error)))


def test_a_column_that_is_too_narrow(saved, refusal):
    assert "Widen the column" in refusal(read_rows, saved("a,b\n1,#####\n2,#####\n"))
    assert "line 2" in refusal(read_rows, saved("1 2\n##### 3\n4 5\n"))


@pytest.mark.parametrize("text", ["#####\n# Notes\n#####\n1\n2\n", "#value\n1\n## 7\n2\n", "1\n#TODO\n#\n### End\n2\n"])
def test_comments_in_a_single_column(saved, text):
    assert read_rows(saved(text)).values.tolist() == [[1], [2]]


def test_a_note_like_an_error_value_is_told_the_fix(saved, refusal):
    assert "put a space after the #" in refusal(read_rows, saved("a,b\n1,2\n#TODO!\n"))


@pytest.mark.parametrize(("yes", "no"), [("SANT", "FALSKT"), ("DOĞRU", "YANLIŞ"), (".TRUE.", ".FALSE.")])
def test_more_spellings_of_truth(saved, yes, no):
    assert read_rows(saved(f"a,b\n5,{yes}\n6,{no}\n")).values.tolist() == [[5, 1], [6, 0]]


@pytest.mark.parametrize("text", ["a,update\n3,True\n1,False\n", "a,was\n3,hinzufügen\n1,entfernen\n"])
def test_flags_in_other_words_are_refused(saved, refusal, text):
    assert "looks like flags" in refusal(read_rows, saved(text))
    assert read_rows("a.csv", columns=["a"]).values.tolist() == [[3], [1]]


@pytest.mark.parametrize(
    ("line", "row"),
    [
        ("   1.0000 +20.0000i   3.0000 -40.0000i", [1 + 20j, 3 - 40j]),
        ("1+ 2i 3", [1 + 2j, 3]),
        ("1.0000 -20.0000i", [1, -20j]),
    ],
)
def test_spaces_within_complex_numbers(saved, line, row):
    assert read_rows(saved(f"{line}\n{line}\n")).values.tolist() == [row, row]


@pytest.mark.parametrize(
    "dates", [["Sun Dec 31 23:00:00 2023", "Mon Jan  1 01:00:00 UTC 2024"], ["2024-01-01", "unknown", "2024-01-03"]]
)
def test_dates_from_the_date_command_or_among_words(saved, dates):
    for order, count in ((dates, 0), (dates[::-1], 1)):
        assert len(date_warnings(read_table(saved("day,x\n" + "".join(f"{day},1\n" for day in order))))) == count


def test_a_dated_row_may_be_commented_out(saved):
    assert read_rows(saved("day,x\n#2025-01-01,1\n2025-01-02,2\n")).values.tolist() == [[2]]


def workbook(rows, edits=()):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    with zipfile.ZipFile(file) as old, zipfile.ZipFile("a.xlsx", "w") as new:
        for name in old.namelist():
            text = old.read(name).decode().replace("<v></v>", "<v />").replace("<v/>", "<v />")
            for before, after in edits:
                text = text.replace(before, after, 1)
            new.writestr(name, text)
    return "a.xlsx"


def test_formulas_must_have_been_computed(refusal):
    rows, zero, six = [["a", "b"], [0, "=A2*2"], [3, "=A3*2"]], ("<v />", "<v>0</v>"), ("<v />", "<v>6</v>")
    for edits in [[], [six], [zero, zero]]:
        assert "column 2 of sheet 'Sheet' was never computed" in refusal(read_table, workbook(rows, edits))
    assert read_rows(workbook(rows, [zero, six])).values.tolist() == [[0, 0], [3, 6]]
    by_excel = (' fullCalcOnLoad="1"', "")
    assert read_rows(workbook(rows, [zero, zero, by_excel])).values.tolist() == [[0, 0], [3, 0]]
    rows = [[1, 2], ['=IF(A1>5,A1,"")']]
    assert "never computed" in refusal(read_rows, workbook(rows))
    assert read_rows(workbook(rows, [('r="A2"', 'r="A2" t="str"'), by_excel])).values.tolist() == [[1, 2]]


def test_true_and_false(saved, refusal):
    for text in ["x,true\n2,True\n3,False\n", "2;WAHR\n3;FALSCH\n", '2 "TRUE"\n3 "FALSE"\n']:
        assert read_rows(saved(text)).values.tolist() == [[2, 1], [3, 0]]
    assert read_rows(workbook([[True, False], [False, True]])).values.tolist() == [[1, 0], [0, 1]]
    assert "'Ture' is not a number" in refusal(read_rows, saved("x,on\n1,True\n2,False\n3,Ture\n"))
    assert read_rows(saved("x,note\n1,true\n2,late\n3,wet\n")).unused_columns == ["note"]
    np.testing.assert_array_equal(
        read_table(saved("x,on\n1,\n2,true\n")).numbers([1], allow_missing=True), [[np.nan], [1]]
    )


def test_labels_are_left_out_and_named(saved, refusal):
    path = saved(",day,a,site,b\n0,2025-01-01,1,Bern,2\n1,2025-01-02,3,Basel,4\n")
    rows = read_rows(path)
    assert (rows.values.tolist(), rows.unused_columns) == ([[1, 2], [3, 4]], ["1", "day", "site"])
    assert read_rows(path, columns=["b", "3"]).values.tolist() == [[2, 1], [4, 3]]
    assert read_rows(saved("a,b\n1,2\n"), columns=["b,a"]).values.tolist() == [[2, 1]]
    assert "error value" in refusal(read_rows, saved("a,b\n1,#REF!\n2,#REF!\n"))


@pytest.mark.parametrize("words", ["what update Downdate", "what + -", "what add remove", "Aktion rein raus"])
def test_text_that_could_be_flags(saved, refusal, words):
    path = saved("a,{},b\n1,{},2\n3,{},4\n".format(*words.split()))
    assert "column 2" in refusal(read_rows, path)
    assert "looks like flags" in refusal(read_rows, path)
    assert read_rows(path, columns=["a,b"]).unused_columns == words.split()[:1]


def test_an_index_takes_no_columns_name(saved):
    table = read_table(saved(",0,1\n0,1.5,3\n1,2.5,5\n"))
    assert (table.names, table.column("1")) == (["column 1", "0", "1"], 2)


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def mat_with_object(name, kind=b"table", **arrays):
    """An object as MATLAB saves it: a reference under its name, and the contents in a nameless variable."""

    def start(class_number):
        return element(6, struct.pack("<II", class_number, 0))

    hidden = element(14, start(9) + element(5, struct.pack("<ii", 1, 2)) + element(1, b"") + element(2, b"\7\7"))
    names = b"".join(element(1, text) for text in (name, b"MCOS", kind))
    file = io.BytesIO()
    scipy.io.savemat(file, arrays)
    return file.getvalue() + element(14, start(17) + names + hidden) + hidden


def test_matlabs_objects(saved, refusal):
    assert read_table(saved(mat_with_object(b"T", x=[1, 2], y=[3, 4]))).names == ["x", "y"]
    assert read_rows(saved(mat_with_object(b"title", b"string", x=[1, 2]))).values.tolist() == [[1, 2]]
    assert "T is of type table" in refusal(read_rows, saved(mat_with_object(b"T", n=5)))
    assert "flags is not numeric" in refusal(read_rows, saved(mat_with_object(b"flags", X=np.eye(2))))


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y%m%d", "%Y/%m/%d", "%d.%m.%Y", "%d.%m.%y", "%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%d-%b-%y"),
        *("%B %d, %Y", "%a, %d %b %Y", "%d%b%Y", "%b %Y", "%Y-%m", "%m/%Y", "%YM%m", "%Y年%m月%d日"),
        *("%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d/%b/%Y %H:%M:%S"),
    ],
)
def test_the_order_of_dates(saved, form):
    start = datetime.datetime(1999, 11, 25, 9)
    steps = [0, 0.1, 0.2, 0.3] if "%M" in form else [0, 9, 40, 70]
    lines = [f'"{(start + datetime.timedelta(days)).strftime(form)}";1\n' for days in steps]
    assert date_warnings(read_table(saved("when;x\n" + "".join(lines)))) == []
    [warning] = date_warnings(read_table(saved("when;x\n" + "".join(lines[::-1]))))
    assert "column when are not in ascending order" in warning


@pytest.mark.parametrize(
    ("cells", "warns"),
    [
        (["1. März 2025", "2. Februar 2025"], True),
        (["Q1 2025", "Q4 2024"], True),
        (["01/02/2025", "02/01/2025"], False),
        (["01.02.2025", "02.01.2025"], True),
        (["2025-10-26T02:30+02:00", "2025-10-26T02:10+01:00"], False),
        (["2025-01-02", "", "2025-01-02", "2025-01-01"], True),
        (["B 2", "A 1"], False),
        (["9", "8"], False),
    ],
)
def test_more_dates(saved, cells, warns):
    assert bool(date_warnings(read_table(saved("when;x\n" + "".join(f"{cell};1\n" for cell in cells))))) == warns


def test_a_workbooks_dates():
    assert date_warnings(read_table(workbook([[datetime.datetime(2025, 3, 1, hour), 1] for hour in (5, 0)])))
