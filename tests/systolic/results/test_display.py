"""What a notebook shows of a run and a check."""

from xml.etree import ElementTree

from arrays import TriangularArray
from systolic import Check, Network, cell


def table(thing):
    return [[each.text for each in row] for row in ElementTree.fromstring(thing._repr_html_())]


def test_a_run_shows_its_figures_and_its_title_as_text():
    network = Network("<b>&")
    network.add_cell(1, cell(registers="total")(lambda x, total: {"total": total + x}))
    network.input("x", [1])
    figures = [
        ["Cells", "1"],
        ["Rows", "2"],
        ["Steps", "2"],
        ["Utilisation", "100% of the cells"],
        ["Format", "float64"],
    ]
    assert table(network.run({"x": [1, 2]})) == [["<b>&"], *figures]


def test_a_run_shows_its_digits_and_warnings():
    run = TriangularArray(1).run([[7], [7]], format="q4.4")
    assert table(run)[-2:] == [["Right digits", f"{run.digits:.1f}"], ["Warning", run.warnings[0]]]


def test_a_check_shows_failures_first():
    assert table(Check(("a",), ("<b>",), 1, 1)) == [["Check FAILED"], ["✗", "<b>"], ["✓", "a"]]
    assert table(Check((), (), 1, None)) == [["Not checked: the run is too large"]]
