"""Files as oscilloscopes, logic analysers and hardware tools write them, and ordinary files that resemble those."""

import io
import zipfile

import pytest
from openpyxl import Workbook

from systolic.files import read_factor, read_rows, read_table

ROWS = [[0, 1.5, 3], [1, -2, 4], [2, 5, 6]]
BODY = "0,1.5,3\n1,-2,4\n2,5,6\n"


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize(
    ("top", "names"),
    [
        ("X,CH1,CH2\nSecond,Volt,Volt\n", ["X", "CH1", "CH2"]),
        ("Time,A,B\n(ms),(mV),(furlongs)\n\n", ["Time", "A", "B"]),
        ("Bench\n\nt,a,T\n[s],m/s²,°C\n", ["t", "a", "T"]),
        ("n,f,level\n-,kHz,dBm\n", ["n", "f", "level"]),
        ("Source,CH1,CH2\nSecond,Value,Value\n", ["Source", "CH1", "CH2"]),
        ("x-axis,1,2\nsecond,Volt,Volt\n", ["x-axis", "1", "2"]),
        ("X,CH1,CH2,Start,Increment\nSequence,VOLT,VOLT,-1.0e-03,2.0e-06\n", ["X", "CH1", "CH2"]),
        ("n,a[7:0],y\nRadix:UNSIGNED,SIGNED,SIGNED\n", ["n", "a[7:0]", "y"]),
        ("n,a,y\nunsigned,signed,decimal\n", ["n", "a", "y"]),
    ],
)
def test_units_and_decimal_radixes_are_passed_over_with_a_note(saved, top, names, separator):
    rows = read_rows(saved((top + BODY).replace(",", separator)))
    assert (rows.values.tolist(), rows.names) == (ROWS, names)
    assert len(rows.warnings) == 1
    assert "was passed over" in rows.warnings[0]


def test_an_oscilloscopes_settings(saved, refusal):
    settings = "Model,M2,\nRecord Length,6,\nVertical Scale,1.0,2.0\n"
    rows = read_rows(saved(f"{settings}Source,CH1,CH2\nSecond,Volt,Volt\n{BODY * 2}"))
    assert (rows.values.tolist(), rows.names) == (ROWS * 2, ["Source", "CH1", "CH2"])
    assert "as were the settings" in rows.warnings[0]
    assert "use --skip 3" in refusal(read_rows, saved(f"{settings}TIME,CH1,CH2\n{BODY * 2}"))


def test_a_channel_that_is_out_of_range_is_no_label(saved, refusal):
    assert "'∞' is not a number" in refusal(read_rows, saved("t,A\n0,∞\n1,-∞\n"))


def test_units_beside_labels_and_trailing_separators(saved):
    rows = read_rows(saved("day,flag,U,I,\n,,V,mA,\n2025-01-01,+1,1,2,\n2025-01-02,-1,3,4,\n"))
    assert (rows.values.tolist(), rows.flags.tolist()) == ([[1, 2], [3, 4]], [1, -1])
    assert rows.warnings == [
        "a.csv: line 2 holds units (V, mA), and was passed over. The values are taken as they stand."
    ]


@pytest.mark.parametrize("line", ["NA,NA,NA", "O,l.5,x", "s,V,7", "#DIV/0!,V,V", "error,error,error", "(1),(2),(3)"])
def test_a_faulty_first_row_is_not_taken_for_units(saved, refusal, line):
    assert "line 2" in refusal(read_rows, saved(f"a,b,c\n{line}\n{BODY}"))


ANALYSER = "n,a,b\n{}Radix - UNSIGNED,{},SIGNED\n0,1100,-3\n1,1010,4\n2,1001,5\n"


@pytest.mark.parametrize(("mark", "skip"), [("", 0), ("# ", 0), ("#", 0), ("", 2)])
@pytest.mark.parametrize(("word", "radix"), [("HEX", "hexadecimal"), ("BINARY", "binary"), ("OCTAL", "octal")])
def test_only_the_columns_in_another_radix_are_refused(saved, refusal, mark, skip, word, radix):
    name = saved(ANALYSER.format(mark, word))
    assert f"'1100' is a word in {radix}" in refusal(read_rows, name, skip=skip)
    assert radix in refusal(read_table(name, skip=skip).numbers, [1], allow_missing=True)
    assert read_rows(name, skip=skip, columns=["1,3"]).values.tolist() == [[0, -3], [1, 4], [2, 5]]


@pytest.mark.parametrize(
    ("name", "text", "radix"),
    [
        ("a.hex", "1200\n3400\n", "hexadecimal"),
        ("A.MEM", "@0000\n1010 1111\n", "hexadecimal or binary"),
        ("a.coe", "memory_initialization_radix=16;\nmemory_initialization_vector=\n10,\n20;\n", "hexadecimal"),
        ("a.txt", "; taps\nradix = 2;\ncoefdata=\n11,\n10;\n", "binary"),
        ("a.coe", "radix=10;\ncoefdata=\n1.5,\n2.5;\n", "hexadecimal, binary or decimal"),
        ("a.txt", "// format=mti addressradix=d dataradix=h version=1.0\n0: 10 20\n1: 30 40\n", "hexadecimal"),
        ("a.csv", "a,b\nHEX,HEX\n10,20\n30,40\n", "hexadecimal"),
        ("a.csv", "a\n#Binary\n10\n11\n", "binary"),
        ("a.csv", "t,a\n(s),(hex)\n1,10\n2,20\n", "hexadecimal"),
        ("a.csv", "t,a [hex]\n1,10\n2,20\n", "hexadecimal"),
        ("a.csv", "a,b\n\nHEX,HEX\n\n10,20\n", "hexadecimal"),
        ("a.txt", "fe00\n0300\n0400\n", "hexadecimal"),
        ("a.txt", "f800\n1300\n1400\n", "hexadecimal"),
        ("a.txt", "ff 0a\n03 10\n04 11\n", "hexadecimal"),
        ("a.txt", "ffa0\nfc1b\nab00\n", "hexadecimal"),
        ("a.csv", "t,x\n1,03e8\n2,0100\n3,00d2\n", "hexadecimal"),
        ("a.csv", "t,x\n1,0x1F\n2,0x20\n", "hexadecimal"),
        ("a.csv", "t,x\n1,8'b0101\n2,8'b0111\n", "binary"),
        ("a.txt", "00000011\n11111100\n", "binary"),
        ("a.mem", "0300 // 0.75\n0400 // 1.0\n", "hexadecimal or binary"),
        ("a.hex", "Q4.12 samples\n0300\n0400\n", "hexadecimal"),
        ("a.dat", "@0 10 20\n@2 30 40\n", "hexadecimal or binary"),
        ("a.txt", "// taps\n@1f\n12 // first\n34\n", "hexadecimal or binary"),
        ("a.txt", "ff\n12\n34\n", "hexadecimal"),
        ("a.csv", "t,x[15:0]\n1,0012\n2,0034\n", "hexadecimal"),
        ("a.csv", "t,x[15:0]\n1,ff20\n2,fe0a\n", "hexadecimal"),
        ("a.csv", "t, x[7..0],\n1, 10h,\n2, 21h,\n", "hexadecimal"),
        ("a.csv", "t, x[7..0],\n1, XXXXXXXXb,\n2, 00010011b,\n", "binary"),
        ("a.csv", "t,x_hex\n1,10\n2,20\n", "hexadecimal"),
        ("a.csv", "t,Data[Bin]\n1,10\n2,101\n", "binary"),
        ("a.csv", "t,MOSI\n1,0b  0001  0010\n2,0b  0001  0011\n", "binary"),
        ("a.csv", "t,x\n1,0o17\n2,0o13\n", "octal"),
    ],
)
def test_words_are_refused_by_their_radix(saved, refusal, name, text, radix):
    for read in (read_rows, read_factor):
        assert radix in refusal(read, saved(text, name))


@pytest.mark.parametrize(
    ("name", "text", "values"),
    [
        ("a.csv", "radix,bin\n2,10\n4,11\n", [[2, 10], [4, 11]]),
        ("a.txt", "# Histogram\nbin\n10\n11\n", [[10], [11]]),
        ("a.txt", "# Two kinds\nbinary count\n1 10\n0 11\n", [[1, 10], [0, 11]]),
        ("a.csv", "oct,dec\n1,2\n3,4\n", [[1, 2], [3, 4]]),
        ("a.csv", "# radix = 2\nn,seconds\n8,0.5\n16,1.5\n", [[8, 0.5], [16, 1.5]]),
        ("a.csv", "a1,b2\n12,34\n56,78\n", [[12, 34], [56, 78]]),
        ("a.csv", "dd\n01\n02\n", [[1], [2]]),
        ("a.csv", "n,x\n0000,1e3\n0001,2e3\n", [[0, 1e3], [1, 2e3]]),
        ("a.csv", "zip,x\n02139,1000\n10001,1100\n", [[2139, 1000], [10001, 1100]]),
        ("a.csv", "commit,x\n06bcdb0,1\nfa3c2e1,2\n", [[1], [2]]),
        ("a.csv", "Results, first try\n\ns,V\n1,2\n3,4\n", [[1, 2], [3, 4]]),
        ("a.csv", 'bin,name,x\n"(0, 10]",x[0],1\n"(10, 20]",Run (2),2\n', [[1], [2]]),
        ("a.csv", "adc1,adc2\n1023,2047\n3000,4000\n", [[1023, 2047], [3000, 4000]]),
        ("a.csv", "dac0\n0512\n1024\n", [[512], [1024]]),
        ("a.csv", "# radix: 2\nn,cycles\n8,12\n16,32\n", [[8, 12], [16, 32]]),
        ("a.csv", "x[7:0],y[7:0],z[1:0]\n10,-5,0\n11,-6,1\n", [[10, -5, 0], [11, -6, 1]]),
        ("a.csv", "smoker (binary),x\n1,2\n0,3\n", [[1, 2], [0, 3]]),
        ("a.csv", "after,x\n12h,1\n24h,2\n", [[1], [2]]),
        ("a.txt", "@ab 1\n@cd 2\n", [[1], [2]]),
        ("a.mem", "1.5,2\n3,4\n", [[1.5, 2], [3, 4]]),
    ],
)
def test_ordinary_files_are_not_caught(saved, name, text, values):
    rows = read_rows(saved(text, name))
    assert (rows.values.tolist(), rows.warnings) == (values, [])


@pytest.mark.parametrize(
    "text",
    [
        "1 2 3;\n4 5 6;\n",
        "1,2,3;\n4,5,6;\n",
        "[1, 2, 3]\n[4, 5, 6]\n",
        "[[1. 2. 3.]\n [4. 5. 6.]]\n",
        "A = np.asarray([[1, 2, 3, 4],\n [3, 4, 5, 1]])\n",
        "{1e-3, 2, -3},\n{4e-3, 5, -6},\n",
        "a,b\n1,[2.5]\n3,[4.5]\n",
        "a,b\n1,np.float64(2.5)\n3,np.float64(4.5)\n",
    ],
)
def test_a_number_with_a_bracket_or_semicolon_is_no_label(saved, refusal, text):
    assert "a bracket or a ; attached" in refusal(read_rows, saved(text))


def test_a_strict_workbook_is_named(saved, refusal):
    book = Workbook()
    book.active.append([1, 2])
    book.save("plain.xlsx")
    strict = io.BytesIO()
    with zipfile.ZipFile("plain.xlsx") as plain, zipfile.ZipFile(strict, "w") as archive:
        for member in plain.namelist():
            usual = b"schemas.openxmlformats.org/spreadsheetml/2006/main"
            archive.writestr(member, plain.read(member).replace(usual, b"purl.oclc.org/ooxml/spreadsheetml/main"))
    assert "Strict Open XML" in refusal(read_rows, saved(strict.getvalue(), "strict.xlsx"))


HUGE = "loremipsum" * 40_000


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (f"a,b\n1,2\n3,{HUGE}\n", []),
        (f"a,b\n1,{HUGE}\n3,x\n", ["b"]),
        (f"flag,b\n1,2\n{HUGE},3\n", []),
        (f"a,{HUGE}\n1,2\n3,x\n", []),
        (f"a,{HUGE}\n1,2\n", ["c"]),
        (f"a,b\n1,2\n3,{'9' * 5000}\n", []),
        ("a,b\n1,2\n", ["9" * 5000]),
        (f"%%MatrixMarket matrix coordinate real general\n1 1 {'9' * 5000}\n1 1 1\n", []),
        (f"%%MatrixMarket matrix array {HUGE} general\n1 1\n1\n", []),
        (f"# name: X\n# type: matrix\n# rows: {'9' * 5000}\n# columns: 1\n1\n", []),
    ],
    ids=lambda value: str(len(value)),
)
def test_an_error_quotes_only_the_start_of_a_huge_cell(saved, refusal, text, columns):
    assert len(refusal(read_rows, saved(text), columns=columns)) < 400
