"""The player in a lecture: the presentation mode, two runs on a small screen, and a page around the player."""

import re

import numpy as np
import pytest

from arrays import LinearArray, TriangularArray
from viz import animate

PROJECTOR = {"width": 1366, "height": 768}
FRACTION = re.compile(r"−?\d\.\d+")


def drawn(page):
    return page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(() => done(drawn))))")


def is_on_screen(page, selector):
    box = page.locator(selector).bounding_box()
    return box["y"] >= 0 and box["y"] + box["height"] <= page.viewport_size["height"]


@pytest.mark.parametrize(("array", "step", "least_count"), [(TriangularArray(8), 12, 80), (LinearArray(8), 26, 20)])
def test_a_presentation_of_order_8_has_readable_values(page, show, array, step, least_count):
    page.set_viewport_size(PROJECTOR)
    rows = np.random.default_rng(1).normal(size=(12, 8))
    show(array.run(rows, factor=np.eye(8)), f"#step={step}&present=1")
    sizes = [each["size"] for each in drawn(page) if FRACTION.fullmatch(each["text"])]
    assert len(sizes) >= least_count
    assert min(sizes) >= 12
    assert page.locator("#array").bounding_box()["height"] > 0.88 * PROJECTOR["height"]


def test_keys_start_and_end_a_presentation(page, show, runs):
    show(runs("triangular"), "#step=4")
    page.keyboard.press("p")
    page.wait_for_function("document.fullscreenElement !== null")
    assert page.is_hidden("header")
    assert page.is_hidden("#inspector")
    page.keyboard.press("PageDown")
    page.keyboard.press("c")
    assert page.is_visible("#doing")
    assert page.get_attribute("#link", "href") == "#step=5&cell=1&present=1"
    page.keyboard.press("Escape")
    assert page.is_hidden("header")
    page.keyboard.press("Escape")
    assert page.is_visible("header")
    page.wait_for_function("document.fullscreenElement === null")


def test_the_inspector_of_two_runs_is_on_the_screen(page, show, runs):
    show(runs("triangular"), "#step=5&cell=2", beside=runs("pan-a"))
    placements = set()
    for size in (PROJECTOR, {"width": 1024, "height": 768}, {"width": 1920, "height": 720}):
        page.set_viewport_size(size)
        for present in (True, False):
            page.evaluate("(present) => systolicPlayer.set({ present })", present)
            drawn(page)
            placements.add(page.get_attribute("body", "class") or "beside")
            for selector in ("#array", "#array-beside", "#play", "#inspector", "#doing"):
                assert is_on_screen(page, selector), (size, present, selector)
            assert size != PROJECTOR or is_on_screen(page, ".equation >> nth=-1")
    assert placements == {"beside", "panels-below", "panels-below panels-away inspecting"}


def test_on_a_small_screen_two_arrays_keep_their_room_when_a_cell_is_selected(page, show, runs):
    page.set_viewport_size({"width": 1020, "height": 640})
    show(runs("triangular"), "#step=5", beside=runs("triangular"))
    before = drawn(page)
    assert "(1, 2)" in [each["text"] for each in before]
    assert not is_on_screen(page, "#inspector")
    page.keyboard.press("c")
    assert drawn(page) == before
    assert is_on_screen(page, "#inspector")
    assert is_on_screen(page, "#array")


@pytest.mark.parametrize(
    ("size", "is_pair", "layout"),
    [
        ((1060, 670), False, ""),
        ((1366, 900), True, "panels-below"),
        ((1060, 670), True, "panels-below panels-away"),
        ((400, 700), False, "panels-below"),
    ],
)
def test_warnings_are_in_sight_in_every_layout(page, show, runs, size, is_pair, layout):
    page.set_viewport_size({"width": size[0], "height": size[1]})
    run = TriangularArray(4).run(np.eye(4))
    run.warnings = [f"Mind number {number}, which takes many words to explain in full. " * 2 for number in range(3)]
    if is_pair:
        show(runs("triangular"), beside=run)
    else:
        show(run)
    assert (page.get_attribute("body", "class") or "") == layout
    lines_on_top = """[...document.querySelectorAll(".alarm")].filter((line) => {
      const boxes = [...line.getClientRects()];
      const isOnTop = ({ left, bottom }) => line.contains(document.elementFromPoint(left + 3, bottom - 3));
      return boxes.length > 0 && boxes.every(isOnTop);
    }).map((line) => line.textContent)"""
    assert page.evaluate(lines_on_top) == [f"Warning: {warning}" for warning in run.warnings]


def test_no_print_is_under_11_pixels_and_processors_keep_their_names(page, show):
    rows = np.random.default_rng(1).normal(size=(3, 6))
    run = TriangularArray(6).run(rows, factor=np.eye(6), period=6, latency={"boundary": 3})
    names = {f"P{number + 1}" for number in range(len(run.schedule.processors))}
    show(run, "#step=14&cell=1", view="processors", critical_path=True)
    has_values = set()
    for width in (1366, 900, 400, 300):
        page.set_viewport_size({"width": width, "height": 768})
        for symbols in (True, False):
            page.evaluate("(symbols) => systolicPlayer.set({ symbols })", symbols)
            texts = drawn(page)
            assert min(each["size"] for each in texts) >= 11
            assert names <= {each["text"] for each in texts}
        has_values.add(any(FRACTION.fullmatch(each["text"]) for each in texts))
        assert page.is_hidden("#zoom-hint") == any(FRACTION.fullmatch(each["text"]) for each in texts)
    assert has_values == {True, False}


def test_a_followed_row_does_not_hide_a_breakdown(page, show, runs):
    show(runs("broken").breakdown, "#row=4")
    assert page.input_value("#row") == "4"
    page.click("#end")
    assert page.input_value("#row") == ""
    assert "failed" in [each["text"] for each in drawn(page)]


def test_a_page_around_the_player_sets_and_watches_it(page, show, runs):
    show(runs("triangular"), "#step=2&cell=2&row=3")
    page.evaluate("window.seen = []; systolicPlayer.watch((settings) => seen.push(settings))")
    options = {"step": 5, "speed": 2, "symbols": True, "present": True}
    data = animate(runs("pan-a")).data()
    page.evaluate("([data, options]) => systolicPlayer.load(data, options)", [data, options | {"deselect": True}])
    assert (page.input_value("#cell"), page.input_value("#row")) == ("", "")
    page.keyboard.press("ArrowRight")
    page.evaluate("systolicPlayer.set({ step: NaN, speed: 3 })")
    first, *later = page.evaluate("seen")
    assert first == {"step": 2, "play": False, "speed": 1, "symbols": False, "view": "cells", "present": False}
    assert later == [first | options, first | options | {"step": 6}]


def test_a_page_around_the_player_passes_on_its_keys(page, runs, tmp_path):
    outer = """<meta charset="utf-8"><button onclick="this.textContent = 'pressed'">preset</button><input>
        <script>addEventListener("keydown", (event) => frames[0].systolicPlayer.pressKey(event))</script>"""
    (tmp_path / "outer.html").write_text(outer, encoding="utf-8")
    page.goto((tmp_path / "outer.html").as_uri())
    add_frame = "(srcdoc) => document.body.append(Object.assign(document.createElement('iframe'), { srcdoc }))"
    page.evaluate(add_frame, animate(runs("triangular")).html())
    player = page.locator("iframe").content_frame
    player.locator("body[aria-busy=false]").wait_for()
    page.locator("input").press("Space")
    assert (page.input_value("input"), player.locator("#play").text_content()) == (" ", "Play")
    page.locator("button").press("Space")
    assert (page.text_content("button"), player.locator("#play").text_content()) == ("preset", "Pause")
