"""The player in a real browser. Every test also fails on a console message or a network request."""

import re

import pytest

from arrays import TriangularArray
from systolic import Check
from viz import animate
from viz._drawing import moving
from viz._text import brief

NUMBER = re.compile(r"−?[\d.]+(e−?\d+)?")


def drawn(page):
    return page.evaluate("new Promise((done) => requestAnimationFrame(() => done(drawn)))")


def click_text(page, text):
    page.click("#array", position=next(each["at"] for each in drawn(page) if each["text"] == text))


def step_shown(page):
    return int(page.text_content("#step"))


@pytest.mark.parametrize("name", ["single", "slow", "empty", "fir"])
def test_a_run_plays_to_its_end(page, show, runs, name):
    scene = show(runs(name), "#cell=1")
    page.select_option("#speed", "60")
    page.keyboard.press("Space")
    page.wait_for_function(f"step.value === '{scene.last}' && play.textContent === 'Play'")
    assert "Check ok" in page.text_content("#verdict")


@pytest.mark.parametrize("name", ["pan-a", "linpack", "shared", "mesh"])
def test_the_inspector_shows_every_digit_of_the_trace(page, show, runs, name):
    trace = show(runs(name)).trace
    page.check("#digits")
    index = {cell.name: number for number, cell in enumerate(trace.cells)}
    shown = page.evaluate(
        """(visits) => visits.map((visit) => {
          ["scrub", "cell"].forEach((id, at) => {
            const control = Object.assign(document.getElementById(id), { value: visit[at] });
            for (const type of ["input", "change"]) control.dispatchEvent(new Event(type));
          });
          const numbers = [...document.querySelectorAll("#details [data-name]")];
          return numbers.map((each) => [each.classList[1], each.dataset.name, each.textContent]);
        })""",
        [[firing.step, index[firing.cell]] for firing in trace.firings],
    )
    for firing, numbers in zip(trace.firings, shown, strict=True):
        results = {each.name: firing.values[each.name] for each in firing.equations if each.name}
        roles = {"input": firing.inputs, "before": firing.before, "after": firing.after}
        roles |= {"output": firing.outputs, "result": results}
        wanted = {(role, key): value for role, values in roles.items() for key, value in values.items()}
        assert {(role, key): float(text.replace("−", "-")) for role, key, text in numbers} == wanted


@pytest.mark.parametrize("name", ["pan-a", "linpack", "shared", "channels"])
def test_the_canvas_shows_what_the_pictures_do(page, show, runs, name):
    scene = show(runs(name), steps=(3, 10))
    widening = 22  # of a card in large print
    for step in range(2, 11):
        texts, wanted = drawn(page), []
        for link, route in zip(scene.flow.links, scene.layout.routes, strict=True):
            for packet, centre, _ in moving(scene, link, route, step):
                wanted += [(brief(value), centre, route.size + widening) for value in packet.values.values()]
            if more := scene.flow.standing(link, step, route.depth)[1]:
                wanted.append(("…" if link.side else str(more), route.more_at, 2 + 13j))
        for index, place in enumerate(scene.layout.cells):
            wanted.append((brief(scene.registers(index, step)[0]), place.centre, 1 + 1j))
            wanted += [(place.label, place.centre, 60 + 60j)] * place.label.isdigit()
        numbers = [each for each in texts if NUMBER.fullmatch(each["text"]) or each["text"] == "…"]
        assert sorted(each["text"] for each in numbers) == sorted(text for text, _, _ in wanted)
        for text, centre, size in wanted:
            offsets = [complex(each["x"], each["y"]) - centre for each in numbers if each["text"] == text]
            assert any(abs(o.real) <= size.real / 2 and abs(o.imag) <= size.imag / 2 for o in offsets)
        page.keyboard.press("ArrowRight")


def test_clicking_a_cell_puts_its_numbers_into_its_equations(page, show):
    show(TriangularArray(2).run([[4, -7]], factor=[[3, 1], [0, 2]]), "#step=2")
    click_text(page, "(1, 2)")
    lines = [" ".join(line.split()) for line in page.locator(".equation").all_text_contents()]
    assert lines == ["r′ = c · r + s · x = 0.6 · 1 + 0.8 · (−7) = −5", "x′ = c · x − s · r = 0.6 · (−7) − 0.8 · 1 = −5"]
    page.click("#forward")
    assert page.text_content("#doing") == "Cell (1, 2) is idle. It last fired in step 2."


def test_values_travel_along_the_links(page, show):
    page.emulate_media(reduced_motion="no-preference")
    page.clock.install()
    show(TriangularArray(2).run([[4, -7]], factor=[[3, 1], [0, 2]]), afresh=True)
    page.clock.pause_at(page.evaluate("Date.now()") / 1000 + 60)
    page.keyboard.press("Space")
    heights = []
    for _ in range(4):
        page.clock.run_for(150)
        heights += page.evaluate("drawn.filter((each) => each.text === '−7').map((each) => each.y)")
    page.close()
    assert heights == sorted(set(heights))
    assert len(heights) == 4


def test_buttons_keys_and_links(page, show, runs):
    show(runs("triangular"), "#step=5&cell=2&row=4", afresh=True)
    assert page.text_content("#doing") == "Cell (1, 2), internal, runs apply_givens for row 4 (update)."
    assert page.text_content("#caption") == "Step 5: row 5 enters as a downdate; 8 of 10 cells busy."
    assert page.text_content("#utilisation-now") == "80% of the cells in this step"
    for button, step in [("forward", 6), ("back", 5), ("end", 12), ("forward", 12), ("start", 0)]:
        page.click(f"#{button}")
        assert step_shown(page) == step
    for key, step in [("ArrowRight", 1), ("Shift+ArrowRight", 11), ("ArrowLeft", 10), ("Home", 0), ("End", 12)]:
        page.keyboard.press(key)
        assert step_shown(page) == step
    page.fill("#scrub", "7")
    for key in "cr]":
        page.keyboard.press(key)
    page.click("#link")
    assert page.url.endswith("#step=7&cell=3&row=5")
    assert page.input_value("#speed") == "2"
    page.evaluate("location.hash = 'step=3&cell=99&row=x'")
    page.wait_for_function("step.value === '3'")
    page.keyboard.press("Escape")
    assert page.is_visible("#help")


def test_back_restores_all_that_an_address_says_or_leaves_out(page, show, runs):
    def go(move, link):
        page.evaluate(move)
        page.wait_for_function("(wanted) => link.hash === wanted", arg=link)

    show(runs("shared"), symbols=True, afresh=True)
    opening = "#step=0&view=cells&symbols=1"
    first = "#step=3&view=cells&symbols=0"
    second = "#step=7&view=both&run=2&cell=2&row=3&symbols=1&present=1"
    for link in (first, second):
        go(f"location.hash = '{link}'", link)
    go("history.back()", first)
    go("history.back()", opening)
    go("history.go(2)", second)


def test_keys_work_with_caps_lock(page, show, runs):
    show(runs("triangular"))
    for key, shift in [("C", False), ("C", False), ("C", False), ("c", True), ("S", False)]:
        page.dispatch_event("body", "keydown", {"key": key, "shiftKey": shift, "bubbles": True})
    assert page.get_attribute("#link", "href") == "#step=0&cell=2&symbols=1"


def test_clicking_the_space_time_diagram_goes_there(page, show, runs):
    show(runs("triangular"))
    box = page.locator("#space-time").bounding_box()
    page.click("#space-time", position={"x": box["width"] - 20, "y": box["height"] - 4})
    assert step_shown(page) == 12
    assert page.text_content("#doing").startswith("Cell (4, 4), boundary")


def test_following_a_row_dims_the_others(page, show):
    show(TriangularArray(2).run([[11, 12], [21, 22]]))
    click_text(page, "22")
    assert page.input_value("#row") == "2"
    full = {each["text"]: each["alpha"] == 1 for each in drawn(page)}
    assert [full[text] for text in ("11", "12", "21", "22")] == [False, False, True, True]


def test_stages(page, show, runs):
    show(runs("linpack"))
    for step, stage in [(7, ["Stage 1: forward substitution"]), (8, ["Square root"]), (16, [])]:
        page.fill("#scrub", str(step))
        assert page.locator("#stages [aria-current=true]").all_text_contents() == stage


def test_long_firings_waiting_and_processors(page, show, runs):
    show(runs("shared"), "#step=14&cell=1")
    assert page.text_content("#doing").endswith("ready for row 5, and waits until step 16 for processor 1.")
    assert [each["text"] for each in drawn(page)].count("waiting") == 2
    page.fill("#scrub", "17")
    assert page.text_content("#doing").endswith("row 5 (downdate) on processor 1, step 2 of 3.")


def test_complex_values(page, show):
    show(TriangularArray(2).run([[4j, 1 - 7j]], factor=[[3, 1], [0, 2]]), "#step=2&cell=2")
    assert {"−5", "−0.8i"} <= {each["text"] for each in drawn(page)}
    line = " ".join(page.locator(".equation").first.text_content().split())
    assert line == "r′ = c · r + conj(s) · x = 0.6 · (1 + 0i) + conj(0 + 0.8i) · (1 − 7i) = −5 − 0.8i"


def test_a_channel_can_be_followed_into_a_pipelined_cell(page, show, runs):
    run = runs("channels")
    show(run, "#step=14&cell=1")
    assert re.search(r"row 3 \(channel 3\).* step 2 of 28. It has 3 firings under way", page.text_content("#doing"))
    page.select_option("#channel", "1")
    assert "step 14 of 28" in page.text_content("#doing")
    page.click("#end")
    assert {brief(r) for r in run.register("r")[0]} <= {each["text"] for each in drawn(page)}
    assert str(run.pipeline.loop) in page.text_content("#verdict")
    assert f"{run.digits:.1f} right digits" in page.text_content("#facts")


def test_a_long_program_is_folded_and_stays_unfolded(page, show, runs, monkeypatch):
    trace = show(runs("cordic"), "#step=1&cell=1").trace
    assert page.locator(".equation").count() <= 2
    page.click("#details summary")
    page.wait_for_selector("details .equation")
    page.click("#forward")
    assert page.locator(".equation").count() == len(trace.firings[0].equations) > 20
    monkeypatch.setattr("viz._page.tables._MOST_VALUES", 100)
    show(runs("cordic"), "#step=3&cell=1")
    assert "equations are left out" in page.text_content("#details")


def test_a_breakdown_is_explained_at_its_cell(page, show, runs):
    show(runs("broken").breakdown)
    assert page.is_hidden("#breakdown")
    page.click("#end")
    assert page.inner_text("#breakdown") == str(runs("broken").breakdown)
    assert page.text_content("#doing").startswith("Cell (3, 3) fails on row 2 (downdate): the radicand")
    assert page.locator(".equation").last.text_content() == "needs radicand > 0: −12.34 > 0 ✗ false"


def test_an_overflow_shows_its_infinity(page, show, runs):
    show(runs("overflow"), "#step=99")
    assert page.text_content(".result[data-name=r′]") == "∞"


def test_a_failed_check_and_warnings_are_shown(page, show):
    run = TriangularArray(1).run([[1]])
    run.check, run.warnings = lambda: Check((), ("it <b>differs",), 1, 1), ["few <b>digits"]
    show(run)
    assert page.locator("#verdict p").all_text_contents()[:2] == [
        "✗ Check FAILED: it <b>differs",
        "Warning: few <b>digits",
    ]


def test_a_large_array_is_a_heat_map_until_zoomed(page, show, runs):
    show(runs("large"), "#step=1&cell=1")
    assert drawn(page) == []
    assert page.is_visible(".key.heat")
    for _ in range(4):
        page.keyboard.press("+")
    before = {each["text"]: each["at"]["x"] for each in drawn(page)}
    page.mouse.move(500, 400)
    page.mouse.down()
    page.mouse.move(450, 400)
    page.mouse.up()
    after = {each["text"]: each["at"]["x"] for each in drawn(page)}
    assert after["(1, 2)"] == pytest.approx(before["(1, 2)"] - 50, abs=0.01)
    assert page.input_value("#cell") == "0"
    page.select_option("#cell", label="(20, 22)")
    canvas = page.locator("#array").bounding_box()
    (name,) = [each["at"] for each in drawn(page) if each["text"] in ("(20, 22)", "20,22")]
    assert 0 < name["x"] < canvas["width"]
    assert 0 < name["y"] < canvas["height"]


def test_dark_theme_and_a_narrow_screen(page, show, runs):
    page.emulate_media(color_scheme="dark")
    page.set_viewport_size({"width": 340, "height": 700})
    show(runs("linpack"), "#step=11&cell=2", afresh=True)
    page.check("#digits")
    assert page.evaluate("document.documentElement.scrollWidth") == 340
    background = "getComputedStyle(document.body).backgroundColor"
    assert page.evaluate(background) == "rgb(14, 17, 23)"
    page.click("#theme")
    assert page.evaluate(background) == "rgb(243, 244, 246)"


def test_the_users_text_stays_text(page, show, make_fir):
    text = '</script><b>"{{data}}&amp;'
    run = make_fir(names=(text, "b"), title=text, stream=text, stage=text)
    run.row_labels = lambda row: text
    show(run, "#step=1&cell=1", afresh=True)
    assert page.title() == page.text_content("h1") == page.text_content("#stages") == text
    assert page.text_content("#doing") == f"Cell {text}, internal, runs tap for {text}."
    assert page.locator("b").count() == 0


def test_two_players_share_a_notebook_page(page, runs, tmp_path):
    players = [animate(runs(name), title=f'"<b>{name}')._repr_html_() for name in ("single", "linear")]
    (tmp_path / "notebook.html").write_text('<meta charset="utf-8">' + "".join(players), encoding="utf-8")
    page.goto((tmp_path / "notebook.html").as_uri())
    first, second = (page.locator("iframe").nth(number).content_frame for number in (0, 1))
    first.locator("body[aria-busy=false] #forward").click()
    second.locator("body[aria-busy=false] #end").click()
    assert [frame.locator("#step").text_content() for frame in (first, second)] == ["1", "14"]
    assert second.locator("h1").text_content() == '"<b>linear'
