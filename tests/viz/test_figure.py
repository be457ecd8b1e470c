"""A saved figure shows what the player showed."""

import json
import re
from collections import Counter
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from arrays import LinearArray, TriangularArray
from systolic import InputError
from viz import animate, space_time
from viz._palette import COLOR
from viz._text import brief, fixed, percent

ROWS = np.array([[4, 1, -2], [3, 5, 1], [1, -2, 4], [2, 1, 1], [1, 2, -1], [-2, 3, 2]]) / 4
NUMBER = re.compile(r"[−+]?[\d.]+(e−?\d+)?i?")


def svg_texts(path):
    """Each text, and whether it is dimmed."""
    elements = ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")
    return [(element.text, "opacity" in element.get("style")) for element in elements]


def on_canvas(page):
    """Each text that lies on the canvas, and whether it is dimmed."""
    drawn = page.evaluate("new Promise((done) => requestAnimationFrame(() => done(drawn)))")
    box = page.locator("#array").bounding_box()
    on_view = [each for each in drawn if 0 <= each["at"]["x"] <= box["width"] and 0 <= each["at"]["y"] <= box["height"]]
    return [(each["text"], each["alpha"] < 1) for each in on_view]


def numbers(texts):
    return Counter((text, is_dimmed) for text, is_dimmed in texts if NUMBER.fullmatch(text))


def saved_like_the_screen(page, animation, path):
    animation.save(path, **page.evaluate("systolicPlayer.figure()"))
    return svg_texts(path)


def test_both_round_alike(page, show, runs):
    show(runs("single"))
    ties = np.arange(-2100, 2100) / 2.0 ** np.array([[1], [3], [4], [5], [8], [13]])
    values = [*ties.ravel().tolist(), 125e3, 2.5e10, -3.5e21, 99998.5, 1e-320, np.inf, -np.inf, np.nan]
    # As one text, since Playwright takes long over each entry of a list.
    written = page.evaluate(f"{json.dumps(values)}.map(briefText).join(' ')")
    assert written.split(" ") == list(map(brief, values))
    assert brief(0.3125) == "0.313"
    assert page.evaluate("[percentText(1 / 8), (1.25).toFixed(1)]") == [percent(1 / 8), fixed(1.25, 1)]


@pytest.mark.parametrize("number_format", ["q3.5", "q4.4"])
def test_the_canvas_and_the_svg_have_the_same_numbers(page, show, tmp_path, number_format):
    run = TriangularArray(3).run(ROWS, factor=np.eye(3) / 2, format=number_format)
    show(run)
    animation = animate(run)
    for step in (3, 5, 7):
        page.fill("#scrub", str(step))
        assert numbers(saved_like_the_screen(page, animation, tmp_path / "a.svg")) == numbers(on_canvas(page))


def test_a_picture_keeps_the_row_the_channel_the_cell_and_the_region(page, show, tmp_path):
    run = TriangularArray(3).run(ROWS, factor=np.eye(3), channels=2)
    show(run, "#step=5&cell=2")
    animation = animate(run)
    seen = [numbers(on_canvas(page))]
    changes = [
        lambda: page.select_option("#channel", "1"),
        lambda: page.select_option("#row", "3"),
        lambda: [page.keyboard.press("+") for _ in range(2)],
    ]
    for change in changes:
        change()
        shown = numbers(on_canvas(page))
        assert shown not in seen
        assert numbers(saved_like_the_screen(page, animation, tmp_path / "a.svg")) == shown
        seen.append(shown)

    figure = page.evaluate("systolicPlayer.figure()")
    assert (figure["cell"], figure["row"], figure["channel"]) == ("(1, 2)", 3, 1)
    animation.save(tmp_path / "again.html", **figure)
    page.goto((tmp_path / "again.html").as_uri())
    page.wait_for_selector("body[aria-busy=false]")
    assert numbers(on_canvas(page)) == seen[-1]
    assert page.evaluate("systolicPlayer.figure()") == figure | {"region": [pytest.approx(figure["region"][0])]}


@pytest.mark.parametrize("cell", [(2, 3), "P3"])
def test_a_selected_cell_is_outlined_with_its_processor(tmp_path, cell):
    animation = animate(TriangularArray(3).run(ROWS, projection=(1, 0), schedule=(1, 1)), view="both")
    outlines = []
    for selected in (None, cell):
        animation.save(tmp_path / "a.svg", step=4, cell=selected)
        outlines.append((tmp_path / "a.svg").read_text(encoding="utf-8").count(f"fill: none; stroke: {COLOR['ink']}"))
    assert outlines == [0, 2]


def test_a_long_line_can_keep_its_numbers(tmp_path):
    animation = animate(LinearArray(18).run([np.arange(18) + 10.5], factor=np.eye(18)), steps=(1, 1))
    row = {str(value + 10.5) for value in range(18)}
    for options, shown in [({}, set()), ({"heat_map": False}, row)]:
        animation.save(tmp_path / "a.svg", step=0, **options)
        assert row & {text for text, _ in svg_texts(tmp_path / "a.svg")} == shown


@pytest.mark.parametrize("draw", [animate, space_time])
def test_the_size_is_in_inches(runs, tmp_path, draw):
    drawing = draw(runs("single"))
    for size, pixels in [((4, 3), (600, 450)), ((3, 5), (450, 750)), (5, (750,))]:
        drawing.save(tmp_path / "a.png", size=size)
        with Image.open(tmp_path / "a.png") as image:
            assert image.size[: len(pixels)] == pixels


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.svg", {"cell": (9, 9)}, r"no cell \(9, 9\) to select. Pick one of those drawn: \(1, 1\), "),
        ("a.svg", {"row": 7}, "Row 7 is not at work in the steps that are shown. Pick one from 1 to 6"),
        ("a.svg", {"row": "3"}, "The row to follow must be a whole number"),
        ("a.svg", {"channel": 2}, "no channel 2: the run has 1 channel"),
        ("a.svg", {"region": (0.5, 0, 0.2, 1)}, "is no part of the drawing"),
        ("a.svg", {"region": (0, 0, 400, 300)}, "as shares from 0 to 1"),
        ("a.svg", {"region": [None, None]}, "one for each array that is drawn"),
        ("a.svg", {"region": "all"}, r"Give \(left, top, right, bottom\)"),
        ("a.svg", {"size": (800, 600)}, "in inches from 2 to 40"),
        ("a.svg", {"size": "6x4"}, "in inches from 2 to 40"),
        ("a.html", {"size": 6}, "The player fills its window"),
    ],
)
def test_what_cannot_be_shown_is_refused(runs, tmp_path, name, options, message):
    with pytest.raises(InputError, match=message):
        animate(runs("triangular")).save(tmp_path / name, **options)
    assert not list(tmp_path.iterdir())
