"""Symbols, the matrix, two runs, and loading another run, in Chromium."""

import pytest

from arrays import LinearArray, TriangularArray
from viz import animate

ONE_ROW = {"rows": [[4, -7]], "factor": [[3, 1], [0, 2]]}


def drawn(page):
    return {each["text"] for each in page.evaluate("new Promise((done) => requestAnimationFrame(() => done(drawn)))")}


def entries(page, only=""):
    return page.locator(f"#entries button{only}").all_text_contents()


def load(page, animation, **options):
    return page.evaluate("([data, options]) => systolicPlayer.load(data, options)", [animation.data(), options])


def test_the_switch_to_symbols(page, show):
    show(LinearArray(2).run(**ONE_ROW), "#step=1")
    assert {"u", "5", "0.6"} <= drawn(page)
    page.keyboard.press("s")
    assert {"u₁₁", "c₁", "s₁", "r₁₂", "r₂₂", "x₂"} <= drawn(page)
    assert "0.6" not in drawn(page)
    assert entries(page) == ["u₁₁", "r₁₂", "r₂₂"]
    assert page.get_attribute("#link", "href") == "#step=1&symbols=1"


@pytest.mark.parametrize(("array", "name"), [(LinearArray(2), "2"), (TriangularArray(2), "(2, 2)")])
def test_the_matrix_follows_the_steps_and_picks_cells(page, show, array, name):
    show(array.run(**ONE_ROW))
    assert (entries(page), entries(page, ".new")) == (["3", "1", "2"], [])
    page.fill("#scrub", "2")
    assert (entries(page), entries(page, ".new"), entries(page, ".at-work")) == (["5", "−5", "2"], ["5", "−5"], ["−5"])
    page.locator("#entries button").last.click()
    assert page.text_content("#doing").startswith(f"Cell {name}")


def test_two_runs_share_the_clock_and_take_turns_in_the_panels(page, show, runs):
    show(runs("single"), "#step=9", beside=runs("linpack"))
    assert page.text_content("#caption") == "Finished after 6 steps."
    assert page.text_content("#caption-beside").startswith("Step 9 (Stage 2")
    page.click("#array-beside", position={"x": 3, "y": 3})
    assert "serial linpack" in page.text_content("#verdict")
    assert len(entries(page)) == 10
    page.click("#end")
    assert page.text_content("#step") == str(runs("linpack").steps)
    page.set_viewport_size({"width": 340, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 340


def test_cells_show_the_digits_that_they_have_lost(page, show):
    narrow, exact = (TriangularArray(1).run([[0.1]], format=name) for name in ("q8.4", "float64"))
    show(narrow, "#step=1", beside=exact)
    # 0.1 became 0.125, which leaves log₁₀ 4 of the format's log₁₀ 2¹¹ digits.
    assert "−2.7" in drawn(page)
    assert "all 3.3" in page.text_content("#legend")
    page.keyboard.press("c")
    assert page.text_content("#details .loss") == "Against float64 it has lost 2.7 of 3.3 digits."


def test_every_kind_of_run_can_be_shown(page, show, runs, every_name):
    show(runs("single"), "#cell=1")
    for name in every_name:
        animation = animate(runs(name), symbols=name < "m")
        assert load(page, animation, step=3) == min(3, animation._last)
        assert page.evaluate("new Promise((done) => requestAnimationFrame(() => done(caption.textContent)))")


def test_another_run_is_loaded_in_place_and_keeps_the_step(page, show, runs):
    show(runs("triangular"), "#step=7&cell=2&symbols=1")
    assert load(page, animate(runs("pan-a"), title="<b>Next", beside=runs("linear"))) == 7
    assert page.title() == page.text_content("h1") == "<b>Next"
    assert page.text_content("#doing").startswith("Cell (1, 2), internal, runs apply_givens for row 6")
    assert "α₁⁽⁶⁾" in drawn(page)
    with pytest.raises(Exception, match="atob"):
        page.evaluate("systolicPlayer.load('no data!')")
    assert load(page, animate(runs("single"))) == 6
    assert (page.locator(".view").count(), page.input_value("#cell")) == (1, "")
    page.keyboard.press("ArrowLeft")
    assert page.text_content("#step") == "5"
    load(page, animate(runs("fir")), step=0, play=True)
    load(page, animate(runs("mesh")))
    assert page.text_content("#play") == "Pause"
    assert page.is_hidden("#matrix")
